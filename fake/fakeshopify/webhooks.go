package fakeshopify

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

var webhookPolicy = sim.Policy{
	Timeout: 5 * time.Second,
	Retries: sim.Map([]time.Duration{1, 2, 4, 8, 16, 32, 64, 128}, func(share time.Duration) time.Duration {
		return time.Duration(int64(4*time.Hour) * int64(share) / 255)
	}),
}

// topicScopes gives the scope that each family of topics needs.
var topicScopes = map[string]string{
	"app": "", "shop": "", "orders": "read_orders", "refunds": "read_orders", "fulfillments": "read_fulfillments", "fulfillment_events": "read_fulfillments",
	"fulfillment_orders": "read_merchant_managed_fulfillment_orders",
	"profiles":           "read_shipping", "locations": "read_locations", "markets": "read_markets",
}

// topicOf turns ORDERS_CREATE into orders/create.
func topicOf(enum string) (topic, scope string) {
	for family, scope := range topicScopes {
		if action, ok := strings.CutPrefix(strings.ToLower(enum), family+"_"); ok {
			return family + "/" + action, scope
		}
	}
	return "", ""
}

type subscription struct {
	id                            int64
	topic, url, version           string
	name, format, filter          string
	includeFields, metafieldNames []string
	created, updated              time.Time
}

// Subscriptions returns this app's webhook subscriptions, with topics such as
// "orders/create". Shopify deletes one whose delivery fails every retry while
// nothing of its topic gets through.
func (s *Shop) Subscriptions() []fake.Subscription {
	defer s.store.lock()()
	var list []fake.Subscription
	for _, sub := range s.subscriptions {
		list = append(list, fake.Subscription{ID: idOf(sub.id), Topic: sub.topic, URL: sub.url})
	}
	return list
}

// RequestPrivacy makes the first attempt at a customers/data_request, a
// customers/redact or a shop/redact delivery. Their URLs are in the app's
// configuration, so no subscription is needed.
func (s *Shop) RequestPrivacy(ctx context.Context, topic, url string) error {
	if _, ok := sim.WebURL(url); !ok {
		return fmt.Errorf("fakeshopify: %q is not an http or https URL", url)
	}
	unlock := s.store.lock()
	orders := sim.Map(s.store.orders, func(o *order) any { return sim.NumberID(o.ID) })
	requestID := s.store.shipping.NextID()
	unlock()

	payload := sim.Object{"shop_id": shopID, "shop_domain": s.store.domain}
	customer := sim.Object{"id": shopID + 1, "email": "buyer@example.com", "phone": "+15035550100"}
	switch topic {
	case "customers/data_request":
		payload["customer"], payload["orders_requested"], payload["data_request"] = customer, orders, sim.Object{"id": requestID}
	case "customers/redact":
		payload["customer"], payload["orders_to_redact"] = customer, orders
	case "shop/redact":
	default:
		return fmt.Errorf("fakeshopify: %q is not customers/data_request, customers/redact or shop/redact", topic)
	}
	return sim.Send(ctx, s.queue(&subscription{topic: topic, url: url, version: s.version()}, sim.UUID(), payload))
}

// publish queues a payload for every subscription to its topic.
func (st *store) publish(topic string, payload sim.Object) (deliveries []*sim.Delivery) {
	eventID := sim.UUID()
	for _, app := range st.apps {
		deliveries = append(deliveries, app.notify(topic, eventID, payload)...)
	}
	return deliveries
}

func (s *Shop) notify(topic, eventID string, payload sim.Object) (deliveries []*sim.Delivery) {
	for _, sub := range s.subscriptions {
		if sub.topic == topic {
			deliveries = append(deliveries, s.queue(sub, eventID, payload))
		}
	}
	return deliveries
}

func (s *Shop) queue(sub *subscription, eventID string, payload sim.Object) *sim.Delivery {
	if len(sub.includeFields) > 0 {
		payload = maps.Clone(payload)
		maps.DeleteFunc(payload, func(key string, _ any) bool { return !slices.Contains(sub.includeFields, key) })
	}
	id, body := sim.UUID(), sim.Marshal(payload)
	header := s.signed(body)
	header.Set("X-Shopify-Topic", sub.topic)
	header.Set("X-Shopify-API-Version", sub.version)
	header.Set("X-Shopify-Webhook-Id", id)
	header.Set("X-Shopify-Event-Id", eventID)
	header.Set("X-Shopify-Triggered-At", time.Now().UTC().Format(time.RFC3339Nano))
	if sub.name != "" {
		header.Set("X-Shopify-Name", sub.name)
	}
	return s.outbox.Queue(sim.Message{
		ID: id, Topic: sub.topic, URL: sub.url, Body: body, Policy: webhookPolicy,
		Header: func(int) http.Header { return header },
		Abandon: func() {
			defer s.store.lock()()
			s.subscriptions = sim.Without(s.subscriptions, sub)
		},
	})
}

func (s *Shop) subscription(id int64) *subscription {
	return sim.First(s.subscriptions, func(sub *subscription) bool { return sub.id == id })
}

func (sub *subscription) enum() string {
	return strings.ToUpper(strings.ReplaceAll(sub.topic, "/", "_"))
}

func (sub *subscription) node() *object {
	if sub == nil {
		return nil
	}
	return graphql.Node("WebhookSubscription", sub.id, fields{
		"legacyResourceId": sub.id, "topic": sub.enum(), "uri": sub.url, "callbackUrl": sub.url,
		"endpoint": graphql.New("WebhookHttpEndpoint", fields{"callbackUrl": sub.url}),
		"name":     sub.name, "format": sub.format, "filter": sub.filter,
		"includeFields": sub.includeFields, "metafieldNamespaces": sub.metafieldNames,
		"apiVersion": versionNode(sub.version), "createdAt": sub.created, "updatedAt": sub.updated,
	})
}

func (r resolver) subscriptionRoot() fields {
	return fields{
		"webhookSubscription":  graphql.ByID("WebhookSubscription", r.node),
		"webhookSubscriptions": r.searchSubscriptions,

		"webhookSubscriptionCreate": graphql.Mutation("webhookSubscription", "", r.subscribe),
		"webhookSubscriptionUpdate": graphql.Mutation("webhookSubscription", "", func(in args) (any, error) {
			sub, err := r.subscriptionIn(in)
			if err == nil {
				err = r.changeSubscription(sub, in.Object("webhookSubscription"))
			}
			return sub.node(), err
		}),
		"webhookSubscriptionDelete": graphql.Mutation("deletedWebhookSubscriptionId", "", func(in args) (any, error) {
			sub, err := r.subscriptionIn(in)
			r.subscriptions = sim.Without(r.subscriptions, sub)
			return in.String("id"), err
		}),
	}
}

func (r resolver) searchSubscriptions(in args) any {
	topics, url := in.Strings("topics"), cmp.Or(in.String("uri"), in.String("callbackUrl"))
	return sim.Map(slices.DeleteFunc(slices.Clone(r.subscriptions), func(sub *subscription) bool {
		return len(topics) > 0 && !slices.Contains(topics, sub.enum()) || url != "" && url != sub.url ||
			in.Has("format") && in.String("format") != sub.format
	}), (*subscription).node)
}

func (r resolver) subscriptionIn(in args) (*subscription, error) {
	id, err := graphql.Number("WebhookSubscription", in.String("id"))
	sub := r.subscription(id)
	if err == nil && sub == nil {
		err = graphql.RefuseField("Webhook subscription does not exist", "id")
	}
	return sub, err
}

func (r resolver) subscribe(in args) (any, error) {
	topic, scope := topicOf(in.String("topic"))
	if !r.granted(scope) {
		return nil, graphql.RefuseField("You cannot create a webhook subscription with the specified topic", "topic")
	}
	sub := &subscription{id: r.shipping.NextID(), topic: topic, version: r.call.version, format: "JSON", created: time.Now()}
	if err := r.changeSubscription(sub, in.Object("webhookSubscription")); err != nil {
		return nil, err
	}
	r.subscriptions = append(r.subscriptions, sub)
	return sub.node(), nil
}

func (r resolver) changeSubscription(sub *subscription, in args) error {
	url := cmp.Or(in.String("uri"), in.String("callbackUrl"), sub.url)
	refuse := func(message string) error { return graphql.RefuseField(message, "webhookSubscription", "callbackUrl") }
	switch {
	case url == "":
		return refuse("Address can't be blank")
	case strings.HasPrefix(url, "http://"):
		return refuse("Address protocol http:// is not supported")
	case !sim.IsHTTPS(url):
		return refuse("Address is invalid")
	case slices.ContainsFunc(r.subscriptions, func(other *subscription) bool {
		return other != sub && other.topic == sub.topic && other.url == url
	}):
		return refuse("Address for this topic has already been taken")
	}
	sub.url, sub.updated = url, time.Now()
	graphql.Set(&sub.name, in, "name")
	graphql.Set(&sub.format, in, "format")
	graphql.Set(&sub.filter, in, "filter")
	if in.Given("includeFields") {
		sub.includeFields = in.Strings("includeFields")
	}
	if in.Given("metafieldNamespaces") {
		sub.metafieldNames = in.Strings("metafieldNamespaces")
	}
	return nil
}
