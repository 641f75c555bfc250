package webhook_test

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/webhook"
)

type spanKey struct{}

func TestEveryRequestIsReportedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, hangUp := context.WithCancel(context.WithValue(t.Context(), spanKey{}, "span"))
		defer hangUp()
		var got []webhook.Report
		cfg, errDepot := config(carrierkit.Shopify), errors.New("the depot is shut")
		cfg.Report = func(ctx context.Context, r webhook.Report) {
			if ctx.Value(spanKey{}) != "span" || ctx.Err() != nil {
				t.Errorf("%s: the hook's context lost its values or ended", r.Outcome)
			}
			got = append(got, r)
			panic("a hook's panic costs nothing")
		}
		var h http.Handler
		h = handler(t, cfg, webhook.Router{webhook.TopicOrderCreated: func(inner context.Context, e *webhook.Event) error {
			if inner.Value(spanKey{}) != "span" {
				t.Error("the Func's context lost its values")
			}
			if e.ID == "bad" {
				return errDepot
			}
			serve(h, request(ctx, order(secret, "acme", e.ID)))
			time.Sleep(time.Second)
			return nil
		}}.Handle)

		other := order(secret, "acme", "w2")
		other.Header.Set("X-Shopify-Topic", "a/b")
		for _, c := range []webhook.Call{order(secret, "acme", "w1"), order(secret, "acme", "w1"), order(secret, "acme", "bad"), other, order("wrong", "acme", "w3")} {
			serve(h, request(ctx, c))
		}
		hangUp()
		serve(h, httptest.NewRequestWithContext(ctx, http.MethodGet, "/", nil))
		respond, _ := webhook.NewResponder(cfg, succeed)
		respond(ctx, webhook.Call{})

		const platform, shop, topic = carrierkit.Shopify, "acme.myshopify.com", webhook.TopicOrderCreated
		want := []webhook.Report{
			{Platform: platform, Shop: shop, Topic: topic, ID: "w1", Outcome: "busy", Status: 503},
			{Platform: platform, Shop: shop, Topic: topic, ID: "w1", Outcome: "handled", Status: 200, Duration: time.Second},
			{Platform: platform, Shop: shop, Topic: topic, ID: "w1", Outcome: "duplicate", Status: 200},
			{Platform: platform, Shop: shop, Topic: topic, ID: "bad", Outcome: "failed", Status: 500, Err: errDepot},
			{Platform: platform, Shop: shop, Topic: "a/b", ID: "w2", Outcome: "ignored", Status: 200},
			{Platform: platform, Outcome: "rejected", Status: 401, Err: carrierkit.ErrUnauthorized},
			{Platform: platform, Outcome: "rejected", Status: 405, Err: cmpopts.AnyError},
			{Platform: platform, Outcome: "rejected", Status: 401, Err: carrierkit.ErrUnauthorized},
		}
		if diff := cmp.Diff(want, got, cmpopts.EquateErrors()); diff != "" {
			t.Error(diff)
		}
	})
}
