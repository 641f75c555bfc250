package systemtest

import (
	"bytes"
	"context"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/hmac"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/shopline"
	"github.com/carrierkit/carrierkit/webhook"
)

func TestCommonTopicsSubscribeInThePlatformsOwnSpelling(t *testing.T) {
	const url = "https://app.example/webhooks"
	synctest.Test(t, func(t *testing.T) {
		line, lineErr := shopline.New(fakeshopline.NewShop(fakeshopline.Options{}).Config())
		nuvem, nuvemErr := nuvemshop.New(fakenuvemshop.NewShop(fakenuvemshop.Options{}).Config())
		if lineErr != nil || nuvemErr != nil {
			t.Fatal(lineErr, nuvemErr)
		}
		for _, want := range []carrierkit.Change{carrierkit.Created, carrierkit.Unchanged} {
			a, change, err := line.Subscriptions.Ensure(t.Context(), shopline.SubscriptionCreate{Topic: webhook.TopicAppUninstalled, URL: url})
			if err != nil || change != want || a.Topic != webhook.TopicShoplineInstallation {
				t.Errorf("SHOPLINE: %+v, %v, %v", a, change, err)
			}
			b, change, err := nuvem.Subscriptions.Ensure(t.Context(), nuvemshop.SubscriptionCreate{Topic: webhook.TopicOrderCreated, URL: url})
			if err != nil || change != want || b.Topic != webhook.TopicNuvemshopOrderCreated {
				t.Errorf("Nuvemshop: %+v, %v, %v", b, change, err)
			}
		}
	})
}

func TestAMistakenRouterLosesNoOrderInSilence(t *testing.T) {
	body := []byte(`{"store_id":1,"event":"order/created","id":2}`)
	for want, tc := range map[string]struct {
		router webhook.Router
		status int
	}{
		"topic=order/created": {webhook.Router{"orders/created": func(context.Context, *webhook.Event) error { return nil }}, http.StatusOK},
		"is nil":              {webhook.Router{webhook.TopicOrderCreated: nil}, http.StatusInternalServerError},
	} {
		var log bytes.Buffer
		cfg := webhook.Config{Platform: carrierkit.Nuvemshop, Secrets: []string{"s"}, Logger: slog.New(slog.NewTextHandler(&log, nil))}
		respond, err := webhook.NewResponder(cfg, tc.router.Handle)
		if err != nil {
			t.Fatal(err)
		}
		reply := respond(t.Context(), webhook.Call{Body: body, Header: http.Header{"X-Linkedstore-Hmac-Sha256": {hmac.Sign("s", body, hmac.Hex)}}})
		if reply.Status != tc.status || !strings.Contains(log.String(), want) {
			t.Errorf("answered %d and logged %q; want %d and %q", reply.Status, &log, tc.status, want)
		}
	}
}
