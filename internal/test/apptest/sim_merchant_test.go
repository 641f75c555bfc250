package apptest

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/ship"
)

// trade places an order and changes it a few times.
func (s *simulation) trade(shop fakeapp.Shop, d dice) {
	s.sleep(time.Minute + d.within(s.trading()))
	cart := cartOf(item("MUG", 1+d.below(4)), item("TEA", 1+d.below(2)))
	if d.chance(0.25) {
		second := cartOf(item("POT", 1+d.below(2)))
		second.Origin.Address1, second.Origin.PostalCode = "7 Pier Rd", "89503"
		cart = fake.Split(cart, second)
	}
	opts := s.orderOptions(shop.Platform, d)
	placed, err := shop.Place(s.ctx, cart, opts)
	if err != nil {
		s.t.Errorf("an order on %s: %v", shop.Platform, err)
		return
	}
	s.count("orders")
	o := s.order(shop.Platform, placed.ID)
	o.locked(func() {
		o.placed, o.options = time.Now(), opts
		o.note("placed: %s, on %q, %+v", describe(placed), sight{o, placed, false}.ownTerms(), o.mind)
	})
	for !s.plain() && d.chance(0.3) {
		verb := pick(d, []string{retry, retry, retryShop, bookAnyway, bookAnyway, bookAnyway, dismiss})
		s.work.Go(func() { o.steer(s.dice, verb) })
	}
	for changes, tries := d.below(6), 0; changes > 0 && tries < 20; tries++ {
		if tries == 0 {
			s.sleep(d.pause())
		}
		if o.change(d) {
			if changes--; changes > 0 {
				s.sleep(d.pause())
			}
		}
	}
}

func (s *simulation) orderOptions(platform carrierkit.Platform, d dice) fake.OrderOptions {
	opts := pick(d, []fake.OrderOptions{
		{}, {}, {}, {}, {Authorized: true}, {Unpaid: true}, {Unpaid: true}, {Invoice: true}, {OnDelivery: true}, {OnDelivery: true}, {OnDelivery: true},
	})
	if opts != (fake.OrderOptions{}) && !opts.Authorized && d.chance(0.2) {
		opts.Prepaid = usd(2)
	}
	showsTerms := platform == carrierkit.Shopline || platform == carrierkit.Shopify && !s.plain()
	if opts.Invoice && !showsTerms {
		opts.Invoice, opts.Unpaid = false, true
	}
	if opts.Code = rate; d.chance(0.2) {
		opts.Code = pick(d, []string{fake.MerchantRate, fake.MerchantRate, fake.LocalPickup})
	}
	return opts
}

// edit is a change that the merchant made.
type edit struct {
	at            time.Time
	kind          string
	part          carrierkit.ID
	before, after *fake.Order
}

// change tries a random change, and reports whether the shop allowed it.
func (o *order) change(d dice) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	before := o.now()
	kind, change := randomChange(d, before)
	if kind == "" {
		return false
	}
	err := o.shop.Change(o.s.ctx, o.id, change)
	if err != nil {
		if !errors.Is(err, carrierkit.ErrConflict) && !errors.Is(err, carrierkit.ErrUnsupported) {
			o.fail("%s: %v", kind, err)
		}
		return false
	}
	o.s.count("merchant: " + kind)
	after := o.now()
	o.edits = append(o.edits, edit{time.Now(), kind, change.Part, before, after})
	o.note("merchant: %s %s%s: %s", kind, change.Part, change.CancelShipment, describe(after))
	return true
}

func randomChange(d dice, o *fake.Order) (kind string, c fake.OrderChange) {
	part, sku := pick(d, o.Parts), pick(d, o.Lines).SKU
	switch {
	case owes(o) && d.chance(0.15):
		return "pay some", fake.OrderChange{PayPart: usd(1)}
	case o.Payment == ship.Pending && d.chance(0.5):
		return "pay", fake.OrderChange{Pay: true}
	case part.State == ship.Held && d.chance(0.6):
		return "release", fake.OrderChange{Part: part.ID, Release: true}
	case len(o.Shipments) > 0 && d.chance(0.2):
		return "cancel shipment", fake.OrderChange{CancelShipment: pick(d, o.Shipments).ID}
	}
	switch kind = pick(d, []string{
		"pay", "readdress", "readdress", "edit", "edit", "split", "split", "split", "move", "move",
		"merge", "merge", "merge", "hold", "hold", "ship", "ship some", "refund", "refund some", "cancel",
	}); kind {
	case "pay":
		c.Pay = true
	case "readdress":
		c.Destination = new(address(pick(d, []string{"Portland", "Salem", "Eugene", "Bend"})))
	case "edit":
		c.Quantities = []fake.Line{{SKU: sku, Quantity: d.below(5)}}
	case "split":
		c.Split = []fake.Line{{SKU: sku, Quantity: 1}}
	case "move":
		c.Part, c.Move = part.ID, true
	case "merge":
		c.Merge = true
	case "hold":
		c.Part, c.Hold = part.ID, true
	case "ship", "ship some":
		c.Part, c.Ship = part.ID, &fake.Shipment{TrackingNumbers: []string{fmt.Sprint("OWN", d.below(1e9))}}
		if kind == "ship some" {
			c.Ship.Lines = []fake.Line{{SKU: sku, Quantity: 1}}
		}
	case "refund":
		c.Refund = true
	case "refund some":
		c.RefundLines = []fake.Line{{SKU: sku, Quantity: 1}}
	case "cancel":
		c.Cancel = true
	}
	return kind, c
}

// touches reports whether the edit changed what a label for the part would say, or
// whether it may be shipped.
func (e edit) touches(id carrierkit.ID) bool {
	was, is := partOf(e.before, id), partOf(e.after, id)
	return e.kind == "refund" || e.kind == "cancel" || e.kind == "move" && e.part == id ||
		e.before.Destination.City != e.after.Destination.City ||
		was.State != is.State || !maps.Equal(unitsOf(was.Lines), unitsOf(is.Lines))
}

func partOf(o *fake.Order, id carrierkit.ID) fake.Part {
	if i := slices.IndexFunc(o.Parts, func(p fake.Part) bool { return p.ID == id }); i >= 0 {
		return o.Parts[i]
	}
	return fake.Part{}
}
