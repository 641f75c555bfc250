package carrierapp

import (
	"context"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

func onShopify(s *site) {
	s.need([]string{"write_shipping", "write_markets"},
		[]string{"read_orders", "read_locations", "write_merchant_managed_fulfillment_orders", "write_fulfillments"})
	s.hear(webhook.TopicOrderEdited, webhook.TopicShopifyOrderRouted,
		webhook.TopicShopifyFulfillmentOrderReady, webhook.TopicShopifyFulfillmentOrderRescheduled,
		webhook.TopicShopifyFulfillmentOrderHeld, webhook.TopicShopifyFulfillmentOrderReleased,
		webhook.TopicShopifyFulfillmentOrderMoved, webhook.TopicShopifyFulfillmentOrderSplit,
		webhook.TopicShopifyFulfillmentOrderMerged, webhook.TopicShopifyFulfillmentOrderCancelled)
	s.arrivalTopic = webhook.TopicShopifyOrderRouted

	app := &carrierservice.App{
		ClientID: s.creds.ClientID, Secret: s.creds.Secret, OldSecrets: s.creds.OldSecrets,
		Scopes: s.scopes, RedirectURL: s.url("/callback"), State: s.cfg.State, HTTP: s.creds.HTTP,
	}
	s.keeper, s.verifyInstall, s.authorize = app, app.VerifyInstall, app.AuthorizeURL
	s.redeem = func(ctx context.Context, r carrierkit.Redirect) (carrierkit.Token, error) {
		return app.Exchange(ctx, r.Shop, r.Code)
	}
	s.embedding = &embedding{s, app}
	s.mount = s.embedding.mount

	callback := s.cfg.Shopify.Callback
	callback.Secrets = s.secrets()
	s.callback, s.hasCarriers, s.decodeOrder = callback, true, carrierservice.DecodeOrder
	s.connect, s.bygone = s.connectShopify, shopify.Bygone
	s.manifest = shopify.Manifest{
		ClientID: s.clientID, Name: s.cfg.Name, Embedded: s.cfg.Shopify.Embedded, Scopes: s.scopes,
		URL: s.url("/install"), RedirectURL: s.url("/callback"), PrivacyURL: s.url("/webhooks"),
	}.TOML
}

func (s *site) connectShopify(shop string, names []string) (*shopAPI, error) {
	token := s.keeper.TokenSource(shop)
	c, err := carrierservice.New(carrierservice.Config{Shop: shop, Token: token, HTTP: s.creds.HTTP})
	if err != nil {
		return nil, err
	}
	me := carrierservice.Identity{CarrierName: s.cfg.Name, FormerNames: names}
	return &shopAPI{
		client: c, orders: c.Orders, parcels: c.Parcels, route: me.Route, orderOf: c.FulfillmentOrders.OrderID,
		ship: func(ctx context.Context, key ship.Key, d ship.Dispatch, guard parcels.Guard) (carrierkit.Change, error) {
			return parcels.ShipGuarded(ctx, c.Parcels, me, key, d, guard)
		},
		listParcels: func(ctx context.Context, id carrierkit.ID) ([]ship.Parcel, error) { return c.Parcels.List(ctx, me, id) },
		probe:       func(ctx context.Context) error { _, err := c.Carriers.List(ctx); return err },
		subscriptions: func(ctx context.Context) ([]subscription, error) {
			all, err := c.Subscriptions.List(ctx)
			return convert(all, err, func(s carrierservice.Subscription) subscription { return subscription{s.Topic, s.URL} })
		},
		subscribe: func(ctx context.Context, topic, url string) error {
			_, _, err := c.Subscriptions.Ensure(ctx, carrierservice.SubscriptionCreate{Topic: topic, URL: url})
			return err
		},
		findCarrier: finder(c.Carriers.List, func(c carrierservice.Carrier) (carrierkit.ID, bool) {
			return c.ID, c.CallbackURL == s.url("/rates") || ensure.SameName(c.Name, s.cfg.Name)
		}),
		register: func(ctx context.Context) (carrierkit.ID, error) {
			carrier, _, err := c.Carriers.Ensure(ctx, carrierservice.CarrierCreate{Name: s.cfg.Name, CallbackURL: s.url("/rates")})
			if err != nil {
				return "", err
			}
			return carrier.ID, nil
		},
		attach: func(ctx context.Context, carrier carrierkit.ID) error {
			profiles, err := deliveryprofile.New(deliveryprofile.Config{Shop: shop, Token: token, HTTP: s.creds.HTTP})
			if err == nil {
				_, err = profiles.AttachCarrier(ctx, carrier, s.cfg.Shopify.Attach)
			}
			return err
		},
	}, nil
}
