package fakenuvemshop_test

import (
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/simtest"
	"github.com/carrierkit/carrierkit/quote"
)

func TestOrdersThatAreNotPlain(t *testing.T) {
	r := newRig(t)
	order := simtest.Ordinary(t, r, fake.OrderOptions{OnDelivery: true, Gateway: "Efectivo", Prepaid: carrierkit.MustMoney("9", "USD"), Note: "side door"})
	get := "GET orders/" + string(order.ID)
	r.Do(200, get, "").Has("payment_status", `"partially_paid"`, "gateway", `"offline"`, "gateway_name", `"Efectivo"`,
		"total", `"89.00"`, "note", `"side door"`, "fulfillment_orders", "absent")

	order = simtest.Change(t, r, order, fake.OrderChange{Destination: &quote.Address{}, Ship: &fake.Shipment{TrackingNumbers: []string{"T1"}}})
	simtest.Change(t, r, order, fake.OrderChange{Renumber: &fake.Shipment{ID: order.Shipments[0].ID, TrackingNumbers: []string{"T2"}}})
	r.Do(200, get+"/fulfillment-orders", "").Has("0.tracking_info.code", `"T2"`, "0.destination.city", "null")
	simtest.OK(t, r.Change(t.Context(), order.ID, fake.OrderChange{Delete: true}))
	r.Do(404, get, "")

	_, parcel := r.place(t, "ordinary", fake.NoRate)
	r.Do(200, "GET "+parcel, "").Has("shipping.carrier.code", `"draft"`, "shipping.option.code", "null")
	_, err := r.Place(t.Context(), simtest.Cart("ordinary"), fake.OrderOptions{Code: "std", Invoice: true})
	simtest.Is(t, err, carrierkit.ErrUnsupported)
}

func TestAChosenPickupPointInTheAggregate(t *testing.T) {
	r := newRig(t)
	r.app.Body = rates(rate(pickup+`,"reference":"301"`), rate(pickup+`,"reference":"302"`))
	_, err := r.Place(t.Context(), simtest.Cart("ordinary"), fake.OrderOptions{Code: "std", Reference: "303"})
	simtest.Fails(t, err, `reference "303"`)
	order, err := r.Place(t.Context(), simtest.Cart("ordinary"), fake.OrderOptions{Code: "std", Reference: "302"})
	simtest.OK(t, err)
	r.Do(200, "GET orders/"+string(order.ID)+"?aggregates=fulfillment_orders", "").Has(
		"fulfillment_orders.0.shipping.option.reference", `"302"`, "fulfillment_orders.0.shipping.carrier.carrier_id", `"`+string(r.carrier)+`"`)
	r.Do(200, "GET orders?aggregates=fulfillment_orders", "").Has("0.fulfillment_orders.0.status", `"UNPACKED"`,
		"0.fulfillment_orders.0.shipping.carrier.carrier_id", "absent", "0.fulfillment_orders.0.recipient", "absent")
}
