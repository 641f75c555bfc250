package webhook_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/webhook"
)

var quiet = slog.New(slog.DiscardHandler)

func succeed(context.Context, *webhook.Event) error { return nil }

func handler(t *testing.T, cfg webhook.Config, fn webhook.Func) http.Handler {
	t.Helper()
	h, err := webhook.NewHandler(cfg, fn)
	if err != nil {
		t.Fatal(err)
	}
	return h
}

func request(ctx context.Context, c webhook.Call) *http.Request {
	r := httptest.NewRequestWithContext(ctx, http.MethodPost, "/hooks", bytes.NewReader(c.Body))
	r.Header = c.Header
	return r
}

func serve(h http.Handler, r *http.Request) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	return w
}

func TestBadConfig(t *testing.T) {
	for want, change := range map[string]func(*webhook.Config){
		"Config.Platform":  func(c *webhook.Config) { c.Platform = "" },
		"Config.Secrets":   func(c *webhook.Config) { c.Secrets = append(c.Secrets, "") },
		"Config.Lease":     func(c *webhook.Config) { c.Lease = 30 },
		"Config.Retention": func(c *webhook.Config) { c.Retention = -1 },
		"Func":             func(*webhook.Config) {},
	} {
		cfg, fn := config(carrierkit.Shopify), webhook.Func(succeed)
		if change(&cfg); want == "Func" {
			fn = nil
		}
		if h, err := webhook.NewHandler(cfg, fn); h != nil || !errors.Is(err, carrierkit.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestStatus(t *testing.T) {
	sized := func(size int) webhook.Call {
		return call("{}"+strings.Repeat(" ", size-2), "X-Shopify-Hmac-Sha256: B64", "X-Shopify-Topic: a/b", "X-Shopify-Shop-Domain: acme")
	}
	privacy := call(`{"store_id":1}`, "X-Linkedstore-Hmac-Sha256: HEX")
	for name, c := range map[string]struct {
		platform carrierkit.Platform
		topic    string
		call     webhook.Call
		want     int
	}{
		"at the limit":             {carrierkit.Shopify, "", sized(16 << 20), 200},
		"over the limit":           {carrierkit.Shopify, "", sized(16<<20 + 1), 413},
		"another platform's":       {carrierkit.Shopline, "", sized(2), 401},
		"no topic":                 {carrierkit.Nuvemshop, "", privacy, 500},
		"the URL's topic":          {carrierkit.Nuvemshop, "store/redact", privacy, 200},
		"not JSON":                 {carrierkit.Nuvemshop, "", call(`{`, "X-Linkedstore-Hmac-Sha256: HEX"), 400},
		"where a refusal is final": {carrierkit.LaunchMyStore, "", call(`{}`, "X-LMS-Signature: HEX", "X-LMS-Topic: a/b", "X-LMS-Shop-Domain: a b"), 500},
	} {
		t.Run(name, func(t *testing.T) {
			var log bytes.Buffer
			cfg, ran := config(c.platform), false
			cfg.Topic, cfg.Logger = c.topic, slog.New(slog.NewTextHandler(&log, nil))
			fn := func(context.Context, *webhook.Event) error { ran = true; return nil }
			respond, _ := webhook.NewResponder(cfg, fn)
			got, bare := serve(handler(t, cfg, fn), request(t.Context(), c.call)).Code, respond(t.Context(), c.call).Status
			if ok := c.want == http.StatusOK; got != c.want || bare != c.want || ran != ok || (log.Len() == 0) != ok {
				t.Errorf("got %d and %d, want %d; ran %v; logged %q", got, bare, c.want, ran, &log)
			}
		})
	}
	w := serve(handler(t, config(carrierkit.Shopify), succeed), httptest.NewRequest(http.MethodGet, "/", nil))
	if w.Code != http.StatusMethodNotAllowed || w.Header().Get("Allow") != http.MethodPost {
		t.Errorf("GET gave %d, %v", w.Code, w.Header())
	}
}

func TestFailureIsLoggedNotSent(t *testing.T) {
	var log bytes.Buffer
	cfg := config(carrierkit.Shopify)
	cfg.Logger = slog.New(slog.NewTextHandler(&log, nil))
	w := serve(handler(t, cfg, func(context.Context, *webhook.Event) error { panic("private") }), request(t.Context(), order(secret, "acme", "w1")))
	if w.Code != http.StatusInternalServerError || strings.Contains(w.Body.String(), "private") {
		t.Errorf("answered %d %s", w.Code, w.Body)
	}
	if text := log.String(); !strings.Contains(text, "private") || !strings.Contains(text, "id=w1") || strings.Contains(text, "buyer@") {
		t.Errorf("logged %s", text)
	}
}

func TestFuncOutlivesTheRequestUntilTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := handler(t, config(carrierkit.Shopify), func(ctx context.Context, _ *webhook.Event) error {
			<-ctx.Done()
			return ctx.Err()
		})
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
		defer cancel()
		start := time.Now()
		if w := serve(h, request(ctx, order(secret, "acme", "w1"))); w.Code != http.StatusInternalServerError || time.Since(start) != time.Minute {
			t.Errorf("%d after %v", w.Code, time.Since(start))
		}
	})
}

func TestStalledBody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		body, sender := io.Pipe()
		defer func() { _ = sender.Close() }()
		w := serve(handler(t, config(carrierkit.Shopify), succeed), httptest.NewRequest(http.MethodPost, "/", body))
		if w.Code != http.StatusServiceUnavailable {
			t.Error(w.Code)
		}
	})
}
