package shopline_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/shopline"
)

// reading is the two calls that read order 7 and its part 40, each with further members.
func reading(order, part string) []wiretest.Step {
	return []wiretest.Step{
		{Reply: `{"fulfillment_orders":[{"id":"40","status":"open","line_items":[{"id":"61","line_item_id":"41","quantity":1,"fulfillable_quantity":1}],` + part + `}]}`},
		{Reply: `{"orders":[{"id":"7","fulfillments":[],"line_items":[{"id":"41","quantity":1}],` + order + `}]}`},
	}
}

func onlyParcel(t *testing.T, steps ...wiretest.Step) ship.Parcel {
	return must.Get(scripted(t, steps...).Parcels.List(t.Context(), shopline.Identity{CodePrefix: "acme-"}, "7"))[0]
}

var keyOf40 = ship.Key{Platform: carrierkit.Shopline, Shop: "acme.myshopline.com", OrderID: "7", PartID: "40"}

func TestWhatAnOrderOwes(t *testing.T) {
	const (
		total = `"current_total_price":"43.00",`
		cod   = `"payment_gateway_names":["gift_card","COD"],`
		euros = `"current_total_price_set":{"presentment_money":{"amount":"39.50","currency_code":"EUR"}},`
	)
	for _, tc := range []struct {
		members, status, total, owed string
		payment                      ship.Payment
		terms                        ship.Terms
	}{
		{total + cod + `"total_outstanding":"43.00",`, "pending", "43.00 USD", "43.00 USD", ship.OnDelivery, ship.CashOnDelivery},
		{total + cod + `"total_outstanding":"18.00",`, "partially_paid", "43.00 USD", "18.00 USD", ship.OnDelivery, ship.CashOnDelivery},
		{total + cod, "partially_paid", "43.00 USD", "0", ship.OnDelivery, ship.CashOnDelivery},
		{total + cod + `"total_outstanding":"0.00",`, "pending", "43.00 USD", "0", ship.OnDelivery, ship.CashOnDelivery},
		{total + euros + `"total_outstanding":"0.00",`, "unpaid", "39.50 EUR", "0", ship.Pending, ""},
		{total + cod, "paid", "43.00 USD", "0.00 USD", ship.Paid, ""},
		{total + `"payment_gateway_names":["Pago contra entrega"],`, "unpaid", "43.00 USD", "43.00 USD", ship.Pending, ship.CashOnDelivery},
		{total + `"payment_terms":{"due_in_days":30},`, "pending", "43.00 USD", "43.00 USD", ship.Pending, ship.Invoice},
		{total + `"payment_terms":{"due_in_days":0,"payment_terms_name":null,"payment_schedules":[]},`, "pending", "43.00 USD", "43.00 USD", ship.Pending, ""},
		{total + `"total_outstanding":"43.00",`, "authorized", "43.00 USD", "0.00 USD", ship.Authorized, ""},
		{total + `"total_outstanding":"0.00",`, "partially_paid", "43.00 USD", "0.00 USD", ship.Authorized, ""},
		{total + `"total_outstanding":"30.00",`, "partially_paid", "43.00 USD", "30.00 USD", ship.Pending, ""},
		{total + `"total_outstanding":"18,00",`, "pending", "43.00 USD", "0", ship.Pending, ""},
		{`"current_total_price":"-1",`, "pending", "0", "0", ship.Pending, ""},
		{total + euros + `"total_outstanding":"43.00",`, "pending", "39.50 EUR", "39.50 EUR", ship.Pending, ""},
		{total + euros + `"total_outstanding":"18.00",`, "partially_paid", "39.50 EUR", "0", ship.Pending, ""},
		{total + `"presentment_currency":"EUR",`, "paid", "0", "0.00 EUR", ship.Paid, ""},
	} {
		o := must.Get(shopline.DecodeOrder([]byte(`{"id":"7","currency":"USD",` + tc.members + `"financial_status":"` + tc.status + `"}`)))
		wiretest.WantResult(t, []any{tc.members, o.Total.String(), o.Outstanding.String(), o.Payment, o.Terms}, []any{tc.members, tc.total, tc.owed, tc.payment, tc.terms})
	}
}

func TestTheOrderHasWhatALabelNeeds(t *testing.T) {
	p := onlyParcel(t, reading(`"buyer_note":"side door","note":"the merchant's","tax_number":"P123","shipping_address":{"phone":"5550100","area_code":"+1"},
		"locations":[{"location_id":"8","address":"Elsewhere"},{"location_id":"9","name":"Depot","address":"1 Dock Rd","address_add":"Gate 2","city":"Reno","zip":"89501","country_code":"US"}]`,
		`"assigned_location_id":"9"`)...)
	wiretest.WantResult(t, p.From, quote.Address{LocationID: "9", Name: "Depot", Address1: "1 Dock Rd", Address2: "Gate 2", City: "Reno", PostalCode: "89501", Country: "US"})
	wiretest.WantResult(t, p.To, quote.Address{Phone: "5550100", TaxID: "P123"})
	wiretest.WantResult(t, p.Order.Note, "side door")
}

func TestALocationThatTheOrderLacksIsAskedFor(t *testing.T) {
	read := func() []wiretest.Step { return reading(`"locations":[]`, `"assigned_location_id":"9"`) }
	location := wiretest.Step{Request: "GET " + apiRoot + "locations/9.json", Reply: `{"location":{"address1":"1 Dock Rd"}}`}
	c := scripted(t, slices.Concat(read(), []wiretest.Step{location}, read(), []wiretest.Step{{Status: 403}}, read())...)
	for _, street := range []string{"1 Dock Rd", "", ""} { // the refusal is remembered
		wiretest.WantResult(t, must.Get(c.Parcels.List(t.Context(), me, "7"))[0].From, quote.Address{LocationID: "9", Address1: street})
	}
}

func TestRatesThatNoCheckoutChose(t *testing.T) {
	const replaced = `[{"source":"Api","title":"Acme","is_removed":true},{"source":null,"title":"Acme, insured"}]`
	for _, tc := range []struct {
		lines, method string
		want          ship.Outcome
	}{
		{`[]`, `{"method_type":"shipping"}`, ship.NoRate},
		{`null`, `{"method_type":"retail"}`, ship.NoRate},
		{`[{"source":null,"code":null,"title":null}]`, `{"method_type":"shipping"}`, ship.NoRate},
		{`[]`, `{"service_code":"acme-std"}`, ship.Mine},
		{`[]`, `{"service_code":"other"}`, ship.CannotTell},
		{`"odd"`, `{"method_type":"shipping"}`, ship.CannotTell},
		{`[{"source":null,"title":"By hand"}]`, `{}`, ship.Merchant},
		{replaced, `{"service_code":"acme-std"}`, ship.Mine},
		{replaced, `{"service_code":"custom"}`, ship.CannotTell},
		{replaced, `{}`, ship.CannotTell},
		{`[{"source":"Shipper","is_removed":true},{"source":null,"title":"By hand"}]`, `{}`, ship.Merchant},
	} {
		p := onlyParcel(t, reading(`"shipping_lines":`+tc.lines, `"delivery_method":`+tc.method)...)
		wiretest.WantResult(t, []any{tc.lines, tc.method, p.Route.Outcome}, []any{tc.lines, tc.method, tc.want})
	}
	for _, lines := range []string{replaced, `[]`} { // a part may yet have the code
		order := must.Get(shopline.DecodeOrder([]byte(`{"id":"7","shipping_lines":` + lines + `}`)))
		wiretest.WantResult(t, shopline.Identity{CodePrefix: "acme-"}.Route(order).Outcome, ship.CannotTell)
	}
}

func TestSeveralBoxesOnTheWire(t *testing.T) {
	inBubble(t, "", func(t *testing.T) {
		c := scripted(t, append(reading(`"name":"#7"`, `"order_id":"7"`), wiretest.Step{
			Request: "POST " + apiRoot + "fulfillments/fulfillments.json", Reply: `{"fulfillment":{"id":"5"}}`,
			Body: `{"order_id":"7","fulfillment":{"notify_customer":false,"tracking_info_list":[{"tracking_number":"A1"},{"tracking_number":"A2","tracking_company":"Acme"}],
				"line_items_by_fulfillment_order":[{"fulfillment_order_id":"40","fulfillment_order_line_items":[{"id":"61","quantity":1}]}]}}`,
		})...)
		d := ship.Dispatch{Tracking: ship.Tracking{Number: "A1"}, Also: []ship.Tracking{{Number: " A2", Company: "Acme"}}}
		wiretest.WantResult(t, must.Get(c.Parcels.Ship(t.Context(), keyOf40, d)), carrierkit.Created)
	})
}

func TestAClosedShopIsNotAMissingOrder(t *testing.T) {
	inBubble(t, "", func(t *testing.T) {
		gone := func(n int) []wiretest.Step { return slices.Repeat([]wiretest.Step{{Status: 404}}, n) }
		probe := wiretest.Step{Request: "GET " + apiRoot + "orders.json?limit=1", Reply: `{"orders":[]}`}
		wiretest.WantError(t, errOf(scripted(t, append(gone(12), probe)...).Orders.Get(t.Context(), "7")), carrierkit.ErrNotFound)

		d := ship.Dispatch{Tracking: ship.Tracking{Number: "A1"}}
		failures := []error{
			errOf(scripted(t, gone(13)...).Orders.Get(t.Context(), "7")),
			errOf(scripted(t, gone(14)...).Parcels.Ship(t.Context(), keyOf40, d)),
			errOf(scripted(t, append(reading(`"name":"#7"`, `"order_id":"7"`), gone(15)...)...).Parcels.Ship(t.Context(), keyOf40, d)),
		}
		for _, err := range scripted(t, gone(1)...).Orders.All(t.Context(), ship.OrderFilter{}) {
			failures = append(failures, err)
		}
		for _, err := range failures {
			wiretest.WantError(t, err, carrierkit.ErrUnavailable, "closed", "call again")
			wiretest.WantResult(t, errors.Is(err, carrierkit.ErrNotFound), false)
		}
	})
}

func TestAnOrderEditedDownToNothing(t *testing.T) {
	p := onlyParcel(t,
		wiretest.Step{Reply: `{"fulfillment_orders":[{"id":"40","status":"open","line_items":[{"id":"61","line_item_id":"41","quantity":0,"fulfillable_quantity":0}]}]}`},
		wiretest.Step{Reply: `{"orders":[{"id":"7","fulfillments":[],"line_items":[{"id":"41","quantity":0}]}]}`})
	wiretest.WantResult(t, []any{p.State, len(p.Lines)}, []any{ship.Cancelled, 0})
}

func TestTextThatIsLookedForMustBeUTF8(t *testing.T) {
	c, carrier := scripted(t), acmePost
	carrier.Metafields = []shopline.MetafieldKey{{Resource: shopline.ResourceCustomer, Namespace: "club", Key: "a\xf1o"}}
	event := shopline.TrackingEventCreate{Status: shopline.EventInTransit, Message: "En tr\xe1nsito"}
	for _, err := range []error{
		errOf(c.Carriers.Create(t.Context(), carrier)),
		errOf(c.Carriers.Create(t.Context(), shopline.CarrierCreate{Name: "Env\xedos", CallbackURL: ratesURL})),
		errOf(c.TrackingEvents.Create(t.Context(), ship.Ref{OrderID: "7", FulfillmentID: "5"}, event)),
	} {
		wiretest.WantError(t, err, carrierkit.ErrInvalid, "is not UTF-8")
	}
}
