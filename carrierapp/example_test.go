package carrierapp_test

import (
	"context"
	"fmt"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
)

func ExampleConfig_Scopes() {
	cfg := carrierapp.Config{Name: "Acme Post", Handle: "acme", URL: "https://acme.example"}
	fmt.Println(cfg.Scopes(carrierkit.Nuvemshop))

	cfg.Book = func(context.Context, *carrierapp.Booking) error { return nil }
	fmt.Println(cfg.Scopes(carrierkit.Nuvemshop))
	// Output:
	// [write_shipping]
	// [write_shipping write_orders write_fulfillment_orders]
}

func ExampleTrouble() {
	fmt.Println(carrierapp.Trouble{Kind: carrierapp.TroubleTooLate, Shop: carrierapp.Shop{Platform: carrierkit.Nuvemshop, Name: "4242"}, OrderID: "9001"})
	// Output: nuvemshop 4242, order "9001": the order changed after its parcel had left, and is not booked again; tell the merchant
}
