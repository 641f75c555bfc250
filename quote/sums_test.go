package quote_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/quote"
)

var money = carrierkit.MustMoney

func TestSums(t *testing.T) {
	req := quote.Request{Currency: "HKD", Items: []quote.Item{
		{Quantity: 3, Grams: 0.1, Price: money("0.10", "USD")},
		{Quantity: 2, Grams: 500, Price: money("19.99", "USD")},
		{Quantity: 1, GramsUnknown: true, NoShipping: true, Price: money("25", "USD")},
	}}
	if grams, err := req.Grams(); grams != 1000.3 || err != nil {
		t.Errorf("Grams = %v, %v", grams, err)
	}
	if sum, err := req.Subtotal(); !sum.Equal(money("65.28", "USD")) || err != nil {
		t.Errorf("Subtotal = %v, %v", sum, err)
	}
	empty := quote.Request{Currency: "USD", Items: []quote.Item{}, Raw: []byte("{}")}
	if sum, err := empty.Subtotal(); !sum.Equal(money("0", "USD")) || err != nil {
		t.Errorf("an empty cart's Subtotal = %v, %v", sum, err)
	}
}

func TestSumsAreNeverSilentlyLow(t *testing.T) {
	known := quote.Item{Quantity: 1, Grams: 1, Price: money("1", "USD")}
	for where, req := range map[string]quote.Request{
		"items[1]":  {Items: []quote.Item{known, {Quantity: 1, GramsUnknown: true, PriceUnknown: true}}},
		"the items": {Raw: []byte("{}")},
	} {
		_, gramsErr := req.Grams()
		_, sumErr := req.Subtotal()
		for _, err := range []error{gramsErr, sumErr} {
			if !errors.Is(err, quote.ErrUnknown) || !strings.Contains(err.Error(), where) {
				t.Errorf("got %v, want ErrUnknown about %s", err, where)
			}
		}
	}
	mixed := quote.Request{Items: []quote.Item{known, {Quantity: 1, Price: money("1", "CAD")}}}
	if sum, err := mixed.Subtotal(); err == nil {
		t.Errorf("two currencies summed to %v", sum)
	}
}

func TestNet(t *testing.T) {
	percent := func(p string) quote.Discount { return quote.Discount{Percent: carrierkit.MustDecimal(p)} }
	for _, tc := range []struct {
		price    carrierkit.Money
		discount quote.Discount
		want     string
	}{
		{money("10", "USD"), quote.Discount{}, "10.00 USD"},
		{money("10", "USD"), percent("100"), "0.00 USD"},
		{money("0.05", "USD"), percent("10"), "0.04 USD"},
		{money("805", "JPY"), percent("10"), "724 JPY"},
		{money("1.005", "KWD"), percent("12.5"), "0.879 KWD"},
		{money("10", "USD"), quote.Discount{Amount: money("2.50", "USD")}, "7.50 USD"},
		{money("10", "USD"), percent("101"), "not between 0 and 100"},
		{money("10", "USD"), percent("-1"), "not between 0 and 100"},
		{money("10", "USD"), quote.Discount{Amount: money("-1", "USD")}, "negative"},
		{money("10", "USD"), quote.Discount{Amount: money("11", "USD")}, "more than the price"},
		{money("10", "USD"), quote.Discount{Amount: money("1", "CAD")}, "different currencies"},
		{money("10", "USD"), quote.Discount{Amount: money("1", "USD"), Percent: carrierkit.MustDecimal("1")}, "both"},
	} {
		net, err := quote.Rate{Price: tc.price, Discount: tc.discount}.Net()
		if err == nil && net.String() != tc.want || err != nil && !strings.Contains(err.Error(), tc.want) {
			t.Errorf("%v less %+v = %v, %v; want %s", tc.price, tc.discount, net, err, tc.want)
		}
	}
}

func TestFloatNoiseDoesNotTipAWeightOverATier(t *testing.T) {
	req := quote.Request{Items: []quote.Item{{Quantity: 100, Grams: 1.1}}} // 110.00000000000001 in floats
	if grams, err := req.Grams(); grams != 110 || err != nil {
		t.Errorf("Grams = %v, %v", grams, err)
	}
}
