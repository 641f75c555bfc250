package fake_test

import (
	"fmt"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/quote"
)

func ExampleCarts() {
	for _, cart := range fake.Carts()[:5] {
		item := cart.Request.Items[0]
		fmt.Printf("%s: %v g (unknown: %v) at %v\n", cart.Name, item.Grams, item.GramsUnknown, item.Price)
	}
	// Output:
	// ordinary: 350 g (unknown: false) at 18.50 USD
	// wallet address: 350 g (unknown: false) at 18.50 USD
	// zero weight: 0 g (unknown: false) at 18.50 USD
	// unknown weight: 0 g (unknown: true) at 18.50 USD
	// JPY: 350 g (unknown: false) at 2800 JPY
}

func ExampleSplit() {
	cart := fake.Split(
		quote.Request{
			Origin:      quote.Address{Country: "US", City: "Reno"},
			Destination: quote.Address{Country: "US", City: "Portland"},
			Items:       []quote.Item{{SKU: "MUG", Quantity: 2, Grams: 350}},
		},
		quote.Request{
			Origin: quote.Address{Country: "US", City: "Columbus"},
			Items:  []quote.Item{{SKU: "POT", Quantity: 1, Grams: 900}},
		},
	)
	fmt.Println(len(cart.Items), "lines to", cart.Destination.City)
	// Output: 2 lines to Portland
}
