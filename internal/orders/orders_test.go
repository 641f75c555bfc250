package orders_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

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
