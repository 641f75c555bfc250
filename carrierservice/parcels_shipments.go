package carrierservice

import (
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/ship"
)

// stands is false for a fulfillment that was cancelled or has failed.
func (w *fulfillmentNode) stands() bool {
	return w.Status != FulfillmentCancelled && w.Status != "ERROR" && w.Status != "FAILURE"
}

// lineInPart names one of the order's lines within one part.
type lineInPart struct{ part, line carrierkit.ID }

// addShipments gives each part its fulfillments, the oldest first.
//
// A merchant can ship several parts in one fulfillment, and Shopify does not say
// which part each unit came from. So each part gets as many as it has shipped and
// no other fulfillment accounts for.
func addShipments(parts []part, fulfillments []fulfillmentNode) {
	byID := make(map[carrierkit.ID]*part, len(parts))
	total, unexplained := map[lineInPart]int{}, map[lineInPart]int{}
	for i := range parts {
		byID[parts[i].Key.PartID] = &parts[i]
		for _, line := range parts[i].Native.Lines {
			at := lineInPart{parts[i].Key.PartID, line.OrderLineID}
			total[at] += line.Quantity
			unexplained[at] += line.Quantity - line.Remaining
		}
	}
	for _, f := range fulfillments {
		if len(f.Parts.Nodes) == 1 && f.stands() {
			for _, line := range f.quantities() {
				unexplained[lineInPart{shopify.Bare(f.Parts.Nodes[0].ID), line.LineID}] -= line.Quantity
			}
		}
	}
	slices.SortStableFunc(fulfillments, func(a, b fulfillmentNode) int { return a.CreatedAt.Compare(b.CreatedAt) })
	for _, f := range fulfillments {
		rest := f.quantities()
		for _, ref := range f.Parts.Nodes {
			p := byID[shopify.Bare(ref.ID)]
			if p == nil {
				continue
			}
			shipment := ship.Shipment{ID: shopify.Bare(f.ID), Tracking: f.Tracking.tracking(), Cancelled: !f.stands()}
			switch {
			case len(f.Parts.Nodes) == 1:
				shipment.Lines = rest
			case shipment.Cancelled:
				shipment.Lines = takeShare(rest, p.Key.PartID, total)
			default:
				shipment.Lines = takeShare(rest, p.Key.PartID, unexplained)
				for _, line := range shipment.Lines {
					unexplained[lineInPart{p.Key.PartID, line.LineID}] -= line.Quantity
				}
			}
			p.Shipments = append(p.Shipments, shipment)
		}
	}
}

// takeShare takes from rest as much of each line as a part has room for.
func takeShare(rest []ship.Quantity, partID carrierkit.ID, room map[lineInPart]int) (share []ship.Quantity) {
	for i, line := range rest {
		if n := min(line.Quantity, room[lineInPart{partID, line.LineID}]); n > 0 {
			rest[i].Quantity -= n
			share = append(share, ship.Quantity{LineID: line.LineID, Quantity: n})
		}
	}
	return share
}

// quantities returns what a fulfillment holds, with each of the order's lines once.
func (w *fulfillmentNode) quantities() (lines []ship.Quantity) {
	at := make(map[carrierkit.ID]int, len(w.Lines.Nodes))
	for _, line := range w.Lines.Nodes {
		id := shopify.Bare(line.OrderLine.ID)
		i, seen := at[id]
		if !seen {
			i, at[id], lines = len(lines), len(lines), append(lines, ship.Quantity{LineID: id})
		}
		lines[i].Quantity += line.Quantity
	}
	return lines
}
