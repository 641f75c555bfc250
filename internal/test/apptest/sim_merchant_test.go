package apptest

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/ship"
)

// trade places an order and changes it a few times.
func (s *simulation) trade(shop fakeapp.Shop, d dice) {
	s.sleep(time.Minute + d.within(trading))
	cart := cartOf(item("MUG", 1+d.below(4)), item("TEA", 1+d.below(2)))
	if d.chance(0.25) {
		second := cartOf(item("POT", 1+d.below(2)))
		second.Origin.Address1, second.Origin.PostalCode = "7 Pier Rd", "89503"
		cart = fake.Split(cart, second)
	}
	opts := pick(d, []fake.OrderOptions{{}, {}, {}, {}, {Unpaid: true}, {Unpaid: true}, {Authorized: true}, {OnDelivery: true}})
	if opts.Code = rate; d.chance(0.1) {
		opts.Code = pick(d, []string{fake.MerchantRate, fake.LocalPickup})
	}
	placed, err := shop.Place(s.ctx, cart, opts)
	if err != nil {
		s.t.Errorf("an order on %s: %v", shop.Platform, err)
		return
	}
	s.count("orders")
	o := s.order(shop.Platform, placed.ID)
	o.locked(func() { o.note("placed: %s", describe(placed)) })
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
	case o.Payment == ship.Pending && d.chance(0.6):
		return "pay", fake.OrderChange{Pay: true}
	case part.State == ship.Held && d.chance(0.6):
		return "release", fake.OrderChange{Part: part.ID, Release: true}
	case len(o.Shipments) > 0 && d.chance(0.2):
		return "cancel shipment", fake.OrderChange{CancelShipment: pick(d, o.Shipments).ID}
	}
	switch kind = pick(d, []string{
		"pay", "readdress", "readdress", "edit", "edit", "split", "split", "split", "move", "move",
		"merge", "merge", "merge", "hold", "hold", "ship", "ship some", "refund", "cancel",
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

// onTrouble is the person who reads the app's troubles.
func (s *simulation) onTrouble(trouble carrierapp.Trouble) {
	s.count("trouble: " + string(trouble.Kind))
	switch kind := trouble.Kind; {
	case !s.healthy && (kind == carrierapp.TroubleOrderFailing || kind == carrierapp.TroubleShopFailing):
	case !s.healthy && kind == carrierapp.TroubleReauthorize && trouble.Shop.Platform == carrierkit.LaunchMyStore:
		// Its refresh tokens work once, so a lost reply loses the grant.
		s.background.Go(func() {
			for s.sleep(s.dice.within(time.Hour)) && s.shop(trouble.Shop.Platform).Install(s.ctx, s.world.Config.URL+"/launchmystore/install") != nil {
				s.count("installs that failed")
			}
		})
	case trouble.OrderID != "":
		o := s.order(trouble.Shop.Platform, trouble.OrderID)
		o.locked(func() { o.checkTrouble(trouble) })
	default:
		s.t.Errorf("a trouble with no cause: %v", trouble)
	}
}
