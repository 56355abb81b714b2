package svix

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"log/slog"
	"maps"
	"mime"
	"net/http"
	"slices"
	"strings"

	"hookline/internal/api/publish"
	"hookline/internal/application"
	"hookline/internal/auth"
	"hookline/internal/input"
	"hookline/internal/webhook"
)

// MessagesPattern is the route that publishes.
const MessagesPattern = http.MethodPost + " " + Base + "/app/{app}/msg"

const jsonType = "application/json"

// Messages serves MessagesPattern. It authenticates its own requests.
type Messages struct {
	Auth         publish.Authenticator
	Ingester     publish.Ingester
	Applications *application.Registry
	Log          *slog.Logger
}

type messageIn struct {
	EventType string          `json:"eventType"`
	EventID   *string         `json:"eventId"`
	Channels  []string        `json:"channels"`
	Payload   json.RawMessage `json:"payload"`
	// Data is an older name of Payload.
	Data        json.RawMessage            `json:"data"`
	Application *ApplicationIn             `json:"application"`
	Params      map[string]json.RawMessage `json:"transformationsParams"`
	DeliverAt   *string                    `json:"deliverAt"`
}

// Before returns a handler that serves MessagesPattern, and gives next every request outside Svix's API.
func (m *Messages) Before(next http.Handler) http.Handler {
	mux := http.NewServeMux()
	mux.Handle(MessagesPattern, m)
	mux.Handle(MessagesPattern+"/{$}", m)
	mux.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) {
		WriteError(w, webhook.Errorf(webhook.NotFound, "there is no such route"))
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, Base+"/app/") {
			mux.ServeHTTP(w, r)
		} else {
			next.ServeHTTP(w, r)
		}
	})
}

func (m *Messages) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	answer, err := m.create(r)
	if err == nil {
		Write(w, http.StatusAccepted, answer)
		return
	}
	if webhook.CodeOf(err) == "" {
		m.Log.ErrorContext(r.Context(), "request failed", "route", MessagesPattern, "error", err)
	}
	WriteError(w, err)
}

func (m *Messages) create(r *http.Request) ([]byte, error) {
	ctx := r.Context()
	caller, err := m.Auth.Authenticate(ctx, r.Header.Get("Authorization"))
	if err != nil {
		return nil, err
	}
	if err := caller.May(auth.Publish); err != nil {
		return nil, err
	}
	var in messageIn
	withContent, err := Flag(r, "with_content", true)
	if err := cmp.Or(err, Read(r, &in)); err != nil {
		return nil, err
	}
	draft, err := in.draft()
	if err != nil {
		return nil, err
	}
	app, err := Resolve(ctx, m.Applications, caller, r.PathValue("app"), in.Application)
	if err != nil {
		return nil, err
	}
	if draft.Tenant, err = caller.PublishTenant(app.Name); err != nil {
		return nil, err
	}
	message, err := m.Applications.Send(ctx, app, draft, strings.TrimSpace(r.Header.Get("Idempotency-Key")), m.publish)
	if err != nil {
		return nil, err
	}
	// A replay has the first message's payload, which another key may have sent.
	mayShow := caller.May(auth.Read) == nil || bytes.Equal(message.Data, draft.Data)
	return Encode(MessageOf(message, withContent && mayShow))
}

func (m *Messages) publish(ctx context.Context, draft webhook.Draft) (webhook.EventID, bool, error) {
	result := m.Ingester.Publish(ctx, draft)[0]
	return result.ID, result.Duplicate, result.Err
}

// Resolve returns the application that a path names. If there is none, it creates the one that the body brought along.
func Resolve(ctx context.Context, apps *application.Registry, caller auth.Caller, name string, inline *ApplicationIn) (*webhook.Tenant, error) {
	app, err := apps.Find(ctx, caller, name)
	if inline == nil || webhook.CodeOf(err) != webhook.NotFound {
		return app, err
	}
	if inline.UID.Value != name {
		return nil, webhook.Invalidf("application.uid", "must be the uid that the path names")
	}
	app, _, err = apps.FindOrCreate(ctx, caller, inline.Change())
	return app, input.Within("application", err)
}

func (in *messageIn) draft() (webhook.Draft, error) {
	draft := webhook.Draft{Type: in.EventType, Data: in.Payload, Attributes: map[string]string{}}
	if draft.Data == nil {
		draft.Data = in.Data
	}
	switch {
	case in.DeliverAt != nil:
		return draft, webhook.Invalidf("deliverAt", "is not supported, since Hookline sends a message at once; create the message when it is due")
	case !bytes.HasPrefix(draft.Data, []byte("{")):
		return draft, webhook.Invalidf("payload", "must be an object; send any other body as transformationsParams.rawPayload")
	}
	if in.EventID != nil {
		if draft.Subject = *in.EventID; draft.Subject == "" || !webhook.IsLine(draft.Subject) {
			return draft, webhook.Invalidf("eventId", "must be one line of 1 to %d characters", webhook.MaxNameLength)
		}
	}
	if len(in.Channels) > 0 {
		draft.Attributes[webhook.ChannelsAttribute] = strings.Join(in.Channels, ",")
	}
	err := cmp.Or(webhook.CheckEventType("eventType", in.EventType), webhook.CheckChannels("channels", in.Channels), applyParams(&draft, in.Params))
	return draft, cmp.Or(err, webhook.CheckData("payload", draft.Data))
}

// applyParams takes a raw payload and its content type. One that is plain JSON is the event's data, for filters to read.
func applyParams(draft *webhook.Draft, params map[string]json.RawMessage) error {
	var raw *string
	var headers map[string]string
	for _, name := range slices.Sorted(maps.Keys(params)) {
		field := input.Path("transformationsParams", name)
		switch value := params[name]; {
		case name == "rawPayload" && json.Unmarshal(value, &raw) != nil:
			return webhook.Invalidf(field, "must be a string")
		case name == "headers" && json.Unmarshal(value, &headers) != nil:
			return webhook.Invalidf(field, "must be an object of strings")
		case name != "rawPayload" && name != "headers":
			return webhook.Invalidf(field, "is not supported, since Hookline runs no transformations")
		}
	}
	contentType := jsonType
	for name, value := range headers {
		if _, _, err := mime.ParseMediaType(value); !strings.EqualFold(name, "Content-Type") || err != nil || !webhook.IsLine(value) {
			return webhook.Invalidf("transformationsParams.headers", "may hold only content-type, with a media type such as text/plain")
		}
		contentType = value
	}
	if raw != nil {
		if _, err := input.ParseJSON([]byte(*raw)); err == nil && contentType == jsonType && strings.HasPrefix(*raw, "{") && strings.HasSuffix(*raw, "}") {
			draft.Data = []byte(*raw)
			return nil
		}
		draft.Data = params["rawPayload"]
	}
	if raw != nil || contentType != jsonType {
		draft.Attributes[webhook.RawTypeAttribute] = contentType
	}
	return nil
}

// MessageOf returns the wire form of a message. Its payload is always an object, as the SDKs require.
func MessageOf(message application.Message, withContent bool) Message {
	shown := Message{
		ID: message.ID.String(), EventID: OrNull(message.Subject), EventType: message.Type, Payload: message.Data, Timestamp: message.ID.Time(),
	}
	if channels := message.Channels(); len(channels) > 0 {
		shown.Channels = channels
	}
	switch {
	case !withContent:
		shown.Payload = []byte(`{}`)
	case message.Data == nil:
		shown.Payload = []byte(`{"expired":true}`)
	case input.Value(message.Data).Kind() != input.Map:
		shown.Payload = slices.Concat([]byte(`{"raw":`), message.Data, []byte(`}`))
	}
	return shown
}
