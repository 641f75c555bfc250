package booking

import (
	"maps"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

// Quantities are amounts by the order's line ids.
type Quantities map[carrierkit.ID]int

func quantitiesOf(lines []ship.Quantity) Quantities {
	q := make(Quantities, len(lines))
	for _, line := range lines {
		q[line.LineID] += line.Quantity
	}
	return q
}

// unitsOf leaves out a line that has no units.
func unitsOf(lines []ship.Line) Quantities {
	q := make(Quantities, len(lines))
	for _, line := range lines {
		if line.Quantity > 0 {
			q[line.ID] += line.Quantity
		}
	}
	return q
}

func (q Quantities) add(more Quantities) {
	for id, n := range more {
		q[id] += n
	}
}

// subtract drops a line of which nothing is left.
func (q Quantities) subtract(less Quantities) {
	for id, n := range less {
		if q[id] > n {
			q[id] -= n
		} else {
			delete(q, id)
		}
	}
}

func (q Quantities) overlaps(other Quantities) bool {
	for id := range q {
		if other[id] > 0 {
			return true
		}
	}
	return false
}

// common returns what both have.
func (q Quantities) common(other Quantities) Quantities {
	both := Quantities{}
	for id, n := range q {
		if other[id] > 0 {
			both[id] = min(n, other[id])
		}
	}
	return both
}

// within reports whether other has at least as many of each line.
func (q Quantities) within(other Quantities) bool {
	for id, n := range q {
		if n > other[id] {
			return false
		}
	}
	return true
}

func (q Quantities) list() []ship.Quantity {
	list := make([]ship.Quantity, 0, len(q))
	for _, id := range slices.Sorted(maps.Keys(q)) {
		list = append(list, ship.Quantity{LineID: id, Quantity: q[id]})
	}
	return list
}
