package webhook_test

import (
	"errors"
	"maps"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/hmac"
	"github.com/carrierkit/carrierkit/internal/shopname"
	"github.com/carrierkit/carrierkit/webhook"
)

const secret = "s3cret"

var (
	platforms = []carrierkit.Platform{carrierkit.Shopify, carrierkit.Shopline, carrierkit.Nuvemshop, carrierkit.LaunchMyStore}
	noon      = time.Date(2026, 3, 4, 12, 0, 0, 0, time.UTC)
)

// call builds a delivery from "Name: value" lines, in which HEX and B64 stand for
// the body's signature.
func call(body string, lines ...string) webhook.Call { return signedCall(secret, body, lines...) }

func signedCall(secret, body string, lines ...string) webhook.Call {
	c := webhook.Call{Header: http.Header{}, Body: []byte(body)}
	for _, line := range lines {
		name, value, _ := strings.Cut(line, ": ")
		if enc, ok := map[string]hmac.Encoding{"HEX": hmac.Hex, "B64": hmac.Base64}[value]; ok {
			value = hmac.Sign(secret, c.Body, enc)
		}
		c.Header[name] = []string{value}
	}
	return c
}

func config(platform carrierkit.Platform) webhook.Config {
	return webhook.Config{Platform: platform, Secrets: []string{secret}, Logger: quiet}
}

var deliveries = map[string]struct {
	call webhook.Call
	want webhook.Event
}{
	"shopify": {
		call(`{"id":7}`, "X-Shopify-Hmac-Sha256: B64", "X-Shopify-Topic: orders/create", "X-Shopify-Shop-Domain: Acme.myshopify.com",
			"X-Shopify-Webhook-Id: w1", "X-Shopify-Event-Id: e1", "X-Shopify-API-Version: 2026-10", "X-Shopify-Triggered-At: 2026-03-04T12:00:00.000000000Z"),
		webhook.Event{Platform: carrierkit.Shopify, Topic: "orders/create", Shop: "acme.myshopify.com", ID: "w1", Version: "2026-10", TriggeredAt: noon},
	},
	"shopify without X-, in XML, at an odd time": {
		call(`<order/>`, "shopify-hmac-sha256: B64", "shopify-topic: a/b", "shopify-shop-domain: acme.myshopify.com", "shopify-webhook-id: w1", "shopify-triggered-at: soon"),
		webhook.Event{Platform: carrierkit.Shopify, Topic: "a/b", Shop: "acme.myshopify.com", ID: "w1"},
	},
	"shopline": {
		call(`{}`, "X-Shopline-Hmac-Sha256: HEX", "X-Shopline-Topic: orders/paid", "X-Shopline-Shop-Domain: acme.myshopline.com",
			"X-Shopline-Webhook-Id: w1", "X-Shopline-API-Version: v20260901"),
		webhook.Event{Platform: carrierkit.Shopline, Topic: "orders/paid", Shop: "acme.myshopline.com", ID: "w1", Version: "v20260901"},
	},
	"shopline in base64, naming its store in the body": {
		call(`{"handle":"acme"}`, "X-SHOPLINE-HMAC-SHA256: B64", "X-SHOPLINE-TOPIC: apps/installed_uninstalled", "X-SHOPLINE-SHOP-DOMAIN: shop.example"),
		webhook.Event{Platform: carrierkit.Shopline, Topic: "apps/installed_uninstalled", Shop: "acme.myshopline.com"},
	},
	"nuvemshop": {
		call(`{"store_id":9007199254740993,"event":"order/paid","id":5}`, "x-linkedstore-hmac-sha256: HEX"),
		webhook.Event{Platform: carrierkit.Nuvemshop, Topic: "order/paid", Shop: "9007199254740993"},
	},
	"launchmystore": {
		call(`{}`, "X-LMS-Hmac-SHA256: B64", "X-LMS-Topic: orders/create", "X-LMS-Shop-Domain: acme", "X-LMS-Webhook-Id: w1",
			"X-LMS-API-Version: 1", "X-LMS-Triggered-At: 2026-03-04T12:00:00Z"),
		webhook.Event{Platform: carrierkit.LaunchMyStore, Topic: "orders/create", Shop: "acme", ID: "w1", Version: "1", TriggeredAt: noon},
	},
	"launchmystore in an envelope": {
		call(`{"id":"w1","topic":"orders/paid","shop_domain":"acme.launchmystore.io","data":{}}`, "X-LMS-Signature: HEX"),
		webhook.Event{Platform: carrierkit.LaunchMyStore, Topic: "orders/paid", Shop: "acme", ID: "w1"},
	},
	"launchmystore with no store, and an order's id": {
		call(`{"id":"order-1"}`, "X-LMS-Hmac-SHA256: junk", "X-LMS-Signature: HEX", "X-LMS-Topic: orders/create"),
		webhook.Event{Platform: carrierkit.LaunchMyStore, Topic: "orders/create"},
	},
}

func TestParse(t *testing.T) {
	for name, d := range deliveries {
		t.Run(name, func(t *testing.T) {
			cfg := config(d.want.Platform)
			cfg.Secrets, cfg.Topic = []string{"newer", secret}, "unused"
			got, err := webhook.Parse(cfg, d.call)
			d.want.Body = d.call.Body
			if diff := cmp.Diff(&d.want, got); diff != "" || err != nil {
				t.Errorf("%v\n%s", err, diff)
			}

			unsigned := maps.Clone(d.call.Header)
			maps.DeleteFunc(unsigned, func(_ string, v []string) bool { return len(v[0]) >= 44 || v[0] == "junk" })
			for cause, c := range map[error]webhook.Call{
				hmac.ErrMismatch: {Header: d.call.Header, Body: []byte(string(d.call.Body) + " ")},
				hmac.ErrMissing:  {Header: unsigned, Body: d.call.Body},
			} {
				if e, err := webhook.Parse(cfg, c); e != nil || !errors.Is(err, cause) || !errors.Is(err, carrierkit.ErrUnauthorized) {
					t.Errorf("got %v, want %v", err, cause)
				}
			}
		})
	}
}

func TestParseNamesTheCause(t *testing.T) {
	shopify := func(lines ...string) webhook.Call {
		return call("{}", append(lines, "X-Shopify-Hmac-Sha256: B64", "X-Shopify-Topic: a/b")...)
	}
	nuvemshop := func(body string) webhook.Call { return call(body, "X-Linkedstore-Hmac-Sha256: HEX") }
	for _, c := range []struct {
		platform carrierkit.Platform
		call     webhook.Call
		want     string
	}{
		{carrierkit.Shopify, shopify(), "names no shop"},
		{carrierkit.Shopify, shopify("X-Shopify-Shop-Domain: acme.myshopify.com.example"), "acme.myshopify.com.example"},
		{carrierkit.Shopify, shopify("X-Shopify-Shop-Domain: acme", "X-Shopify-Webhook-Id: "+strings.Repeat("x", 129)), "over 128 bytes"},
		{carrierkit.Nuvemshop, nuvemshop(`{"store_id":1}`), "Config.Topic"},
		{carrierkit.Nuvemshop, nuvemshop(`{"store_id":1.5e3,"event":"a/b"}`), "store_id"},
		{carrierkit.Nuvemshop, nuvemshop(`{"store_id":"../1","event":"a/b"}`), "all digits"},
	} {
		e, err := webhook.Parse(config(c.platform), c.call)
		if e != nil || !errors.Is(err, carrierkit.ErrInvalid) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, d := range deliveries {
		f.Add(string(d.call.Body), d.want.Topic, d.want.Shop, d.want.ID, "2026-03-04T12:00:00Z")
	}
	f.Fuzz(func(t *testing.T, body, topic, shop, id, at string) {
		lines := []string{"X-Linkedstore-Hmac-Sha256: HEX"}
		for _, prefix := range []string{"X-Shopify-", "X-Shopline-", "X-LMS-"} {
			lines = append(lines, prefix+"Hmac-Sha256: B64", prefix+"Topic: "+topic, prefix+"Shop-Domain: "+shop, prefix+"Webhook-Id: "+id, prefix+"Triggered-At: "+at)
		}
		for _, platform := range platforms {
			if _, err := webhook.Parse(config(platform), signedCall("other", body, lines...)); !errors.Is(err, carrierkit.ErrUnauthorized) {
				t.Fatalf("%s: another's signature gave %v", platform, err)
			}
			e, err := webhook.Parse(config(platform), call(body, lines...))
			if err != nil {
				if !errors.Is(err, carrierkit.ErrInvalid) {
					t.Fatal(err)
				}
				continue
			}
			normal, _ := shopname.Parse(platform, e.Shop)
			if e.Topic == "" || e.Shop != normal || e.Shop == "" && platform != carrierkit.LaunchMyStore || string(e.Body) != body {
				t.Errorf("accepted %+v", e)
			}
		}
	})
}
