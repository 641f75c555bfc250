package carrierapp_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// standing is a stage with its trouble, as in "blocked no_address".
func standing(stage carrierapp.Stage, trouble carrierapp.TroubleKind) string {
	return strings.TrimSpace(string(stage) + " " + string(trouble))
}

func (b *bench) explain(id carrierkit.ID) *carrierapp.OrderStatus {
	b.Helper()
	status, err := b.app.Explain(b.Context(), b.shop, id)
	b.must(err)
	return status
}

func (b *bench) wantStatus(status *carrierapp.OrderStatus, want ...string) {
	b.Helper()
	var got []string
	for _, p := range status.Parcels {
		got = append(got, standing(p.Stage, p.Trouble))
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		b.Errorf("got %v\nwant the stages %q", status, want)
	}
}

func (b *bench) wantStages(id carrierkit.ID, want ...string) {
	b.Helper()
	b.wantStatus(b.explain(id), want...)
}

func (b *bench) stuck(shops ...carrierapp.Shop) (list []carrierapp.StuckOrder) {
	b.Helper()
	synctest.Wait()
	for stuck, err := range b.app.Stuck(b.Context(), shops...) {
		b.must(err)
		list = append(list, stuck)
	}
	return list
}

func (b *bench) wantStuck(want ...string) {
	b.Helper()
	var got []string
	list := b.stuck()
	for _, stuck := range list {
		got = append(got, standing(stuck.Stage, stuck.Trouble))
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		b.Errorf("Stuck has %v, want %q", list, want)
	}
}

// bookReturns has every Book from now on return err.
func (b *bench) bookReturns(err error) {
	b.whenBooking(func(context.Context, *carrierapp.Booking) error { return err })
}

func (b *bench) voidReturns(err error) {
	b.whenVoiding(func(*carrierapp.Withdrawal) error { return err })
}

// redeploy replaces the app with one that has another Config.
func (b *bench) redeploy(change func(*carrierapp.Config)) {
	change(&b.cfg)
	b.app = b.replica()
}

// homeBut returns the usual address after an edit.
func homeBut(edit func(*quote.Address)) *quote.Address {
	address := home
	edit(&address)
	return &address
}

func (b *bench) placeTo(address *quote.Address) carrierkit.ID {
	b.Helper()
	elsewhere := cart
	elsewhere.Destination = *address
	order, err := b.Place(b.Context(), elsewhere, fake.OrderOptions{Code: "acme-std"})
	b.must(err)
	time.Sleep(30 * time.Second)
	return order.ID
}

var nowhere = homeBut(func(a *quote.Address) { a.Name, a.Address1 = "", "" })

// A situation brings an order about.
type situation func(*bench) carrierkit.ID

func placed(opts fake.OrderOptions, changes ...fake.OrderChange) situation {
	return func(b *bench) carrierkit.ID {
		id := b.place(opts)
		for _, change := range changes {
			b.change(id, change)
		}
		return id
	}
}

func paidThen(changes ...fake.OrderChange) situation { return placed(fake.OrderOptions{}, changes...) }

func bookSaid(err error) situation {
	return func(b *bench) carrierkit.ID {
		b.bookReturns(err)
		return b.place(fake.OrderOptions{})
	}
}

func voidSaid(err error, change fake.OrderChange) situation {
	return func(b *bench) carrierkit.ID {
		b.voidReturns(err)
		return paidThen(change)(b)
	}
}

func configured(change func(*carrierapp.Config), then situation) situation {
	return func(b *bench) carrierkit.ID {
		b.redeploy(change)
		return then(b)
	}
}

func shippedByUs(b *bench) carrierkit.ID {
	id, booking := b.booked()
	b.mustShip(booking, "AP1")
	return id
}

func shipmentCancelled(b *bench) carrierkit.ID {
	id := shippedByUs(b)
	b.cancelFirstShipment(id)
	return id
}

func withNoAddress(b *bench) carrierkit.ID { return b.placeTo(nowhere) }

func TestEachStage(t *testing.T) {
	const listed, unlisted = true, false
	var (
		errNamesBuyer = fmt.Errorf("no route to Test Buyer: %w", carrierkit.ErrUnavailable)
		readdress     = fake.OrderChange{Destination: &office}
		unpaid        = placed(fake.OrderOptions{Unpaid: true})
		merchants     = placed(fake.OrderOptions{Code: fake.MerchantRate})
		sinceTomorrow = func(cfg *carrierapp.Config) { cfg.Since = time.Now().Add(day) }
		shouldNot     = func(cfg *carrierapp.Config) { cfg.ShouldBook = func(*ship.Parcel) bool { return false } }
		claimPanics   = func(cfg *carrierapp.Config) {
			cfg.Claim = func(context.Context, *ship.Parcel) (bool, error) { panic("Test Buyer") }
		}
		unpaidFails = func(cfg *carrierapp.Config) {
			cfg.BookUnpaid = func(context.Context, *ship.Parcel) (ship.Terms, error) { return ship.Invoice, errNamesBuyer }
		}
		oddTerms = func(cfg *carrierapp.Config) {
			cfg.BookUnpaid = func(context.Context, *ship.Parcel) (ship.Terms, error) { return "net30", nil }
		}
	)
	for name, tc := range map[string]struct {
		on        []carrierkit.Platform
		given     situation
		want, why string
		stuck     bool
	}{
		"the merchant's rate": {allPlatforms, merchants, "not_yours", "another rate", unlisted},
		"a pickup":            {allPlatforms, placed(fake.OrderOptions{Code: fake.LocalPickup}), "not_yours", "another rate", unlisted},
		"before Since":        {allPlatforms, configured(sinceTomorrow, paidThen()), "not_yours", "Since", unlisted},
		"unpaid":              {allPlatforms, unpaid, "unpaid", "to be paid", unlisted},
		"ShouldBook says no":  {allPlatforms, configured(shouldNot, paidThen()), "unpaid", "ShouldBook", unlisted},
		"held":                {withHolds, paidThen(fake.OrderChange{Hold: true}), "held", "on hold", unlisted},
		"Book fails":          {allPlatforms, bookSaid(errNamesBuyer), "due", "Book failed: " + carrierkit.ErrUnavailable.Error(), listed},
		"Void fails":          {allPlatforms, voidSaid(errNamesBuyer, readdress), "due", "Void failed", listed},
		"Claim panics":        {allPlatforms, configured(claimPanics, merchants), "due", "Claim failed: panic", listed},
		"BookUnpaid fails":    {allPlatforms, configured(unpaidFails, unpaid), "due", "BookUnpaid failed", listed},
		"unknown terms":       {onShopify, configured(oddTerms, unpaid), "due", carrierkit.ErrInvalid.Error(), listed},
		"postponed": {
			allPlatforms, bookSaid(fmt.Errorf("for Test Buyer: %w", carrierapp.Postpone("no account"))), "postponed", "no account", listed,
		},
		"rejected": {
			allPlatforms, bookSaid(errors.Join(errNamesBuyer, carrierapp.Reject("too heavy"))), "rejected rejected", "too heavy", listed,
		},
		"no address":          {allPlatforms, withNoAddress, "blocked no_address", "address", listed},
		"too late":            {allPlatforms, voidSaid(carrierapp.ErrTooLate, readdress), "blocked too_late", "had left", listed},
		"cancelled, too late": {allPlatforms, voidSaid(carrierapp.ErrTooLate, fake.OrderChange{Cancel: true}), "cancelled too_late", "had left", listed},
		"booked":              {allPlatforms, paidThen(), "booked", "Ship", unlisted},
		"shipped":             {allPlatforms, shippedByUs, "shipped", "you have", unlisted},
		"shipped elsewhere": {
			allPlatforms, paidThen(fake.OrderChange{Ship: &fake.Shipment{TrackingNumbers: []string{"X1"}}}), "shipped", "has been", unlisted,
		},
		"cancelled": {allPlatforms, paidThen(fake.OrderChange{Cancel: true}), "cancelled", "cancelled", unlisted},
		"refunded":  {allPlatforms, paidThen(fake.OrderChange{Refund: true}), "cancelled", "refunded", unlisted},
	} {
		t.Run(name, func(t *testing.T) {
			on(t, tc.on, func(b *bench) {
				id := tc.given(b)
				status := b.explain(id)
				b.wantStatus(status, tc.want)
				order, _ := b.Order(id)
				if status.Shop != b.shop || status.OrderID != id || status.Name != order.Name || !strings.Contains(status.Parcels[0].Why, tc.why) {
					b.Errorf("got %v, want %s and the reason %q", status, order.Name, tc.why)
				}
				if len(b.bookings) > 0 && status.Parcels[0].BookingID != b.last().ID {
					b.Errorf("got %v, want the booking %s", status, b.last().ID)
				}
				if text := fmt.Sprint(status, b.stuck(), b.stored("")); strings.Contains(text, home.Name) {
					b.Errorf("the buyer is named in %s", text)
				}
				if !tc.stuck {
					b.wantStuck()
					return
				}
				b.wantStuck(tc.want)
				for _, s := range b.stuck(b.shop) {
					if s.Shop != b.shop || s.OrderID != id || s.Name != order.Name || !strings.Contains(s.Why, tc.why) || time.Since(s.Since) > time.Minute {
						b.Errorf("Stuck has %v", s)
					}
				}
			})
		})
	}
}

func TestExplainChangesNothing(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		moved, booking := b.booked()
		paid := b.place(fake.OrderOptions{Unpaid: true})
		b.deaf.Store(true)
		b.change(moved, fake.OrderChange{Destination: &office})
		b.change(paid, fake.OrderChange{Pay: true})
		kinds := []string{"order", "stuck", "unpaid", "due", "wake", "shop"}
		before := b.stored(kinds...)

		for id, want := range map[carrierkit.ID]string{moved: booking.ID, paid: ""} {
			status := b.explain(id)
			if b.wantStatus(status, "due"); status.Parcels[0].BookingID != want {
				b.Errorf("got %v, want the booking %q", status, want)
			}
		}
		b.wantCalls()
		b.wantStuck()
		if diff := cmp.Diff(before, b.stored(kinds...)); diff != "" {
			b.Errorf("State (-before +after):\n%s", diff)
		}
	})
}

func TestAStatusPrintsAsAFewLines(t *testing.T) {
	on(t, onShopify, func(b *bench) {
		id := bookSaid(carrierapp.Postpone("no\naccount\xff " + strings.Repeat("é", 200)))(b)
		status := b.explain(id)
		lines := strings.Split(status.String(), "\n")
		if len(lines) != 3 || !strings.Contains(lines[0], status.Name) || !strings.Contains(lines[2], "next try") {
			b.Errorf("got %q", lines)
		}
		_, reason, _ := strings.Cut(status.Parcels[0].Why, ": ")
		if want := "no account " + strings.Repeat("é", 94); reason != want {
			b.Errorf("the reason is %q, want %q", reason, want)
		}
		if wait := time.Until(status.NextTry); wait < day-time.Minute || wait > day {
			b.Errorf("the next try is in %v", wait)
		}
	})
}

func TestAskingAboutWhatIsNotThere(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		id, _ := b.booked()
		missing := id[:len(id)-3] + "999"
		stranger := carrierapp.Shop{Platform: b.Platform, Name: "9" + b.shop.Name}
		before := b.stored("order", "stuck", "due")
		type call func(context.Context, carrierapp.Shop, carrierkit.ID) (*carrierapp.OrderStatus, error)
		for _, ask := range []call{b.app.Explain, b.app.Retry, b.app.BookAnyway} {
			_, err := ask(b.Context(), b.shop, missing)
			b.wantErr(err, carrierkit.ErrNotFound)
			_, err = ask(b.Context(), stranger, id)
			b.wantErr(err, carrierkit.ErrNotFound)
			_, err = ask(b.Context(), b.shop, "")
			b.wantErr(err, carrierkit.ErrInvalid)
		}
		b.wantErr(b.app.RetryShop(b.Context(), stranger), carrierkit.ErrNotFound)
		if diff := cmp.Diff(before, b.stored("order", "stuck", "due")); diff != "" {
			b.Errorf("State (-before +after):\n%s", diff)
		}
	})
	on(t, onShopify, func(b *bench) {
		_, err := b.app.Explain(b.Context(), b.shop, "1")
		b.wantErr(err, carrierkit.ErrUnsupported)
	}, func(cfg *carrierapp.Config, _ *fakeapp.Options) { cfg.Book, cfg.Void = nil, nil })
}
