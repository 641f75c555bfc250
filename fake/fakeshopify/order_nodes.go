package fakeshopify

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/shipping"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
)

func (r resolver) orderRoot() fields {
	return fields{
		"order":            graphql.ByID("Order", r.node),
		"orders":           graphql.Lazy(r.store.orders, r.orderNode),
		"fulfillmentOrder": graphql.ByID("FulfillmentOrder", r.node),
		"fulfillment":      graphql.ByID("Fulfillment", r.node),

		"fulfillmentCreate":             graphql.Mutation("fulfillment", "", r.createFulfillment),
		"fulfillmentTrackingInfoUpdate": graphql.Mutation("fulfillment", "", r.updateTracking),
		"fulfillmentCancel":             graphql.Mutation("fulfillment", "", r.cancelFulfillment),
		"fulfillmentEventCreate":        graphql.Mutation("fulfillmentEvent", "", r.createEvent),
	}
}

// orderView makes the nodes of one order as it is now.
type orderView struct {
	*order
	left map[carrierkit.ID]int
	// routed is the fulfillment orders that the caller's scopes let it see.
	routed []*fulfillmentOrder
}

func (r resolver) view(o *order) orderView {
	return orderView{o, o.Remaining(), slices.DeleteFunc(slices.Clone(o.fulfillmentOrders), func(fo *fulfillmentOrder) bool {
		return !r.granted("read_" + fo.scope())
	})}
}

func (fo *fulfillmentOrder) scope() string {
	if fo.location.FulfillmentService {
		return "third_party_fulfillment_orders"
	}
	return "merchant_managed_fulfillment_orders"
}

func (r resolver) orderNode(o *order) *object { return r.view(o).node() }

func (r resolver) nodeIn(o *order, id graphql.ID) *object {
	v := r.view(o)
	var candidates []*object
	switch id.Type {
	case "Order":
		candidates = []*object{v.node()}
	case "LineItem":
		candidates = sim.Map(o.Lines, v.lineNode)
	case "FulfillmentOrder":
		candidates = sim.Map(v.routed, v.fulfillmentOrderNode)
	case "FulfillmentOrderLineItem":
		for _, fo := range v.routed {
			candidates = append(candidates, sim.Map(fo.lines, v.routedLineNode)...)
		}
	case "Fulfillment":
		candidates = sim.Map(o.Shipments, v.fulfillmentNode)
	case "FulfillmentEvent":
		for _, s := range o.Shipments {
			candidates = append(candidates, sim.Map(s.Events, eventNode)...)
		}
	}
	return sim.First(candidates, func(node *object) bool { return node.Fields["id"] == graphql.GID(id.Type, id.Number) })
}

var displayStatuses = map[fake.OrderStatus]string{
	fake.Unshipped: "UNFULFILLED", fake.Partial: "PARTIALLY_FULFILLED", fake.Shipped: "FULFILLED", fake.Delivered: "FULFILLED",
}

func (v orderView) node() *object {
	id, cart, status := numberOf(v.ID), v.Cart, displayStatuses[v.Status()]
	billing := graphql.Node("MailingAddress", id, shipping.AddressFields(cart.Destination))
	return graphql.Node("Order", id, fields{
		"legacyResourceId": id, "name": v.name(), "number": v.number, "test": false, "note": nil, "tags": []string{},
		"email": v.Email(), "phone": cart.Destination.Phone, "customerLocale": cart.Locale, "customAttributes": []*object{},
		"createdAt": v.Created, "processedAt": v.Created, "updatedAt": v.updated(), "cancelledAt": nil, "closed": false, "closedAt": nil,
		"currencyCode": cart.Currency, "presentmentCurrencyCode": cart.Currency,
		"subtotalPriceSet": moneyBag(cart.Totals.Subtotal), "totalShippingPriceSet": moneyBag(v.Rate.Price), "totalPriceSet": moneyBag(v.total()),
		"totalWeight": v.grams(), "currentTotalWeight": v.grams(),
		"requiresShipping":       slices.ContainsFunc(cart.Items, func(item quote.Item) bool { return !item.NoShipping }),
		"displayFinancialStatus": "PAID", "displayFulfillmentStatus": status, "fulfillable": status != "FULFILLED",
		"shippingAddress": sim.NullIf(v.Rate.Pickup, billing), "billingAddress": billing,
		"lineItems":    graphql.Lazy(v.Lines, v.lineNode),
		"shippingLine": v.shippingLineNode(), "shippingLines": []*object{v.shippingLineNode()},
		"fulfillmentOrders": graphql.Lazy(v.routed, v.fulfillmentOrderNode),
		"fulfillments":      func(in args) any { return sim.Map(truncated(v.Shipments, in), v.fulfillmentNode) },
		"fulfillmentsCount": graphql.Count(len(v.Shipments)),
	})
}

// truncated applies the first argument of a plain list.
func truncated[T any](list []T, in args) []T {
	if in.Has("first") {
		return list[:min(len(list), max(0, in.Int("first")))]
	}
	return list
}

func (o *order) updated() time.Time {
	updated := o.Created
	for _, s := range o.Shipments {
		updated = later(updated, s.Updated)
	}
	return updated
}

func moneyBag(m carrierkit.Money) *object {
	return graphql.New("MoneyBag", fields{"shopMoney": graphql.Money(m), "presentmentMoney": graphql.Money(m)})
}

func (o *order) shippingLineNode() *object {
	price := moneyBag(o.Rate.Price)
	return graphql.Node("ShippingLine", o.shippingLineID, fields{
		"title": o.Rate.Name, "code": o.code, "source": o.source, "carrierIdentifier": o.identifier,
		"deliveryCategory": nil, "phone": nil, "custom": false, "isRemoved": false,
		"originalPriceSet": price, "discountedPriceSet": price, "currentDiscountedPriceSet": price,
	})
}

func variantNode(item quote.Item) *object {
	return shipping.VariantNode(numberOf(item.ProductID), numberOf(item.VariantID), item.Name, item.SKU)
}

func (v orderView) lineNode(line sim.Line) *object {
	item := line.Item
	total, _ := item.Price.Times(item.Quantity) // the cart's subtotal has shown that it fits
	return graphql.Node("LineItem", numberOf(line.ID), fields{
		"name": item.Name, "title": item.Name, "variantTitle": nil, "sku": item.SKU, "vendor": item.Vendor,
		"product": shipping.ProductNode(numberOf(item.ProductID), item.Name), "variant": variantNode(item),
		"quantity": item.Quantity, "currentQuantity": item.Quantity,
		"unfulfilledQuantity": v.left[line.ID], "fulfillableQuantity": v.left[line.ID],
		"requiresShipping": !item.NoShipping, "taxable": item.Taxable, "isGiftCard": false,
		"originalUnitPriceSet": moneyBag(item.Price), "discountedUnitPriceSet": moneyBag(item.Price), "originalTotalSet": moneyBag(total),
		"customAttributes": graphql.Lazy(slices.Sorted(maps.Keys(item.Properties)), func(key string) *object {
			return graphql.New("", fields{"key": key, "value": item.Properties[key]})
		}),
	})
}

func (fo *fulfillmentOrder) status(left map[carrierkit.ID]int) string {
	switch {
	case !slices.ContainsFunc(fo.lines, func(l fulfillmentOrderLine) bool { return left[l.ID] > 0 }):
		return "CLOSED"
	case slices.ContainsFunc(fo.lines, func(l fulfillmentOrderLine) bool { return left[l.ID] < l.Item.Quantity }):
		return "IN_PROGRESS"
	}
	return "OPEN"
}

func (v orderView) fulfillmentOrderNode(fo *fulfillmentOrder) *object {
	status := fo.status(v.left)
	var actions []string
	if status != "CLOSED" {
		actions = []string{"CREATE_FULFILLMENT", "MOVE", "HOLD"}
	}
	assigned := shipping.AddressFields(fo.address)
	assigned["name"], assigned["location"] = fo.location.Name, shipping.LocationNode(fo.location)
	assigned["countryCode"] = cmp.Or(fo.address.Country, fo.location.Address.Country)
	method := fields{
		"methodType": fo.method, "serviceCode": v.code, "presentedName": v.Rate.Name, "sourceReference": nil,
		"minDeliveryDateTime": v.Rate.Earliest, "maxDeliveryDateTime": v.Rate.Latest,
	}
	if fo.method == "NONE" {
		method["serviceCode"], method["presentedName"] = nil, nil
	}
	return graphql.Node("FulfillmentOrder", fo.id, fields{
		"status": status, "requestStatus": "UNSUBMITTED",
		"supportedActions": graphql.Lazy(actions, func(action string) *object {
			return graphql.New("", fields{"action": action, "externalUrl": nil})
		}),
		"order": func() any { return v.node() }, "orderId": gid("Order", numberOf(v.ID)), "orderName": v.name(),
		"createdAt": v.Created, "updatedAt": v.updated(), "fulfillAt": v.Created, "fulfillBy": nil,
		"assignedLocation": graphql.New("", assigned),
		"destination":      sim.NullIf(fo.method != "SHIPPING", graphql.Node("FulfillmentOrderDestination", fo.id, shipping.AddressFields(v.Cart.Destination))),
		"deliveryMethod":   graphql.Node("DeliveryMethod", fo.id, method),
		"lineItems":        graphql.Lazy(fo.lines, v.routedLineNode),
		"fulfillments": func() any {
			own := slices.DeleteFunc(slices.Clone(v.Shipments), func(s *shipment) bool { return !slices.Contains(s.Data.from, fo) })
			return sim.Map(own, v.fulfillmentNode)
		},
	})
}

func (v orderView) routedLineNode(line fulfillmentOrderLine) *object {
	item := line.Item
	return graphql.Node("FulfillmentOrderLineItem", line.id, fields{
		"lineItem": func() any { return v.lineNode(line.Line) }, "variant": variantNode(item),
		"sku": item.SKU, "productTitle": item.Name, "variantTitle": nil, "vendor": item.Vendor,
		"totalQuantity": item.Quantity, "remainingQuantity": v.left[line.ID], "requiresShipping": !item.NoShipping,
		"weight":       sim.NullIf(item.GramsUnknown, graphql.New("Weight", fields{"value": grams(item), "unit": "GRAMS"})),
		"shippingLine": sim.NullIf(item.NoShipping, v.shippingLineNode()),
	})
}
