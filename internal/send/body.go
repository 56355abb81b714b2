package send

import (
	"context"
	"errors"
	"hash/crc32"

	"hookline/internal/profile"
	"hookline/internal/store"
	"hookline/internal/webhook"
)

// Sent is what the log shows of a delivery's requests.
type Sent struct {
	Attempts []webhook.Attempt
	// Body is as the latest attempt had it, or as the first will. It is nil if the log may not show it,
	// or it can no longer be told.
	Body []byte
}

// Sent reads a delivery's attempts, and renders its body again. current is its webhook, or nil if that was deleted.
func (s *Sender) Sent(ctx context.Context, current *webhook.Webhook, d *store.Delivery, event *store.Event) (sent Sent, err error) {
	w := &webhook.Webhook{ID: d.Webhook}
	if current != nil {
		*w = *current
	}
	if sent.Attempts, err = d.Attempts(); err != nil {
		return Sent{}, err
	}
	latest := webhook.Attempt{Number: 1, AttemptedAt: s.store.Now(), Template: checksum(w.BodyTemplate)}
	if n := len(sent.Attempts); n > 0 {
		latest = sent.Attempts[n-1]
	}
	if latest.Template == 0 {
		w.BodyTemplate = nil
	}
	if !d.ShowsPayloads(current) || latest.Template != checksum(w.BodyTemplate) {
		return sent, nil
	}
	if d.Profile != "" {
		w.Profile, w.ExternalID = d.Profile, d.ExternalID
	}
	sent.Body, err = s.body(ctx, w, d.ID, event, profile.Attempt{Number: latest.Number, At: latest.AttemptedAt})
	return sent, err
}

func (s *Sender) body(ctx context.Context, w *webhook.Webhook, id webhook.DeliveryID, event *store.Event, attempt profile.Attempt) ([]byte, error) {
	p, err := s.store.Profile(ctx, w.Profile)
	var data []byte
	if err == nil {
		data, err = s.store.Data(ctx, event)
	}
	if webhook.CodeOf(err) == webhook.NotFound || errors.Is(err, store.ErrErased) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	r := newRequest(w, p, &event.Event, id)
	r.message.Data, r.message.Attempt = data, attempt
	// What cannot be rendered has no body, and the delivery's error says why.
	_ = r.renderBody()
	return r.body, nil
}

// checksum is Attempt.Template for a body template.
func checksum(template []byte) uint32 {
	if len(template) == 0 {
		return 0
	}
	return max(crc32.ChecksumIEEE(template), 1)
}
