package webhook

import "time"

const (
	// SlowAfter is how long a request runs before its receiver counts as slow.
	SlowAfter = time.Second

	// holdNotice is how far a gate's HoldingUntil must reach before work is held at it,
	// and so how far the index of held work may lag.
	holdNotice = 15 * time.Minute
)

// Gate is what all deliverers know of one receiver. A quick, healthy receiver never has its gate written.
type Gate struct {
	Health   Health   `cbor:"1,keyasint,omitzero"`
	Throttle Throttle `cbor:"12,keyasint,omitzero"`
	// Until SlowUntil, the receiver's deliveries are sent from the slow pool.
	SlowUntil time.Time `cbor:"13,keyasint,omitzero"`

	// HoldingUntil keeps sweep looking for held work. Sweep clears it once it has passed and none is left.
	HoldingUntil time.Time `cbor:"6,keyasint,omitzero"`
	// Released is how far sweep has come through the held work.
	Released Position `cbor:"7,keyasint,omitempty"`
	// All that sweep let go up to Checkpoint has had its turn by CheckpointAt, so what is held there then needs another.
	Checkpoint   Position  `cbor:"14,keyasint,omitempty"`
	CheckpointAt time.Time `cbor:"15,keyasint,omitzero"`

	// Flush, if set, asks sweep to wake every pending delivery, because the webhook was disabled or deleted.
	Flush *Flush `cbor:"9,keyasint,omitempty"`

	release1Gate
}

// release1Gate is carried along unread, for release 1's deliverers that still run during an upgrade.
type release1Gate struct {
	NextSlot time.Time `cbor:"2,keyasint,omitzero"`
	NextTurn time.Time `cbor:"3,keyasint,omitzero"`
	// Seats is a pointer so that gates can be compared.
	Seats *[]struct {
		_      struct{} `cbor:",toarray"`
		Holder uint64
		Until  int64
	} `cbor:"4,keyasint,omitempty"`
	CrowdedUntil time.Time `cbor:"5,keyasint,omitzero"`
	PassBegan    time.Time `cbor:"8,keyasint,omitzero"`
	Overflowed   bool      `cbor:"10,keyasint,omitempty"`
	CaughtUp     bool      `cbor:"11,keyasint,omitempty"`
}

// Flush is sweep's progress through the pending deliveries of a webhook that takes no more.
type Flush struct {
	Tenant  string    `cbor:"1,keyasint"`
	AskedAt time.Time `cbor:"2,keyasint"`
	Through Position  `cbor:"3,keyasint,omitempty"`
}

// MarkSlow notes a request that has run for took. The mark lasts 60 times as long, up to 15 minutes, so one slow
// answer moves a receiver for a minute. It is renewed only when half of that is gone, which keeps writes rare.
func (g *Gate) MarkSlow(now time.Time, took time.Duration) {
	if length := min(60*took, 15*time.Minute); took >= SlowAfter && g.SlowUntil.Sub(now) < length/2 {
		g.SlowUntil = now.Add(length)
	}
}

// ExpectHeld has sweep look for held work. The gate must be stored before a delivery is held.
func (g *Gate) ExpectHeld(now time.Time) {
	if g.HoldingUntil.Sub(now) < holdNotice {
		g.HoldingUntil = now.Add(2 * holdNotice)
	}
}
