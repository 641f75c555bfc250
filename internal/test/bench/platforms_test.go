package bench

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/shopline"
)

const (
	secret      = "bench-secret"
	token       = "bench-token"
	userAgent   = "Bench (dev@app.example)"
	appURL      = "https://app.example/rates"
	description = "Tracked and insured"
	heavy       = 2000 // grams
)

var (
	secrets  = []string{secret}
	services = []struct {
		code, name string
		cents      int
	}{{"std", "Standard", 995}, {"exp", "Express", 1495}, {"night", "Overnight", 2995}}
)

// threeRates does the same work as the baselines' pricing.
var threeRates = quote.Func(func(_ context.Context, req *quote.Request) ([]quote.Rate, error) {
	grams, err := req.Grams()
	if err != nil {
		return nil, err
	}
	rates := make([]quote.Rate, len(services))
	for i, s := range services {
		amount, err := carrierkit.NewDecimal(int64(cents(i, grams > heavy)), 2)
		if err != nil {
			return nil, err
		}
		rates[i] = quote.Rate{Code: s.code, Name: s.name, Description: description, Price: carrierkit.Money{Amount: amount, Currency: "USD"}}
	}
	return rates, nil
})

type platform struct {
	name     string
	handler  func(quote.Quoter, quote.Options) (http.Handler, error)
	baseline func() http.Handler
	// open returns a fake shop whose checkout calls app.
	open func(ctx context.Context, app http.Handler) fake.Shop
}

var platforms = []platform{
	{"shopify", carrierservice.Callback{Secrets: secrets}.Handler, shopifyBaseline, func(ctx context.Context, app http.Handler) fake.Shop {
		shop := fakeshopify.NewShop(fakeshopify.Options{App: app, Secret: secret, Version: "2026-07"}) // which attaches a new carrier
		must.Get(must.Get(carrierservice.New(shop.Config())).Carriers.Create(ctx, carrierservice.CarrierCreate{Name: "Acme", CallbackURL: appURL}))
		return shop
	}},
	{"shopline", shopline.Callback{Secrets: secrets}.Handler, shoplineBaseline, func(ctx context.Context, app http.Handler) fake.Shop {
		shop := fakeshopline.NewShop(fakeshopline.Options{App: app, Secret: secret})
		must.Get(must.Get(shopline.New(shop.Config())).Carriers.Create(ctx, shopline.CarrierCreate{Name: "Acme", CallbackURL: appURL}))
		return shop
	}},
	{"nuvemshop", nuvemshop.Callback{Secrets: secrets}.Handler, nuvemshopBaseline, func(ctx context.Context, app http.Handler) fake.Shop {
		shop := fakenuvemshop.NewShop(fakenuvemshop.Options{App: app})
		c := must.Get(nuvemshop.New(shop.Config()))
		url := must.Get(nuvemshop.Callback{Secrets: secrets}.URL(appURL, shop.Config().Shop))
		carrier := must.Get(c.Carriers.Create(ctx, nuvemshop.CarrierCreate{Name: "Acme", CallbackURL: url}))
		for _, s := range services {
			must.Get(c.CarrierOptions.Create(ctx, carrier.ID, nuvemshop.CarrierOptionCreate{Code: s.code, Name: s.name}))
		}
		return shop
	}},
	{"launchmystore", launchmystore.Callback{Secrets: secrets}.Handler, launchMyStoreBaseline, func(_ context.Context, app http.Handler) fake.Shop {
		manifest := launchmystore.Manifest{Handle: "acme", Name: "Acme", RateProviders: []launchmystore.RateProvider{{Handle: "acme", Endpoint: appURL}}}
		return fakelaunchmystore.NewShop(fakelaunchmystore.Options{App: app, Secret: secret, Manifest: must.Get(json.Marshal(manifest))})
	}},
}

func cart(lines int) quote.Request {
	place := quote.Address{Country: "US", PostalCode: "97205", Province: "Oregon", ProvinceCode: "OR", City: "Portland", Address1: "12 Example Street"}
	req := quote.Request{Currency: "USD", Locale: "en", Origin: place, Destination: place}
	for i := range lines {
		req.Items = append(req.Items, quote.Item{
			Name: fmt.Sprintf("Cotton shirt, style %05d", i), SKU: fmt.Sprintf("SHIRT-%05d", i), Vendor: "Example Goods", Quantity: 1 + i%3,
			Grams: 250, Price: carrierkit.MustMoney("19.99", "USD"), Taxable: true, Dimensions: quote.Dimensions{Width: 20, Height: 3.5, Depth: 30},
		})
	}
	return req
}

// callback is a request as a fake shop really sends it.
type callback struct {
	request *http.Request
	body    []byte
}

func (p platform) capture(tb testing.TB, lines int) (c callback) {
	tb.Helper()
	shop := p.open(tb.Context(), http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		c = callback{r.Clone(context.Background()), must.Get(io.ReadAll(r.Body))}
		_, _ = io.WriteString(w, `{"rates":[]}`)
	}))
	if must.Get(shop.Checkout(tb.Context(), cart(lines))); c.request == nil {
		tb.Fatal("the checkout made no callback")
	}
	return c
}

// caller sends one callback again and again, adding next to no cost of its own.
type caller struct {
	callback
	reader bytes.Reader
	header http.Header
	status int
}

func (c callback) caller() *caller {
	return &caller{callback: callback{c.request.Clone(context.Background()), c.body}, header: http.Header{}}
}

func (k *caller) call(h http.Handler) int {
	k.reader.Reset(k.body)
	k.request.Body, k.status = k, http.StatusOK
	clear(k.header)
	h.ServeHTTP(k, k.request)
	return k.status
}

func (k *caller) Read(p []byte) (int, error) { return k.reader.Read(p) }

// SetReadDeadline is here because net/http's own writer has it.
func (k *caller) SetReadDeadline(time.Time) error { return nil }

func (k *caller) Close() error                { return nil }
func (k *caller) Header() http.Header         { return k.header }
func (k *caller) Write(p []byte) (int, error) { return len(p), nil }
func (k *caller) WriteHeader(status int)      { k.status = status }

// A ratio means something only if both sides do the job.
func TestTheBaselinesShowTheBuyerTheSameRates(t *testing.T) {
	for _, p := range platforms {
		for _, h := range []http.Handler{p.baseline(), must.Get(p.handler(threeRates, quote.Options{}))} {
			var got []string
			for _, rate := range must.Get(p.open(t.Context(), h).Checkout(t.Context(), cart(5))).Shown {
				if rate.Carrier != "" {
					got = append(got, rate.Code+" "+rate.Price.String())
				}
			}
			if want := "[std 14.95 USD exp 19.95 USD night 34.95 USD]"; fmt.Sprint(got) != want {
				t.Errorf("%s: %T shows %v, want %s", p.name, h, got, want)
			}
		}
	}
}
