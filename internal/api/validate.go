package api

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"slices"

	"hookline/internal/api/wire"
	"hookline/internal/auth"
	"hookline/internal/input"
	"hookline/internal/manage"
	"hookline/internal/parallel"
	"hookline/internal/profile"
	"hookline/internal/webhook"
)

// validatedAtOnce lets the waits for DNS and for the vault overlap.
const validatedAtOnce = 10

func (s *server) validateRoutes() []route {
	return []route{newRoute(s, spec{
		id: "validate-changes", pattern: "POST /validate", action: auth.Administer, summary: "Tell what changes would do, without making them",
		details: "Nothing is stored. Each change is tried by itself, as if the request's profiles were stored. " +
			"A request holds up to 100 tenants, event types and webhooks in all.",
	}, s.validate)}
}

func (s *server) validate(ctx context.Context, c *call[none, wire.ValidateRequest]) (answer wire.Validation, err error) {
	r := &c.body
	if count := len(r.Tenants) + len(r.EventTypes) + len(r.Webhooks); count > wire.MaxValidated {
		return answer, webhook.Errorf(webhook.Invalid, "the request has %d tenants, event types and webhooks; send at most %d at a time", count, wire.MaxValidated)
	}
	v, err := s.Manager.Validator(c.caller)
	if err != nil {
		return answer, err
	}
	answer.Profiles = make([]wire.Verdict, len(r.Profiles))
	for i, change := range r.Profiles {
		effect, err := v.Profile(ctx, change.Name, change.Body)
		if answer.Profiles[i], err = verdictOf(effect, err, (*profile.Profile).Definition); err != nil {
			return answer, err
		}
	}

	var judgements []func() error
	if r.Settings != nil {
		answer.Settings = &judgeEach(&judgements, []wire.SettingsRequest{*r.Settings}, func(change *wire.SettingsRequest) (wire.Verdict, error) {
			effect, err := v.Settings(ctx, settingsChangeOf(change))
			return verdictOf(effect, err, func(settings *webhook.Settings) wire.Settings { return settingsOf(*settings) })
		})[0]
	}
	answer.Tenants = judgeEach(&judgements, r.Tenants, func(change *wire.TenantChange) (wire.Verdict, error) {
		effect, err := v.Tenant(ctx, change.Name, tenantChangeOf(&change.Body))
		return verdictOf(effect, err, func(tenant *webhook.Tenant) wire.Tenant { return tenantOf(manage.Tenant{Tenant: *tenant}) })
	})
	answer.EventTypes = judgeEach(&judgements, r.EventTypes, func(change *wire.EventTypeChange) (wire.Verdict, error) {
		effect, err := v.EventType(ctx, catalogueEntryOf(change.Name, &change.Body))
		return verdictOf(effect, err, eventTypeOf)
	})
	answer.Webhooks = judgeEach(&judgements, r.Webhooks, func(change *wire.WebhookChange) (wire.Verdict, error) {
		effect, err := v.Webhook(ctx, change.ID, changeOf(&change.Body))
		return verdictOf(effect, err, func(w *manage.Webhook) wire.Webhook { return webhookOf(*w) })
	})
	return answer, parallel.AtMost(validatedAtOnce, judgements...)
}

// judgeEach returns verdicts that are filled in once the judgements that it adds have run.
func judgeEach[T any](judgements *[]func() error, changes []T, judge func(*T) (wire.Verdict, error)) []wire.Verdict {
	verdicts := make([]wire.Verdict, len(changes))
	for i := range changes {
		*judgements = append(*judgements, func() (err error) {
			verdicts[i], err = judge(&changes[i])
			return err
		})
	}
	return verdicts
}

// derivedFields are shown by reads, but follow from other fields or from the time.
var derivedFields = []string{"created_at", "updated_at", "health", "secret_last4", "public_key"}

// verdictOf compares an object as reads would show it before and after a change. It fails only through Hookline's own fault.
func verdictOf[T, W any](effect manage.Effect[T], err error, show func(*T) W) (wire.Verdict, error) {
	verdict := wire.Verdict{Outcome: wire.OutcomeUnchanged, Fields: []string{}}
	switch {
	case webhook.CodeOf(err) != "":
		verdict.Outcome, verdict.Error = wire.OutcomeRefused, new(err.Error())
		return verdict, nil
	case err != nil:
		return verdict, err
	case effect.Before == nil:
		verdict.Outcome = wire.OutcomeCreate
		return verdict, nil
	}
	before, beforeErr := json.Marshal(show(effect.Before))
	after, afterErr := json.Marshal(show(effect.After))
	fields := slices.Clone(effect.Secrets)
	for _, side := range []input.Value{before, after} {
		for name := range side.Members() {
			if !slices.Contains(derivedFields, name) && !sameJSON(input.Value(before).Member(name), input.Value(after).Member(name)) {
				fields = append(fields, name)
			}
		}
	}
	slices.Sort(fields)
	if fields = slices.Compact(fields); len(fields) > 1 {
		// It only repeats the others.
		fields = slices.DeleteFunc(fields, func(name string) bool { return name == "overrides" })
	}
	if len(fields) > 0 {
		verdict.Outcome, verdict.Fields = wire.OutcomeUpdate, fields
	}
	return verdict, cmp.Or(beforeErr, afterErr)
}

// sameJSON overlooks how strings are escaped. The order of members and the digits of numbers count, since receivers see them.
func sameJSON(a, b []byte) bool {
	left, right := json.NewDecoder(bytes.NewReader(a)), json.NewDecoder(bytes.NewReader(b))
	left.UseNumber()
	right.UseNumber()
	for {
		l, leftErr := left.Token()
		r, rightErr := right.Token()
		if l != r || leftErr != nil || rightErr != nil {
			return leftErr != nil && rightErr != nil
		}
	}
}
