package carrierservice

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/internal/valid"
)

// Subscription is a webhook that Shopify sends to the app.
type Subscription struct {
	ID carrierkit.ID
	// Topic is spelled as in a delivery, such as "orders/create". One that has
	// nothing to do with shipping may keep its GraphQL name.
	Topic string
	URL   string
	Raw   []byte // the JSON that Shopify sent
	// XML says that it is delivered as XML, which package webhook does not read. This
	// client only makes JSON ones.
	XML bool
}

// SubscriptionCreate describes a subscription.
type SubscriptionCreate struct {
	Topic string // "orders/create", or its GraphQL name ORDERS_CREATE
	URL   string // must be https
}

// SubscriptionUpdate changes the fields that are not nil.
type SubscriptionUpdate struct{ URL *string }

// Subscriptions manages the app's webhooks in a shop. It does not see those in
// shopify.app.toml, which is the only place for the privacy topics.
type Subscriptions struct{ api *shopify.Client }

const (
	subscriptionType   = "WebhookSubscription"
	subscriptionFields = `{ id topic uri format }`

	createSubscriptionQuery = `mutation CreateSubscription($topic: WebhookSubscriptionTopic!, $input: WebhookSubscriptionInput!) { webhookSubscriptionCreate(topic: $topic, webhookSubscription: $input) { webhookSubscription ` + subscriptionFields + ` ` + userErrors + ` } }`
	getSubscriptionQuery    = `query GetSubscription($id: ID!) { webhookSubscription(id: $id) ` + subscriptionFields + ` }`
	listSubscriptionsQuery  = `query ListSubscriptions($after: String) { webhookSubscriptions(first: 250, after: $after) { nodes ` + subscriptionFields + ` ` + pageInfo + ` } }`
	updateSubscriptionQuery = `mutation UpdateSubscription($id: ID!, $input: WebhookSubscriptionInput!) { webhookSubscriptionUpdate(id: $id, webhookSubscription: $input) { webhookSubscription ` + subscriptionFields + ` ` + userErrors + ` } }`
	deleteSubscriptionQuery = `mutation DeleteSubscription($id: ID!) { webhookSubscriptionDelete(id: $id) { deletedWebhookSubscriptionId ` + userErrors + ` } }`
)

type wireSubscription struct {
	ID     carrierkit.ID `json:"id"`
	Topic  string        `json:"topic"`
	URL    string        `json:"uri"`
	Format string        `json:"format"`
}

type subscriptionInput struct {
	URL    *string `json:"uri,omitzero"`
	Format string  `json:"format,omitzero"`
}

func decodeSubscription(raw []byte) (Subscription, error) {
	var w wireSubscription
	err := shopify.Node(raw, &w, &w.ID)
	return Subscription{ID: w.ID, Topic: topicName(w.Topic), URL: w.URL, XML: w.Format == "XML", Raw: raw}, err
}

func topicEnum(topic string) string { return strings.ToUpper(strings.ReplaceAll(topic, "/", "_")) }

// topicResources says where the slash goes, which a GraphQL name does not. A
// name comes before any that is its prefix.
var topicResources = []string{
	"app_purchases_one_time", "app_subscriptions", "app", "fulfillment_events", "fulfillment_holds", "fulfillment_orders",
	"fulfillments", "locations", "markets", "orders", "products", "profiles", "refunds", "returns", "shop",
}

func topicName(enum string) string {
	for _, resource := range topicResources {
		if event, ok := strings.CutPrefix(strings.ToLower(enum), resource+"_"); ok {
			return resource + "/" + event
		}
	}
	return enum
}

// clean trims the fields, and refuses what Shopify would.
func (in *SubscriptionCreate) clean(api *shopify.Client) error {
	in.Topic, in.URL = pasted.Trim(in.Topic), pasted.Trim(in.URL)
	switch topicEnum(in.Topic) {
	case "CUSTOMERS_DATA_REQUEST", "CUSTOMERS_REDACT", "SHOP_REDACT":
		return errors.New("a privacy topic has no subscription; list it under compliance_topics in shopify.app.toml")
	}
	return valid.Subscription(api.Client, in.Topic, in.URL, true)
}

// Create subscribes to a topic. Prefer [Subscriptions.Ensure].
func (s Subscriptions) Create(ctx context.Context, in SubscriptionCreate) (*Subscription, error) {
	op := shopify.Operation{Op: "create subscription", Query: createSubscriptionQuery}
	op.Invalid = in.clean(s.api)
	op.Variables = shopify.Variables{"topic": topicEnum(in.Topic), "input": subscriptionInput{&in.URL, "JSON"}}
	return shopify.One(ctx, s.api, op, decodeSubscription, "webhookSubscriptionCreate", "webhookSubscription")
}

// Get returns one subscription.
func (s Subscriptions) Get(ctx context.Context, id carrierkit.ID) (*Subscription, error) {
	op := shopify.ByID("get subscription", getSubscriptionQuery, subscriptionType, id)
	return shopify.One(ctx, s.api, op, decodeSubscription, "webhookSubscription")
}

// List returns the app's subscriptions.
func (s Subscriptions) List(ctx context.Context) ([]Subscription, error) {
	return shopify.List(ctx, s.api, "list subscriptions", listSubscriptionsQuery, nil, decodeSubscription, "webhookSubscriptions")
}

// Update changes a subscription.
func (s Subscriptions) Update(ctx context.Context, id carrierkit.ID, in SubscriptionUpdate) (*Subscription, error) {
	gid, err := shopify.GID(subscriptionType, id)
	if err == nil && in.URL != nil {
		in.URL = new(pasted.Trim(*in.URL))
		err = valid.Endpoint(s.api.Client, "URL", *in.URL, true)
	}
	op := shopify.Operation{Op: "update subscription", Query: updateSubscriptionQuery, Idempotent: true, Invalid: err}
	op.Variables = shopify.Variables{"id": gid, "input": subscriptionInput{URL: in.URL}}
	return shopify.One(ctx, s.api, op, decodeSubscription, "webhookSubscriptionUpdate", "webhookSubscription")
}

// Delete removes a subscription.
func (s Subscriptions) Delete(ctx context.Context, id carrierkit.ID) error {
	op := shopify.ByID("delete subscription", deleteSubscriptionQuery, subscriptionType, id)
	return s.api.Delete(ctx, op, "webhookSubscriptionDelete", "deletedWebhookSubscriptionId")
}

// Ensure creates the subscription, or moves the topic's only one to the URL. It is
// safe to run again. It leaves XML subscriptions alone, and does not count them.
func (s Subscriptions) Ensure(ctx context.Context, in SubscriptionCreate) (*Subscription, carrierkit.Change, error) {
	if err := in.clean(s.api); err != nil {
		return nil, carrierkit.Unchanged, s.api.Invalid("ensure subscription", "%w", err)
	}
	return ensure.Subscriptions[Subscription]{
		Key: func(have *Subscription) ensure.Subscription {
			return ensure.Subscription{ID: have.ID, Topic: topicEnum(have.Topic), URL: have.URL}
		},
		List: func(ctx context.Context) ([]Subscription, error) {
			all, err := s.List(ctx)
			return slices.DeleteFunc(all, func(have Subscription) bool { return have.XML }), err
		},
		Create: func(ctx context.Context) (*Subscription, error) { return s.Create(ctx, in) },
		SetURL: func(ctx context.Context, id carrierkit.ID) (*Subscription, error) {
			return s.Update(ctx, id, SubscriptionUpdate{URL: &in.URL})
		},
	}.Run(ctx, s.api.Client, topicEnum(in.Topic), in.URL)
}
