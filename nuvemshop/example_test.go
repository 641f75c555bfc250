package nuvemshop_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// A carrier from its registration to a delivery, on a store in memory.
func Example() {
	ctx := context.Background()
	quoter := quote.Func(func(context.Context, *quote.Request) ([]quote.Rate, error) {
		return []quote.Rate{{Code: "std", Name: "Standard", Price: carrierkit.MustMoney("18.50", "BRL")}}, nil
	})
	callback := nuvemshop.Callback{Secrets: []string{"a secret of the app's own"}}
	handler, err := callback.Handler(quoter, quote.Options{})
	check(err)
	mux := http.NewServeMux()
	mux.Handle("/rates/", handler)
	shop := fakenuvemshop.NewShop(fakenuvemshop.Options{App: mux, Shop: "4242", ClientID: "77"})

	// On install: a carrier with the store's own URL, and an option for each code.
	c, err := nuvemshop.New(shop.Config())
	check(err)
	url, err := callback.URL("https://app.example/rates", "4242")
	check(err)
	carrier, change, err := c.Carriers.Ensure(ctx, nuvemshop.CarrierCreate{Name: "Acme Post", CallbackURL: url})
	check(err)
	_, _, err = c.CarrierOptions.Ensure(ctx, carrier.ID, nuvemshop.CarrierOptionCreate{Code: "std", Name: "Standard"})
	check(err)
	fmt.Println(carrier.Name, change)

	// On order/paid, whose body has the order's id: ship the parts that are yours.
	order, err := shop.PlaceOrder(ctx, fake.Carts()[0].Request, "std")
	check(err)
	parts, err := c.FulfillmentOrders.List(ctx, order.ID)
	check(err)
	for _, part := range parts {
		route := nuvemshop.Identity{ClientID: "77"}.RouteFulfillmentOrder(&part)
		if !route.IsMine() {
			continue
		}
		_, err = c.FulfillmentOrders.Update(ctx, part.Ref(), nuvemshop.FulfillmentOrderUpdate{
			Status: nuvemshop.FulfillmentOrderDispatched, Tracking: &ship.Tracking{Number: "AC100"}, NotifyCustomer: true,
		})
		check(err)
		event, err := c.TrackingEvents.Create(ctx, part.Ref(), nuvemshop.TrackingEventCreate{Status: nuvemshop.EventDelivered, Message: "Handed over"})
		check(err)
		fmt.Println(route.Code, part.Shipping.Price, event.Status)
	}
	// Output:
	// Acme Post created
	// std 18.50 BRL delivered
}

func ExampleCallback_Encode() {
	point := func(name, opens string) quote.Rate {
		return quote.Rate{Code: "locker", Name: name, Price: carrierkit.MustMoney("5", "BRL"), Pickup: &quote.Pickup{
			Address: quote.Address{Address1: "Rua Um", City: "Santos", Country: "BR"},
			Hours:   []quote.Hours{{Day: time.Monday, Start: opens, End: "1800"}},
		}}
	}
	_, problems := nuvemshop.Callback{}.Encode([]quote.Rate{point("Market", "0900"), point("Station", "2500")})
	fmt.Println(problems)
	// Output: [rate 1 ("locker"): Pickup.Hours: entry 0: "2500" is not a time from 0000 to 2359]
}

func ExampleFreeShippingPrices() {
	req := &quote.Request{Items: []quote.Item{{Quantity: 1, FreeShipping: true}, {Quantity: 2}}}
	full, freeShare := carrierkit.MustMoney("25", "BRL"), carrierkit.MustMoney("7.50", "BRL")

	price, merchantPrice, err := nuvemshop.FreeShippingPrices(req, full, freeShare)
	check(err)
	fmt.Println("the buyer pays", price, "and the merchant", merchantPrice)
	// Output: the buyer pays 17.50 BRL and the merchant 25.00 BRL
}

func ExampleDetailsOf() {
	req, err := nuvemshop.Callback{}.Decode([]byte(`{"store_id":4242,"carrier":{"options":[{"code":"std","additional_days":2}]}}`))
	check(err)
	if details := nuvemshop.DetailsOf(req); details != nil { // nil on another platform
		fmt.Println(details.Options[0].Code, details.Options[0].AdditionalDays)
	}
	// Output: std 2
}
