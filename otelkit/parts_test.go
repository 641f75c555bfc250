package otelkit_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/trace"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/hmac"
	"github.com/carrierkit/carrierkit/otelkit"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/shopline"
	"github.com/carrierkit/carrierkit/webhook"
)

func TestAClientsAttempts(t *testing.T) {
	run(t, func(e *exported) {
		shop := fakeshopline.NewShop(fakeshopline.Options{Latency: 200 * time.Millisecond})
		cfg := shop.Config()
		otelkit.InstrumentClient(&cfg.HTTP, e.opts)
		c, err := shopline.New(cfg)
		e.check(err)
		ctx, job := e.opts.TracerProvider.Tracer("user").Start(e.Context(), "job")
		shop.Inject(fake.Fault{Lose: true})
		_, err = c.Carriers.List(ctx)
		e.check(err)
		job.End()

		e.span("GET list carriers", "error.type=unavailable", "http.response.status_code=", "http.request.resend_count=")
		span := e.span("GET list carriers", "error.type=", "http.response.status_code=200", "http.request.resend_count=1", "carrierkit.shop="+cfg.Shop)
		if took := span.EndTime.Sub(span.StartTime); took != 200*time.Millisecond || span.SpanKind != trace.SpanKindClient {
			e.Errorf("the span is of kind %v and took %v", span.SpanKind, took)
		}
		e.wantParent("GET list carriers", "job")
		e.wantCount(2, "http.client.request.duration", "http.request.method=GET", "carrierkit.operation=list carriers")

		cfg.HTTP.OnAttempt(ctx, carrierkit.Attempt{Method: "PURGE", Label: "do", Op: "PURGE orders/81234.json", RequestID: "x" + strings.Repeat("é", 100)})
		e.span("HTTP do", "http.request.method=_OTHER", "carrierkit.request.id=x"+strings.Repeat("é", 63))
		if text := e.text(); strings.Contains(text, "PURGE") || strings.Contains(text, "orders/") {
			e.Error("the method or the path was exported")
		}
	})
}

func TestARateHandlerHasABucketAtHalfASecond(t *testing.T) {
	run(t, func(e *exported) {
		var delay time.Duration
		quoter := quote.Func(func(ctx context.Context, _ *quote.Request) ([]quote.Rate, error) {
			e.ownSpan(ctx, "price")
			time.Sleep(delay)
			return rates, nil
		})
		handler, err := otelkit.NewRateHandler(shopline.Callback{Secrets: []string{secret}}, quoter, quote.Options{Logger: silent}, e.opts)
		e.check(err)
		shop := fakeshopline.NewShop(fakeshopline.Options{App: handler, Secret: secret})
		c, err := shopline.New(shop.Config())
		e.check(err)
		_, _, err = c.Carriers.Ensure(e.Context(), shopline.CarrierCreate{Name: "Acme Post", CallbackURL: "https://app.example/rates"})
		e.check(err)
		for _, delay = range []time.Duration{500 * time.Millisecond, 501 * time.Millisecond} {
			shop.ClearCache()
			_, err := shop.Checkout(e.Context(), cart)
			e.check(err)
		}
		e.wantParent("price", "carrierkit.rates")
		points := e.points()
		if i := slices.Index(points[0].Bounds, 0.5); len(points) != 1 || i < 0 || points[0].Buckets[i] != 1 || points[0].Buckets[i+1] != 1 {
			e.Errorf("got %+v, want one callback on each side of 0.5", points)
		}

		handler.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, "/rates", strings.NewReader("{}")))
		if span := e.span("carrierkit.rates", "carrierkit.outcome=rejected", "carrierkit.platform=shopline", "error.type="); span.Status.Code == codes.Error {
			e.Error("a caller's fault is marked as the app's")
		}
	})
}

func TestAWebhookHandler(t *testing.T) {
	run(t, func(e *exported) {
		cfg := webhook.Config{Platform: carrierkit.Shopify, Secrets: []string{secret}, Logger: silent}
		handler, err := otelkit.NewWebhookHandler(cfg, func(ctx context.Context, _ *webhook.Event) error {
			e.ownSpan(ctx, "handle")
			return carrierkit.ErrConflict
		}, e.opts)
		e.check(err)
		for _, topic := range []string{"orders/paid", "made/up"} {
			r := httptest.NewRequest(http.MethodPost, "/", strings.NewReader("{}"))
			r.Header.Set("X-Shopify-Hmac-Sha256", hmac.Sign(secret, []byte("{}"), hmac.Base64))
			r.Header.Set("X-Shopify-Shop-Domain", "example.myshopify.com")
			r.Header.Set("X-Shopify-Topic", topic)
			handler.ServeHTTP(httptest.NewRecorder(), r)
		}
		e.span("carrierkit.webhook", "carrierkit.webhook.topic=orders/paid", "carrierkit.outcome=failed", "error.type=conflict")
		e.span("carrierkit.webhook", "carrierkit.webhook.topic=made/up")
		e.wantParent("handle", "carrierkit.webhook")
		if points := e.points(); len(points) != 1 || points[0].Count != 2 {
			e.Errorf("got %+v, want both topics in one series", points)
		}
	})
}

func TestBadSettingsAreStillErrors(t *testing.T) {
	if h, err := otelkit.NewRateHandler(shopline.Callback{}, config().Quoter, quote.Options{}, otelkit.Options{}); h != nil || err == nil {
		t.Errorf("a callback with no secret gave %v, %v", h, err)
	}
	if h, err := otelkit.NewWebhookHandler(webhook.Config{}, nil, otelkit.Options{}); h != nil || err == nil {
		t.Errorf("an empty Config gave %v, %v", h, err)
	}
}

func TestTheGlobalProvidersAreTheDefault(t *testing.T) {
	e := newExported(t)
	otel.SetTracerProvider(e.opts.TracerProvider)
	otel.SetMeterProvider(e.opts.MeterProvider)
	var client carrierkit.HTTPOptions
	otelkit.InstrumentClient(&client, otelkit.Options{})
	client.OnAttempt(t.Context(), carrierkit.Attempt{Method: http.MethodGet, Label: "do"})
	e.wantCount(1, "http.client.request.duration")
	if spans := e.spans.GetSpans(); len(spans) != 1 {
		t.Errorf("got %d spans", len(spans))
	}
}

func TestAnAttemptNamesItsServer(t *testing.T) {
	for baseURL, want := range map[string]struct{ span, metric, port string }{
		"":                          {"acme.myshopline.com", "myshopline.com", "443"},
		"https://proxy.example:844": {"proxy.example", "proxy.example", "844"},
		"http://[::1]":              {"::1", "::1", "80"},
	} {
		run(t, func(e *exported) {
			cfg := fakeshopline.NewShop(fakeshopline.Options{}).Config() // its transport is in memory
			cfg.Shop, cfg.HTTP.BaseURL = "acme", baseURL
			otelkit.InstrumentClient(&cfg.HTTP, e.opts)
			c, err := shopline.New(cfg)
			e.check(err)
			_, _ = c.Carriers.List(e.Context()) // a refusal is an attempt too
			e.span("GET list carriers", "server.address="+want.span, "server.port="+want.port)
			e.wantCount(1, "http.client.request.duration", "server.address="+want.metric, "server.port="+want.port)
		})
	}
}
