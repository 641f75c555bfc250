package fakeshopify

import (
	"cmp"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/schema"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/shipping"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/ship"
)

func (st *store) location(id carrierkit.ID) *shipping.Location {
	return st.shipping.Location(numberOf(id))
}

// scopeOf returns the scope that covers a fulfillment order, less its read_ or write_.
func (st *store) scopeOf(p *sim.Part) string {
	if st.location(p.Location.ID).FulfillmentService {
		return "third_party_fulfillment_orders"
	}
	return "merchant_managed_fulfillment_orders"
}

func (r resolver) sees(p *sim.Part) bool { return r.granted("read_" + r.store.scopeOf(p)) }

func (o *order) partStatus(p *sim.Part) string {
	switch state := o.State(p); {
	case state == ship.Held:
		return "ON_HOLD"
	case state == ship.Open && o.Begun(p):
		return "IN_PROGRESS"
	case state == ship.Open:
		return "OPEN"
	case p.Closed || len(o.Rest(p)) == 0:
		return "CLOSED"
	}
	return "CANCELLED"
}

func (v orderView) actions(p *sim.Part) []string {
	switch v.State(p) {
	case ship.Held:
		return []string{"RELEASE_HOLD", "HOLD"}
	case ship.Open:
		actions := []string{"CREATE_FULFILLMENT", "REPORT_PROGRESS", "MOVE", "HOLD"}
		if p.Location.Service {
			actions = []string{"REQUEST_FULFILLMENT", "MOVE", "HOLD"}
		}
		if rest := v.Rest(p); len(rest) > 1 || rest[0].Quantity > 1 {
			actions = append(actions, "SPLIT")
		}
		known := schema.Enum(v.version, "FulfillmentOrderAction")
		return sim.Keep(actions, func(action string) bool { return slices.Contains(known, action) })
	default:
		return nil
	}
}

// ownParts serves an order's fulfillmentOrders. Those that are displayable have lines.
func (v orderView) ownParts(in args) any {
	matches := parseSearch(in.String("query"), partFilters)
	return sim.Map(sim.Keep(v.visible, func(p *sim.Part) bool {
		return (len(p.Lines) > 0 || !in.Bool("displayable")) && matches(v.indexPart(p))
	}), v.partNode)
}

func (v orderView) partNode(p *sim.Part) *object {
	id := numberOf(p.ID)
	return graphql.Node("FulfillmentOrder", id, fields{
		"status": v.partStatus(p), "requestStatus": "UNSUBMITTED",
		"supportedActions": func() any {
			return sim.Map(v.actions(p), func(action string) *object { return graphql.New("", fields{"action": action, "externalUrl": nil}) })
		},
		"order": func() any { return v.node() }, "orderId": gid("Order", numberOf(v.ID)), "orderName": v.Name, "orderProcessedAt": v.Created,
		"createdAt": p.Created, "updatedAt": p.Updated, "fulfillAt": v.Created, "fulfillBy": nil,
		"fulfillmentHolds": graphql.Lazy(v.holds[p], v.holdNode),
		"assignedLocation": func() any {
			location, assigned := v.store.location(p.Location.ID), shipping.AddressFields(p.Location.Address)
			assigned["name"], assigned["location"] = location.Name, shipping.LocationNode(location)
			assigned["countryCode"] = cmp.Or(p.Location.Address.Country, location.Address.Country)
			return graphql.New("", assigned)
		},
		"destination": sim.NullIf(p.Method != "SHIPPING", func() any {
			destination := shipping.AddressFields(v.Cart.Destination)
			destination["email"], destination["location"] = v.Email(), nil
			return graphql.Node("FulfillmentOrderDestination", id, destination)
		}),
		"internationalDuties": sim.NullIf(!v.Options.DutiesPaid, graphql.New("", fields{"incoterm": "DDP"})),
		"deliveryMethod":      func() any { return v.methodNode(p) },
		"lineItems": func() any {
			left := v.Left(p)
			return sim.Map(p.Lines, func(line sim.PartLine) *object {
				return graphql.Deferred(graphql.Key(numberOf(line.ID)), func() *object { return v.partLineNode(line, left) })
			})
		},
		"fulfillments": func() any {
			return sim.Map(sim.Keep(v.Shipments, func(s *shipment) bool { return s.From(p) }), v.fulfillmentNode)
		},
	})
}

func (v orderView) methodNode(p *sim.Part) *object {
	method := fields{
		"methodType": p.Method, "serviceCode": nil, "presentedName": nil, "sourceReference": nil,
		"minDeliveryDateTime": nil, "maxDeliveryDateTime": nil,
		"additionalInformation": graphql.New("", fields{"instructions": nil, "phone": nil}),
	}
	if l := v.shippingOf(p); l != nil {
		method["minDeliveryDateTime"], method["maxDeliveryDateTime"] = l.rate.Earliest, l.rate.Latest
		if p.Method != "NONE" {
			method["serviceCode"], method["presentedName"] = l.code, l.rate.Name
		}
	}
	return graphql.Node("DeliveryMethod", numberOf(p.ID), method)
}

func (v orderView) partLineNode(share sim.PartLine, left map[carrierkit.ID]int) *object {
	line := v.Lines[share.Line]
	item := line.Item
	return graphql.Node("FulfillmentOrderLineItem", numberOf(share.ID), fields{
		"lineItem": func() any { return v.lineNode(share.Line) },
		"variant":  func() any { return v.store.variantNode(item) },
		"sku":      item.SKU, "productTitle": item.Name, "variantTitle": nil, "vendor": item.Vendor,
		"inventoryItemId": gid("InventoryItem", numberOf(item.VariantID)), "weight": weightNode(item),
		"totalQuantity": share.Quantity, "remainingQuantity": left[line.ID], "requiresShipping": !item.NoShipping,
		"originalUnitPriceSet": moneyBag(item.Price),
		"financialSummaries": func() any {
			return []*object{graphql.New("", fields{
				"quantity": share.Quantity, "originalUnitPriceSet": moneyBag(item.Price),
				"approximateDiscountedUnitPriceSet": moneyBag(v.discountedPrice(share.Line)),
			})}
		},
		"shippingLine": sim.NullIf(item.NoShipping, func() any { return v.shipsBy[share.Line].node() }),
	})
}
