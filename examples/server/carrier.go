package main

import (
	"context"
	"crypto/sha256"
	"fmt"
	"math"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

const (
	carrierName = "Acme Post"
	appHandle   = "acme-post"
	// codePrefix starts every rate's code. On SHOPLINE nothing else marks an
	// order as ours.
	codePrefix = appHandle + "-"
)

var services = []struct {
	code, name string
	factor     int // times the price in perKilo
}{
	{codePrefix + "standard", "Standard", 1},
	{codePrefix + "express", "Express", 2},
}

var perKilo = map[string]carrierkit.Money{
	"USD": carrierkit.MustMoney("4.50", "USD"),
	"CAD": carrierkit.MustMoney("6.25", "CAD"),
	"BRL": carrierkit.MustMoney("24.90", "BRL"),
	"JPY": carrierkit.MustMoney("680", "JPY"),
}

const maxGrams = 30_000

// quoteRates prices a cart, on any platform, by the started kilogram.
func quoteRates(_ context.Context, req *quote.Request) ([]quote.Rate, error) {
	grams, err := req.Grams()
	if err != nil {
		return nil, err // the shop's backup rates are better than a guess
	}
	price, ok := perKilo[req.Currency]
	if !ok || grams > maxGrams {
		return nil, nil // cannot ship
	}
	kilos := max(1, int(math.Ceil(grams/1000)))
	var rates []quote.Rate
	for _, service := range services {
		total, err := price.Times(kilos * service.factor)
		if err != nil {
			return nil, err
		}
		rates = append(rates, quote.Rate{Code: service.code, Name: service.name, Price: total})
	}
	return rates, nil
}

// parcel is the part of an order that leaves from one place.
type parcel struct {
	shop            string
	orderID, partID carrierkit.ID // LaunchMyStore's orders have no parts
	route           ship.Route    // with the service's Code, or failing that its Name
	to              quote.Address
}

// bookParcel stands for your own system. Webhooks run again, so it must give the
// same tracking number for the same platform, shop, order and part: pass those on
// as its idempotency key.
func bookParcel(_ context.Context, platform carrierkit.Platform, p parcel) (ship.Tracking, error) {
	key := sha256.Sum256(fmt.Appendf(nil, "%q %q %q %q", platform, p.shop, p.orderID, p.partID))
	number := fmt.Sprintf("AP%X", key[:8])
	return ship.Tracking{Company: carrierName, Number: number, URL: "https://track.acme-post.example/" + number}, nil
}
