package sim

import (
	"context"
	"fmt"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/kv"
)

// Controls are the methods of a fake shop that are the same on every platform. A fake
// embeds them under an unexported name, so they are all that it gains.
type Controls struct {
	gate   *Gate
	outbox *Outbox
	pacing *kv.Memory // no other link shares it
}

// HTTP implements [fake.Shop].
func (c Controls) HTTP() carrierkit.HTTPOptions { return HTTPOptions(c.gate, c.pacing) }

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

// SendDueWebhooks makes the attempts at this app's webhooks whose time has come, and waits
// for no other. Call it on a ticker for a shop that sends and retries by itself.
func (c Controls) SendDueWebhooks(ctx context.Context) error { return c.outbox.SendDue(ctx) }

// ResendWebhooks sends each failed webhook once more, as a person might from a dashboard: also
// one in Deliveries that the platform has given up. It uses up none of the platform's attempts.
func (c Controls) ResendWebhooks(ctx context.Context) error { return c.outbox.Resend(ctx) }

// Close closes, freezes or locks the shop: until Reopen, every call of every app gets
// this status, such as 401, 402, 403, 404 or 423. No uninstall is sent. It panics if
// the status is not an error's.
func (c Controls) Close(status int) {
	if status < 400 || status > 599 {
		panic(fmt.Sprintf("fake: a closed shop answers with a status from 400 to 599, not %d", status))
	}
	c.gate.Closed.Store(int64(status))
}

// Reopen undoes Close. Tokens, carriers and subscriptions are as they were.
func (c Controls) Reopen() { c.gate.Closed.Store(0) }
