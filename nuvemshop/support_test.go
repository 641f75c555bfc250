package nuvemshop_test

import (
	"context"
	"log/slog"
	"net/http"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/quote"
)

const (
	root        = "https://api.tiendanube.com/2025-03/4242/"
	accessToken = "access-token-1"
	page        = "nuvemshop-shipping-carrier.txt"
)

type (
	step   = wiretest.Step
	client = nuvemshop.Client
)

var (
	ctx      = context.Background()
	callback = nuvemshop.Callback{Secrets: []string{"callback-secret"}}
	quiet    = quote.Options{Logger: slog.New(slog.DiscardHandler)}
)

var (
	run   = wiretest.Run
	fixed = wiretest.Rates
	equal = wiretest.WantEqual
	fails = wiretest.RequireError
)

func errOf[T any](_ T, err error) error { return err }

func brl(amount string) carrierkit.Money { return carrierkit.MustMoney(amount, "BRL") }

func at(text string) time.Time { return must.Get(time.Parse(time.RFC3339, text)) }

func scripted(t *testing.T, steps ...step) *client {
	t.Helper()
	return must.Get(nuvemshop.New(nuvemshop.Config{Shop: "4242", Token: carrierkit.StaticToken(accessToken), HTTP: wiretest.Script(t, steps...)}))
}

// store is a fake store and an app's client for it.
type store struct {
	*fakenuvemshop.Shop
	*client
	carrier nuvemshop.CarrierCreate
}

func newStore(q quote.Quoter, opts fakenuvemshop.Options) store {
	mux := http.NewServeMux()
	mux.Handle("/rates/", must.Get(callback.Handler(q, quiet)))
	opts.App = mux
	return storeOf(fakenuvemshop.NewShop(opts))
}

func storeOf(shop *fakenuvemshop.Shop) store {
	url := must.Get(callback.URL("https://app.example/rates", shop.Config().Shop))
	return store{shop, must.Get(nuvemshop.New(shop.Config())), nuvemshop.CarrierCreate{Name: "Acme", CallbackURL: url}}
}

// install registers the carrier with an option for each code.
func (s store) install(codes ...string) carrierkit.ID {
	id := must.Get(s.client.Carriers.Create(ctx, s.carrier)).ID
	for _, code := range codes {
		must.Get(s.CarrierOptions.Create(ctx, id, nuvemshop.CarrierOptionCreate{Code: code, Name: code}))
	}
	return id
}

// sent counts the API calls with a method.
func (s store) sent(method string) (n int) {
	for _, r := range s.Requests() {
		if r.Method == method {
			n++
		}
	}
	return n
}

func cart() quote.Request { return fake.Carts()[0].Request }

var standard = quote.Rate{Code: "std", Name: "Standard", Price: brl("18.50"), Reference: "q-7"}
