package systemtest

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/internal/test/long"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

func TestAnOrdersLife(t *testing.T) {
	onEach(t, platforms, func(t *testing.T, platform carrierkit.Platform) {
		ctx, can, cart := t.Context(), traits[platform], ordinaryCart()
		s := newShipper(t, install(t, platform, spec{handle: "acme"}).shop, nil)
		placed, err := s.shop.Place(ctx, cart, fake.OrderOptions{Code: "acme-express", Unpaid: true})
		check(t, err)
		id, mug := placed.ID, placed.Lines[0].ID

		p := s.parcels(id)[0] // a shop's first unpaid order also tells whether its terms may be read
		wantSame(t, "calls of List", s.calls(func() { p = s.parcels(id)[0] }), can.listCalls)
		wantSame(t, "unpaid", []any{p.State, p.Order.Payment, p.To.City, p.To.Country, p.To.ProvinceCode, p.To.Name, p.To.Phone, p.To.Email},
			[]any{ship.Open, ship.Pending, cart.Destination.City, "US", "OR", cart.Destination.Name, cart.Destination.Phone, cart.Destination.Email})
		for i, item := range cart.Items {
			line := p.Lines[i]
			wantSame(t, "line", []any{line.ID, line.Name, line.SKU, line.Quantity, line.Price}, []any{placed.Lines[i].ID, item.Name, item.SKU, item.Quantity, item.Price})
			if line.GramsUnknown == can.parts || can.parts && line.Grams != item.Grams {
				t.Errorf("%s weighs %v g, and unknown is %t", line.SKU, line.Grams, line.GramsUnknown)
			}
		}
		if can.parts {
			wantSame(t, "part", []any{p.Route.Outcome, p.Route.Code, p.From.Address1}, []any{ship.Mine, "acme-express", cart.Origin.Address1})
		}
		key, err := ship.ParseKey(p.Key.String())
		check(t, err)

		time.Sleep(time.Hour)
		edited, moved := time.Now(), cart.Destination
		moved.Address1 = "9 New Street"
		check(t, s.shop.Change(ctx, id, fake.OrderChange{Pay: true, Destination: &moved, Quantities: []fake.Line{{ID: mug, Quantity: 5}}}))
		order, err := s.Get(ctx, id)
		check(t, err)
		p = s.parcels(id)[0]
		wantSame(t, "edited", []any{p.Key, order.Payment, order.Lines[0].Quantity, p.Lines[0].Quantity, p.To.Address1}, []any{key, ship.Paid, 5, 5, moved.Address1})
		wantSame(t, "changed orders", s.changedSince(edited, nil), []carrierkit.ID{id})

		s.refuses(carrierkit.ErrConflict, "Ship first")(s.Track(ctx, key, ship.Event{TrackingNumber: "A1", Status: ship.InTransit}))
		some := boxOf("A1", ship.Quantity{LineID: mug, Quantity: 2})
		boxes := []ship.Dispatch{some, boxOf("A2", some.Lines...), boxOf("A3")}
		if !can.boxes {
			s.refuses(carrierkit.ErrUnsupported, "whole")(s.Ship(ctx, key, some))
			boxes = boxes[2:]
		}
		for _, box := range boxes {
			wantSame(t, "state", s.parcels(id)[0].State, ship.Open)
			wantSame(t, "calls of Ship", s.calls(func() { s.gives(carrierkit.Created)(s.Ship(ctx, key, box)) }), can.listCalls+1)
		}
		s.refuses(carrierkit.ErrConflict, "A3")(s.Ship(ctx, key, boxOf("B1")))

		tracked, events, status := carrierkit.Created, []string{"in_transit", "out_for_delivery", "delivered"}, fake.Delivered
		if !can.events {
			tracked, events, status = carrierkit.Unchanged, nil, fake.Shipped
		}
		for _, box := range boxes {
			for _, status := range []ship.Status{ship.InTransit, ship.OutForDelivery, ship.Delivered} {
				time.Sleep(24 * time.Hour)
				event := ship.Event{TrackingNumber: box.Tracking.Number, Status: status, At: time.Now().Add(-time.Millisecond).In(time.FixedZone("", -3*3600))}
				s.gives(tracked)(s.Track(ctx, key, event))
				s.gives(carrierkit.Unchanged)(s.Track(ctx, key, event))
			}
			s.gives(carrierkit.Unchanged)(s.Track(ctx, key, ship.Event{TrackingNumber: box.Tracking.Number, Status: ship.Delayed}))
			s.gives(carrierkit.Unchanged)(s.Ship(ctx, key, box))
		}
		p, placed = s.parcels(id)[0], s.inShop(id)
		wantSame(t, "at the end", []any{p.State, len(p.Lines), len(p.Tracking), len(placed.Shipments), placed.Status}, []any{ship.Shipped, 0, len(boxes), len(boxes), status})
		for _, shipment := range placed.Shipments {
			wantSame(t, "events", shipment.Events, events)
		}
	})
}

// The packages of Shopify and SHOPLINE have this test too.
func Test500LinesComeBackWhole(t *testing.T) {
	onEach(t, []carrierkit.Platform{carrierkit.Nuvemshop, carrierkit.LaunchMyStore}, func(t *testing.T, platform carrierkit.Platform) {
		s := newShipper(t, awkwardShop(platform), nil)
		id := s.place(fromDepots(20, 25, 2))
		list := s.parcels(id)
		var got []fake.Line
		for _, p := range list {
			for _, line := range p.Lines {
				got = append(got, fake.Line{ID: line.ID, SKU: line.SKU, Quantity: line.Quantity})
			}
		}
		s.gives(carrierkit.Created)(s.Ship(t.Context(), list[len(list)-1].Key, boxOf("A1")))
		order := s.inShop(id)
		wantSame(t, "lines", got, order.Lines)
		wantSame(t, "order", []any{len(got), len(list) == 20, len(order.Shipments[0].Lines)}, []any{500, traits[platform].parts, 500 / len(list)})
	})
}

func TestBadInputSendsNoRequest(t *testing.T) {
	onEach(t, platforms, func(t *testing.T, platform carrierkit.Platform) {
		ctx, s := t.Context(), newShipper(t, awkwardShop(platform), nil)
		key := s.parcels(s.place(ordinaryCart()))[0].Key
		invalid := func(says string) func(carrierkit.Change, error) { return s.refuses(carrierkit.ErrInvalid, says) }
		calls := s.calls(func() {
			for says, change := range map[string]func(*ship.Key){
				"4242":        func(k *ship.Key) { k.Shop = "4242" },
				"this client": func(k *ship.Key) { *k = ship.Key{} },
				"is of":       func(k *ship.Key) { k.Platform = platforms[(slices.Index(platforms, platform)+1)%len(platforms)] },
				"Key.OrderID": func(k *ship.Key) { k.OrderID = "" },
				"Key.PartID":  func(k *ship.Key) { k.PartID = ".." },
			} {
				other := key
				change(&other)
				invalid(says)(s.Ship(ctx, other, boxOf("A1")))
				invalid(says)(s.Track(ctx, other, ship.Event{TrackingNumber: "A1", Status: ship.InTransit}))
			}
			for _, number := range []string{"", " \n"} {
				invalid("Tracking.Number")(s.Ship(ctx, key, boxOf(number)))
				invalid("TrackingNumber")(s.Track(ctx, key, ship.Event{TrackingNumber: number, Status: ship.InTransit}))
			}
			for _, status := range []ship.Status{"", "IN_TRANSIT", "teleported"} {
				invalid("Status")(s.Track(ctx, key, ship.Event{TrackingNumber: "A1", Status: status}))
			}
			_, err := s.list(ctx, "")
			invalid("id")(carrierkit.Unchanged, err)
			_, err = s.Get(ctx, "")
			invalid("id")(carrierkit.Unchanged, err)
		})
		wantSame(t, "requests", calls, 0)
	})
}

// The merchant reshapes an order at random while boxes leave it. Whatever happened
// since, each box is still known under the key that it was shipped with.
func TestBoxesSurviveTheMerchant(t *testing.T) {
	onEach(t, platforms, func(t *testing.T, platform carrierkit.Platform) {
		for seed := range long.Pick[uint64](1, 4) {
			if reshapeAndShip(newShipper(t, awkwardShop(platform), nil), traits[platform].boxes, rand.New(rand.NewPCG(seed, 2))); t.Failed() {
				t.Fatalf("with seed %d", seed)
			}
		}
	})
}

func reshapeAndShip(s shipper, inBoxes bool, dice *rand.Rand) {
	t, ctx := s.t, s.t.Context()
	id := s.place(fromDepots(2, 2, 4))
	type sent struct {
		key ship.Key
		box ship.Dispatch
	}
	var boxes []sent
	var history []string
	for turn := range 10 {
		time.Sleep(time.Duration(dice.IntN(2)) * time.Minute)
		open := s.open(id)
		if len(open) == 0 {
			break
		}
		p := open[dice.IntN(len(open))]
		line := p.Lines[dice.IntN(len(p.Lines))]
		units := 1 + dice.IntN(line.Quantity)
		if turn%2 == 1 {
			some := []fake.Line{{ID: line.ID, Quantity: units}}
			change := []fake.OrderChange{{Split: some}, {Split: some}, {Move: true}, {Merge: true}, {Ship: &fake.Shipment{Lines: some}}}[dice.IntN(5)]
			change.Part = p.Key.PartID
			err := s.shop.Change(ctx, id, change)
			if !errors.Is(err, carrierkit.ErrUnsupported) && !errors.Is(err, carrierkit.ErrConflict) {
				check(t, err)
			}
			history = append(history, fmt.Sprintf("%+v: %v", change, err))
		} else {
			box := boxOf(fmt.Sprint("A", turn))
			if inBoxes {
				box.Lines = []ship.Quantity{{LineID: line.ID, Quantity: units}}
			}
			// The app holds a booking against the parcels that Ship reads.
			listed, asked := s.parcels(id), 0
			s.gives(carrierkit.Created)(s.shipGuarded(ctx, p.Key, box, func(_ context.Context, read []ship.Parcel, _ *ship.Dispatch) error {
				asked++
				wantSame(t, "what Ship read", withBareOrigins(read), withBareOrigins(listed))
				return nil
			}))
			wantSame(t, "calls of the guard", asked, 1)
			boxes, history = append(boxes, sent{p.Key, box}), append(history, fmt.Sprint(p.Key, box))
		}
		for _, b := range boxes {
			if change, err := s.Ship(ctx, b.key, b.box); change != carrierkit.Unchanged || err != nil {
				t.Errorf("a repeat of %v gave %v and %v, after %q", b, change, err, history)
			}
		}
	}
	var got []fake.Part
	for _, p := range s.parcels(id) {
		part := fake.Part{ID: p.Key.PartID, State: p.State}
		for _, line := range p.Lines {
			part.Lines = append(part.Lines, fake.Line{ID: line.ID, SKU: line.SKU, Quantity: line.Quantity})
		}
		got = append(got, part)
	}
	wantSame(t, fmt.Sprintf("parts after %q", history), got, s.inShop(id).Parts)
	for _, b := range boxes {
		_, err := s.Track(ctx, b.key, ship.Event{TrackingNumber: b.box.Tracking.Number, Status: ship.InTransit})
		check(t, err)
	}
}

// withBareOrigins leaves of each From what a guard can count on.
func withBareOrigins(list []ship.Parcel) (bare []ship.Parcel) {
	for _, p := range list {
		p.From = quote.Address{LocationID: p.From.LocationID}
		bare = append(bare, p)
	}
	return bare
}
