package orders_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/orders"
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
		{"usd", `"quantity":"2","grams":0,"price":0`, quote.Item{Quantity: 2, Price: free}},
		{"USD", `"quantity":2,"current_quantity":0,"grams":null,"price":null`, quote.Item{GramsUnknown: true, PriceUnknown: true}},
		{"USD", `"quantity":1,"grams":"","price":"","requires_shipping":false`, quote.Item{Quantity: 1, GramsUnknown: true, PriceUnknown: true, NoShipping: true}},
		{"", `"quantity":1,"grams":"2.5","price":"5.00"`, quote.Item{Quantity: 1, Grams: 2.5, PriceUnknown: true}},
	} {
		order, err := orders.DecodeREST(carrierkit.Shopify, []byte(`{"order":{"id":7,"currency":"`+tc.currency+`","line_items":[{`+tc.line+`}]}}`))
		if err != nil {
			t.Fatal(err)
		}
		wiretest.WantResult(t, order.Lines, []ship.Line{{Item: tc.want}})
	}
}

func TestMalformedOrders(t *testing.T) {
	line := func(members string) string {
		return `{"id":7,"currency":"USD","line_items":[{"quantity":1},{` + members + `}]}`
	}
	for body, says := range map[string]string{
		``: "decode order",
		line(`"quantity":1,"current_quantity":-1`):            "line_items[1].quantity: is negative",
		line(`"quantity":1,"grams":-5`):                       "line_items[1].grams: is negative",
		line(`"quantity":1,"price":"-5.00"`):                  "line_items[1].price: is negative",
		`{"id":8,"order_id":7,"line_items":[{"quantity":1}]}`: "a part of order \"7\"",
		`null`:                             "id: is missing",
		`{"id":7e20}`:                      "through a float",
		line(`"sku":"A"`):                  "line_items[1].quantity: is missing",
		line(`"quantity":1.5`):             "line_items[1].quantity",
		line(`"quantity":1,"grams":"1kg"`): "line_items[1].grams",
		line(`"quantity":1,"price":"5,0"`): "line_items[1].price",
		`{"id":7,"currency":"USD","shipping_lines":[{"price":"free"}]}`: "shipping_lines[0].price",
	} {
		_, err := orders.DecodeREST(carrierkit.Shopify, []byte(body))
		wiretest.WantError(t, err, carrierkit.ErrInvalid, says)
	}
}

func TestRouteNeedsTheLinesToAgree(t *testing.T) {
	// Each word is a line: its outcome, and after a colon its code.
	for lines, want := range map[string]string{
		"":                           "cannot_tell:",
		"removed":                    "cannot_tell:",
		"removed mine:a mine:a":      "mine:a",
		"mine:a mine:b mine:a":       "mine_code_lost:",
		"mine_code_lost mine:a":      "mine_code_lost:",
		"other_app other_app":        "other_app:",
		"mine:a merchant":            "cannot_tell:",
		"mine:a mine:b other_app":    "cannot_tell:",
		"cannot_tell mine:a removed": "cannot_tell:",
	} {
		order := new(ship.Order)
		for word := range strings.FieldsSeq(lines) {
			source, code, _ := strings.Cut(word, ":")
			order.ShippingLines = append(order.ShippingLines, ship.ShippingLine{Source: source, Code: code, Removed: word == "removed"})
		}
		got := orders.Route(order, func(l ship.ShippingLine) ship.Route { return ship.Route{Outcome: ship.Outcome(l.Source), Code: l.Code} })
		if string(got.Outcome)+":"+got.Code != want {
			t.Errorf("%q: got %+v, want %s", lines, got, want)
		}
	}
}

func TestChecks(t *testing.T) {
	line := ship.Quantity{LineID: "1", Quantity: 1}
	for i, tc := range []struct {
		err  error
		says string
	}{
		{orders.CheckLines(nil), "<nil>"},
		{orders.CheckLines([]ship.Quantity{}), "Lines is empty"},
		{orders.CheckLines([]ship.Quantity{line, {Quantity: 1}}), "Lines[1].LineID is required"},
		{orders.CheckLines([]ship.Quantity{{LineID: "1", Quantity: -1}}), "Lines[0].Quantity is -1"},
		{orders.CheckLines([]ship.Quantity{line, line}), `Lines[1] repeats line "1"`},
		{orders.CheckTracking([]ship.Tracking{{Number: "1", URL: "http://t.example"}}, 1), "<nil>"},
		{orders.CheckTracking(make([]ship.Tracking, 2), 1), "at most 1"},
		{orders.CheckTracking([]ship.Tracking{{Number: " "}}, 1), "Tracking[0].Number is required"},
		{orders.CheckTracking([]ship.Tracking{{Number: "1", URL: "t.example/1"}}, 1), "Tracking[0].URL must be an absolute URL"},
		{orders.CheckEvent("delivered", &quote.Coordinates{Latitude: -90, Longitude: 180}), "<nil>"},
		{orders.CheckEvent("delivered", &quote.Coordinates{Latitude: 120}), "Coordinates"},
		{orders.CheckOrderID("7/8"), "OrderID"},
	} {
		if !strings.Contains(fmt.Sprint(tc.err), tc.says) {
			t.Errorf("check %d: got %v, want %s", i, tc.err, tc.says)
		}
	}
}
