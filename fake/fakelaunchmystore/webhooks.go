package fakelaunchmystore

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

var (
	topics = []string{
		"orders/create", "orders/updated", "orders/paid", "orders/cancelled", "orders/fulfilled",
		"fulfillments/create", "fulfillments/update", "refunds/create", "app/installed", "app/uninstalled",
		"customers/data_request", "customers/redact", "shop/redact",
	}
	webhookPolicy = sim.Policy{
		Timeout: 5 * time.Second,
		Retries: []time.Duration{time.Minute, 5 * time.Minute, 15 * time.Minute},
		Final:   func(status int) bool { return status/100 == 4 && status != http.StatusTooManyRequests },
	}
	privacyPolicy = sim.Policy{Timeout: 10 * time.Second}
)

// Subscriptions returns this app's webhooks: first the manifest's, which have no
// ID, and then those made through the API.
func (s *Shop) Subscriptions() []fake.Subscription {
	s.store.mu.Lock()
	defer s.store.mu.Unlock()
	return s.allSubscriptions()
}

func (s *Shop) allSubscriptions() []fake.Subscription {
	if !s.grants.Installed() {
		return nil
	}
	return slices.Concat(s.manifest.Load().webhooks, s.subscriptions)
}

// RequestPrivacy sends customers/data_request, customers/redact or shop/redact to
// a URL from the app's record, and to the app's subscriptions to that topic. These
// deliveries are never retried.
func (s *Shop) RequestPrivacy(ctx context.Context, topic, url string) error {
	payload, ok := map[string]sim.Object{
		"customers/data_request": {"customer": sim.Object{"id": "customer-1"}, "data_request": sim.Object{"id": "request-1"}},
		"customers/redact":       {"customer": sim.Object{"id": "customer-1", "email": "buyer@example.com"}},
		"shop/redact":            {"shop_id": storeID, "shop_domain": s.store.slug},
	}[topic]
	if !ok {
		return fmt.Errorf("fakelaunchmystore: %q is not customers/data_request, customers/redact or shop/redact", topic)
	}
	if _, ok := sim.WebURL(url); !ok {
		return fmt.Errorf("fakelaunchmystore: %q is not an http or https URL", url)
	}
	s.store.mu.Lock()
	deliveries := append(s.publish(topic, payload, privacyPolicy), s.queue(topic, url, payload, Base64Signatures, privacyPolicy))
	s.store.mu.Unlock()
	return sim.Send(ctx, deliveries...)
}

// publish queues a payload for every app that subscribes to its topic.
func (st *store) publish(topic string, payload sim.Object) (deliveries []*sim.Delivery) {
	for _, app := range st.apps {
		deliveries = append(deliveries, app.publish(topic, payload, webhookPolicy)...)
	}
	return deliveries
}

func (s *Shop) publish(topic string, payload sim.Object, policy sim.Policy) (deliveries []*sim.Delivery) {
	for _, sub := range s.allSubscriptions() {
		signature := Base64Signatures
		if sub.ID == "" {
			signature = HexSignatures
		}
		if sub.Topic == topic {
			deliveries = append(deliveries, s.queue(topic, sub.URL, payload, signature, policy))
		}
	}
	return deliveries
}

func (s *Shop) queue(topic, url string, payload sim.Object, signature Signature, policy sim.Policy) *sim.Delivery {
	id, now := sim.UUID(), time.Now().UTC()
	if s.opts.Revision == OlderRevision {
		payload = sim.Object{"id": id, "topic": topic, "shop_domain": s.store.domain(), "created_at": stamp(now), "data": payload}
	}
	body := sim.Marshal(payload)
	return s.link.Outbox.Queue(sim.Message{ID: id, Topic: topic, URL: url, Body: body, Policy: policy, Header: func(attempt int) http.Header {
		header := s.signed(body, signature)
		header.Set("X-LMS-Topic", topic)
		header.Set("X-LMS-Shop-Domain", s.store.slug)
		header.Set("X-LMS-Webhook-Id", id)
		header.Set("X-LMS-Delivery-Attempt", strconv.Itoa(min(attempt, 3)))
		header.Set("X-LMS-Triggered-At", now.Format(timeLayout))
		header.Set("X-LMS-API-Version", "v1")
		return header
	}})
}

func (s *Shop) subscribe(c call) sim.Reply {
	c.body.Require("topic", "address")
	sub := fake.Subscription{Topic: c.body.String("topic"), URL: c.body.String("address")}
	_, isURL := sim.WebURL(sub.URL)
	c.body.Check(isURL, "address", "must be an http or https URL")
	c.body.Check(slices.Contains(topics, sub.Topic), "topic", "is not a known topic")
	c.body.Check(!c.body.Has("format") || c.body.String("format") == "json", "format", "must be json")
	fields := c.body.Strings("fields")
	if reply, bad := c.invalid(); bad {
		return reply
	}
	sub.ID = s.store.newID()
	s.subscriptions = append(s.subscriptions, sub)
	return c.one(http.StatusCreated, "webhook", sim.Object{
		"id": sub.ID, "topic": sub.Topic, "address": sub.URL, "format": "json", "fields": fields, "created_at": stamp(time.Now()),
	})
}

func (*Shop) listTopics(c call) sim.Reply {
	return c.success(http.StatusOK, sim.Object{"topics": topics})
}
