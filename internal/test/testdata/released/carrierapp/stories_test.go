package carrierapp_test

import (
	"context"
	"time"

	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/ship"
)

// stories bring the release into each of the pinned states.
var stories = map[string]func(*recorder){
	"set_up":      (*recorder).setUp,
	"no_carrier":  func(r *recorder) { r.refuse.Store("arrier"); r.install() },
	"unwelcomed":  func(r *recorder) { r.hooksFail.Store(true); r.install() },
	"leaving":     func(r *recorder) { r.begin(); r.hooksFail.Store(true); r.act("uninstall") },
	"uninstalled": func(r *recorder) { r.begin("order", "uninstall") },
	"reauthorize": func(r *recorder) {
		r.begin()
		r.deaf.Store(true)
		r.act("uninstall")
		r.syncFor(1)
	},
	"shop_failing":   func(r *recorder) { r.begin(); r.unheard("order"); r.refuse.Store("/"); r.syncFor(4) },
	"protected_data": func(r *recorder) { r.begin("withhold orders"); r.unheard("order"); r.syncFor(1) },
	"no_sync": func(r *recorder) {
		r.begin()
		for range 2 {
			time.Sleep(3 * time.Hour)
			r.act("order")
		}
	},

	"unread": func(r *recorder) { r.begin(); r.refuse.Store("/"); r.act("order"); time.Sleep(5 * time.Minute) },
	"unread_part": func(r *recorder) {
		r.begin("order")
		r.syncFor(2)
		r.refuse.Store("/")
		r.act("hold")
		time.Sleep(5 * time.Minute)
	},
	"book_failed":       func(r *recorder) { r.failBook(); r.begin("order"); r.syncFor(2) },
	"woken":             func(r *recorder) { r.failBook(); r.begin("order") },
	"order_failing":     func(r *recorder) { r.failBook(); r.begin("order"); r.syncFor(4) },
	"booked":            func(r *recorder) { r.begin("order") },
	"void_failed":       func(r *recorder) { r.failVoid(errDepot); r.begin("order", "readdress"); r.syncFor(2) },
	"voided":            func(r *recorder) { r.begin("order", "cancel") },
	"rebooked":          func(r *recorder) { r.begin("order", "readdress") },
	"held":              func(r *recorder) { r.begin("order", "hold") },
	"too_late":          func(r *recorder) { r.failVoid(carrierapp.ErrTooLate); r.begin("order", "readdress"); r.syncFor(1) },
	"shipped":           func(r *recorder) { r.begin("order"); r.shipBox() },
	"partly_shipped":    func(r *recorder) { r.begin("order"); r.shipBox(mugs(r.last(), 2)) },
	"box_unsent":        func(r *recorder) { r.dieInShip(false) },
	"box_landed":        func(r *recorder) { r.dieInShip(true) },
	"box_overtaken":     func(r *recorder) { r.dieInShip(false) },
	"shipped_elsewhere": func(r *recorder) { r.begin("order", "ship a mug"); r.syncFor(1) },
	"reopened":          func(r *recorder) { r.begin("order"); r.shipBox(); r.act("cancel the shipment"); r.syncFor(1) },
	"in_book": func(r *recorder) {
		r.whenBooking(func(context.Context, *carrierapp.Booking) error { r.freeze(); return nil })
		r.begin("order")
	},
	"backlog": func(r *recorder) {
		r.failBook()
		r.begin("order", "order", "order", "order", "order", "order")
		r.syncFor(2)
	},
	"no_address":      func(r *recorder) { r.begin("withhold addresses", "order"); r.syncFor(2) },
	"unknown_payment": func(r *recorder) { r.begin("rename paid", "order") },
	"maybe_yours":     func(r *recorder) { r.begin(); r.unheard("order"); r.syncFor(2) },
	"unpaid":          func(r *recorder) { r.begin("order unpaid") },
	"on_delivery":     func(r *recorder) { r.begin("order on delivery") },
	"not_yours":       func(r *recorder) { r.begin("order another rate") },
	"auto_push":       func(r *recorder) { r.autoPush.Store(true); r.begin("order another rate") },
}

func (r *recorder) setUp() {
	r.install()
	r.must(r.release.Sync(r.Context(), r.shop))
}

// begin sets the shop up before the acts, and leaves the writes of that to one fixture.
func (r *recorder) begin(acts ...string) {
	r.setUp()
	r.notes.Lock()
	r.lines = r.lines[:1]
	r.lines[0].Setup = "set_up." + string(r.Platform) + ".jsonl"
	r.notes.Unlock()
	r.act(acts...)
}

func (r *recorder) unheard(act string) {
	r.deaf.Store(true)
	defer r.deaf.Store(false)
	r.act(act)
}

// syncFor syncs every 25 minutes, whatever comes of it. After two rounds no list of changed
// orders shows what happened before them, so that only a due page leads to it.
func (r *recorder) syncFor(rounds int) {
	for range rounds {
		time.Sleep(25 * time.Minute)
		_ = r.release.Sync(r.Context(), r.shop)
	}
}

func (r *recorder) failBook() {
	r.whenBooking(func(context.Context, *carrierapp.Booking) error { return errDepot })
}

func (r *recorder) failVoid(err error) {
	r.whenVoiding(func(*carrierapp.Withdrawal) error { return err })
}

func (r *recorder) shipBox(lines ...ship.Quantity) {
	_, err := r.release.Ship(r.Context(), r.last().ID, ship.Dispatch{Tracking: ship.Tracking{Number: "AP1"}, Lines: lines})
	r.must(err)
	time.Sleep(2 * time.Minute)
}

// dieInShip ends the fixture just before Ship's write reaches the shop, or just after.
func (r *recorder) dieInShip(afterWrite bool) {
	r.begin("order")
	r.deaf.Store(true)
	r.atWrite = func(landed bool) {
		if landed == afterWrite {
			r.freeze()
		}
	}
	r.shipBox()
}
