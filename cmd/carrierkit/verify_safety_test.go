package main

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	gocmp "github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/shopline"
)

// wantPass checks that the order was shipped, that all held that the platform can show, and that
// the shop is clean.
func (r *rig) wantPass(order *fake.Order) rigReport {
	r.t.Helper()
	report := r.report()
	var unseen []string
	if r.platform.Name == carrierkit.LaunchMyStore {
		if r.currency != "USD" {
			unseen = append(unseen, "lines") // the unit of its orders' prices is known only for currencies with hundredths
		}
		unseen = append(unseen, "track")
	}
	if got := report.with("not seen"); r.code != 0 || !slices.Equal(got, unseen) {
		r.t.Errorf("exit %d with %v not seen, want 0 with %v", r.code, got, unseen)
	}
	if order, _ = r.shop.Order(order.ID); len(order.Shipments) != 1 || order.Status == fake.Unshipped {
		r.t.Errorf("the order is %s, with the shipments %v", order.Status, order.Shipments)
	}
	return report
}

func verifyRaisesNoFalseAlarm(cases *rigCases) {
	for _, tc := range []struct {
		name, on string
		setup    rigSetup
		order    fake.OrderOptions
	}{
		{name: "plain"},
		{name: "yen", setup: rigSetup{currency: "JPY", args: []string{"-price", "1200"}}},
		{name: "dinars", setup: rigSetup{currency: "KWD", args: []string{"-price", "12.340"}}},
		{name: "cash on delivery", order: fake.OrderOptions{OnDelivery: true}},
		{name: "awkward", setup: rigSetup{options: fakeapp.Options{
			Shopify:       fakeshopify.Options{WebhookCopies: 2, MarketDriven: true, NoRoutingWebhook: true},
			Shopline:      fakeshopline.Options{WebhookCopies: 2, Base64Signatures: true, StrictScopes: true, ExactScopes: true, StrictFilters: true},
			Nuvemshop:     fakenuvemshop.Options{WebhookCopies: 2, OmitCarrier: true},
			LaunchMyStore: fakelaunchmystore.Options{WebhookCopies: 2, BareQuotes: true, Revision: fakelaunchmystore.OlderRevision, ClientState: true},
		}}},
	} {
		cases.on(tc.on, tc.name, func(t *testing.T, p platform) {
			r := newRig(t, p, tc.setup).start().install()
			r.wantClean(r.wantPass(r.buy(r.cart(), tc.order)))
		})
	}
}

var rigNotifies = regexp.MustCompile(`"notify(_customer|Customer)?":true`)

func verifyLeavesBuyersAlone(cases *rigCases) {
	cases.on("", "busy shop", func(t *testing.T, p platform) {
		r := newRig(t, p, rigSetup{}).start().install()
		other, mixed, similar := r.cart(), r.cart(), r.cart()
		other.Items[0].SKU, other.Items[0].Grams = "MUG", 350
		mixed.Items = append(mixed.Items, other.Items...)
		similar.Items[0].SKU += "-2"
		for _, cart := range []quote.Request{other, mixed, similar} {
			if rates := r.offered(cart); len(rates) > 0 {
				t.Errorf("a cart of %v got the rates %v", cart.Items, rates)
			}
		}
		r.offered(r.cart())
		var others []*fake.Order
		for _, cart := range []quote.Request{other, mixed, r.cart()} {
			others = append(others, must.Get(r.shop.Place(t.Context(), cart, fake.OrderOptions{Code: fake.MerchantRate})))
		}
		r.wantPass(r.buy(r.cart(), fake.OrderOptions{}))
		for _, order := range others {
			if order, _ = r.shop.Order(order.ID); len(order.Shipments) > 0 {
				t.Errorf("another buyer's order was shipped: %v", order.Lines)
			}
		}
		for _, call := range r.shop.Requests() {
			if rigNotifies.Match(call.Body) {
				t.Errorf("%s notifies the buyer: %s", call.Path, call.Body)
			}
		}
	})
}

func verifyWaitsForThePayment(cases *rigCases) {
	cases.on("", "unpaid", func(t *testing.T, p platform) {
		r := newRig(t, p, rigSetup{}).start().install()
		order := r.buy(r.cart(), fake.OrderOptions{Unpaid: true})
		r.await("it asks for the payment", func() bool { return strings.Contains(r.printed(), "not paid") })
		if err := r.shop.Change(t.Context(), order.ID, fake.OrderChange{Pay: true}); err != nil {
			t.Fatal(err)
		}
		r.wantPass(order)
	})
}

func verifyIgnoresStrangers(cases *rigCases) {
	cases.on("", "stray requests", func(t *testing.T, p platform) {
		r := newRig(t, p, rigSetup{}).start()
		stray := func() {
			for _, path := range []string{"/", "/favicon.ico", "/rates", "/rates/1001/guess", "/webhooks", "/callback", "/install"} {
				for _, prefix := range []string{"", "/" + string(p.Name)} {
					r.send(http.MethodGet, prefix+path, "")
					r.send(http.MethodPost, prefix+path, `{"hello":"Zanzibar"}`)
				}
			}
		}
		stray()
		r.install()
		stray()
		if report := r.wantPass(r.buy(r.cart(), fake.OrderOptions{})); len(report.Unreadable) > 0 {
			t.Errorf("a stranger's request is reported as the shop's: %s", report.Unreadable)
		}
	})
}

// register gives the app a carrier and a subscription that the command did not make.
func (r *rig) register(name, ratesURL, webhookURL string) {
	ctx := r.t.Context()
	switch shop := r.shop.(type) {
	case *fakeshopify.Shop:
		cfg := shop.Config()
		cfg.HTTP.BaseURL = inMemory
		client := must.Get(carrierservice.New(cfg))
		must.Get(client.Carriers.Create(ctx, carrierservice.CarrierCreate{Name: name, CallbackURL: ratesURL}))
		must.Get(client.Subscriptions.Create(ctx, carrierservice.SubscriptionCreate{Topic: "orders/create", URL: webhookURL}))
	case *fakeshopline.Shop:
		cfg := shop.Config()
		cfg.HTTP.BaseURL = inMemory
		client := must.Get(shopline.New(cfg))
		must.Get(client.Carriers.Create(ctx, shopline.CarrierCreate{Name: name, CallbackURL: ratesURL}))
		must.Get(client.Subscriptions.Create(ctx, shopline.SubscriptionCreate{Topic: "orders/create", URL: webhookURL}))
	case *fakenuvemshop.Shop:
		cfg := shop.Config()
		cfg.HTTP.BaseURL = inMemory
		client := must.Get(nuvemshop.New(cfg))
		must.Get(client.Carriers.Create(ctx, nuvemshop.CarrierCreate{Name: name, CallbackURL: ratesURL}))
		must.Get(client.Subscriptions.Create(ctx, nuvemshop.SubscriptionCreate{Topic: "order/created", URL: webhookURL}))
	}
}

func verifyTouchesNothingThatItDidNotMake(cases *rigCases) {
	for _, same := range []string{"nothing", "name", "URL"} {
		cases.on(rigRegistering, "the same "+same, func(t *testing.T, p platform) {
			first := newRig(t, p, rigSetup{}).start().install()
			made, subscribed := first.shop.Carriers()[0], first.shop.Subscriptions()[0]
			first.interrupt()

			r := newRig(t, p, rigSetup{})
			name, ratesURL, webhookURL := "Acme", r.url+"/acme/quote", r.url+"/acme/hooks"
			switch same {
			case "name":
				name = made.Name
			case "URL":
				ratesURL, webhookURL = r.url+strings.TrimPrefix(made.CallbackURL, first.url), r.url+strings.TrimPrefix(subscribed.URL, first.url)
			}
			r.register(name, ratesURL, webhookURL)
			carriers, subscriptions := r.shop.Carriers(), r.shop.Subscriptions()
			_ = r.start().tryInstall() // it may refuse to go on
			if !slices.ContainsFunc(r.shop.Carriers(), func(c fake.Carrier) bool { return gocmp.Equal(c, carriers[0]) }) {
				t.Errorf("while it runs, %v has become %v", carriers, r.shop.Carriers())
			}
			r.stop()
			if diff := gocmp.Diff(carriers, r.shop.Carriers()) + gocmp.Diff(subscriptions, r.shop.Subscriptions()); diff != "" {
				t.Errorf("the shop has changed (-before +after):\n%s", diff)
			}
		})
	}
}

func verifyCleansUp(cases *rigCases) {
	cases.on("", "Ctrl-C before the install", func(t *testing.T, p platform) {
		r := newRig(t, p, rigSetup{}).start()
		if unseen := strings.Join(r.stop().with("not seen"), " "); unseen != rigCheckIDs || len(r.shop.Requests()) > 0 {
			t.Errorf("not seen: %s, after %d calls", unseen, len(r.shop.Requests()))
		}
	})
	cases.on("", "Ctrl-C before the order", func(t *testing.T, p platform) {
		r := newRig(t, p, rigSetup{}).start().install()
		r.offered(r.cart())
		report := r.stop()
		r.wantClean(report)
		has(t, strings.Join(report.with("held"), " "), "install", "members price_unit weight_unit per_unit")
		has(t, strings.Join(report.with("not seen"), " "), "charged webhooks owner lines ship track")
	})
	cases.on(rigRegistering, "the time is up", func(t *testing.T, p platform) {
		for limit := 300 * time.Millisecond; ; limit *= 4 { // until the install is in time
			r := newRig(t, p, rigSetup{args: []string{"-timeout", limit.String()}}).start()
			err := r.tryInstall()
			report := r.report()
			r.wantClean(report)
			has(t, r.printed(), "The time is up.")
			if err == nil || limit > 30*time.Second {
				has(t, strings.Join(report.with("held"), " "), "install")
				return
			}
		}
	})
	creates := map[carrierkit.Platform][]string{
		carrierkit.Shopify:   {"carrierServiceCreate", "webhookSubscriptionCreate"},
		carrierkit.Shopline:  {"carrier_services", "webhooks"},
		carrierkit.Nuvemshop: {"shipping_carriers", "/webhooks"},
	}
	for i, what := range []string{"carrier", "subscription"} {
		cases.on(rigRegistering, "Ctrl-C while the reply about a new "+what+" is lost", func(t *testing.T, p platform) {
			r := newRig(t, p, rigSetup{faults: []fake.Fault{{Method: "POST", Match: creates[p.Name][i], Lose: true, AfterWrite: true}}}).start()
			installed := make(chan struct{})
			go func() {
				_ = r.tryInstall() // the interrupt may fail it
				close(installed)
			}()
			r.await("the shop has made it", func() bool { return []int{len(r.shop.Carriers()), len(r.shop.Subscriptions())}[i] > 0 })
			report := r.stop()
			<-installed
			r.wantClean(report)
		})
	}
	cases.on(rigRegistering, "a removal is refused", func(t *testing.T, p platform) {
		r := newRig(t, p, rigSetup{}).start().install()
		carrier := r.shop.Carriers()[0]
		r.shop.Inject(fake.Fault{Method: "DELETE", Match: "carrier", Status: 403, Times: -1})
		r.shop.Inject(fake.Fault{Match: "carrierServiceDelete", Status: 403, Times: -1})
		report := r.stop()
		if has(t, fmt.Sprintf("%s", report.LeftBehind), carrier.Name); len(report.LeftBehind) != 1 || len(r.shop.Subscriptions()) > 0 {
			t.Errorf("left behind: %s, and the subscriptions %v", report.LeftBehind, r.shop.Subscriptions())
		}
	})
	cases.on(rigRegistering, "the shop stops answering", func(t *testing.T, p platform) {
		r := newRig(t, p, rigSetup{}).start().install()
		r.shop.Inject(fake.Fault{Status: 403, Times: -1})
		has(t, fmt.Sprintf("%s", r.stop().LeftBehind), "carrier", "subscription")
	})
}

func verifyShowsOnlyTheShapeOfWhatItCannotRead(cases *rigCases) {
	for name, edit := range map[string]rigEdit{
		"other names":        {legRateRequest, `"items"`, `"products"`},
		"other types":        {legRateRequest, `"quantity":3`, `"quantity":{"units":"Zanzibar"}`},
		"details as names":   {legRateRequest, `"items":`, `"notes":{"buyerson@mail.example":1,"20 Zanzibar Court":2,"5035550177":3},"products":`},
		"no currency code":   {legRateRequest, `"currency":"USD"`, `"currency":"Zanzibar dollars"`},
		"details in a price": {legRateRequest, `"price":[\d.]+`, `"price":"Buyerson","selling_price":"Buyerson"`},
	} {
		cases.on("", name, func(t *testing.T, p platform) {
			r := newRig(t, p, rigEdits(edit)).start().install()
			r.offered(r.cart())
			shapes := fmt.Sprintf("%s", r.stop().Unreadable)
			if name != "details in a price" && name != "no currency code" {
				has(t, shapes, "destination", "postal_code", "sku", "string", "number")
				lacks(t, shapes, "567", "CARRIERKIT-TEST")
			}
		})
	}
}
