package ratecard_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ratecard"
)

func Example() {
	table, err := ratecard.ReadCSV("prices.csv", strings.NewReader(`postal_from;postal_to;weight_to;price;extra_price;extra_step
1000000;9999999;500;R$ 13,32;;
1000000;9999999;30.000;R$ 13,32;2,10;500
`))
	if err != nil {
		log.Fatal(err)
	}
	card, err := ratecard.New(ratecard.Config{
		Currency: "BRL", WeightUnit: ratecard.Grams, Country: "BR",
		Services: []ratecard.Service{{Code: "acme-std", Name: "Standard"}},
	}, table)
	if err != nil {
		log.Fatal(err)
	}
	rates, err := card.Quote(context.Background(), &quote.Request{
		Destination: quote.Address{Country: "BR", PostalCode: "01310-100"},
		Items:       []quote.Item{{Quantity: 3, Grams: 400}},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(rates[0].Code, rates[0].Price)
	// Output: acme-std 17.52 BRL
}

func ExampleNew_faults() {
	_, err := ratecard.New(ratecard.Config{Currency: "CLP", WeightUnit: ratecard.Kilograms}, ratecard.Table{Name: "Tarifas", Rows: [][]string{
		{"weight_to", "price"},
		{"1", "7.200"},
		{"2", ""},
	}})
	fmt.Println(err)
	// Output:
	// Tarifas, line 2, column "price": "7.200" may be 7.200 or 7200; set Config.DecimalMark
	// Tarifas, line 3, column "price": the price is missing; write 0 for free, or - for no rate
}

func ExampleCard_Explain() {
	zones := ratecard.Table{Name: "zones", Rows: [][]string{{"zone", "country"}, {"near", "DE, AT"}, {"far", "*"}}}
	grid := ratecard.Table{Name: "grid", Rows: [][]string{
		{"service", "weight_to", "near", "far"},
		{"road", "2", "5.90", "19.00"},
		{"road", "5", "8.90", "29.00"},
		{"air", "2", "12.00", "35.00"},
	}}
	card, err := ratecard.New(ratecard.Config{Currency: "EUR", WeightUnit: ratecard.Kilograms, Services: []ratecard.Service{
		{Code: "road", Name: "Road", SurchargePercent: carrierkit.MustDecimal("7.5")},
		{Code: "air", Name: "Air"},
	}}, zones, grid)
	if err != nil {
		log.Fatal(err)
	}
	for _, e := range card.Explain(&quote.Request{Destination: quote.Address{Country: "AT"}, Items: []quote.Item{{Quantity: 1, Grams: 2400}}}) {
		fmt.Println(e)
	}
	// Output:
	// Road: 9.57 EUR for 2400 g (grid, line 3): price 8.90 EUR + surcharge 0.6675 EUR
	// Air: no rate for 2400 g (grid, line 4): the cart is above this band, which is the last
}
