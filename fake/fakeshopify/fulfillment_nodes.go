package fakeshopify

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/shipping"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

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

// shippedLines calls f with the place in the order of each line of a shipment.
func shippedLines[T any](o *order, s *shipment, f func(line, quantity int) T) []T {
	byID := o.LineIndex()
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
		"order": func() any { return v.node() }, "location": shipping.LocationNode(v.store.location(s.Data.location)),
		"service": manualService(), "originAddress": originNode(s.Data.origin),
		"totalQuantity":     total,
		"requiresShipping":  slices.ContainsFunc(s.Draws, func(d sim.Draw) bool { return v.Parts[d.Part].Method != "NONE" }),
		"trackingInfo":      func(in args) any { return truncated(tracking, in) },
		"fulfillmentOrders": graphql.Lazy(sim.Keep(v.visible, s.From), v.partNode),
		"fulfillmentLineItems": func() any {
			position := int64(0)
			return shippedLines(v.order, s, func(line, quantity int) *object {
				position++
				return graphql.Node("FulfillmentLineItem", id*10_000+position, fields{"quantity": quantity, "lineItem": func() any { return v.lineNode(line) }})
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

func manualService() *object {
	return graphql.New("", fields{"id": "gid://shopify/FulfillmentService/manual", "handle": "manual", "serviceName": "Manual", "type": "MANUAL"})
}

func originNode(given args) *object {
	if given == nil {
		return nil
	}
	address := fields{}
	for _, name := range []string{"countryCode", "provinceCode", "city", "zip", "address1", "address2"} {
		address[name] = given.String(name)
	}
	return graphql.New("", address)
}

func (o *order) fulfillmentWire(s *shipment) sim.Object {
	status, _, _, _ := progress(s)
	left := o.Remaining()
	return sim.Object{
		"id": sim.NumberID(s.ID), "admin_graphql_api_id": gid("Fulfillment", numberOf(s.ID)), "order_id": sim.NumberID(o.ID),
		"name": s.Data.name, "status": strings.ToLower(shipmentStatus(s)), "shipment_status": sim.OrNull(strings.ToLower(status)),
		"created_at": s.Created.UTC().Format(restTime), "updated_at": s.Updated.UTC().Format(restTime),
		"location_id": sim.NumberID(s.Data.location), "service": "manual", "tracking_company": sim.OrNull(s.Data.company),
		"tracking_number": sim.OrNull(nth(s.TrackingNumbers, 0)), "tracking_numbers": append([]string{}, s.TrackingNumbers...),
		"tracking_url": sim.OrNull(nth(s.Data.urls, 0)), "tracking_urls": append([]string{}, s.Data.urls...),
		"line_items": shippedLines(o, s, func(line, quantity int) sim.Object {
			wire := o.lineWire(line, left)
			wire["quantity"], wire["current_quantity"] = quantity, quantity
			return wire
		}),
	}
}
