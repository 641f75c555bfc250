package webhook_test

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/webhook"
)

// replay sends a signed body under a topic and shop of the sender's choice, on any platform.
func replay(platform carrierkit.Platform, topic, body string) (*webhook.Event, error) {
	lines := []string{"X-Linkedstore-Hmac-Sha256: HEX"}
	for _, prefix := range []string{"X-Shopify-", "X-Shopline-", "X-LMS-"} {
		lines = append(lines, prefix+"Hmac-Sha256: HEX", prefix+"Topic: "+topic, prefix+"Shop-Domain: acme")
	}
	cfg := config(platform)
	cfg.Topic = topic
	return webhook.Parse(cfg, call(body, lines...))
}

func TestOtherSignedTextIsNoWebhook(t *testing.T) {
	for _, body := range []string{
		`host=YQ&shop=mine.myshopify.com&timestamp=1772625600`,
		` {"store_id":1,"a":"=&shop=mine.myshopify.com&timestamp=1772625600&z="}`,
		`<a b="=&shop=mine.myshopify.com&timestamp=1772625600&z="/>`,
		`eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiIxIn0`,
		`{"store_id":1}1772625600000`,
		`{"store_id":1,"rate":{"items":[]}}`,
		`{"store_id":1,"destination":{},"items":[]}`,
		``, ` `, `null`, `7`, `"a"`, `[{}]`, `<a`,
	} {
		for _, platform := range platforms {
			if e, err := replay(platform, webhook.TopicOrderPaid, body); e != nil || !errors.Is(err, carrierkit.ErrInvalid) {
				t.Errorf("%s took %s: %v", platform, body, err)
			}
		}
	}
	for _, platform := range platforms {
		if _, err := replay(platform, webhook.TopicOrderPaid, `{"store_id":1,"id":7,"note":"?a=1&timestamp=2","rate":{}}`); err != nil {
			t.Errorf("%s refused an order: %v", platform, err)
		}
		if _, err := replay(platform, webhook.TopicOrderPaid, "<order/>\n"); (err == nil) != (platform == carrierkit.Shopify) {
			t.Errorf("%s: XML gave %v", platform, err)
		}
	}
}

func TestAnOrderIsNoNotice(t *testing.T) {
	for platform, bodies := range map[carrierkit.Platform][]string{
		carrierkit.Shopify:       {`{"id":7,"line_items":[]}`, `{"id":7,"order_id":8}`, `<order><id>7</id></order>`},
		carrierkit.Shopline:      {`{"id":"7","store_id":"31","line_items":[]}`, `{"fulfillment_order":{}}`},
		carrierkit.Nuvemshop:     {`{"store_id":12,"order_id":"7"}`},
		carrierkit.LaunchMyStore: {`{"order":{"orderId":"o-1"}}`, `{"topic":"orders/paid","shop_domain":"acme","data":{"id":7}}`, `{"data":{"line_items":[]}}`},
	} {
		for _, body := range bodies {
			for _, topic := range []string{webhook.TopicAppUninstalled, webhook.TopicShopRedact, webhook.TopicCustomerRedact, webhook.TopicCustomerDataRequest} {
				_, parseErr := replay(platform, topic, body)
				if _, err := payload(event(platform, topic, body)); !errors.Is(err, carrierkit.ErrInvalid) || !errors.Is(parseErr, carrierkit.ErrInvalid) {
					t.Errorf("%s took %s for %s: %v; %v", platform, body, topic, parseErr, err)
				}
			}
		}
	}
}

func TestANoticeIsOnlyItself(t *testing.T) {
	for _, c := range []struct{ topic, body, want string }{
		{"shop/redact", `{"shop_domain":"acme.myshopify.com","customer":null}`, ""},
		{"shop/redact", `{"shop_domain":"acme.myshopify.com","customer":{"id":4}}`, `has "customer"`},
		{"shop/redact", `{"myshopify_domain":"acme.myshopify.com"}`, `has "myshopify_domain"`},
		{"shop/redact", `{"shop_domain":"mine.myshopify.com"}`, `is about "mine.myshopify.com"`},
		{"customers/redact", `{"shop_domain":"acme.myshopify.com","customer":{},"orders_requested":[]}`, `has "orders_requested"`},
		{"app/uninstalled", `{"id":31,"myshopify_domain":null}`, ""},
		{"app/uninstalled", `<shop><myshopify-domain>acme.myshopify.com</myshopify-domain></shop>`, ""},
		{"app/uninstalled", `<shop><myshopify-domain nil="true"/></shop>`, ""},
		{"app/uninstalled", `<shop><myshopify-domain>mine.myshopify.com</myshopify-domain></shop>`, "is XML"},
	} {
		if _, err := replay(carrierkit.Shopify, c.topic, c.body); (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s as %s: got %v, want %q", c.body, c.topic, err, c.want)
		}
	}
}

func TestPastedConfig(t *testing.T) {
	cfg := webhook.Config{Platform: "nuvemshop\n", Secrets: []string{secret + "\n"}, Topic: "\ufeffstore/redact "}
	e, err := webhook.Parse(cfg, call(`{"store_id":1}`, "X-Linkedstore-Hmac-Sha256: HEX"))
	if err != nil || e.Platform != carrierkit.Nuvemshop || e.Topic != "store/redact" {
		t.Errorf("got %+v, %v", e, err)
	}
	withFleet(t, "a clean replica knows its deliveries", func(f *fleet) {
		f.send(f.replica(succeed, secrets(secret+"\n")), order(secret, "acme", "w1"), http.StatusOK, 1)
		f.send(f.replica(succeed), order(secret, "acme", "w1"), http.StatusOK, 1)
	})
	withFleet(t, "a claim stored under the untrimmed secret counts", func(f *fleet) {
		key := strings.Replace(claimKey, "c4e107f192f9f90b", "7eca083645e8fa70", 1)
		if _, err := f.store.Swap(f.Context(), key, nil, []byte(`{"v":1,"done":true}`), 0); err != nil {
			f.Fatal(err)
		}
		f.send(f.replica(succeed, secrets(secret+"\n")), order(secret, "acme", "w1"), http.StatusOK, 0)
	})
}

type unflushable struct{ *httptest.ResponseRecorder }

func (unflushable) Flush() { panic("the writer does not support flushing") }

type closed struct{ *httptest.ResponseRecorder }

func (closed) Write([]byte) (int, error) { return 0, http.ErrHandlerTimeout }

func TestAwkwardWriters(t *testing.T) {
	for w, want := range map[http.ResponseWriter]error{unflushable{httptest.NewRecorder()}: nil, closed{httptest.NewRecorder()}: http.ErrHandlerTimeout} {
		var got webhook.Report
		cfg := config(carrierkit.Shopify)
		cfg.Report = func(_ context.Context, r webhook.Report) { got = r }
		handler(t, cfg, succeed).ServeHTTP(w, request(t.Context(), order(secret, "acme", "w1")))
		if got.Outcome != webhook.OutcomeHandled || !errors.Is(got.Err, want) {
			t.Errorf("%T: reported %+v", w, got)
		}
	}
}
