package fakeshopify

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/shipping"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

// topicScopes gives, for each family of topics, the scopes of which it needs one.
var topicScopes = map[string][]string{
	"app": {""}, "shop": {""}, "orders": {"read_orders"}, "refunds": {"read_orders"},
	"fulfillments": {"read_fulfillments"}, "fulfillment_events": {"read_fulfillments"},
	"fulfillment_orders": {"read_merchant_managed_fulfillment_orders", "read_assigned_fulfillment_orders", "read_third_party_fulfillment_orders"},
	"profiles":           {"read_shipping"}, "locations": {"read_locations"}, "markets": {"read_markets"},
}

// topicOf turns ORDERS_CREATE into orders/create.
func topicOf(enum string) (topic string, scopes []string) {
	for family, scopes := range topicScopes {
		if action, ok := strings.CutPrefix(strings.ToLower(enum), family+"_"); ok {
			return family + "/" + action, scopes
		}
	}
	return "", nil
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
	topic, scopes := topicOf(in.String("topic"))
	if r.withheld.bars(topic) {
		return nil, graphql.Refuse(unapprovedSubscription)
	}
	if !slices.ContainsFunc(scopes, r.granted) {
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
	url, format := sub.url, cmp.Or(in.String("format"), sub.format)
	if in.Has("uri") || in.Has("callbackUrl") {
		url = strings.TrimSpace(cmp.Or(in.String("uri"), in.String("callbackUrl")))
	}
	refusal := r.store.addressRefusal(url)
	if slices.ContainsFunc(r.subscriptions, func(other *subscription) bool {
		return other != sub && other.topic == sub.topic && other.url == url && other.format == format
	}) {
		refusal = "Address for this topic has already been taken"
	}
	if refusal != "" {
		return graphql.RefuseField(refusal, "webhookSubscription", "callbackUrl")
	}
	sub.url, sub.format, sub.updated = url, format, time.Now()
	graphql.Set(&sub.name, in, "name")
	graphql.Set(&sub.filter, in, "filter")
	if in.Given("includeFields") {
		sub.includeFields = in.Strings("includeFields")
	}
	if in.Given("metafieldNamespaces") {
		sub.metafieldNames = in.Strings("metafieldNamespaces")
	}
	return nil
}

// addressRefusal says why webhooks cannot go to a URL, or nothing if they can.
func (st *store) addressRefusal(address string) string {
	u, ok := sim.WebURL(address)
	switch scheme, _, hasScheme := strings.Cut(address, "://"); {
	case address == "":
		return "Address can't be blank"
	case st.opts.AllowLoopback && sim.IsAppURL(address) && !shipping.IsShopifys(u.Hostname()):
		return ""
	case hasScheme && !strings.EqualFold(scheme, "https"):
		return "Address protocol " + scheme + ":// is not supported"
	case !ok:
		return "Address is invalid"
	case strings.EqualFold(u.Hostname(), "localhost"), shipping.IsShopifys(u.Hostname()):
		return "Address cannot be a Shopify or an internal domain"
	}
	return ""
}
