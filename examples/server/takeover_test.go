package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/hmac"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/shopline"
	"github.com/carrierkit/carrierkit/webhook"
)

func TestShopsOfTheFirstReleaseAreTakenOver(t *testing.T) {
	t.Parallel()
	for _, name := range carrierkit.Platforms() {
		t.Run(string(name), func(t *testing.T) { synctest.Test(t, func(t *testing.T) { takeOver(newWorld(t, name)) }) })
	}
}

func takeOver(w *world) {
	w.installFirstRelease()
	carriers, subscriptions := w.shop.Carriers(), w.shop.Subscriptions()
	shopify, attaches := w.shop.(*fakeshopify.Shop)
	if attaches {
		w.check(shopify.AttachCarrier(carriers[0].ID))
	}
	shipped := w.shipAsFirstRelease()
	if attaches {
		w.check(shopify.DetachCarrier(carriers[0].ID)) // the merchant's choice
	}
	time.Sleep(48 * time.Hour) // so that the stored refresh token is needed too

	w.start()
	defer func() { w.stop(); time.Sleep(10 * time.Minute) }()
	time.Sleep(time.Hour)
	if attaches {
		w.visit(must.Get(w.open()), http.StatusOK) // opening the app asks for no approval
		if checkout := must.Get(w.shop.Checkout(w.Context(), cart("ordinary"))); len(checkout.Callbacks) != 0 {
			w.Error("the carrier was attached again")
		}
		w.check(shopify.AttachCarrier(carriers[0].ID))
	}
	if diff := cmp.Diff(carriers, w.shop.Carriers()); diff != "" {
		w.Errorf("the carriers changed:\n%s", diff)
	}
	now := w.shop.Subscriptions()
	for _, old := range subscriptions {
		if !slices.Contains(now, old) {
			w.Errorf("%+v is gone", old)
		}
	}
	if added := len(now) > len(subscriptions); added != (w.name != carrierkit.LaunchMyStore) { // whose manifest has them
		w.Errorf("the subscriptions are %+v", now)
	}

	w.wantRates()
	w.check(w.shop.RedeliverWebhooks(w.Context()))
	w.wantShipped(w.order(cart("ordinary"), standard), 1)
	time.Sleep(24 * time.Hour)
	if order, _ := w.shop.Order(shipped.ID); !cmp.Equal(order.Shipments, shipped.Shipments) {
		w.Errorf("the earlier order is shipped in %+v, want %+v", order.Shipments, shipped.Shipments)
	}
	if strings.Contains(w.log.String(), "level=ERROR") {
		w.Error("a healthy shop caused trouble")
	}
}

// shipAsFirstRelease returns an order that was shipped with no booking in the store.
func (w *world) shipAsFirstRelease() *fake.Order {
	quoting := must.Get(newApp(must.Get(readConfig(func(name string) string { return w.env[name] })), kv.NewMemory(), silent))
	w.app.Store(new(http.Handler(quoting))) // it has no token, so it only quotes and acknowledges
	order := must.Get(w.shop.PlaceOrder(w.Context(), cart("ordinary"), standard))
	w.check(w.shop.Change(w.Context(), order.ID, fake.OrderChange{Ship: &fake.Shipment{TrackingNumbers: []string{"AP0123456789ABCDEF"}}}))
	order, _ = w.shop.Order(order.ID)
	w.wantShipped(order, 1)
	return order
}

// installFirstRelease leaves the shop and the store as the first release's server did.
// Its scopes, topics, URLs and stored format are written out, so that they cannot drift.
func (w *world) installFirstRelease() {
	if w.name == carrierkit.LaunchMyStore {
		w.newLaunchMyStore(fmt.Appendf(nil, `{"handle":"acme-post","name":"Acme Post","appUrl":"%s","scopes":["read_orders","write_orders"],
			"extensions":{"liveRateProviders":[{"handle":"rates","endpoint":"%[1]s/rates"}],
			"webhooks":[{"topic":"orders/create","endpoint":"%[1]s/webhooks"},{"topic":"app/uninstalled","endpoint":"%[1]s/webhooks"}]}}`, w.base))
	} else {
		w.newShop()
	}
	ctx, options, elsewhere := w.Context(), w.shop.HTTP(), kv.NewMemory()
	options.UserAgent = userAgent
	rates, hooks, back := w.base+"/rates", w.base+"/webhooks", w.base+"/callback"
	topics := []string{webhook.TopicOrderPaid, webhook.TopicAppUninstalled}
	approve := func(link string, err error) string {
		return must.Get(url.Parse(must.Get(w.shop.Authorize(must.Get(link, err))))).Query().Get("code")
	}

	var token carrierkit.Token
	switch w.name {
	case carrierkit.Shopify:
		app := &carrierservice.App{ClientID: clientID, Secret: secret, RedirectURL: back, State: elsewhere, HTTP: options, Scopes: []string{
			"write_shipping", "write_markets", "read_orders", "read_locations", "write_merchant_managed_fulfillment_orders", "write_fulfillments",
		}}
		token = must.Get(app.Exchange(ctx, w.shopName, approve(app.AuthorizeURL(w.shopName, "state"))))
		c := must.Get(carrierservice.New(carrierservice.Config{Shop: w.shopName, Token: app.TokenSource(w.shopName), HTTP: options}))
		for _, topic := range topics {
			ensured(c.Subscriptions.Ensure(ctx, carrierservice.SubscriptionCreate{Topic: topic, URL: hooks}))
		}
		ensured(c.Carriers.Ensure(ctx, carrierservice.CarrierCreate{Name: "Acme Post", CallbackURL: rates}))
	case carrierkit.Shopline:
		app := &shopline.App{ClientID: clientID, Secret: secret, RedirectURL: back, State: elsewhere, HTTP: options, Scopes: []string{
			"write_shipping", "write_orders", "write_assigned_fulfillment_orders",
		}}
		token = must.Get(app.Exchange(ctx, w.shopName, approve(app.AuthorizeURL(w.shopName, "state"))))
		c := must.Get(shopline.New(shopline.Config{Shop: w.shopName, Token: app.TokenSource(w.shopName), HTTP: options}))
		for _, topic := range topics {
			ensured(c.Subscriptions.Ensure(ctx, shopline.SubscriptionCreate{Topic: topic, URL: hooks}))
		}
		ensured(c.Carriers.Ensure(ctx, shopline.CarrierCreate{Name: "Acme Post", CallbackURL: rates}))
	case carrierkit.Nuvemshop:
		app := &nuvemshop.App{ClientID: clientID, Secret: secret, State: elsewhere, HTTP: options}
		token = must.Get(app.Exchange(ctx, approve(app.AuthorizeURL("state"))))
		c := must.Get(nuvemshop.New(nuvemshop.Config{Shop: w.shopName, Token: app.TokenSource(w.shopName), HTTP: options}))
		for _, topic := range topics {
			ensured(c.Subscriptions.Ensure(ctx, nuvemshop.SubscriptionCreate{Topic: topic, URL: hooks}))
		}
		rates += "/" + hmac.Sign(secret, []byte("carrierkit rate callback of store "+w.shopName), hmac.Hex)
		carrier := ensured(c.Carriers.Ensure(ctx, nuvemshop.CarrierCreate{Name: "Acme Post", CallbackURL: rates}))
		ensured(c.CarrierOptions.Ensure(ctx, carrier.ID, nuvemshop.CarrierOptionCreate{Code: "acme-post-standard", Name: "Standard"}))
		ensured(c.CarrierOptions.Ensure(ctx, carrier.ID, nuvemshop.CarrierOptionCreate{Code: "acme-post-express", Name: "Express"}))
	default:
		app := &launchmystore.App{ClientID: clientID, Secret: secret, RedirectURL: back, State: elsewhere, HTTP: options, Scopes: []string{"read_orders", "write_orders"}}
		token = must.Get(app.Exchange(ctx, approve(app.AuthorizeURL("state")), "state"))
	}

	stored := must.Get(json.Marshal(struct {
		V              int       `json:"v"`
		Granted        time.Time `json:"granted"`
		Access         string    `json:"access"`
		Issued         time.Time `json:"issued"`
		Expires        time.Time `json:"expires,omitzero"`
		Refresh        string    `json:"refresh,omitempty"`
		RefreshExpires time.Time `json:"refresh_expires,omitzero"`
		Scopes         []string  `json:"scopes,omitempty"`
	}{1, time.Now().UTC(), token.Access, time.Now().UTC(), token.Expires.UTC(), token.Refresh, token.RefreshExpires.UTC(), token.Scopes}))
	must.Get(w.state.Swap(ctx, w.tokenKey(), nil, stored, 0))
}

func ensured[T any](value T, _ carrierkit.Change, err error) T { return must.Get(value, err) }
