package carrierapp

import (
	"context"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/internal/booking"
	"github.com/carrierkit/carrierkit/internal/topics"
	"github.com/carrierkit/carrierkit/internal/workqueue"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

// subjectOf returns the queue's key for the order that a webhook is about, or for one of its parts.
func subjectOf(e *webhook.Event) (string, error) {
	if parts, err := e.FulfillmentOrders(); err == nil && len(parts) > 0 {
		return partPrefix + string(parts[0]), nil
	}
	id, err := e.OrderID()
	return string(id), err
}

// onWebhook returns nil once the order is reconciled, or is due. From answerBy on it leaves the
// work to the background.
func (r *reconciler) onWebhook(ctx context.Context, e *webhook.Event, key string, answerBy time.Time) error {
	read, err := r.webhookNeedsReading(ctx, e, key)
	switch {
	case err != nil || !read:
		return err
	case !r.shop.grant.Present:
		return r.queue.Enqueue(ctx, r.item(key))
	}
	return r.queue.Try(context.WithoutCancel(ctx), r.item(key), workqueue.Changed, r.work, time.Until(answerBy)).Unsaved
}

func (r *reconciler) webhookNeedsReading(ctx context.Context, e *webhook.Event, key string) (bool, error) {
	if e.Topic == r.shop.adapter.Topics.PartCreated {
		return r.caresForNewPart(ctx, key), nil
	}
	order := r.orderIn(e)
	if order == nil || string(order.ID) != key {
		return true, nil
	}
	if r.shop.adapter.Traits.RouteOnlyInWebhook {
		if err := r.remember(ctx, order); err != nil {
			return false, err
		}
	}
	window, hasWindow := r.shop.adapter.App.(adapter.APIWindow)
	return r.needsReading(ctx, order, hasWindow && window.PastAPIWindow(order)), nil
}

// needsReading screens an order as a webhook or a list shows it.
func (r *reconciler) needsReading(ctx context.Context, order *ship.Order, pastAPIWindow bool) bool {
	rec, err := r.loadRecord(ctx, order.ID)
	if err != nil {
		return true
	}
	in := r.input(order.ID)
	in.Record = rec
	in.Reading = booking.Reading{Order: order, Route: r.shop.api.Route(order), PastAPIWindow: pastAPIWindow}
	_, read := booking.Screen(in)
	return read
}

// caresForNewPart screens the webhook that comes for every new part, whoever's it is.
func (r *reconciler) caresForNewPart(ctx context.Context, key string) bool {
	if strings.HasPrefix(key, partPrefix) {
		// Finding its order takes a call, which is worth it only while some order is waited for.
		for due, err := range r.queue.Entries(ctx, r.shop.Name) {
			if err != nil || !due.Watched && !due.Failing.IsZero() {
				return true
			}
		}
		return false
	}
	due, dueErr := r.queue.Lookup(ctx, r.item(key))
	rec, err := r.loadRecord(ctx, carrierkit.ID(key))
	return dueErr != nil || err != nil || rec.CaresForNewParcel(due.Exists())
}

// orderIn returns the order that a webhook carries, or nil.
func (r *reconciler) orderIn(e *webhook.Event) *ship.Order {
	decoder, ok := r.shop.adapter.App.(adapter.OrderDecoder)
	if !ok {
		return nil
	}
	switch topics.Common(e.Platform, e.Topic) {
	case webhook.TopicOrderCreated, webhook.TopicOrderPaid, webhook.TopicOrderUpdated, webhook.TopicOrderCancelled:
		order, _ := decoder.DecodeOrder(e.Body) // the API is asked instead
		return order
	}
	return nil
}

// remember saves what only a webhook says of an order.
func (r *reconciler) remember(ctx context.Context, order *ship.Order) error {
	route := r.shop.api.Route(order)
	if autoPush := r.cfg.LaunchMyStore.AutoPush; autoPush != nil && route.Outcome == ship.Merchant {
		on, err := autoPush(ctx, r.shop.Shop)
		if err != nil {
			return hookError("AutoPush", err)
		}
		if on {
			route = ship.Route{Outcome: ship.AutoPush}
		}
	}
	_, err := r.updateRecord(ctx, order.ID, func(rec booking.Record) booking.Record { return rec.AfterWebhook(order, route) })
	return err
}
