package carrierapp_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// demo is an app on a fake shop. Book and Void send what they are given to its channels.
type demo struct {
	app      *carrierapp.App
	shop     carrierapp.Shop
	merchant fake.Merchant
	booked   chan *carrierapp.Booking
	voided   chan *carrierapp.Withdrawal
}

// newDemo adds the shop, the rates, and Book and Void if cfg has none.
func newDemo(cfg carrierapp.Config) *demo {
	d := &demo{booked: make(chan *carrierapp.Booking, 1), voided: make(chan *carrierapp.Withdrawal, 1)}
	base := config()
	cfg.Name, cfg.Handle, cfg.Services, cfg.Quoter = base.Name, base.Handle, base.Services, base.Quoter
	cfg.Logger = slog.New(slog.DiscardHandler)
	if cfg.Platforms == nil {
		cfg.Platforms = map[carrierkit.Platform]carrierapp.Credentials{carrierkit.Shopify: {}}
	}
	if cfg.Book == nil {
		cfg.Book = func(_ context.Context, b *carrierapp.Booking) error { d.booked <- b; return nil }
	}
	if cfg.Void == nil {
		cfg.Void = func(_ context.Context, w *carrierapp.Withdrawal) error { d.voided <- w; return nil }
	}
	world, err := fakeapp.Install(context.Background(), cfg, fakeapp.Options{})
	if err != nil {
		log.Fatal(err)
	}
	shop := world.Shops[0]
	d.app, d.shop, d.merchant = world.App, carrierapp.Shop{Platform: shop.Platform, Name: shop.Name}, shop.Merchant
	return d
}

func (d *demo) buy(opts fake.OrderOptions) carrierkit.ID {
	opts.Code = "acme-std"
	order, err := d.merchant.Place(context.Background(), cart, opts)
	if err != nil {
		log.Fatal(err)
	}
	return order.ID
}

func ExampleNew() {
	app, err := carrierapp.New(carrierapp.Config{
		Name: "Acme Post", Handle: "acme", URL: "https://acme.example", Contact: "dev@acme.example",
		Services:  []carrierapp.Service{{Code: "acme-std", Name: "Standard"}},
		Platforms: map[carrierkit.Platform]carrierapp.Credentials{carrierkit.Shopify: {ClientID: "id", Secret: "secret"}},
		State:     kv.NewMemory(), // in production, sqlkv or rediskv
		Quoter: quote.Func(func(context.Context, *quote.Request) ([]quote.Rate, error) {
			return []quote.Rate{{Code: "acme-std", Name: "Standard", Price: carrierkit.MustMoney("12.95", "USD")}}, nil
		}),
		Book: func(context.Context, *carrierapp.Booking) error { return nil },
		Void: func(context.Context, *carrierapp.Withdrawal) error { return nil },
	})
	if err != nil {
		log.Fatal(err)
	}
	// Now serve app, which is an http.Handler, and call app.Run beside it.
	fmt.Println(app)
	// Output: carrierapp.App{Name: "Acme Post"}
}

func ExampleApp_Ship() {
	d := newDemo(carrierapp.Config{})
	d.buy(fake.OrderOptions{})
	booking := <-d.booked

	// The parcel leaves. Saying so twice is harmless.
	for range 2 {
		change, err := d.app.Ship(context.Background(), booking.ID, ship.Dispatch{Tracking: ship.Tracking{Number: "ACME-1"}})
		fmt.Println(change, err)
	}
	// Output:
	// created <nil>
	// unchanged <nil>
}

func ExampleApp_Sync() {
	d, ctx := newDemo(carrierapp.Config{}), context.Background()

	// From cron, in place of Run:
	for shop, err := range d.app.Shops(ctx) {
		if err == nil {
			err = d.app.Sync(ctx, shop)
		}
		fmt.Println(shop, err)
	}
	// Output: shopify example.myshopify.com <nil>
}

func ExampleWithdrawal() {
	d := newDemo(carrierapp.Config{})
	order := d.buy(fake.OrderOptions{})
	booking := <-d.booked

	// The merchant cancels the order before its parcel leaves, so the app calls Void.
	if err := d.merchant.Change(context.Background(), order, fake.OrderChange{Cancel: true}); err != nil {
		log.Fatal(err)
	}
	withdrawal := <-d.voided
	fmt.Println(withdrawal.ID == booking.ID, withdrawal.Reason)
	// Output: true cancelled
}

func ExampleBooking_cashOnDelivery() {
	d := newDemo(carrierapp.Config{
		Platforms:  map[carrierkit.Platform]carrierapp.Credentials{carrierkit.Nuvemshop: {}},
		BookUnpaid: func(_ context.Context, p *ship.Parcel) (ship.Terms, error) { return p.Order.Terms, nil },
	})
	d.buy(fake.OrderOptions{OnDelivery: true})
	fmt.Println("collect", (<-d.booked).Collect)
	// Output: collect 74.45 USD
}

func ExampleApp_Explain() {
	d, ctx := newDemo(carrierapp.Config{}), context.Background()
	d.buy(fake.OrderOptions{Unpaid: true})

	// "Why was #1001 not booked?"
	order, err := d.app.FindOrder(ctx, d.shop, "#1001")
	if err != nil {
		log.Fatal(err)
	}
	status, err := d.app.Explain(ctx, d.shop, order)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(status.Name, status.Parcels[0].Stage)
	// Output: #1001 unpaid
}

func ExampleApp_Stuck() {
	troubles := make(chan carrierapp.Trouble, 1)
	d := newDemo(carrierapp.Config{
		Book:      func(context.Context, *carrierapp.Booking) error { return carrierapp.Reject("we do not carry mugs") },
		OnTrouble: func(_ context.Context, t carrierapp.Trouble) { troubles <- t },
	})
	d.buy(fake.OrderOptions{})
	<-troubles

	for stuck, err := range d.app.Stuck(context.Background()) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(stuck.Name, stuck.Stage)
	}
	// Output: #1001 rejected
}
