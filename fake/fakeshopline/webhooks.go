package fakeshopline

import (
	"context"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

const installTopic = "apps/installed_uninstalled"

var (
	topics = []string{
		"orders/create", "orders/paid", "orders/updated", "orders/cancelled", "orders/edited", "refunds/create",
		"fulfillments/create", "fulfillments/update", "fulfillment_order/create", installTopic,
		"fulfillment_order/update", "fulfillment_order/on_hold", "fulfillment_order/released", "fulfillment_order/location_changed",
	}
	versionName = regexp.MustCompile(`^v20\d\d(03|06|09|12)01$`)

	webhookPolicy = sim.Policy{
		Timeout: 5 * time.Second,
		Accept:  func(status int) bool { return status == http.StatusOK },
		Retries: append([]time.Duration{
			0, 5 * time.Second, 10 * time.Second, 30 * time.Second, 45 * time.Second,
			time.Minute, 2 * time.Minute, 5 * time.Minute, 12 * time.Minute, 38 * time.Minute, time.Hour, 2 * time.Hour,
		}, slices.Repeat([]time.Duration{4 * time.Hour}, 7)...),
	}
)

type subscription struct {
	fake.Subscription
	version          string
	created, updated time.Time
}

// Subscriptions returns this app's webhook subscriptions. SHOPLINE deletes one
// whose delivery fails every retry while nothing of its topic gets through.
func (s *Shop) Subscriptions() []fake.Subscription {
	return sim.Subscriptions(&s.store.mu, &s.subscriptions, func(sub *subscription) fake.Subscription { return sub.Subscription })
}

// RequestPrivacy makes the first attempt at a customers/redact or a
// merchants/redact delivery. Their URLs are set in the Partner Portal, so no
// subscription is needed.
func (s *Shop) RequestPrivacy(ctx context.Context, topic, url string) error {
	payload := sim.Object{"update_time": time.Now().Format(timeLayout)}
	switch topic {
	case "customers/redact":
		payload["shop_id"], payload["shop_domain"] = storeID, s.store.domain
		payload["customer"] = sim.Object{"id": "4500000001", "email": "buyer@example.com", "phone": "+15035550100"}
		s.store.mu.Lock()
		payload["orders_to_redact"] = sim.Map(s.store.orders, func(o *order) string { return string(o.ID) })
		s.store.mu.Unlock()
	case "merchants/redact":
		payload["store_id"], payload["store_domain"] = storeID, s.store.domain
	default:
		return fmt.Errorf("fakeshopline: %q is neither customers/redact nor merchants/redact", topic)
	}
	if _, ok := sim.WebURL(url); !ok {
		return fmt.Errorf("fakeshopline: %q is not an http or https URL", url)
	}
	return sim.Send(ctx, s.queue(&subscription{Subscription: fake.Subscription{Topic: topic, URL: url}, version: "v20260901"}, payload, 0))
}

// publish queues a payload for every app that subscribes to its topic.
func (st *store) publish(topic string, payload sim.Object) []*sim.Delivery {
	return st.publishLazily(topic, 0, func() sim.Object { return payload })
}

// publishLazily builds no payload that nobody wants.
func (st *store) publishLazily(topic string, delay time.Duration, payload func() sim.Object) (deliveries []*sim.Delivery) {
	for _, app := range st.apps {
		if sub := app.subscription(topic); sub != nil {
			deliveries = append(deliveries, app.queue(sub, payload(), delay))
		}
	}
	return deliveries
}

func (s *Shop) queue(sub *subscription, payload sim.Object, delay time.Duration) *sim.Delivery {
	id, body := sim.RandomHex(12), sim.Marshal(payload)
	header := s.signed(body)
	header.Set("X-Shopline-Topic", sub.Topic)
	header.Set("X-Shopline-Merchant-Id", merchantID)
	header.Set("X-Shopline-API-Version", sub.version)
	header.Set("X-Shopline-Webhook-Id", id)
	return s.link.Outbox.Queue(sim.Message{
		ID: id, Topic: sub.Topic, URL: sub.URL, Body: body, Policy: webhookPolicy, Delay: delay,
		Header: func(int) http.Header { return header },
		Abandon: func() {
			s.store.mu.Lock()
			defer s.store.mu.Unlock()
			s.subscriptions = sim.Without(s.subscriptions, sub)
		},
	})
}

func (s *Shop) subscription(topic string) *subscription {
	return sim.First(s.subscriptions, func(sub *subscription) bool { return sub.Topic == topic })
}

func (sub *subscription) wire() sim.Object {
	return sim.Object{
		"id": sim.NumberID(sub.ID), "topic": sub.Topic, "address": sub.URL, "api_version": sub.version,
		"created_at": sub.created.Format(timeLayout), "updated_at": sub.updated.Format(timeLayout),
	}
}

func readAddress(f sim.Fields) string {
	f.Require("address")
	address := f.String("address")
	_, ok := sim.WebURL(address)
	f.Check(ok && len(address) <= 255, "address", "must be an http or https URL of at most 255 characters")
	return address
}

// subscribe replaces the address of a topic that the app already has.
func (s *Shop) subscribe(c call) sim.Reply {
	f := c.wrapped("webhook")
	f.Require("topic", "api_version")
	topic, version, address := f.String("topic"), f.String("api_version"), readAddress(f)
	f.Check(slices.Contains(topics, topic), "topic", "is not a known topic")
	f.Check(versionName.MatchString(version) && version >= "v20240601", "api_version", "must be v20240601 or later")
	if reply, bad := c.invalid(); bad {
		return reply
	}
	if slices.Contains(s.opts.RefusedTopics, topic) {
		return failure(http.StatusForbidden, "The app lacks the scope for "+topic)
	}
	sub := s.subscription(topic)
	if sub == nil {
		sub = &subscription{Subscription: fake.Subscription{ID: s.store.newID("9", 7), Topic: topic}, created: time.Now()}
		s.subscriptions = append(s.subscriptions, sub)
	}
	sub.URL, sub.version, sub.updated = address, version, time.Now()
	return success("webhook", sub.wire())
}

func (s *Shop) listSubscriptions(call) sim.Reply {
	return success("webhooks", sim.NullIf(len(s.subscriptions) == 0, sim.Map(s.subscriptions, (*subscription).wire)))
}

func (s *Shop) countSubscriptions(call) sim.Reply { return success("count", len(s.subscriptions)) }

func onSubscription(handle func(*Shop, call, *subscription) sim.Reply) func(*Shop, call) sim.Reply {
	return func(s *Shop, c call) sim.Reply {
		sub := sim.First(s.subscriptions, func(sub *subscription) bool { return sub.ID == c.ids[0] })
		if sub == nil {
			return notFound("Webhook")
		}
		return handle(s, c, sub)
	}
}

func (*Shop) getSubscription(_ call, sub *subscription) sim.Reply {
	return success("webhook", sub.wire())
}

func (*Shop) updateSubscription(c call, sub *subscription) sim.Reply {
	address := readAddress(c.wrapped("webhook"))
	if reply, bad := c.invalid(); bad {
		return reply
	}
	sub.URL, sub.updated = address, time.Now()
	return success("webhook", sub.wire())
}

func (s *Shop) unsubscribe(_ call, sub *subscription) sim.Reply {
	s.subscriptions = sim.Without(s.subscriptions, sub)
	return deleted()
}
