package carrierservice_test

import (
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
	cs "github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

func TestLinesSayWhatIsUnknown(t *testing.T) {
	free := carrierkit.MustMoney("0", "USD")
	for _, tc := range []struct {
		currency, line string
		want           quote.Item
	}{
		{" usd ", `"quantity":"2","grams":0,"price":0`, quote.Item{Quantity: 2, Price: free}},
		{"USD", `"quantity":2,"current_quantity":0,"grams":null,"price":null`, quote.Item{GramsUnknown: true, PriceUnknown: true}},
		{"USD", `"quantity":1,"grams":"","price":"","requires_shipping":false`, quote.Item{Quantity: 1, GramsUnknown: true, PriceUnknown: true, NoShipping: true}},
		{"", `"quantity":1,"grams":"2.5","price":"5.00"`, quote.Item{Quantity: 1, Grams: 2.5, PriceUnknown: true}},
	} {
		order, err := cs.DecodeOrder([]byte(`{"order":{"id":7,"currency":"` + tc.currency + `","line_items":[{` + tc.line + `}]}}`))
		if err != nil {
			t.Fatal(err)
		}
		wiretest.WantResult(t, order.Lines, []ship.Line{{Item: tc.want}})
	}
}

func TestOddMembersOfAWebhooksOrder(t *testing.T) {
	const line = `"line_items":[{"quantity":1}]`
	want := must.Get(cs.DecodeOrder([]byte(`{"id":7,` + line + `}`)))
	for _, odd := range []string{`false`, `null`, `{}`, `[]`, `""`, `{"a":[1]}`} {
		for name := range strings.FieldsSeq("order order_id name email phone currency test created_at updated_at cancelled_at financial_status payment_gateway_names shipping_address shipping_lines") {
			if name != "order" || odd[0] != '{' {
				wiretest.WantResult(t, must.Get(cs.DecodeOrder([]byte(`{"id":7,"`+name+`":`+odd+`,`+line+`}`))), want)
			}
		}
		for name := range strings.FieldsSeq("id name title sku vendor product_id variant_id taxable fulfillment_service") {
			wiretest.WantResult(t, must.Get(cs.DecodeOrder([]byte(`{"id":7,"line_items":[{"`+name+`":`+odd+`,"quantity":1}]}`))), want)
		}
	}
	wiretest.WantResult(t, must.Get(cs.DecodeOrder([]byte(`{"id":7,"test":"?","line_items":[{"taxable":"maybe","requires_shipping":[],"product_id":1e30,"quantity":1}]}`))), want)
	for at, cancelled := range map[string]bool{`0`: false, `"null"`: false, `"0001-01-01T00:00:00Z"`: false, `"5 Jan 2027"`: true, `1799143200`: true, `true`: true} {
		wiretest.WantResult(t, must.Get(cs.DecodeOrder([]byte(`{"id":7,"cancelled_at":`+at+`}`))).Cancelled, cancelled)
	}
	for members, says := range map[string]string{
		`"sku":"A"`: "quantity: is missing", `"quantity":1.5`: "quantity", `"quantity":true`: "quantity", `"quantity":4294967297`: "quantity",
		`"quantity":1,"current_quantity":"two"`: "current_quantity", `"quantity":1,"current_quantity":-1`: "quantity: is negative",
		`"quantity":1,"grams":"1kg"`: "grams", `"quantity":1,"grams":{}`: "grams", `"quantity":1,"grams":-5`: "grams: is negative",
		`"quantity":1,"price":"5,0"`: "price", `"quantity":1,"price":{"amount":5}`: "price", `"quantity":1,"price":"-5"`: "price: is negative",
	} {
		wiretest.WantError(t, errOf(cs.DecodeOrder([]byte(`{"id":7,"line_items":[{"quantity":1},{`+members+`}],"currency":"USD"}`))), carrierkit.ErrInvalid, "line_items[1]."+says)
	}
	for body, says := range map[string]string{
		`{"id":7e20}`: "whole number", ``: "decode order", `null`: "id: is missing", `{"id":8,"order_id":7}`: `not an order, but something that belongs to order "7"`, `{"id":7,"line_items":{}}`: "line_items",
		`{"id":7,"currency":"USD","shipping_lines":[{"price":"free"}]}`: "shipping_lines[0].price",
	} {
		wiretest.WantError(t, errOf(cs.DecodeOrder([]byte(body))), carrierkit.ErrInvalid, says)
	}
}

func TestPaymentAndContact(t *testing.T) {
	for status, want := range map[string]ship.Payment{
		"paid": ship.Paid, "partially_refunded": ship.Paid, "authorized": ship.Authorized, "pending": ship.Pending, "partially_paid": ship.Pending,
		"refunded": ship.Refunded, "voided": ship.Refunded, "expired": ship.Refunded, "escrow": "",
	} {
		got := must.Get(cs.DecodeOrder([]byte(`{"id":7,"financial_status":"` + status + `","test":true,"payment_gateway_names":["bank",null],"phone":"+15550100","shipping_address":{"phone":null}}`)))
		wiretest.WantResult(t, got, &ship.Order{ID: "7", Payment: want, Test: true, Gateways: []string{"bank"}, Destination: quote.Address{Phone: "+15550100"}})
	}
}

func TestPastedNamesRoute(t *testing.T) {
	order := &ship.Order{ShippingLines: []ship.ShippingLine{{Source: "Acme Post", Code: "std"}}}
	wiretest.WantResult(t, cs.Identity{CarrierName: "\ufeffAcme Post\n"}.Route(order).Outcome, ship.Mine)
	wiretest.WantResult(t, cs.Identity{CarrierName: "New", FormerNames: []string{"Acme Post\u200b"}}.Route(order).Outcome, ship.Mine)
	wiretest.WantResult(t, cs.Identity{CarrierName: "\n"}.Route(order).Outcome, ship.CannotTell)
}
