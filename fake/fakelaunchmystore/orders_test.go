package fakelaunchmystore_test

import (
	"encoding/hex"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/internal/simtest"
)

func TestEveryAppHearsWhoseOrderItIs(t *testing.T) {
	r, cart := newRig(t, fakelaunchmystore.Options{}), simtest.Cart("ordinary")
	rival := install(t, r.AddApp, fakelaunchmystore.Options{
		Manifest: []byte(strings.Replace(manifest, `"acme"`, `"rival"`, 1)), Revision: fakelaunchmystore.OlderRevision,
	})
	order := simtest.Place(t, rival, cart, "acme-1")
	got := r.app.Last().Has("shipping_lines.0.source", `"rival"`, "shipping_lines.0.code", `"acme-1"`, "order.country", `"United States"`,
		"order.finalPrice", "91.50", "orderProducts.0.orderProductId", strconv.Quote(string(order.Lines[0].ID)))
	simtest.Equal(t, got.Header.Get("X-LMS-Signature"), hex.EncodeToString(simtest.MAC("test-secret", got.Body)))
	rival.app.Last().Has("data", got.Body, "shop_domain", `"example.launchmystore.io"`)
	r.Do(200, "GET orders/"+string(order.ID)+".json", "").Has("data.total_shipping", "1250", "data.shipping_lines", "absent")

	simtest.Place(t, r, cart, fake.MerchantRate)
	r.app.Last().Has("shipping_lines.0.source", "null")
	simtest.Place(t, r, cart, fake.LocalPickup)
	r.app.Last().Has("shipping_lines.0.source", `"local_pickup"`, "order.pickupLocationName", `"Main warehouse"`)
	r.Do(200, "GET orders.json?limit=2", "").Has("data.pagination", `{"hasMore":true,"limit":2,"page":1,"total":3}`)
}

func TestWebhookRetries(t *testing.T) {
	for status, took := range map[int]time.Duration{500: 21 * time.Minute, 429: 21 * time.Minute, 409: 0} {
		synctest.Test(t, func(t *testing.T) {
			r, start := newRig(t, fakelaunchmystore.Options{}), time.Now()
			r.app.Status = status
			simtest.Place(t, r, simtest.Cart("ordinary"), fake.MerchantRate)
			simtest.OK(t, r.RetryWebhooks(t.Context()))
			simtest.Equal(t, time.Since(start), took)
			simtest.Equal(t, r.app.Last().Header.Get("X-LMS-Webhook-Id"), r.Deliveries()[0].ID)

			simtest.OK(t, r.RequestPrivacy(t.Context(), "shop/redact", "https://app.example/privacy"))
			privacy := r.Deliveries()[1]
			simtest.Equal(t, []any{privacy.Statuses, privacy.Pending}, []any{[]int{status}, false})
		})
	}
}

func TestFulfillments(t *testing.T) {
	r := newRig(t, fakelaunchmystore.Options{})
	order := simtest.Place(t, r, simtest.Cart("ordinary"), "acme-1")
	path := "orders/" + string(order.ID) + "/fulfillments.json"
	status := func() fake.OrderStatus { return simtest.Reload(t, r, order).Status }
	mugs := func(number, quantity string) string {
		return `{"status":"success","tracking_number":"` + number + `","line_items":[{"id":"` + string(order.Lines[0].ID) + `","quantity":` + quantity + `}]}`
	}

	r.Do(201, "POST "+path, `{}`).Has("data.fulfillment.status", `"pending"`)
	simtest.Equal(t, status(), fake.Unshipped)
	first := r.Do(201, "POST "+path, mugs("T1", "1")).Text("data.fulfillment.fulfillmentId")
	r.Do(200, "POST "+path, mugs("T1", "1")).Has("data.fulfillment.fulfillmentId", strconv.Quote(first))
	r.Do(400, "POST "+path, mugs("T2", "2")).Says("1 left")
	simtest.Equal(t, status(), fake.Partial)
	r.Do(201, "POST "+path, `{"status":"success"}`)
	simtest.Equal(t, status(), fake.Shipped)
	r.Do(200, "POST fulfillments/"+first+"/cancel.json", "").Has("data.status", `"cancelled"`)
	simtest.Equal(t, status(), fake.Partial)
	last := r.Do(201, "POST "+path, `{"status":"delivered","tracking_number":"T1"}`).Text("data.fulfillment.fulfillmentId")
	r.Do(400, "POST fulfillments/"+last+"/cancel.json", "").Says("delivered")
	r.Do(404, "POST fulfillments/"+string(order.ID)+"/cancel.json", "")
	r.Do(404, "GET orders/"+last+".json", "")
	r.Do(200, "GET "+path, "").Has("data.fulfillments.3.tracking_number", `"T1"`, "data.fulfillments.3.line_items.0.title", `"Mug"`, "data.fulfillments.4", "absent")
}
