package nuvemshop

import (
	"cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// deliverTo returns the address for a part's label.
func (f *FulfillmentOrder) deliverTo(order *ship.Order) quote.Address {
	to := f.Destination
	if s := &f.Shipping; s.Type == TypePickup {
		if s.PickupAddress.Address1 != "" {
			to = s.PickupAddress
		}
		to.StoreCode, to.StoreName = string(s.PickupLocationID), s.PickupLocationName
	} else if to.Address1 == "" && order.Destination.Address1 != "" {
		to = order.Destination
		to.Name, to.Phone = cmp.Or(f.Destination.Name, to.Name), cmp.Or(f.Destination.Phone, to.Phone)
	}
	orders.FillContact(&to, f.Destination)
	orders.FillContact(&to, order.Destination)
	return to
}

// orderLines finds the order's line for a line of one of its parts.
type orderLines struct {
	byID      map[carrierkit.ID]ship.Line
	byVariant map[carrierkit.ID][]carrierkit.ID
}

func indexLines(order *ship.Order) orderLines {
	lines := orderLines{orders.LinesByID(order), map[carrierkit.ID][]carrierkit.ID{}}
	for _, line := range order.Lines {
		lines.byVariant[line.VariantID] = append(lines.byVariant[line.VariantID], line.ID)
	}
	return lines
}

// describe adds to a part's line what only the order has, such as its name.
func (o orderLines) describe(line ship.Line) ship.Line {
	full, found := o.byID[line.ID]
	if ids := o.byVariant[line.VariantID]; !found && line.VariantID != "" && len(ids) == 1 {
		full, found = o.byID[ids[0]]
	}
	if !found {
		return line
	}
	full.Quantity, full.Dimensions = line.Quantity, cmp.Or(line.Dimensions, full.Dimensions)
	if !line.PriceUnknown {
		full.Price, full.PriceUnknown = line.Price, false
	}
	if !line.GramsUnknown {
		full.Grams, full.GramsUnknown = line.Grams, false
	}
	return full
}
