package carrierapp_test

import (
	"context"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
)

// loseLeases has State drop the leases of orders, as a failover may.
func (b *bench) loseLeases() {
	for key, value := range b.stored("settling") {
		_, err := b.cfg.State.Swap(b.Context(), key, []byte(value), nil, 0)
		b.must(err)
	}
}

func TestAReplicaThatLostItsLeaseLeavesTheOrderDue(t *testing.T) {
	on(t, withParts, func(b *bench) {
		release := make(chan struct{})
		b.whenBooking(func(context.Context, *carrierapp.Booking) error { <-release; return nil })
		b.deaf.Store(true)
		id := b.place(fake.OrderOptions{})
		_ = b.app.Sync(b.Context(), b.shop) // which leaves Book running
		b.loseLeases()

		b.whenVoiding(func(*carrierapp.Withdrawal) error { return errDepot })
		b.change(id, fake.OrderChange{Cancel: true})
		time.Sleep(15 * time.Minute)
		b.wantErr(b.replica().Sync(b.Context(), b.shop), errDepot)
		close(release)
		time.Sleep(15 * time.Minute)

		b.whenVoiding(nil)
		b.takeCalls()
		b.sync()
		b.wantCalls("void cancelled")
	})
}

func TestTroubleIsToldWithALiveContext(t *testing.T) {
	on(t, only(carrierkit.LaunchMyStore), func(b *bench) {
		b.deaf.Store(true)
		b.place(fake.OrderOptions{})
		time.Sleep(time.Hour)
		ctx, stop := context.WithCancel(b.Context())
		defer stop()
		record := b.cfg.OnTrouble
		b.cfg.OnTrouble = func(ctx context.Context, trouble carrierapp.Trouble) {
			stop() // the process is told to stop while the message is on its way
			if time.Sleep(time.Second); ctx.Err() == nil {
				record(ctx, trouble)
			}
		}
		_ = b.replica().Sync(ctx, b.shop)
		b.sync()
		b.wantTroubles(carrierapp.TroubleMaybeYours)
	})
}

func TestAPanicInObserveIsAnError(t *testing.T) {
	on(t, only(carrierkit.Nuvemshop), func(b *bench) {
		b.cfg.Observe = func(context.Context, carrierapp.Task) (context.Context, func(error)) { panic("no tracer") }
		defer func() {
			if p := recover(); p != nil {
				b.Errorf("Sync panicked, which under Run ends the process: %v", p)
			}
		}()
		if b.replica().Sync(b.Context(), b.shop) == nil {
			b.Error("Sync did not fail")
		}
	})
}

func TestAShopsTroubleOutlivesACrashInOnTrouble(t *testing.T) {
	on(t, only(carrierkit.Nuvemshop), func(b *bench) {
		b.deaf.Store(true)
		b.must(b.Uninstall(b.Context()))
		var atCrash map[string]string
		dying := b.cfg
		dying.OnTrouble = func(context.Context, carrierapp.Trouble) { atCrash = b.stored("shop") }
		app, err := carrierapp.New(dying)
		b.must(err)
		b.wantErr(app.Sync(b.Context(), b.shop), carrierkit.ErrReauthorize)
		for key, value := range atCrash {
			b.put(key, value)
		}
		for range 2 {
			time.Sleep(15 * time.Minute)
			b.wantErr(b.app.Sync(b.Context(), b.shop), carrierkit.ErrReauthorize)
		}
		b.wantTroubles(carrierapp.TroubleReauthorize)
	})
}

func TestErasingAShopWaitsForItsOrders(t *testing.T) {
	on(t, only(carrierkit.Shopline), func(b *bench) {
		id, _ := b.booked()
		b.whenVoiding(func(*carrierapp.Withdrawal) error { time.Sleep(40 * time.Second); return nil })
		b.change(id, fake.OrderChange{Destination: &office})
		b.must(b.Uninstall(b.Context()))
		_ = b.RequestPrivacy(b.Context(), "merchants/redact", b.cfg.URL+"/shopline/webhooks") // it may have to be sent again
		time.Sleep(time.Hour)
		b.must(b.RetryWebhooks(b.Context()))
		time.Sleep(2 * day)
		if left := b.stored(""); len(left) != 0 {
			b.Errorf("State has %v", left)
		}
	})
}
