package carrierapp_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/quote"
)

// quoting gives an app its handle and its rates, of which only the first is in Services.
func quoting(handle string, codes ...string) tweak {
	return func(cfg *carrierapp.Config, _ *fakeapp.Options) {
		cfg.Handle, cfg.Services = handle, []carrierapp.Service{{Code: codes[0], Name: "Standard"}}
		cfg.Quoter = quote.Func(func(context.Context, *quote.Request) (rates []quote.Rate, _ error) {
			for _, code := range codes {
				rates = append(rates, quote.Rate{Code: code, Name: "Rate " + code, Price: carrierkit.MustMoney("12.95", "USD")})
			}
			return rates, nil
		})
	}
}

// secondApp installs another app on b's shop, with the same State.
func (b *bench) secondApp(name string, tweaks ...tweak) *bench {
	other := &bench{T: b.T, Shop: b.Shop, shop: b.shop, cfg: b.cfg}
	cfg := &other.cfg
	cfg.Name, cfg.URL, cfg.Book, cfg.Void = name, "https://second.example", other.book, other.void
	cfg.OnTrouble = func(_ context.Context, trouble carrierapp.Trouble) {
		other.locked(func() { other.troubles = append(other.troubles, trouble) })
	}
	for _, change := range tweaks {
		change(cfg, nil)
	}
	creds := carrierapp.Credentials{ClientID: "4002", Secret: "second-secret"}
	switch shop := b.Merchant.(type) {
	case *fakeshopify.Shop:
		other.Merchant = shop.AddApp(fakeshopify.Options{App: other, ClientID: creds.ClientID, Secret: creds.Secret, AppScopes: cfg.Scopes(b.Platform)})
	case *fakeshopline.Shop:
		other.Merchant = shop.AddApp(fakeshopline.Options{App: other, ClientID: creds.ClientID, Secret: creds.Secret})
	}
	creds.HTTP.Client, creds.HTTP.BaseURL = other.HTTP().Client, other.HTTP().BaseURL
	cfg.Platforms = map[carrierkit.Platform]carrierapp.Credentials{b.Platform: creds}
	other.app = other.replica()
	_ = other.Install(b.Context(), cfg.URL+"/"+string(b.Platform)+"/install") // its set-up may be refused
	time.Sleep(time.Hour)                                                     // past the checkout's cache
	if len(other.shops()) != 1 {
		b.Fatal("the second app is not installed")
	}
	return other
}

func TestTheCaseOfAHandleDoesNotCount(t *testing.T) {
	for _, c := range [][2]string{{"KITE", "KITE-STD"}, {"kite", "Kite-Std"}, {"KITE", "kite-std"}} {
		on(t, allPlatforms, func(b *bench) {
			b.place(fake.OrderOptions{Code: c[1]})
			b.wantCalls(bookAll)
			b.mustShip(b.last(), "T1")
		}, quoting(c[0], c[1]))
	}
	on(t, only(carrierkit.Shopline), func(b *bench) {
		b.place(fake.OrderOptions{Code: "Kite-P17"})
		b.wantCalls(bookAll)
	}, quoting("KITE", "KITE-STD", "Kite-P17"))
}

func TestANameThatAnotherAppHasProvesNothing(t *testing.T) {
	on(t, only(carrierkit.Shopify), func(b *bench) {
		staging := b.secondApp(b.cfg.Name)
		id, _ := b.booked()
		_ = staging.app.Sync(b.Context(), b.shop)
		staging.wantCalls()

		// Nor when it has yet to learn that.
		staging.loseKeys("shop:shopify:" + b.shop.Name + ":4002")
		b.booked()
		staging.wantCalls()

		// Nor when it has taken a name of its own.
		staging.cfg.Name = "Acme Staging"
		staging.app = staging.replica()
		staging.sync()
		b.booked()
		staging.wantCalls()

		// Nor, for the orders until then, when the name is free.
		b.must(b.Uninstall(b.Context()))
		staging.cfg.Name = b.cfg.Name
		staging.app = staging.replica()
		staging.sync()
		staging.change(id, fake.OrderChange{Destination: &office})
		staging.wantCalls()
		time.Sleep(time.Hour)
		staging.booked()
		staging.wantTroubles()
	})
}

func TestAFormerNameThatAnotherAppTakesVoidsNothing(t *testing.T) {
	on(t, only(carrierkit.Shopify), func(b *bench) {
		booked, booking := b.booked()
		unpaid := b.place(fake.OrderOptions{Unpaid: true})
		former := b.cfg.Name
		b.cfg.Name = "Acme Express"
		b.app = b.replica()
		b.sync()
		other := b.secondApp(former, quoting("other", "other-std"))
		time.Sleep(day)
		b.sync()

		other.place(fake.OrderOptions{Code: "other-std"})
		other.wantCalls(bookAll)
		_, err := b.app.Retry(b.Context(), b.shop, booked)
		b.must(err)
		b.change(unpaid, fake.OrderChange{Pay: true})
		b.wantCalls()
		b.wantTroubles(carrierapp.TroubleMaybeYours)
		b.mustShip(booking, "T1")
	})
}

func TestAHandleThatStartsAnothersTakesNoneOfItsOrders(t *testing.T) {
	kite := quoting("kite", "kite-std", "kite-p17", "kite-point-17", "kite-std-17")
	for name, troubles := range map[string][]carrierapp.TroubleKind{
		"Kite Staging":   nil,
		"Kite (staging)": nil,
		"Kite Test":      {carrierapp.TroubleMaybeYours},
		"Staging":        {carrierapp.TroubleMaybeYours},
		"Zippy":          {carrierapp.TroubleMaybeYours},
	} {
		t.Run(name, func(t *testing.T) {
			on(t, only(carrierkit.Shopline), func(b *bench) {
				staging := b.secondApp(name, quoting("kite-staging", "kite-staging-std"))
				staging.place(fake.OrderOptions{Code: "kite-staging-std"})
				staging.wantCalls(bookAll)
				b.wantCalls()
				b.wantTroubles(troubles...)

				for _, code := range []string{"kite-std", "kite-p17", "kite-point-17", "kite-std-17"} {
					b.place(fake.OrderOptions{Code: code})
					b.wantCalls(bookAll)
				}
				staging.wantCalls()
			}, kite)
		})
	}
}

func TestACarrierThatComesLaterTakesNoBookedOrder(t *testing.T) {
	for _, name := range []string{"Kite Point", "Point of Kite"} {
		t.Run(name, func(t *testing.T) {
			on(t, only(carrierkit.Shopline), func(b *bench) {
				id := b.place(fake.OrderOptions{Code: "kite-point-17"})
				b.wantCalls(bookAll)
				b.secondApp(name, quoting("other", "other-std"))
				b.retry(id)
				b.wantCalls()
				b.wantTroubles()
				b.mustShip(b.last(), "T1")
			}, quoting("kite", "kite-std", "kite-point-17"))
		})
	}
}

func TestTwoAppsOnOneStateKeepTheirRetries(t *testing.T) {
	on(t, only(carrierkit.Shopify), func(b *bench) {
		other := b.secondApp("Acme Staging", quoting("acme", "acme-test"))
		other.run(other.app)
		b.whenBooking(func(context.Context, *carrierapp.Booking) error { return errors.New("the depot is down") })
		stop := b.run(b.app)
		time.Sleep(time.Until(time.Now().Truncate(15 * time.Minute).Add(16 * time.Minute))) // just after a Sync
		b.place(fake.OrderOptions{})
		b.takeCalls()
		b.whenBooking(nil)
		time.Sleep(3 * time.Minute)
		stop()
		b.wantCalls(bookAll)
		other.wantCalls()
	})
}

func TestTwoAppsOnOneStateEachHearThatNothingSyncs(t *testing.T) {
	on(t, only(carrierkit.Shopify), func(b *bench) {
		other := b.secondApp("Acme Staging", quoting("acme", "acme-test"))
		time.Sleep(10 * 365 * day)
		b.place(fake.OrderOptions{Code: fake.MerchantRate})
		b.wantTroubles(carrierapp.TroubleNoSync)
		other.wantTroubles(carrierapp.TroubleNoSync)
	})
}
