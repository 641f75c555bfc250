package systemtest

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/shopline"
	"github.com/carrierkit/carrierkit/webhook"
)

func (a *app) onShopify(t *testing.T) {
	shop := newShop(a, fakeshopify.NewShop, fakeshopify.Options{App: a.mux, Secret: a.secret(), WebhookCopies: a.copies, MarketDriven: a.marketDriven})
	a.shop = shop
	a.serveRates(t, carrierservice.Callback{Secrets: []string{a.secret()}}.Handler)
	cfg, profileCfg := shop.Config(), shop.ProfileConfig()
	cfg.HTTP, profileCfg.HTTP = a.tuned(cfg.HTTP), a.tuned(profileCfg.HTTP)
	c, err := carrierservice.New(cfg)
	check(t, err)
	profiles, err := deliveryprofile.New(profileCfg)
	check(t, err)

	var carrier *carrierservice.Carrier
	a.steps = []step{
		{"carrier", func(ctx context.Context) (change carrierkit.Change, err error) {
			carrier, change, err = c.Carriers.Ensure(ctx, carrierservice.CarrierCreate{Name: a.handle, CallbackURL: a.url() + "/rates/"})
			return change, err
		}, a.countCarriers, 1},
		{"attachment", func(ctx context.Context) (carrierkit.Change, error) {
			return profiles.AttachCarrier(ctx, carrier.ID, deliveryprofile.AttachOptions{})
		}, func() int { return countAttachments(t, shop, a.marketDriven) }, 2},
		{"subscription", func(ctx context.Context) (carrierkit.Change, error) {
			_, change, err := c.Subscriptions.Ensure(ctx, carrierservice.SubscriptionCreate{Topic: webhook.TopicOrderCreated, URL: a.url() + "/webhooks"})
			return change, err
		}, a.countSubscriptions, 1},
	}
	a.parts = func(ctx context.Context, e *webhook.Event) (parts []part, _ error) {
		order, err := carrierservice.DecodeOrder(e.Body)
		if err != nil {
			return nil, err
		}
		list, err := c.FulfillmentOrders.List(ctx, order.ID)
		for _, p := range list {
			parts = append(parts, part{order.ID, p.ID, p.Lines[0].ID, carrierservice.Identity{CarrierName: a.handle}.RouteFulfillmentOrder(order, &p)})
		}
		return parts, err
	}
	a.ship = func(ctx context.Context, p part, units int, number string) (ship.Ref, error) {
		return refOf(c.Fulfillments.Create(ctx, carrierservice.FulfillmentCreate{FulfillmentOrderID: p.id, Lines: lines(p, units), Tracking: []ship.Tracking{{Number: number}}}))
	}
	a.shipment = func(ctx context.Context, p part, number string) (ship.Ref, bool, error) {
		list, err := c.Fulfillments.List(ctx, p.orderID)
		for _, f := range list {
			if f.Tracking[0].Number == number {
				return f.Ref(), true, err
			}
		}
		return ship.Ref{}, false, err
	}
	a.track = func(ctx context.Context, ref ship.Ref, status string) error {
		_, err := c.TrackingEvents.Create(ctx, ref, carrierservice.TrackingEventCreate{Status: carrierservice.EventStatus(strings.ToUpper(status))})
		return err
	}
	a.tracked = func(ctx context.Context, ref ship.Ref, status string) (bool, error) {
		list, err := c.TrackingEvents.List(ctx, ref)
		return slices.ContainsFunc(list, func(e carrierservice.TrackingEvent) bool { return strings.EqualFold(string(e.Status), status) }), err
	}
}

// countAttachments counts the methods in a new shop's two zones, or the options in
// its two markets. It asks as another app, which meets none of this one's faults.
func countAttachments(t *testing.T, shop *fakeshopify.Shop, marketDriven bool) (n int) {
	c, err := deliveryprofile.New(shop.AddApp(fakeshopify.Options{}).ProfileConfig())
	check(t, err)
	if !marketDriven {
		profile, err := c.Default(t.Context())
		check(t, err)
		for zone := range profile.Zones() {
			n += len(zone.Methods)
		}
		return n
	}
	var data json.RawMessage
	const query = `{ markets(first: 5) { nodes { delivery { shipping { optionDefinitions(first: 5) { nodes { __typename } } } } } } }`
	check(t, c.GraphQL(t.Context(), query, nil, &data))
	return strings.Count(string(data), "__typename")
}

func (a *app) onShopline(t *testing.T) {
	shop := newShop(a, fakeshopline.NewShop, fakeshopline.Options{App: a.mux, Secret: a.secret(), WebhookCopies: a.copies})
	a.shop = shop
	a.serveRates(t, shopline.Callback{Secrets: []string{a.secret()}}.Handler)
	cfg := shop.Config()
	cfg.HTTP = a.tuned(cfg.HTTP)
	c, err := shopline.New(cfg)
	check(t, err)

	a.steps = []step{
		{"carrier", func(ctx context.Context) (carrierkit.Change, error) {
			_, change, err := c.Carriers.Ensure(ctx, shopline.CarrierCreate{Name: a.handle, CallbackURL: a.url() + "/rates/"})
			return change, err
		}, a.countCarriers, 1},
		{"subscription", func(ctx context.Context) (carrierkit.Change, error) {
			_, change, err := c.Subscriptions.Ensure(ctx, shopline.SubscriptionCreate{Topic: webhook.TopicOrderCreated, URL: a.url() + "/webhooks"})
			return change, err
		}, a.countSubscriptions, 1},
	}
	a.parts = func(ctx context.Context, e *webhook.Event) (parts []part, _ error) {
		order, err := shopline.DecodeOrder(e.Body)
		if err != nil {
			return nil, err
		}
		list, err := c.FulfillmentOrders.List(ctx, order.ID)
		for _, p := range list {
			parts = append(parts, part{order.ID, p.ID, p.Lines[0].ID, shopline.Identity{CodePrefix: a.handle + "-"}.RouteFulfillmentOrder(order, &p)})
		}
		return parts, err
	}
	a.ship = func(ctx context.Context, p part, units int, number string) (ship.Ref, error) {
		return refOf(c.Fulfillments.Create(ctx, shopline.FulfillmentCreate{OrderID: p.orderID, FulfillmentOrderID: p.id, Lines: lines(p, units), Tracking: []ship.Tracking{{Number: number}}}))
	}
	a.shipment = func(ctx context.Context, p part, number string) (ship.Ref, bool, error) {
		list, err := c.Fulfillments.List(ctx, p.orderID)
		for _, f := range list {
			if f.Tracking[0].Number == number {
				return f.Ref(), true, err
			}
		}
		return ship.Ref{}, false, err
	}
	a.track = func(ctx context.Context, ref ship.Ref, status string) error {
		_, err := c.TrackingEvents.Create(ctx, ref, shopline.TrackingEventCreate{Status: shopline.EventStatus(status)})
		return err
	}
	a.tracked = func(ctx context.Context, ref ship.Ref, status string) (bool, error) {
		list, err := c.TrackingEvents.List(ctx, ref)
		return slices.ContainsFunc(list, func(e shopline.TrackingEvent) bool { return string(e.Status) == status }), err
	}
}

func (a *app) onNuvemshop(t *testing.T) {
	shop := newShop(a, fakenuvemshop.NewShop, fakenuvemshop.Options{App: a.mux, Secret: a.secret(), WebhookCopies: a.copies})
	a.shop = shop
	callback := nuvemshop.Callback{Secrets: []string{a.secret()}}
	a.serveRates(t, callback.Handler)
	cfg := shop.Config()
	cfg.HTTP = a.tuned(cfg.HTTP)
	c, err := nuvemshop.New(cfg)
	check(t, err)
	ratesURL, err := callback.URL(a.url()+"/rates", cfg.Shop)
	check(t, err)

	var carrier *nuvemshop.Carrier
	a.steps = []step{
		{"carrier", func(ctx context.Context) (change carrierkit.Change, err error) {
			types := []nuvemshop.ShippingType{nuvemshop.TypeShip, nuvemshop.TypePickup}
			carrier, change, err = c.Carriers.Ensure(ctx, nuvemshop.CarrierCreate{Name: a.handle, CallbackURL: ratesURL, Types: types})
			return change, err
		}, a.countCarriers, 1},
		{"subscription", func(ctx context.Context) (carrierkit.Change, error) {
			_, change, err := c.Subscriptions.Ensure(ctx, nuvemshop.SubscriptionCreate{Topic: webhook.TopicNuvemshopOrderCreated, URL: a.url() + "/webhooks"})
			return change, err
		}, a.countSubscriptions, 1},
	}
	for i, code := range a.codes() {
		a.steps = append(a.steps, step{"option", func(ctx context.Context) (carrierkit.Change, error) {
			_, change, err := c.CarrierOptions.Ensure(ctx, carrier.ID, nuvemshop.CarrierOptionCreate{Code: code, Name: code})
			return change, err
		}, func() int { return len(shop.Carriers()[0].Options) }, i + 1})
	}
	a.parts = func(ctx context.Context, e *webhook.Event) (parts []part, _ error) {
		ids, err := e.NuvemshopOrder()
		if err != nil {
			return nil, err
		}
		list, err := c.FulfillmentOrders.List(ctx, ids.OrderID)
		for _, p := range list {
			parts = append(parts, part{ids.OrderID, p.ID, "", nuvemshop.Identity{CarrierID: carrier.ID}.RouteFulfillmentOrder(&p)})
		}
		return parts, err
	}
	a.ship = func(ctx context.Context, p part, _ int, number string) (ship.Ref, error) {
		dispatch := nuvemshop.FulfillmentOrderUpdate{Status: nuvemshop.FulfillmentOrderDispatched, Tracking: &ship.Tracking{Number: number}}
		return refOf(c.FulfillmentOrders.Update(ctx, ship.Ref{OrderID: p.orderID, FulfillmentID: p.id}, dispatch))
	}
	a.shipment = func(ctx context.Context, p part, number string) (ship.Ref, bool, error) {
		f, err := c.FulfillmentOrders.Get(ctx, ship.Ref{OrderID: p.orderID, FulfillmentID: p.id})
		if err != nil {
			return ship.Ref{}, false, err
		}
		return f.Ref(), f.Tracking.Number == number, nil
	}
	a.track = func(ctx context.Context, ref ship.Ref, status string) error {
		_, err := c.TrackingEvents.Create(ctx, ref, nuvemshop.TrackingEventCreate{Status: nuvemshop.EventStatus(status), Message: status})
		return err
	}
	a.tracked = func(ctx context.Context, ref ship.Ref, status string) (bool, error) {
		list, err := c.TrackingEvents.List(ctx, ref)
		return slices.ContainsFunc(list, func(e nuvemshop.TrackingEvent) bool { return string(e.Status) == status }), err
	}
}

func (a *app) onLaunchMyStore(t *testing.T) {
	manifest, err := json.Marshal(launchmystore.Manifest{
		Handle: a.handle, Name: a.handle,
		RateProviders: []launchmystore.RateProvider{{Handle: "rates", Endpoint: a.url() + "/rates/"}},
		Webhooks:      []launchmystore.ManifestWebhook{{Topic: webhook.TopicOrderCreated, Endpoint: a.url() + "/webhooks"}},
	})
	check(t, err)
	shop := newShop(a, fakelaunchmystore.NewShop, fakelaunchmystore.Options{App: a.mux, Secret: a.secret(), WebhookCopies: a.copies, Manifest: manifest})
	a.shop = shop
	a.serveRates(t, launchmystore.Callback{Secrets: []string{a.secret()}}.Handler)
	cfg := shop.Config()
	cfg.HTTP = a.tuned(cfg.HTTP)
	c, err := launchmystore.New(cfg)
	check(t, err)
	observer, err := launchmystore.New(shop.Config())
	check(t, err)

	a.steps = []step{{"fulfillment service", func(ctx context.Context) (carrierkit.Change, error) {
		_, change, err := c.FulfillmentServices.Ensure(ctx, launchmystore.FulfillmentServiceCreate{Name: a.handle, CallbackURL: a.url() + "/service"})
		return change, err
	}, func() int {
		var list []launchmystore.FulfillmentService
		persist(t, func() (err error) { list, err = observer.FulfillmentServices.List(t.Context()); return err })
		return len(list)
	}, 1}}
	a.parts = func(_ context.Context, e *webhook.Event) ([]part, error) {
		order, err := launchmystore.DecodeOrder(e.Body)
		if err != nil {
			return nil, err
		}
		return []part{{order.ID, "", order.Lines[0].ID, launchmystore.Identity{AppHandle: a.handle}.Route(order)}}, nil
	}
	a.ship = func(ctx context.Context, p part, units int, number string) (ship.Ref, error) {
		return refOf(c.Fulfillments.Create(ctx, launchmystore.FulfillmentCreate{OrderID: p.orderID, Lines: lines(p, units), Tracking: []ship.Tracking{{Number: number}}}))
	}
	a.shipment = func(ctx context.Context, p part, number string) (ship.Ref, bool, error) {
		list, err := c.Fulfillments.List(ctx, p.orderID)
		for _, f := range list {
			if f.Tracking[0].Number == number {
				return f.Ref(), true, err
			}
		}
		return ship.Ref{}, false, err
	}
}

func refOf(shipment interface{ Ref() ship.Ref }, err error) (ship.Ref, error) {
	if err != nil {
		return ship.Ref{}, err
	}
	return shipment.Ref(), nil
}
