package fakeshopline

import (
	"cmp"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// secondAddress is where a fulfillment order is moved to.
var secondAddress = quote.Address{
	Country: "US", PostalCode: "83702", Province: "Idaho", ProvinceCode: "ID", City: "Boise",
	Name: "Second warehouse", Address1: "2 Siding Lane",
}

func (st *store) newPartID() carrierkit.ID        { return st.newID("40", 22) }
func (st *store) newFulfillmentID() carrierkit.ID { return st.newID("22", 26) }

// location returns the merchant's location at an address, which it adds if it is new.
func (st *store) location(at quote.Address) sim.Location {
	id := cmp.Or(at.LocationID, "630000"+sim.MadeUpID(at.Country, at.PostalCode, at.City, at.Address1))
	st.locations[id] = sim.Location{ID: id, Name: cmp.Or(at.Name, "Warehouse"), Address: at}
	return st.locations[id]
}

// route makes a fulfillment order for each of the cart's origins.
func (o *order) route() {
	for i, part := range o.Cart.Parts {
		method := "shipping"
		switch {
		case len(sim.Shippable(part.Items)) == 0:
			method = "none"
		case o.Rate.Pickup:
			method = "pick_up"
		case o.Options.Till:
			method = "retail"
		}
		o.AddPart(o.store.newPartID(), o.store.location(cmp.Or(part.Origin, storeAddress)), method)
		// A line has an id of its own there, which the order's cannot stand in for.
		o.FillFromOrigin(i, func(line carrierkit.ID) carrierkit.ID { return "6" + line })
	}
}

func (o *order) publishPart(p *sim.Part, delay time.Duration) []*sim.Delivery {
	o.announced = p.Index + 1
	return o.store.publishLazily("fulfillment_order/create", delay, func() sim.Object {
		return sim.Object{"fulfillment_order": o.fulfillmentOrder(p)}
	})
}

func (o *order) partStatus(p *sim.Part) (status string, actions []string) {
	switch state := o.State(p); {
	case state == ship.Held:
		return "on_hold", []string{"release_hold"}
	case state == ship.Open && o.Begun(p):
		return "in_progress", []string{"create_fulfillment", "hold"}
	case state == ship.Open:
		return "open", []string{"create_fulfillment", "move", "hold"}
	case state == ship.Cancelled && o.IsCancelled():
		return "cancelled", []string{}
	}
	return "closed", []string{}
}

func (o *order) fulfillmentOrder(p *sim.Part) sim.Object {
	status, actions := o.partStatus(p)
	left, holds, from, to := o.Left(p), []sim.Object{}, streetAddress(p.Location.Address), streetAddress(o.Cart.Destination)
	if status == "on_hold" {
		holds = append(holds, sim.Object{"reason": "other", "reason_note": "Held by the merchant"})
	}
	from["location_id"], from["name"], to["email"] = p.Location.ID, p.Location.Name, sim.OrNull(o.Email())
	if o.store.opts.BlankLocations {
		for key := range from {
			from[key] = nil
		}
	}
	return sim.Object{
		"id": p.ID, "order_id": o.ID, "status": status, "supported_actions": actions, "fulfillment_holds": holds,
		"assigned_location_id": p.Location.ID, "assigned_location": from, "destination": to,
		"delivery_method": sim.Object{
			"method_type": p.Method, "service_code": sim.NullIf(o.Rate.Carrier == "", o.Rate.Code), "shipping_rate_name": sim.OrNull(o.Rate.Name),
		},
		"line_items": sim.Map(p.Lines, func(share sim.PartLine) sim.Object {
			line := o.Lines[share.Line]
			return o.withCustoms(line.Item, sim.Object{
				"id": share.ID, "line_item_id": line.ID, "sku": line.Item.SKU, "variant_id": line.Item.VariantID,
				"quantity": share.Quantity, "fulfillable_quantity": left[line.ID],
			})
		}),
	}
}

func (*Shop) listFulfillmentOrders(_ call, o *order) sim.Reply {
	if o.PartsLate(o.store.opts.PartsDelay) {
		return success("fulfillment_orders", []sim.Object{})
	}
	return success("fulfillment_orders", sim.Map(o.Parts, o.fulfillmentOrder))
}

func (s *Shop) getLocation(c call) sim.Reply {
	location, ok := s.store.locations[c.ids[0]]
	if !ok {
		return notFound("Location")
	}
	wire := streetAddress(location.Address)
	wire["id"], wire["name"], wire["province_code"] = location.ID, location.Name, provinceNumber(location.Address)
	return success("location", wire)
}
