package otelkit_test

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/trace"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/otelkit"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/webhook"
)

func (e *exported) install(cfg carrierapp.Config, opts fakeapp.Options) *fakeapp.World {
	e.Helper()
	otelkit.Instrument(&cfg, e.opts)
	world, err := fakeapp.Install(e.Context(), cfg, opts)
	e.check(err)
	return world
}

// placeAndCancel has an order booked and voided, and then syncs its shop.
func (e *exported) placeAndCancel(app *carrierapp.App, shop fakeapp.Shop) *fake.Order {
	e.Helper()
	order, err := shop.Place(e.Context(), cart, fake.OrderOptions{Code: "acme-std"})
	e.check(err)
	time.Sleep(time.Minute)
	e.check(shop.Change(e.Context(), order.ID, fake.OrderChange{Cancel: true}))
	time.Sleep(time.Minute)
	e.check(app.Sync(e.Context(), carrierapp.Shop{Platform: shop.Platform, Name: shop.Name}))
	return order
}

func TestAnOrdersLifeOnEveryPlatform(t *testing.T) {
	run(t, func(e *exported) {
		cfg := config()
		cfg.Quoter = quote.Func(func(ctx context.Context, _ *quote.Request) ([]quote.Rate, error) {
			e.ownSpan(ctx, "price")
			return rates, nil
		})
		cfg.Book = func(ctx context.Context, _ *carrierapp.Booking) error { e.ownSpan(ctx, "print label"); return nil }
		world := e.install(cfg, fakeapp.Options{})
		for _, shop := range world.Shops {
			order := e.placeAndCancel(world.App, shop)
			on, in := "carrierkit.platform="+string(shop.Platform), "carrierkit.shop="+shop.Name
			if span := e.span("carrierkit.rates", on, in, "carrierkit.outcome=quoted", "carrierkit.rates.sent=1", "http.response.status_code=200"); span.SpanKind != trace.SpanKindServer {
				e.Errorf("the callback's span is of kind %v", span.SpanKind)
			}
			e.span("carrierkit.webhook", on, in, "carrierkit.outcome=handled")
			e.span("carrierkit.book", on, in, "carrierkit.order.id="+string(order.ID), "error.type=")
			e.span("carrierkit.void", on, in, "carrierkit.order.id="+string(order.ID))
			e.span("carrierkit.sync", on, in)
			for _, work := range []string{"rates", "book", "void", "sync"} {
				e.wantCount(1, "carrierkit."+work+".duration", on)
			}
			e.wantCount(len(shop.Deliveries()), "carrierkit.webhook.duration", on)
			e.wantCount(len(shop.Requests()), "http.client.request.duration", on)
		}
		e.wantParent("price", "carrierkit.rates")
		e.wantParent("print label", "carrierkit.book")
		e.wantParent("carrierkit.book", "carrierkit.webhook")
	})
}

func TestTheUsersHooksAreKept(t *testing.T) {
	run(t, func(e *exported) {
		var started, ended, callbacks, webhooks, attempts, troubles atomic.Int32
		cfg := config()
		cfg.Observe = func(ctx context.Context, _ carrierapp.Task) (context.Context, func(error)) {
			started.Add(1)
			ctx, span := e.opts.TracerProvider.Tracer("user").Start(ctx, "theirs")
			return ctx, func(error) { ended.Add(1); span.End() }
		}
		cfg.Quote.Report = func(context.Context, quote.Report) { callbacks.Add(1) }
		cfg.ReportWebhook = func(context.Context, webhook.Report) { webhooks.Add(1) }
		cfg.OnTrouble = func(context.Context, carrierapp.Trouble) { troubles.Add(1) }
		cfg.Void = func(context.Context, *carrierapp.Withdrawal) error { return carrierapp.ErrTooLate }
		cfg.Platforms = map[carrierkit.Platform]carrierapp.Credentials{
			carrierkit.Shopify: {HTTP: carrierkit.HTTPOptions{OnAttempt: func(context.Context, carrierkit.Attempt) { attempts.Add(1) }}},
		}
		e.install(cfg, fakeapp.Options{}) // a copy that shares the map must not count twice
		world := e.install(cfg, fakeapp.Options{})
		e.placeAndCancel(world.App, world.Shops[0])

		e.span("carrierkit.rates", "carrierkit.outcome=quoted")
		for metric, theirs := range map[string]*atomic.Int32{
			"carrierkit.rates.duration": &callbacks, "carrierkit.webhook.duration": &webhooks,
			"http.client.request.duration": &attempts, "carrierkit.troubles": &troubles,
		} {
			e.wantCount(max(1, int(theirs.Load())), metric)
			if theirs.Load() == 0 {
				e.Errorf("the hook behind %s was not called", metric)
			}
		}
		if want := callbacks.Load() + webhooks.Load() + 3; started.Load() != want || ended.Load() != want {
			e.Errorf("Observe saw %d tasks start and %d end, want %d", started.Load(), ended.Load(), want)
		}
	})
}

func TestTroubleIsCountedAndLoggedAsWithoutTelemetry(t *testing.T) {
	var logs [2]strings.Builder
	for i := range logs {
		run(t, func(e *exported) {
			cfg := config()
			cfg.Logger = slog.New(slog.NewTextHandler(&logs[i], &slog.HandlerOptions{Level: slog.LevelError}))
			cfg.Void = func(context.Context, *carrierapp.Withdrawal) error { return carrierapp.ErrTooLate }
			if i == 1 {
				otelkit.Instrument(&cfg, e.opts)
			}
			world, err := fakeapp.Install(e.Context(), cfg, fakeapp.Options{})
			e.check(err)
			e.placeAndCancel(world.App, world.Shops[0])
			e.wantCount(i, "carrierkit.troubles", "carrierkit.platform=shopify", "carrierkit.trouble.kind=too_late")
			e.wantCount(i, "carrierkit.void.duration", "error.type=too_late")
			if event := strings.Contains(e.text(), `"carrierkit.trouble"`); event != (i == 1) {
				e.Errorf("a span has the trouble's event: %t", event)
			}
		})
	}
	if plain, got := logs[0].String(), logs[1].String(); got != plain || !strings.Contains(got, "kind=too_late") {
		t.Errorf("the log is\n%s\nand without telemetry\n%s", got, plain)
	}
}

func TestFailuresExportTheirKindAndNothingPrivate(t *testing.T) {
	run(t, func(e *exported) {
		var failing atomic.Bool
		cfg, state := config(), kv.NewMemory()
		cfg.State = state
		cfg.Quoter = quote.Func(func(context.Context, *quote.Request) ([]quote.Rate, error) {
			if failing.Load() {
				return nil, fmt.Errorf("no depot near %s", cart.Destination.City)
			}
			return rates, nil
		})
		cfg.Book = func(_ context.Context, b *carrierapp.Booking) error {
			return fmt.Errorf("%w: %s", carrierkit.ErrInvalid, b.To.Address1)
		}
		world := e.install(cfg, fakeapp.Options{})
		private := []string{secret, "Quillhaven", "Larkspur", "app.example", path.Base(world.Shops[2].Carriers()[0].CallbackURL)}
		for _, shop := range world.Shops {
			on := "carrierkit.platform=" + string(shop.Platform)
			shop.Inject(fake.Fault{Status: http.StatusServiceUnavailable, Body: `{"message":"7 Larkspur Row"}`})
			_, err := shop.Place(e.Context(), cart, fake.OrderOptions{Code: "acme-std"})
			e.check(err)
			time.Sleep(2 * time.Hour)
			_ = world.App.Sync(e.Context(), carrierapp.Shop{Platform: shop.Platform, Name: shop.Name}) // Book fails again
			failing.Store(true)
			heavier := cart
			heavier.Items = slices.Repeat(cart.Items, 2) // a cart that is not in the shop's cache
			_, err = shop.Checkout(e.Context(), heavier)
			e.check(err)
			failing.Store(false)

			for name, kind := range map[string]string{"carrierkit.rates": "_OTHER", "carrierkit.book": "invalid", "carrierkit.sync": "invalid"} {
				if span := e.span(name, on, "error.type="+kind); span.Status.Code != codes.Error {
					e.Errorf("%s has the status %v", name, span.Status)
				}
			}
			e.wantCount(1, "http.client.request.duration", on, "error.type=unavailable", "http.response.status_code=503")
			e.wantCount(1, "carrierkit.troubles", on, "carrierkit.trouble.kind=order_failing")

			stored, err := state.Get(e.Context(), fmt.Sprintf("carrierkit:v1:token:%s:%s:4001", shop.Platform, shop.Name))
			e.check(err)
			private = append(private, string(regexp.MustCompile(`"access":"(.+?)"`).FindSubmatch(stored)[1]))
		}
		text := e.text()
		for _, word := range private {
			if strings.Contains(text, word) {
				e.Errorf("%q was exported", word)
			}
		}
		few := []string{
			"carrierkit.platform", "carrierkit.outcome", "carrierkit.operation", "carrierkit.trouble.kind",
			"error.type", "http.request.method", "http.response.status_code", "server.address", "server.port",
		}
		sharedHosts := []string{"myshopify.com", "myshopline.com", "api.tiendanube.com", "www.tiendanube.com", "api.launchmystore.io"}
		for _, p := range e.points() {
			for _, label := range p.Labels.ToSlice() {
				namesAnID := label.Key == "carrierkit.operation" && strings.ContainsAny(label.Value.AsString(), "0123456789/")
				namesAShop := label.Key == "server.address" && !slices.Contains(sharedHosts, label.Value.AsString())
				if !slices.Contains(few, string(label.Key)) || namesAnID || namesAShop {
					e.Errorf("%s has the label %s=%v", p.Metric, label.Key, label.Value.AsInterface())
				}
			}
		}
	})
}

// otelhttp returns a middleware that names a span by its route and records its query. New
// versions of otelhttp do both unasked, and old ones neither.
func (e *exported) otelhttp() func(http.Handler) http.Handler {
	byRoute := func(_ string, r *http.Request) string {
		return r.Method + " " + strings.TrimPrefix(r.Pattern, r.Method+" ")
	}
	return func(next http.Handler) http.Handler {
		withQuery := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.RawQuery != "" {
				trace.SpanFromContext(r.Context()).SetAttributes(attribute.String("url.query", r.URL.RawQuery))
			}
			next.ServeHTTP(w, r)
		})
		return otelhttp.NewHandler(withQuery, "app", otelhttp.WithSpanNameFormatter(byRoute),
			otelhttp.WithTracerProvider(e.opts.TracerProvider), otelhttp.WithMeterProvider(e.opts.MeterProvider))
	}
}

func TestRedactKeepsSecretsFromOtelhttp(t *testing.T) {
	for _, redact := range []bool{false, true} {
		run(t, func(e *exported) {
			tracing := e.otelhttp()
			wrap := tracing
			if redact {
				wrap = func(app http.Handler) http.Handler { return otelkit.Redact(tracing, app) }
			}
			shop := e.install(config(), fakeapp.Options{Wrap: wrap}).Shops[2]
			checkout, err := shop.Checkout(e.Context(), cart)
			if err != nil || len(checkout.Shown) != 1 {
				e.Fatalf("got %+v, %v", checkout, err)
			}
			e.wantParent("carrierkit.rates", "POST /nuvemshop/rates/")
			if kind := e.span("carrierkit.rates").SpanKind; kind != trace.SpanKindInternal {
				e.Errorf("under a server's span, the callback's is of kind %v", kind)
			}
			for _, private := range []string{path.Base(shop.Carriers()[0].CallbackURL), "url.query"} {
				if exported := strings.Contains(e.text(), private); exported == redact {
					e.Errorf("with Redact %t, %q is exported: %t", redact, private, exported)
				}
			}
		})
	}
}

func TestADeclinedBookingIsNoFailure(t *testing.T) {
	run(t, func(e *exported) {
		answers := map[string]error{
			"booked":    nil,
			"postponed": fmt.Errorf("depot: %w", carrierapp.Postpone("no account")),
			"rejected":  carrierapp.Reject("too heavy"),
			"failed":    carrierkit.ErrUnavailable,
		}
		var answer error
		cfg := config()
		cfg.Book = func(context.Context, *carrierapp.Booking) error { return answer }
		shop := e.install(cfg, fakeapp.Options{}).Shops[0]
		for outcome, err := range answers {
			answer = err
			_, err := shop.Place(e.Context(), cart, fake.OrderOptions{Code: "acme-std"})
			e.check(err)
			time.Sleep(time.Minute)
			if span := e.span("carrierkit.book", "carrierkit.outcome="+outcome); (span.Status.Code == codes.Error) != (outcome == "failed") {
				e.Errorf("the span of a %s booking has the status %v", outcome, span.Status)
			}
		}
		for _, outcome := range []string{"booked", "postponed", "rejected"} {
			e.wantCount(1, "carrierkit.book.duration", "carrierkit.outcome="+outcome, "error.type=")
		}
		e.wantCount(0, "carrierkit.book.duration", "carrierkit.outcome=failed", "error.type=")
	})
}
