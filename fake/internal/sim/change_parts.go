package sim

import (
	"fmt"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/ship"
)

// chosen returns the part that the change names, or else every part, as far as
// they are in one of the states.
func (ch changer[S, E]) chosen(states ...ship.State) ([]*Part, error) {
	parts := Keep(ch.o.PartsIn(states...), func(p *Part) bool { return ch.c.Part == "" || p.ID == ch.c.Part })
	switch {
	case len(parts) > 0:
		return parts, nil
	case ch.c.Part != "":
		return nil, conflict("part %s is %s", ch.c.Part, ch.o.State(ch.o.Part(ch.c.Part)))
	}
	return nil, conflict("no part of it is %s", states[0])
}

// identify gives each line the order's id for it, found by ID or else by SKU.
func (ch changer[S, E]) identify(lines []fake.Line, least int) ([]fake.Line, error) {
	known := map[fake.Line]Line{}
	for _, line := range slices.Backward(ch.o.Lines) {
		known[fake.Line{ID: line.ID}], known[fake.Line{SKU: line.Item.SKU}] = line, line
	}
	lines, seen := slices.Clone(lines), map[carrierkit.ID]bool{}
	for i, given := range lines {
		key := fake.Line{ID: given.ID}
		if given.ID == "" {
			key.SKU = given.SKU
		}
		line, ok := known[key]
		switch {
		case !ok:
			return nil, fmt.Errorf("%w: it has no line %q", carrierkit.ErrNotFound, string(key.ID)+key.SKU)
		case given.Quantity < least:
			return nil, fmt.Errorf("%w: the quantity of line %s is %d, not at least %d", carrierkit.ErrInvalid, line.ID, given.Quantity, least)
		case seen[line.ID]:
			return nil, fmt.Errorf("%w: line %s is named twice", carrierkit.ErrInvalid, line.ID)
		}
		seen[line.ID], lines[i].ID, lines[i].SKU = true, line.ID, line.Item.SKU
	}
	return lines, nil
}

func (ch changer[S, E]) hold(action Action, from ship.State) error {
	parts, err := ch.chosen(from)
	for _, p := range parts {
		p.Held = action == Hold
		ch.done(Step[S, E]{Action: action, Part: p})
	}
	return err
}

func (ch changer[S, E]) edit() error {
	wanted, err := ch.identify(ch.c.Quantities, 0)
	if err != nil {
		return err
	}
	o, step := ch.o, Step[S, E]{Action: Edit}
	for _, want := range wanted {
		i := slices.IndexFunc(o.Lines, func(line Line) bool { return line.ID == want.ID })
		delta := want.Quantity - o.Lines[i].Item.Quantity
		draws, err := ch.room(i, delta)
		if err != nil {
			return err
		}
		for _, d := range draws {
			p := o.Parts[d.Part]
			o.add(p, []Draw{d}, max(-1, min(1, delta)), ch.rules)
			if !slices.Contains(step.Others, p) {
				step.Others = append(step.Others, p)
			}
		}
		if delta != 0 {
			o.Lines[i].Item.Quantity, o.Lines[i].Removed = want.Quantity, o.Lines[i].Removed+max(0, -delta)
			step.Deltas = append(step.Deltas, fake.Line{ID: want.ID, SKU: want.SKU, Quantity: delta})
		}
	}
	if len(step.Deltas) > 0 {
		o.Repriced = true
		ch.done(step)
	}
	return nil
}

// room says in which parts a line grows or shrinks. If it grows and no part at its
// location can still be shipped, a new one is made.
func (ch changer[S, E]) room(line, delta int) ([]Draw, error) {
	o, id, live := ch.o, ch.o.Lines[line].ID, ch.o.PartsIn(ship.Open, ship.Held)
	if delta == 0 {
		return nil, nil
	}
	if delta < 0 {
		draws, err := o.allot(live, []fake.Line{{ID: id, Quantity: -delta}})
		if err != nil {
			return nil, conflict("more of line %s has been shipped than would remain", id)
		}
		return draws, nil
	}
	has := func(p *Part) bool {
		return slices.ContainsFunc(p.Lines, func(l PartLine) bool { return l.Line == line })
	}
	p := First(live, has)
	if p == nil {
		home := First(o.Parts, has)
		if home == nil {
			home = o.Parts[0]
		}
		if p = First(live, home.fits); p == nil && slices.Contains(ch.rules.Unsupported, Split) {
			p = home
		} else if p == nil {
			p = o.AddPart(ch.rules.NewPartID(), home.Location, home.Method)
		}
	}
	return []Draw{{p.Index, id, delta}}, nil
}

func (p *Part) fits(other *Part) bool {
	return p.Location.ID == other.Location.ID && p.Method == other.Method
}

func units(draws []Draw) (n int) {
	for _, d := range draws {
		n += d.Quantity
	}
	return n
}

// carve moves the draws from a part into a new one.
func (ch changer[S, E]) carve(p *Part, draws []Draw, at Location) *Part {
	made := ch.o.AddPart(ch.rules.NewPartID(), at, p.Method)
	made.Held = p.Held
	ch.o.add(p, draws, -1, ch.rules)
	ch.o.add(made, draws, 1, ch.rules)
	return made
}

func (ch changer[S, E]) split() error {
	lines, err := ch.identify(ch.c.Split, 1)
	if err != nil {
		return err
	}
	parts, err := ch.chosen(ship.Open, ship.Held)
	if err != nil {
		return err
	}
	for _, p := range parts {
		if draws, err := ch.o.allot([]*Part{p}, lines); err == nil && units(draws) < units(ch.o.Rest(p)) {
			ch.done(Step[S, E]{Action: Split, Part: p, Others: []*Part{ch.carve(p, draws, p.Location)}})
			return nil
		}
	}
	return conflict("no part has those quantities to ship and something besides")
}

func (ch changer[S, E]) move(elsewhere func(from Location) Location) error {
	parts, err := ch.chosen(ship.Open, ship.Held)
	if err != nil {
		return err
	}
	p := parts[0]
	step, to := Step[S, E]{Action: Move, Part: p}, elsewhere(p.Location)
	if to.Service && p.Location.Service {
		return conflict("part %s is at one", p.ID)
	}
	if ch.o.Begun(p) {
		step.Others = []*Part{ch.carve(p, ch.o.Rest(p), to)}
	} else {
		p.Location = to
	}
	ch.done(step)
	return nil
}

func (ch changer[S, E]) merge() error {
	err := conflict("no two open parts leave from one location")
	for _, p := range ch.o.Parts {
		others := Keep(ch.o.PartsIn(ship.Open), func(other *Part) bool { return other != p && p.fits(other) })
		if len(others) == 0 || ch.o.State(p) != ship.Open {
			continue
		}
		for _, other := range others {
			rest := ch.o.Rest(other)
			ch.o.add(other, rest, -1, ch.rules)
			ch.o.add(p, rest, 1, ch.rules)
		}
		err = nil
		ch.done(Step[S, E]{Action: Merge, Part: p, Others: others})
	}
	return err
}

func (ch changer[S, E]) ship() error {
	lines, err := ch.identify(ch.c.Ship.Lines, 1)
	if err != nil {
		return err
	}
	parts, err := ch.chosen(ship.Open)
	if err != nil {
		return err
	}
	all, err := ch.o.allot(parts, lines)
	if err != nil {
		return conflict("%v", err)
	}
	for _, p := range parts {
		draws := Keep(all, func(d Draw) bool { return d.Part == p.Index })
		if len(draws) == 0 {
			continue
		}
		if ch.rules.WholeParts && units(draws) < units(ch.o.Rest(p)) {
			return fmt.Errorf("%w: on this platform a part ships whole, so split it first", carrierkit.ErrUnsupported)
		}
		s, err := ch.o.ShipFrom(ch.rules.NewShipmentID(p), draws)
		if err != nil {
			return conflict("%v", err)
		}
		s.TrackingNumbers = slices.Clone(ch.c.Ship.TrackingNumbers)
		ch.done(Step[S, E]{Action: Ship, Part: p, Shipment: s})
	}
	return nil
}
