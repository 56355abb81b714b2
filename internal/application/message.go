package application

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"maps"

	"hookline/internal/auth"
	"hookline/internal/store"
	"hookline/internal/webhook"
)

// requestAttribute holds a digest of the Idempotency-Key of a message that is stored under its eventId.
// It tells a repeat of that request from another request with the same eventId.
const requestAttribute = "svix.request"

var (
	errEventIDTaken = &webhook.Error{Code: webhook.Conflict, Field: "eventId", Message: "was used for another message of this application in the last 24 hours"}
	errNoMessage    = webhook.Errorf(webhook.NotFound, "no such message")
)

// Message is an event with its data, which is nil if it was erased or not asked for.
type Message struct {
	*webhook.Event
	Data []byte
}

// Publish accepts a draft, as ingest does.
type Publish func(ctx context.Context, draft webhook.Draft) (id webhook.EventID, duplicate bool, err error)

// keyOf returns an idempotency key that an application which is deleted does not share with its successor.
func keyOf(app *webhook.Tenant, kind, text string) string {
	digest := sha256.Sum256(fmt.Appendf(nil, "%q%q%q", app.App().ID, kind, text))
	return base64.RawURLEncoding.EncodeToString(digest[:15])
}

// Send publishes a message, whose subject is its eventId. For a day, a repeat of requestKey returns the first message,
// and another message with the same eventId is a Conflict. A message with both keys takes one write more than with one.
func (r *Registry) Send(ctx context.Context, app *webhook.Tenant, draft webhook.Draft, requestKey string, publish Publish) (Message, error) {
	var request string
	if requestKey != "" {
		request = keyOf(app, "request", requestKey)
	}
	if draft.IdempotencyKey = request; draft.Subject != "" {
		draft.IdempotencyKey = keyOf(app, "event", draft.Subject)
	}
	if draft.Subject != "" && request != "" {
		attributes := map[string]string{requestAttribute: request}
		maps.Copy(attributes, draft.Attributes)
		draft.Attributes = attributes

		first, err := r.sentBy(ctx, app, request)
		switch {
		case err != nil:
			return Message{}, err
		case first == nil:
			if err := r.store.ForwardKey(ctx, app.Name, request, draft.IdempotencyKey); err != nil {
				return Message{}, err
			}
		case first.Subject != draft.Subject:
			return r.WithData(ctx, first)
		}
	}

	// A true repeat is published again, which completes a first publish that died halfway.
	id, duplicate, err := publish(ctx, draft)
	conflict := webhook.CodeOf(err) == webhook.Conflict
	switch {
	case conflict && request != "":
		if first, err := r.sentBy(ctx, app, request); err != nil {
			return Message{}, err
		} else if first != nil {
			return r.WithData(ctx, first)
		}
		return Message{}, errEventIDTaken
	case conflict || duplicate && request == "":
		return Message{}, errEventIDTaken
	}
	return Message{Event: &webhook.Event{ID: id, Tenant: app.Name, Type: draft.Type, Subject: draft.Subject, Attributes: draft.Attributes}, Data: draft.Data}, err
}

// sentBy returns the event that an earlier request with this key made, or nil.
func (r *Registry) sentBy(ctx context.Context, app *webhook.Tenant, request string) (*store.Event, error) {
	event, err := r.store.EventUnderKey(ctx, app.Name, request)
	if event == nil || event.Subject != "" && event.Attributes[requestAttribute] != request {
		return nil, err
	}
	return event, nil
}

// WithData reads the data of an event that the caller has been shown.
func (r *Registry) WithData(ctx context.Context, event *store.Event) (Message, error) {
	if event.Test {
		if logged, err := r.testIsLogged(ctx, event); !logged {
			return Message{Event: &event.Event}, err
		}
	}
	data, err := r.store.Data(ctx, event)
	if errors.Is(err, store.ErrErased) {
		err = nil
	}
	return Message{Event: &event.Event, Data: data}, err
}

// testIsLogged reports whether the delivery log, which is the only home of a test send's data, would show it.
func (r *Registry) testIsLogged(ctx context.Context, event *store.Event) (bool, error) {
	jobs, err := r.store.Jobs(ctx, webhook.Ref{ID: event.ID.Delivery(0), Webhook: event.Targets[0].Webhook})
	if err != nil {
		return false, err
	}
	job := jobs[0]
	return job.Delivery != nil && job.Delivery.ShowsPayloads(job.Webhook), nil
}

// Message returns the application's event that has name as its id, or else the newest that has it as its eventId.
func (r *Registry) Message(ctx context.Context, caller auth.Caller, app *webhook.Tenant, name string) (*store.Event, error) {
	if _, err := caller.Scope(app.Name); err != nil {
		return nil, err
	}
	if id, ok := webhook.ParseEventID(name); ok {
		if event, err := r.store.Event(ctx, id); err == nil && event.Tenant == app.Name {
			return event, nil
		} else if err != nil && webhook.CodeOf(err) != webhook.NotFound {
			return nil, err
		}
	}
	// The key finds a message at once, where the index of subjects lags.
	if event, err := r.store.EventUnderKey(ctx, app.Name, keyOf(app, "event", name)); event != nil || err != nil {
		return event, err
	}
	page, err := r.Messages(ctx, caller, app, store.EventFilter{Subject: name}, store.Paging{Limit: 1})
	if err != nil {
		return nil, err
	}
	if len(page.Items) == 0 {
		return nil, errNoMessage
	}
	return page.Items[0], nil
}

// Messages lists an application's events. It leaves out those of a deleted application that had the same tenant.
func (r *Registry) Messages(ctx context.Context, caller auth.Caller, app *webhook.Tenant, filter store.EventFilter, paging store.Paging) (page store.Page[*store.Event], err error) {
	if filter.Scope, err = caller.Scope(app.Name); err != nil {
		return page, err
	}
	if app.App().ID != app.Name {
		filter.Since = webhook.Latest(filter.Since, app.CreatedAt)
	}
	return r.store.Events(ctx, filter, paging)
}
