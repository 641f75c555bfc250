package carrierservice_test

import (
	"context"
	"fmt"
	"log"
	"net/url"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/quote"
)

// A carrier is registered, attached by the merchant, and asked at checkout.
func Example() {
	ctx := context.Background()
	quoter := quote.Func(func(_ context.Context, req *quote.Request) ([]quote.Rate, error) {
		grams, err := req.Grams()
		return []quote.Rate{{Code: "std", Name: fmt.Sprintf("Parcel of %g g", grams), Price: carrierkit.MustMoney("12.95", "USD")}}, err
	})
	handler, err := carrierservice.Callback{Secrets: []string{"app-secret"}}.Handler(quoter, quote.Options{})
	if err != nil {
		log.Fatal(err)
	}

	shop := fakeshopify.NewShop(fakeshopify.Options{App: handler, Secret: "app-secret"})
	c, err := carrierservice.New(shop.Config())
	if err != nil {
		log.Fatal(err)
	}
	carrier, change, err := c.Carriers.Ensure(ctx, carrierservice.CarrierCreate{Name: "Acme Post", CallbackURL: "https://app.example/rates"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(carrier.Name, change)

	if err := shop.AttachCarrier(carrier.ID); err != nil {
		log.Fatal(err)
	}
	checkout, err := shop.Checkout(ctx, fake.Carts()[0].Request)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(checkout.Shown[0].Name, "for", checkout.Shown[0].Price)
	// Output:
	// Acme Post created
	// Parcel of 1600 g for 12.95 USD
}

func ExampleCallback_Encode() {
	body, problems := carrierservice.Callback{}.Encode([]quote.Rate{
		{Code: "std", Name: "Standard", Price: carrierkit.MustMoney("800", "JPY")},
		{Code: "eco", Name: "Standard", Price: carrierkit.MustMoney("900", "JPY")},
	})
	fmt.Printf("%s\n%s\n", body, problems[0])
	// Output:
	// {"rates":[{"service_name":"Standard","service_code":"std","total_price":"80000","currency":"JPY","description":""}]}
	// rate 1 ("eco"): Name: an earlier rate has the same name, and only one would be shown
}

func ExampleIdentity_Route() {
	order, err := carrierservice.DecodeOrder([]byte(`{"id":7,"shipping_lines":[{"source":"Acme Post","code":"std","title":"Standard"}]}`))
	if err != nil {
		log.Fatal(err)
	}
	route := carrierservice.Identity{CarrierName: "Acme Post"}.Route(order)
	fmt.Println(route.IsMine(), route.Outcome, route.Code)
	// Output: true mine std
}

func ExampleApp() {
	shop := fakeshopify.NewShop(fakeshopify.Options{ClientID: "app-id", Secret: "app-secret"})
	app := &carrierservice.App{
		ClientID: "app-id", Secret: "app-secret", Scopes: []string{"write_shipping"}, RedirectURL: "https://app.example/back",
		State: kv.NewMemory(), // in production, a store that survives a restart
		HTTP:  shop.Config().HTTP,
	}
	const state = "n1" // in production, rand.Text(), kept in the browser's session
	link, err := app.AuthorizeURL("example.myshopify.com", state)
	if err != nil {
		log.Fatal(err)
	}

	// The merchant approves, and Shopify sends their browser to RedirectURL.
	link, _ = shop.Authorize(link)
	back, _ := url.Parse(link)

	redirect, err := app.VerifyRedirect(back.Query(), state)
	if err != nil {
		log.Fatal(err)
	}
	token, err := app.Exchange(context.Background(), redirect.Shop, redirect.Code)
	if err != nil {
		log.Fatal(err)
	}
	// From now on, a Config's Token is app.TokenSource(token.Shop).
	fmt.Println(token.Shop, token.Scopes)
	// Output: example.myshopify.com [write_shipping]
}
