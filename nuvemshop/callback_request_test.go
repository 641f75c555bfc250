package nuvemshop_test

import (
	"errors"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/quote"
)

const fullCart = `{"store_id":4242,"cart_id":"88","language":"pt","total_price":"49.80",
	"origin":{"name":"Depot","location_id":"01LOC","address":"Rua Dois","number":"7","floor":"B","locality":"Sé","city":"Santos",
		"province":"São Paulo","country":"BR","postal_code":"01001000","phone":"+5513"},
	"destination":{"name":null,"address":null,"number":null,"province":null,"country":"BR","postal_code":"04538133"},
	"items":[
		{"id":9007199254740993,"product_id":12,"name":"Café","sku":"C-1","quantity":2,"free_shipping":true,"grams":250.5,"price":19.90,
			"dimensions":{"width":1.5,"height":2,"depth":3},"properties":{"gift":true}},
		{"id":"13","sku":null,"quantity":"1","grams":"40","price":"10.00","dimensions":{"width":"4","height":null,"depth":-1}},
		{"quantity":1,"grams":null,"dimensions":null}],
	"carrier":{"id":"555","name":"Acme","options":[
		{"id":"8","name":"Standard","code":"std","allow_free_shipping":true,"additional_cost":{"amount":2.5,"currency":"BRL"},"additional_days":3},
		{"code":40010,"additional_cost":"odd","additional_days":[]}]},
	"unknown":[{"items":1}],"currency":"BRL"}`

func TestDecode(t *testing.T) {
	details := &nuvemshop.Details{CartID: "88", CarrierID: "555", CarrierName: "Acme", Options: []nuvemshop.OptionDetails{
		{ID: "8", Code: "std", Name: "Standard", AllowFreeShipping: true, AdditionalCost: brl("2.50"), AdditionalDays: 3}, {Code: "40010"},
	}}
	got := must.Get(callback.Decode([]byte(fullCart)))
	equal(t, got, &quote.Request{
		Platform: carrierkit.Nuvemshop, Shop: "4242", Currency: "BRL", Locale: "pt", Totals: quote.Totals{Total: brl("49.80")}, Details: details,
		Origin: quote.Address{
			Name: "Depot", LocationID: "01LOC", Address1: "Rua Dois", Number: "7", Floor: "B", Locality: "Sé", City: "Santos",
			Province: "São Paulo", Country: "BR", PostalCode: "01001000", Phone: "+5513",
		},
		Destination: quote.Address{Country: "BR", PostalCode: "04538133"},
		Items: []quote.Item{
			{
				VariantID: "9007199254740993", ProductID: "12", Name: "Café", SKU: "C-1", Quantity: 2, FreeShipping: true, Grams: 250.5, Price: brl("19.90"),
				Dimensions: quote.Dimensions{Width: 1.5, Height: 2, Depth: 3}, Properties: map[string]string{"gift": "true"},
			},
			{VariantID: "13", Quantity: 1, Grams: 40, Price: brl("10"), Dimensions: quote.Dimensions{Width: 4}},
			{Quantity: 1, GramsUnknown: true, PriceUnknown: true},
		},
	})
	equal(t, string(got.Raw), fullCart)
	equal(t, nuvemshop.DetailsOf(got), details)
	equal(t, nuvemshop.DetailsOf(&quote.Request{}) == nil, true)
	fails(t, errOf(got.Grams()), quote.ErrUnknown, "items[2]")
}

func TestDecodeNamesWhatItCannotRead(t *testing.T) {
	for body, want := range map[string]string{
		`{"items":[{"quantity":1,"grams":"1,5"}]}`:     "items[0].grams",
		`{"items":[{"quantity":1,"price":"R$ 9,90"}]}`: "items[0].price",
		`{"items":[{"quantity":1,"price":-1}]}`:        "items[0].price: is negative",
		`{"items":[{"quantity":1.5}]}`:                 "items[0].quantity",
		`{"items":{"quantity":1}}`:                     "items: is not an array",
		`{"destination":"04538133"}`:                   "destination: is not an object",
		`{"store_id":"4,242"}`:                         `store_id: shop "4,242" is not`,
		`[]`:                                           "is not a JSON object",
	} {
		t.Run(body, func(t *testing.T) { fails(t, errOf(callback.Decode([]byte(body))), carrierkit.ErrInvalid, want) })
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(fullCart))
	f.Add([]byte(smallCart))
	f.Fuzz(func(t *testing.T, body []byte) {
		req, err := callback.Decode(body)
		if err != nil {
			if req != nil || !errors.Is(err, carrierkit.ErrInvalid) || len(err.Error()) > 2000 {
				t.Fatalf("got %v with %v, want only a short ErrInvalid", req, err)
			}
			return
		}
		for _, item := range req.Items {
			size := item.Dimensions
			if !(min(item.Grams, size.Width, size.Height, size.Depth) >= 0) || item.Quantity < 0 || item.Price.Amount.Sign() < 0 || item.PriceUnknown != item.Price.IsZero() {
				t.Fatalf("an impossible item: %+v", item)
			}
		}
	})
}
