package fakeshopify

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/shipping"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

type shipment = sim.Shipment[shipmentData, eventData]

type shipmentData struct {
	name    string
	from    []*fulfillmentOrder
	company string
	urls    []string
}

const badQuantity = "Invalid fulfillment order line item quantity requested."

func (r resolver) createFulfillment(in args) (any, error) {
	in = in.Object("fulfillment")
	var o *order
	var from []*fulfillmentOrder
	var lines []fake.Line
	for _, part := range in.Objects("lineItemsByFulfillmentOrder") {
		owner, fo, err := r.fulfillable(part.String("fulfillmentOrderId"))
		if err != nil {
			return nil, err
		}
		if o != nil && (owner != o || fo.location != from[0].location) {
			return nil, graphql.RefuseField("All fulfillment orders must belong to the same order and be assigned to the same location.", "fulfillment")
		}
		chosen, err := fo.choose(part.Objects("fulfillmentOrderLineItems"), owner.Remaining())
		if err != nil {
			return nil, err
		}
		o, from, lines = owner, append(from, fo), append(lines, chosen...)
	}
	if o == nil {
		return nil, graphql.RefuseField("At least one fulfillment order is required.", "fulfillment")
	}
	s, err := o.Ship(r.store.idIn(o), lines)
	if err != nil {
		return nil, graphql.RefuseField(badQuantity, "fulfillment")
	}
	s.Data = shipmentData{name: fmt.Sprintf("%s-F%d", o.name(), len(o.Shipments)), from: from}
	track(s, in.Object("trackingInfo"))

	r.store.publish("fulfillments/create", o.fulfillmentWire(s))
	if o.Status() == fake.Partial {
		r.store.publish("orders/partially_fulfilled", o.wire())
	} else {
		r.store.publish("orders/fulfilled", o.wire())
	}
	return r.view(o).fulfillmentNode(s), nil
}

func (r resolver) fulfillable(gid string) (*order, *fulfillmentOrder, error) {
	id, err := graphql.Number("FulfillmentOrder", gid)
	if err != nil {
		return nil, nil, err
	}
	var fo *fulfillmentOrder
	o := r.store.orderOf[idOf(id)]
	if o != nil {
		fo = sim.First(o.fulfillmentOrders, func(fo *fulfillmentOrder) bool { return fo.id == id })
	}
	switch {
	case fo == nil:
		err = graphql.RefuseField("Fulfillment order does not exist.", "fulfillment")
	case !r.granted("write_" + fo.scope()):
		err = graphql.RefuseField("The api_client does not have access to the fulfillment order.", "fulfillment")
	case fo.status(o.Remaining()) == "CLOSED":
		err = graphql.RefuseField(fmt.Sprintf("Fulfillment order %d has an unfulfillable status= closed.", id), "fulfillment")
	}
	return o, fo, err
}

// choose returns the order's lines that the inputs name or, with none, all that
// remains of the fulfillment order.
func (fo *fulfillmentOrder) choose(inputs []args, left map[carrierkit.ID]int) ([]fake.Line, error) {
	var lines []fake.Line
	orderLines := map[int64]carrierkit.ID{}
	for _, line := range fo.lines {
		orderLines[line.id] = line.ID
		if len(inputs) == 0 && left[line.ID] > 0 {
			lines = append(lines, fake.Line{ID: line.ID, Quantity: left[line.ID]})
		}
	}
	for _, in := range inputs {
		id, err := graphql.Number("FulfillmentOrderLineItem", in.String("id"))
		if err != nil {
			return nil, err
		}
		if orderLines[id] == "" {
			return nil, graphql.RefuseField("The fulfillment order line item does not exist.", "fulfillment")
		}
		lines = append(lines, fake.Line{ID: orderLines[id], Quantity: in.Int("quantity")})
	}
	return lines, nil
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

// shipmentIn finds the fulfillment that an input names.
func (r resolver) shipmentIn(in args, name string) (*order, *shipment, error) {
	id, err := graphql.Number("Fulfillment", in.String(name))
	if err != nil {
		return nil, nil, err
	}
	if o := r.store.orderOf[idOf(id)]; o != nil && o.Shipment(idOf(id)) != nil {
		return o, o.Shipment(idOf(id)), nil
	}
	return nil, nil, graphql.RefuseField("Fulfillment does not exist.", name)
}

func (r resolver) updateTracking(in args) (any, error) {
	return r.changeShipment(in, "fulfillmentId", func(s *shipment) { track(s, in.Object("trackingInfoInput")) })
}

func (r resolver) cancelFulfillment(in args) (any, error) {
	return r.changeShipment(in, "id", func(s *shipment) { s.Cancelled = true })
}

func (r resolver) changeShipment(in args, idName string, change func(*shipment)) (any, error) {
	o, s, err := r.shipmentIn(in, idName)
	if err != nil {
		return nil, err
	}
	change(s)
	s.Updated = time.Now()
	r.store.publish("fulfillments/update", o.fulfillmentWire(s))
	return r.view(o).fulfillmentNode(s), nil
}

// progress returns what a shipment's events say, taken in the order they happened.
func progress(s *shipment) (status string, inTransit, delivered, estimated time.Time) {
	for _, e := range slices.SortedStableFunc(slices.Values(s.Events), func(a, b *event) int { return a.Data.happened.Compare(b.Data.happened) }) {
		status, estimated = e.Status, cmp.Or(e.Data.estimated, estimated)
		switch e.Status {
		case "IN_TRANSIT":
			inTransit = cmp.Or(inTransit, e.Data.happened)
		case "DELIVERED":
			delivered = e.Data.happened
		}
	}
	return status, inTransit, delivered, estimated
}

func shipmentStatus(s *shipment) string {
	if s.Cancelled {
		return "CANCELLED"
	}
	return "SUCCESS"
}

// shippedLines returns the order's line for each line of a shipment.
func shippedLines[T any](o *order, s *shipment, f func(line sim.Line, quantity int) T) []T {
	byID := map[carrierkit.ID]sim.Line{}
	for _, line := range o.Lines {
		byID[line.ID] = line
	}
	return sim.Map(s.Lines, func(line fake.Line) T { return f(byID[line.ID], line.Quantity) })
}

func nth(list []string, i int) string {
	if i < len(list) {
		return list[i]
	}
	return ""
}

func (v orderView) fulfillmentNode(s *shipment) *object {
	id, total := numberOf(s.ID), 0
	for _, line := range s.Lines {
		total += line.Quantity
	}
	display, inTransit, delivered, estimated := progress(s)
	if s.Cancelled {
		display = "CANCELED"
	}
	var tracking []*object
	for i := range max(len(s.TrackingNumbers), len(s.Data.urls), min(1, len(s.Data.company))) {
		tracking = append(tracking, graphql.New("", fields{"company": s.Data.company, "number": nth(s.TrackingNumbers, i), "url": nth(s.Data.urls, i)}))
	}
	return graphql.Node("Fulfillment", id, fields{
		"legacyResourceId": id, "name": s.Data.name, "status": shipmentStatus(s), "displayStatus": cmp.Or(display, "FULFILLED"),
		"createdAt": s.Created, "updatedAt": s.Updated, "inTransitAt": inTransit, "deliveredAt": delivered, "estimatedDeliveryAt": estimated,
		"order": func() any { return v.node() }, "location": shipping.LocationNode(s.Data.from[0].location),
		"totalQuantity":     total,
		"requiresShipping":  slices.ContainsFunc(s.Data.from, func(fo *fulfillmentOrder) bool { return fo.method != "NONE" }),
		"trackingInfo":      func(in args) any { return truncated(tracking, in) },
		"fulfillmentOrders": graphql.Lazy(s.Data.from, v.fulfillmentOrderNode),
		"fulfillmentLineItems": func() any {
			position := int64(0)
			return shippedLines(v.order, s, func(line sim.Line, quantity int) *object {
				position++
				return graphql.Node("FulfillmentLineItem", id*10_000+position, fields{"quantity": quantity, "lineItem": v.lineNode(line)})
			})
		},
		"events": func(in args) any {
			return sim.Map(s.Events, func(e *event) *object {
				node := eventNode(e)
				if in.String("sortKey") != "ID" {
					node.Key = e.Data.happened.UTC().Format(time.RFC3339) + node.Key
				}
				return node
			})
		},
	})
}

func (o *order) fulfillmentWire(s *shipment) sim.Object {
	status, _, _, _ := progress(s)
	left := o.Remaining()
	return sim.Object{
		"id": sim.NumberID(s.ID), "admin_graphql_api_id": gid("Fulfillment", numberOf(s.ID)), "order_id": sim.NumberID(o.ID),
		"name": s.Data.name, "status": strings.ToLower(shipmentStatus(s)), "shipment_status": sim.OrNull(strings.ToLower(status)),
		"created_at": s.Created.UTC().Format(restTime), "updated_at": s.Updated.UTC().Format(restTime),
		"location_id": s.Data.from[0].location.ID, "service": "manual", "tracking_company": sim.OrNull(s.Data.company),
		"tracking_number": sim.OrNull(nth(s.TrackingNumbers, 0)), "tracking_numbers": append([]string{}, s.TrackingNumbers...),
		"tracking_url": sim.OrNull(nth(s.Data.urls, 0)), "tracking_urls": append([]string{}, s.Data.urls...),
		"line_items": shippedLines(o, s, func(line sim.Line, quantity int) sim.Object { return lineWire(line, quantity, left) }),
	}
}
