package sim

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// Location is one of the merchant's places. Two are the same if their IDs are.
type Location struct {
	ID      carrierkit.ID
	Name    string
	Address quote.Address
	Service bool // it is another app's fulfillment service
}

// Other returns the first of two locations, unless from is at its address.
func Other(from, first, second Location) Location {
	if from.ID == first.ID {
		return second
	}
	return first
}

// Part is a fulfillment order: the lines of an order that leave from one place.
type Part struct {
	ID       carrierkit.ID
	Index    int // in Order.Parts
	Location Location
	Method   string // the platform's word for how it is delivered; only equal ones merge
	Lines    []PartLine
	Held     bool
	// Closed says that nothing more ships from it, whatever is left.
	Closed           bool
	Created, Updated time.Time
}

// PartLine is a part's share of one of the order's lines, shipped or not.
type PartLine struct {
	ID       carrierkit.ID // its own, not the order's
	Line     int           // in Order.Lines
	Quantity int
}

// Draw is a quantity of one of the order's lines that a shipment takes from a part.
type Draw struct {
	Part     int           // in Order.Parts
	ID       carrierkit.ID // of the order's line
	Quantity int
}

// AddPart adds a part with no lines.
func (o *Order[S, E]) AddPart(id carrierkit.ID, at Location, method string) *Part {
	now := time.Now()
	p := &Part{ID: id, Index: len(o.Parts), Location: at, Method: method, Created: now, Updated: now}
	o.Parts = append(o.Parts, p)
	return p
}

// FillFromOrigin gives the newest part the lines of one of the cart's origins,
// under ids made from the order's.
func (o *Order[S, E]) FillFromOrigin(origin int, lineID func(carrierkit.ID) carrierkit.ID) {
	p := o.Parts[len(o.Parts)-1]
	for i, line := range o.Lines {
		if line.Part == origin {
			p.Lines = append(p.Lines, PartLine{lineID(line.ID), i, line.Item.Quantity})
		}
	}
}

// PartsLate reports whether parts that come after a delay are still missing.
func (o *Order[S, E]) PartsLate(delay time.Duration) bool { return time.Since(o.Created) < delay }

// Part returns the part with an id, or nil.
func (o *Order[S, E]) Part(id carrierkit.ID) *Part {
	return First(o.Parts, func(p *Part) bool { return p.ID == id })
}

// Left returns how much of each of a part's lines is in no live shipment, by the
// order's line ids. It does not ask whether the part can still be shipped.
func (o *Order[S, E]) Left(p *Part) map[carrierkit.ID]int {
	left := make(map[carrierkit.ID]int, len(p.Lines))
	for _, line := range p.Lines {
		left[o.Lines[line.Line].ID] = line.Quantity
	}
	for _, s := range o.Shipments {
		for _, d := range s.Draws {
			if s.live() && d.Part == p.Index {
				left[d.ID] -= d.Quantity
			}
		}
	}
	return left
}

// Rest returns all that is left of a part.
func (o *Order[S, E]) Rest(p *Part) []Draw {
	var rest []Draw
	left := o.Left(p)
	for _, line := range p.Lines {
		if id := o.Lines[line.Line].ID; left[id] > 0 {
			rest = append(rest, Draw{p.Index, id, left[id]})
		}
	}
	return rest
}

// Begun reports whether something has left from a part.
func (o *Order[S, E]) Begun(p *Part) bool {
	return slices.ContainsFunc(o.Shipments, func(s *Shipment[S, E]) bool { return s.live() && s.From(p) })
}

// From reports whether the shipment takes anything from a part.
func (s *Shipment[S, E]) From(p *Part) bool {
	return slices.ContainsFunc(s.Draws, func(d Draw) bool { return d.Part == p.Index })
}

// State says whether a part can be shipped.
func (o *Order[S, E]) State(p *Part) ship.State {
	done := p.Closed || len(o.Rest(p)) == 0
	switch {
	case done && o.Begun(p):
		return ship.Shipped
	case done, o.IsCancelled():
		return ship.Cancelled
	case p.Held:
		return ship.Held
	}
	return ship.Open
}

// PartsIn returns the parts that are in one of the states.
func (o *Order[S, E]) PartsIn(states ...ship.State) []*Part {
	return Keep(o.Parts, func(p *Part) bool { return slices.Contains(states, o.State(p)) })
}

// ShipFrom adds a shipment that takes from open parts. On an error nothing has
// changed.
func (o *Order[S, E]) ShipFrom(id carrierkit.ID, draws []Draw) (*Shipment[S, E], error) {
	if len(draws) == 0 {
		return nil, errors.New("the order has nothing left to fulfill")
	}
	var lines []fake.Line
	left, at, index := map[int]map[carrierkit.ID]int{}, map[carrierkit.ID]int{}, o.LineIndex()
	for _, d := range draws {
		if p := o.Parts[d.Part]; left[d.Part] == nil {
			if state := o.State(p); state != ship.Open {
				return nil, fmt.Errorf("fulfillment order %s is %s", p.ID, state)
			}
			left[d.Part] = o.Left(p)
		}
		if remaining := left[d.Part][d.ID]; d.Quantity < 1 || d.Quantity > remaining {
			return nil, fmt.Errorf("line item %s has %d left to fulfill, not %d", d.ID, remaining, d.Quantity)
		}
		left[d.Part][d.ID] -= d.Quantity
		if _, seen := at[d.ID]; !seen {
			at[d.ID], lines = len(lines), append(lines, fake.Line{ID: d.ID, SKU: o.Lines[index[d.ID]].Item.SKU})
		}
		lines[at[d.ID]].Quantity += d.Quantity
	}
	now := time.Now()
	s := &Shipment[S, E]{ID: id, Lines: lines, Draws: slices.Clone(draws), Created: now, Updated: now}
	o.Shipments, o.Updated = append(o.Shipments, s), now
	for part := range left {
		o.Parts[part].Updated = now
	}
	return s, nil
}

// allot finds the lines, named by the order's ids, in the first of the parts that
// have them. No lines is all that is left of the parts.
func (o *Order[S, E]) allot(parts []*Part, lines []fake.Line) ([]Draw, error) {
	var all, draws []Draw
	for _, p := range parts {
		all = append(all, o.Rest(p)...)
	}
	if len(lines) == 0 {
		return all, nil
	}
	stock := map[carrierkit.ID][]*Draw{}
	for _, line := range o.Lines {
		stock[line.ID] = nil
	}
	for i, d := range all {
		stock[d.ID] = append(stock[d.ID], &all[i])
	}
	for _, line := range lines {
		sources, known := stock[line.ID]
		if !known {
			return nil, fmt.Errorf("the order has no line item %q", line.ID)
		}
		remaining, wanted := 0, line.Quantity
		for _, d := range sources {
			remaining += d.Quantity
			if n := min(wanted, d.Quantity); n > 0 {
				draws, wanted, d.Quantity = append(draws, Draw{d.Part, d.ID, n}), wanted-n, d.Quantity-n
			}
		}
		if line.Quantity < 1 || wanted > 0 {
			return nil, fmt.Errorf("line item %s has %d left to fulfill, not %d", line.ID, remaining, line.Quantity)
		}
	}
	return draws, nil
}

// CancelShipment cancels a shipment, which opens its lines again. Under
// Rules.ReplacesClosed it returns the parts that were made for them.
func (o *Order[S, E]) CancelShipment(s *Shipment[S, E], rules Rules) (made []*Part) {
	if s.Cancelled {
		return nil
	}
	now := time.Now()
	for _, p := range Keep(o.Parts, s.From) {
		p.Updated = now
		if rules.ReplacesClosed && s.live() && o.State(p) == ship.Shipped {
			p.Closed = true
			fresh := o.AddPart(rules.NewPartID(), p.Location, p.Method)
			o.add(fresh, Keep(s.Draws, func(d Draw) bool { return d.Part == p.Index }), 1, rules)
			made = append(made, fresh)
		}
	}
	s.Cancelled, s.Updated, o.Updated = true, now, now
	return made
}

// add adds the draws' quantities, times sign, to a part. A line of none is dropped.
func (o *Order[S, E]) add(p *Part, draws []Draw, sign int, rules Rules) {
	inOrder, inPart := o.LineIndex(), make(map[carrierkit.ID]int, len(p.Lines))
	for i, line := range p.Lines {
		inPart[o.Lines[line.Line].ID] = i
	}
	for _, d := range draws {
		if _, ok := inPart[d.ID]; !ok {
			inPart[d.ID], p.Lines = len(p.Lines), append(p.Lines, PartLine{ID: rules.NewLineID(), Line: inOrder[d.ID]})
		}
		p.Lines[inPart[d.ID]].Quantity += sign * d.Quantity
	}
	p.Lines = slices.DeleteFunc(p.Lines, func(line PartLine) bool { return line.Quantity == 0 })
	p.Updated = time.Now()
}

// snapshotPart leaves out lines that need no shipping, which hold no part back.
func (o *Order[S, E]) snapshotPart(p *Part) fake.Part {
	part, left := fake.Part{ID: p.ID, State: o.State(p)}, o.Left(p)
	if part.State != ship.Open && part.State != ship.Held {
		return part
	}
	for _, share := range p.Lines {
		if line := o.Lines[share.Line]; left[line.ID] > 0 && !line.Item.NoShipping {
			part.Lines = append(part.Lines, fake.Line{ID: line.ID, SKU: line.Item.SKU, Quantity: left[line.ID]})
		}
	}
	if len(part.Lines) == 0 && o.Begun(p) {
		part.State = ship.Shipped
	}
	if part.State == ship.Open && p.Location.Service {
		part.State = ship.OtherService
	}
	return part
}
