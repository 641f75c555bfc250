package deliveryprofile_test

import (
	"context"
	"fmt"
	"log"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
)

func ExampleClient_AttachCarrier() {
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

func ExampleClient_All() {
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

func ExampleClient_SetTiers() {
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
