package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

// errNotYet fails a webhook, so that the platform sends it again later.
var errNotYet = errors.New("the order has no fulfillment orders yet")

func onOrder(p platform) webhook.Func {
	return func(ctx context.Context, e *webhook.Event) error {
		order, err := p.readOrder(e)
		if err != nil || order.Cancelled {
			return err
		}
		if err := p.shipOrder(ctx, e.Shop, order); err != nil {
			return fmt.Errorf("order %s: %w", order.ID, err)
		}
		return nil
	}
}

// awaitParts answers for an order that shows no fulfillment orders. Those outside
// the app's scopes never show, so it waits only if the order may be ours.
func awaitParts(route ship.Route) error {
	if route.IsMine() || route.Outcome == ship.CannotTell {
		return errNotYet
	}
	return nil
}

// shipParcel books a parcel if it is ours, and reports it with fulfill unless the
// shop already has its tracking number. That makes a lost reply harmless: the
// error fails the webhook, and the next delivery finds the number.
func (s site) shipParcel(ctx context.Context, p parcel, known []ship.Tracking, fulfill func(ship.Tracking) error) error {
	log := s.log.With("platform", s.name, "shop", p.shop, "order", p.orderID)
	if p.route.Outcome == ship.CannotTell {
		log.WarnContext(ctx, "an order needs a look: it may or may not be ours", "reason", p.route.Reason)
	}
	if !p.route.IsMine() {
		return nil
	}
	tracking, err := bookParcel(ctx, s.name, p)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(known, func(t ship.Tracking) bool { return t.Number == tracking.Number }) {
		return nil
	}
	switch err := fulfill(tracking); {
	case isFinal(err): // the order's other parts can still go
		log.ErrorContext(ctx, "an order needs a look: the shop refused a booked parcel", "tracking", tracking.Number, "error", err)
	case err != nil:
		return err
	default:
		log.InfoContext(ctx, "shipped", "service", p.route.Code, "tracking", tracking.Number)
	}
	return nil
}
