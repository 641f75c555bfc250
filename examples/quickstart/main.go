// Quickstart installs one carrier app on a shop of each of the four platforms. On each
// it takes an order from checkout to delivery, and has another cancelled after it was booked.
// It then books one for cash, and asks why a fourth was not booked. The shops are fakes in memory,
// so it needs no account, secret or network; the app is the real one.
package main

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"os"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// prices serves every platform.
func prices(_ context.Context, req *quote.Request) ([]quote.Rate, error) {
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
}

// These stand for your own system, which books parcels and voids bookings.
var (
	booked = make(chan *carrierapp.Booking, 1)
	voided = make(chan *carrierapp.Withdrawal, 1)
)

var config = carrierapp.Config{
	Name: "Acme Post", Handle: "acme",
	Services: []carrierapp.Service{{Code: "acme-standard", Name: "Standard"}, {Code: "acme-express", Name: "Express"}},
	Quoter:   quote.Func(prices),
	Book:     func(_ context.Context, b *carrierapp.Booking) error { booked <- b; return nil },
	Void:     func(_ context.Context, w *carrierapp.Withdrawal) error { voided <- w; return nil },
	// An unpaid order is booked if it is to be paid on delivery or by invoice.
	BookUnpaid: func(_ context.Context, p *ship.Parcel) (ship.Terms, error) { return p.Order.Terms, nil },
	Logger:     slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn})),
}

var cart = quote.Request{
	Origin:      quote.Address{Country: "US", ProvinceCode: "NV", PostalCode: "89501"},
	Destination: quote.Address{Name: "Test Buyer", Country: "US", ProvinceCode: "OR", PostalCode: "97205", City: "Portland", Address1: "7 Larkspur Row"},
	Items:       []quote.Item{{Name: "Teapot", Quantity: 2, Grams: 900, Price: carrierkit.MustMoney("42.00", "USD")}},
}

func main() {
	ctx := context.Background()
	var plans fakeapp.Options // the large ones, whose rate limits do not slow the run
	plans.Shopline.Enterprise, plans.Nuvemshop.LargePlan = true, true
	world := must(fakeapp.Install(ctx, config, plans))
	for i, shop := range world.Shops {
		fmt.Println(shop.Platform)
		if s, ok := shop.Merchant.(*fakenuvemshop.Shop); ok { // this merchant switches a rate off
			check(s.SetOption(s.Carriers()[0].ID, "acme-express", fakenuvemshop.OptionSettings{Inactive: true}))
		}
		checkout := must(shop.Checkout(ctx, cart))
		for _, rate := range checkout.Shown {
			fmt.Printf("  checkout  %-8s  %s\n", rate.Name, rate.Price)
		}
		for _, rate := range checkout.Hidden {
			fmt.Printf("  checkout  %-8s  hidden: %s\n", rate.Name, rate.Reason)
		}

		// The shop sends the order's webhook, and the app calls Book.
		order := must(shop.Place(ctx, cart, fake.OrderOptions{Code: "acme-standard"}))
		booking, number := <-booked, fmt.Sprintf("ACME-%04d", i+1)
		// Later the parcel leaves, and arrives. LaunchMyStore has no tracking events.
		must(world.App.Ship(ctx, booking.ID, ship.Dispatch{Tracking: ship.Tracking{Number: number}}))
		must(world.App.Track(ctx, booking.ID, ship.Event{TrackingNumber: number, Status: ship.Delivered}))
		order, _ = shop.Order(order.ID)
		fmt.Printf("  order 1   booked to %s, %s as %s\n", booking.To.City, order.Status, order.Shipments[0].TrackingNumbers[0])

		// The next order is cancelled before its parcel leaves, and the app calls Void.
		order = must(shop.Place(ctx, cart, fake.OrderOptions{Code: "acme-standard"}))
		booking = <-booked
		check(shop.Change(ctx, order.ID, fake.OrderChange{Cancel: true}))
		fmt.Printf("  order 2   booked to %s, voided: %s\n", booking.To.City, (<-voided).Reason)
	}
	notPaidYet(ctx, world.App, world.Shops[2])
}

// notPaidYet places an order that is paid at the door, and one that is to be paid first.
func notPaidYet(ctx context.Context, app *carrierapp.App, shop fakeapp.Shop) {
	fmt.Println(shop.Platform, "again")
	must(shop.Place(ctx, cart, fake.OrderOptions{Code: "acme-standard", OnDelivery: true}))
	fmt.Printf("  order 3   booked, collect %s\n", (<-booked).Collect)

	// The next is not booked, and the app can say why.
	order := must(shop.Place(ctx, cart, fake.OrderOptions{Code: "acme-standard", Unpaid: true}))
	status := must(app.Explain(ctx, carrierapp.Shop{Platform: shop.Platform, Name: shop.Name}, order.ID))
	fmt.Printf("  order 4   not booked: %s\n", status.Parcels[0].Stage)
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
