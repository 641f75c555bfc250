// Tiers gives a Shopify method three weight tiers and a free threshold, and prints
// what checkout then charges. The shop is a fake, in memory.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/quote"
)

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	// Only the version "unstable" can write tiers. The merchant starts with a flat rate.
	shop := fakeshopify.NewShop(fakeshopify.Options{Version: "unstable"})
	if _, err := shop.AddMethod("Domestic", fakeshopify.Method{Name: "Standard", Tiers: []fakeshopify.Tier{{Price: usd("9")}}}); err != nil {
		return err
	}

	c, err := deliveryprofile.New(shop.ProfileConfig())
	if err != nil {
		return err
	}
	profile, err := c.Default(ctx)
	if err != nil {
		return err
	}
	method := profile.LocationGroups[0].Zones[0].Methods[0]

	// A range includes both of its bounds, so each starts just above the last.
	kg := carrierkit.MustDecimal
	const unit = deliveryprofile.Kilograms
	prices := deliveryprofile.TierSet{
		Tiers: []deliveryprofile.Tier{
			{Price: usd("6.50"), Weight: &deliveryprofile.WeightRange{Unit: unit, Max: new(kg("2"))}},
			{Price: usd("12.00"), Weight: &deliveryprofile.WeightRange{Unit: unit, Min: kg("2.0001"), Max: new(kg("10"))}},
			{Price: usd("24.00"), Weight: &deliveryprofile.WeightRange{Unit: unit, Min: kg("10.0001")}},
		},
		FreeFrom: new(usd("150")),
	}
	for range 2 { // the second time there is nothing to send
		_, change, err := c.SetTiers(ctx, profile.ID, method.ID, prices)
		if err != nil {
			return err
		}
		fmt.Println("tiers:", change)
	}

	for _, item := range []quote.Item{
		{Quantity: 1, Grams: 1000, Price: usd("40")},
		{Quantity: 1, Grams: 5000, Price: usd("40")},
		{Quantity: 1, Grams: 15000, Price: usd("40")},
		{Quantity: 1, Grams: 15000, Price: usd("150")},
	} {
		checkout, err := shop.Checkout(ctx, quote.Request{Destination: quote.Address{Country: "US"}, Items: []quote.Item{item}})
		if err != nil {
			return err
		}
		for _, rate := range checkout.Shown {
			fmt.Printf("%g kg worth %v: %s %v\n", item.Grams/1000, item.Price, rate.Name, rate.Price)
		}
	}
	return nil
}

func usd(amount string) carrierkit.Money { return carrierkit.MustMoney(amount, "USD") }
