package shopline_test

import (
	"context"
	"net/http"
	"strconv"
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
	sl "github.com/carrierkit/carrierkit/shopline"
)

const rateRequest = `{"origin":{"country":"US","province":"Nevada","province_code":"NV"},
	"destination":{"country":"CA","postal_code":"N1H 1A1","province":"Ontario","city":"Guelph","name":"B","address1":"2 Elm Row","address2":"Unit 3","phone":"555"},
	"items":[
		{"name":"Card","quantity":1,"grams":null,"requires_shipping":false,"product_id":null},
		{"name":"Mug","sku":"MUG","quantity":2,"grams":350.5,"price":1850,"requires_shipping":true,"taxable":true,
			"product_id":"16000000000000000000000021","variant_id":18000000000000000000000031,"activity_type":"3","benefit_type":4,
			"properties":[{"name":"logo","value":"owl","show":"true","type":"picture","urls":"https://i.example/a,b"},{"name":"note","value":7,"show":false,"urls":["u","v"]},null],
			"selling_price":{"presentment_money":{"amount":"25.10","currency":"CAD"},"shop_money":{"amount":"18.50","currency":"USD"}},
			"variant_metafield":[{"key":"depth","value":"9"}]},
		{"quantity":1,"grams":0,"properties":{"a":"b"},"selling_price":{"presentment_money":{"amount":"5.00"}}}],
	"currency":"EUR","rate":1.08,"locale":"fr","is_express_checkout":true,
	"customer":{"id":"71","email":"b@buyer.example","phone":"556","metafield":[{"key":"level","value":"1"},{"key":"level","value":"2"}]}}`

func TestDecodeEveryField(t *testing.T) {
	wiretest.WantResult(t, must.Get(sl.Callback{}.Decode([]byte(rateRequest))), &quote.Request{
		Platform: carrierkit.Shopline, Currency: "EUR", Locale: "fr", Prices: quote.AfterDiscounts, Express: true,
		Origin:      quote.Address{Country: "US", Province: "Nevada", ProvinceCode: "NV"},
		Destination: quote.Address{Country: "CA", PostalCode: "N1H 1A1", Province: "Ontario", City: "Guelph", Name: "B", Address1: "2 Elm Row", Address2: "Unit 3", Phone: "555"},
		Items: []quote.Item{
			{Name: "Card", Quantity: 1, GramsUnknown: true, PriceUnknown: true, NoShipping: true},
			{
				Name: "Mug", SKU: "MUG", Quantity: 2, Grams: 350.5, Price: carrierkit.MustMoney("25.10", "CAD"), Taxable: true,
				ProductID: "16000000000000000000000021", VariantID: "18000000000000000000000031",
				Properties: map[string]string{"logo": "owl", "note": "7"}, Metafields: []quote.Metafield{{Key: "depth", Value: "9"}},
			},
			{Quantity: 1, PriceUnknown: true, Properties: map[string]string{"a": "b"}}, // its price names no currency
		},
		Customer: &quote.Customer{ID: "71", Email: "b@buyer.example", Phone: "556", Metafields: []quote.Metafield{{Key: "level", Value: "1"}, {Key: "level", Value: "2"}}},
		Details: &sl.Details{Items: []sl.ItemDetails{{}, {
			ShopPrice: usd("18.50"), RawPrice: "1850", ActivityType: "3", BenefitType: "4",
			Properties: []sl.Property{{Name: "logo", Value: "owl", Type: "picture", Show: true, URLs: []string{"https://i.example/a,b"}}, {Name: "note", Value: "7", URLs: []string{"u", "v"}}},
		}, {}}},
	})
	wiretest.WantResult(t, sl.DetailsOf(&quote.Request{}), (*sl.Details)(nil))
}

// The expected values are read from the sample by plain encoding/json.
func TestVendorSampleDecodesWhole(t *testing.T) {
	body := wiretest.VendorSample(t, "shopline-carrier-service.txt", "Sample parameters in a request")
	s := wiretest.NewSample(t, body)
	address := func(at string) quote.Address {
		return quote.Address{
			Country: s.Text(at + "country"), PostalCode: s.Text(at + "postal_code"), Province: s.Text(at + "province"), ProvinceCode: s.Text(at + "province_code"),
			City: s.Text(at + "city"), Name: s.Text(at + "name"), Address1: s.Text(at + "address1"), Address2: s.Text(at + "address2"), Phone: s.Text(at + "phone"),
		}
	}
	money := func(at string) carrierkit.Money {
		return carrierkit.MustMoney(s.Text(at+"amount"), s.Text(at+"currency"))
	}
	metafields := func(at string, n int) (fields []quote.Metafield) {
		for i := range n {
			fields = append(fields, quote.Metafield{Key: s.Text(at + strconv.Itoa(i) + ".key"), Value: s.Text(at + strconv.Itoa(i) + ".value")})
		}
		return fields
	}
	const item, property = "items.0.", "items.0.properties.0."
	wiretest.WantResult(t, must.Get(sl.Callback{}.Decode(body)), &quote.Request{
		Platform: carrierkit.Shopline, Currency: s.Text("currency"), Locale: s.Text("locale"), Prices: quote.AfterDiscounts,
		Origin: address("origin."), Destination: address("destination."),
		Items: []quote.Item{{
			Name: s.Text(item + "name"), SKU: s.Text(item + "sku"), Quantity: s.Int(item + "quantity"), Grams: float64(s.Int(item + "grams")),
			ProductID: carrierkit.ID(s.Text(item + "product_id")), VariantID: carrierkit.ID(s.Text(item + "variant_id")),
			Price: money(item + "selling_price.presentment_money."), NoShipping: s.Text(item+"requires_shipping") != "true", Taxable: s.Text(item+"taxable") == "true",
			Properties: map[string]string{s.Text(property + "name"): s.Text(property + "value")}, Metafields: metafields(item+"variant_metafield.", 3),
		}},
		Customer: &quote.Customer{ID: carrierkit.ID(s.Text("customer.id")), Email: s.Text("customer.email"), Phone: s.Text("customer.phone"), Metafields: metafields("customer.metafield.", 1)},
		Details: &sl.Details{Items: []sl.ItemDetails{{
			ShopPrice: money(item + "selling_price.shop_money."), RawPrice: s.Text(item + "price"), ActivityType: s.Text(item + "activity_type"), BenefitType: s.Text(item + "benefit_type"),
			Properties: []sl.Property{{
				Name: s.Text(property + "name"), Value: s.Text(property + "value"), Type: s.Text(property + "type"), Show: s.Text(property+"show") == "true", URLs: []string{s.Text(property + "urls")},
			}},
		}}},
	})
}

func TestMalformedRequests(t *testing.T) {
	for body, says := range map[string]string{
		`{"rate":{"items":[]}}`:                             "rate: is Shopify's wrapper",
		`{"items":{}}`:                                      "items: is not an array",
		`{"items":[{"grams":1}]}`:                           "items[0].quantity: is missing",
		`{"items":[{"quantity":1,"grams":"1 kg"}]}`:         "items[0].grams",
		`{"items":[{"quantity":1,"selling_price":"5.00"}]}`: "items[0].selling_price: is not an object",
		`{"items":[{"quantity":1,"selling_price":{"presentment_money":{"amount":"5,00"}}}]}`: "items[0].selling_price.presentment_money.amount",
	} {
		wiretest.WantError(t, errOf(sl.Callback{}.Decode([]byte(body))), carrierkit.ErrInvalid, says)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(rateRequest))
	f.Fuzz(func(t *testing.T, body []byte) {
		req, err := sl.Callback{}.Decode(body)
		if err != nil {
			wiretest.WantError(t, err, carrierkit.ErrInvalid, "shopline: decode rate request")
			return
		}
		wiretest.WantResult(t, len(sl.DetailsOf(req).Items), len(req.Items))
		for _, item := range req.Items {
			if item.Quantity < 0 || !(item.Grams >= 0) || item.Price.Amount.Sign() < 0 || item.PriceUnknown != (item.Price.Currency == "") {
				t.Errorf("got %+v", item)
			}
		}
	})
}

func TestEncode(t *testing.T) {
	var (
		when    = time.Date(2027, 1, 5, 14, 30, 0, 0, time.FixedZone("", 8*3600))
		percent = quote.Discount{Percent: carrierkit.MustDecimal("12.50"), Description: strings.Repeat("折", 101)}
		fixed   = quote.Discount{Amount: usd("2.5"), Description: "Sale"}
		yen     = carrierkit.MustMoney("800", "JPY")
		dinars  = carrierkit.MustMoney("1.255", "KWD")
	)
	for name, tc := range map[string]struct {
		callback sl.Callback
		rate     quote.Rate
		want     string // the members besides the name and code, or a problem
	}{
		"every field": {
			sl.Callback{}, quote.Rate{Price: usd("12.95"), Description: strings.Repeat("é", 301), PhoneRequired: true, Earliest: when, Latest: when.AddDate(0, 0, 1), Discount: percent},
			`"total_price":"1295","currency":"USD","description":"` + strings.Repeat("é", 300) + `","phone_required":true,"min_delivery_date":"2027-01-05T14:30:00+08:00",
			"max_delivery_date":"2027-01-06T14:30:00+08:00","shipping_discount":{"type":"percentage","value":"12.5","description":"` + strings.Repeat("折", 100) + `"}`,
		},
		"fixed, in the price": {sl.Callback{}, quote.Rate{Price: usd("10"), Discount: fixed}, `"total_price":"750","currency":"USD"`},
		"fixed, in subunits": {
			sl.Callback{FixedDiscount: sl.DiscountSubunits}, quote.Rate{Price: usd("10"), Discount: fixed},
			`"total_price":"1000","currency":"USD","shipping_discount":{"type":"fixed","value":"250","description":"Sale"}`,
		},
		"fixed, in major units": {
			sl.Callback{FixedDiscount: sl.DiscountMajorUnits}, quote.Rate{Price: usd("10"), Discount: fixed},
			`"total_price":"1000","currency":"USD","shipping_discount":{"type":"fixed","value":"2.50","description":"Sale"}`,
		},
		"free":            {sl.Callback{FixedDiscount: sl.DiscountSubunits}, quote.Rate{Price: usd("0")}, `"total_price":"0","currency":"USD"`},
		"JPY":             {sl.Callback{}, quote.Rate{Price: yen}, `"total_price":"80000","currency":"JPY"`},
		"JPY overridden":  {sl.Callback{PricePlaces: map[string]int{"JPY": 0}}, quote.Rate{Price: yen}, `"total_price":"800","currency":"JPY"`},
		"KWD":             {sl.Callback{}, quote.Rate{Price: dinars}, "see Callback.PricePlaces"},
		"KWD overridden":  {sl.Callback{PricePlaces: map[string]int{"KWD": 3}}, quote.Rate{Price: dinars}, `"total_price":"1255","currency":"KWD"`},
		"pickup":          {sl.Callback{}, quote.Rate{Price: yen, Pickup: &quote.Pickup{}}, "no pickup points"},
		"an unknown unit": {sl.Callback{FixedDiscount: 3}, quote.Rate{Price: yen}, "FixedDiscount 3 is not a DiscountUnit"},
	} {
		tc.rate.Code, tc.rate.Name = "a", "A"
		body, problems := tc.callback.Encode([]quote.Rate{tc.rate})
		if tc.want[0] != '"' {
			if string(body) != `{"rates":[]}` || len(problems) != 1 || !strings.Contains(problems[0].Reason, tc.want) {
				t.Errorf("%s: got %s, %v", name, body, problems)
			}
		} else if diff := wiretest.DiffJSON(`{"rates":[{"service_code":"a","service_name":"A",`+tc.want+`}]}`, string(body)); diff != "" {
			t.Errorf("%s: %v (-want +got):\n%s", name, problems, diff)
		}
	}
}

func TestBadCallbackSettings(t *testing.T) {
	for says, callback := range map[string]sl.Callback{
		"Callback.Secrets": {},
		"FixedDiscount -1": {InsecureSkipVerify: true, FixedDiscount: -1},
		"PricePlaces":      {InsecureSkipVerify: true, PricePlaces: map[string]int{"JPY": -1}},
	} {
		wiretest.WantError(t, errOf(callback.Handler(fixedRates(), quiet)), carrierkit.ErrInvalid, says)
	}
}

func TestResponderVerifies(t *testing.T) {
	var got *quote.Request
	respond := must.Get(sl.Callback{Secrets: []string{"newer", secret}}.Responder(quote.Func(func(_ context.Context, req *quote.Request) ([]quote.Rate, error) {
		got = req
		return nil, quote.ErrUseBackup
	}), quiet))
	for signature, status := range map[string]int{ // the first two were computed elsewhere
		"20a3fd49381b274c6eba5dddca20088a4884473c8e56912d14e28cfd460fac19": 404,
		"IKP9STgbJ0xuul3dyiAIikiERzyOVpEtFOKM/UYPrBk=":                     404,
		"30a3fd49381b274c6eba5dddca20088a4884473c8e56912d14e28cfd460fac19": 401,
		"": 401,
	} {
		header := http.Header{"x-shopline-hmac-sha256": {signature}, "X-Shopline-Shop-Domain": {"acme.myshopline.com"}, "X-Shopline-Shop-Id": {"1700"}}
		wiretest.WantResult(t, respond(t.Context(), quote.Call{Header: header, Body: []byte(`{"currency":"USD"}`)}).Status, status)
	}
	wiretest.WantResult(t, []any{got.Shop, sl.DetailsOf(got).ShopID, sl.DetailsOf(got).Probe}, []any{"acme.myshopline.com", carrierkit.ID("1700"), false})
}

func TestTheFallbackAnswersInsideTheTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		opts := quiet
		opts.Fallback = fixedRates(quote.Rate{Code: "flat", Name: "Flat", Price: usd("9")})
		shop, c := newShop(fakeshopline.Options{App: must.Get(sl.Callback{Secrets: []string{secret}}.Handler(quote.Func(func(ctx context.Context, _ *quote.Request) ([]quote.Rate, error) {
			<-ctx.Done()
			return nil, ctx.Err()
		}), opts))})
		wantEnsure(t, c, acmePost, carrierkit.Created)
		start := time.Now()
		wiretest.WantResult(t, must.Get(shop.Checkout(t.Context(), fake.Carts()[0].Request)).Shown, []fake.Rate{{Code: "flat", Name: "Flat", Carrier: "Acme Post", Price: usd("9")}})
		wiretest.WantResult(t, time.Since(start), 960*time.Millisecond) // four fifths of the budget of 1.2 s
	})
}

func TestTheBuyerPaysTheNetPrice(t *testing.T) {
	rates := []quote.Rate{
		{Code: "a", Name: "Same", Price: usd("12.95"), Discount: quote.Discount{Amount: usd("2.50")}},
		{Code: "b", Name: "Same", Price: usd("12.95"), Discount: quote.Discount{Percent: carrierkit.MustDecimal("10")}},
	}
	for _, tc := range []struct {
		unit  sl.DiscountUnit
		major bool // what the shop takes the unit for
	}{{sl.DiscountInPrice, false}, {sl.DiscountInPrice, true}, {sl.DiscountSubunits, false}, {sl.DiscountMajorUnits, true}} {
		shop, c := newShop(fakeshopline.Options{App: serving(sl.Callback{FixedDiscount: tc.unit}, fixedRates(rates...)), FixedDiscountInMajorUnits: tc.major, Base64Signatures: tc.major})
		wantEnsure(t, c, acmePost, carrierkit.Created)
		shown := must.Get(shop.Checkout(t.Context(), fake.Carts()[0].Request)).Shown
		wiretest.WantResult(t, []carrierkit.Money{shown[0].Price, shown[1].Price}, []carrierkit.Money{usd("10.45"), usd("11.65")})
	}
}

func TestCartsProbesAndMetafieldsReachTheQuoter(t *testing.T) {
	var got *quote.Request
	shop, c := newShop(fakeshopline.Options{App: serving(sl.Callback{}, func(_ context.Context, req *quote.Request) ([]quote.Rate, error) {
		got = req
		price, err := req.Subtotal()
		return []quote.Rate{{Code: "std", Name: "Standard", Price: price}}, err
	})})
	id := wantEnsure(t, c, acmePost, carrierkit.Created).ID
	for _, cart := range fake.Carts() {
		shown := must.Get(shop.Checkout(t.Context(), cart.Request)).Shown
		if len(shown) != 1 || !shown[0].Price.Equal(must.Get(cart.Request.Subtotal())) || sl.DetailsOf(got).Probe {
			t.Errorf("%s: the buyer sees %+v", cart.Name, shown)
		}
	}

	must.Get(shop.Discover(t.Context(), id))
	wiretest.WantResult(t, sl.DetailsOf(got).Probe, true)

	wantEnsure(t, c, sl.CarrierCreate{Name: "Acme Post", CallbackURL: ratesURL, Metafields: []sl.MetafieldKey{depth, level}}, carrierkit.Unchanged)
	cart := fake.Carts()[0].Request
	cart.Items[0].Metafields = []quote.Metafield{{Namespace: "dims", Key: "depth", Value: "9"}, {Namespace: "dims", Key: "width", Value: "12"}}
	cart.Customer = &quote.Customer{Metafields: []quote.Metafield{{Namespace: "club", Key: "level", Value: "gold"}}}
	must.Get(shop.Checkout(t.Context(), cart))
	wiretest.WantResult(t, append(got.Items[0].Metafields, got.Customer.Metafields...), []quote.Metafield{{Key: "depth", Value: "9"}, {Key: "level", Value: "gold"}})
}

func TestARateRequestsAddress(t *testing.T) {
	for members, want := range map[string]quote.Address{
		`"province":"Oregon","province_code":"4200099","standard_province_code":"OR"`: {Province: "Oregon", ProvinceCode: "OR"},
		`"standard_province_code":"OR","province_code":4200099`:                       {ProvinceCode: "OR"},
		`"province":"Oregon","province_code":"4200099","standard_province_code":null`: {Province: "Oregon"},
		`"province_code":"13"`: {ProvinceCode: "13"},
		`"district":"Daan","neighborhood":"Longan","delivery_store_code":"0417","delivery_store_name":"Corner"`: {
			Locality: "Daan", Neighborhood: "Longan", StoreCode: "0417", StoreName: "Corner",
		},
	} {
		req, err := sl.Callback{}.Decode([]byte(`{"origin":{` + members + `},"destination":{` + members + `}}`))
		if err != nil || req.Origin != want || req.Destination != want {
			t.Errorf("%s: got %+v, %v", members, req, err)
		}
	}
}
