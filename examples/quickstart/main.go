// Quickstart serves one Quoter to a shop on each of the four platforms, and takes
// an order from checkout to delivery. The shops are fakes in memory, so it needs
// no account, secret or network; the handlers and clients are the real ones.
//
// It leaves out OAuth and what makes shipping safe to repeat. The server example
// has both.
package main

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"os"
	"text/tabwriter"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

const (
	carrierName = "Acme Post"
	appURL      = "https://acme-post.example"
	secret      = "the app's client secret"
)

// quoter holds the prices, once for every platform.
var quoter = quote.Func(func(_ context.Context, req *quote.Request) ([]quote.Rate, error) {
	grams, err := req.Grams()
	if err != nil {
		return nil, err
	}
	standard := carrierkit.MustMoney("7.50", "USD")
	if grams > 1000 {
		standard = carrierkit.MustMoney("12.95", "USD")
	}
	return []quote.Rate{
		{Code: "acme-standard", Name: "Standard", Price: standard},
		{Code: "acme-express", Name: "Express", Price: carrierkit.MustMoney("24.00", "USD"),
			Discount: quote.Discount{Percent: carrierkit.MustDecimal("10")}},
	}, nil
})

var cart = quote.Request{
	Origin:      quote.Address{Country: "US", ProvinceCode: "NV", PostalCode: "89501"},
	Destination: quote.Address{Country: "US", ProvinceCode: "OR", PostalCode: "97205"},
	Items:       []quote.Item{{Name: "Teapot", Quantity: 2, Grams: 900, Price: carrierkit.MustMoney("42.00", "USD")}},
}

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	app := http.NewServeMux()
	platforms := []struct {
		name    string
		install func(context.Context, *http.ServeMux) (fake.Shop, error)
		shop    fake.Shop
	}{
		{name: "Shopify", install: onShopify},
		{name: "SHOPLINE", install: onShopline},
		{name: "Nuvemshop", install: onNuvemshop},
		{name: "LaunchMyStore", install: onLaunchMyStore},
	}
	for i, p := range platforms {
		shop, err := p.install(ctx, app)
		if err != nil {
			return err
		}
		platforms[i].shop = shop
	}

	rows := "CHECKOUT\tRATE\tTHE BUYER SEES\n"
	for _, p := range platforms {
		checkout, err := p.shop.Checkout(ctx, cart)
		if err != nil {
			return err
		}
		for _, rate := range checkout.Shown {
			rows += fmt.Sprintf("%s\t%s\t%s\n", p.name, rate.Name, rate.Price)
		}
		for _, rate := range checkout.Hidden {
			rows += fmt.Sprintf("%s\t%s\thidden: %s\n", p.name, rate.Name, rate.Reason)
		}
	}

	rows += "\nORDER\tRATE\tTRACKING\tSTATUS\n"
	for _, p := range platforms {
		// The shop sends the order's webhook, whose handler ships it.
		placed, err := p.shop.PlaceOrder(ctx, cart, "acme-standard")
		if err != nil {
			return err
		}
		order, _ := p.shop.Order(placed.ID)
		for _, parcel := range order.Shipments {
			rows += fmt.Sprintf("%s\t%s\t%s\t%s\n", p.name, order.Rate.Name, parcel.TrackingNumbers[0], order.Status)
		}
	}

	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	if _, err := fmt.Fprint(table, rows); err != nil {
		return err
	}
	return table.Flush()
}

// serve mounts a platform's two handlers. Both refuse what the platform did not send.
func serve(app *http.ServeMux, platform carrierkit.Platform, callback quote.Callback, onOrder webhook.Func) error {
	rates, err := callback.Handler(quoter, quote.Options{})
	if err != nil {
		return err
	}
	router := webhook.Router{webhook.TopicOrderCreated: onOrder}
	webhooks, err := webhook.NewHandler(webhook.Config{Platform: platform, Secrets: []string{secret}}, router.Handle)
	if err != nil {
		return err
	}
	app.Handle("/"+string(platform)+"/rates/", rates)
	app.Handle("/"+string(platform)+"/webhooks", webhooks)
	return nil
}

var parcels int

// newLabel stands for your own system, which books a parcel.
func newLabel() ship.Tracking {
	parcels++
	return ship.Tracking{Company: carrierName, Number: fmt.Sprintf("ACME-%04d", parcels)}
}
