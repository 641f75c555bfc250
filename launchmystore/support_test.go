package launchmystore_test

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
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

// run is t.Run in simulated time.
func run(t *testing.T, name string, test func(*testing.T)) {
	t.Helper()
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func errOf[T any](_ T, err error) error { return err }

func inr(amount string) carrierkit.Money { return carrierkit.MustMoney(amount, "INR") }

// newer and older are the two envelopes.
func newer(data string) string { return `{"status":200,"state":"success","data":` + data + `}` }
func older(data string) string { return `{"success":true,"data":` + data + `}` }

func scripted(t *testing.T, steps ...step) *client {
	t.Helper()
	return must(launchmystore.New(launchmystore.Config{Shop: "acme", Token: carrierkit.StaticToken(accessToken), HTTP: wiretest.Script(t, steps...)}))
}

// equal compares all but the Raw fields.
func equal(t *testing.T, got, want any) {
	t.Helper()
	isRaw := func(p cmp.Path) bool { return p.Last().String() == ".Raw" }
	if diff := cmp.Diff(want, got, cmp.FilterPath(isRaw, cmp.Ignore())); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

// fails wants an error of the kind, nil for none, whose text has every phrase.
func fails(t *testing.T, err, kind error, phrases ...string) {
	t.Helper()
	if !errors.Is(err, kind) {
		t.Fatalf("the error is %v, want %v", err, kind)
	}
	for _, phrase := range phrases {
		if !strings.Contains(err.Error(), phrase) {
			t.Errorf("the error %q does not say %q", err, phrase)
		}
	}
}

func fixed(rates ...quote.Rate) quote.Quoter {
	return quote.Func(func(context.Context, *quote.Request) ([]quote.Rate, error) { return rates, nil })
}

// store is a fake store and an app's client for it.
type store struct {
	*fakelaunchmystore.Shop
	*client
}

// withApp completes opts with an app that quotes q and hears of orders.
func withApp(handle string, q quote.Quoter, opts fakelaunchmystore.Options) fakelaunchmystore.Options {
	mux := http.NewServeMux()
	mux.Handle("/rates", must(callback.Handler(q, quiet)))
	mux.HandleFunc("/orders", func(http.ResponseWriter, *http.Request) {})
	opts.App, opts.Manifest = mux, must(json.Marshal(launchmystore.Manifest{
		Handle: handle, Name: handle,
		RateProviders: []launchmystore.RateProvider{{Handle: "main", Endpoint: launchmystore.AppURL + "/rates"}},
		Webhooks:      []launchmystore.ManifestWebhook{{Topic: "orders/create", Endpoint: launchmystore.AppURL + "/orders"}},
	}))
	return opts
}

func newStore(q quote.Quoter, opts fakelaunchmystore.Options) store {
	shop := fakelaunchmystore.NewShop(withApp("acme", q, opts))
	return store{shop, must(launchmystore.New(shop.Config()))}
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
