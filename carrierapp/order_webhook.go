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
	if err != nil || !read {
		return err
	}
	return r.queue.Try(context.WithoutCancel(ctx), r.item(key), workqueue.Changed, r.work, time.Until(answerBy)).Unsaved
}

func (r *reconciler) webhookNeedsReading(ctx context.Context, e *webhook.Event, key string) (bool, error) {
	if e.Topic == r.shop.adapter.Topics.PartCreated {
		return r.caresForNewPart(ctx, key), nil
	}
	if e.Topic == r.shop.adapter.Topics.OrderDeleted {
		rec, err := r.updateRecord(ctx, carrierkit.ID(key), booking.Record.AfterDeletion)
		return rec.IsKnown(), err
	}
	order := r.orderIn(e)
	if order == nil || string(order.ID) != key {
		return true, nil
	}
	in := r.glimpse(order)
	if window, ok := r.shop.adapter.App.(adapter.APIWindow); ok {
		in.Reading.Fulfilled = window.IsFulfilled(order)
	}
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

// glimpse is the input for an order as a webhook or a list shows it, but for its record.
func (r *reconciler) glimpse(order *ship.Order) booking.Input {
	in := r.input(order.ID)
	in.Reading = booking.Reading{Order: order, Route: r.shop.api.Route(order)}
	return in
}

// needsReading screens an order as a list shows it.
func (r *reconciler) needsReading(ctx context.Context, order *ship.Order) bool {
	in := r.glimpse(order)
	var err error
	in.Record, err = r.loadRecord(ctx, order.ID)
	_, read := booking.Screen(in)
	return read || err != nil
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
