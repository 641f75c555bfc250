package deliveryprofile_test

import (
	"context"
	"fmt"
	"log"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/deliveryprofile"
)

// These examples need a shop. Package fakeshopify has ones that run against a fake shop.
var (
	ctx                            = context.Background()
	client                         *deliveryprofile.Client
	carrierID, profileID, methodID carrierkit.ID
)

func ExampleClient_AttachCarrier() {
	change, err := client.AttachCarrier(ctx, carrierID, deliveryprofile.AttachOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(change) // "created" the first time, and then "unchanged"
}

func ExampleClient_All() {
	for profile, err := range client.All(ctx, deliveryprofile.Filter{}) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(profile.Name)
	}
}

func ExampleClient_SetTiers() {
	usd := func(amount string) carrierkit.Money { return carrierkit.MustMoney(amount, "USD") }
	tiers := []deliveryprofile.Tier{
		{Price: usd("8"), CartValue: &deliveryprofile.ValueRange{Max: usd("49.99")}},
		{Price: usd("4"), CartValue: &deliveryprofile.ValueRange{Min: usd("50")}},
	}
	if _, _, err := client.SetTiers(ctx, profileID, methodID, deliveryprofile.TierSet{Tiers: tiers, FreeFrom: new(usd("100"))}); err != nil {
		log.Fatal(err)
	}
}

func ExampleClient_EnsureMethod() {
	flat := deliveryprofile.MethodCreate{Name: "Standard", Tiers: []deliveryprofile.Tier{{Price: carrierkit.MustMoney("8", "USD")}}}
	changes, err := client.EnsureMethod(ctx, flat, deliveryprofile.EnsureOptions{Countries: []string{"US"}, DryRun: true})
	if err != nil {
		log.Fatal(err)
	}
	for _, change := range changes {
		fmt.Println(change) // such as: market "United States": created
	}
}
