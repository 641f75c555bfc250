package main

import (
	"context"
	"net/http"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/webhook"
)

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
		webhook.TopicOrderPaid:    onOrder(p),
		webhook.TopicOrderCreated: onOrder(p),

		webhook.TopicAppUninstalled:      forget,
		webhook.TopicShopRedact:          forget,
		webhook.TopicCustomerRedact:      s.customerPrivacy,
		webhook.TopicCustomerDataRequest: s.customerPrivacy,
	}
	handler, err := webhook.NewHandler(webhook.Config{
		Platform: s.name, Secrets: []string{s.secret}, State: s.state, Topic: topic, Timeout: workTimeout, Logger: s.log,
	}, s.acknowledgeRefusals(router.Handle))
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
// A shop that has closed is not found.
func (s site) forget(ctx context.Context, p platform, shop string) error {
	if err := p.ping(ctx, shop); !isAny(err, carrierkit.ErrUnauthorized, carrierkit.ErrNotFound) {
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
