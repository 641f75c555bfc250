package carrierapp_test

import (
	"context"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
)

// pinnedState is a state in which a release may have left the store.
type pinnedState struct {
	on []carrierkit.Platform
	// holds are patterns that the fixture's lines "KIND VALUE" must match, or after a ! must not.
	holds []string
	// then is how today's app must go on. It accounts for every call to the depot and
	// every trouble.
	then func(*stage)
}

const (
	bookAgain = "book 3×MUG 1×TEA to Salem"
	isDue     = `^due .*"orders"`
	isIndexed = `^due .*"pages"`
	isBooked  = `^order .*"booked":true(,"priced":true[^\]]*)?}]`
	noBooking = `!"bookings"`
	inFlight  = `^order .*"boxes":\[{"number":"AP1","lines":{[^}]+},"until":"[^"]+"(,"call":"[^"]+")?}\]`
)

var (
	onShopify       = only(carrierkit.Shopify)
	onLaunchMyStore = only(carrierkit.LaunchMyStore)
)

var pinned = map[string]pinnedState{
	"set_up": {allPlatforms, []string{`^shop .*"synced".*"welcomed":true,"registered".*"subscribed"`}, func(s *stage) {
		carriers := s.Carriers()
		s.unheardOrder()
		s.wantSetUp(0)
		if now := s.Carriers(); len(now) != len(carriers) || len(now) > 0 && now[0].ID != carriers[0].ID {
			s.Errorf("the carriers were %v, and are %v", carriers, now)
		}
	}},
	"no_carrier": {withParts, []string{`^shop .*"subscribed"`, `!"registered"`, `!"carrier"`}, func(s *stage) { s.wantSetUp(1) }},
	"unwelcomed": {allPlatforms, []string{`^shop .*"registered"`, `!"welcomed"`}, func(s *stage) { s.wantSetUp(1) }},
	"leaving": {allPlatforms, []string{`^shop .*"notice":"uninstall"`, `^token .*"access"`}, func(s *stage) {
		s.sync()
		s.want(s.bench, 0, 1, 0)
		s.wantGone()
	}},
	"uninstalled": {allPlatforms, []string{`^shop .*"left".*"gone":true`, `^token .*"forgotten":true`, isBooked}, func(s *stage) {
		s.wantGone()
		s.open()
		s.want(s.bench, 1, 0, 0)
		s.wantLive()
	}},
	"reauthorize": {allPlatforms, []string{`^shop .*"dead".*"told":\["reauthorize"\]`}, func(s *stage) {
		s.wantErr(s.app.Sync(s.Context(), s.shop), carrierkit.ErrReauthorize)
		s.open()
		s.sync()
		s.booked()
	}},
	"shop_failing": {withParts, []string{`^shop .*"failing".*"told":\["shop_failing"\]`, noBooking}, func(s *stage) {
		s.Inject(fake.Fault{Status: 503, Times: -1})
		s.wantErr(s.app.Sync(s.Context(), s.shop), carrierkit.ErrUnavailable)
		s.ClearFaults()
		s.sync()
		s.wantCalls(bookAll)
	}},
	"protected_data": {onShopify, []string{`^shop .*"told":\["protected_data"\]`, noBooking}, func(s *stage) {
		s.wantErr(s.app.Sync(s.Context(), s.shop), carrierkit.ErrForbidden)
		s.withhold(0)
		s.sync()
		s.wantCalls(bookAll)
	}},
	"no_sync": {allPlatforms, []string{`^unsynced .*"told":true`}, func(s *stage) {
		for range 2 {
			time.Sleep(3 * time.Hour)
			s.booked()
		}
	}},

	"unread": {allPlatforms, []string{isDue, isIndexed, noBooking}, func(s *stage) {
		s.sync()
		s.wantCalls(bookAll)
	}},
	"unread_part": {onShopify, []string{`^due .*"part/`, isBooked}, func(s *stage) {
		s.sync()
		s.wantVoided(s.ids[0], "void held")
	}},
	"in_book":     {allPlatforms, []string{`^settling .*"lease"`, isDue, `"nonce"`, `!"booked"`}, (*stage).wantBookedBySync},
	"book_failed": {allPlatforms, []string{`^due .*"failing"`, isIndexed, `"nonce"`, `!"booked"`}, (*stage).wantBookedBySync},
	"backlog": {allPlatforms, []string{`^due .*"pages":{("\d+":"\w+",){3}`, `"nonce"`, `!"booked"`}, func(s *stage) {
		s.sync()
		s.wantBookedAsBefore()
		s.wantNotDue()
	}},
	"woken": {allPlatforms, []string{`^wake .*"(shops|pages)"`, `^shop .*"tried"`, isDue, `!"booked"`}, func(s *stage) {
		stop := s.run(s.app)
		time.Sleep(time.Minute) // long before the next sync
		stop()
		s.wantBookedAsBefore()
	}},
	"order_failing": {allPlatforms, []string{`^due .*"failing":"[^"]+","told":true`, `!"booked"`}, func(s *stage) {
		s.whenBooking(func(context.Context, *carrierapp.Booking) error { return errDepot })
		s.wantErr(s.app.Sync(s.Context(), s.shop), errDepot)
		s.wantCalls(bookAll)
		s.whenBooking(nil)
		s.wantBookedBySync()
	}},
	"booked": {allPlatforms, []string{isBooked}, func(s *stage) {
		s.wantLeftAlone()
		s.change(s.order, fake.OrderChange{Destination: &office})
		s.wantVoided(s.ids[0], "void changed", bookAgain)
		s.wantShip(s.ids[0], "AP1", refused)
	}},
	"void_failed": {allPlatforms, []string{`^order .*"booked":true,"reason":"changed"(,"priced":true)?}]`, isDue}, func(s *stage) {
		s.wantShip(s.ids[0], "AP1", refused)
		s.sync()
		s.wantVoided(s.ids[0], "void changed", bookAgain)
	}},
	"voided": {allPlatforms, []string{`^order .*"reason":"cancelled","voided":true(,"priced":true)?}]`}, func(s *stage) {
		s.wantLeftAlone()
		s.wantShip(s.ids[0], "AP1", refused)
	}},
	"rebooked": {allPlatforms, []string{`^order .*"reason":"changed","voided":true(,"priced":true)?},{`, isBooked}, func(s *stage) {
		s.wantShip(s.ids[0], "AP0", refused)
		s.wantLive()
	}},
	"held": {withHolds, []string{`^order .*"reason":"held","voided":true(,"priced":true)?}]`}, func(s *stage) {
		s.wantLeftAlone()
		s.change(s.order, fake.OrderChange{Release: true})
		s.sync()
		s.wantCalls(bookAll)
		s.wantShip(s.ids[0], "AP0", refused)
		s.mustShip(s.last(), "AP1")
	}},
	"too_late": {allPlatforms, []string{`^order .*"too_late":true.*"told":\["too_late:\w+"\],"disputed":true`}, func(s *stage) {
		s.change(s.order, fake.OrderChange{Destination: &home})
		s.wantLive()
	}},
	"partly_shipped": {withBoxes, []string{`^order .*"boxes":\[{"number":"AP1","lines":{"[^"]+":2},"sent"`}, func(s *stage) {
		s.wantLeftAlone()
		s.wantShip(s.ids[0], "AP2", shipped)
		s.wantDelivered("AP1", "AP2")
		if rest := s.shipments()[1].Lines; len(rest) != 2 || rest[0].Quantity != 1 || rest[1].Quantity != 1 {
			s.Errorf("the second box has %v", rest)
		}
	}},
	"shipped":    {allPlatforms, []string{`^order .*"boxes":\[{"number":"AP1","lines":{[^}]+,[^}]+},"sent"`}, (*stage).wantShippedAlready},
	"box_landed": {allPlatforms, []string{inFlight}, (*stage).wantShippedAlready},
	"box_unsent": {allPlatforms, []string{inFlight}, (*stage).wantLive},
	"box_overtaken": {allPlatforms, []string{inFlight}, func(s *stage) {
		s.change(s.order, fake.OrderChange{Destination: &office})
		s.wantLeftAlone() // while the release's write may still land
		time.Sleep(5 * time.Minute)
		s.sync()
		s.wantVoided(s.ids[0], "void changed", bookAgain)
	}},
	"shipped_elsewhere": {withBoxes, []string{`^order .*"reason":"shipped_elsewhere","voided":true(,"priced":true)?},{.*"earlier"`}, func(s *stage) {
		s.wantLeftAlone()
		s.unheardChange(fake.OrderChange{Quantities: []fake.Line{{SKU: "TEA", Quantity: 2}}})
		s.wantVoided(s.ids[1], "void changed", "book 2×MUG 2×TEA to Portland") // the merchant's box is no news
	}},
	"reopened": {withBoxes, []string{`^order .*"told":\["reopened"\],"disputed":true`}, func(s *stage) {
		s.change(s.order, fake.OrderChange{Destination: &office})
		s.wantLeftAlone()
		s.wantShip(s.ids[0], "AP1", refused)
	}},
	"no_address": {onShopify, []string{`^order .*"told":\["no_address"\]`, isDue, noBooking}, func(s *stage) {
		s.wantLeftAlone()
		s.withhold(0)
		s.sync()
		s.wantCalls(bookAll)
	}},
	"unknown_payment": {only(carrierkit.Shopline, carrierkit.Nuvemshop), []string{`^order .*"told":\["unknown_payment"\]`, noBooking}, func(s *stage) {
		s.change(s.order, fake.OrderChange{Destination: &office})
		s.oddStatus.Store(false)
		s.change(s.order, fake.OrderChange{Destination: &home})
		s.wantCalls(bookAll)
	}},

	// On LaunchMyStore only the webhook says whose an order is, and how it is paid.
	"maybe_yours": {onLaunchMyStore, []string{`^order .*"told":\["maybe_yours"\]`, noBooking}, func(s *stage) {
		s.unheardChange(fake.OrderChange{Destination: &office})
		s.wantLeftAlone()
	}},
	"unpaid": {onLaunchMyStore, []string{`^order .*"outcome":"mine","code":"acme-std"`, noBooking}, func(s *stage) {
		s.wantLeftAlone()
		s.unheardChange(fake.OrderChange{Pay: true})
		s.wantCalls(bookAll)
	}},
	"not_yours": {onLaunchMyStore, []string{`^order .*"outcome":"merchant"`, noBooking}, func(s *stage) {
		time.Sleep(time.Hour) // after which an order with no webhook is trouble
		s.wantLeftAlone()
	}},
	"on_delivery": {onLaunchMyStore, []string{`^order .*"on_delivery":true`, isBooked}, (*stage).wantLive},
	"auto_push": {onLaunchMyStore, []string{`^order .*"outcome":"auto_push"`, isBooked}, func(s *stage) {
		s.wantLeftAlone()
		s.change(s.order, fake.OrderChange{Destination: &office})
		s.wantVoided(s.ids[0], "void changed", bookAgain)
	}},
}

func TestTheAppGoesOnFromWhatAReleaseStored(t *testing.T) {
	paths, _ := filepath.Glob("testdata/*/*.jsonl") // the pattern is sound
	missing := map[string]bool{}
	for name, state := range pinned {
		for _, platform := range state.on {
			missing[name+"."+string(platform)] = true
		}
	}
	for _, path := range paths {
		base := strings.TrimSuffix(filepath.Base(path), ".jsonl")
		delete(missing, base)
		name, platform, _ := strings.Cut(base, ".")
		t.Run(filepath.Base(filepath.Dir(path))+"/"+name+"/"+platform, func(t *testing.T) {
			state, known := pinned[name]
			if !known {
				t.Fatal("no test reads this fixture")
			}
			wantHeld(t, readFixture(t, path), state.holds)
			synctest.Test(t, func(t *testing.T) {
				defer time.Sleep(10 * time.Minute) // for work in the background
				s := replay(t, carrierkit.Platform(platform), path)
				state.then(s)
				time.Sleep(2 * day) // by when every watched order is due
				_ = s.app.Sync(s.Context(), s.shop)
				s.wantCalls()
				s.wantTroubles()
			})
		})
	}
	if len(missing) > 0 {
		t.Errorf("there is no fixture for %v; run scripts/released fixtures", missing)
	}
}

// An unchanged order must not look changed, as it would if an address were hashed otherwise.
func TestAReleasesBookingShips(t *testing.T) {
	for _, platform := range allPlatforms {
		t.Run(string(platform), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				defer time.Sleep(10 * time.Minute)
				s := replay(t, platform, "testdata/72e56cc/booked."+string(platform)+".jsonl")
				s.wantShip(s.ids[0], "AP1", shipped)
				s.wantShippedAlready()
				s.wantTroubles()
			})
		})
	}
}

func wantHeld(t *testing.T, lines []fixtureLine, patterns []string) {
	var stored strings.Builder
	for _, line := range lines {
		if line.Key != "" {
			fmt.Fprintf(&stored, "%s %s\n", strings.Split(line.Key, ":")[2], line.Value)
		}
	}
	for _, text := range patterns {
		pattern, absent := strings.CutPrefix(text, "!")
		if regexp.MustCompile("(?m)"+pattern).MatchString(stored.String()) == absent {
			t.Fatalf("the fixture does not hold %s:\n%s", text, &stored)
		}
	}
}
