package carrierservice_test

import (
	"context"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	cs "github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/quote"
)

var quiet = quote.Options{Logger: slog.New(slog.DiscardHandler)}

const rateRequest = `{"rate":{
	"origin":{"country":"US","company_name":"Kiln","city":null,"latitude":null,"longitude":null},
	"destination":{"country":"CA","postal_code":"N1H 1A1","province":"ON","city":"Guelph","name":"B","address1":"2 Elm Row","address2":"Unit 3","address3":"Rear",
		"phone":"555","fax":"556","email":"b@buyer.example","address_type":"residential","company_name":"B Ltd","latitude":43.5,"longitude":-80.25},
	"items":[
		{"name":"Mug","sku":"MUG","quantity":2,"grams":350,"price":1850,"vendor":"Kiln","requires_shipping":true,"taxable":true,"fulfillment_service":"manual",
			"properties":{"note":"hi","size":[1, 2]},"product_id":9007199254740993,"variant_id":31},
		{"name":"Card","sku":null,"quantity":"1","grams":null,"price":null,"requires_shipping":false,"properties":[],"product_id":null,"variant_id":null}],
	"currency":"USD","locale":"en-CA","order_totals":{"subtotal_price":"6200","total_price":5600,"discount_amount":"600"},"customer":{"id":71,"tags":["b2b","vip"]}}}`

func TestDecodeEveryField(t *testing.T) {
	wiretest.WantResult(t, must.Get(cs.Callback{}.Decode([]byte(rateRequest))), &quote.Request{
		Platform: carrierkit.Shopify, Currency: "USD", Locale: "en-CA", Prices: quote.BeforeDiscounts,
		Origin: quote.Address{Country: "US", Company: "Kiln"},
		Destination: quote.Address{
			Country: "CA", PostalCode: "N1H 1A1", ProvinceCode: "ON", City: "Guelph", Name: "B", Address1: "2 Elm Row", Address2: "Unit 3", Address3: "Rear",
			Phone: "555", Fax: "556", Email: "b@buyer.example", Type: "residential", Company: "B Ltd", Coordinates: &quote.Coordinates{Latitude: 43.5, Longitude: -80.25},
		},
		Items: []quote.Item{
			{
				Name: "Mug", SKU: "MUG", Quantity: 2, Grams: 350, Price: usd("18.50"), Vendor: "Kiln", Taxable: true, FulfillmentService: "manual",
				Properties: map[string]string{"note": "hi", "size": "[1, 2]"}, ProductID: "9007199254740993", VariantID: "31",
			},
			{Name: "Card", Quantity: 1, GramsUnknown: true, PriceUnknown: true, NoShipping: true},
		},
		Totals:   quote.Totals{Subtotal: usd("62"), Discount: usd("6"), Total: usd("56")},
		Customer: &quote.Customer{ID: "71", Tags: []string{"b2b", "vip"}},
	})
	wiretest.WantResult(t, must.Get(cs.Callback{}.Decode([]byte(`{"rate":{"destination":{"zip":"N1H"},"customer":null}}`))).Destination, quote.Address{PostalCode: "N1H"})
}

// The expected values are read from the sample by plain encoding/json.
func TestVendorSampleDecodesWhole(t *testing.T) {
	body := wiretest.VendorSample(t, "shopify-carrier-service.txt", "Example shipping rate request")
	s := wiretest.NewSample(t, body)
	address := func(at string) quote.Address {
		return quote.Address{
			Country: s.Text(at + "country"), PostalCode: s.Text(at + "postal_code"), ProvinceCode: s.Text(at + "province"), City: s.Text(at + "city"), Name: s.Text(at + "name"),
			Address1: s.Text(at + "address1"), Address2: s.Text(at + "address2"), Address3: s.Text(at + "address3"), Phone: s.Text(at + "phone"),
			Fax: s.Text(at + "fax"), Email: s.Text(at + "email"), Type: s.Text(at + "address_type"), Company: s.Text(at + "company_name"),
		}
	}
	const item = "rate.items.0."
	wiretest.WantResult(t, s.Text(item+"properties"), "")
	wiretest.WantResult(t, must.Get(cs.Callback{}.Decode(body)), &quote.Request{
		Platform: carrierkit.Shopify, Currency: s.Text("rate.currency"), Locale: s.Text("rate.locale"), Prices: quote.BeforeDiscounts,
		Origin: address("rate.origin."), Destination: address("rate.destination."),
		Items: []quote.Item{{
			Name: s.Text(item + "name"), SKU: s.Text(item + "sku"), Vendor: s.Text(item + "vendor"), FulfillmentService: s.Text(item + "fulfillment_service"),
			ProductID: carrierkit.ID(s.Text(item + "product_id")), VariantID: carrierkit.ID(s.Text(item + "variant_id")),
			Quantity: s.Int(item + "quantity"), Grams: float64(s.Int(item + "grams")),
			Price:      carrierkit.Money{Amount: must.Get(carrierkit.NewDecimal(int64(s.Int(item+"price")), 2)), Currency: s.Text("rate.currency")},
			NoShipping: s.Text(item+"requires_shipping") != "true", Taxable: s.Text(item+"taxable") == "true",
		}},
	})
}

func TestMalformedRequests(t *testing.T) {
	for body, says := range map[string]string{
		`{"origin":{},"items":[]}`:                                          "not Shopify's rate request",
		`{"rate":[]}`:                                                       "rate: is not an object",
		`{"rate":{"items":[{"grams":1}]}}`:                                  "rate.items[0].quantity: is missing",
		`{"rate":{"items":[{"quantity":1,"grams":"1,5"}]}}`:                 "rate.items[0].grams",
		`{"rate":{"items":[{"quantity":1,"price":-1}]}}`:                    "rate.items[0].price: is negative",
		`{"rate":{"currency":"USD","items":[{"quantity":1,"price":18.5}]}}`: "rate.items[0].price: 18.5 is not a whole number, so it may not be in hundredths",
	} {
		wiretest.WantError(t, errOf(cs.Callback{}.Decode([]byte(body))), carrierkit.ErrInvalid, says)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(rateRequest))
	f.Add([]byte("\xEF\xBB\xBF" + `{"rate":{"items":[{"quantity":1,"price":"1e3","grams":0.5}],"currency":"jpy"}}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		req, err := cs.Callback{}.Decode(body)
		if err != nil {
			wiretest.WantError(t, err, carrierkit.ErrInvalid, "shopify: decode rate request")
			return
		}
		for _, item := range req.Items {
			if item.Quantity < 0 || !(item.Grams >= 0) || item.Price.Amount.Sign() < 0 || item.PriceUnknown != item.Price.IsZero() {
				t.Errorf("got %+v", item)
			}
		}
	})
}

func TestPricesInBothDirections(t *testing.T) {
	for _, tc := range []struct {
		amount, currency string
		places           map[string]int
		wire             string
	}{
		{"12.95", "CAD", nil, "1295"},
		{"0", "USD", nil, "0"},
		{"1000", "JPY", nil, "100000"},
		{"1000", "JPY", map[string]int{"JPY": 0}, "1000"},
		{"1.250", "KWD", nil, "125"},
		{"1.255", "KWD", map[string]int{"KWD": 3}, "1255"},
		{"12.95", "CAD", map[string]int{"KWD": 3}, "1295"},
	} {
		callback, price := cs.Callback{PricePlaces: tc.places}, carrierkit.MustMoney(tc.amount, tc.currency)
		req := must.Get(callback.Decode([]byte(`{"rate":{"items":[{"quantity":1,"price":` + tc.wire + `}],"order_totals":{"total_price":` + tc.wire + `},"currency":"` + tc.currency + `"}}`)))
		wiretest.WantResult(t, []carrierkit.Money{req.Items[0].Price, req.Totals.Total}, []carrierkit.Money{price, price})
		if body, _ := callback.Encode([]quote.Rate{{Code: "a", Name: "A", Price: price}}); !strings.Contains(string(body), `"total_price":"`+tc.wire+`"`) {
			t.Errorf("%v is sent as %s", price, body)
		}
	}
}

func TestEncodeEveryField(t *testing.T) {
	when := time.Date(2027, 1, 5, 14, 30, 0, 0, time.FixedZone("", -5*3600))
	body, problems := cs.Callback{}.Encode([]quote.Rate{
		{
			Code: "a", Name: "A", Description: "Tracked", Price: usd("12.95"), PhoneRequired: true, Earliest: when, Latest: when.AddDate(0, 0, 2).UTC(),
			Metafields: []quote.Metafield{{Namespace: "acme", Key: "quote", Type: "single_line_text_field", Value: "q-1"}},
		},
		{Code: "b", Name: "B", Price: usd("12.95"), Discount: quote.Discount{Percent: carrierkit.MustDecimal("10"), Description: "Sale"}},
		{Code: "c", Name: "C", Price: usd("12.95"), Discount: quote.Discount{Amount: usd("12.95")}, Reference: "unused", IDRequired: true},
	})
	if diff := wiretest.DiffJSON(`{"rates":[
		{"service_code":"a","service_name":"A","description":"Tracked","total_price":"1295","currency":"USD","phone_required":true,
			"min_delivery_date":"2027-01-05 14:30:00 -0500","max_delivery_date":"2027-01-07 19:30:00 +0000",
			"metafields":[{"namespace":"acme","key":"quote","type":"single_line_text_field","value":"q-1"}]},
		{"service_code":"b","service_name":"B","description":"","total_price":"1165","currency":"USD"},
		{"service_code":"c","service_name":"C","description":"","total_price":"0","currency":"USD"}]}`, string(body)); diff != "" || problems != nil {
		t.Errorf("%v (-want +got):\n%s", problems, diff)
	}
}

func TestRatesThatShopifyWouldHideOrMisread(t *testing.T) {
	for says, rate := range map[string]quote.Rate{
		"Name: an earlier rate has the same name": {Code: "b", Name: "A", Price: usd("1")},
		"Code: an earlier rate has the same code": {Code: "a", Name: "B", Price: usd("1")},
		"Pickup: this platform has no":            {Code: "b", Name: "B", Price: usd("1"), Pickup: &quote.Pickup{}},
		"see Callback.PricePlaces":                {Code: "b", Name: "B", Price: carrierkit.MustMoney("1.255", "KWD")},
		"and a Value":                             {Code: "b", Name: "B", Price: usd("1"), Metafields: []quote.Metafield{{Namespace: "n", Key: "k", Type: "json"}}},
		"Metafields: metafield 0 needs":           {Code: "b", Name: "B", Price: usd("1"), Metafields: []quote.Metafield{{Key: "k", Value: "v"}}},
	} {
		body, problems := cs.Callback{}.Encode([]quote.Rate{{Code: "a", Name: "A", Price: usd("1")}, rate})
		if len(problems) != 1 || !strings.Contains(problems[0].String(), says) || strings.Count(string(body), "service_code") != 1 {
			t.Errorf("got %s and %v, want the problem %q", body, problems, says)
		}
	}
}

func TestBadCallbackSettings(t *testing.T) {
	wiretest.WantError(t, errOf(cs.Callback{}.Handler(fixedRates(), quiet)), carrierkit.ErrInvalid, "Callback.Secrets", "InsecureSkipVerify")
	bad := cs.Callback{InsecureSkipVerify: true, PricePlaces: map[string]int{"kwd": 3}}
	wiretest.WantError(t, errOf(bad.Responder(fixedRates(), quiet)), carrierkit.ErrInvalid, `PricePlaces["kwd"]`)
	wiretest.WantError(t, errOf(bad.Decode([]byte(rateRequest))), carrierkit.ErrInvalid, `PricePlaces["kwd"]`)
	if body, problems := bad.Encode([]quote.Rate{{Code: "a", Name: "A", Price: usd("1")}}); string(body) != `{"rates":[]}` || len(problems) != 1 {
		t.Errorf("got %s, %v", body, problems)
	}
}

func TestResponderVerifies(t *testing.T) {
	const signature = "4URIyHR74WD83eb7cXZVaO3XAvNUQzaPBPXnj6/TU6E=" // of {"rate":{}}, computed elsewhere
	var shop string
	respond := must.Get(cs.Callback{Secrets: []string{"newer", secret}}.Responder(quote.Func(func(_ context.Context, req *quote.Request) ([]quote.Rate, error) {
		shop = req.Shop
		return nil, quote.ErrUseBackup
	}), quiet))
	for _, tc := range []struct {
		header, body string
		status       int
	}{
		{"x-shopify-hmac-sha256", `{"rate":{}}`, 404},
		{"X-Shopify-Hmac-Sha256", `{"rate":{} }`, 401},
		{"X-Shopline-Hmac-Sha256", `{"rate":{}}`, 401},
	} {
		header := http.Header{tc.header: {signature}, "x-shopify-shop-domain": {"ACME.myshopify.com"}}
		if got := respond(t.Context(), quote.Call{Header: header, Body: []byte(tc.body)}); got.Status != tc.status {
			t.Errorf("%+v: got %d %s", tc, got.Status, got.Body)
		}
	}
	wiretest.WantResult(t, shop, "acme.myshopify.com")
}

func TestBudgetFollowsTheTimeoutHeader(t *testing.T) {
	const ms = time.Millisecond
	for header, want := range map[string]time.Duration{"": 9500 * ms, "10000": 9500 * ms, "3000": 2500 * ms, "60000": 9500 * ms, "10": 9500 * ms, "soon": 9500 * ms} {
		inBubble(t, header, func(t *testing.T) {
			respond := must.Get(cs.Callback{InsecureSkipVerify: true}.Responder(quote.Func(func(ctx context.Context, _ *quote.Request) ([]quote.Rate, error) {
				<-ctx.Done()
				return nil, ctx.Err()
			}), quiet))
			start := time.Now()
			got := respond(t.Context(), quote.Call{Header: http.Header{"X-Shopify-Timeout": {header}}, Body: []byte(rateRequest)})
			if took := time.Since(start); got.Status != http.StatusServiceUnavailable || took != want {
				t.Errorf("got %d after %v, want 503 after %v", got.Status, took, want)
			}
		})
	}
}

// The Quoter charges the cart's subtotal, so a unit misread on either way shows.
func TestAwkwardCartsAtCheckout(t *testing.T) {
	h := must.Get(cs.Callback{Secrets: []string{secret}}.Handler(quote.Func(func(_ context.Context, req *quote.Request) ([]quote.Rate, error) {
		price, err := req.Subtotal()
		return []quote.Rate{{Code: "std", Name: "Standard", Price: price}}, err
	}), quiet))
	for _, cart := range fake.Carts() {
		inBubble(t, cart.Name, func(t *testing.T) {
			shop := fakeshopify.NewShop(fakeshopify.Options{App: h})
			install(t, shop, "Acme Post")
			got := must.Get(shop.Checkout(t.Context(), cart.Request))
			want := must.Get(cart.Request.Subtotal())
			if cart.Name == "gift card" {
				want = must.Get(want.Sub(usd("25"))) // Shopify sends only what is shipped
			}
			wiretest.WantResult(t, got.Shown, []fake.Rate{{Code: "std", Name: "Standard", Carrier: "Acme Post", Price: want}})
		})
	}
}
