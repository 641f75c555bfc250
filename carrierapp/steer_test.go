package carrierapp_test

import (
	"context"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/ship"
)

func (b *bench) bookAnyway(id carrierkit.ID) *carrierapp.OrderStatus {
	b.Helper()
	status, err := b.app.BookAnyway(b.Context(), b.shop, id)
	b.must(err)
	return status
}

// answer is what a hook says, which a test changes as it goes.
type answer struct {
	yes, fails atomic.Bool
	asked      atomic.Int32
}

func (a *answer) claim(context.Context, *ship.Parcel) (bool, error) {
	a.asked.Add(1)
	if a.fails.Load() {
		return true, errDepot
	}
	return a.yes.Load(), nil
}

func (a *answer) bookUnpaid(ctx context.Context, p *ship.Parcel) (ship.Terms, error) {
	yes, err := a.claim(ctx, p)
	if !yes {
		return "", err
	}
	return ship.Invoice, err
}

func TestRetryReportsHowBookFared(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		id := bookSaid(errDepot)(b)
		b.takeCalls()
		status := b.retry(id)
		if b.wantStatus(status, "due"); !strings.Contains(status.Parcels[0].Why, "Book failed") || status.NextTry.IsZero() {
			b.Errorf("got %v", status)
		}
		b.Inject(fake.Fault{Status: 503, Times: -1})
		_, err := b.app.Retry(b.Context(), b.shop, id)
		b.wantErr(err, carrierkit.ErrUnavailable)
		b.ClearFaults()

		b.bookReturns(nil)
		b.wantStatus(b.retry(id), "booked")
		b.wantStatus(b.retry(id), "booked")
		b.wantCalls(bookAll, bookAll)
		b.wantOneID()
		b.wantStuck()
	})
}

func TestSteeringWaitsForAnotherReplicaWithinItsContext(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		b.whenBooking(func(context.Context, *carrierapp.Booking) error { time.Sleep(2 * time.Minute); return nil })
		id, other := b.place(fake.OrderOptions{}), b.replica()
		for _, steer := range []func(context.Context, carrierapp.Shop, carrierkit.ID) (*carrierapp.OrderStatus, error){other.Retry, other.BookAnyway} {
			ctx, cancel := context.WithTimeout(b.Context(), 10*time.Second)
			_, err := steer(ctx, b.shop, id)
			cancel()
			b.wantErr(err, context.DeadlineExceeded)
		}
		status, err := other.BookAnyway(b.Context(), b.shop, id)
		b.must(err)
		b.wantStatus(status, "booked")
		b.wantCalls(bookAll)
	})
}

func TestRetryShopAsksAboutWhatIsUnpaidOrFailing(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		var credit answer
		b.redeploy(func(cfg *carrierapp.Config) { cfg.BookUnpaid = credit.bookUnpaid })
		id := b.place(fake.OrderOptions{Unpaid: true})
		b.run(b.app)
		failing := bookSaid(errDepot)(b)
		time.Sleep(50 * time.Minute) // so that its next try is far off
		b.takeCalls()
		b.wantStages(id, "unpaid")

		credit.yes.Store(true)
		b.bookReturns(nil)
		b.retryShop()
		time.Sleep(20 * time.Second)
		b.wantCalls(bookAll, bookAll)
		b.wantStages(failing, "booked")
		if booking := b.last(); !booking.Collect.IsZero() || booking.CollectUnknown {
			b.Errorf("an invoice collects %v", booking.Collect)
		}
	})
}

func TestAHookThatFailsVoidsNothingAndIsAskedAgain(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		var credit answer
		b.redeploy(func(cfg *carrierapp.Config) { cfg.BookUnpaid = credit.bookUnpaid })
		b.run(b.app)
		credit.fails.Store(true)
		credit.yes.Store(true)
		id := b.place(fake.OrderOptions{Unpaid: true})
		b.wantCalls()
		credit.fails.Store(false)
		time.Sleep(time.Minute)
		b.wantCalls(bookAll)

		credit.yes.Store(false)
		credit.fails.Store(true)
		b.wantStatus(b.retry(id), "due")
		_, err := b.ship(b.last(), "AP1")
		b.wantErr(err, carrierkit.ErrUnavailable)
		b.wantCalls()
		credit.fails.Store(false)
		time.Sleep(time.Minute)
		b.wantCalls("void unpaid")
		b.wantStuck()
		b.wantTroubles()
	})
}

func TestNewRefusesBookUnpaidBesideShouldBook(t *testing.T) {
	on(t, onShopify, func(b *bench) {
		b.cfg.BookUnpaid, b.cfg.ShouldBook = new(answer).bookUnpaid, func(*ship.Parcel) bool { return true }
		if _, err := carrierapp.New(b.cfg); err == nil || !strings.Contains(err.Error(), "BookUnpaid") {
			b.Errorf("got %v", err)
		}
	})
}

func TestClaim(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		var ours answer
		b.redeploy(func(cfg *carrierapp.Config) { cfg.Claim = ours.claim })
		b.booked()
		b.place(fake.OrderOptions{Code: fake.LocalPickup})
		if n := ours.asked.Load(); n != 0 {
			b.Errorf("Claim was asked %d times about your rate and a pickup", n)
		}
		b.wantStages(b.place(fake.OrderOptions{Code: fake.MerchantRate}), "not_yours")

		ours.yes.Store(true)
		id := b.place(fake.OrderOptions{Code: fake.MerchantRate, Unpaid: true})
		ours.yes.Store(false)
		b.wantStages(id, "unpaid")
		b.wantCalls()
		b.change(id, fake.OrderChange{Pay: true})
		b.wantCalls(bookAll)

		b.redeploy(func(cfg *carrierapp.Config) { cfg.Claim = nil })
		b.change(id, fake.OrderChange{Destination: &office})
		b.wantCalls("void changed", bookAgain)
		if route := b.last().Route; route.Outcome != ship.AutoPush {
			b.Errorf("the route is %+v", route)
		}
		b.mustShip(b.last(), "AP1")
		b.wantStages(id, "shipped")
		b.wantTroubles()
	})
}

func TestAClaimPassesToWhatIsSplitOff(t *testing.T) {
	on(t, withHolds, func(b *bench) {
		var ours answer
		ours.yes.Store(true)
		b.redeploy(func(cfg *carrierapp.Config) { cfg.Claim = ours.claim })
		id := b.place(fake.OrderOptions{Code: fake.MerchantRate})
		ours.yes.Store(false)
		b.change(id, splitOffTea)
		b.wantCalls(bookAll, "void changed", bookMugs, bookTea)
	})
}

const bookMugs, bookTea = "book 3×MUG to Portland", "book 1×TEA to Portland"

var splitOffTea = fake.OrderChange{Split: []fake.Line{{SKU: "TEA", Quantity: 1}}}

func TestClaimTakesAnOrderThatCannotBeTold(t *testing.T) {
	on(t, onLaunchMyStore, func(b *bench) {
		b.deaf.Store(true)
		id := b.place(fake.OrderOptions{})
		time.Sleep(time.Hour)
		b.sync()
		b.wantStuck("blocked maybe_yours")
		var ours answer
		ours.yes.Store(true)
		b.redeploy(func(cfg *carrierapp.Config) { cfg.Claim = ours.claim })
		b.wantStatus(b.retry(id), "booked")
		b.wantStuck()
	})
}

func TestBookAnyway(t *testing.T) {
	shouldNot := func(cfg *carrierapp.Config) { cfg.ShouldBook = func(*ship.Parcel) bool { return false } }
	sinceTomorrow := func(cfg *carrierapp.Config) { cfg.Since = time.Now().Add(day) }
	unheard := func(b *bench) carrierkit.ID {
		b.deaf.Store(true)
		defer b.deaf.Store(false)
		return b.place(fake.OrderOptions{})
	}
	for name, tc := range map[string]struct {
		on    []carrierkit.Platform
		given situation
	}{
		"the merchant's rate": {allPlatforms, placed(fake.OrderOptions{Code: fake.MerchantRate})},
		"unpaid":              {allPlatforms, placed(fake.OrderOptions{Unpaid: true})},
		"ShouldBook says no":  {onShopify, configured(shouldNot, paidThen())},
		"before Since":        {allPlatforms, configured(sinceTomorrow, paidThen())},
		"unheard of":          {allPlatforms, unheard},
		"rejected":            {onShopify, bookSaid(errTooHeavy)},
		"reopened":            {withBoxes, shipmentCancelled},
	} {
		t.Run(name, func(t *testing.T) {
			on(t, tc.on, func(b *bench) {
				id := tc.given(b)
				b.takeCalls()
				b.bookReturns(nil)
				b.bookAnyway(id)
				b.bookAnyway(id)
				b.sync()
				b.wantCalls(bookAll)
				b.wantStuck()

				b.change(id, fake.OrderChange{Destination: &office})
				b.wantCalls("void changed", bookAgain)
				b.mustShip(b.last(), "AP9")
				b.bookAnyway(id)
				b.wantCalls()
				b.wantStuck()
			})
		})
	}
}

func TestBookAnywaySaysWhyNothingCanBeBooked(t *testing.T) {
	for why, tc := range map[string]struct {
		on    []carrierkit.Platform
		given situation
	}{
		"cancelled":        {allPlatforms, paidThen(fake.OrderChange{Cancel: true})},
		"refunded":         {allPlatforms, paidThen(fake.OrderChange{Refund: true})},
		"on hold":          {withHolds, placed(fake.OrderOptions{Unpaid: true}, fake.OrderChange{Hold: true})},
		"address":          {allPlatforms, withNoAddress},
		"has been shipped": {allPlatforms, paidThen(fake.OrderChange{Ship: &fake.Shipment{TrackingNumbers: []string{"X1"}}})},
	} {
		t.Run(why, func(t *testing.T) {
			on(t, tc.on, func(b *bench) {
				id := tc.given(b)
				b.takeCalls()
				_, err := b.app.BookAnyway(b.Context(), b.shop, id)
				if b.wantErr(err, carrierkit.ErrConflict); err != nil && !strings.Contains(err.Error(), why) {
					b.Errorf("got %v", err)
				}
				if why == "on hold" {
					b.change(id, fake.OrderChange{Release: true}) // a refusal overrules nothing
					b.sync()
				}
				b.wantCalls()
			})
		})
	}
}

func TestBookAnywayDoesNotDoubleABoxThatItFindsToHaveLeft(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		id, first := b.booked()
		b.deaf.Store(true)
		b.change(id, fake.OrderChange{Destination: &office})
		b.voidReturns(carrierapp.ErrTooLate)
		b.wantStatus(b.bookAnyway(id), "blocked too_late")
		b.wantCalls("void changed")
		b.wantTroubles(carrierapp.TroubleTooLate)

		b.wantStatus(b.bookAnyway(id), "booked") // now that the person knows
		b.wantCalls(bookAgain)
		b.wantStuck()
		_, err := b.ship(first, "AP1")
		b.wantErr(err, carrierkit.ErrConflict)
	})
}

func TestRunReturnsOnlyOnceNoBookOrVoidIsRunning(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		var running atomic.Int32
		linger := func(ctx context.Context) error {
			running.Add(1)
			defer running.Add(-1)
			<-ctx.Done()
			time.Sleep(5 * time.Second)
			return ctx.Err()
		}
		cancelled, _ := b.booked()
		postponed := bookSaid(errNoAccount)(b)
		healthy := b.cfg
		b.redeploy(func(cfg *carrierapp.Config) {
			cfg.Book = func(ctx context.Context, _ *carrierapp.Booking) error { return linger(ctx) }
			cfg.Void = func(ctx context.Context, _ *carrierapp.Withdrawal) error { return linger(ctx) }
		})
		stop := b.run(b.app)
		time.Sleep(time.Minute)
		go func() { _, _ = b.app.Retry(b.Context(), b.shop, postponed) }() // only its Book matters
		b.place(fake.OrderOptions{})
		b.change(cancelled, fake.OrderChange{Cancel: true})
		before := running.Load()
		stop()
		if after := running.Load(); before != 3 || after != 0 {
			b.Errorf("%d were running, and %d are", before, after)
		}

		b.takeCalls()
		b.bookReturns(nil)
		b.redeploy(func(cfg *carrierapp.Config) { *cfg = healthy })
		b.run(b.app)
		time.Sleep(time.Minute)
		if calls := b.takeCalls(); len(calls) != 3 {
			b.Errorf("the next process made the calls %q", calls)
		}
		b.wantStuck()
	}, func(cfg *carrierapp.Config, _ *fakeapp.Options) { cfg.SyncEvery = day })
}
