package sim

import (
	"context"

	"github.com/carrierkit/carrierkit/fake"
)

// Controls are the methods of a [fake.Shop] that are the same on every platform. A fake
// embeds them under an unexported name, so they are all that it gains.
type Controls struct {
	gate   *Gate
	outbox *Outbox
}

// NewControls returns the controls of one app's API calls and webhooks.
func NewControls(gate *Gate, outbox *Outbox) Controls { return Controls{gate, outbox} }

// Inject implements [fake.Shop].
func (c Controls) Inject(f fake.Fault) { c.gate.Inject(f) }

// ClearFaults implements [fake.Shop].
func (c Controls) ClearFaults() { c.gate.ClearFaults() }

// Requests implements [fake.Shop].
func (c Controls) Requests() []fake.Request { return c.gate.Requests() }

// Deliveries implements [fake.Shop].
func (c Controls) Deliveries() []fake.Delivery { return c.outbox.Deliveries() }

// RedeliverWebhooks implements [fake.Shop].
func (c Controls) RedeliverWebhooks(ctx context.Context) error { return c.outbox.Redeliver(ctx) }
