package carrierapp_test

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/ship"
)

// The cart costs 74.45: three mugs at 18.50, tea at 6.00, and 12.95 for the rate.

func usd(amount string) carrierkit.Money { return carrierkit.MustMoney(amount, "USD") }

func onItsTerms(cfg *carrierapp.Config, _ *fakeapp.Options) {
	cfg.BookUnpaid = func(_ context.Context, p *ship.Parcel) (ship.Terms, error) { return p.Order.Terms, nil }
}

var (
	inCash    = fake.OrderOptions{OnDelivery: true}
	secondTea = fake.OrderChange{Quantities: []fake.Line{{SKU: "TEA", Quantity: 2}}}
)

// unvoided returns the bookings that stand or have shipped, oldest first.
func (b *bench) unvoided() []*carrierapp.Booking {
	synctest.Wait()
	return slices.DeleteFunc(slices.Clone(b.bookings), func(booking *carrierapp.Booking) bool {
		return slices.ContainsFunc(b.withdrawals, func(w *carrierapp.Withdrawal) bool { return w.ID == booking.ID })
	})
}

// wantCollected checks what each of those collects.
func (b *bench) wantCollected(want ...string) {
	b.Helper()
	var got []string
	for _, booking := range b.unvoided() {
		switch {
		case booking.CollectUnknown:
			got = append(got, "unknown")
		case booking.Collect.IsZero():
			got = append(got, "nothing")
		default:
			got = append(got, booking.Collect.String())
		}
	}
	if !slices.Equal(got, want) {
		b.Errorf("the drivers collect %q, want %q", got, want)
	}
}

func TestCashFollowsTheOrderUntilItsBoxLeaves(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		id := b.place(inCash)
		b.wantCollected("74.45 USD")
		b.change(id, fake.OrderChange{Destination: &office})
		b.wantCollected("74.45 USD")
		b.change(id, secondTea)
		b.wantCollected("80.45 USD")
		b.takeCalls()

		b.deaf.Store(true)
		b.change(id, fake.OrderChange{Pay: true})
		_, err := b.ship(b.last(), "AP1")
		b.wantErr(err, carrierkit.ErrConflict)
		b.sync()
		b.wantCalls("void changed", "book 3×MUG 2×TEA to Salem")
		b.wantCollected("nothing")
		b.wantTroubles()
	}, onItsTerms)
}

func TestWhatIsPaidAlreadyIsNotCollected(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		b.place(fake.OrderOptions{OnDelivery: true, Prepaid: usd("25.00")})
		placed(inCash, fake.OrderChange{PayPart: usd("4.45")})(b)
		b.wantCalls(bookAll, bookAll, "void changed", bookAll)
		if slices.Contains(withHolds, b.Platform) {
			b.wantCollected("49.45 USD", "70.00 USD")
		} else {
			b.wantCollected("unknown", "unknown") // they do not say how much was paid
		}
	}, onItsTerms)
}

func TestCashThatChangesAfterTheBoxHasLeft(t *testing.T) {
	for name, tc := range map[string]struct {
		on      []carrierkit.Platform
		change  fake.OrderChange
		collect []string
		stuck   []string
	}{
		"paid":        {allPlatforms, fake.OrderChange{Pay: true}, []string{"74.45 USD"}, nil},
		"partly paid": {allPlatforms, fake.OrderChange{PayPart: usd("10.00")}, []string{"74.45 USD"}, []string{"shipped too_late"}},
		"added to":    {withHolds, secondTea, []string{"74.45 USD", "6.00 USD"}, []string{"shipped too_late"}},
	} {
		t.Run(name, func(t *testing.T) {
			on(t, tc.on, func(b *bench) {
				id := b.place(inCash)
				b.mustShip(b.last(), "AP1")
				b.change(id, tc.change)
				b.sync()
				b.wantCollected(tc.collect...)
				if stuck := b.stuck(); len(stuck) != len(tc.stuck) || len(b.troubles) != len(tc.stuck) || len(stuck) > 0 && stuck[0].Trouble != carrierapp.TroubleTooLate {
					b.Errorf("told %v, and Stuck has %v", b.troubles, stuck)
				}
				if !tc.change.Pay {
					b.change(id, fake.OrderChange{Pay: true})
					b.wantStuck()
				}
			}, onItsTerms)
		})
	}
}

func TestCashIsCollectedOnceOverSeveralParcels(t *testing.T) {
	on(t, withHolds, func(b *bench) {
		id := placed(inCash, splitOffTea)(b)
		b.sync()
		b.wantCollected("74.45 USD", "nothing")
		first := b.unvoided()[0].Key.PartID
		b.change(id, fake.OrderChange{Hold: true, Part: first})
		b.sync()
		b.wantCollected("74.45 USD")
		b.mustShip(b.last(), "AP1")
		b.change(id, fake.OrderChange{Release: true})
		b.sync()
		b.wantCollected("74.45 USD", "nothing")

		b.takeCalls()
		b.change(id, fake.OrderChange{Pay: true})
		b.mustShip(b.last(), "AP2")
		b.wantCalls()
		b.wantTroubles()
	}, onItsTerms)
}

func TestTheRestOfABookingWhoseFirstBoxLeftCollectsNothing(t *testing.T) {
	on(t, withBoxes, func(b *bench) {
		id := b.place(inCash)
		b.mustShip(b.last(), "AP1", mugs(b.last(), 1))
		b.change(id, fake.OrderChange{Destination: &office})
		b.wantCollected("nothing")
		b.wantTroubles()
	}, onItsTerms)
}

func TestCashThatNoDriverIsLeftToCollectIsTrouble(t *testing.T) {
	on(t, withHolds, func(b *bench) {
		id := placed(inCash, splitOffTea)(b)
		b.sync()
		mugs, tea := b.unvoided()[0], b.unvoided()[1]
		b.mustShip(tea, "AP1")
		b.change(id, fake.OrderChange{Hold: true, Part: mugs.Key.PartID})
		b.sync()
		b.wantTroubles() // the mugs may still go
		b.change(id, fake.OrderChange{Release: true, Quantities: []fake.Line{{SKU: "MUG"}}})
		b.wantCollected("nothing")
		b.wantTroubles(carrierapp.TroubleTooLate)
		b.wantStuck("shipped too_late")
		b.change(id, fake.OrderChange{Pay: true})
		b.wantStuck()
	}, onItsTerms)
}

func TestAnOrderThatPaysLaterWaitsForADecision(t *testing.T) {
	for name, tc := range map[string]struct {
		on      []carrierkit.Platform
		opts    fake.OrderOptions
		collect string
	}{
		"cash":      {only(carrierkit.Shopify, carrierkit.Nuvemshop), inCash, "74.45 USD"},
		"invoice":   {withHolds, fake.OrderOptions{Invoice: true}, "nothing"},
		"a deposit": {allPlatforms, fake.OrderOptions{Unpaid: true, Prepaid: usd("20.00")}, "nothing"},
	} {
		t.Run(name, func(t *testing.T) {
			on(t, tc.on, func(b *bench) {
				paid, overruled := b.place(tc.opts), b.place(tc.opts)
				b.wantCalls()
				b.wantTroubles(carrierapp.TroublePaysLater, carrierapp.TroublePaysLater)
				b.wantStages(paid, "blocked pays_later")
				b.change(paid, fake.OrderChange{Pay: true})
				b.bookAnyway(overruled)
				b.wantCollected("nothing", tc.collect)
				b.wantStuck()

				for _, hook := range []func(*carrierapp.Config){
					func(cfg *carrierapp.Config) { cfg.BookUnpaid = new(answer).bookUnpaid },
					func(cfg *carrierapp.Config) {
						cfg.BookUnpaid, cfg.ShouldBook = nil, func(*ship.Parcel) bool { return false }
					},
				} {
					b.wantStages(configured(hook, placed(tc.opts))(b), "unpaid")
				}
				b.wantTroubles()
			}, withScope("read_payment_terms"))
		})
	}
}

// withScope asks Shopify for a further scope.
func withScope(scope string) tweak {
	return func(cfg *carrierapp.Config, _ *fakeapp.Options) {
		if _, ok := cfg.Platforms[carrierkit.Shopify]; ok {
			cfg.Platforms[carrierkit.Shopify] = carrierapp.Credentials{Scopes: []string{scope}}
		}
	}
}

func TestTheUpgradeVoidsNoBooking(t *testing.T) {
	fixtures := map[string]carrierkit.Platform{"on_delivery.launchmystore": carrierkit.LaunchMyStore}
	for _, platform := range allPlatforms {
		fixtures["booked."+string(platform)] = platform
	}
	for name, platform := range fixtures {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				defer time.Sleep(10 * time.Minute) // for work in the background
				s := replay(t, platform, "testdata/72e56cc/"+name+".jsonl")
				s.wantStages(s.order, "booked")
				s.wantStatus(s.retry(s.order), "booked")
				s.change(s.order, fake.OrderChange{Destination: respelt})
				s.wantCalls()
				if name == "on_delivery.launchmystore" { // from then on its cash is watched
					s.change(s.order, fake.OrderChange{Pay: true})
					s.wantVoided(s.ids[0], "void changed", "book 3×MUG 1×TEA to PORTLAND")
				}
				s.wantTroubles()
			})
		})
	}
}
