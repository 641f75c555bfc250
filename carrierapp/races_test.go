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
