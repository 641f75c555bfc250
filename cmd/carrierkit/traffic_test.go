package main

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/internal/remote"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/launchmystore"
)

func TestTrafficMarksRetries(t *testing.T) {
	t.Parallel()
	app := answering(t, http.StatusServiceUnavailable, "")
	p, _ := findPlatform("launchmystore")
	s := &store{platform: p, mall: &mall{app: must.Get(url.Parse(app))}, state: storeState{Cart: textOfCart(ordinaryCart())}}
	shop := fakelaunchmystore.NewShop(fakelaunchmystore.Options{App: remote.Forward(s), Manifest: []byte(manifestFor(app + "/rates"))})
	s.shop = &fakeShop{merchant: shop}
	cfg := shop.Config()
	cfg.HTTP.BaseURL = inMemory
	must.Get(must.Get(launchmystore.New(cfg)).Subscriptions.Create(t.Context(), launchmystore.SubscriptionCreate{Topic: "orders/create", URL: app}))
	for _, step := range []struct{ form, want string }{
		{mugs + "1", "callback, retry, retry, retry"},
		{mugs + "1", "callback, retry, retry, retry"},
		{"place&code=" + fake.MerchantRate, "webhook"},
		{"resend", "retry"},
	} {
		s.traffic.list = nil
		err := s.try(t, step.form)
		var rows []string
		for _, e := range s.traffic.list {
			if e.Retry {
				e.Kind = "retry"
			}
			rows = append(rows, e.Kind)
		}
		if got := strings.Join(rows, ", "); !strings.HasSuffix(got, step.want) {
			t.Errorf("%s: got %s (%v), want %s", step.form, got, err, step.want)
		}
		s.shop.ClearCache()
	}
}
