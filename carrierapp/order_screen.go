package carrierapp

import (
	"context"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/internal/booking"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/topics"
	"github.com/carrierkit/carrierkit/internal/workqueue"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

// A shop's rate limit is spent on readings, so most webhooks and listed orders cause none. This
// file shows them to package booking, which decides that.

// isOldNews reports whether a webhook can be passed over, from the order's record alone, or for
// a part of an unknown order from the due list. It needs no more of the shop than its name, so
// that most webhooks cost one read of State.
func (r *reconciler) isOldNews(ctx context.Context, e *webhook.Event, key string) bool {
	if strings.HasPrefix(key, partPrefix) {
		return e.Topic == r.shop.adapter.Topics.PartCreated && !r.awaitsSomeOrder(ctx)
	}
	in := r.input(carrierkit.ID(key))
	in.Reading.Event = r.eventOf(e)
	order := r.orderIn(e, key)
	_, hasBodies := r.shop.adapter.App.(adapter.OrderDecoder)
	if order != nil {
		in.Reading.Order = order
		in.Reading.Fulfilled = orders.IsFulfilled(order)
	} else if hasBodies && in.Reading.Event.Kind == booking.EventUpdated {
		return false // its body could not be read
	}
	if in.Reading.Event.Kind == booking.EventOther && !in.Reading.Fulfilled {
		return false
	}
	var err error
	in.Record, err = r.loadRecord(ctx, in.Key.OrderID)
	return err == nil && booking.OldNews(in) != nil
}

func (r *reconciler) eventOf(e *webhook.Event) booking.Event {
	platform := r.shop.adapter
	var part carrierkit.ID
	var shipped bool
	if reader, ok := platform.App.(adapter.PartReader); ok {
		part, shipped = reader.PartIn(e)
	}
	switch topic := topics.Common(e.Platform, e.Topic); {
	case topic == webhook.TopicOrderCreated:
		return booking.Event{Kind: booking.EventCreated}
	case topic == webhook.TopicOrderPaid:
		return booking.Event{Kind: booking.EventPaid}
	case topic == webhook.TopicOrderUpdated && platform.Traits.ReopeningHasOwnTopic:
		return booking.Event{Kind: booking.EventUpdated}
	case topic == webhook.TopicFulfillmentCreated, shipped:
		return booking.Event{Kind: booking.EventShipped}
	case e.Topic == platform.Topics.PartCreated:
		return booking.Event{Kind: booking.EventNewParcel, Part: part}
	}
	return booking.Event{}
}

// awaitsSomeOrder reports whether a new part may be of an order that is waited for. Finding
// a part's order takes a call, which is worth it only then.
func (r *reconciler) awaitsSomeOrder(ctx context.Context) bool {
	for due, err := range r.queue.Entries(ctx, r.shop.Name) {
		if err != nil || !due.Watched && !due.Failing.IsZero() {
			return true
		}
	}
	return false
}

// caresForNewPart screens the webhook that comes for every new part, whoever's it is.
func (r *reconciler) caresForNewPart(ctx context.Context, key string) bool {
	if strings.HasPrefix(key, partPrefix) {
		return r.awaitsSomeOrder(ctx)
	}
	due, dueErr := r.queue.Lookup(ctx, r.item(key))
	rec, err := r.loadRecord(ctx, carrierkit.ID(key))
	return dueErr != nil || err != nil || rec.CaresForNewParcel(due.Exists())
}

// glimpse is the input for an order as a webhook or a list shows it, but for its record.
func (r *reconciler) glimpse(order *ship.Order) booking.Input {
	in := r.input(order.ID)
	in.Reading = booking.Reading{Order: order, Route: r.shop.api.Route(order), Fulfilled: orders.IsFulfilled(order)}
	return in
}

// screenListed reports whether an order that a list shows must be read, and if not, whether it
// needs its daily reading any longer.
func (r *reconciler) screenListed(ctx context.Context, order *ship.Order) (read, watch bool) {
	in := r.glimpse(order)
	var err error
	in.Record, err = r.loadRecord(ctx, order.ID)
	_, read = booking.Screen(in)
	return read || err != nil, in.Record.NeedsWatching()
}

// addListed adds an order that has changed to a pass, if that matters.
func (r *reconciler) addListed(ctx context.Context, pass *workqueue.Pass, order *ship.Order) {
	switch read, watch := r.screenListed(ctx, order); {
	case read:
		pass.Add(string(order.ID))
	case !watch:
		pass.Unwatch(string(order.ID))
	}
}
