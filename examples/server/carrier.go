package main

import (
	"context"
	"crypto/sha256"
	"fmt"
	"log/slog"
	"math"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

const (
	carrierName       = "Acme Post"
	appHandle         = "acme-post"
	standard, express = appHandle + "-standard", appHandle + "-express"
)

var services = []carrierapp.Service{{Code: standard, Name: "Standard"}, {Code: express, Name: "Express"}}

// factor is how many times the price in perKilo a service costs.
var factor = map[string]int{standard: 1, express: 2}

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
		return nil, quote.ErrUseBackup // the shop's backup rates are better than a guess
	}
	price, ok := perKilo[req.Currency]
	if !ok || grams > maxGrams {
		return nil, nil // cannot ship
	}
	kilos := max(1, int(math.Ceil(grams/1000)))
	var rates []quote.Rate
	for _, service := range services {
		total, err := price.Times(kilos * factor[service.Code])
		if err != nil {
			return nil, err
		}
		rates = append(rates, quote.Rate{Code: service.Code, Name: service.Name, Price: total})
	}
	return rates, nil
}

// onItsOwnTerms books an order that is paid on delivery or by invoice. One that is to be paid
// first has no terms, and waits.
func onItsOwnTerms(_ context.Context, p *ship.Parcel) (ship.Terms, error) { return p.Order.Terms, nil }

// depot stands in for your own system. It ships a parcel as soon as it is booked, or after a
// made-up wait, where yours would store the booking's ID and call Ship when the parcel leaves.
type depot struct {
	app      *carrierapp.App
	delivery time.Duration // how long a made-up delivery takes; zero reports none
	log      *slog.Logger
}

func (d *depot) book(ctx context.Context, b *carrierapp.Booking) error {
	if d.delivery > 0 {
		d.log.InfoContext(ctx, "booked", "booking", b.ID, "service", b.Route.Code)
		go d.deliver(context.WithoutCancel(ctx), b)
		return nil
	}
	return d.dispatch(ctx, b)
}

// trackingNumber follows from the ID, since book may be called again for a booking.
func trackingNumber(b *carrierapp.Booking) string {
	return fmt.Sprintf("AP%.8X", sha256.Sum256([]byte(b.ID))) // the hash's first 8 bytes
}

func (d *depot) dispatch(ctx context.Context, b *carrierapp.Booking) error {
	number := trackingNumber(b)
	tracking := ship.Tracking{Company: carrierName, Number: number, URL: "https://track.acme-post.example/" + number}
	if _, err := d.app.Ship(ctx, b.ID, ship.Dispatch{Tracking: tracking, NotifyCustomer: true}); err != nil {
		return err
	}
	d.log.InfoContext(ctx, "shipped", "booking", b.ID, "service", b.Route.Code, "tracking", number)
	// Yours would print this on the label.
	if b.CollectUnknown {
		d.log.WarnContext(ctx, "ask the merchant how much cash to collect", "booking", b.ID)
	} else if !b.Collect.IsZero() {
		d.log.InfoContext(ctx, "cash on delivery", "booking", b.ID, "collect", b.Collect.String())
	}
	return nil
}

// deliver makes up a parcel's journey. For half of the time it waits, so that its order can
// still be held or changed. The steps still to come are lost when the server stops.
func (d *depot) deliver(ctx context.Context, b *carrierapp.Booking) {
	time.Sleep(d.delivery / 2)
	if err := d.dispatch(ctx, b); err != nil {
		d.log.WarnContext(ctx, "a parcel did not leave", "booking", b.ID, "error", err)
		return
	}
	for _, status := range []ship.Status{ship.PickedUp, ship.InTransit, ship.Delivered} {
		time.Sleep(d.delivery / 6)
		if _, err := d.app.Track(ctx, b.ID, ship.Event{TrackingNumber: trackingNumber(b), Status: status}); err != nil {
			d.log.WarnContext(ctx, "a scan was not reported", "booking", b.ID, "status", status, "error", err)
		}
	}
}

// void has nothing to call back: Ship refuses a voided booking.
func (d *depot) void(ctx context.Context, w *carrierapp.Withdrawal) error {
	d.log.InfoContext(ctx, "voided", "booking", w.ID, "reason", w.Reason)
	return nil
}
