package apptest

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
)

type orderKey struct {
	platform carrierkit.Platform
	id       carrierkit.ID
}

// order is all that happened to one order. Its checks are called with mu held.
type order struct {
	orderKey
	s     *simulation
	shop  fakeapp.Shop
	heard atomic.Pointer[time.Time] // when the app first acknowledged a webhook with its route
	mind

	mu         sync.Mutex
	placed     time.Time
	options    fake.OrderOptions
	edits      []edit
	actions    []*action
	overruled  []*booking // those that a BookAnyway made
	bookings   map[string]*booking
	calls      []*call
	told       map[string]time.Time // when last, by kind and booking, by kind, and by ""
	reopenings int                  // how often TroubleReopened was told
	story      []string
	failed     bool
}

func (s *simulation) shop(platform carrierkit.Platform) fakeapp.Shop {
	return s.world.Shops[slices.Index(platforms, platform)]
}

func nameOf(shop fakeapp.Shop) carrierapp.Shop {
	return carrierapp.Shop{Platform: shop.Platform, Name: shop.Name}
}

func (s *simulation) order(platform carrierkit.Platform, id carrierkit.ID) *order {
	s.mu.Lock()
	defer s.mu.Unlock()
	key := orderKey{platform, bare(id)}
	if s.book[key] == nil {
		s.book[key] = &order{orderKey: key, s: s, shop: s.shop(platform), bookings: map[string]*booking{}, told: map[string]time.Time{}}
		s.book[key].mind = newMind(s.seed, key)
	}
	return s.book[key]
}

// bare takes the prefix off one of Shopify's global ids.
func bare(id carrierkit.ID) carrierkit.ID {
	_, last := path.Split(string(id))
	return carrierkit.ID(last)
}

func (o *order) locked(do func()) {
	o.mu.Lock()
	defer o.mu.Unlock()
	do()
}

func (o *order) now() *fake.Order {
	current, _ := o.shop.Order(o.id)
	return current
}

func (o *order) note(format string, args ...any) {
	o.story = append(o.story, time.Now().Format(clock)+" "+fmt.Sprintf(format, args...))
}

func (o *order) fail(format string, args ...any) {
	if !o.failed {
		o.failed = true
		o.s.t.Errorf("%s order %s: %s\n%s\n%s now: %s", o.platform, o.id, fmt.Sprintf(format, args...),
			strings.Join(o.story, "\n"), time.Now().Format(clock), describe(o.now()))
	}
}

func describe(o *fake.Order) string {
	return fmt.Sprintf("%s, %s, owing %v, to %s, parts %v, shipments %v", o.Rate.Code, o.Payment, o.Outstanding, o.Destination.City, o.Parts, o.Shipments)
}

// was reports whether the order passed a test at some time since then.
func (o *order) was(since time.Time, test func(*fake.Order) bool) bool {
	return test(o.now()) || o.edited(since, func(e edit) bool { return test(e.before) || test(e.after) })
}

// wasSeen is like was, for what the app may have seen.
func (o *order) wasSeen(since time.Time, test func(sight) bool) bool {
	return o.was(since, func(then *fake.Order) bool { return slices.ContainsFunc(o.sights(then, since), test) })
}

// heardSince reports whether a webhook may have told the app more of the order since then.
func (o *order) heardSince(since time.Time) bool { return len(o.sights(nil, since)) > 1 }

func (o *order) allBookings() []*booking { return slices.Collect(maps.Values(o.bookings)) }

// lastBooking returns the newest that Book was given for a part, or nil.
func (o *order) lastBooking(part carrierkit.ID) (last *booking) {
	for _, b := range o.bookings {
		if b.part == part && b.units != nil && (last == nil || b.made.After(last.made)) {
			last = b
		}
	}
	return last
}

func (o *order) edited(since time.Time, test func(edit) bool) bool {
	return slices.ContainsFunc(o.edits, func(e edit) bool { return !e.at.Before(since) && test(e) })
}

// units are quantities by SKU.
type units map[string]int

func unitsOf(lines []fake.Line) units {
	u := units{}
	for _, line := range lines {
		u[line.SKU] += line.Quantity
	}
	return u
}

func (u units) add(more units) {
	for sku, n := range more {
		u[sku] += n
	}
}

func (u units) minus(other units) units {
	rest := units{}
	for sku, n := range u {
		if n > other[sku] {
			rest[sku] = n - other[sku]
		}
	}
	return rest
}

func (u units) overlaps(other units) bool { return !maps.Equal(u, u.minus(other)) }

func shipmentsOf(current *fake.Order, box *box) []fake.Shipment {
	return slices.DeleteFunc(slices.Clone(current.Shipments), func(s fake.Shipment) bool {
		return !slices.Contains(s.TrackingNumbers, box.Tracking.Number)
	})
}

// misrecorded can be true only on Nuvemshop, whose write names no quantities.
func (box *box) misrecorded(current *fake.Order) bool {
	found := shipmentsOf(current, box)
	return len(found) > 0 && !maps.Equal(unitsOf(found[0].Lines), box.units)
}

func (b *booking) isMisrecorded(current *fake.Order) bool {
	return slices.ContainsFunc(b.boxes, func(box *box) bool { return box.misrecorded(current) })
}

// sent returns what has left of a booking, and how much of that the shop has opened again.
func (b *booking) sent(current *fake.Order) (sent, reopened units) {
	sent, reopened = units{}, units{}
	for _, box := range b.boxes {
		for _, s := range shipmentsOf(current, box) {
			if sent.add(unitsOf(s.Lines)); s.Cancelled {
				reopened.add(unitsOf(s.Lines))
			}
		}
	}
	return sent, reopened
}

func (b *booking) hasCancelledBox(current *fake.Order) bool {
	_, reopened := b.sent(current)
	return len(reopened) > 0
}

func (b *booking) rest(current *fake.Order) units {
	sent, _ := b.sent(current)
	return b.units.minus(sent)
}

func (o *order) cancelledBoxes() (n int) {
	current := o.now()
	for _, b := range o.bookings {
		for _, box := range b.boxes {
			if found := shipmentsOf(current, box); len(found) > 0 && found[0].Cancelled {
				n++
			}
		}
	}
	return n
}

func (o *order) reopened(current *fake.Order) units {
	all := units{}
	for _, b := range o.bookings {
		_, reopened := b.sent(current)
		all.add(reopened)
	}
	return all
}
