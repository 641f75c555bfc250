package launchmystore

import (
	"context"
	"net/http"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/valid"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// Subscription is a webhook that LaunchMyStore sends to the app.
type Subscription struct {
	ID    carrierkit.ID // empty if the reply, which is not documented, has none
	Topic string
	URL   string
	Raw   []byte // the JSON that LaunchMyStore sent
}

// SubscriptionCreate describes a subscription.
type SubscriptionCreate struct {
	Topic string // such as "orders/create"
	URL   string
}

// Subscriptions subscribes to webhooks in one store. No call to list, update or
// delete them is known, so there can be no Ensure. [Manifest.Webhooks] is the way
// that is safe to repeat.
type Subscriptions struct{ api *transport.Client }

// Create subscribes to a topic. A second call may make a second subscription, and a
// lost reply is [carrierkit.ErrOutcomeUnknown].
func (s Subscriptions) Create(ctx context.Context, in SubscriptionCreate) (*Subscription, error) {
	pasted.Fields(&in.Topic, &in.URL)
	call := transport.Call{Op: "create subscription", Method: http.MethodPost, Path: "webhooks.json"}
	call.Invalid = valid.Subscription(s.api, in.Topic, in.URL, false)
	call.Body = map[string]string{"topic": in.Topic, "address": in.URL, "format": "json"}
	return transport.One(ctx, s.api, call, func(body []byte) (Subscription, error) {
		var w struct {
			ID carrierkit.ID `json:"id"`
		}
		raw := within(within(body, "data"), "webhook")
		err := wire.Unmarshal(raw, &w)
		return Subscription{w.ID, in.Topic, in.URL, raw}, err
	})
}
