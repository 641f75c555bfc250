package carrierapp_test

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
)

func (b *bench) placeMany(n int) {
	for range n {
		_, err := b.Place(b.Context(), cart, fake.OrderOptions{Code: "acme-std"})
		b.must(err)
	}
}

// syncWithin is a Sync from a job engine, which gives each job a time limit.
func (b *bench) syncWithin(limit time.Duration) {
	ctx, cancel := context.WithTimeout(b.Context(), limit)
	defer cancel()
	_ = b.app.Sync(ctx, b.shop)
	time.Sleep(15 * time.Minute)
}

func TestSyncsWithATimeLimitWorkOffABacklog(t *testing.T) {
	on(t, only(carrierkit.Nuvemshop), func(b *bench) {
		const orders = 80
		b.deaf.Store(true)
		b.placeMany(orders)
		time.Sleep(time.Hour)
		b.Inject(fake.Fault{Delay: 3 * time.Second, Times: -1})
		for range 10 {
			b.syncWithin(30 * time.Second)
		}
		booked := map[string]bool{}
		for _, booking := range b.bookings {
			booked[booking.ID] = true
		}
		if len(booked) != orders {
			b.Errorf("%d of %d orders are booked", len(booked), orders)
		}
		b.wantTroubles()
	})
}

func TestAShopThatOutlastsEverySyncIsTrouble(t *testing.T) {
	on(t, only(carrierkit.Nuvemshop), func(b *bench) {
		b.Inject(fake.Fault{Delay: time.Minute, Times: -1})
		for range 8 {
			b.syncWithin(5 * time.Second)
		}
		b.wantTroubles(carrierapp.TroubleShopFailing)
	})
}

func TestRetriesOfOneShopDoNotPileUp(t *testing.T) {
	on(t, only(carrierkit.LaunchMyStore), func(b *bench) {
		b.whenBooking(func(context.Context, *carrierapp.Booking) error { return errDepot })
		b.cfg.SyncEvery = day
		b.app = b.replica()
		b.sync()
		b.placeMany(60)
		var hanging atomic.Int32
		b.whenBooking(func(ctx context.Context, _ *carrierapp.Booking) error {
			hanging.Add(1)
			defer hanging.Add(-1)
			<-ctx.Done()
			return ctx.Err()
		})
		time.Sleep(time.Minute)
		stop := b.run(b.app)
		defer stop()
		for range 4 { // each of these wakes the shop again
			time.Sleep(10 * time.Second)
			b.placeMany(1)
		}
		if n := hanging.Load(); n > 8+4 {
			b.Errorf("%d calls of Book are under way", n)
		}
	})
}

func TestSyncWaitsForASlowBook(t *testing.T) {
	on(t, only(carrierkit.Nuvemshop), func(b *bench) {
		b.deaf.Store(true)
		b.place(fake.OrderOptions{})
		b.whenBooking(func(ctx context.Context, _ *carrierapp.Booking) error {
			time.Sleep(2 * time.Minute)
			return ctx.Err()
		})
		for range 3 {
			ctx, exit := context.WithCancel(b.Context()) // a process that cron starts
			b.must(b.app.Sync(ctx, b.shop))
			exit()
			time.Sleep(15 * time.Minute)
		}
		b.wantCalls(bookAll)
	})
}
