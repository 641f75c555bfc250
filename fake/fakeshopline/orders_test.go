package fakeshopline_test

import (
	"encoding/hex"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/fake/internal/simtest"
)

func (r rig) subscribe(topic string) simtest.Message {
	return r.Do(200, "POST webhooks.json", `{"webhook":{"topic":"`+topic+`","address":"https://app.example/hook","api_version":"v20260901"}}`)
}

func TestSubscriptions(t *testing.T) {
	r := newRig(t, fakeshopline.Options{})
	r.Do(200, "GET webhooks.json", "").Has("webhooks", "null")
	id := r.subscribe("orders/create").JSON("webhook.id")
	r.subscribe("orders/create").Has("webhook.id", id)
	r.Do(200, "GET webhooks/count.json", "").Has("count", "1")
	r.Do(422, "POST webhooks.json", `{"webhook":{"topic":"x","address":"y","api_version":"v20240301"}}`).Says("topic").Says("address").Says("api_version")
	r.Do(200, "PUT "+id+"/webhooks.json", `{"webhook":{"address":"https://app.example/new"}}`)
	r.Do(200, "GET "+id+"/webhooks.json", "").Has("webhook.address", `"https://app.example/new"`)
	connect(t, r.AddApp(fakeshopline.Options{})).Do(404, "DELETE "+id+"/webhooks.json", "")
	r.Do(404, "DELETE webhooks/"+id+".json", "")
	r.Do(200, "DELETE "+id+"/webhooks.json", "")
	simtest.Equal(t, r.Subscriptions(), nil)
}

func TestOrderWebhook(t *testing.T) {
	r := newRig(t, fakeshopline.Options{})
	r.subscribe("orders/create")
	order := simtest.Place(t, r, simtest.Cart("ordinary"), "std")
	got := r.app.Last().Has("id", strconv.Quote(string(order.ID)), "current_total_price", `"91.50"`,
		"shipping_lines.0.source", `"Api"`, "shipping_lines.0.code", "null", "shipping_lines.0.title", `"Standard"`)
	simtest.Equal(t, got.Header.Get("X-Shopline-Hmac-Sha256"), hex.EncodeToString(simtest.MAC("test-secret", got.Body)))
	simtest.Equal(t, []string{got.Header.Get("X-Shopline-Topic"), got.Header.Get("X-Shopline-Webhook-Id")}, []string{"orders/create", r.Deliveries()[0].ID})

	simtest.Place(t, r, simtest.Cart("ordinary"), fake.MerchantRate)
	r.app.Last().Has("shipping_lines.0.source", `"SHOPLINE"`)
	_, err := r.PlaceOrder(t.Context(), simtest.Cart("ordinary"), "air")
	simtest.Fails(t, err, `only ["std"]`)

	simtest.OK(t, r.RequestPrivacy(t.Context(), "customers/redact", "https://app.example/privacy"))
	r.app.Last().Has("orders_to_redact.0", strconv.Quote(string(order.ID)))
	simtest.Fails(t, r.RequestPrivacy(t.Context(), "shop/redact", "https://app.example/privacy"), "merchants/redact")
}

func TestFailingSubscriptionIsDeleted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, start := newRig(t, fakeshopline.Options{}), time.Now()
		r.subscribe("orders/create")
		r.app.Status = 204
		simtest.Place(t, r, simtest.Cart("ordinary"), fake.MerchantRate)
		simtest.OK(t, r.RetryWebhooks(t.Context()))
		simtest.Equal(t, []any{len(r.app.Received()), time.Since(start).Round(time.Hour), len(r.Subscriptions())}, []any{20, 32 * time.Hour, 0})
	})
}

func TestOrdersArePaged(t *testing.T) {
	r := newRig(t, fakeshopline.Options{})
	var ids []string
	for range 4 {
		ids = append(ids, string(simtest.Place(t, r, simtest.Cart("ordinary"), "std").ID))
	}
	first := r.Do(200, "GET orders.json?limit=1&ids="+ids[1]+","+ids[3], "").Has("orders.0.id", strconv.Quote(ids[1]), "orders.1", "absent")
	next, _, _ := strings.Cut(strings.TrimPrefix(first.Header.Get("link"), "<"), ">")
	last := r.At(next).Do(200, "GET ", "").Has("orders.0.id", strconv.Quote(ids[3]))
	simtest.Equal(t, last.Header.Get("link"), "")
	r.Do(422, "GET orders.json?limit=101", "")
	r.Do(422, "GET orders.json?page_info=x", "")
}

func TestShipping(t *testing.T) {
	r := newRig(t, fakeshopline.Options{})
	r.subscribe("fulfillments/create")
	order := simtest.Place(t, r, simtest.Cart("several origins"), "std")
	o, mug := string(order.ID), string(order.Lines[0].ID)
	status := func() fake.OrderStatus { return simtest.Reload(t, r, order).Status }
	byOrder := "POST orders/" + o + "/fulfillments.json"

	r.Do(400, byOrder, `{"fulfillment":{"line_items":[{"id":"`+mug+`","quantity":1}]}}`).Says("must be a number")
	r.Do(422, byOrder, `{"fulfillment":{"line_items":[{"id":`+mug+`,"quantity":3}]}}`).Says("2 left")
	r.Do(422, byOrder, `{"fulfillment":{"tracking_info_list":[{}`+strings.Repeat(",{}", 10)+`]}}`).Says("at most 10")
	first := r.Do(200, byOrder, `{"fulfillment":{"line_items":[{"id":`+mug+`,"quantity":2}],"tracking_number":"T1"}}`).
		Has("fulfillment.tracking_numbers", `["T1"]`).Text("fulfillment.id")
	simtest.Equal(t, status(), fake.Partial)
	simtest.OK(t, r.RedeliverWebhooks(t.Context()))
	r.app.Last().Has("id", strconv.Quote(first))

	parts := r.Do(200, "GET fulfillment_orders/"+o+"/fulfillment_orders.json", "").
		Has("fulfillment_orders.0.status", `"closed"`, "fulfillment_orders.1.delivery_method.service_code", `"std"`)
	byPart := func(part, lines string) string {
		return `{"order_id":"` + o + `","fulfillment":{"line_items_by_fulfillment_order":[{"fulfillment_order_id":` + parts.JSON("fulfillment_orders."+part+".id") + lines + `}]}}`
	}
	pot := `,"fulfillment_order_line_items":[{"quantity":1,"id":` + parts.JSON("fulfillment_orders.1.line_items.0.id") + `}]`
	r.Do(422, "POST fulfillments/fulfillments.json", byPart("0", "")).Says("nothing left")
	r.Do(422, "POST fulfillments/fulfillments.json", byPart("0", pot)).Says("not a line")
	second := r.Do(200, "POST fulfillments/fulfillments.json", byPart("1", pot)).Text("fulfillment.id")
	simtest.Equal(t, status(), fake.Shipped)
	r.Do(200, "POST orders/"+o+"/fulfillments/"+second+"/cancel.json", "").Has("fulfillment.status", `"cancelled"`)
	simtest.Equal(t, status(), fake.Partial)
	third := r.Do(200, "POST fulfillments/fulfillments.json", byPart("1", "")).Text("fulfillment.id")

	r.Do(404, "POST fulfillments/"+first+"/"+o+"/update_tracking.json", `{}`)
	r.Do(422, "POST fulfillments/"+o+"/"+first+"/update_tracking.json", `{"fulfillment":{"tracking_info_list":[{"tracking_company":"Acme"}]}}`)
	r.Do(200, "POST orders/"+o+"/fulfillments/"+first+"/update_tracking.json", `{"fulfillment":{"tracking_info_list":[{"tracking_number":"T2"}]}}`)

	events := "fulfillments/" + o + "/" + first + "/events/"
	r.Do(422, "POST "+events+"create.json", `{"status":"lost"}`)
	r.Do(400, "POST "+events+"create.json", `{"status":"in_transit","latitude":1.5}`)
	failure := r.Do(200, "POST "+events+"create.json", `{"status":"failure"}`).Has("fulfillment_event.created_at", "absent").Text("fulfillment_event.id")
	r.Do(200, "GET orders/"+o+"/fulfillments.json", "").Has("fulfillments.0.shipment_status", `"faliure"`)
	r.Do(200, "POST "+events+"create.json", `{"status":"delivered"}`)
	r.Do(200, "GET "+events+"search.json?event_id="+failure, "").Has("fulfillment_events.0.status", `"failure"`, "fulfillment_events.1", "absent")
	r.Do(200, "DELETE "+events+failure+".json", "")
	r.Do(200, "POST fulfillments/"+o+"/"+third+"/events/create.json", `{"status":"delivered"}`)
	simtest.Equal(t, status(), fake.Delivered)
	simtest.Equal(t, simtest.Reload(t, r, order).Shipments[0], fake.Shipment{
		ID: carrierkit.ID(first), Lines: order.Lines[:1], TrackingNumbers: []string{"T2"}, Events: []string{"delivered"},
	})
}

func TestAppsShipFromInsideConcurrentWebhooks(t *testing.T) {
	r := newRig(t, fakeshopline.Options{})
	var api simtest.API
	second := r.AddApp(fakeshopline.Options{Enterprise: true, WebhookCopies: 3, App: http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		body, _ := io.ReadAll(req.Body)
		reply, _ := api.Try("POST orders/"+simtest.Message{Body: string(body)}.Text("id")+"/fulfillments.json", `{"fulfillment":{}}`)
		w.WriteHeader(reply.Status)
	})})
	api = connect(t, second)
	rig{API: api}.subscribe("orders/create")
	var buyers sync.WaitGroup
	for range 8 {
		buyers.Go(func() {
			if order, err := r.PlaceOrder(t.Context(), simtest.Cart("ordinary"), "std"); err != nil || len(order.Shipments) != 1 {
				t.Errorf("got %+v, %v, want one shipment", order, err)
			}
		})
	}
	buyers.Wait()
	simtest.Equal(t, slices.Sorted(slices.Values(second.Deliveries()[7].Statuses)), []int{200, 422, 422})
}
