package carrierapp_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/quote"
)

var (
	errNoAccount = carrierapp.Postpone("no account")
	errTooHeavy  = carrierapp.Reject("too heavy")
)

func (b *bench) retry(id carrierkit.ID) *carrierapp.OrderStatus {
	b.Helper()
	status, err := b.app.Retry(b.Context(), b.shop, id)
	b.must(err)
	return status
}

func (b *bench) retryShop() {
	b.Helper()
	b.must(b.app.RetryShop(b.Context(), b.shop))
}

func (b *bench) wantOneID() {
	b.Helper()
	for _, booking := range b.bookings {
		if booking.ID != b.bookings[0].ID {
			b.Errorf("Book was given %s after %s", booking.ID, b.bookings[0].ID)
		}
	}
}

func TestTenPostponedOrdersCostLittleInADay(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		callsInADay := func() int {
			stop := b.run(b.app)
			time.Sleep(time.Hour) // after which no Sync lists the orders as changed
			stop()
			before := len(b.Requests())
			for range 24 {
				time.Sleep(time.Hour)
				b.sync()
			}
			return len(b.Requests()) - before
		}
		idle := callsInADay()
		b.bookReturns(errNoAccount)
		for range 10 {
			b.place(fake.OrderOptions{})
		}
		ten := slices.Repeat([]string{bookAll}, 10)
		b.wantCalls(ten...)
		extra := callsInADay() - idle
		b.Logf("they cost %d API calls", extra)
		if extra > 30 {
			b.Error("that is more than three for each")
		}
		b.wantCalls(ten...)
		b.wantStuck(slices.Repeat([]string{"postponed"}, 10)...)

		b.bookReturns(nil)
		b.retryShop()
		b.sync()
		b.wantCalls(ten...)
		b.wantStuck()
		b.wantTroubles()
	})
}

func TestADeclinedBookingKeepsItsIDUntilAChangeVoidsIt(t *testing.T) {
	for want, decline := range map[string]error{"postponed": errNoAccount, "rejected rejected": errTooHeavy} {
		t.Run(want, func(t *testing.T) {
			on(t, allPlatforms, func(b *bench) {
				id := bookSaid(decline)(b)
				b.sync()
				b.wantCalls(bookAll)
				b.wantStatus(b.retry(id), want)
				b.wantCalls(bookAll)
				b.wantOneID()

				b.bookReturns(nil)
				b.change(id, fake.OrderChange{Destination: &office})
				b.wantCalls("void changed", bookAgain)
				if first := b.bookings[0].ID; b.withdrawals[0].ID != first || b.last().ID == first {
					b.Errorf("voided %s and booked %s after %s", b.withdrawals[0].ID, b.last().ID, first)
				}
				b.wantStuck()
			})
		})
	}
}

func TestARejectedParcelIsAskedAboutOnlyOnRetryOrAChange(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		id := bookSaid(errTooHeavy)(b)
		b.wantCalls(bookAll)
		if told := b.troubles[0]; told.BookingID != b.last().ID || told.OrderID != id || !strings.Contains(told.String(), "too heavy") {
			b.Errorf("told %+v", told)
		}
		b.wantTroubles(carrierapp.TroubleRejected)
		b.retryShop()
		b.idle(10)
		b.wantCalls()
		b.wantTroubles()

		// A respelling voids nothing, but may be what Book wanted.
		b.bookReturns(nil)
		b.change(id, fake.OrderChange{Destination: homeBut(func(a *quote.Address) { a.Phone = "+1 503 555 0100" })})
		b.wantCalls(bookAll)
		b.wantOneID()
		b.wantStuck()
	})
}

func TestBookMayReturnTheBareErrors(t *testing.T) {
	on(t, onShopify, func(b *bench) {
		b.wantErr(errNoAccount, carrierapp.ErrPostponed)
		b.wantErr(errTooHeavy, carrierapp.ErrRejected)
		bookSaid(carrierapp.ErrPostponed)(b)
		bookSaid(fmt.Errorf("for Test Buyer: %w", carrierapp.ErrRejected))(b)
		b.wantStuck("postponed", "rejected rejected")
		if told := b.troubles[0]; told.Err != nil {
			b.Errorf("told %q", told)
		}
	})
}

func TestARetryWhileBookRunsIsNotLost(t *testing.T) {
	retry := func(b *bench, other *carrierapp.App, id carrierkit.ID) {
		status, err := other.Retry(b.Context(), b.shop, id)
		b.must(err)
		b.wantStatus(status, "booked")
	}
	retryShop := func(b *bench, other *carrierapp.App, _ carrierkit.ID) { b.must(other.RetryShop(b.Context(), b.shop)) }
	for name, tc := range map[string]struct {
		decline error
		ask     func(*bench, *carrierapp.App, carrierkit.ID)
	}{
		"Retry, postponed": {errNoAccount, retry}, "Retry, rejected": {errTooHeavy, retry}, "RetryShop": {errNoAccount, retryShop},
	} {
		t.Run(name, func(t *testing.T) {
			on(t, allPlatforms, func(b *bench) {
				b.run(b.app)
				var mended atomic.Bool
				b.whenBooking(func(context.Context, *carrierapp.Booking) error {
					if mended.Load() {
						return nil
					}
					time.Sleep(time.Minute)
					return tc.decline
				})
				id := b.place(fake.OrderOptions{})
				b.wantCalls(bookAll)
				mended.Store(true)
				tc.ask(b, b.replica(), id)
				time.Sleep(2 * time.Minute)
				b.wantCalls(bookAll)
				b.wantOneID()
				b.wantStuck()
				b.wantTroubles()
			})
		})
	}
}
