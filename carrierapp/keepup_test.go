package carrierapp_test

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
	"github.com/carrierkit/carrierkit/ship"
)

func (b *bench) wantAcknowledged() {
	b.Helper()
	for _, d := range b.Deliveries() {
		if !d.Acknowledged || len(d.Statuses) != 1 {
			b.Errorf("%s was answered %v", d.Topic, d.Statuses)
		}
	}
}

func TestSyncBooksWhatAnOutageHid(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		b.deaf.Store(true)
		b.place(fake.OrderOptions{})
		time.Sleep(3 * day)
		b.sync()
		b.sync()
		if b.Platform == carrierkit.LaunchMyStore {
			b.wantCalls()
			b.wantTroubles(carrierapp.TroubleMaybeYours)
		} else {
			b.wantCalls(bookAll)
			b.wantTroubles()
		}
	})
}

func TestALateWebhookOfLaunchMyStoreIsNoTrouble(t *testing.T) {
	on(t, only(carrierkit.LaunchMyStore), func(b *bench) {
		b.down.Store(true)
		b.place(fake.OrderOptions{OnDelivery: true})
		b.sync()
		b.down.Store(false)
		b.must(b.RedeliverWebhooks(b.Context()))
		time.Sleep(time.Hour)
		b.sync()
		b.wantCalls(bookAll)
		b.wantTroubles()
	})
}

func TestNoKindOfFailureDropsAnOrder(t *testing.T) {
	for _, status := range []int{400, 402, 403, 404, 422, 430, 433, 500} {
		t.Run(http.StatusText(status), func(t *testing.T) {
			on(t, allPlatforms, func(b *bench) {
				b.Inject(fake.Fault{Status: status, Times: -1})
				b.place(fake.OrderOptions{})
				b.wantAcknowledged()
				time.Sleep(30 * time.Minute)
				b.ClearFaults()
				b.wantCalls()
				b.sync()
				b.wantCalls(bookAll)
			})
		})
	}
}

func TestRunOnAnotherReplicaRetriesWithinSeconds(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		b.run(b.replica())
		b.whenBooking(func(context.Context, *carrierapp.Booking) error { return errDepot })
		b.place(fake.OrderOptions{})
		b.takeCalls()
		b.whenBooking(nil)
		time.Sleep(90 * time.Second)
		b.wantCalls(bookAll)
		time.Sleep(time.Hour)
		b.wantCalls()
		b.mustShip(b.last(), "AP1")
		time.Sleep(time.Hour)
		if due := b.stored("due", "wake"); len(due) != 0 {
			b.Errorf("State still has %v", due)
		}
	})
}

func TestAnOrderThatKeepsFailingIsToldOnceAndBacksOff(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		b.run(b.app)
		// The depot's own kinds say nothing of the shop.
		b.whenBooking(func(context.Context, *carrierapp.Booking) error { return carrierkit.ErrReauthorize })
		b.place(fake.OrderOptions{})
		time.Sleep(5 * time.Hour)
		if n := len(b.takeCalls()); n < 20 || n > 40 {
			b.Errorf("Book was called %d times", n)
		}
		b.wantTroubles(carrierapp.TroubleOrderFailing)
	})
}

func TestAHangingBookHoldsUpNothing(t *testing.T) {
	on(t, withParts, func(b *bench) {
		release := make(chan struct{})
		defer close(release)
		b.whenBooking(func(context.Context, *carrierapp.Booking) error { <-release; return nil })
		b.place(fake.OrderOptions{})
		b.wantAcknowledged()
		b.wantCalls(bookAll)

		b.whenBooking(nil)
		b.deaf.Store(true)
		b.place(fake.OrderOptions{})
		b.sync()
		b.wantCalls(bookAll)
		if b.bookings[0].Key == b.bookings[1].Key {
			b.Error("Book ran twice at once for an order")
		}
	})
}

func TestNewsDuringBookIsNotLost(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		b.whenBooking(func(context.Context, *carrierapp.Booking) error { time.Sleep(2 * time.Minute); return nil })
		id := b.place(fake.OrderOptions{})
		b.change(id, fake.OrderChange{Cancel: true})
		time.Sleep(2 * time.Minute)
		b.wantCalls(bookAll, "void cancelled")
	})
}

func TestLosingTheLeaseCancelsBook(t *testing.T) {
	var store *flakykv.Store
	on(t, only(carrierkit.Nuvemshop), func(b *bench) {
		waited := make(chan time.Duration, 1)
		b.whenBooking(func(ctx context.Context, _ *carrierapp.Booking) error {
			began := time.Now()
			store.Set(flakykv.Down)
			<-ctx.Done()
			waited <- time.Since(began)
			return ctx.Err()
		})
		b.place(fake.OrderOptions{})
		if d := <-waited; d > 10*time.Second {
			b.Errorf("Book went on for %v", d)
		}
		if !slices.ContainsFunc(b.Deliveries(), func(d fake.Delivery) bool { return !d.Acknowledged }) {
			b.Error("a webhook was acknowledged with nothing noted")
		}
		store.Set(flakykv.Up)
		b.whenBooking(nil)
		b.sync()
		b.wantCalls(bookAll, bookAll)
	}, func(cfg *carrierapp.Config, _ *fakeapp.Options) { store = flakykv.Wrap(cfg.State); cfg.State = store })
}

func TestLatePartsAreWaitedFor(t *testing.T) {
	on(t, withParts, func(b *bench) {
		b.run(b.app)
		b.place(fake.OrderOptions{})
		b.wantCalls()
		time.Sleep(2 * time.Minute)
		b.wantCalls(bookAll)
		b.wantTroubles()
	}, func(_ *carrierapp.Config, o *fakeapp.Options) {
		o.Shopify.PartsDelay, o.Shopline.PartsDelay, o.Nuvemshop.PartsDelay = time.Minute, time.Minute, time.Minute
	})
}

func TestTheWebhookOfLatePartsBooksThem(t *testing.T) {
	on(t, withHolds, func(b *bench) {
		b.place(fake.OrderOptions{})
		time.Sleep(time.Minute)
		b.wantCalls()
		b.must(b.RetryWebhooks(b.Context()))
		b.wantCalls(bookAll)
	}, func(_ *carrierapp.Config, o *fakeapp.Options) {
		o.Shopify.PartsDelay, o.Shopline.PartsDelay = time.Minute, time.Minute
	})
}

func TestALaggingSearchLosesNothing(t *testing.T) {
	on(t, withParts, func(b *bench) {
		b.deaf.Store(true)
		b.place(fake.OrderOptions{})
		for range 10 {
			b.sync()
			time.Sleep(time.Minute)
		}
		b.wantCalls(bookAll)
	}, func(_ *carrierapp.Config, o *fakeapp.Options) {
		o.Shopify.SearchLag, o.Shopline.SearchLag, o.Nuvemshop.SearchLag = 8*time.Minute, 8*time.Minute, 8*time.Minute
	})
}

func TestWhatCannotBeReadVoidsNothing(t *testing.T) {
	for name, fault := range map[string]fake.Fault{
		"no order": {Match: "/orders/", Status: 404},
		"no parts": {Match: "fulfillment-orders", Status: 200, Body: "[]"},
	} {
		t.Run(name, func(t *testing.T) {
			on(t, only(carrierkit.Nuvemshop), func(b *bench) {
				id, _ := b.booked()
				fault.Times = -1
				b.Inject(fault)
				b.change(id, fake.OrderChange{Destination: &office})
				time.Sleep(2 * day)
				if b.app.Sync(b.Context(), b.shop) == nil {
					b.Error("Sync did not fail")
				}
				b.wantCalls()
				b.wantTroubles(carrierapp.TroubleOrderFailing)
				b.ClearFaults()
				b.sync()
				b.wantCalls("void changed", "book 3×MUG 1×TEA to Salem")
			})
		})
	}
}

func TestAnotherCarriersOrderCostsNoCall(t *testing.T) {
	on(t, withBoxes, func(b *bench) {
		before := len(b.Requests())
		b.change(b.place(fake.OrderOptions{Code: fake.MerchantRate, Unpaid: true}), fake.OrderChange{Pay: true})
		if requests := b.Requests()[before:]; len(requests) != 0 {
			b.Errorf("%d requests, the first %s %s", len(requests), requests[0].Path, requests[0].Body)
		}
	})
}

func TestAPassOverAnIdleShopIsCheap(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		b.booked()
		time.Sleep(time.Hour)
		b.sync()
		limit := map[bool]int{true: 6, false: 3}[b.Platform == carrierkit.Shopline]
		for range 12 {
			time.Sleep(15 * time.Minute)
			before := len(b.Requests())
			b.sync()
			if n := len(b.Requests()) - before; n > limit || n == 0 {
				b.Fatalf("%d requests", n)
			}
		}
	}, strict)
}

func TestAnIdleShopKeepsItsToken(t *testing.T) {
	for name, books := range map[string]bool{"books": true, "quotes": false} {
		t.Run(name, func(t *testing.T) {
			on(t, allPlatforms, func(b *bench) {
				for range 10 {
					time.Sleep(20 * day)
					b.sync()
				}
				b.wantTroubles()
			}, func(cfg *carrierapp.Config, _ *fakeapp.Options) {
				if !books {
					cfg.Book, cfg.Void = nil, nil
				}
			})
		})
	}
}

func TestSyncRestoresSubscriptions(t *testing.T) {
	on(t, only(carrierkit.Shopify), func(b *bench) {
		all := b.Subscriptions()
		c, err := b.app.Shopify(b.shop.Name)
		b.must(err)
		b.must(c.Subscriptions.Delete(b.Context(), all[1].ID))
		time.Sleep(day)
		b.sync()
		if got := b.Subscriptions(); len(got) != len(all) {
			b.Errorf("got %v", got)
		}
	})
}

func TestASuspendedStoreIsCaughtUp(t *testing.T) {
	on(t, only(carrierkit.Nuvemshop), func(b *bench) {
		b.run(b.app)
		id, _ := b.booked()
		shop := b.Merchant.(*fakenuvemshop.Shop)
		b.must(shop.Suspend(b.Context()))
		b.change(id, fake.OrderChange{Cancel: true})
		time.Sleep(2 * day)
		b.wantTroubles(carrierapp.TroubleShopFailing)
		b.must(shop.Resume(b.Context()))
		time.Sleep(16 * time.Minute)
		b.wantCalls("void cancelled")
	})
}

func TestAGrantFromTheFutureDoesNotHurryAFailingSetUp(t *testing.T) {
	// Grants' times never step back within a process, and each bubble's clock does.
	on(t, only(carrierkit.Nuvemshop), func(b *bench) {
		time.Sleep(3 * day)
		b.must(b.Install(b.Context(), b.cfg.URL+"/nuvemshop/install"))
	})
	for _, firstInstall := range []string{"2000-01-01", "2000-01-04"} {
		on(t, only(carrierkit.Nuvemshop), func(b *bench) {
			b.run(b.app)
			id, _ := b.booked()
			b.dateFirstInstall(firstInstall)
			b.must(b.Merchant.(*fakenuvemshop.Shop).Suspend(b.Context()))
			b.change(id, fake.OrderChange{Cancel: true})
			time.Sleep(day + 12*time.Hour) // the daily check of the set-up has begun to fail
			calls := 0
			for _, r := range b.Requests() {
				if time.Since(r.Time) < time.Hour {
					calls++
				}
			}
			if calls == 0 || calls > 100 {
				b.Errorf("a suspended store, first installed on %s, got %d calls in an hour", firstInstall, calls)
			}
		})
	}
}

func (b *bench) dateFirstInstall(date string) {
	const today = `"start":"2000-01-01`
	for key, record := range b.stored("shop") {
		if before, after, found := strings.Cut(record, today); found {
			b.put(key, before+`"start":"`+date+after)
			return
		}
	}
	b.Fatal("no record has the time of the first install")
}

func TestMissingApprovalIsToldOnce(t *testing.T) {
	on(t, only(carrierkit.Shopify), func(b *bench) {
		b.place(fake.OrderOptions{})
		for range 3 {
			time.Sleep(time.Hour)
			b.wantErr(b.app.Sync(b.Context(), b.shop), carrierkit.ErrForbidden)
		}
		b.wantTroubles(carrierapp.TroubleProtectedData)
		b.Merchant.(*fakeshopify.Shop).Withhold(0)
		b.sync()
		b.wantCalls(bookAll)
	}, func(_ *carrierapp.Config, o *fakeapp.Options) { o.Shopify.Withheld = fakeshopify.CustomerData })
}

func TestAnAppThatNothingSyncsIsToldOnce(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		b.booked()
		b.wantTroubles()
		time.Sleep(day)
		b.app = b.replica() // just started, so its first Sync may be about to come
		b.booked()
		b.wantTroubles()
		for range 3 {
			time.Sleep(2 * time.Hour)
			b.booked()
		}
		b.wantTroubles(carrierapp.TroubleNoSync)
	})
}

func TestAFinishedOrderExpiresAndCanStillBeTracked(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		_, shipped := b.booked()
		_, waiting := b.booked()
		b.mustShip(shipped, "AP1")
		for key, value := range b.stored("order", "shop", "due") {
			for _, detail := range []string{home.Name, home.Address1, home.City, home.Phone, home.Email} {
				if strings.Contains(value, detail) || !strings.HasPrefix(value, `{"v":1,`) {
					b.Errorf("%s holds %s", key, value)
				}
			}
		}
		for range 10 {
			time.Sleep(10 * day)
			b.sync()
		}
		if left := b.stored("order"); len(left) != 1 {
			b.Errorf("State has %v", left)
		}
		_, err := b.app.Track(b.Context(), shipped.ID, ship.Event{TrackingNumber: "AP1", Status: ship.Delivered})
		_, shipErr := b.ship(shipped, "AP1")
		b.must(errors.Join(err, shipErr))
		b.mustShip(waiting, "AP2")
		b.wantCalls()
	})
}
