package shopline

import (
	"cmp"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/ship"
)

// claim is a caller's word that a tracking number is of a part. It is believed
// wherever the quantities allow it, so that a wrong guess at which part a
// fulfillment is of never makes Ship send a box twice.
type claim struct {
	part   carrierkit.ID
	number string
}

// share is what one part holds of one of the order's lines.
type share struct {
	part      int
	quantity  int
	gone      int // the most that can have been shipped
	unclaimed int // of gone, what no fulfillment has been matched with
}

// ledger matches fulfillments, which name only the order's lines, with parts.
type ledger struct {
	shares map[carrierkit.ID][]*share
	// unexplained is what has left the parts less what the fulfillments hold, by line.
	unexplained map[carrierkit.ID]int
}

func newLedger(parts []part, fulfillments []Fulfillment) ledger {
	l := ledger{map[carrierkit.ID][]*share{}, map[carrierkit.ID]int{}}
	for i := range parts {
		p := &parts[i]
		counted := p.counted()
		for _, line := range p.Lines {
			id, gone := line.OrderLineID, 0
			if p.Status != FulfillmentOrderCancelled && (counted || p.Status == FulfillmentOrderInProgress || p.Status == FulfillmentOrderClosed) {
				gone = max(line.Quantity-line.Remaining, 0)
			}
			if n := len(l.shares[id]); n == 0 || l.shares[id][n-1].part != i {
				l.shares[id] = append(l.shares[id], &share{part: i})
			}
			s := l.shares[id][len(l.shares[id])-1]
			s.quantity, s.gone, s.unclaimed = s.quantity+line.Quantity, s.gone+gone, s.unclaimed+gone
			l.unexplained[id] += gone
		}
	}
	for _, f := range fulfillments {
		for _, line := range f.Lines {
			if f.Status != FulfillmentCancelled {
				l.unexplained[line.LineID] -= line.Quantity
			}
		}
	}
	return l
}

// attribute returns the shipments of each part. It starts with the newest and
// prefers the last part, since parts mostly ship in their order, and lines that are
// moved go to a later one.
func attribute(parts []part, fulfillments []Fulfillment, c claim) [][]ship.Shipment {
	l := newLedger(parts, fulfillments)
	claimant := slices.IndexFunc(parts, func(p part) bool { return p.ID == c.part })
	shipments := make([][]ship.Shipment, len(parts))
	for _, f := range slices.Backward(fulfillments) {
		whole := ship.Shipment{ID: f.ID, Tracking: f.Tracking, Lines: f.Lines, Cancelled: f.Status == FulfillmentCancelled}
		byPart := l.divide(parts, whole)
		if c.number != "" && parcels.HasNumber(whole, c.number) {
			// If the part is gone, any other can stand in for it.
			if i := max(claimant, 0); byPart[i] == nil && (len(byPart) == 0 || l.allows(i, whole.Lines)) {
				byPart[i] = whole.Lines
			}
		}
		for i, lines := range byPart {
			shipments[i] = append(shipments[i], ship.Shipment{ID: f.ID, Tracking: f.Tracking, Lines: lines, Cancelled: whole.Cancelled})
		}
	}
	for _, list := range shipments {
		slices.Reverse(list)
	}
	return shipments
}

// allows reports whether some of the lines can have left a part.
func (l ledger) allows(part int, lines []ship.Quantity) bool {
	return lines == nil || slices.ContainsFunc(lines, func(line ship.Quantity) bool {
		return slices.ContainsFunc(l.shares[line.LineID], func(s *share) bool {
			return s.part == part && (s.gone > 0 || l.unexplained[line.LineID] < 0)
		})
	})
}

// divide returns a shipment's lines by the index of their part.
func (l ledger) divide(parts []part, shipment ship.Shipment) map[int][]ship.Quantity {
	byPart := map[int][]ship.Quantity{}
	if shipment.Lines == nil { // it can be of any part that has begun to ship
		for i, p := range parts {
			if len(parts) == 1 || p.Status == FulfillmentOrderInProgress || p.Status == FulfillmentOrderClosed {
				byPart[i] = nil
			}
		}
		return byPart
	}
	fit := l.fit(shipment)
	for _, line := range shipment.Lines {
		shares := slices.SortedFunc(slices.Values(l.shares[line.LineID]), func(a, b *share) int { return cmp.Or(fit[b.part]-fit[a.part], b.part-a.part) })
		taken, left := make([]int, len(shares)), line.Quantity
		for i, s := range shares {
			if !shipment.Cancelled {
				taken[i] = min(left, s.unclaimed)
				s.unclaimed, left = s.unclaimed-taken[i], left-taken[i]
			}
		}
		for i, s := range shares {
			if n := taken[i] + left; n > 0 { // what no count explains goes to the likeliest
				byPart[s.part], left = append(byPart[s.part], ship.Quantity{LineID: line.LineID, Quantity: n}), 0
			}
		}
	}
	return byPart
}

// fit scores each part by the shipment's lines that it has room for, and then by
// those that fill that room exactly.
func (l ledger) fit(shipment ship.Shipment) map[int]int {
	score := map[int]int{}
	for _, line := range shipment.Lines {
		for _, s := range l.shares[line.LineID] {
			room := s.unclaimed
			if shipment.Cancelled {
				room = s.quantity - s.gone
			}
			if room >= line.Quantity {
				score[s.part] += len(shipment.Lines) + 1
			}
			if room == line.Quantity {
				score[s.part]++
			}
		}
	}
	return score
}
