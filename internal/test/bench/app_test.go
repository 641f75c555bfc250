package bench

import (
	"context"
	"errors"
	"iter"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/quote"
)

// forbidden is a State that fails the test if it is used.
type forbidden struct{ tb testing.TB }

func (f forbidden) fail(key string) error {
	f.tb.Errorf("a callback touched State at %q", key)
	return errors.New("forbidden")
}

func (f forbidden) Get(_ context.Context, key string) ([]byte, error) { return nil, f.fail(key) }

func (f forbidden) Swap(_ context.Context, key string, _, _ []byte, _ time.Duration) (bool, error) {
	return false, f.fail(key)
}

func (f forbidden) Keys(_ context.Context, prefix string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) { yield("", f.fail(prefix)) }
}

// quoter is threeRates, with the handle before each code where an app demands that.
func (p platform) quoter() quote.Quoter {
	if carrierkit.Platform(p.name) != carrierkit.Shopline {
		return threeRates
	}
	return quote.Func(func(ctx context.Context, req *quote.Request) ([]quote.Rate, error) {
		rates, err := threeRates(ctx, req)
		for i := range rates {
			rates[i].Code = appServices[i].Code
		}
		return rates, err
	})
}

var appServices = []carrierapp.Service{{Code: "acme-std", Name: "Standard"}, {Code: "acme-exp", Name: "Express"}, {Code: "acme-night", Name: "Overnight"}}

// newApp returns an app that books, on all four platforms.
func newApp(tb testing.TB, q quote.Quoter, opts quote.Options) *carrierapp.App {
	credentials := map[carrierkit.Platform]carrierapp.Credentials{}
	for _, p := range platforms {
		credentials[carrierkit.Platform(p.name)] = carrierapp.Credentials{ClientID: "1234", Secret: secret}
	}
	return must.Get(carrierapp.New(carrierapp.Config{
		Name: "Acme", Handle: "acme", URL: "https://app.example", Contact: "dev@app.example",
		Services: appServices, Platforms: credentials, State: forbidden{tb}, Quoter: q, Quote: opts,
		Book:      func(context.Context, *carrierapp.Booking) error { return nil },
		Void:      func(context.Context, *carrierapp.Withdrawal) error { return nil },
		OnTrouble: func(context.Context, carrierapp.Trouble) {},
	}))
}

// captureForApp is capture at the app's route.
func (p platform) captureForApp(tb testing.TB, lines int) callback {
	c := p.capture(tb, lines)
	c.request.URL.Path = "/" + p.name + c.request.URL.Path
	return c
}

// BenchmarkApp reports the time of a five-line callback through carrierapp as a multiple
// of the bare handler's.
func BenchmarkApp(b *testing.B) {
	for _, p := range platforms {
		b.Run(p.name, func(b *testing.B) {
			c := p.captureForApp(b, 5)
			var bare cost
			b.Run("bare", func(b *testing.B) { bare = serve(b, must.Get(p.handler(p.quoter(), quote.Options{})), c, 8) })
			b.Run("carrierapp", func(b *testing.B) {
				app := serve(b, newApp(b, p.quoter(), quote.Options{}), c, 8)
				b.ReportMetric(app.nanoseconds/bare.nanoseconds, "x-time")
			})
		})
	}
}

func TestACallbackThroughTheAppNeverTouchesState(t *testing.T) {
	failing := quote.Func(func(context.Context, *quote.Request) ([]quote.Rate, error) { return nil, errors.New("down") })
	for _, p := range platforms {
		c := p.captureForApp(t, 5)
		forged := callback{c.request, []byte(strings.NewReplacer("Portland", "Scotland", `"store_id":1`, `"store_id":2`).Replace(string(c.body)))}
		for name, tc := range map[string]struct {
			quoter, fallback quote.Quoter
			callback         callback
			status           int
		}{
			"quoted":                   {p.quoter(), nil, c, http.StatusOK},
			"quoted with others' code": {threeRates, nil, c, http.StatusOK},
			"quoted by the Fallback":   {failing, p.quoter(), c, http.StatusOK},
			"failed":                   {failing, nil, c, http.StatusServiceUnavailable},
			"forged":                   {p.quoter(), nil, forged, http.StatusUnauthorized},
		} {
			t.Run(p.name+"/"+name, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					app := newApp(t, tc.quoter, quote.Options{Fallback: tc.fallback, Logger: slog.New(slog.DiscardHandler)})
					if status := tc.callback.caller().call(app); status != tc.status {
						t.Errorf("status %d, want %d", status, tc.status)
					}
					time.Sleep(time.Hour) // for whatever it left running
				})
			})
		}
	}
}
