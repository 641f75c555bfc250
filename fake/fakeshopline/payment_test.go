package fakeshopline_test

import (
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/fake/internal/simtest"
	"github.com/carrierkit/carrierkit/quote"
)

func TestOrdersThatAreNotPlain(t *testing.T) {
	r, cart := newRig(t, fakeshopline.Options{}), simtest.Cart("ordinary")
	r.subscribe("orders/create")
	r.subscribe("orders/updated")
	cart.Destination.TaxID, cart.Origin = "123", quote.Address{Country: "US", Address1: "1 Dock Road", Address2: "Bay 4"}
	order, err := r.Place(t.Context(), cart, fake.OrderOptions{Code: fake.NoRate, Invoice: true, Prepaid: carrierkit.MustMoney("9", "USD"), Note: "side door"})
	simtest.OK(t, err)
	want := []string{
		"financial_status", `"partially_paid"`, "total_outstanding", `"70.00"`, "payment_terms.payment_terms_type", `"net"`, "buyer_note", `"side door"`,
		"tax_number", `"123"`, "shipping_lines", "[]", "locations.0.address", `"1 Dock Road"`, "locations.0.address_add", `"Bay 4"`,
	}
	r.app.Last().Has(want...)
	simtest.Message{T: t, Body: r.Do(200, "GET orders.json", "").JSON("orders.0")}.Has(want...)

	mug := []fake.Line{{SKU: "MUG", Quantity: 1}}
	order = simtest.Change(t, r, order, fake.OrderChange{Pay: true, Destination: &quote.Address{}, Ship: &fake.Shipment{}, RefundLines: mug})
	simtest.Change(t, r, order, fake.OrderChange{Renumber: &fake.Shipment{ID: order.Shipments[0].ID, TrackingNumbers: []string{"B1", "B2"}}})
	r.app.Last().Has("financial_status", `"partially_refunded"`, "current_total_price", `"60.50"`, "shipping_address.city", "null",
		"fulfillments.0.tracking_info_list.1.tracking_number", `"B2"`)
	simtest.OK(t, r.Change(t.Context(), order.ID, fake.OrderChange{Delete: true}))
	simtest.Equal(t, r.Do(200, "GET orders.json", "").Each("orders", "id"), nil)

	order = simtest.Ordinary(t, r, fake.OrderOptions{Authorized: true, Gateway: "Wallet"})
	r.app.Last().Has("payment_gateway_names", `["Wallet"]`)
	for _, change := range []fake.OrderChange{{PayPart: carrierkit.MustMoney("9", "USD")}, {ReplaceRate: "x"}, {ToOtherService: true}, {FailShipment: "1"}} {
		simtest.Is(t, r.Change(t.Context(), order.ID, change), carrierkit.ErrUnsupported)
	}
}
