version: "2"

run:
  build-tags: [full, report, soak]
  timeout: 20m

linters:
  default: standard
  enable:
    - asasalint
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errname
    - errorlint
    - forbidigo
    - gocheckcompilerdirectives
    - gocognit
    - gocritic
    - godox
    - intrange
    - makezero
    - mirror
    - misspell
    - modernize
    - nilnesserr
    - nolintlint
    - nosprintfhostport
    - reassign
    - revive
    - sloglint
    - testifylint
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    depguard:
      rules:
        domain:
          files: ["**/internal/webhook/*.go", "!$test"]
          deny:
            - {pkg: hookline/, desc: the domain imports nothing of Hookline's}
            - {pkg: github.com/aws/, desc: the domain does no I/O}
            - {pkg: net/http, desc: the domain does no I/O}
        rules:
          files: ["**/internal/profile/**", "**/internal/match/**", "!$test"]
          deny:
            - {pkg: hookline/internal/store, desc: rules do no I/O}
            - {pkg: hookline/internal/table, desc: rules do no I/O}
            - {pkg: hookline/internal/queue, desc: rules do no I/O}
            - {pkg: hookline/internal/vault, desc: rules do no I/O}
            - {pkg: hookline/internal/egress, desc: rules do no I/O}
            - {pkg: hookline/internal/send, desc: rules do no I/O}
        start:
          files: ["**/internal/{deliver,send,store,sweep,resend}/**", "**/internal/match/*.go", "!$test"]
          deny:
            - {pkg: hookline/internal/match/validation, desc: its library would slow each cold start of deliver}
        # A new package is held to this unless it is listed as an edge.
        core:
          files:
            - "**/internal/**"
            - "!**/internal/{api,cli,client,console,dev,doctor,egress,input,lambda,test}/**"
            - "!**/internal/{table,queue,vault,mail}/*/*.go"
            - "!$test"
          deny:
            - {pkg: net/http, desc: the core knows no routes; requests go out through egress}
            - {pkg: github.com/danielgtaylor/huma, desc: the core knows no routes}
            - {pkg: hookline/internal/ingest, desc: only an edge imports a use case}
            - {pkg: hookline/internal/deliver, desc: only an edge imports a use case}
            - {pkg: hookline/internal/manage, desc: only an edge imports a use case}
            - {pkg: hookline/internal/sweep, desc: only an edge imports a use case}
            - {pkg: hookline/internal/api, desc: imports point inward}
            - {pkg: hookline/internal/cli, desc: imports point inward}
            - {pkg: hookline/internal/console, desc: imports point inward}
            - {pkg: hookline/internal/dev, desc: imports point inward}
            - {pkg: hookline/internal/table/, desc: "use the interface, not an adapter"}
            - {pkg: hookline/internal/queue/, desc: "use the interface, not an adapter"}
            - {pkg: hookline/internal/vault/, desc: "use the interface, not an adapter"}
            - {pkg: hookline/internal/mail/, desc: "use the interface, not an adapter"}
            - {pkg: github.com/aws/, desc: only adapters know AWS}
        store:
          files: ["**/internal/store/*.go", "!$test"]
          deny:
            - {pkg: hookline/internal/queue, desc: the store keeps records and knows no queue}
        lambda:
          files: ["**/internal/**", "!**/internal/lambda/**", "!**/internal/dev/**", "!**/internal/test/**", "!$test"]
          deny:
            - {pkg: hookline/internal/lambda, desc: only the two homes know Lambda}
            - {pkg: github.com/aws/aws-lambda-go, desc: the Lambda edge is in internal/lambda}
        product:
          files: ["**/functions/**", "**/cmd/**", "**/internal/**", "!**/bench/**", "!**/internal/test/**", "!$test"]
          deny:
            - {pkg: hookline/internal/test, desc: it is for tests}
        panics:
          files: ["**/internal/**", "!**/internal/{cli,client,test}/**", "!$test"]
          deny:
            - {pkg: golang.org/x/sync/errgroup, desc: "a panic in it ends the process; use internal/parallel"}
    forbidigo:
      forbid:
        - {pattern: '^(t|b|f|tb)\.Skip(f|Now)?$', msg: "a test that needs a tool goes behind the build tag `full`, and fails without it"}
        - {pattern: '^lambda\.NewHandler', msg: "its next invocation overwrites its answer; see internal/lambda/function"}
    gocognit:
      min-complexity: 35
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: blank-imports
        - name: context-as-argument
          arguments: [{allowTypesBefore: "*testing.T,*testing.B,testing.TB"}]
        - name: context-keys-type
        - name: dot-imports
        - name: error-return
        - name: error-strings
        - name: errorf
        - name: file-length-limit
          arguments: [{max: 400}]
        - name: increment-decrement
        - name: indent-error-flow
        - name: package-comments
        - name: range
        - name: receiver-naming
        - name: superfluous-else
        - name: time-equal
        - name: unreachable-code
        - name: var-declaration
    testifylint:
      # Bodies are compared byte for byte on purpose, and one failed row should not hide the others.
      disable: [encoded-compare, require-error, float-compare]
  exclusions:
    presets: [std-error-handling]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [hookline]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
