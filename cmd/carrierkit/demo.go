package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"net/http"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// demoStep is the time between a demo parcel's steps. It waits for twice as long before
// it leaves, so that an order can still be held or cancelled.
var demoStep = 2 * time.Second

var demoServices = []carrierapp.Service{{Code: "demo-standard", Name: "Standard"}, {Code: "demo-express", Name: "Express"}}

// demo is the built-in app: a carrier that delivers in seconds.
type demo struct {
	app      *carrierapp.App
	quoter   quote.Quoter
	log      *slog.Logger
	bookings chan string
}

func newDemo(m *mall, log io.Writer) (d *demo, err error) {
	d = &demo{log: slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelWarn})), bookings: make(chan string)}
	credentials := map[carrierkit.Platform]carrierapp.Credentials{}
	for _, p := range platforms {
		options := carrierkit.HTTPOptions{BaseURL: m.baseURL(p), State: pacing[p.Name]}
		credentials[p.Name] = carrierapp.Credentials{ClientID: m.flags.clientID, Secret: m.appSecret(), HTTP: options}
	}
	services, quoter := demoPricing(m.card)
	d.quoter = quoter
	d.app, err = carrierapp.New(carrierapp.Config{
		Name: "Demo Post", Handle: "demo", URL: m.app.String(), Contact: "dev@demo-post.example",
		Services: services, Platforms: credentials, State: kv.NewMemory(), Logger: d.log,
		Quoter: quoter,
		Book: func(ctx context.Context, b *carrierapp.Booking) error {
			select {
			case d.bookings <- b.ID:
				return nil
			case <-ctx.Done():
				return ctx.Err()
			}
		},
		Void: func(context.Context, *carrierapp.Withdrawal) error { return nil }, // Ship refuses a voided booking
		Page: func(w http.ResponseWriter, _ *http.Request, v carrierapp.Visit) {
			render(w, "demo.html", struct {
				carrierapp.Visit
				Back string
			}{v, m.url + "/?shop=" + string(v.Shop.Platform)})
		},
	})
	return d, err
}

func (d *demo) routes() http.Handler {
	mux := assets()
	mux.Handle("/", d.app)
	return mux
}

// demoRates charges by the started kilogram, up to 30.
func demoRates(_ context.Context, req *quote.Request) (rates []quote.Rate, _ error) {
	grams, err := req.Grams()
	if err != nil {
		return nil, quote.ErrUseBackup
	}
	if grams > 30_000 {
		return nil, nil
	}
	perKilo, err := carrierkit.ParseMoney("4.50", req.Currency)
	if err != nil {
		return nil, err
	}
	for i, service := range demoServices {
		price, err := perKilo.Times(max(1, int(math.Ceil(grams/1000))) * (i + 1))
		if err != nil {
			return nil, err
		}
		earliest := time.Now().AddDate(0, 0, 3-2*i) // Express is two days sooner
		rates = append(rates, quote.Rate{
			Code: service.Code, Name: service.Name, Price: price.Round(carrierkit.RoundHalfUp),
			Earliest: earliest, Latest: earliest.AddDate(0, 0, 1),
		})
	}
	return rates, nil
}

func (d *demo) run(ctx context.Context) {
	var work sync.WaitGroup
	defer work.Wait()
	work.Go(func() { _ = d.app.Run(ctx) }) // it ends only with ctx
	for {
		select {
		case <-ctx.Done():
			return
		case booking := <-d.bookings:
			work.Go(func() {
				if err := d.deliver(ctx, booking); err != nil && ctx.Err() == nil && !errors.Is(err, carrierkit.ErrConflict) {
					d.log.Warn("the demo app could not deliver a parcel", "error", err)
				}
			})
		}
	}
}

func (d *demo) deliver(ctx context.Context, booking string) error {
	hash := sha256.Sum256([]byte(booking))
	tracking := ship.Tracking{Company: "Demo Post", Number: fmt.Sprintf("DP%X", hash[:5])}
	_ = pace.Sleep(ctx, 2*demoStep) // if ctx ends, the next call says so
	_, err := d.app.Ship(ctx, booking, ship.Dispatch{Tracking: tracking})
	for _, status := range []ship.Status{ship.InTransit, ship.OutForDelivery, ship.Delivered} {
		if err == nil {
			_ = pace.Sleep(ctx, demoStep)
			_, err = d.app.Track(ctx, booking, ship.Event{TrackingNumber: tracking.Number, Status: status})
		}
	}
	return err
}
