package store

import (
	"bytes"
	"context"

	"hookline/internal/table"
	"hookline/internal/webhook"
)

// The settings are two rows, so that deliverers read the limits without the portal's logo.
var (
	defaultLimitsKey = table.Key{Partition: settingsPartition, Sort: "limits"}
	portalKey        = table.Key{Partition: settingsPartition, Sort: "portal"}
)

// Settings reads the owner's settings.
func (s *Store) Settings(ctx context.Context) (webhook.Settings, error) {
	settings, _, err := s.loadSettings(ctx)
	return settings, err
}

func (s *Store) loadSettings(ctx context.Context) (settings webhook.Settings, items []table.Item, err error) {
	if items, err = s.table.Get(ctx, defaultLimitsKey, portalKey); err != nil {
		return settings, nil, err
	}
	if settings.Limits, err = decode[webhook.OwnLimits](&items[0]); err != nil {
		return settings, nil, err
	}
	settings.Portal, err = decode[webhook.Portal](&items[1])
	return settings, items, err
}

// UpdateSettings applies change, perhaps more than once, and returns the result. If it changes nothing, nothing is written.
func (s *Store) UpdateSettings(ctx context.Context, change func(*webhook.Settings) error) (settings webhook.Settings, err error) {
	defer s.defaultLimits.forget(settingsPartition)
	defer s.portal.forget(settingsPartition)
	err = s.retrying(ctx, settingsPartition, func() (err error) {
		var old []table.Item
		if settings, old, err = s.loadSettings(ctx); err != nil {
			return err
		}
		before := [][]byte{encode(settings.Limits), encode(settings.Portal)}
		if err := change(&settings); err != nil {
			return err
		}
		var writes []table.Write
		for i, item := range []table.Item{newItem(defaultLimitsKey, settings.Limits), newItem(portalKey, settings.Portal)} {
			if !bytes.Equal(before[i], item.Value) {
				writes = append(writes, table.Replace(item, old[i].Revision))
			}
		}
		if len(writes) == 0 {
			return nil
		}
		return s.table.Write(ctx, writes...)
	})
	return settings, err
}

// Portal returns the portal's settings. They may be 5 s old, are shared, and must not be changed.
func (s *Store) Portal(ctx context.Context) (webhook.Portal, error) {
	return s.portal.get(settingsPartition, func() (webhook.Portal, error) {
		portal, _, err := load[webhook.Portal](ctx, s, portalKey)
		return portal, err
	})
}

// Limits returns the limits in force for a tenant. They may be 5 s old, and cost one call of the table if they are older.
// The reserved tenants are the owner's own, and so have webhook.DefaultLimits.
func (s *Store) Limits(ctx context.Context, tenant string) (webhook.Limits, error) {
	if webhook.IsReserved(tenant) {
		return webhook.DefaultLimits(), nil
	}
	defaults, fresh := s.defaultLimits.peek(settingsPartition)
	var own webhook.OwnLimits
	var err error
	if fresh {
		own, err = s.tenantLimits.get(tenant, func() (webhook.OwnLimits, error) {
			record, _, err := load[webhook.Tenant](ctx, s, tenantKey(tenant))
			return record.Limits, err
		})
	} else {
		defaults, own, err = s.refreshLimits(ctx, tenant)
	}
	return webhook.DefaultLimits().With(defaults).With(own), err
}

// LimitsCached reports whether Limits would now answer without a call of the table.
func (s *Store) LimitsCached(tenant string) bool {
	_, defaults := s.defaultLimits.peek(settingsPartition)
	_, own := s.tenantLimits.peek(tenant)
	return defaults && own || webhook.IsReserved(tenant)
}

// refreshLimits fills both caches from one call.
func (s *Store) refreshLimits(ctx context.Context, tenant string) (defaults, own webhook.OwnLimits, err error) {
	own, err = s.tenantLimits.refresh(tenant, func() (_ webhook.OwnLimits, err error) {
		var record webhook.Tenant
		defaults, err = s.defaultLimits.refresh(settingsPartition, func() (webhook.OwnLimits, error) {
			items, err := s.table.Get(ctx, defaultLimitsKey, tenantKey(tenant))
			if err == nil {
				record, err = decode[webhook.Tenant](&items[1])
			}
			if err != nil {
				return webhook.OwnLimits{}, err
			}
			return decode[webhook.OwnLimits](&items[0])
		})
		return record.Limits, err
	})
	return defaults, own, err
}
