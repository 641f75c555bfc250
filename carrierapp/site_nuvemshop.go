package carrierapp

import (
	"context"
	"fmt"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

func onNuvemshop(s *site) {
	s.need([]string{"write_shipping"}, []string{"write_orders", "write_fulfillment_orders"})
	s.hear(webhook.TopicOrderEdited, webhook.TopicNuvemshopOrderVoided, webhook.TopicNuvemshopFulfillmentOrderStatus)
	if s.cfg.Book != nil {
		s.topics = append(s.topics, webhook.TopicAppResumed)
	}
	s.unnamedTopics = []string{webhook.TopicNuvemshopShopRedact, webhook.TopicCustomerRedact, webhook.TopicCustomerDataRequest}

	app := &nuvemshop.App{ClientID: s.creds.ClientID, Secret: s.creds.Secret, Site: s.cfg.Nuvemshop.Site, State: s.cfg.State, HTTP: s.creds.HTTP}
	s.keeper, s.stateless = app, true
	s.authorize = func(_, state string) (string, error) { return app.AuthorizeURL(state) }
	s.redeem = func(ctx context.Context, r carrierkit.Redirect) (carrierkit.Token, error) {
		return app.Exchange(ctx, r.Code)
	}

	callback := nuvemshop.Callback{Secrets: s.secrets()}
	s.callback, s.ratesRoute, s.hasCarriers = callback, "/rates/", true
	s.quietParts, s.shipsWhole = true, true
	// A store's URL follows from the secret, so a new secret registers the carrier again.
	sample, _ := callback.URL(s.url("/rates"), "1") // New reports what could be wrong
	s.registration = append(s.registration, sample, fmt.Sprint(s.cfg.Services))
	s.connect = func(shop string, _ []string) (*shopAPI, error) { return s.connectNuvemshop(shop, callback) }
}

func (s *site) connectNuvemshop(shop string, callback nuvemshop.Callback) (*shopAPI, error) {
	c, err := nuvemshop.New(nuvemshop.Config{Shop: shop, Token: s.keeper.TokenSource(shop), Site: s.cfg.Nuvemshop.Site, HTTP: s.creds.HTTP})
	if err != nil {
		return nil, err
	}
	me := nuvemshop.Identity{ClientID: s.clientID}
	return &shopAPI{
		client: c, orders: c.Orders, parcels: c.Parcels,
		route: func(*ship.Order) ship.Route { return ship.Route{Outcome: ship.CannotTell} }, // only its parts say
		ship: func(ctx context.Context, key ship.Key, d ship.Dispatch, guard parcels.Guard) (carrierkit.Change, error) {
			return parcels.ShipGuarded(ctx, c.Parcels, me, key, d, guard)
		},
		listParcels: func(ctx context.Context, id carrierkit.ID) ([]ship.Parcel, error) { return c.Parcels.List(ctx, me, id) },
		probe:       func(ctx context.Context) error { _, err := c.Carriers.List(ctx); return err },
		subscriptions: func(ctx context.Context) ([]subscription, error) {
			all, err := c.Subscriptions.List(ctx)
			return convert(all, err, func(s nuvemshop.Subscription) subscription { return subscription{s.Topic, s.URL} })
		},
		subscribe: func(ctx context.Context, topic, url string) error {
			_, _, err := c.Subscriptions.Ensure(ctx, nuvemshop.SubscriptionCreate{Topic: topic, URL: url})
			return err
		},
		findCarrier: finder(c.Carriers.List, func(c nuvemshop.Carrier) (carrierkit.ID, bool) { return c.ID, ensure.SameName(c.Name, s.cfg.Name) }),
		register: func(ctx context.Context) (carrierkit.ID, error) {
			ratesURL, err := callback.URL(s.url("/rates"), shop)
			if err != nil {
				return "", err
			}
			return s.registerOnNuvemshop(ctx, c, ratesURL)
		},
	}, nil
}

// registerOnNuvemshop also makes an option for each service, without which its rate is hidden.
func (s *site) registerOnNuvemshop(ctx context.Context, c *nuvemshop.Client, ratesURL string) (carrierkit.ID, error) {
	wanted := nuvemshop.CarrierCreate{Name: s.cfg.Name, CallbackURL: ratesURL}
	if slices.ContainsFunc(s.cfg.Services, func(s Service) bool { return s.Pickup }) {
		wanted.Types = []nuvemshop.ShippingType{nuvemshop.TypeShip, nuvemshop.TypePickup}
	}
	carrier, _, err := c.Carriers.Ensure(ctx, wanted)
	if err != nil {
		return "", err
	}
	for _, service := range s.cfg.Services {
		if _, _, err := c.CarrierOptions.Ensure(ctx, carrier.ID, nuvemshop.CarrierOptionCreate{Code: service.Code, Name: service.Name}); err != nil {
			return "", err
		}
	}
	return carrier.ID, nil
}
