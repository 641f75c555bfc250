package shopline_test

import (
	"context"
	"fmt"
	"log"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/shopline"
)

// A carrier asks for a customer's metafield, and gives members a discount.
func Example() {
	ctx := context.Background()
	quoter := quote.Func(func(_ context.Context, req *quote.Request) ([]quote.Rate, error) {
		rate := quote.Rate{Code: "acme-std", Name: "Standard", Price: carrierkit.MustMoney("12.00", "USD")}
		if req.Customer != nil && len(req.Customer.Metafields) > 0 {
			rate.Discount = quote.Discount{Percent: carrierkit.MustDecimal("25"), Description: "For members"}
		}
		return []quote.Rate{rate}, nil
	})
	handler, err := shopline.Callback{Secrets: []string{"app-secret"}}.Handler(quoter, quote.Options{})
	if err != nil {
		log.Fatal(err)
	}

	shop := fakeshopline.NewShop(fakeshopline.Options{App: handler, Secret: "app-secret"})
	c, err := shopline.New(shop.Config())
	if err != nil {
		log.Fatal(err)
	}
	carrier, change, err := c.Carriers.Ensure(ctx, shopline.CarrierCreate{
		Name: "Acme Post", CallbackURL: "https://app.example/rates",
		Metafields: []shopline.MetafieldKey{{Resource: shopline.ResourceCustomer, Namespace: "club", Key: "level"}},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(carrier.Name, change)

	cart := fake.Carts()[0].Request
	cart.Customer = &quote.Customer{Metafields: []quote.Metafield{{Namespace: "club", Key: "level", Value: "gold"}}}
	checkout, err := shop.Checkout(ctx, cart)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(checkout.Shown[0].Name, "for", checkout.Shown[0].Price)
	// Output:
	// Acme Post created
	// Standard for 9.00 USD
}

func ExampleDetailsOf() {
	req, err := shopline.Callback{}.Decode([]byte(`{"currency":"USD","items":[{"quantity":1,"product_id":"","variant_id":""}]}`))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("the admin is asking what services there are:", shopline.DetailsOf(req).Probe)
	// Output: the admin is asking what services there are: true
}

func ExampleIdentity_RouteFulfillmentOrder() {
	order, err := shopline.DecodeOrder([]byte(`{"id":"7","shipping_lines":[{"source":"Api","title":"Standard"}]}`))
	if err != nil {
		log.Fatal(err)
	}
	me := shopline.Identity{CodePrefix: "acme-"}
	fmt.Println(me.Route(order).Outcome)

	part := &shopline.FulfillmentOrder{OrderID: "7", ServiceCode: "acme-std"} // from Client.FulfillmentOrders.List
	route := me.RouteFulfillmentOrder(order, part)
	fmt.Println(route.Outcome, route.Code)
	// Output:
	// cannot_tell
	// mine acme-std
}
