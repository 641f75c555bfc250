package carrierapp

import (
	"context"
	"fmt"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/shopline"
	"github.com/carrierkit/carrierkit/webhook"
)

func onShopline(s *site) {
	s.need([]string{"write_shipping"}, []string{"write_orders", "write_assigned_fulfillment_orders", "read_location"})
	s.hear(webhook.TopicOrderEdited, webhook.TopicShoplineFulfillmentOrderCreated)
	s.arrivalTopic = webhook.TopicShoplineFulfillmentOrderCreated

	app := &shopline.App{
		ClientID: s.creds.ClientID, Secret: s.creds.Secret, OldSecrets: s.creds.OldSecrets,
		Scopes: s.scopes, RedirectURL: s.url("/callback"), State: s.cfg.State, HTTP: s.creds.HTTP,
	}
	s.keeper, s.verifyInstall, s.authorize = app, app.VerifyInstall, app.AuthorizeURL
	s.redeem = func(ctx context.Context, r carrierkit.Redirect) (carrierkit.Token, error) {
		return app.Exchange(ctx, r.Shop, r.Code)
	}
	s.todo = []string{"In your shipping settings, add " + s.cfg.Name + " to each zone in which buyers should see its rates."}

	callback := s.cfg.Shopline.Callback
	callback.Secrets = s.secrets()
	s.callback, s.hasCarriers, s.decodeOrder = callback, true, shopline.DecodeOrder
	s.routesByCode, s.quietParts = true, true
	s.registration = append(s.registration, fmt.Sprint(s.cfg.Shopline.Metafields))
	s.connect = s.connectShopline
}

func (s *site) connectShopline(shop string, _ []string) (*shopAPI, error) {
	c, err := shopline.New(shopline.Config{Shop: shop, Token: s.keeper.TokenSource(shop), HTTP: s.creds.HTTP})
	if err != nil {
		return nil, err
	}
	me := shopline.Identity{CodePrefix: s.cfg.Handle + "-"}
	return &shopAPI{
		client: c, orders: c.Orders, parcels: c.Parcels, route: me.Route,
		ship: func(ctx context.Context, key ship.Key, d ship.Dispatch, guard parcels.Guard) (carrierkit.Change, error) {
			return parcels.ShipGuarded(ctx, c.Parcels, me, key, d, guard)
		},
		listParcels: func(ctx context.Context, id carrierkit.ID) ([]ship.Parcel, error) { return c.Parcels.List(ctx, me, id) },
		probe:       func(ctx context.Context) error { _, err := c.Carriers.List(ctx); return err },
		subscriptions: func(ctx context.Context) ([]subscription, error) {
			all, err := c.Subscriptions.List(ctx)
			return convert(all, err, func(s shopline.Subscription) subscription { return subscription{s.Topic, s.URL} })
		},
		subscribe: func(ctx context.Context, topic, url string) error {
			_, _, err := c.Subscriptions.Ensure(ctx, shopline.SubscriptionCreate{Topic: topic, URL: url})
			return err
		},
		findCarrier: finder(c.Carriers.List, func(c shopline.Carrier) (carrierkit.ID, bool) { return c.ID, ensure.SameName(c.Name, s.cfg.Name) }),
		register: func(ctx context.Context) (carrierkit.ID, error) {
			carrier, _, err := c.Carriers.Ensure(ctx, shopline.CarrierCreate{Name: s.cfg.Name, CallbackURL: s.url("/rates"), Metafields: s.cfg.Shopline.Metafields})
			if err != nil {
				return "", err
			}
			return carrier.ID, nil
		},
	}, nil
}
