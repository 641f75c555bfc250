package fakeshopify_test

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
)

const hooks = "https://app.example/hooks"

func acknowledge(http.ResponseWriter, *http.Request) {}

func TestSubscriptions(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{Scopes: []string{"read_fulfillments"}})
	id := a.change(subscribe("FULFILLMENT_EVENTS_CREATE", hooks), "webhookSubscription { id }").text("webhookSubscription.id")
	a.change(subscribe("APP_UNINSTALLED", hooks), "")
	for call, message := range map[string]string{
		subscribe("APP_UNINSTALLED", hooks):                "already been taken",
		subscribe("APP_UNINSTALLED", "http://app.example"): "http:// is not supported",
		subscribe("ORDERS_CREATE", hooks):                  "specified topic",
	} {
		a.mutate(call, "").says(t, "userErrors.0.message", message)
	}
	a.change(fmt.Sprintf(`webhookSubscriptionUpdate(id: %q, webhookSubscription: {uri: "https://new.example/"})`, id), "")
	a.query(`{ webhookSubscriptions(first: 9, topics: [FULFILLMENT_EVENTS_CREATE]) { nodes { topic uri } } }`).
		is(t, "webhookSubscriptions.nodes", `[{"topic": "FULFILLMENT_EVENTS_CREATE", "uri": "https://new.example/"}]`)
	equal(t, "topic", a.Subscriptions()[0].Topic, "fulfillment_events/create")

	remove := fmt.Sprintf("webhookSubscriptionDelete(id: %q)", id)
	adminOf(t, a.AddApp(fakeshopify.Options{})).mutate(remove, "").says(t, "userErrors.0.message", "does not exist")
	a.change(remove, "")
	equal(t, "subscriptions", len(a.Subscriptions()), 1)
}

func TestOrderWebhookIsSignedAndMayCallBack(t *testing.T) {
	var (
		a       admin
		mu      sync.Mutex
		headers []http.Header
	)
	a = newAdmin(t, fakeshopify.Options{WebhookCopies: 3, App: http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		a.query(`{ orders(first: 1) { nodes { name } } }`).is(t, "orders.nodes.*.name", `["#1001"]`)
		mu.Lock()
		defer mu.Unlock()
		headers = append(headers, r.Header)
	})})
	a.on("2026-07").change(subscribe("ORDERS_CREATE", hooks), "")
	order := must.Get(a.PlaceOrder(t.Context(), plainCart(), fake.MerchantRate))

	delivery := a.Deliveries()[0]
	equal(t, "statuses", delivery.Statuses, []int{200, 200, 200})
	parse(t, delivery.Body).is(t, "id", string(order.ID))
	parse(t, delivery.Body).is(t, "total_price", `"30.00"`)
	for name, want := range map[string]string{
		"X-Shopify-Topic": "orders/create", "X-Shopify-API-Version": "2026-07", "X-Shopify-Webhook-Id": delivery.ID,
		"X-Shopify-Shop-Domain": "example.myshopify.com", "X-Shopify-Hmac-Sha256": base64.StdEncoding.EncodeToString(mac(string(delivery.Body))),
	} {
		equal(t, name, headers[2].Get(name), want)
	}
}

func TestFailingWebhookIsRetriedAndUnsubscribed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, start := newAdmin(t, fakeshopify.Options{App: http.NotFoundHandler()}), time.Now()
		a.change(subscribe("ORDERS_PAID", hooks), "")
		must.Get(a.PlaceOrder(t.Context(), plainCart(), fake.MerchantRate))
		equal(t, "error", a.RetryWebhooks(t.Context()), nil)
		equal(t, "statuses", a.Deliveries()[0].Statuses, slices.Repeat([]int{404}, 9))
		equal(t, "time", time.Since(start).Round(time.Second), 4*time.Hour)
		equal(t, "subscriptions", len(a.Subscriptions()), 0)
	})
}

func TestWebhooksFromAPICallsWait(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{App: http.HandlerFunc(acknowledge)})
	a.change(`webhookSubscriptionCreate(topic: FULFILLMENTS_CREATE, webhookSubscription: {uri: "`+hooks+`", includeFields: ["status"]})`, "")
	order := must.Get(a.PlaceOrder(t.Context(), plainCart(), fake.MerchantRate))
	a.change(fulfil(fulfillmentOrders(a, order.ID)[0].text("id"), "", ""), "")
	equal(t, "pending", a.Deliveries()[0].Pending, true)
	equal(t, "error", a.RedeliverWebhooks(t.Context()), nil)
	equal(t, "acknowledged", a.Deliveries()[0].Acknowledged, true)
	equal(t, "body", string(a.Deliveries()[0].Body), `{"status":"success"}`)
}

func TestPrivacyAndUninstall(t *testing.T) {
	a := shopWith(t, acknowledge)
	a.change(subscribe("APP_UNINSTALLED", hooks), "")
	order := must.Get(a.PlaceOrder(t.Context(), plainCart(), fake.MerchantRate))
	equal(t, "error", a.Uninstall(t.Context()), nil)
	a.rest(http.MethodGet, "shop.json", "", 401)
	equal(t, "what is left", len(a.Carriers())+len(a.Subscriptions()), 0)
	equal(t, "error", a.RequestPrivacy(t.Context(), "customers/redact", hooks), nil)
	equal(t, "an unknown topic fails", a.RequestPrivacy(t.Context(), "orders/create", hooks) != nil, true)

	sent := a.Deliveries()
	equal(t, "topics", []string{sent[0].Topic, sent[1].Topic}, []string{"app/uninstalled", "customers/redact"})
	parse(t, sent[1].Body).is(t, "orders_to_redact", "["+string(order.ID)+"]")
}

func TestConcurrentUse(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{App: standard, Plan: fakeshopify.Plus})
	a.attached("Acme Post")
	general := generalProfile(a)
	var users sync.WaitGroup
	for i := range 8 {
		users.Go(func() {
			must.Get(a.AddMethod("Domestic", tiered(fmt.Sprint("Method ", i))))
			order := must.Get(a.PlaceOrder(t.Context(), plainCart(), "std"))
			a.change(general.update(""), "")
			a.change(fulfil(fulfillmentOrders(a, order.ID)[0].text("id"), "", ""), "")
		})
	}
	users.Wait()
	equal(t, "rates", len(a.checkout(plainCart()).Shown), 9)
}
