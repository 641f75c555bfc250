package shopline_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
	sl "github.com/carrierkit/carrierkit/shopline"
)

func decoded(members string) *ship.Order {
	return must.Get(sl.DecodeOrder([]byte(`{"id":"7",` + members + `}`)))
}

func TestAnOrdersAddress(t *testing.T) {
	got := decoded(`"phone":"555","email":"b@example.test","shipping_address":{"first_name":"Ana","last_name":"Lin","phone":null,"province":"Oregon","province_code":"4200099",
		"standard_province_code":"OR","district":"East","neighborhood":"Docks","delivery_store_code":"77","delivery_store_name":"Corner","country":"United States","country_code":"US"}`)
	wiretest.WantResult(t, got.Destination, quote.Address{
		Name: "Ana Lin", Phone: "555", Email: "b@example.test", Province: "Oregon", ProvinceCode: "OR", Locality: "East", Neighborhood: "Docks",
		StoreCode: "77", StoreName: "Corner", Country: "US", CountryName: "United States",
	})
	wiretest.WantResult(t, decoded(`"shipping_address":{"province_code":4200099}`).Destination, quote.Address{})
}

func TestPaymentAndCancellation(t *testing.T) {
	for members, want := range map[string]ship.Payment{
		`"financial_status":"unpaid"`: ship.Pending, `"financial_status":"partially_refunded"`: ship.Paid, `"financial_status":"bartered"`: "",
		`"financial_status":"pending","payment_gateway_names":["COD"]`:  ship.OnDelivery,
		`"financial_status":"refunded","payment_gateway_names":["COD"]`: ship.Refunded,
	} {
		wiretest.WantResult(t, decoded(members).Payment, want)
	}
	for _, members := range []string{`"status":"canceled"`, `"status":"cancelled"`, `"cancelled_at":"2027-01-05T18:00:00+08:00"`, `"cancelled_at":1797700000`} {
		wiretest.WantResult(t, decoded(members).Cancelled, true)
	}
}

func TestAnOddMemberCostsOnlyItself(t *testing.T) {
	for _, odd := range []string{`false`, `[]`, `{}`, `""`, `null`, `[[]]`} {
		var members []string
		for name := range strings.FieldsSeq("cancelled_at name email phone status financial_status payment_gateway_names created_at shipping_address service locations order_id") {
			members = append(members, fmt.Sprintf("%q:%s", name, odd))
		}
		got := decoded(strings.Join(members, ",") + `,"line_items":[{"quantity":" 2 ","taxable":"yes","requires_shipping":"maybe","sku":` + odd + `,"product_id":` + odd + `}],"shipping_lines":{}`)
		wiretest.WantResult(t, got, &ship.Order{ID: "7", Lines: []ship.Line{{Item: quote.Item{Quantity: 2, GramsUnknown: true, PriceUnknown: true}}}})
	}
	for _, name := range []string{"price", "grams", "quantity"} {
		for _, odd := range []string{`"1,5"`, `true`, `{}`, `[1]`, `-1`, `"NaN"`, `"2 kg"`} {
			line := strings.Replace(`{"price":"1","grams":"1","quantity":"1"}`, name+`":"1"`, name+`":`+odd, 1)
			wiretest.WantError(t, errOf(sl.DecodeOrder([]byte(`{"id":7,"currency":"USD","line_items":[`+line+`]}`))), carrierkit.ErrInvalid, "line_items[0]."+name)
		}
	}
}

func TestRoutesOfTheMerchantsOwn(t *testing.T) {
	const depot = `,"locations":[{"type":"stock","location_id":"1"},{"type":"pickupLocation","location_id":"2","name":"Depot"}]`
	collected := ship.Route{Outcome: ship.LocalPickup, LocationID: "2", LocationName: "Depot"}
	for members, want := range map[string]ship.Route{
		`"shipping_lines":[{"source":null,"title":"Flat"}]`: {Outcome: ship.Merchant, Name: "Flat"},
		`"shipping_lines":[{"source":{},"title":"Flat"}]`:   {Outcome: ship.CannotTell, Name: "Flat"},
		`"service":"Pickup"` + depot:                        collected,
		`"serivce":"Pickup","shipping_lines":[{}]` + depot:  collected, // as in webhooks
	} {
		got := me.Route(decoded(members))
		got.Reason = ""
		wiretest.WantResult(t, got, want)
	}
	got := me.RouteFulfillmentOrder(&ship.Order{}, &sl.FulfillmentOrder{DeliveryMethod: sl.DeliveryLocalPickup, LocationID: "2", LocationName: "Depot"})
	got.Reason = ""
	wiretest.WantResult(t, got, collected)
}

func TestAFulfillmentIsFitToWriteBack(t *testing.T) {
	c := scripted(t, wiretest.Step{Reply: `{"fulfillments":[
		{"id":"1","tracking_info_list":[{"tracking_company":"","tracking_number":"","tracking_url":""}],"line_items":[{"id":41,"quantity":5}]},
		{"id":"2","tracking_company":"Acme","tracking_number":"A1","tracking_url":"t.example","line_items":[{"id":41,"quantity":5,"fulfillment_quantity":2},{"id":42,"fulfillment_quantity":0}]}]}`})
	wiretest.WantResult(t, must.Get(c.Fulfillments.List(t.Context(), "7")), []sl.Fulfillment{
		{ID: "1", OrderID: "7"},
		{ID: "2", OrderID: "7", Tracking: []ship.Tracking{{Company: "Acme", Number: "A1"}}, Lines: []ship.Quantity{{LineID: "41", Quantity: 2}}},
	})
}

func TestGetIsSureOfNotFound(t *testing.T) {
	none := wiretest.Step{Reply: `{"orders":[]}`}
	for kind, steps := range map[error][]wiretest.Step{
		carrierkit.ErrNotFound:    slices.Repeat([]wiretest.Step{none}, 12),
		carrierkit.ErrForbidden:   {none, {Status: 403}},
		carrierkit.ErrUnavailable: {{Request: "GET " + apiRoot + "orders.json?ids=7&status=any", Reply: `{"orders":[{"id":"8"}]}`}},
	} {
		inBubble(t, kind.Error(), func(t *testing.T) {
			wiretest.WantError(t, errOf(scripted(t, steps...).Orders.Get(t.Context(), "7")), kind)
		})
	}
	wiretest.WantError(t, errOf(scripted(t).Orders.Get(t.Context(), "7,8")), carrierkit.ErrInvalid)
}

func TestAnUnreadableOrderHidesNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		steps := slices.Repeat([]wiretest.Step{{Reply: `{"orders":[]}`}}, 12)
		steps[0] = wiretest.Step{
			Request: "GET " + apiRoot + "orders.json?fulfillment_status=unshipped&limit=100&status=any&updated_at_min=1999-12-31T00%3A00%3A00%2B00%3A00",
			Reply:   `{"orders":[{"id":"1","line_items":[{"quantity":"two"}]},{},{"id":"2"},{"id":"2"}]}`,
		}
		var got []string
		for order, err := range scripted(t, steps...).Orders.All(t.Context(), ship.OrderFilter{UpdatedSince: time.Now().AddDate(0, 0, -1)}) {
			got = append(got, fmt.Sprintf("%s %t", order.ID, err != nil))
		}
		wiretest.WantResult(t, got, []string{"1 true", "2 false", " true"})
	})
}

func TestNoDefaultHidesAnOrder(t *testing.T) {
	for _, strict := range []bool{false, true} {
		inBubble(t, fmt.Sprint("strict ", strict), func(t *testing.T) {
			ctx, since := t.Context(), time.Now()
			shop, c := newShop(fakeshopline.Options{StrictFilters: strict})
			var want, got []carrierkit.ID
			for i := range 128 {
				o := must.Get(shop.Place(ctx, fake.Carts()[0].Request, fake.OrderOptions{Code: fake.MerchantRate}))
				if want = append(want, o.ID); i >= 8 {
					continue
				}
				change(t, shop, o.ID, []fake.OrderChange{{Hold: true}, {Cancel: true}, {Ship: &fake.Shipment{}}, {Ship: &fake.Shipment{Lines: o.Lines[:1]}}}[i%4])
				if i >= 4 {
					wiretest.WantResult(t, shop.Archive(ctx, o.ID), nil)
				}
				wiretest.WantResult(t, must.Get(c.Orders.Get(ctx, o.ID)).Cancelled, i%4 == 1)
			}
			for order, err := range c.Orders.All(ctx, ship.OrderFilter{UpdatedSince: since}) {
				if got = append(got, must.Get(order, err).ID); order.ID == want[3] { // a shipped order moves to a list that has been read
					shipped, _ := shop.Order(want[2])
					change(t, shop, want[2], fake.OrderChange{CancelShipment: shipped.Shipments[0].ID})
				}
			}
			wiretest.WantResult(t, slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want)))

			before := len(shop.Requests())
			for order, err := range c.Orders.All(ctx, ship.OrderFilter{UpdatedSince: time.Now().Add(time.Hour)}) {
				t.Errorf("an idle shop yields %+v, %v", order, err)
			}
			wiretest.WantResult(t, len(shop.Requests())-before, 6)
		})
	}
}

func change(t *testing.T, shop *fakeshopline.Shop, id carrierkit.ID, change fake.OrderChange) {
	t.Helper()
	if err := shop.Change(t.Context(), id, change); err != nil {
		t.Fatal(err)
	}
}
