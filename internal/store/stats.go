package store

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"hookline/internal/parallel"
	"hookline/internal/table"
	"hookline/internal/webhook"
)

// outcome is as much of a delivery as statistics count.
type outcome struct {
	Status     webhook.Status `cbor:"1,keyasint"`
	Timed      bool           `cbor:"2,keyasint,omitempty"`
	DurationMS int64          `cbor:"3,keyasint,omitempty"`
	// FailedHour is the hour of a failure, in Unix seconds.
	FailedHour int64 `cbor:"4,keyasint,omitempty"`
}

func outcomeOf(d *webhook.Delivery) outcome {
	if d.Status == webhook.Pending {
		return outcome{Status: webhook.Pending}
	}
	result := outcome{Status: d.Status, Timed: d.AttemptCount > 0, DurationMS: d.DurationMS}
	if d.Status == webhook.Failed {
		result.FailedHour = d.FinishedAt.Truncate(time.Hour).Unix()
	}
	return result
}

// counts returns what one delivery with this outcome adds, or with sign -1, what takes it away again.
func (o outcome) counts(id webhook.DeliveryID, sign int64) []webhook.HourCounts {
	hours := []webhook.HourCounts{{Hour: id.Event().Time().Truncate(time.Hour), Counts: webhook.Counts{Total: sign}}}
	counts := &hours[0].Counts
	if o.Timed {
		counts.Timed, counts.DurationMS = sign, sign*o.DurationMS
	}
	switch o.Status {
	case webhook.Success:
		counts.Success = sign
	case webhook.Failed:
		counts.Failed = sign
		hours = append(hours, webhook.HourCounts{Hour: time.Unix(o.FailedHour, 0).UTC(), Counts: webhook.Counts{Failures: sign}})
	case webhook.Filtered:
		return nil
	case webhook.Pending:
	}
	return hours
}

// correction is a change to the statistics that the event log does not show. It is written with the row it is about.
type correction struct {
	Tenant  string               `cbor:"1,keyasint"`
	Webhook webhook.ID           `cbor:"2,keyasint"`
	Hours   []webhook.HourCounts `cbor:"3,keyasint"`
}

// correctionFor returns the correction that writing d needs, if any, and keeps d's first outcome in it.
// The first write of a published target needs none, which is what keeps an ordinary delivery to one write.
func (s *Store) correctionFor(d *Delivery) (table.Item, bool) {
	is, was := outcomeOf(&d.Delivery), outcomeOf(&d.was)
	if d.Test || !d.Stored() && !d.recovered && !d.belated || d.Stored() && is == was {
		return table.Item{}, false
	}
	change := correction{Tenant: d.Tenant, Webhook: d.Webhook, Hours: is.counts(d.ID, +1)}
	if d.Stored() {
		change.Hours = append(change.Hours, was.counts(d.ID, -1)...)
		if d.first == nil {
			d.first = &was
		}
	}
	item := newItem(sharded(correctionLog, shards, idSort(s.NewID())), change)
	item.ExpiresAt = s.now().Add(s.retention + expirySlack)
	return item, true
}

// dayRecord is one day of one scope's statistics.
type dayRecord struct {
	Hours [24]webhook.Counts `cbor:"1,keyasint"`
	// Through is the end of the last step along the log whose counts were added.
	Through webhook.Position `cbor:"2,keyasint"`
}

// Statistics are kept for each webhook, each tenant, and all tenants but the reserved ones.
const customersStats = "s#all"

func tenantStats(tenant string) string { return "s#t#" + tenant }

// webhookStats names the tenant too, so that the rows of a deleted webhook need no check of whose it was.
func webhookStats(tenant string, id webhook.ID) string { return "s#w#" + tenant + "#" + idSort(id) }

type tally map[table.Key]*[24]webhook.Counts

func (t tally) add(change correction) {
	if webhook.IsCheckup(change.Tenant) {
		return
	}
	scopes := []string{webhookStats(change.Tenant, change.Webhook), tenantStats(change.Tenant)}
	if !webhook.IsReserved(change.Tenant) {
		scopes = append(scopes, customersStats)
	}
	for _, hour := range change.Hours {
		date := hour.Hour.UTC().Format(time.DateOnly)
		for _, scope := range scopes {
			key := table.Key{Partition: scope, Sort: date}
			if t[key] == nil {
				t[key] = new([24]webhook.Counts)
			}
			t[key][hour.Hour.UTC().Hour()].Add(hour.Counts)
		}
	}
}

// addFirst counts a delivery of the log by the outcome that its row was first written with.
func (t tally) addFirst(d *Delivery) {
	first := outcomeOf(&d.Delivery)
	if d.first != nil {
		first = *d.first
	}
	t.add(correction{Tenant: d.Tenant, Webhook: d.Webhook, Hours: first.counts(d.ID, +1)})
}

// addPending counts a delivery as pending, or with sign -1 takes that back.
func (t tally) addPending(d *Delivery, sign int64) {
	t.add(correction{Tenant: d.Tenant, Webhook: d.Webhook, Hours: outcome{Status: webhook.Pending}.counts(d.ID, sign)})
}

// addCounts adds the counts of the step that ends at end to each row that does not have them yet.
func (s *Store) addCounts(ctx context.Context, counts tally, end webhook.Position) error {
	keys := slices.SortedFunc(maps.Keys(counts), func(a, b table.Key) int {
		return strings.Compare(a.Partition+a.Sort, b.Partition+b.Sort)
	})
	items, err := s.get(ctx, keys)
	if err != nil {
		return err
	}
	return parallel.Each(len(keys), parallelism, func(i int) error {
		record := decodeOrZero[dayRecord](s, &items[i])
		if record.Through >= end {
			return nil
		}
		record.Through = end
		for hour := range record.Hours {
			record.Hours[hour].Add(counts[keys[i]][hour])
		}
		date, err := time.Parse(time.DateOnly, keys[i].Sort)
		if err != nil {
			return err
		}
		item := newItem(keys[i], record)
		item.ExpiresAt = date.Add(day + s.retention + expirySlack)
		return s.table.Write(ctx, table.Replace(item, items[i].Revision))
	})
}

// StatsFilter selects what Stats counts. With Webhook set, Scope must name that webhook's tenant.
type StatsFilter struct {
	Scope   webhook.Scope
	Webhook webhook.ID
	Span
}

// Stats returns the counts of each hour that touches the span, lies within the retention and has any, oldest first.
// It reads one small row a day, and lags by up to Timing.Sweep plus Timing.Settle.
func (s *Store) Stats(ctx context.Context, filter StatsFilter) ([]webhook.HourCounts, error) {
	scopes := []string{customersStats}
	switch {
	case filter.Webhook != webhook.ID{}:
		scopes = []string{webhookStats(filter.Scope.Tenant, filter.Webhook)}
	case filter.Scope.Tenant != "":
		scopes = []string{tenantStats(filter.Scope.Tenant)}
	case filter.Scope.Reserved:
		scopes = append(scopes, tenantStats(webhook.AllTenants), tenantStats(webhook.OpsTenant))
	}
	since := webhook.Latest(filter.Since, s.now().Add(-s.retention)).Truncate(time.Hour)
	byHour := map[time.Time]webhook.Counts{}
	for _, scope := range scopes {
		items, err := s.readAll(ctx, table.Primary, scope)
		if err != nil {
			return nil, err
		}
		for i := range items {
			date, err := time.Parse(time.DateOnly, items[i].Sort)
			if err != nil {
				return nil, err
			}
			for offset, counts := range decodeOrZero[dayRecord](s, &items[i]).Hours {
				hour := date.Add(time.Duration(offset) * time.Hour)
				if counts != (webhook.Counts{}) && !hour.Before(since) && (filter.Until.IsZero() || hour.Before(filter.Until)) {
					counts.Add(byHour[hour])
					byHour[hour] = counts
				}
			}
		}
	}
	hours := make([]webhook.HourCounts, 0, len(byHour))
	for _, hour := range slices.SortedFunc(maps.Keys(byHour), time.Time.Compare) {
		hours = append(hours, webhook.HourCounts{Hour: hour, Counts: byHour[hour]})
	}
	return hours, nil
}
