package fakeshopify_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/quote"
)

func ExampleShop_AttachCarrier() {
	ctx := context.Background()
	shop := fakeshopify.NewShop(fakeshopify.Options{App: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `{"rates":[{"service_code":"std","service_name":"Standard","total_price":"850","currency":"USD"}]}`)
	})})

	// Any HTTP client can call the shop. Most tests pass Config to carrierservice.New.
	config := shop.Config()
	token, _ := config.Token.Token(ctx)
	req, _ := http.NewRequestWithContext(ctx, http.MethodPost, "https://"+config.Shop+"/admin/api/2026-10/carrier_services.json",
		strings.NewReader(`{"carrier_service":{"name":"Acme Post","callback_url":"https://app.example/rates"}}`))
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("X-Shopify-Access-Token", token)
	resp, err := config.HTTP.Client.Do(req)
	if err != nil {
		log.Fatal(err)
	}
	_ = resp.Body.Close()

	cart := quote.Request{Destination: quote.Address{Country: "US"}, Items: []quote.Item{{Name: "Lamp", Quantity: 1}}}
	checkout, _ := shop.Checkout(ctx, cart)
	fmt.Println(len(checkout.Shown), "rates before it is attached")

	if err := shop.AttachCarrier(shop.Carriers()[0].ID); err != nil {
		log.Fatal(err)
	}
	checkout, _ = shop.Checkout(ctx, cart)
	fmt.Println(checkout.Shown[0].Name, checkout.Shown[0].Price)
	// Output:
	// 0 rates before it is attached
	// Standard 8.50 USD
}

func ExampleShop_AddMethod() {
	shop := fakeshopify.NewShop(fakeshopify.Options{})
	_, err := shop.AddMethod("Domestic", fakeshopify.Method{Name: "Ground", Tiers: []fakeshopify.Tier{
		{Price: carrierkit.MustMoney("6", "USD"), Unit: "kg", Max: "2"},
		{Price: carrierkit.MustMoney("14", "USD"), Unit: "kg", Min: "2.0001"},
	}})
	if err != nil {
		log.Fatal(err)
	}
	for _, grams := range []float64{2000, 2001} {
		checkout, err := shop.Checkout(context.Background(), quote.Request{
			Destination: quote.Address{Country: "US"},
			Items:       []quote.Item{{Name: "Lamp", Quantity: 1, Grams: grams}},
		})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(grams, "g:", checkout.Shown[0].Price)
	}
	// Output:
	// 2000 g: 6.00 USD
	// 2001 g: 14.00 USD
}
