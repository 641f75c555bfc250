package shopline

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/topics"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/valid"
)

// Subscription is a webhook that SHOPLINE sends to the app.
type Subscription struct {
	ID      carrierkit.ID
	Topic   string
	URL     string
	Version string // of its payloads
	Raw     []byte // the JSON that SHOPLINE sent
}

// SubscriptionCreate describes a subscription. Its payloads have the client's version.
type SubscriptionCreate struct {
	Topic string // one of package webhook's constants, or the platform's own name
	URL   string // at most 255 characters
}

// SubscriptionUpdate changes the fields that are not nil.
type SubscriptionUpdate struct{ URL *string }

// Subscriptions manages the app's webhooks in a shop. The privacy topics are set
// in the Partner Portal instead.
type Subscriptions struct{ api *transport.Client }

const (
	subscriptionsPath = "webhooks.json"
	subscriptionPath  = "{}/webhooks.json" // the id does come first
	subscriptionKey   = "webhook"
	maxAddress        = 255
)

type wireSubscription struct {
	ID      carrierkit.ID `json:"id,omitzero"`
	Topic   string        `json:"topic,omitzero"`
	URL     string        `json:"address"`
	Version string        `json:"api_version,omitzero"`
	Raw     []byte        `json:"-"`
}

func decodeSubscription(raw []byte) (Subscription, error) {
	w := wireSubscription{Raw: raw}
	err := transport.Identified(raw, &w, &w.ID)
	return Subscription(w), err
}

func checkAddress(url string) error {
	if len(url) > maxAddress {
		return fmt.Errorf("URL has %d characters, and SHOPLINE takes at most %d", len(url), maxAddress)
	}
	return valid.URL("URL", url, false)
}

func (in *SubscriptionCreate) clean() error {
	pasted.Fields(&in.Topic, &in.URL)
	in.Topic = topics.Own(platform.Name, in.Topic)
	return errors.Join(valid.Text("Topic", in.Topic), checkAddress(in.URL))
}

// Create subscribes to a topic. Prefer [Subscriptions.Ensure].
func (s Subscriptions) Create(ctx context.Context, in SubscriptionCreate) (*Subscription, error) {
	call := transport.Call{Op: "create subscription", Method: http.MethodPost, Path: subscriptionsPath}
	call.Invalid = in.clean()
	call.Body = map[string]wireSubscription{subscriptionKey: {Topic: in.Topic, URL: in.URL, Version: s.api.Version}}
	return transport.One(ctx, s.api, call, decodeSubscription, subscriptionKey)
}

// Get returns one subscription.
func (s Subscriptions) Get(ctx context.Context, id carrierkit.ID) (*Subscription, error) {
	call := transport.Call{Op: "get subscription", Method: http.MethodGet, Path: subscriptionPath, IDs: []carrierkit.ID{id}}
	return transport.One(ctx, s.api, call, decodeSubscription, subscriptionKey)
}

// List returns the app's subscriptions.
func (s Subscriptions) List(ctx context.Context) ([]Subscription, error) {
	call := transport.Call{Op: "list subscriptions", Method: http.MethodGet, Path: subscriptionsPath}
	return transport.List(ctx, s.api, call, decodeSubscription, "webhooks")
}

// Update changes a subscription.
func (s Subscriptions) Update(ctx context.Context, id carrierkit.ID, in SubscriptionUpdate) (*Subscription, error) {
	in.URL = pasted.Optional(in.URL)
	if in.URL == nil {
		return s.Get(ctx, id) // the address is all that an update has, and it is required
	}
	call := transport.Call{Op: "update subscription", Method: http.MethodPut, Path: subscriptionPath, IDs: []carrierkit.ID{id}}
	call.Invalid = checkAddress(*in.URL)
	call.Body = map[string]wireSubscription{subscriptionKey: {URL: *in.URL}}
	return transport.One(ctx, s.api, call, decodeSubscription, subscriptionKey)
}

// Delete removes a subscription.
func (s Subscriptions) Delete(ctx context.Context, id carrierkit.ID) error {
	return s.api.Send(ctx, transport.Call{Op: "delete subscription", Method: http.MethodDelete, Path: subscriptionPath, IDs: []carrierkit.ID{id}})
}

// Ensure creates the subscription, or moves the topic's only one to the URL. It is
// safe to run again, and worth it: SHOPLINE deletes one whose deliveries keep failing.
func (s Subscriptions) Ensure(ctx context.Context, in SubscriptionCreate) (*Subscription, carrierkit.Change, error) {
	if err := in.clean(); err != nil {
		return nil, carrierkit.Unchanged, s.api.Invalid("ensure subscription", "%w", err)
	}
	return ensure.Subscriptions[Subscription]{
		Key: func(have *Subscription) ensure.Subscription {
			return ensure.Subscription{ID: have.ID, Topic: have.Topic, URL: have.URL}
		},
		List:   s.List,
		Create: func(ctx context.Context) (*Subscription, error) { return s.Create(ctx, in) },
		SetURL: func(ctx context.Context, id carrierkit.ID) (*Subscription, error) {
			return s.Update(ctx, id, SubscriptionUpdate{URL: &in.URL})
		},
	}.Run(ctx, s.api, in.Topic, in.URL)
}
