package verify

import (
	"bytes"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/inbound"
	"github.com/carrierkit/carrierkit/internal/topics"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

const (
	// maxSubjects bounds the orders and parts whose webhooks are remembered, and maxTopics the
	// topics of each.
	maxSubjects, maxTopics = 10_000, 30
	partPrefix             = "part/"
)

// delivered is what the webhooks about one order or part have shown.
type delivered struct {
	topics    map[string]bool
	namesRate bool // one of them has this run's rate
	unread    bool // the order may be the test order, and has not been read since
}

// serveWebhook passes the shop's webhooks to the app, and notes those that follow the test cart.
func (s *Session) serveWebhook(w http.ResponseWriter, r *http.Request) {
	body, err := inbound.ReadBody(r.Context(), w, r, maxBody)
	if err != nil {
		return // it is no test order's, and a failure could cost the subscription
	}
	event, err := webhook.Parse(webhook.Config{Platform: s.cfg.Platform, Secrets: []string{s.cfg.Secret}}, webhook.Call{Header: r.Header, Body: body})
	if err == nil && (event.Shop != s.cfg.Shop || !s.installSoFar().granted) {
		return
	}
	r.Body = io.NopCloser(bytes.NewReader(body))
	s.app.ServeHTTP(w, r) // which refuses what is not signed
	if err == nil {
		s.note(func() { s.noteWebhook(event) })
	}
}

func (s *Session) noteWebhook(e *webhook.Event) {
	order, err := e.OrderID()
	subject := string(order)
	if parts, _ := e.FulfillmentOrders(); err != nil && len(parts) > 0 {
		subject = partPrefix + string(parts[0])
	}
	if subject == "" || s.rates.firstQuoted.IsZero() {
		return
	}
	namesRate := bytes.Contains(e.Body, []byte(s.code)) || bytes.Contains(e.Body, []byte(s.name))
	d := s.webhooks[subject]
	if d == nil {
		if len(s.webhooks) >= maxSubjects && !namesRate {
			return
		}
		d = &delivered{topics: map[string]bool{}}
		s.webhooks[subject] = d
	}
	if len(d.topics) < maxTopics {
		d.topics[e.Topic] = true
	}
	d.namesRate = d.namesRate || namesRate
	hasOnlyID := s.cfg.Platform == carrierkit.Nuvemshop
	d.unread = d.unread || order != "" && (namesRate || hasOnlyID)
}

// takeUnread returns the orders that webhooks have pointed at since the last call.
func (s *Session) takeUnread() (orders []carrierkit.ID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for subject, d := range s.webhooks {
		if d.unread {
			d.unread = false
			orders = append(orders, carrierkit.ID(subject))
		}
	}
	return orders
}

// heard is what the webhooks about an order and its parts have shown.
type heard struct {
	topics             []string
	created, namesRate bool
}

func (s *Session) heardOf(order carrierkit.ID, parts ...ship.Key) (h heard) {
	subjects := []string{string(order)}
	for _, key := range parts {
		subjects = append(subjects, partPrefix+string(key.PartID))
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, subject := range subjects {
		if d := s.webhooks[subject]; d != nil {
			h.topics = slices.AppendSeq(h.topics, maps.Keys(d.topics))
			h.namesRate = h.namesRate || d.namesRate
		}
	}
	slices.Sort(h.topics)
	h.topics = slices.Compact(h.topics)
	h.created = slices.ContainsFunc(h.topics, func(topic string) bool { return topics.Common(s.cfg.Platform, topic) == webhook.TopicOrderCreated })
	return h
}

// judgeWebhooks is told whether the webhook of the new order has had its time to come.
func (s *Session) judgeWebhooks(h heard, overdue bool) Check {
	came := "none came"
	if len(h.topics) > 0 {
		came = "these came: " + strings.Join(h.topics, ", ")
	}
	remedy := "Check that no proxy changes the body or drops headers, and that the app may read orders. If webhooks are only slow, raise -webhook-wait. "
	if s.cfg.Platform == carrierkit.LaunchMyStore {
		remedy += "Upload the manifest again: only this webhook says whose rate an order chose."
	} else {
		remedy += "Without webhooks, App.Run finds orders once in each Config.SyncEvery."
	}
	refused := s.installSoFar().refusedTopic
	switch {
	case !h.created && overdue:
		return broken(remedy, "no signed webhook told of the new order within %v; %s", s.cfg.WebhookWait, came)
	case refused != nil:
		return broken("Add the topic's scope to Credentials.Scopes. Without it, App.Run finds such a change once in each Config.SyncEvery.",
			"the shop refused a topic: %s; %s", describe(refused), came)
	case !h.created:
		return notSeen("the run ended before the webhook of the new order was due; %s", came)
	}
	return held("%s", came)
}
