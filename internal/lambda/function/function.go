// Package function is what the four Lambda functions share: their settings, their log and their loop.
package function

import (
	"context"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/aws/aws-lambda-go/lambda"
	"github.com/aws/aws-sdk-go-v2/aws"

	"hookline/internal/lambda/awsenv"
	"hookline/internal/metric"
	"hookline/internal/store"
	"hookline/internal/webhook"
)

// answerTime is kept back from each invocation, so that a call that hangs ends in an answer and a log line.
const answerTime = 500 * time.Millisecond

// Function holds the parts that every function needs.
type Function struct {
	awsenv.Env
	Store   *store.Store
	Log     *slog.Logger
	Metrics *metric.Emitter
}

// Open reads the environment, and exits if that is not as template.yaml sets it.
// It connects to the services that every invocation needs, while Lambda's init phase lends a whole CPU.
func Open(needed ...awsenv.Service) *Function {
	log := slog.New(slog.NewJSONHandler(os.Stdout, nil))
	settings, err := awsenv.Load(os.Getenv,
		awsenv.StackVariable, awsenv.IntakeVariable, awsenv.DeadLettersVariable, awsenv.AdminKeyVariable, awsenv.SealingKeyVariable)
	if err != nil {
		log.Error("bad settings", "error", err)
		os.Exit(1)
	}
	tuneCollector()
	env := awsenv.Env{Settings: settings, AWS: sdkConfig()}
	if err := loadRoots(func() { awsenv.Connect(context.Background(), env.AWS, needed...) }); err != nil {
		log.Warn("the TLS roots cannot be read", "error", err)
	}
	metrics := metric.New(os.Stdout, settings.Stack, webhook.SystemClock)
	return &Function{
		Env: env, Log: log, Metrics: metrics,
		Store: store.New(store.Config{
			Table: env.Table(), Retention: settings.Retention, RouteLease: store.StackRouteLease, OnDamage: metric.Damage(log, metrics),
		}),
	}
}

// sdkConfig takes the role's credentials from the environment, where Lambda puts them for the life of the process.
func sdkConfig() aws.Config {
	credentials := aws.Credentials{
		AccessKeyID: os.Getenv("AWS_ACCESS_KEY_ID"), SecretAccessKey: os.Getenv("AWS_SECRET_ACCESS_KEY"), SessionToken: os.Getenv("AWS_SESSION_TOKEN"),
	}
	config := aws.Config{
		Region:      os.Getenv("AWS_REGION"),
		Credentials: aws.CredentialsProviderFunc(func(context.Context) (aws.Credentials, error) { return credentials, nil }),
		HTTPClient:  awsenv.KeepConnections(awsenv.HTTPClient(awsenv.AnswerTimeout)),
		Retryer:     awsenv.Retryer,
		// It goes into the User-Agent, which tells whose call it is where the credentials do not, as on an emulator.
		AppID:         os.Getenv("AWS_LAMBDA_FUNCTION_NAME"),
		ConfigSources: []any{serviceEndpoints{}},
	}
	if endpoint := os.Getenv("AWS_ENDPOINT_URL"); endpoint != "" {
		config.BaseEndpoint = &endpoint
	}
	return config
}

// serviceEndpoints has the SDK honour variables such as AWS_ENDPOINT_URL_DYNAMODB, as its own loader would.
type serviceEndpoints struct{}

func (serviceEndpoints) GetServiceBaseEndpoint(_ context.Context, service string) (endpoint string, found bool, err error) {
	endpoint = os.Getenv("AWS_ENDPOINT_URL_" + strings.ToUpper(strings.ReplaceAll(service, " ", "_")))
	return endpoint, endpoint != "", nil
}

// Serve answers invocations for ever.
func Serve(handler lambda.Handler) { lambda.Start(punctual{handler}) }

type punctual struct{ lambda.Handler }

func (p punctual) Invoke(ctx context.Context, payload []byte) ([]byte, error) {
	if deadline, ok := ctx.Deadline(); ok {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, deadline.Add(-answerTime))
		defer cancel()
	}
	return p.Handler.Invoke(ctx, payload)
}
