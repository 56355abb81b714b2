package webhook

import "time"

// Status is how a delivery stands.
type Status string

// The statuses. Success is never left.
const (
	Pending Status = "pending"
	Success Status = "success"
	Failed  Status = "failed"
	// Filtered is an undecided delivery whose filter has said no, so that it never was one. Its row only keeps sweep
	// from adopting the target: no read shows it, and no statistic counts it. Recovering can make it pending again.
	Filtered Status = "filtered"
)

// Why a delivery failed unsent.
const (
	ReasonDisabled = "the webhook is disabled"
	ReasonDeleted  = "the webhook was deleted"
	ReasonErased   = "the event's data was erased"
	ReasonFiltered = "the webhook's filter does not take this event"
)

// KeptAttempts is how many of a delivery's latest attempts are kept, beside its first.
const KeptAttempts = 50

// Ref is all that is needed to find a delivery, its event and its webhook in one read.
type Ref struct {
	ID      DeliveryID `cbor:"1,keyasint"`
	Webhook ID         `cbor:"2,keyasint"`
}

// Waiting says what will wake outstanding work.
type Waiting uint8

// The ways to wait.
const (
	// Woken work has a message in the queue. Sweep steps in only if that seems lost.
	Woken Waiting = iota
	// Parked work has no message. Sweep sends one when its time is near.
	Parked
	// Held work waits at its webhook's Gate. Sweep lets it go as the gate allows.
	Held
)

// Delivery is one event on its way to one webhook.
type Delivery struct {
	Ref       `cbor:"-"`
	Tenant    string `cbor:"1,keyasint"`
	EventType string `cbor:"2,keyasint"`
	Test      bool   `cbor:"3,keyasint,omitempty"`
	Status    Status `cbor:"4,keyasint"`

	AttemptCount int `cbor:"5,keyasint,omitempty"`
	// StatusCode, DurationMS and Error describe the latest attempt, or the latest success once there is one.
	StatusCode int    `cbor:"6,keyasint,omitempty"`
	DurationMS int64  `cbor:"7,keyasint,omitempty"`
	Error      string `cbor:"8,keyasint,omitempty"`
	// NextAttemptAt is zero when no work is outstanding. A success has one while it is being sent again.
	NextAttemptAt time.Time `cbor:"9,keyasint,omitzero"`
	FinishedAt    time.Time `cbor:"10,keyasint,omitzero"`

	// Tries counts the attempts of the current budget, and Round the budgets after the first.
	Tries int `cbor:"11,keyasint,omitempty"`
	Round int `cbor:"12,keyasint,omitempty"`
	// Spared counts the attempts of the current budget that used no try.
	Spared int `cbor:"26,keyasint,omitempty"`
	// Forced lets the next attempt pass an open breaker, because a person asked for it.
	Forced bool `cbor:"13,keyasint,omitempty"`
	// Queued says that the delivery has already waited for a rate limit or the breaker.
	Queued  bool    `cbor:"14,keyasint,omitempty"`
	Waiting Waiting `cbor:"15,keyasint,omitempty"`
	Claim   Lease   `cbor:"16,keyasint,omitzero"`
	// Unrecorded counts the claims since the last recorded attempt.
	Unrecorded int `cbor:"17,keyasint,omitempty"`

	// Lane is that of outstanding ordered work, which it wakes unless that is Held. No entry below Seq is its place.
	Lane string `cbor:"18,keyasint,omitempty"`
	Seq  uint64 `cbor:"19,keyasint,omitempty"`
	// Joining says that it was reopened into its lane, and may lack its entry there.
	Joining bool `cbor:"25,keyasint,omitempty"`

	// Profile and ExternalID are as of the latest attempt, so that its body can be shown again.
	Profile    string `cbor:"20,keyasint,omitempty"`
	ExternalID string `cbor:"21,keyasint,omitempty"`
	// Unlogged says that the latest attempt was made with log_payloads off.
	Unlogged bool `cbor:"22,keyasint,omitempty"`
	Erased   bool `cbor:"23,keyasint,omitempty"`
	// Abandoned says that the delivery failed for one of the Reason values, not for a fault on its way.
	Abandoned bool `cbor:"24,keyasint,omitempty"`
	// Undecided says that the webhook's filter has yet to take the event.
	Undecided bool `cbor:"30,keyasint,omitempty"`
}

// Lease is the sole right to send something, for a time.
type Lease struct {
	// Message is a hash of the id of the queue message that the holder is working on.
	Message uint64    `cbor:"1,keyasint"`
	From    time.Time `cbor:"2,keyasint"`
	Until   time.Time `cbor:"3,keyasint"`
}

// Attempt is one request to a receiver, as the log keeps it: with secrets masked.
type Attempt struct {
	Number          int       `cbor:"1,keyasint"`
	AttemptedAt     time.Time `cbor:"2,keyasint"`
	URL             string    `cbor:"3,keyasint"`
	RequestHeaders  Headers   `cbor:"4,keyasint,omitempty"`
	StatusCode      int       `cbor:"5,keyasint,omitempty"`
	ResponseHeaders Headers   `cbor:"6,keyasint,omitempty"`
	ResponseBody    []byte    `cbor:"7,keyasint,omitempty"`
	DurationMS      int64     `cbor:"8,keyasint,omitempty"`
	// Error is empty for a success.
	Error string `cbor:"9,keyasint,omitempty"`
	// OtherMethod is as in Webhook.
	OtherMethod string `cbor:"10,keyasint,omitempty"`
	// Template is a checksum of the webhook's body template, or 0 if it had none.
	Template uint32 `cbor:"11,keyasint,omitempty"`
	// Manual marks the first attempt after a retry or a recovery that a person asked for.
	Manual bool `cbor:"12,keyasint,omitempty"`
}

// NewDelivery returns the delivery to the event's target at index place, as it stands before any attempt.
func NewDelivery(event *Event, place int, target Target) Delivery {
	return Delivery{
		Ref:    Ref{ID: event.ID.Delivery(place), Webhook: target.Webhook},
		Tenant: event.TenantOf(target), EventType: event.Type, Test: event.Test,
		Status: Pending, NextAttemptAt: event.ID.Time(), Lane: event.LaneOf(target), Undecided: event.Undecided.Has(place),
	}
}

// Outstanding reports whether something is still to be sent.
func (d *Delivery) Outstanding() bool { return !d.NextAttemptAt.IsZero() }

// Record counts an attempt and takes the decision that followed it.
// If the delivery has ended meanwhile, only a success changes how it stands.
// While it stays pending it keeps its claim, which may be that of a later attempt.
func (d *Delivery) Record(attempt *Attempt, decision Decision, now time.Time) {
	d.AttemptCount++
	d.Undecided = false
	attempt.Number, attempt.Manual = d.AttemptCount, d.Round > 0 && d.Outstanding() && d.Tries+d.Spared == 0
	if decision.Status != Success && !d.Outstanding() {
		return
	}
	if decision.Status == Success || d.Status != Success {
		d.StatusCode, d.DurationMS, d.Error = attempt.StatusCode, attempt.DurationMS, attempt.Error
	}
	if decision.Status != Pending {
		d.finish(decision.Status, now)
		return
	}
	if decision.Spared {
		d.Spared++
	} else {
		d.Tries++
	}
	d.Joining = false
	d.NextAttemptAt = decision.RetryAt
	d.Forced, d.Queued = false, false
}

// Fail ends outstanding work with no further attempt. A success stays one.
func (d *Delivery) Fail(reason string, now time.Time) {
	if d.Status != Success {
		d.Error = reason
	}
	d.finish(Failed, now)
}

// Abandon is Fail for one of the Reason values.
func (d *Delivery) Abandon(reason string, now time.Time) {
	d.Fail(reason, now)
	d.Abandoned = true
}

// Withdraw ends an undecided delivery that its filter does not take. One that a person has sent again stays in sight.
func (d *Delivery) Withdraw(now time.Time) {
	if d.Round > 0 {
		d.Abandon(ReasonFiltered, now)
	} else {
		d.finish(Filtered, now)
	}
}

// Reopen makes the delivery due now, with a fresh budget of attempts. Finished work joins the given lane's tail.
func (d *Delivery) Reopen(lane string, now time.Time) {
	if !d.Outstanding() {
		d.Lane = lane
	}
	if d.Status != Success {
		d.Status, d.FinishedAt = Pending, time.Time{}
	}
	d.NextAttemptAt, d.Waiting = now, Woken
	d.Round++
	d.Tries, d.Spared, d.Unrecorded, d.Abandoned = 0, 0, 0, false
}

func (d *Delivery) finish(status Status, now time.Time) {
	if d.Status != Success {
		d.Status = status
	}
	d.FinishedAt, d.NextAttemptAt = now, time.Time{}
	d.Claim, d.Unrecorded, d.Tries, d.Waiting = Lease{}, 0, 0, Woken
	d.Forced, d.Queued, d.Abandoned = false, false, false
	d.Lane, d.Seq, d.Joining, d.Spared = "", 0, false, 0
}
