package carrierapp

import (
	"context"
	"slices"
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
	if err != nil || !read {
		return err
	}
	return r.queue.Try(context.WithoutCancel(ctx), r.item(key), workqueue.Changed, r.work, time.Until(answerBy)).Unsaved
}

// webhookNeedsReading also saves what only the webhook can say of its order.
func (r *reconciler) webhookNeedsReading(ctx context.Context, e *webhook.Event, key string) (bool, error) {
	if e.Topic == r.shop.adapter.Topics.PartCreated {
		return r.caresForNewPart(ctx, key), nil
	}
	if slices.Contains(r.shop.adapter.Topics.Hints, e.Topic) {
		rec, err := r.loadRecord(ctx, carrierkit.ID(key))
		return rec.IsKnown() || r.caresForNewPart(ctx, key), err
	}
	if e.Topic == r.shop.adapter.Topics.OrderDeleted {
		rec, err := r.updateRecord(ctx, carrierkit.ID(key), booking.Record.AfterDeletion)
		return rec.IsKnown(), err
	}
	order := r.orderIn(e, key)
	if order == nil {
		return true, nil
	}
	in := r.glimpse(order)
	if err := r.askAutoPush(ctx, &in.Reading.Route); err != nil {
		return false, err
	}
	var read bool
	_, err := r.updateRecord(ctx, order.ID, func(rec booking.Record) booking.Record {
		in.Record = rec
		_, readBefore := booking.Screen(in)
		in.Record = booking.AfterWebhook(in)
		_, read = booking.Screen(in)
		read = read || readBefore && rec.IsKnown() // its notes may have to go
		if !read && r.shop.isForgotten() {
			return rec
		}
		return in.Record
	})
	return read, err
}

// orderIn returns the order that a webhook carries, if that is the one with the key, or nil.
func (r *reconciler) orderIn(e *webhook.Event, key string) *ship.Order {
	decoder, ok := r.shop.adapter.App.(adapter.OrderDecoder)
	if !ok {
		return nil
	}
	switch topics.Common(e.Platform, e.Topic) {
	case webhook.TopicOrderCreated, webhook.TopicOrderPaid, webhook.TopicOrderUpdated, webhook.TopicOrderCancelled:
		order, _ := decoder.DecodeOrder(e.Body) // failing that, the API is asked
		if order != nil && string(order.ID) == key {
			return order
		}
	}
	return nil
}

// askAutoPush makes the merchant's own rate the app's, if they have asked for that.
func (r *reconciler) askAutoPush(ctx context.Context, route *ship.Route) error {
	autoPush := r.cfg.LaunchMyStore.AutoPush
	if autoPush == nil || !r.shop.adapter.Traits.RouteOnlyInWebhook || route.Outcome != ship.Merchant {
		return nil
	}
	on, err := autoPush(ctx, r.shop.Shop)
	if on && err == nil {
		*route = ship.Route{Outcome: ship.AutoPush}
	}
	return hookError("AutoPush", err)
}
