package launchmystore_test

import (
	"errors"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/quote"
)

// Only shop.domainSlug is documented. The rest of every request here is assumed.
const (
	shopMember  = `"shop":{"id":"s-1","domainSlug":"acme"}`
	cartMembers = `"origin":{"country":"IN","postal_code":"411001","province":"MH","city":"Pune","address1":"1 Mill Rd","company_name":"Acme"},
		"destination":{"country":"IN","postal_code":403001,"province":"Goa","city":"Panaji","name":"Buyer","address1":"2 Fort Rd","address2":"Flat 3","phone":"900","email":"b@example.test"},
		"items":[
			{"name":"Tea","sku":"T-1","vendor":"Hill","product_id":"p-1","variant_id":12,"quantity":2,"grams":250,"price":49900,"taxable":true,"requires_shipping":true,"properties":{"gift":"yes"}},
			{"quantity":"1","grams":null,"weight":3,"requires_shipping":false}],
		"order_totals":{"subtotal_price":99800,"discount_amount":"800","total_price":99000},"customer":{"id":"c-1"},"locale":"hi","currency":"INR"`
	wrappedCart = `{"rate":{` + cartMembers + `},` + shopMember + `}`
)

func TestDecode(t *testing.T) {
	want := &quote.Request{
		Platform: carrierkit.LaunchMyStore, Shop: "acme", Currency: "INR", Locale: "hi", Customer: &quote.Customer{ID: "c-1"},
		Origin:      quote.Address{Country: "IN", PostalCode: "411001", ProvinceCode: "MH", City: "Pune", Address1: "1 Mill Rd", Company: "Acme"},
		Destination: quote.Address{Country: "IN", PostalCode: "403001", Province: "Goa", City: "Panaji", Name: "Buyer", Address1: "2 Fort Rd", Address2: "Flat 3", Phone: "900", Email: "b@example.test"},
		Totals:      quote.Totals{Subtotal: inr("998"), Discount: inr("8"), Total: inr("990")},
		Items: []quote.Item{
			{Name: "Tea", SKU: "T-1", Vendor: "Hill", ProductID: "p-1", VariantID: "12", Quantity: 2, Grams: 250, Price: inr("499"), Taxable: true, Properties: map[string]string{"gift": "yes"}},
			{Quantity: 1, GramsUnknown: true, PriceUnknown: true, NoShipping: true},
		},
	}
	for name, body := range map[string]string{
		"wrapped": wrappedCart, "bare": `{` + shopMember + `,` + cartMembers + `}`, "the shop inside": `{"rate":{` + cartMembers + `,` + shopMember + `}}`,
	} {
		t.Run(name, func(t *testing.T) {
			got := must.Get(callback.Decode([]byte(body)))
			equal(t, got, want)
			equal(t, string(got.Raw), body)
		})
	}
}

func TestACartOfAnotherShapeHasNoSums(t *testing.T) {
	req := must.Get(callback.Decode([]byte(`{` + shopMember + `,"cart":{"lines":[{"qty":1}]}}`)))
	fails(t, errOf(req.Grams()), quote.ErrUnknown)
	fails(t, errOf(req.Subtotal()), quote.ErrUnknown)
}

func decodeItem(c launchmystore.Callback, members string) (quote.Item, error) {
	req, err := c.Decode([]byte(`{"rate":{"currency":"INR","items":[{"quantity":1,` + members + `}]}}`))
	if err != nil {
		return quote.Item{}, err
	}
	return req.Items[0], nil
}

func TestUnits(t *testing.T) {
	type units = launchmystore.Callback
	for _, tc := range []struct {
		units   units
		members string
		grams   float64
		price   string
	}{
		{units{}, `"grams":2,"price":"1250"`, 2, "12.50"},
		{units{MajorUnitPrices: true, WeightUnit: launchmystore.Kilograms}, `"grams":0.25,"price":12.5`, 250, "12.50"},
		{units{PricePlaces: map[string]int{"INR": 0}, WeightUnit: launchmystore.Pounds}, `"weight":2,"price":1250`, 907.18474, "1250"},
		{units{PricePlaces: map[string]int{"KWD": 3}, WeightUnit: launchmystore.Ounces}, `"weight":"16","price":1250`, 453.59237, "12.50"},
		{units{WeightUnit: launchmystore.Grams}, `"weight":9,"grams":2,"price":0`, 2, "0"},
	} {
		equal(t, must.Get(decodeItem(tc.units, tc.members)), quote.Item{Quantity: 1, Grams: tc.grams, Price: inr(tc.price)})
	}
	fails(t, errOf(decodeItem(callback, `"price":12.5`)), carrierkit.ErrInvalid, "rate.items[0].price", "set Callback.MajorUnitPrices")
	fails(t, errOf(decodeItem(callback, `"grams":"2 kg"`)), carrierkit.ErrInvalid, "rate.items[0].grams")
	fails(t, errOf(callback.Decode([]byte(`{"rate":[]}`))), carrierkit.ErrInvalid, "rate: is not an object")

	for want, c := range map[string]units{
		"is not g, kg, oz or lb":           {WeightUnit: "KG"},
		"both MajorUnitPrices and":         {MajorUnitPrices: true, PricePlaces: map[string]int{"INR": 0}},
		"want an upper-case currency code": {PricePlaces: map[string]int{"inr": 0}},
	} {
		c.Secrets = callback.Secrets
		fails(t, errOf(c.Decode([]byte("{}"))), carrierkit.ErrInvalid, want)
		fails(t, errOf(c.Handler(fixed(), quiet)), carrierkit.ErrInvalid, want)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(wrappedCart), false)
	f.Add([]byte(`{`+cartMembers+`}`), true)
	f.Fuzz(func(t *testing.T, body []byte, overridden bool) {
		c := callback
		if overridden {
			c.MajorUnitPrices, c.WeightUnit = true, launchmystore.Pounds
		}
		req, err := c.Decode(body)
		if err != nil {
			if req != nil || !errors.Is(err, carrierkit.ErrInvalid) || len(err.Error()) > 2000 {
				t.Fatalf("got %v with %v, want only a short ErrInvalid", req, err)
			}
			return
		}
		for _, item := range req.Items {
			if !(item.Grams >= 0 && item.Grams < 1e19) || item.Quantity < 0 || item.Price.Amount.Sign() < 0 || item.PriceUnknown != item.Price.IsZero() {
				t.Fatalf("an impossible item: %+v", item)
			}
		}
	})
}

func TestAPriceWithADecimalPointIsNotTakenForHundredths(t *testing.T) {
	confirmed := launchmystore.Callback{PricePlaces: map[string]int{"INR": 2}}
	for _, price := range []string{`"499.00"`, `499.0`} {
		fails(t, errOf(decodeItem(callback, `"price":`+price)), carrierkit.ErrInvalid, "rate.items[0].price: 499.0", "set Callback.MajorUnitPrices")
		equal(t, must.Get(decodeItem(confirmed, `"price":`+price)).Price, inr("4.99"))
		equal(t, must.Get(callback.Decode([]byte(`{"currency":"INR","order_totals":{"total_price":`+price+`}}`))).Totals, quote.Totals{})
	}
}

func TestAnUnreadableShopIsNamed(t *testing.T) {
	fails(t, errOf(callback.Decode([]byte(`{"shop":{"domainSlug":"acme."}}`))), carrierkit.ErrInvalid, `shop.domainSlug: shop "acme." is not`)
}

func TestProvinceIsANameOrACode(t *testing.T) {
	for text, want := range map[string]quote.Address{
		"MH": {ProvinceCode: "MH"}, "NSW": {ProvinceCode: "NSW"}, "JP-26": {ProvinceCode: "JP-26"},
		"Goa": {Province: "Goa"}, "OHIO": {Province: "OHIO"}, "AL-JAWF": {Province: "AL-JAWF"},
	} {
		equal(t, must.Get(callback.Decode([]byte(`{"destination":{"province":"`+text+`"}}`))).Destination, want)
	}
}

func TestWeightStandsInForNullGramsInEitherOrder(t *testing.T) {
	for _, members := range []string{`"grams":null,"weight":2`, `"weight":2,"grams":null`} {
		req, err := launchmystore.Callback{WeightUnit: launchmystore.Kilograms}.Decode([]byte(`{"items":[{"quantity":1,` + members + `}]}`))
		if err != nil {
			t.Fatal(err)
		}
		if grams, err := req.Grams(); grams != 2000 || err != nil {
			t.Errorf("%s gave %v, %v", members, grams, err)
		}
	}
}
