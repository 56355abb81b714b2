package bill

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"hookline/bench/meter"
	"hookline/internal/queue"
	"hookline/internal/vault"
	"hookline/internal/webhook"
)

// The most that a million events may cost, in dollars.
const (
	singlyBudget  = 7.25
	windowBudget  = 5.25
	batchBudget   = 3.60
	orderedBudget = 13.0
)

// few events keep the tests quick. Sweep reads so few rows one by one and not as a range, which adds up to a read unit
// to each. The report holds a whole minute to the budgets themselves.
const (
	few       = 300
	fewAllows = 0.125
)

func perMillion(usage meter.Usage) float64 { return usage.Dollars() * 1e6 }

func TestAnEventPublishedSingly(t *testing.T) {
	t.Parallel()
	r := scenario{events: few}.run(t)
	assert.Equal(t, 2, r.before202, "the event, the wake-up")
	assert.Equal(t, 1, r.beforePOST, "the reads go side by side")
	assert.InDelta(t, 3, r.perEvent[meter.WriteUnits], 0.02, "the event, its entry in the tenant index, the delivery")
	assert.Less(t, r.perEvent[meter.ReadUnits], 4.7)
	assert.Less(t, r.perEvent[meter.StoredByteMonths], 1800.0)
	assert.Less(t, r.perEvent[meter.LogBytes], 520.0)
	assert.Less(t, perMillion(r.settled), singlyBudget+fewAllows)

	retried := threeAttempts(r, scenario{events: few, failEvery: retriedEvery}.run(t))
	assert.Less(t, retried[meter.WriteUnits], 23.0)
}

func TestAWindowSharesTheInvocation(t *testing.T) {
	t.Parallel()
	r := scenario{events: few, window: time.Second}.run(t)
	assert.InDelta(t, 1.2, r.perEvent[meter.QueueRequests], 0.001, "a send, and a tenth of a receive and of a delete")
	assert.InDelta(t, 1+1.0/queue.WindowBatch, r.perEvent[meter.Invocations], 0.001)
	assert.Less(t, r.perEvent[meter.ReadUnits], 3.1)
	assert.Less(t, perMillion(r.settled), windowBudget+fewAllows)
}

func TestABatchGoesToTheSlowPoolTogether(t *testing.T) {
	t.Parallel()
	r := scenario{events: 3 * few, window: time.Second, takes: 2 * time.Second}.run(t)
	assert.Less(t, r.perEvent[meter.QueueRequests], 1.6, "the window's 1.2, and a tenth of another send, receive and delete")
	assert.Less(t, r.perEvent[meter.Invocations], 1.2)
}

func TestABatchSharesItsCalls(t *testing.T) {
	t.Parallel()
	r := scenario{events: few, batch: 100}.run(t)
	assert.InDelta(t, 3, r.perEvent[meter.WriteUnits], 0.02)
	assert.Less(t, r.perEvent[meter.Calls], 1.6)
	assert.Less(t, perMillion(r.settled), batchBudget+fewAllows)
}

func TestAnOrderedEvent(t *testing.T) {
	t.Parallel()
	c := ordered
	c.events = few
	r := c.run(t)
	// Which instance takes which lane is chance, and with it whether most find their secret cached.
	assert.Contains(t, []int{4, 5}, r.beforePOST, "the lane with its tail, the lease, the entries, the job, and on a new instance the secret beside the limits")
	assert.Less(t, r.perEvent[meter.WriteUnits], 8.8)
	assert.Less(t, r.perEvent[meter.ReadUnits], 13.6)
	assert.Less(t, perMillion(r.settled), orderedBudget)
}

func TestAnIdempotencyKeyAddsOneWrite(t *testing.T) {
	t.Parallel()
	for name, via := range map[string]way{"HTTP": viaHTTP, "Invoke": viaInvoke, "SQS": viaQueue, "SNS": viaTopic, "EventBridge": viaBus} {
		t.Run(name, func(t *testing.T) {
			// Every way but HTTP gives each event a key.
			r := scenario{events: 30, via: via, keyed: via == viaHTTP}.run(t)
			assert.Equal(t, 3, r.before202)
			assert.InDelta(t, 4, r.perEvent[meter.WriteUnits], 0.2, "the key, the event, its index entry, the delivery")
		})
	}
}

func TestAnIdleStack(t *testing.T) {
	t.Parallel()
	_, sweep := idleSweep(t)
	assert.LessOrEqual(t, sweep[meter.Calls], 145.0)
	assert.Less(t, idleMonth(t).Dollars(), 4.75)
}

// assertLinear holds that ten times the work uses little more than ten times as much of anything.
func assertLinear(t *testing.T, tenth, whole result) {
	t.Helper()
	for _, unit := range []meter.Unit{meter.Calls, meter.WriteUnits, meter.ReadUnits, meter.StoredByteMonths, meter.QueueRequests, meter.GBSeconds} {
		assert.LessOrEqual(t, whole.perEvent[unit], 11*tenth.perEvent[unit], "unit %d", unit)
	}
	assert.Less(t, whole.longestPublish, 100*time.Millisecond)
}

func TestCostIsLinearInThePayload(t *testing.T) {
	t.Parallel()
	assertLinear(t, scenario{events: 2, noiseBytes: webhook.MaxDataBytes / 10}.run(t), scenario{events: 2, noiseBytes: webhook.MaxDataBytes}.run(t))
}

func TestCostIsLinearInTheFanOut(t *testing.T) {
	t.Parallel()
	to := func(webhooks int) result {
		return scenario{events: 1, fanOut: webhooks, vault: vault.NameSealed}.run(t)
	}
	assertLinear(t, to(webhook.MaxWebhooksPerTenant/10), to(webhook.MaxWebhooksPerTenant))
}
