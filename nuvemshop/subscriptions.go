package nuvemshop

import (
	"context"
	"iter"
	"net/http"
	"time"

	"github.com/google/go-querystring/query"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/topics"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/valid"
)

// Subscription is a webhook that Nuvemshop sends to the app.
type Subscription struct {
	ID                   carrierkit.ID
	Topic                string
	URL                  string
	CreatedAt, UpdatedAt time.Time
	Raw                  []byte // the JSON that Nuvemshop sent
}

// SubscriptionCreate describes a subscription.
type SubscriptionCreate struct {
	Topic string // one of package webhook's constants, or the platform's own name
	URL   string // must be https
}

// SubscriptionUpdate changes the fields that are not nil.
type SubscriptionUpdate struct{ Topic, URL *string }

// SubscriptionFilter narrows [Subscriptions.All]. Zero fields match all.
type SubscriptionFilter struct {
	Topic, URL             string
	SinceID                carrierkit.ID
	CreatedFrom, CreatedTo time.Time
	UpdatedFrom, UpdatedTo time.Time
}

// Subscriptions manages the app's webhooks in a store. The privacy topics are set
// in the partner portal instead.
type Subscriptions struct{ api *transport.Client }

const (
	subscriptionsPath = "webhooks"
	subscriptionPath  = "webhooks/{}"
)

func decodeSubscription(raw []byte) (Subscription, error) {
	var w struct {
		ID        carrierkit.ID `json:"id"`
		Topic     string        `json:"event"`
		URL       string        `json:"url"`
		CreatedAt time.Time     `json:"created_at"`
		UpdatedAt time.Time     `json:"updated_at"`
		Raw       []byte        `json:"-"`
	}
	w.Raw = raw
	err := transport.Identified(raw, &w, &w.ID)
	return Subscription(w), err
}

type subscriptionInput struct {
	Topic *string `json:"event,omitzero"`
	URL   *string `json:"url,omitzero"`
}

type subscriptionQuery struct {
	Topic       string        `url:"event,omitempty"`
	URL         string        `url:"url,omitempty"`
	SinceID     carrierkit.ID `url:"since_id,omitempty"`
	CreatedFrom time.Time     `url:"created_at_min,omitempty"`
	CreatedTo   time.Time     `url:"created_at_max,omitempty"`
	UpdatedFrom time.Time     `url:"updated_at_min,omitempty"`
	UpdatedTo   time.Time     `url:"updated_at_max,omitempty"`
}

// Create subscribes to a topic. Prefer [Subscriptions.Ensure].
func (s Subscriptions) Create(ctx context.Context, in SubscriptionCreate) (*Subscription, error) {
	pasted.Fields(&in.Topic, &in.URL)
	in.Topic = topics.Own(platform.Name, in.Topic)
	call := transport.Call{Op: "create subscription", Method: http.MethodPost, Path: subscriptionsPath, Body: subscriptionInput{&in.Topic, &in.URL}}
	call.Invalid = valid.Subscription(s.api, in.Topic, in.URL, true)
	return transport.One(ctx, s.api, call, decodeSubscription)
}

// Get returns one subscription.
func (s Subscriptions) Get(ctx context.Context, id carrierkit.ID) (*Subscription, error) {
	call := transport.Call{Op: "get subscription", Method: http.MethodGet, Path: subscriptionPath, IDs: []carrierkit.ID{id}}
	return transport.One(ctx, s.api, call, decodeSubscription)
}

// List returns the app's subscriptions.
func (s Subscriptions) List(ctx context.Context) ([]Subscription, error) {
	return transport.Collect(s.All(ctx, SubscriptionFilter{}))
}

// All yields the subscriptions that match, a page at a time. An error is its last item.
func (s Subscriptions) All(ctx context.Context, filter SubscriptionFilter) iter.Seq2[Subscription, error] {
	pasted.Fields(&filter.Topic, &filter.URL)
	filter.Topic = topics.Own(platform.Name, filter.Topic)
	values, _ := query.Values(subscriptionQuery(filter)) // fails only for what is not a struct
	values.Set("per_page", "200")
	// Its 404 stays ErrNotFound, as released.
	return transport.All(ctx, s.api, transport.Call{Op: "list subscriptions", Method: http.MethodGet, Path: subscriptionsPath, Query: values, NamesObject: true}, decodeSubscription)
}

// Update changes a subscription.
func (s Subscriptions) Update(ctx context.Context, id carrierkit.ID, in SubscriptionUpdate) (*Subscription, error) {
	in.URL = pasted.Optional(in.URL)
	if in.Topic != nil {
		in.Topic = new(topics.Own(platform.Name, pasted.Trim(*in.Topic)))
	}
	call := transport.Call{Op: "update subscription", Method: http.MethodPut, Path: subscriptionPath, IDs: []carrierkit.ID{id}, Body: subscriptionInput(in)}
	if in.Topic != nil {
		call.Invalid = valid.Text("Topic", *in.Topic)
	}
	if in.URL != nil && call.Invalid == nil {
		call.Invalid = valid.Endpoint(s.api, "URL", *in.URL, true)
	}
	return transport.One(ctx, s.api, call, decodeSubscription)
}

// Delete removes a subscription.
func (s Subscriptions) Delete(ctx context.Context, id carrierkit.ID) error {
	return s.api.Send(ctx, transport.Call{Op: "delete subscription", Method: http.MethodDelete, Path: subscriptionPath, IDs: []carrierkit.ID{id}})
}

// Ensure creates the subscription, or moves the topic's only one to the URL. It is
// safe to run again.
func (s Subscriptions) Ensure(ctx context.Context, in SubscriptionCreate) (*Subscription, carrierkit.Change, error) {
	pasted.Fields(&in.Topic, &in.URL)
	in.Topic = topics.Own(platform.Name, in.Topic)
	if err := valid.Subscription(s.api, in.Topic, in.URL, true); err != nil {
		return nil, carrierkit.Unchanged, s.api.Invalid("ensure subscription", "%w", err)
	}
	return ensure.Subscriptions[Subscription]{
		Key: func(have *Subscription) ensure.Subscription {
			return ensure.Subscription{ID: have.ID, Topic: have.Topic, URL: have.URL}
		},
		List:   s.List,
		Create: func(ctx context.Context) (*Subscription, error) { return s.Create(ctx, in) },
		SetURL: func(ctx context.Context, id carrierkit.ID) (*Subscription, error) {
			return s.Update(ctx, id, SubscriptionUpdate{Topic: &in.Topic, URL: &in.URL})
		},
	}.Run(ctx, s.api, in.Topic, in.URL)
}
