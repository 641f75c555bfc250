package fakeshopify

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/ship"
)

type shipment = sim.Shipment[shipmentData, eventData]

type shipmentData struct {
	name     string
	location carrierkit.ID
	origin   args // as the app gave it
	company  string
	urls     []string
}

func refuseFulfillment(format string, args ...any) error {
	return graphql.RefuseField(fmt.Sprintf(format, args...), "fulfillment")
}

func (r resolver) createFulfillment(in args) (any, error) {
	in = in.Object("fulfillment")
	inputs := in.Objects("lineItemsByFulfillmentOrder")
	if err := checkQuantities(inputs); err != nil {
		return nil, err
	}
	o, parts, err := r.fulfillable(inputs)
	if err != nil {
		return nil, err
	}
	var draws []sim.Draw
	for i, p := range parts {
		chosen, err := o.choose(p, inputs[i].Objects("fulfillmentOrderLineItems"), "fulfillment")
		if err != nil {
			return nil, err
		}
		draws = append(draws, chosen...)
	}
	s, err := o.ShipFrom(r.store.idIn(o), draws)
	if err != nil {
		return nil, refuseFulfillment("Invalid fulfillment order line item quantity requested.")
	}
	s.Data.origin = in.Object("originAddress")
	track(s, in.Object("trackingInfo"))
	r.store.shipped(o, s)
	r.store.reindex(o)
	return r.view(o).fulfillmentNode(s), nil
}

// shipped completes a new fulfillment and queues its webhooks.
func (st *store) shipped(o *order, s *shipment) []*sim.Delivery {
	s.Data.name, s.Data.location = fmt.Sprintf("%s-F%d", o.Name, len(o.Shipments)), o.Parts[s.Draws[0].Part].Location.ID
	topic := "orders/fulfilled"
	if o.Status() == fake.Partial {
		topic = "orders/partially_fulfilled"
	}
	return slices.Concat(st.publish("fulfillments/create", o.fulfillmentWire(s)), st.publishOrder(topic, o))
}

func checkQuantities(inputs []args) error {
	for i, part := range inputs {
		for j, line := range part.Objects("fulfillmentOrderLineItems") {
			if line.Int("quantity") < 1 {
				return graphql.RefuseField("Quantity must be greater than 0",
					"fulfillment", "lineItemsByFulfillmentOrder", strconv.Itoa(i), "fulfillmentOrderLineItems", strconv.Itoa(j), "quantity")
			}
		}
	}
	return nil
}

// fulfillable returns the fulfillment order of each input, if one fulfillment
// can cover them all.
func (r resolver) fulfillable(inputs []args) (*order, []*sim.Part, error) {
	var orders []*order
	var parts []*sim.Part
	for _, in := range inputs {
		o, p, err := r.partNamed(in.String("fulfillmentOrderId"))
		switch {
		case err != nil:
			return nil, nil, err
		case p == nil:
			return nil, nil, refuseFulfillment("Fulfillment order does not exist.")
		case p.Location.Service, !r.granted("write_" + r.store.scopeOf(p)):
			return nil, nil, refuseFulfillment("The api_client does not have access to the fulfillment order.")
		case o.State(p) != ship.Open:
			return nil, nil, refuseFulfillment("Fulfillment order %s has an unfulfillable status= %s.", p.ID, strings.ToLower(o.partStatus(p)))
		case !slices.Contains(orders, o):
			orders = append(orders, o)
		}
		parts = append(parts, p)
	}
	switch {
	case len(orders) == 0:
		return nil, nil, refuseFulfillment("At least one fulfillment order is required.")
	case len(orders) > 1:
		ids := strings.Join(sim.Map(orders, func(o *order) string { return string(o.ID) }), ", ")
		return nil, nil, refuseFulfillment("All fulfillment orders must belong to the same order. Multiple orders with ids [%s] were found.", ids)
	case slices.ContainsFunc(parts, func(p *sim.Part) bool { return p.Location.ID != parts[0].Location.ID }):
		return nil, nil, refuseFulfillment("All fulfillment orders must be assigned to a single location. These are not at the same location.")
	}
	return orders[0], parts, nil
}

// partNamed returns the fulfillment order with a global id, or nil.
func (r resolver) partNamed(gid string) (*order, *sim.Part, error) {
	id, err := graphql.Number("FulfillmentOrder", gid)
	if err == nil && id == 0 {
		err = graphql.Errorf("RESOURCE_NOT_FOUND", "Invalid id: %s", gid)
	}
	if o := r.orderWith(r.call, idOf(id)); o != nil && o.routed {
		return o, o.Part(idOf(id)), err
	}
	return nil, nil, err
}

// choose returns what the inputs take from a fulfillment order or, with none, all
// that remains of it.
func (o *order) choose(p *sim.Part, inputs []args, field string) ([]sim.Draw, error) {
	if len(inputs) == 0 {
		return o.Rest(p), nil
	}
	orderLines := map[carrierkit.ID]carrierkit.ID{}
	for _, line := range p.Lines {
		orderLines[line.ID] = o.Lines[line.Line].ID
	}
	var draws []sim.Draw
	for _, in := range inputs {
		id, err := graphql.Number("FulfillmentOrderLineItem", in.String("id"))
		if err != nil {
			return nil, err
		}
		if orderLines[idOf(id)] == "" {
			return nil, graphql.RefuseField("Fulfillment order line item does not exist.", field)
		}
		draws = append(draws, sim.Draw{Part: p.Index, ID: orderLines[idOf(id)], Quantity: in.Int("quantity")})
	}
	return draws, nil
}

func track(s *shipment, in args) {
	values := func(one, many string) []string {
		if len(in.Strings(many)) == 0 && in.String(one) != "" {
			return []string{in.String(one)}
		}
		return append([]string(nil), in.Strings(many)...)
	}
	s.Data.company, s.TrackingNumbers, s.Data.urls = in.String("company"), values("number", "numbers"), values("url", "urls")
}

// shipmentNamed finds the fulfillment with a global id, or else refuses a field.
func (r resolver) shipmentNamed(gid, refusal string, field ...string) (*order, *shipment, error) {
	id, err := graphql.Number("Fulfillment", gid)
	if err != nil {
		return nil, nil, err
	}
	if o := r.orderWith(r.call, idOf(id)); o != nil && o.Shipment(idOf(id)) != nil {
		return o, o.Shipment(idOf(id)), nil
	}
	return nil, nil, graphql.RefuseField(refusal, field...)
}

func (r resolver) updateTracking(in args) (any, error) {
	o, s, err := r.shipmentNamed(in.String("fulfillmentId"), "Fulfillment does not exist.", "fulfillmentId")
	if err != nil {
		return nil, err
	}
	track(s, in.Object("trackingInfoInput"))
	return r.updated(o, s), nil
}

func (r resolver) cancelFulfillment(in args) (any, error) {
	o, s, err := r.shipmentNamed(in.String("id"), "Fulfillment not found.", "id")
	if err != nil {
		return nil, err
	}
	o.CancelShipment(s, r.store.rules(o, s))
	return r.updated(o, s), nil
}

func (r resolver) updated(o *order, s *shipment) *object {
	r.store.touch(o, s)
	r.store.publish("fulfillments/update", o.fulfillmentWire(s))
	return r.view(o).fulfillmentNode(s)
}

func (st *store) touch(o *order, s *shipment) {
	s.Updated = time.Now()
	o.Updated = s.Updated
	st.reindex(o)
}

// completed reports whether a fulfillment is the last that stands of one of its
// fulfillment orders, or is of one that can never open again.
func (o *order) completed(s *shipment) bool {
	after := o.Shipments[slices.Index(o.Shipments, s)+1:]
	return slices.ContainsFunc(sim.Keep(o.Parts, s.From), func(p *sim.Part) bool {
		return p.Closed || !slices.ContainsFunc(after, func(next *shipment) bool { return !next.Cancelled && next.From(p) })
	})
}
