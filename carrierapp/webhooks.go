package carrierapp

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/internal/topics"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

const (
	// webhookPatience leaves time to note the order before Nuvemshop's three seconds end.
	webhookPatience = 2 * time.Second
	// webhookTimeout bounds a webhook's own work, so that a shutdown can wait for it.
	webhookTimeout = 20 * time.Second
)

// webhookHandler keeps deliveries' ids only briefly and in memory, since handling one
// twice is harmless. topic is for deliveries that name none.
func (a *App) webhookHandler(platform *adapter.Adapter, topic string) (http.Handler, error) {
	router := webhook.Router{
		webhook.TopicAppUninstalled:      a.shops.onUninstall,
		webhook.TopicShopRedact:          a.shops.onPrivacy,
		webhook.TopicCustomerRedact:      a.shops.onPrivacy,
		webhook.TopicCustomerDataRequest: a.shops.onPrivacy,
		webhook.TopicAppResumed:          a.shops.onResumed,
	}
	for _, topic := range platform.Topics.Order {
		router[topic] = a.onOrder
	}
	handler, err := webhook.NewHandler(webhook.Config{
		Platform: platform.Platform, Secrets: platform.Secrets, Topic: topic,
		Timeout: webhookTimeout, Retention: time.Minute, Logger: a.cfg.Logger, Report: a.cfg.ReportWebhook,
	}, func(ctx context.Context, e *webhook.Event) error {
		if e.Shop == "" {
			return nil // LaunchMyStore's test delivery
		}
		err := router.Handle(ctx, e)
		if (errors.Is(err, carrierkit.ErrInvalid) || errors.Is(err, webhook.ErrOtherTopic)) && !errors.Is(err, errHook) {
			// A subscription that keeps failing is deleted, and no repeat would mend this.
			a.reporter.log(Shop{e.Platform, e.Shop}).WarnContext(ctx, "carrierapp: a webhook could not be read", "topic", e.Topic, "error", err)
			return nil
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return a.reporter.observed(TaskWebhook, platform.Platform, handler), nil
}

// onOrder returns nil once the order is settled, or noted as due.
func (a *App) onOrder(ctx context.Context, e *webhook.Event) error {
	if a.cfg.Book == nil {
		return nil
	}
	id, err := subjectOf(e)
	if err != nil {
		return err
	}
	s, err := a.shops.open(ctx, Shop{e.Platform, e.Shop})
	if errors.Is(err, errNotInstalled) {
		return nil
	} else if err != nil {
		return err
	}
	a.watchdog.check(ctx, s)
	if order := s.orderIn(e); order != nil && string(order.ID) == id {
		if s.adapter.Traits.RouteOnlyInWebhook {
			if err := a.remember(ctx, s, order); err != nil {
				return err
			}
		}
		if a.needsNoLook(ctx, s, order) || a.isBygone(ctx, s, order) {
			return nil
		}
	}
	if e.Topic == s.adapter.Topics.PartCreated && !a.caresForPart(ctx, s, id) {
		return nil
	}
	if !s.grant.Present {
		return a.markDue(ctx, s, id)
	}
	return a.attempt(context.WithoutCancel(ctx), s, id, true, webhookPatience).unsaved
}

// isBygone reports whether an order that the API may hide is owed nothing, as when it is
// returned after months.
func (a *App) isBygone(ctx context.Context, s *shopSession, order *ship.Order) bool {
	window, ok := s.adapter.App.(adapter.APIWindow)
	if !ok || !window.PastAPIWindow(order) {
		return false
	}
	rec, err := load[orderRecord](ctx, a.cfg.State, s.key("order", string(order.ID)))
	return err == nil && !rec.live() && !rec.Disputed
}

// caresForPart reports whether a new part may be of an order that is booked, or that
// waits for its parts. Any other order's own webhook is enough.
func (a *App) caresForPart(ctx context.Context, s *shopSession, id string) bool {
	if !strings.HasPrefix(id, partPrefix) {
		due, dueErr := a.loadDue(ctx, s, id)
		rec, err := load[orderRecord](ctx, a.cfg.State, s.key("order", id))
		return dueErr != nil || err != nil || !due.Next.IsZero() || rec.live()
	}
	for due, err := range a.dueOrders(ctx, s) {
		if err != nil || !due.Watched && !due.Failing.IsZero() {
			return true
		}
	}
	return false
}

// subjectOf returns the id of the order that a webhook is about, or of one of its parts.
func subjectOf(e *webhook.Event) (string, error) {
	if parts, err := e.FulfillmentOrders(); err == nil && len(parts) > 0 {
		return partPrefix + string(parts[0]), nil
	}
	id, err := e.OrderID()
	return string(id), err
}

// orderIn returns the order that a webhook carries, or nil.
func (s *shopSession) orderIn(e *webhook.Event) *ship.Order {
	switch topics.Common(e.Platform, e.Topic) {
	case webhook.TopicOrderCreated, webhook.TopicOrderPaid, webhook.TopicOrderUpdated, webhook.TopicOrderCancelled:
		if decoder, ok := s.adapter.App.(adapter.OrderDecoder); ok {
			order, _ := decoder.DecodeOrder(e.Body) // the API is asked instead
			return order
		}
	}
	return nil
}

// remember saves what only a webhook says of an order. The first answer stands, since
// webhooks come in any order.
func (a *App) remember(ctx context.Context, s *shopSession, order *ship.Order) error {
	route := s.api.Route(order)
	if autoPush := a.cfg.LaunchMyStore.AutoPush; autoPush != nil && route.Outcome == ship.Merchant {
		on, err := autoPush(ctx, s.Shop)
		if err != nil {
			return hookError("AutoPush", err)
		}
		if on {
			route = ship.Route{Outcome: ship.AutoPush}
		}
	}
	return update(ctx, a.cfg.State, s.key("order", string(order.ID)), func(rec *orderRecord) error {
		if rec.Outcome == "" && route.Outcome != ship.CannotTell {
			rec.Outcome, rec.Code = route.Outcome, route.Code
		}
		rec.OnDelivery = rec.OnDelivery || order.Payment == ship.OnDelivery
		return nil
	})
}
