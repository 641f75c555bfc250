package fakenuvemshop_test

import (
	"encoding/hex"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/simtest"
)

// place returns a new order and the path of its first fulfillment order.
func (r rig) place(t *testing.T, cart, code string) (*fake.Order, string) {
	order := simtest.Place(t, r, simtest.Cart(cart), code)
	list := "orders/" + string(order.ID) + "/fulfillment-orders"
	return order, list + "/" + r.Do(200, "GET "+list, "").Text("0.id")
}

func event(members string) string {
	return `{"status":"in_transit","description":"Moving","address":null,"geolocation":null,"happened_at":null,"estimated_delivery_at":null` + members + `}`
}

func TestOrderWebhookIsRetried(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		r.subscribe("order/paid")
		r.app.Status = 500
		order, start := simtest.Place(t, r, simtest.Cart("ordinary"), fake.MerchantRate), time.Now()
		got := r.app.Last()
		simtest.Equal(t, got.Body, `{"event":"order/paid","id":`+string(order.ID)+`,"store_id":1001}`)
		simtest.Equal(t, got.Header.Get("x-linkedstore-hmac-sha256"), hex.EncodeToString(simtest.MAC("test-secret", got.Body)))
		simtest.OK(t, r.RetryWebhooks(t.Context()))
		attempts := r.app.Received()
		simtest.Equal(t, []any{len(attempts), attempts[5].Time.Sub(start)}, []any{18, 22 * time.Minute})
	})
}

func TestWhoseOrder(t *testing.T) {
	r := newRig(t)
	second := install(t, r.AddApp)
	order, parcel := second.place(t, "ordinary", "std")
	r.Do(200, "GET "+parcel, "").Has("shipping.carrier.app_id", `"4002"`, "shipping.carrier.code", `"api"`,
		"shipping.option.code", `"std"`, "shipping.consumer_cost", `{"currency":"USD","value":12.50}`, "total_weight", "1.6")
	r.Do(200, "GET orders", "").Has("0.total", `"91.50"`, "0.shipping", "absent")
	r.At("https://api.example/v1/1001/").Do(200, "GET orders/"+string(order.ID), "").Has("shipping", `"api_`+string(second.carrier)+`"`)

	_, parcel = r.place(t, "ordinary", fake.MerchantRate)
	r.Do(200, "GET "+parcel, "").Has("shipping.carrier.app_id", "null", "shipping.type", `"ship"`)
	_, parcel = r.place(t, "ordinary", fake.LocalPickup)
	r.Do(200, "GET "+parcel, "").Has("shipping.type", `"pickup"`, "shipping.pickup_details.name", `"Main warehouse"`)
	r.Do(400, "PATCH "+parcel, `{"status":"DISPATCHED"}`)
	r.Do(200, "PATCH "+parcel, `{"status":"READY_FOR_PICKUP"}`)
	r.Do(204, "DELETE "+parcel, "")
	r.Do(404, "GET "+parcel, "").Has("description", `"Not Found"`, "code", "absent")

	r.app.Body = rates(rate(pickup))
	_, parcel = r.place(t, "heavy", "std")
	r.Do(200, "GET "+parcel, "").Has("shipping.pickup_details.pickup_hours.0.day", `"MONDAY"`)
}

func TestFulfillmentOrderRules(t *testing.T) {
	r := newRig(t)
	r.subscribe("fulfillment_order/status_updated")
	order, parcel := r.place(t, "several origins", "std")
	r.With("Content-Type", "").Do(415, "GET "+parcel, "")
	r.Do(400, "PATCH "+parcel, `{"status":"dispatched","tracking_info":{"code":1}}`).Says(`"tracking_info.code":[`).Says(`"status":[`)
	r.Do(400, "PATCH "+parcel, `{"status":"READY_FOR_PICKUP"}`)
	r.Do(200, "PATCH "+parcel, `{"status":"PACKED","recipient":{"name":"Front desk"}}`).Has("recipient.name", `"Front desk"`)
	r.Do(400, "PATCH "+parcel, `{"assigned_location":{"location_id":"x"}}`)
	r.Do(200, "PATCH "+parcel, `{"status":"UNPACKED"}`)
	r.Do(400, "POST "+parcel+"/tracking-events", event("")).Says("must be dispatched")
	for range 2 {
		r.Do(200, "PATCH "+parcel, `{"status":"DISPATCHED","tracking_info":{"code":"T1","url":null}}`).
			Has("status_history.2.to_status", `"DISPATCHED"`, "status_history.3", "absent", "tracking_info_history.1", "absent")
	}
	r.Do(400, "PATCH "+parcel, `{"status":"UNPACKED"}`).Has("description", `"Bad Request"`)
	r.Do(400, "PATCH "+parcel, `{"destination":{"street":"x"}}`)
	now := simtest.Reload(t, r, order)
	simtest.Equal(t, []any{now.Status, len(now.Shipments), now.Shipments[0].TrackingNumbers}, []any{fake.Partial, 1, []string{"T1"}})
	simtest.OK(t, r.RedeliverWebhooks(t.Context()))
	r.app.Last().Has("status", `"DISPATCHED"`, "store_id", `"1001"`, "order_id", strconv.Quote(string(order.ID)))
}

func TestTrackingEvents(t *testing.T) {
	r := newRig(t)
	order, parcel := r.place(t, "ordinary", "std")
	r.Do(200, "PATCH "+parcel, `{"status":"DISPATCHED"}`)
	events := parcel + "/tracking-events"
	at := func(clock string) string { return event(`,"happened_at":"2027-01-05T` + clock + `-03:00"`) }
	r.Do(400, "POST "+events, `{"status":"in_transit","description":"Moving"}`).Says("may be null")
	r.Do(400, "POST "+events, event(`,"geolocation":{"latitude":"1","longitude":2}`)).Says("geolocation.latitude")
	first := events + "/" + r.Do(201, "POST "+events, at("10:00:00")).Has("happened_at", `"2027-01-05T13:00:00.000Z"`).Text("id")
	r.Do(400, "POST "+events, at("10:01:00")).Says("must not be identical")
	r.Do(400, "POST "+events, event("")).Says("must not be identical")
	second := events + "/" + r.Do(201, "POST "+events, at("10:01:01")).Text("id")
	r.Do(400, "PUT "+second, at("10:00:00")).Says("must not be identical")
	r.Do(200, "PUT "+second, event(`,"status":"custom_sorted"`))
	r.Do(200, "GET "+second, "").Has("status", `"custom_sorted"`)
	r.Do(204, "DELETE "+second, "")
	for i := range 99 {
		r.Do(201, "POST "+events, event(`,"address":"Hub `+strconv.Itoa(i)+`"`))
	}
	r.Do(400, "POST "+events, event(`,"status":"delayed"`)).Says("reached the limit")
	r.Do(201, "POST "+events, event(`,"status":"delivered","happened_at":"2027-01-06T09:00:00Z"`))
	r.Do(400, "POST "+events, event(`,"status":"delivered"`)).Says("must not be identical")
	r.Do(400, "DELETE "+first, "")
	r.Do(200, "GET "+parcel, "").Has("status", `"DELIVERED"`, "fulfilled_at", `"2027-01-06T09:00:00.000Z"`)
	r.Do(200, "GET "+events, "").Has("100.status", `"delivered"`)
	simtest.Equal(t, simtest.Reload(t, r, order).Status, fake.Delivered)
}

func TestOlderEvents(t *testing.T) {
	r := newRig(t)
	order, parcel := r.place(t, "ordinary", "std")
	base := "orders/" + string(order.ID)
	r.Do(200, "POST "+base+"/pack", "")
	r.Do(200, "POST "+base+"/fulfill", `{"shipping_tracking_number":"T1"}`)
	events := base + "/fulfillments"
	at := func(date string) string { return `{"status":"in_transit","happened_at":"` + date + `"}` }
	for date, clock := range map[string]string{
		"2027-02-28 08:15:30-0200": "07:15:30", "2027-02-28 08:15+01:00": "04:15:00", "2027-02-28 08:15:30Z": "05:15:30",
		"2027-02-28 08:15Z": "05:15:00", "2027-02-28 08:15:30": "08:15:30", "2027-02-28T08:15:30+0100": "04:15:30",
		"2027-02-28T08:15-02:00": "07:15:00", "2027-02-28T08:15:30Z": "05:15:30", "2027-02-28T08:15Z": "05:15:00",
		"2027-02-28T08:15:30": "08:15:30", "2027-02-28": "00:00:00",
	} {
		r.Do(201, "POST "+events, at(date)).Has("happened_at", `"2027-02-28T`+clock+`-03:00"`)
	}
	for _, date := range []string{"20270228", "2027-02-29", "2027-02-28 0815", "2027-02-28T08:15Z-02:00", "2027-02-28T08:15:3-02:00", "28-02-2027"} {
		r.Do(422, "POST "+events, at(date)).Says(`"happened_at":[`)
	}
	r.Do(422, "POST "+events, `{"status":"custom_sorted"}`)
	last := events + "/" + r.Do(201, "POST "+events, `{"status":"delivered"}`).JSON("id")
	r.Do(200, "GET "+last, "").Has("order_id", string(order.ID))
	r.Do(200, "GET "+parcel, "").Has("status", `"DELIVERED"`, "tracking_info.code", `"T1"`, "tracking_events", "[]")
	r.Do(200, "DELETE "+last, "")
	r.Do(404, "GET "+last, "")
	r.Do(200, "GET "+events, "").Has("10.status", `"in_transit"`, "11", "absent")
}
