package fakeshopify

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

var webhookPolicy = sim.Policy{
	Timeout: 5 * time.Second,
	Retries: sim.Map([]time.Duration{1, 2, 4, 8, 16, 32, 64, 128}, func(share time.Duration) time.Duration {
		return time.Duration(int64(4*time.Hour) * int64(share) / 255)
	}),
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

// publishOrder is publish for a whole order, which is written only if it is wanted.
func (st *store) publishOrder(topic string, o *order) []*sim.Delivery {
	for _, app := range st.apps {
		if slices.ContainsFunc(app.subscriptions, func(sub *subscription) bool { return sub.topic == topic }) {
			payload := o.wire()
			for _, key := range []string{"shipping_address", "billing_address"} {
				if address, ok := payload[key].(sim.Object); ok && st.opts.NoAddressName {
					delete(address, "name")
				}
			}
			return st.publish(topic, payload)
		}
	}
	return nil
}

func (s *Shop) notify(topic, eventID string, payload sim.Object) (deliveries []*sim.Delivery) {
	for _, sub := range s.subscriptions {
		if sub.topic == topic && !s.withheld.bars(topic) {
			deliveries = append(deliveries, s.queue(sub, eventID, s.withheld.redact(payload).(sim.Object)))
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
	contentType := "application/json"
	if sub.format == "XML" {
		body, contentType = asXML(sub.topic, body), "application/xml"
	}
	header := s.signed(body)
	header.Set("Content-Type", contentType)
	header.Set("X-Shopify-Topic", sub.topic)
	header.Set("X-Shopify-API-Version", sub.version)
	header.Set("X-Shopify-Webhook-Id", id)
	header.Set("X-Shopify-Event-Id", eventID)
	header.Set("X-Shopify-Triggered-At", time.Now().UTC().Format(time.RFC3339Nano))
	if sub.name != "" {
		header.Set("X-Shopify-Name", sub.name)
	}
	return s.link.Outbox.Queue(sim.Message{
		ID: id, Topic: sub.topic, URL: sub.url, Body: body, Policy: webhookPolicy,
		Header: func(int) http.Header { return header },
		Abandon: func() {
			defer s.store.lock()()
			s.subscriptions = sim.Without(s.subscriptions, sub)
		},
	})
}
