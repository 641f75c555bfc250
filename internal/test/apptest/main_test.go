package apptest

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"runtime/debug"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/internal/test/ownshop"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/quote"
)

func TestMain(m *testing.M) {
	if config := os.Getenv(processEnv); config != "" {
		if err := runProcess(config); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		return
	}
	debug.SetGCPercent(400) // little is kept, and much is thrown away
	goleak.VerifyTestMain(m)
}

const (
	day  = 24 * time.Hour
	rate = "acme-std"
)

var platforms = []carrierkit.Platform{carrierkit.Shopify, carrierkit.Shopline, carrierkit.Nuvemshop, carrierkit.LaunchMyStore}

// config is an app whose Book and Void do nothing.
func config() carrierapp.Config {
	return carrierapp.Config{
		Name: "Acme Post", Handle: "acme", URL: "https://app.example", Contact: "dev@acme.example",
		Services: []carrierapp.Service{{Code: rate, Name: "Standard"}},
		State:    kv.NewMemory(), Logger: slog.New(slog.DiscardHandler),
		Quoter: quote.Func(func(context.Context, *quote.Request) ([]quote.Rate, error) {
			return []quote.Rate{{Code: rate, Name: "Standard", Price: carrierkit.MustMoney("12.95", "USD")}}, nil
		}),
		Book: func(context.Context, *carrierapp.Booking) error { return nil },
		Void: func(context.Context, *carrierapp.Withdrawal) error { return nil },
	}
}

// address is told from others by its city.
func address(city string) quote.Address {
	return quote.Address{
		Name: "Test Buyer", Address1: "12 Lake St", City: city, Province: "Oregon", ProvinceCode: "OR",
		PostalCode: "97201", Country: "US", Phone: "+15035550100", Email: "buyer@example.test",
	}
}

func item(sku string, quantity int) quote.Item {
	return quote.Item{Name: sku, SKU: sku, Quantity: quantity, Grams: 350, Price: carrierkit.MustMoney("18.50", "USD")}
}

func cartOf(items ...quote.Item) quote.Request {
	return quote.Request{
		Currency: "USD", Destination: address("Portland"), Items: items,
		Origin: quote.Address{Address1: "1 Dock St", City: "Reno", Province: "Nevada", ProvinceCode: "NV", PostalCode: "89501", Country: "US"},
	}
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// detach returns a copy of a request that outlives its handler.
func detach(r *http.Request) *http.Request {
	body, _ := io.ReadAll(r.Body) // it is in memory
	copied := r.Clone(context.Background())
	copied.Body = io.NopCloser(bytes.NewReader(body))
	return copied
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// run runs an app until stop is called.
func run(ctx context.Context, app *carrierapp.App) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		_ = app.Run(ctx) // always ctx's error
	}()
	return func() { cancel(); <-done }
}

// withOwnShops is for a test that runs in parallel with others.
func withOwnShops(o fakeapp.Options) fakeapp.Options {
	o.Shopify.Shop = ownshop.Name(carrierkit.Shopify)
	o.Shopline.Shop = ownshop.Name(carrierkit.Shopline)
	o.Nuvemshop.Shop = ownshop.Name(carrierkit.Nuvemshop)
	o.LaunchMyStore.Shop = ownshop.Name(carrierkit.LaunchMyStore)
	return o
}
