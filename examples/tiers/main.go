// Tiers gives two Shopify shops a carrier and a method with weight tiers, after a dry
// run, and prints what their checkouts then charge. One shop keeps its rates in
// delivery profiles and the other in markets. Both are fakes, in memory.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/quote"
)

// A range includes both of its bounds, so each starts just above the last.
var standard = deliveryprofile.MethodCreate{
	Name: "Standard",
	Tiers: []deliveryprofile.Tier{
		{Price: usd("6.50"), Weight: &deliveryprofile.WeightRange{Unit: deliveryprofile.Kilograms, Max: new(kg("2"))}},
		{Price: usd("12.00"), Weight: &deliveryprofile.WeightRange{Unit: deliveryprofile.Kilograms, Min: kg("2.0001")}},
	},
	FreeFrom: usd("150"),
}

// setRates is the whole job, for a shop of either kind.
func setRates(ctx context.Context, cfg deliveryprofile.Config, carrier carrierkit.ID, dryRun bool) error {
	cfg.Version = "unstable" // profiles take tiers on no other version; markets do
	c, err := deliveryprofile.New(cfg)
	if err != nil {
		return err
	}
	live := deliveryprofile.MethodCreate{Name: "Acme", Carrier: &deliveryprofile.CarrierRateCreate{CarrierID: carrier}}
	opts := deliveryprofile.EnsureOptions{Countries: []string{"US"}, AllProfiles: true, DryRun: dryRun}
	for _, method := range []deliveryprofile.MethodCreate{live, standard} {
		changes, err := c.EnsureMethod(ctx, method, opts)
		for _, change := range changes { // also after an error
			fmt.Printf("  %s in %v\n", method.Name, change)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func main() {
	for _, marketDriven := range []bool{false, true} {
		shop := fakeshopify.NewShop(fakeshopify.Options{MarketDriven: marketDriven, App: http.HandlerFunc(serveRates)})
		fmt.Println("A shop with market-driven shipping:", marketDriven)
		if err := run(context.Background(), shop); err != nil {
			log.Fatal(err)
		}
	}
}

func run(ctx context.Context, shop *fakeshopify.Shop) error {
	api, err := carrierservice.New(shop.Config())
	if err != nil {
		return err
	}
	carrier, _, err := api.Carriers.Ensure(ctx, carrierservice.CarrierCreate{Name: "Acme", CallbackURL: "https://app.example/rates"})
	if err != nil {
		return err
	}
	for _, dryRun := range []bool{true, false} {
		fmt.Println("Dry run:", dryRun)
		if err := setRates(ctx, shop.ProfileConfig(), carrier.ID, dryRun); err != nil {
			return err
		}
	}
	return printCheckouts(ctx, shop)
}

func printCheckouts(ctx context.Context, shop *fakeshopify.Shop) error {
	for _, item := range []quote.Item{
		{Quantity: 1, Grams: 1000, Price: usd("40")},
		{Quantity: 1, Grams: 5000, Price: usd("40")},
		{Quantity: 1, Grams: 5000, Price: usd("150")},
	} {
		checkout, err := shop.Checkout(ctx, quote.Request{Destination: quote.Address{Country: "US"}, Items: []quote.Item{item}})
		if err != nil {
			return err
		}
		fmt.Printf("%g kg worth %v:", item.Grams/1000, item.Price)
		for _, rate := range checkout.Shown {
			fmt.Printf(" [%s %v]", rate.Name, rate.Price)
		}
		fmt.Println()
	}
	return nil
}

// serveRates stands in for the carrier's app.
func serveRates(w http.ResponseWriter, _ *http.Request) {
	_, _ = io.WriteString(w, `{"rates":[{"service_name":"Acme Express","service_code":"express","total_price":"1900","currency":"USD"}]}`)
}

func usd(amount string) carrierkit.Money  { return carrierkit.MustMoney(amount, "USD") }
func kg(weight string) carrierkit.Decimal { return carrierkit.MustDecimal(weight) }
