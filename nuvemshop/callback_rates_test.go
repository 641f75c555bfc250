package nuvemshop_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/quote"
)

func locker() quote.Rate {
	return quote.Rate{Code: "locker", Name: "Locker", Price: brl("5"), Pickup: &quote.Pickup{
		Address: quote.Address{Address1: "Rua Três"}, Hours: []quote.Hours{{Day: time.Sunday, Start: "0000", End: "2359"}},
	}}
}

func TestEncode(t *testing.T) {
	kiosk := locker()
	kiosk.Pickup = &quote.Pickup{
		Unavailable: true, Hours: []quote.Hours{{Day: time.Saturday, Start: "0900", End: "1200"}, {Day: time.Saturday, Start: "1400", End: "1800"}},
		Address: quote.Address{
			Address1: "Rua Um", Number: "12", Floor: "3", Locality: "Sé", City: "Santos", Province: "São Paulo", Country: "BR",
			Phone: "+5513", PostalCode: "01001000", Coordinates: &quote.Coordinates{Latitude: -23.5, Longitude: 0.0000001},
		},
	}
	body, problems := callback.Encode([]quote.Rate{
		{
			Code: "007", Name: "Expresso", Description: "has no place", Price: brl("18.5"), MerchantPrice: carrierkit.Money{Amount: carrierkit.MustDecimal("30"), Currency: "brl"},
			Earliest: at("2026-03-04T10:00:00-03:00"), Latest: updated, PhoneRequired: true, IDRequired: true, NoCashOnDelivery: true, Reference: `{"q":7}`,
		},
		{Code: "free", Name: "Free", Price: brl("0"), MerchantPrice: brl("0")},
		{Code: "sale", Name: "Sale", Price: carrierkit.MustMoney("1995", "CLP"), Discount: quote.Discount{Percent: carrierkit.MustDecimal("10")}},
		kiosk, locker(),
	})
	equal(t, problems, []quote.Problem(nil))
	equal(t, wiretest.DiffJSON(`{"rates":[
		{"name":"Expresso","code":"007","type":"ship","price":18.50,"price_merchant":30.00,"currency":"BRL",
			"min_delivery_date":"2026-03-04T10:00:00-0300","max_delivery_date":"2026-03-05T13:00:00+0000",
			"phone_required":true,"id_required":true,"accepts_cod":false,"reference":"{\"q\":7}"},
		{"name":"Free","code":"free","type":"ship","price":0.00,"price_merchant":0.00,"currency":"BRL"},
		{"name":"Sale","code":"sale","type":"ship","price":1795,"currency":"CLP"},
		{"name":"Locker","code":"locker","type":"pickup","price":5.00,"currency":"BRL","availability":false,
			"address":{"address":"Rua Um","number":"12","floor":"3","locality":"Sé","city":"Santos","province":"São Paulo","country":"BR",
				"phone":"+5513","zipcode":"01001000","latitude":"-23.5","longitude":"0.0000001"},
			"hours":[{"day":6,"start":"0900","end":"1200"},{"day":6,"start":"1400","end":"1800"}]},
		{"name":"Locker","code":"locker","type":"pickup","price":5.00,"currency":"BRL","availability":true,
			"address":{"address":"Rua Três","number":null,"floor":null,"locality":null,"city":null,"province":null,"country":null,
				"phone":null,"zipcode":null,"latitude":null,"longitude":null},
			"hours":[{"day":0,"start":"0000","end":"2359"}]}]}`, string(body)), "")
}

func TestEncodeLeavesOutWhatWouldBeHidden(t *testing.T) {
	for want, spoil := range map[string]func(*quote.Rate){
		`Pickup.Hours: entry 0: "2500" is not a time from 0000 to 2359`: func(r *quote.Rate) { r.Pickup.Hours[0].Start = "2500" },

		`"0960" is not a time`:        func(r *quote.Rate) { r.Pickup.Hours[0].End = "0960" },
		`"900" is not a time`:         func(r *quote.Rate) { r.Pickup.Hours[0].Start = "900" },
		`"09:00" is not a time`:       func(r *quote.Rate) { r.Pickup.Hours[0].Start = "09:00" },
		"day 7 is not from 0":         func(r *quote.Rate) { r.Pickup.Hours[0].Day = 7 },
		"Pickup.Hours: are required":  func(r *quote.Rate) { r.Pickup.Hours = nil },
		"Address1 is required":        func(r *quote.Rate) { r.Pickup.Address.Address1 = " " },
		"Coordinates are not degrees": func(r *quote.Rate) { r.Pickup.Address.Coordinates = &quote.Coordinates{Latitude: 91} },
		"-1.00 BRL is negative":       func(r *quote.Rate) { r.MerchantPrice = brl("-1") },
		"more decimal places than":    func(r *quote.Rate) { r.MerchantPrice = brl("1.001") },
		"not in the price's currency": func(r *quote.Rate) { r.MerchantPrice = carrierkit.MustMoney("1", "ARS") },
		"has the same code":           func(r *quote.Rate) { *r = standard },
	} {
		t.Run(want, func(t *testing.T) {
			rate := locker()
			spoil(&rate)
			body, problems := callback.Encode([]quote.Rate{standard, rate})
			if len(problems) != 1 || problems[0].Index != 1 || !strings.Contains(problems[0].String(), want) {
				t.Errorf("the problems are %v", problems)
			}
			rest, _ := callback.Encode([]quote.Rate{standard})
			equal(t, string(body), string(rest))
		})
	}
}

func TestACodeHasOneShipRateAndTenPickups(t *testing.T) {
	other := locker()
	other.Code = "kiosk"
	body, problems := callback.Encode(append(slices.Repeat([]quote.Rate{locker()}, 11), other, quote.Rate{Code: "locker", Name: "Home", Price: brl("9")}))
	equal(t, problems, []quote.Problem{{Index: 10, Code: "locker", Field: "Code", Reason: "10 earlier pickup points have this code, which is the most allowed"}})
	equal(t, []int{strings.Count(string(body), `"pickup"`), strings.Count(string(body), `"ship"`)}, []int{11, 1})
}
