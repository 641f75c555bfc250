package launchmystore_test

import (
	"context"
	"encoding/json"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/quote"
)

const (
	root        = "https://api.launchmystore.io/api/v1/"
	accessToken = "access-token-1"
	secret      = "test-secret"
)

type (
	step   = wiretest.Step
	client = launchmystore.Client
)

var (
	ctx      = context.Background()
	callback = launchmystore.Callback{Secrets: []string{secret}}
	quiet    = quote.Options{Logger: slog.New(slog.DiscardHandler)}
	noon     = time.Date(2026, time.March, 4, 12, 0, 0, 0, time.UTC)
	standard = quote.Rate{Code: "acme-1", Name: "Standard", Price: inr("90.50")}
)

var (
	run   = wiretest.Run
	fixed = wiretest.Rates
	equal = wiretest.WantEqual
	fails = wiretest.RequireError
)

func errOf[T any](_ T, err error) error { return err }

func inr(amount string) carrierkit.Money { return carrierkit.MustMoney(amount, "INR") }

// newer and older are the two envelopes.
func newer(data string) string { return `{"status":200,"state":"success","data":` + data + `}` }
func older(data string) string { return `{"success":true,"data":` + data + `}` }

func scripted(t *testing.T, steps ...step) *client {
	t.Helper()
	return must.Get(launchmystore.New(launchmystore.Config{Shop: "acme", Token: carrierkit.StaticToken(accessToken), HTTP: wiretest.Script(t, steps...)}))
}

// store is a fake store and an app's client for it.
type store struct {
	*fakelaunchmystore.Shop
	*client
}

// withApp completes opts with an app that quotes q and hears of orders.
func withApp(handle string, q quote.Quoter, opts fakelaunchmystore.Options) fakelaunchmystore.Options {
	mux := http.NewServeMux()
	mux.Handle("/rates", must.Get(callback.Handler(q, quiet)))
	mux.HandleFunc("/orders", func(http.ResponseWriter, *http.Request) {})
	opts.App, opts.Manifest = mux, must.Get(json.Marshal(launchmystore.Manifest{
		Handle: handle, Name: handle,
		RateProviders: []launchmystore.RateProvider{{Handle: "main", Endpoint: launchmystore.AppURL + "/rates"}},
		Webhooks:      []launchmystore.ManifestWebhook{{Topic: "orders/create", Endpoint: launchmystore.AppURL + "/orders"}},
	}))
	return opts
}

func newStore(q quote.Quoter, opts fakelaunchmystore.Options) store {
	shop := fakelaunchmystore.NewShop(withApp("acme", q, opts))
	return store{shop, must.Get(launchmystore.New(shop.Config()))}
}

// onEachRevision runs a test on a store in each style that the API is documented in.
func onEachRevision(t *testing.T, name string, test func(*testing.T, store)) {
	t.Helper()
	for style, revision := range map[string]fakelaunchmystore.Revision{
		"mixed": fakelaunchmystore.MixedRevisions, "newer": fakelaunchmystore.NewerRevision, "older": fakelaunchmystore.OlderRevision,
	} {
		run(t, strings.TrimSpace(name+" "+style), func(t *testing.T) {
			test(t, newStore(fixed(standard), fakelaunchmystore.Options{Revision: revision, Latency: 30 * time.Millisecond}))
		})
	}
}

func cart() quote.Request { return fake.Carts()[0].Request }
