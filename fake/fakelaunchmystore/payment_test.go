package fakelaunchmystore_test

import (
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/internal/simtest"
	"github.com/carrierkit/carrierkit/quote"
)

func TestOrdersThatAreNotPlain(t *testing.T) {
	r := newRig(t, fakelaunchmystore.Options{})
	order, err := r.Place(t.Context(), simtest.Cart("ordinary"), fake.OrderOptions{Code: fake.NoRate, OnDelivery: true, Prepaid: carrierkit.MustMoney("9", "USD")})
	simtest.OK(t, err)
	r.app.Last().Has("shipping_lines", "[]", "order.shippingMethod", "null", "order.paymentMethod", `"COD"`)

	order = simtest.Change(t, r, order, fake.OrderChange{Destination: &quote.Address{}, Ship: &fake.Shipment{TrackingNumbers: []string{"T1"}}})
	id, get := order.Shipments[0].ID, "GET orders/"+string(order.ID)+".json"
	order = simtest.Change(t, r, order, fake.OrderChange{Renumber: &fake.Shipment{ID: id, TrackingNumbers: []string{"T2"}}, FailShipment: id})
	simtest.Equal(t, []any{order.Status, order.Shipments[0].Failed}, []any{fake.Unshipped, true})
	r.Do(200, get, "").Has("data.financial_status", `"partially_paid"`, "data.fulfillment_status", `"unfulfilled"`,
		"data.fulfillments.0.status", `"failed"`, "data.fulfillments.0.tracking_number", `"T2"`, "data.shipping_address.city", "null")
	r.Do(201, "POST orders/"+string(order.ID)+"/fulfillments.json", `{"status":"success","tracking_number":"T2"}`)

	simtest.OK(t, r.Change(t.Context(), order.ID, fake.OrderChange{Delete: true}))
	r.Do(404, get, "")
	r.Do(404, "POST fulfillments/"+string(id)+"/cancel.json", "")
	_, err = r.Place(t.Context(), simtest.Cart("ordinary"), fake.OrderOptions{Code: fake.MerchantRate, Note: "side door"})
	simtest.Is(t, err, carrierkit.ErrUnsupported)
}

func TestPendingFulfillments(t *testing.T) {
	r := newRig(t, fakelaunchmystore.Options{PendingFulfillments: true})
	order := simtest.Ordinary(t, r, fake.OrderOptions{})
	r.Do(201, "POST orders/"+string(order.ID)+"/fulfillments.json", `{"status":"success"}`).Has("data.fulfillment.status", `"pending"`)
	simtest.Equal(t, simtest.Reload(t, r, order).Status, fake.Unshipped)
}
