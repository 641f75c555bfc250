package main

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

// errNotYet fails a webhook, so that the platform sends it again later.
var errNotYet = errors.New("the order has no fulfillment orders yet")

func (s site) mountRates(mux *http.ServeMux, route string, callback quote.Callback) error {
	handler, err := callback.Handler(quote.Func(quoteRates), quote.Options{Logger: s.log})
	if err != nil {
		return err
	}
	mux.Handle(s.path(route), handler)
	return nil
}

// mountWebhooks serves every topic at /webhooks. topic, if set, is for deliveries
// that name none, and becomes part of the path.
func (s site) mountWebhooks(mux *http.ServeMux, p platform, topic string) error {
	forget := func(ctx context.Context, e *webhook.Event) error { return s.forget(ctx, p, e.Shop) }
	router := webhook.Router{
		// A platform is subscribed to only one of these two.
		webhook.TopicOrderPaid:    p.shipOrder,
		webhook.TopicOrderCreated: p.shipOrder,

		webhook.TopicAppUninstalled:      forget,
		webhook.TopicShopRedact:          forget,
		webhook.TopicCustomerRedact:      s.customerPrivacy,
		webhook.TopicCustomerDataRequest: s.customerPrivacy,
	}
	handler, err := webhook.NewHandler(webhook.Config{
		Platform: s.name, Secrets: []string{s.secret}, State: s.state, Topic: topic, Timeout: workTimeout, Logger: s.log,
	}, router.Handle)
	if err != nil {
		return err
	}
	route := "/webhooks"
	if topic != "" {
		route += "/" + topic
	}
	mux.Handle(s.path(route), handler)
	return nil
}

// forget drops a shop's token, which is all that this app keeps of it. A delivery
// can arrive after the merchant has installed again, so a token that works stays.
func (s site) forget(ctx context.Context, p platform, shop string) error {
	if err := p.ping(ctx, shop); !errors.Is(err, carrierkit.ErrUnauthorized) {
		return err
	}
	if err := p.Forget(ctx, shop); err != nil {
		return err
	}
	s.log.InfoContext(ctx, "forgotten", "platform", s.name, "shop", shop)
	return nil
}

// customerPrivacy has nothing to report or erase, until your app keeps addresses.
func (s site) customerPrivacy(ctx context.Context, e *webhook.Event) error {
	request, err := e.Privacy()
	if err != nil {
		return err
	}
	s.log.InfoContext(ctx, "privacy request", "platform", s.name, "shop", e.Shop, "topic", request.Topic, "orders", request.Orders)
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
	if err := fulfill(tracking); err != nil {
		return err
	}
	log.InfoContext(ctx, "shipped", "service", p.route.Code, "tracking", tracking.Number)
	return nil
}
