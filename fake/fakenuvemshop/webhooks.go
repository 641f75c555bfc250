package fakenuvemshop

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

// resources has the scope that each family of events needs, and its events.
var resources = map[string]struct{ scope, events string }{
	"app":               {"", "uninstalled suspended resumed"},
	"order":             {"read_orders", "created updated paid packed unpacked fulfilled cancelled edited pending voided custom_fields_updated"},
	"fulfillment_order": {"read_orders", "status_updated label_status_updated tracking_event_created tracking_event_updated tracking_event_deleted"},
	"fulfillment":       {"read_orders", "updated"},
	"location":          {"read_shipping", "created updated deleted"},
	"product":           {"read_products", "created updated deleted"},
	"category":          {"read_products", "created updated deleted"},
	"customer":          {"read_customers", "created updated deleted"},
	"domain":            {"", "updated"},
	"subscription":      {"", "updated"},
}

var forbiddenHost = regexp.MustCompile(`(?i)(^|\.)(localhost|tiendanube\.com|nuvemshop\.com(\.br)?)$`)

var webhookPolicy = sim.Policy{Timeout: 3 * time.Second, Retries: retrySchedule()}

// retrySchedule is at once, then at 5, 10 and 15 minutes, then with ever longer
// waits, the last of which lasts until 48 hours are up.
func retrySchedule() []time.Duration {
	waits := []time.Duration{0, 5 * time.Minute, 5 * time.Minute, 5 * time.Minute}
	left := 48*time.Hour - 15*time.Minute
	for len(waits) < 16 {
		wait := waits[len(waits)-1] * 14 / 10
		waits, left = append(waits, wait), left-wait
	}
	return append(waits, left)
}

type subscription struct {
	fake.Subscription
	created, updated time.Time
}

// Subscriptions returns this app's webhook subscriptions.
func (s *Shop) Subscriptions() []fake.Subscription {
	return sim.Subscriptions(&s.store.mu, &s.subscriptions, func(sub *subscription) fake.Subscription { return sub.Subscription })
}

// RequestPrivacy makes the first attempt at a store/redact, customers/redact or
// customers/data_request delivery. Their URLs are set in the partner portal, so no
// subscription is needed, and their bodies do not name the topic.
func (s *Shop) RequestPrivacy(ctx context.Context, topic, url string) error {
	s.store.mu.Lock()
	orders := sim.Map(s.store.orders, func(o *order) any { return sim.NumberID(o.ID) })
	s.store.mu.Unlock()
	payload := sim.Object{"store_id": sim.NumberID(s.store.id)}
	customer := sim.Object{"id": 7001, "email": "buyer@example.com", "phone": "+5519555501000", "identification": "00000000000"}
	switch topic {
	case "store/redact":
	case "customers/redact":
		payload["customer"], payload["orders_to_redact"] = customer, orders
	case "customers/data_request":
		maps.Copy(payload, sim.Object{
			"customer": customer, "orders_requested": orders, "checkouts_requested": []int{},
			"drafts_orders_requested": []int{}, "data_request": sim.Object{"id": 8001},
		})
	default:
		return fmt.Errorf("fakenuvemshop: %q is not store/redact, customers/redact or customers/data_request", topic)
	}
	if _, ok := sim.WebURL(url); !ok {
		return fmt.Errorf("fakenuvemshop: %q is not an http or https URL", url)
	}
	return sim.Send(ctx, s.queue(topic, url, payload))
}

// publish queues an event for every app that is not suspended.
func (st *store) publish(topic string, members sim.Object) (deliveries []*sim.Delivery) {
	for _, app := range st.apps {
		if !app.suspended.Load() {
			deliveries = append(deliveries, app.publish(topic, members)...)
		}
	}
	return deliveries
}

func (s *Shop) publish(topic string, members sim.Object) (deliveries []*sim.Delivery) {
	payload := sim.Object{"store_id": sim.NumberID(s.store.id), "event": topic}
	maps.Copy(payload, members)
	for _, sub := range s.subscriptions {
		if sub.Topic == topic {
			deliveries = append(deliveries, s.queue(topic, sub.URL, payload))
		}
	}
	return deliveries
}

func (s *Shop) queue(topic, url string, payload sim.Object) *sim.Delivery {
	body := sim.Marshal(payload)
	header := http.Header{"X-Linkedstore-Hmac-Sha256": {sim.HexMAC(s.opts.Secret, body)}}
	return s.link.Outbox.Queue(sim.Message{Topic: topic, URL: url, Body: body, Policy: webhookPolicy, Header: func(int) http.Header { return header }})
}

func (sub *subscription) wire() sim.Object {
	return sim.Object{
		"id": sim.NumberID(sub.ID), "event": sub.Topic, "url": sub.URL,
		"created_at": compactTime(sub.created), "updated_at": compactTime(sub.updated),
	}
}

// change applies a body to a subscription. Its errors are fields with no envelope.
func (s *Shop) change(c call, sub *subscription) (refusal sim.Reply, refused bool) {
	next := *sub
	if c.body.Has("event") {
		next.Topic = c.body.String("event")
	}
	if c.body.Has("url") {
		next.URL = c.body.String("url")
	}
	name, action, _ := strings.Cut(next.Topic, "/")
	c.body.Check(slices.Contains(strings.Fields(resources[name].events), action), "event", "is not a known event")
	u, ok := sim.WebURL(next.URL)
	ok = ok && sim.IsAppURL(next.URL) && (u.Scheme == "http" || !forbiddenHost.MatchString(u.Hostname()))
	c.body.Check(ok, "url", "must be an HTTPS URL on a public host of your own")
	if problems := c.problems(); len(problems) > 0 {
		return sim.JSON(http.StatusUnprocessableEntity, problems), true
	}
	if scope := resources[name].scope; !sim.HasScope(s.opts.Scopes, scope) {
		return failure(http.StatusForbidden, "Missing required scope: "+scope), true
	}
	next.updated = time.Now()
	*sub = next
	return sim.Reply{}, false
}

func (s *Shop) subscribe(c call) sim.Reply {
	sub := &subscription{created: time.Now()}
	if reply, refused := s.change(c, sub); refused {
		return reply
	}
	sub.ID = s.store.newID()
	s.subscriptions = append(s.subscriptions, sub)
	return sim.JSON(http.StatusCreated, sub.wire())
}

func (s *Shop) listSubscriptions(c call) sim.Reply {
	matches, topic, url := c.filter(sim.Search{}), c.URL.Query().Get("event"), c.URL.Query().Get("url")
	if reply, bad := c.invalid(); bad {
		return reply
	}
	return paged(c, sim.Keep(s.subscriptions, func(sub *subscription) bool {
		return matches(sub.ID, sub.created, sub.updated) && (topic == "" || topic == sub.Topic) && (url == "" || url == sub.URL)
	}), (*subscription).wire)
}

func onSubscription(handle func(*Shop, call, *subscription) sim.Reply) func(*Shop, call) sim.Reply {
	return func(s *Shop, c call) sim.Reply {
		if sub := sim.First(s.subscriptions, func(sub *subscription) bool { return sub.ID == c.ids[0] }); sub != nil {
			return handle(s, c, sub)
		}
		return notFound()
	}
}

func (*Shop) getSubscription(_ call, sub *subscription) sim.Reply {
	return sim.JSON(http.StatusOK, sub.wire())
}

func (s *Shop) updateSubscription(c call, sub *subscription) sim.Reply {
	if reply, refused := s.change(c, sub); refused {
		return reply
	}
	return sim.JSON(http.StatusOK, sub.wire())
}

func (s *Shop) unsubscribe(_ call, sub *subscription) sim.Reply {
	s.subscriptions = sim.Without(s.subscriptions, sub)
	return deleted()
}
