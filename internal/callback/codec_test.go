package callback_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/shopline"
)

var money = carrierkit.MustMoney

func withItem(members string) []byte {
	return []byte(`{"rate":{"items":[{` + members + `}],"currency":"usd"}}`)
}

func TestDecodingIsLenientWhereTheMeaningIsCertain(t *testing.T) {
	plain := quote.Item{Quantity: 2, Grams: 1.5, Price: money("19.99", "USD")}
	with := func(change func(*quote.Item)) quote.Item { item := plain; change(&item); return item }
	const base = `"quantity":2,"grams":1.5,"price":1999,`
	for members, want := range map[string]quote.Item{
		`"quantity":"2","grams":" 1.5 ","price":"1999"`:                    plain,
		`"quantity":2.0,"grams":15e-1,"price":1999.00`:                     plain,
		base + `"sku":null,"new":{"a":[1]},"name":[],"taxable":"perhaps"`:  plain,
		base + `"properties":7,"product_id":1.5e21,"variant_id":{}`:        plain,
		base + `"sku":123,"product_id":98765432109876543210`:               with(func(i *quote.Item) { i.SKU, i.ProductID = "123", "98765432109876543210" }),
		base + "\"name\":\"a\xFF\\u00e9\",\"requires_shipping\":\"false\"": with(func(i *quote.Item) { i.Name, i.NoShipping = "a\uFFFDé", true }),
		base + `"properties":{"a":"b","c":{"d":[1]},"e":null,"f":1.0}`:     with(func(i *quote.Item) { i.Properties = map[string]string{"a": "b", "c": `{"d":[1]}`, "e": "", "f": "1.0"} }),
		base + `"properties":[{"name":"a","value":true},3]`:                with(func(i *quote.Item) { i.Properties = map[string]string{"a": "true"} }),
		`"quantity":2,"grams":0,"price":0`:                                 {Quantity: 2, Price: money("0", "USD")},
		`"quantity":2,"grams":null,"price":""`:                             {Quantity: 2, GramsUnknown: true, PriceUnknown: true},
		`"quantity":2`:                                                     {Quantity: 2, GramsUnknown: true, PriceUnknown: true},
	} {
		req, err := shopify.Decode(append([]byte("\xEF\xBB\xBF"), withItem(members)...))
		if err != nil {
			t.Errorf("%s: %v", members, err)
		} else if diff := cmp.Diff([]quote.Item{want}, req.Items); diff != "" {
			t.Errorf("%s:\n%s", members, diff)
		}
	}
}

func TestOddOptionalFieldsNeverCostAQuote(t *testing.T) {
	req, err := shopify.Decode([]byte(`{"rate":{"origin":"here","destination":{"latitude":"north","longitude":3,"city":{}},"customer":[],"locale":7,
		"order_totals":{"subtotal_price":"lots","total_price":1.5,"discount_amount":[]},"currency":"$","items":[{"quantity":1,"grams":1,"price":5}]}}`))
	if err != nil {
		t.Fatal(err)
	}
	want := &quote.Request{
		Platform: carrierkit.Shopify, Locale: "7", Prices: quote.BeforeDiscounts, Raw: req.Raw,
		Items: []quote.Item{{Quantity: 1, Grams: 1, PriceUnknown: true}}, // an amount without a currency is no price
	}
	if diff := cmp.Diff(want, req); diff != "" {
		t.Error(diff)
	}
}

func TestWhatWouldBeMisreadIsAnError(t *testing.T) {
	for field, values := range map[string][]string{
		"grams":    {`"1,5"`, `"2 kg"`, `-1`, `true`, `{}`, `"NaN"`, `"Inf"`, `"0x10"`, `1e999999`, strings.Repeat("1", 200)},
		"price":    {`19.99`, `"19,99"`, `-1`, `false`, `[]`, `1e999999`, `1234567890123456789012`},
		"quantity": {`null`, `""`, `1.5`, `-1`, `"two"`, `1e10`, `2147483648`, `"4294967297"`},
	} {
		for _, value := range values {
			_, err := shopify.Decode(withItem(fmt.Sprintf(`"quantity":1,%q:%s`, field, value)))
			if !errors.Is(err, carrierkit.ErrInvalid) || !strings.Contains(err.Error(), "rate.items[0]."+field+": ") {
				t.Errorf("%s %s gave %v", field, value, err)
			}
		}
	}
	for body, want := range map[string]string{
		`{"rate":{"items":[{"grams":1}]}}`: "rate.items[0].quantity: is missing",
		`{"rate":{"items":[null]}}`:        "rate.items[0].quantity: is missing",
		`{"rate":{"items":{}}}`:            "rate.items: is not an array",
		`{"rate":{"destination":"here"}}`:  "rate.destination: is not an object",
		`{"rate":{"items":[` + strings.Repeat(`{"quantity":1},`, callback.MaxItems) + `{}]}}`: "limit of 20000 lines",
	} {
		if _, err := shopify.Decode([]byte(body)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.50s gave %v, want %q", body, err, want)
		}
	}
}

func TestRatesThatWouldBeHiddenOrMisreadAreLeftOut(t *testing.T) {
	day := time.Date(2026, 3, 4, 0, 0, 0, 0, time.UTC)
	for want, spoil := range map[string]func(*quote.Rate){
		"Code: is required":                           func(r *quote.Rate) { r.Code = " " },
		"Code: is not valid UTF-8":                    func(r *quote.Rate) { r.Code = "\xFF" },
		"Code: an earlier rate":                       func(r *quote.Rate) { r.Code = "first" },
		"Name: is required":                           func(r *quote.Rate) { r.Name = "" },
		"Name: an earlier rate":                       func(r *quote.Rate) { r.Name = "Name first " },
		"Price: is required":                          func(r *quote.Rate) { r.Price = carrierkit.Money{} },
		"Price: currency":                             func(r *quote.Rate) { r.Price.Currency = "" },
		"Price: -1.00 USD is negative":                func(r *quote.Rate) { r.Price = money("-1", "USD") },
		"Price: 1.005 USD has more decimal places":    func(r *quote.Rate) { r.Price = money("1.005", "USD") },
		"Price: 1.5 JPY has more decimal places":      func(r *quote.Rate) { r.Price = money("1.5", "JPY") },
		"Price: 1.005 KWD has more":                   func(r *quote.Rate) { r.Price = money("1.005", "KWD") },
		"is too large":                                func(r *quote.Rate) { r.Price = money("1e17", "USD") },
		"Discount: the discount of":                   func(r *quote.Rate) { r.Discount.Amount = money("2", "USD") },
		"Discount: 0.999 USD has more decimal places": func(r *quote.Rate) { r.Discount.Amount = money("0.001", "USD") },
		"Pickup: this platform has no":                func(r *quote.Rate) { r.Pickup = &quote.Pickup{} },
		"Latest: is before Earliest":                  func(r *quote.Rate) { r.Earliest, r.Latest = day, day.Add(-time.Hour) },
		"Latest: a delivery date is ou":               func(r *quote.Rate) { r.Latest = day.AddDate(9000, 0, 0) },
	} {
		rates := []quote.Rate{rate("first"), rate("bad"), rate("last")}
		spoil(&rates[1])
		body, problems := shopify.Encode(rates)
		others, _ := shopify.Encode([]quote.Rate{rates[0], rates[2]})
		if len(problems) != 1 || problems[0].Index != 1 || problems[0].Code != rates[1].Code || !strings.Contains(problems[0].String(), want) || string(body) != string(others) {
			t.Errorf("want %q, got %v and %s", want, problems, body)
		}
	}
}

func TestARateThatIsLeftOutDoesNotTakeAnothersPlace(t *testing.T) {
	bad, good := rate("a"), rate("a")
	bad.Price, good.Price.Currency = money("1.005", "KWD"), "usd"
	rates := []quote.Rate{bad, good}
	if body, problems := shopify.Encode(rates); len(problems) != 1 || !strings.Contains(string(body), `"USD"`) || rates[1].Price.Currency != "usd" {
		t.Errorf("got %s and %v, and the caller's rate is now in %s", body, problems, rates[1].Price.Currency)
	}
}

func TestTextIsCutOnACharacter(t *testing.T) {
	if got := callback.Cut("aé😀b", 3) + callback.Cut("xy", 2); got != "aé😀xy" {
		t.Errorf("got %q", got)
	}
}

func TestAQuantityMayFill32Bits(t *testing.T) {
	if req, err := shopify.Decode(withItem(`"quantity":2147483647`)); err != nil || req.Items[0].Quantity != 2147483647 {
		t.Errorf("got %+v, %v", req, err)
	}
}

func TestAWebhookIsNotARateRequest(t *testing.T) {
	for _, body := range []string{
		`{"id":7,"currency":"USD","customer":{"id":4},"line_items":[{"quantity":1}]}`,
		`{"order":{"orderId":"o-1"}}`,
		`{"fulfillment_order":{"destination":{}}}`,
		`{"operate":"UNINSTALL"}`,
		`{"shop_domain":"acme"}`,
	} {
		for _, c := range []quote.Callback{shopify, shopline.Callback{}, launchmystore.Callback{}} {
			if _, err := c.Decode([]byte(body)); !errors.Is(err, carrierkit.ErrInvalid) || !strings.Contains(err.Error(), "rate request") {
				t.Errorf("%T took %s: %v", c, body, err)
			}
		}
	}
	for _, body := range []string{`{"id":7,"items":[]}`, `{"id":7,"shop":{"domainSlug":"acme"}}`, `{"destination":{}}`} {
		if _, err := (launchmystore.Callback{}).Decode([]byte(body)); err != nil {
			t.Errorf("%s: %v", body, err)
		}
	}
}

func TestPastedUnits(t *testing.T) {
	c := launchmystore.Callback{WeightUnit: "kg\n", PricePlaces: map[string]int{" USD\n": 3}}
	req, err := c.Decode(withItem(`"quantity":1,"grams":2,"price":1500`))
	if err != nil || req.Items[0].Grams != 2000 || !req.Items[0].Price.Equal(money("1.50", "USD")) {
		t.Errorf("got %+v, %v", req, err)
	}
	c.PricePlaces["USD"] = 2
	if _, err := c.Decode([]byte("{}")); !errors.Is(err, carrierkit.ErrInvalid) || !strings.Contains(err.Error(), "USD twice") {
		t.Errorf("got %v", err)
	}
}
