package systemtest

import (
	"context"
	"log/slog"
	"net/http"
	"testing"
	"testing/synctest"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

var silent = slog.New(slog.DiscardHandler)

// spec describes a shipping app. Only handle is required.
type spec struct {
	handle       string
	quoter       quote.Func // nil offers each of codes at 9 USD
	report       func(context.Context, quote.Report)
	onOrder      webhook.Func
	state        kv.Store // for webhook claims
	copies       int      // of each delivery
	tune         func(*carrierkit.HTTPOptions)
	beside       *app // whose shop it shares
	marketDriven bool
}

func (s spec) secret() string { return s.handle + "'s secret" }
func (s spec) url() string    { return "https://" + s.handle + ".example" }

func (s spec) codes() []string {
	return []string{s.handle + "-standard", s.handle + "-express", s.handle + `-Été "24h" & 速`}
}

// app is a shipping app on a fake shop, with the platform's calls in one shape.
type app struct {
	spec
	platform carrierkit.Platform
	mux      *http.ServeMux
	shop     fake.Shop
	steps    []step

	// parts routes the order in a webhook.
	parts func(context.Context, *webhook.Event) ([]part, error)
	// ship sends units of a part's first line, or with 0 the whole part. Nuvemshop
	// always sends the whole.
	ship     func(ctx context.Context, p part, units int, number string) (ship.Ref, error)
	shipment func(ctx context.Context, p part, number string) (_ ship.Ref, found bool, _ error)
	// track and tracked are nil where there are no events.
	track   func(ctx context.Context, ref ship.Ref, status string) error
	tracked func(ctx context.Context, ref ship.Ref, status string) (bool, error)
}

// step is a part of an install, which is safe to run again.
type step struct {
	name  string
	run   func(context.Context) (carrierkit.Change, error)
	count func() int // how many the shop has of what it makes
	want  int
}

type part struct {
	orderID, id, firstLine carrierkit.ID
	route                  ship.Route
}

var platforms = []carrierkit.Platform{carrierkit.Shopify, carrierkit.Shopline, carrierkit.Nuvemshop, carrierkit.LaunchMyStore}

// onEach runs test in simulated time.
func onEach(t *testing.T, platforms []carrierkit.Platform, test func(*testing.T, carrierkit.Platform)) {
	for _, platform := range platforms {
		t.Run(string(platform), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { test(t, platform) })
		})
	}
}

// newApp returns an app whose steps have not run.
func newApp(t *testing.T, platform carrierkit.Platform, s spec) *app {
	if s.quoter == nil {
		s.quoter = func(context.Context, *quote.Request) (rates []quote.Rate, _ error) {
			for _, code := range s.codes() {
				rates = append(rates, quote.Rate{Code: code, Name: "By " + code, Price: carrierkit.MustMoney("9", "USD")})
			}
			return rates, nil
		}
	}
	a := &app{spec: s, platform: platform, mux: http.NewServeMux()}
	map[carrierkit.Platform]func(*testing.T){
		carrierkit.Shopify: a.onShopify, carrierkit.Shopline: a.onShopline,
		carrierkit.Nuvemshop: a.onNuvemshop, carrierkit.LaunchMyStore: a.onLaunchMyStore,
	}[platform](t)

	router := webhook.Router{}
	if s.onOrder != nil {
		router[webhook.TopicOrderCreated] = s.onOrder
	}
	webhooks, err := webhook.NewHandler(webhook.Config{Platform: platform, Secrets: []string{s.secret()}, State: s.state, Logger: silent}, router.Handle)
	check(t, err)
	a.mux.Handle("/webhooks", webhooks)
	return a
}

func install(t *testing.T, platform carrierkit.Platform, s spec) *app {
	a := newApp(t, platform, s)
	for _, step := range a.steps {
		_, err := step.run(t.Context())
		check(t, err)
	}
	return a
}

func (a *app) serveRates(t *testing.T, newHandler func(quote.Quoter, quote.Options) (http.Handler, error)) {
	rates, err := newHandler(a.quoter, quote.Options{Logger: silent, Report: a.report})
	check(t, err)
	a.mux.Handle("/rates/", rates)
}

func (a *app) tuned(opts carrierkit.HTTPOptions) carrierkit.HTTPOptions {
	if a.tune != nil {
		a.tune(&opts)
	}
	return opts
}

func (a *app) countCarriers() int      { return len(a.shop.Carriers()) }
func (a *app) countSubscriptions() int { return len(a.shop.Subscriptions()) }

// newShop makes a shop for the app, or adds the app to its neighbour's.
func newShop[Options any, Shop interface{ AddApp(Options) Shop }](a *app, create func(Options) Shop, opts Options) Shop {
	if a.beside != nil {
		return a.beside.shop.(Shop).AddApp(opts)
	}
	return create(opts)
}

func lines(p part, units int) []ship.Quantity {
	if units == 0 {
		return nil
	}
	return []ship.Quantity{{LineID: p.firstLine, Quantity: units}}
}

func ordinaryCart() quote.Request { return fake.Carts()[0].Request }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
