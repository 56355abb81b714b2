package ingest

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"hookline/internal/match"
	"hookline/internal/match/validation"
	"hookline/internal/parallel"
	"hookline/internal/store"
	"hookline/internal/webhook"
)

// parallelism bounds the table calls that one publish has under way.
const parallelism = 32

// lookup is a value that is fetched once for a whole batch.
type lookup[T any] struct {
	value T
	err   error
}

// want adds the loading of key to loads, unless it is there.
func want[T any](ctx context.Context, loads []func() error, into map[string]*lookup[T], key string, load func(context.Context, string) (T, error)) []func() error {
	if into[key] != nil {
		return loads
	}
	result := &lookup[T]{}
	into[key] = result
	return append(loads, func() error {
		result.value, result.err = load(ctx, key)
		return nil
	})
}

// route gives each publication its event, with targets but no id, in one round trip.
func (i *Ingester) route(ctx context.Context, batch []*publication) {
	routes := map[string]*lookup[[]webhook.Route]{}
	types := map[string]*lookup[*webhook.EventType]{}
	var loads []func() error
	for _, p := range batch {
		loads = want(ctx, loads, routes, p.draft.Tenant, i.store.Routes)
		loads = want(ctx, loads, routes, webhook.AllTenants, i.store.Routes)
		loads = want(ctx, loads, types, p.draft.Type, i.store.CachedEventType)
	}
	panicked := parallel.AtMost(parallelism, loads...)

	for _, p := range batch {
		p.err = errors.Join(panicked, routes[p.draft.Tenant].err, routes[webhook.AllTenants].err, types[p.draft.Type].err)
	}
	checkSchemas(standing(batch), types)

	batch, tries := standing(batch), map[string]int{}
	for _, p := range batch {
		tries[p.draft.Tenant] += len(routes[p.draft.Tenant].value)
		tries[webhook.AllTenants] += len(routes[webhook.AllTenants].value)
	}
	budget := match.NewBudget(tries)
	for _, p := range batch {
		p.event = webhook.Event{
			Tenant: p.draft.Tenant, Type: p.draft.Type, Subject: p.draft.Subject,
			Attributes: p.draft.Attributes, OccurredAt: p.draft.OccurredAt.UTC(),
		}
		p.err = i.addTargets(ctx, p, budget, routes[p.draft.Tenant].value, routes[webhook.AllTenants].value)
	}
}

func checkSchemas(batch []*publication, types map[string]*lookup[*webhook.EventType]) {
	batch = slices.DeleteFunc(batch, func(p *publication) bool {
		entry := types[p.draft.Type].value
		return entry == nil || len(entry.Schema) == 0
	})
	tenants := map[string]bool{}
	for _, p := range batch {
		tenants[p.draft.Tenant] = true
	}
	budget := validation.NewBudget(len(tenants))
	for _, p := range batch {
		p.err = budget.Check(types[p.draft.Type].value.Schema, &p.draft)
	}
}

// addTargets gives the event a target for each route that takes it, and after them one for each that still may.
func (i *Ingester) addTargets(ctx context.Context, p *publication, budget *match.Budget, routeLists ...[]webhook.Route) error {
	candidate := match.NewCandidate(&p.event, func() ([]byte, error) { return p.draft.Data, nil })
	var taken, undecided []webhook.Target
	for _, routes := range routeLists {
		for n := range routes {
			route := &routes[n]
			if !route.Enabled {
				continue
			}
			verdict, err := budget.Judge(candidate, route)
			var target webhook.Target
			if err == nil && verdict != match.No {
				target, err = i.targetOf(ctx, route)
			}
			switch {
			case err != nil:
				return err
			case verdict == match.Yes:
				taken = append(taken, target)
			case verdict == match.Undecided:
				undecided = append(undecided, target)
			}
		}
	}
	if p.event.Targets = slices.Concat(taken, undecided); len(undecided) > 0 {
		p.event.Undecided = webhook.Places{From: len(taken), To: len(p.event.Targets)}
		i.log.WarnContext(ctx, "filters too costly for a publish are left to run before sending", "tenant", p.event.Tenant, "type", p.event.Type, "count", len(undecided))
	}
	return nil
}

func (i *Ingester) targetOf(ctx context.Context, route *webhook.Route) (webhook.Target, error) {
	ordering := route.Ordering
	if ordering == "" {
		// A profile that is missing or damaged fails this webhook's delivery, and not the tenant's publish.
		if profile, err := i.store.Profile(ctx, route.Profile); err == nil {
			ordering = profile.Policy().Ordering
		} else if webhook.CodeOf(err) == "" && !errors.Is(err, store.ErrDamaged) {
			return webhook.Target{}, fmt.Errorf("read profile %s: %w", route.Profile, err)
		}
	}
	return webhook.NewTarget(route.Webhook, route.Tenant, ordering), nil
}
