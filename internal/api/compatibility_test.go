package api_test

import (
	"encoding/json"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The descriptions of the releases. They are never updated.
const (
	release1 = "testdata/openapi-1.0.json"
	release2 = "testdata/openapi-2.0.json"
	release3 = "testdata/openapi-3.0.json"
)

var pointerEscapes = strings.NewReplacer("/", "~1", "{", "%7B", "}", "%7D")

// node is a place in a JSON document. Going to a member follows its $ref.
type node struct {
	root, value any
	pointer     string
}

func parse(text []byte) node {
	var root any
	must(0, json.Unmarshal(text, &root))
	return node{root: root, value: root}
}

func (n node) object() map[string]any { object, _ := n.value.(map[string]any); return object }
func (n node) list() []any            { list, _ := n.value.([]any); return list }

func (n node) at(names ...string) node {
	for _, name := range names {
		n.value, n.pointer = n.object()[name], n.pointer+"/"+pointerEscapes.Replace(name)
		n = n.resolved()
	}
	return n
}

func (n node) resolved() node {
	if ref, ok := n.object()["$ref"].(string); ok {
		return node{root: n.root, value: n.root}.at(strings.Split(ref, "/")[1:]...)
	}
	return n
}

func (n node) members() map[string]node {
	members := map[string]node{}
	for name := range n.object() {
		members[name] = n.at(name)
	}
	return members
}

// shape returns a schema's types, and the schema itself without the wrapping that makes an object nullable.
func (n node) shape() (types []any, schema node) {
	if choices := n.at("oneOf").list(); len(choices) > 0 {
		types, schema = node{root: n.root, value: choices[0]}.resolved().shape()
		return append(types, "null"), schema
	}
	if single, ok := n.at("type").value.(string); ok {
		return []any{single}, n
	}
	return slices.Clone(n.at("type").list()), n
}

// exceptions are the differences from release 1's description that fail no client, each with its reason.
// A key is a regular expression for the whole of a break's text. Only a widened answer can be excepted.
var exceptions = map[string]string{
	`\w+ /api/v1/webhooks\S* 20\d\S*\.ordering: answer gains the value subject`: "only a webhook that was given it answers with it",
	`\w+ /api/v1/webhooks\S* 20\d\S*\.rate_limit: answer gains the type number`: "only a webhook that was given a fraction answers with one",

	`\w+ /api/v1/profiles\S* 200\S*\.ordering: answer gains the value subject`: "only a profile that was stored with it answers with it",
	`\w+ /api/v1/profiles\S* 200\S*\.signature\.scheme: answer gains the value (standard-v2a|hmac|rfc9421)`: "" +
		"no profile of release 1 has it, though the list of profiles shows the new built-in ones to everyone",
}

// neverTaken are requests that release 1's description allowed and the release itself refused. The description may say so.
var neverTaken = []string{
	"post /api/v1/webhooks body.url: request loses the right to be absent",
	"post /api/v1/webhooks body.url: request loses the type null",
}

// breaks lists the changes from old to now that could fail a client written for old.
type breaks []string

func (b *breaks) note(broken bool, place, what string) {
	if broken {
		*b = append(*b, place+": "+what)
	}
}

// unexcepted returns the breaks for which no reason is listed.
func (b breaks) unexcepted() breaks {
	b = slices.DeleteFunc(slices.Clone(b), func(text string) bool { return slices.Contains(neverTaken, text) })
	for exception := range exceptions {
		b = slices.DeleteFunc(b, excepts(exception))
	}
	return b
}

func excepts(exception string) func(string) bool {
	whole := regexp.MustCompile("^(?:" + exception + ")$")
	return func(text string) bool { return strings.Contains(text, ": answer gains ") && whole.MatchString(text) }
}

func breaksBetween(old, now node) (b breaks) {
	for path, methods := range old.at("paths").members() {
		for method, operation := range methods.members() {
			b.inOperation(method+" "+path, operation, now.at("paths", path, method))
		}
	}
	return b
}

func (b *breaks) inOperation(place string, old, now node) {
	if b.note(now.value == nil, place, "removed"); now.value == nil {
		return
	}
	b.note(old.at("operationId").value != now.at("operationId").value, place, "renamed")
	b.note(old.at("security").value == nil && now.at("security").value != nil, place, "needs a key")
	b.inSchema(place+" parameters", parametersOf(old), parametersOf(now), true)
	b.note(old.at("requestBody", "required").value != true && now.at("requestBody", "required").value == true, place, "needs a body")
	for mediaType, content := range old.at("requestBody", "content").members() {
		b.inSchema(place+" body", content.at("schema"), now.at("requestBody", "content", mediaType, "schema"), true)
	}
	for status, response := range old.at("responses").members() {
		b.note(status < "300" && now.at("responses", status).value == nil, place+" "+status, "removed")
		for mediaType, content := range response.at("content").members() {
			b.inSchema(place+" "+status, content.at("schema"), now.at("responses", status, "content", mediaType, "schema"), false)
		}
	}
}

// parametersOf returns an operation's parameters as the schema of an object.
func parametersOf(operation node) node {
	properties, required := map[string]any{}, []any{}
	for _, value := range operation.at("parameters").list() {
		parameter := node{value: value}.object()
		name := fmt.Sprint(parameter["in"], " ", parameter["name"])
		if properties[name] = parameter["schema"]; parameter["required"] == true {
			required = append(required, name)
		}
	}
	return node{root: operation.root, value: map[string]any{"properties": properties, "required": required}}
}

// inSchema holds a request to taking all that it took, and an answer to giving no less, and nothing unforeseen.
func (b *breaks) inSchema(place string, old, now node, request bool) {
	if b.note(now.value == nil, place, "removed"); now.value == nil {
		return
	}
	// Whatever the sender's schema allows, the reader's must allow.
	sender, reader, change := now, old, "answer gains "
	if request {
		sender, reader, change = old, now, "request loses "
	}
	for _, what := range beyond(sender, reader) {
		b.note(true, place, change+what)
	}
	_, sender = sender.shape()
	_, reader = reader.shape()
	for _, name := range reader.at("required").list() {
		dropped, field := !slices.Contains(sender.at("required").list(), name), fmt.Sprint(place, ".", name)
		b.note(dropped && request, field, "request loses the right to be absent")
		b.note(dropped && !request, field, "may be absent")
	}

	_, old = old.shape()
	_, now = now.shape()
	b.note(old.at("default").value != nil && !reflect.DeepEqual(old.at("default").value, now.at("default").value), place, "default changed")
	for name, property := range old.at("properties").members() {
		b.inSchema(place+"."+name, property, now.at("properties", name), request)
	}
	for _, keyword := range []string{"items", "additionalProperties"} {
		if old.at(keyword).object() != nil {
			b.inSchema(place+"[]", old.at(keyword), now.at(keyword), request)
		}
	}
}

// wider maps a type or a format to those that hold all of its values.
var wider = map[any][]any{"integer": {"number"}, "int32": {"int64", "double"}, "int64": {"double"}, "float": {"double"}}

// beyond names what one schema allows and the limit does not, leaving their members aside.
func beyond(schema, limit node) (extra []string) {
	types, schema := schema.shape()
	limitTypes, limit := limit.shape()
	for _, name := range outside(types, limitTypes, wider) {
		extra = append(extra, fmt.Sprint("the type ", name))
	}
	// A type's format goes with it, and is not named a second time.
	if format, limitFormat := schema.at("format").value, limit.at("format").value; limitFormat != nil && len(extra) == 0 {
		for _, name := range outside([]any{format}, []any{limitFormat}, wider) {
			extra = append(extra, fmt.Sprint("the format ", name))
		}
	}
	for _, value := range outside(schema.at("enum").list(), limit.at("enum").list(), nil) {
		// Whether a value may be null is a matter of its types.
		if value != nil {
			extra = append(extra, fmt.Sprint("the value ", value))
		}
	}
	if limitPattern, ok := limit.at("pattern").value.(string); ok && limitPattern != schema.at("pattern").value {
		pattern, _ := schema.at("pattern").value.(string)
		if text, found := matchedOnlyBy(pattern, limitPattern); found {
			extra = append(extra, fmt.Sprintf("text such as %q", text))
		}
	}
	for keyword := range limit.object() {
		if bound, ok := limit.at(keyword).value.(float64); ok && keyword != "default" {
			own, bounded := schema.at(keyword).value.(float64)
			if !bounded || own != bound && own > bound == strings.Contains(strings.ToLower(keyword), "max") {
				extra = append(extra, fmt.Sprint("values past ", keyword, " ", bound))
			}
		}
	}
	return extra
}

// outside returns the values that the limit holds neither as they are nor in a wider form. An empty list stands for everything.
func outside(values, limit []any, wider map[any][]any) []any {
	switch {
	case len(limit) == 0:
		return nil
	case len(values) == 0:
		return []any{"of any kind"}
	}
	return slices.DeleteFunc(slices.Clone(values), func(value any) bool {
		return slices.ContainsFunc(limit, func(held any) bool { return held == value || slices.Contains(wider[value], held) })
	})
}

func TestNothingReleasedIsBroken(t *testing.T) {
	t.Parallel()
	found := breaksBetween(parse(must(os.ReadFile(release1))), parse(described().text))
	assert.Empty(t, strings.Join(found.unexcepted(), "\n"), "if an answer widens only for those who ask for it, list it in exceptions")
	for exception := range exceptions {
		assert.True(t, slices.ContainsFunc(found, excepts(exception)), "nothing needs this exception: %s", exception)
	}
	for _, release := range []string{release2, release3} {
		assert.Empty(t, strings.Join(breaksBetween(parse(must(os.ReadFile(release))), parse(described().text)), "\n"), "%s needs no exceptions", release)
	}
}

func TestEachKindOfBreakIsCaught(t *testing.T) {
	t.Parallel()
	const schemas, hooks = "components schemas ", "paths /api/v1/webhooks "
	text := must(os.ReadFile(release1))
	old := parse(text)
	for _, change := range []struct{ at, to, want string }{
		{"paths /api/v1/stats", ``, "get /api/v1/stats: removed"},
		{hooks + "post", ``, "post /api/v1/webhooks: removed"},
		{hooks + "post operationId", `"add"`, "renamed"},
		{hooks + "post responses 201", ``, "201: removed"},
		{hooks + "get parameters", `[]`, "query limit: removed"},
		{"paths /api/v1/me get parameters", `[{"in":"query","name":"x","required":true,"schema":{}}]`, "query x: request loses the right to be absent"},
		{"paths /healthz get security", `[{"apiKey":[]}]`, "needs a key"},
		{"paths /api/v1/webhooks/{id}/test post requestBody required", `true`, "needs a body"},
		{schemas + "WebhookRequest properties name", ``, "body.name: removed"},
		{schemas + "WebhookRequest required", `["name"]`, "body.name: request loses the right to be absent"},
		{schemas + "WebhookRequest properties name type", `"string"`, "body.name: request loses the type null"},
		{schemas + "WebhookRequest properties name maxLength", `10`, "loses values past maxLength"},
		{schemas + "WebhookRequest properties name pattern", `"^a"`, "loses text such as"},
		{schemas + "WebhookRequest properties url minLength", `1`, "loses values past minLength"},
		{schemas + "WebhookRequest properties timeout_seconds minimum", `2`, "loses values past minimum"},
		{schemas + "WebhookRequest properties ordering enum", `["none"]`, "ordering: request loses the value webhook"},
		{schemas + "OAuth2 properties scopes items type", `"integer"`, "oauth2.scopes[]: request loses the type string"},
		{schemas + "Delivery properties error", ``, "data[].error: removed"},
		{schemas + "Delivery required", `["id"]`, "status: may be absent"},
		{schemas + "Delivery properties tenant type", `["string","null"]`, "tenant: answer gains the type null"},
		{schemas + "Delivery properties status enum", `["pending","success","failed","lost"]`, "status: answer gains the value lost"},
		{schemas + "Delivery properties created_at format", `"date"`, "answer gains the format date"},
		{schemas + "Delivery properties attempt_count type", `"number"`, "attempt_count: answer gains the type number"},
		{schemas + "Webhook properties ordering enum", `["none","webhook","tenant","subject","key"]`, "answer gains the value key"},
		{schemas + "Webhook properties rate_limit type", `["number","string","null"]`, "answer gains the type string"},
		{schemas + "WebhookRequest properties timeout_seconds format", `"int32"`, "request loses the format int64"},
		{schemas + "WebhookRequest required", `["url"]`, "patch /api/v1/webhooks/{id} body.url"},
		{schemas + "PublishEvent properties tenant pattern", `"^[A-Za-z0-9_.@|-]+$"`, `request loses text such as ":"`},

		{"paths /api/v1/new", `{"get":{}}`, ""},
		{schemas + "Delivery properties new", `{"type":"string"}`, ""},
		{schemas + "Delivery properties error type", `"string"`, ""},
		{schemas + "WebhookRequest properties new", `{"type":"string"}`, ""},
		{schemas + "WebhookRequest properties name maxLength", `1000`, ""},
		{schemas + "WebhookRequest properties timeout_seconds type", `["number","null"]`, ""},
		{schemas + "WebhookRequest properties timeout_seconds format", `"double"`, ""},
		{schemas + "PublishEvent properties tenant pattern", `"^[\\w.:@|+=-]+$"`, ""},
		{schemas + "Webhook properties ordering enum", `["none","webhook","tenant","subject"]`, ""},
		{schemas + "KeyRequest properties role enum", `["admin","publisher","tenant","viewer","auditor"]`, ""},
	} {
		changed, path := parse(text), strings.Fields(change.at)
		parent, name := changed.at(path[:len(path)-1]...).object(), path[len(path)-1]
		require.NotNil(t, parent, change.at)
		if delete(parent, name); change.to != "" {
			parent[name] = parse([]byte(change.to)).value
		}
		if found := breaksBetween(old, changed).unexcepted(); change.want == "" {
			assert.Empty(t, found, change.at)
		} else {
			assert.Contains(t, strings.Join(found, "\n"), change.want, change.at)
		}
	}
}
