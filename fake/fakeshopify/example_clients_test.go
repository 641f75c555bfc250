package fakeshopify_test

import (
	"context"
	"fmt"
	"log"
	"net/url"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/quote"
)

// A carrier is registered, attached by the merchant, and asked at checkout.
func Example_registerCarrier() {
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

// An app is installed with OAuth.
func Example_install() {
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

func Example_attachCarrier() {
	ctx := context.Background()
	shop := fakeshopify.NewShop(fakeshopify.Options{})
	carriers, err := carrierservice.New(shop.Config())
	if err != nil {
		log.Fatal(err)
	}
	carrier, _, err := carriers.Carriers.Ensure(ctx, carrierservice.CarrierCreate{Name: "Acme Post", CallbackURL: "https://acme.example/rates"})
	if err != nil {
		log.Fatal(err)
	}

	c, err := deliveryprofile.New(shop.ProfileConfig())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(c.AttachCarrier(ctx, carrier.ID, deliveryprofile.AttachOptions{}))
	fmt.Println(c.AttachCarrier(ctx, carrier.ID, deliveryprofile.AttachOptions{}))
	// Output:
	// created <nil>
	// unchanged <nil>
}

func Example_listProfiles() {
	c, err := deliveryprofile.New(fakeshopify.NewShop(fakeshopify.Options{}).ProfileConfig())
	if err != nil {
		log.Fatal(err)
	}
	for profile, err := range c.All(context.Background(), deliveryprofile.Filter{}) {
		if err != nil {
			log.Fatal(err)
		}
		for zone := range profile.Zones() {
			fmt.Printf("%s: %s\n", profile.Name, zone.Name)
		}
	}
	// Output:
	// General profile: Domestic
	// General profile: International
}

func Example_setTiers() {
	ctx := context.Background()
	shop := fakeshopify.NewShop(fakeshopify.Options{Version: "unstable"})
	usd := func(amount string) carrierkit.Money { return carrierkit.MustMoney(amount, "USD") }
	methodID, err := shop.AddMethod("Domestic", fakeshopify.Method{Name: "Standard", Tiers: []fakeshopify.Tier{{Price: usd("8")}}})
	if err != nil {
		log.Fatal(err)
	}

	c, err := deliveryprofile.New(shop.ProfileConfig())
	if err != nil {
		log.Fatal(err)
	}
	profile, err := c.Default(ctx)
	if err != nil {
		log.Fatal(err)
	}
	method, change, err := c.SetTiers(ctx, profile.ID, methodID, deliveryprofile.TierSet{
		Tiers: []deliveryprofile.Tier{
			{Price: usd("8"), CartValue: &deliveryprofile.ValueRange{Max: usd("49.99")}},
			{Price: usd("4"), CartValue: &deliveryprofile.ValueRange{Min: usd("50")}},
		},
		FreeFrom: new(usd("100")),
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(change)
	for _, tier := range method.Tiers {
		fmt.Println("from", tier.CartValue.Min, "it costs", tier.Price)
	}
	fmt.Println("from", method.FreeFrom, "it is free")
	// Output:
	// updated
	// from 0.00 USD it costs 8.00 USD
	// from 50.00 USD it costs 4.00 USD
	// from 100.00 USD it is free
}
