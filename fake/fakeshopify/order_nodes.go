package fakeshopify

import (
	"maps"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/schema"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/shipping"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

func (r resolver) orderRoot() fields {
	return fields{
		"order":             graphql.ByID("Order", r.node),
		"orders":            func(in args) any { return r.searchOrders(in) },
		"ordersCount":       func(in args) any { return graphql.Count(len(r.searchOrders(in))) },
		"fulfillmentOrder":  graphql.ByID("FulfillmentOrder", r.node),
		"fulfillmentOrders": r.searchParts,
		"fulfillment":       graphql.ByID("Fulfillment", r.node),

		"fulfillmentCreate":             graphql.Mutation("fulfillment", "", r.createFulfillment),
		"fulfillmentTrackingInfoUpdate": graphql.Mutation("fulfillment", "", r.updateTracking),
		"fulfillmentCancel":             graphql.Mutation("fulfillment", "", r.cancelFulfillment),
		"fulfillmentEventCreate":        graphql.Mutation("fulfillmentEvent", "", r.createEvent),
		"fulfillmentOrderHold":          graphql.Payload("", r.hold),
		"fulfillmentOrderReleaseHold":   graphql.Mutation("fulfillmentOrder", "", r.release),
	}
}

// orderView makes the nodes of one order as it is now, for one app.
type orderView struct {
	*order
	store   *store
	app     int64
	version string
	left    map[carrierkit.ID]int
	// visible is the fulfillment orders that the caller's scopes let it see.
	visible []*sim.Part
}

func (r resolver) view(o *order) orderView {
	return orderView{o, r.store, r.id, r.call.version, o.Remaining(), sim.Keep(o.Parts, func(p *sim.Part) bool { return o.routed && r.sees(p) })}
}

func (r resolver) nodeIn(o *order, id graphql.ID) *object {
	v, wanted := r.view(o), idOf(id.Number)
	var candidates []*object
	switch id.Type {
	case "Order":
		candidates = append(candidates, v.node())
	case "LineItem":
		if i := slices.IndexFunc(o.Lines, func(line sim.Line) bool { return line.ID == wanted }); i >= 0 {
			return v.lineNode(i)
		}
	case "FulfillmentOrder":
		if p := o.Part(wanted); slices.Contains(v.visible, p) {
			return v.partNode(p)
		}
	case "FulfillmentOrderLineItem":
		for _, p := range v.visible {
			if i := slices.IndexFunc(p.Lines, func(line sim.PartLine) bool { return line.ID == wanted }); i >= 0 {
				return v.partLineNode(p.Lines[i], o.Left(p))
			}
		}
	case "FulfillmentHold":
		for _, p := range v.visible {
			candidates = append(candidates, sim.Map(o.holds[p], v.holdNode)...)
		}
	case "Fulfillment":
		if s := o.Shipment(wanted); s != nil {
			return v.fulfillmentNode(s)
		}
	case "FulfillmentEvent":
		for _, s := range o.Shipments {
			candidates = append(candidates, sim.Map(s.Events, eventNode)...)
		}
	}
	return sim.First(candidates, func(node *object) bool { return node.Fields["id"] == graphql.GID(id.Type, id.Number) })
}

func (v orderView) node() *object {
	id, cart := numberOf(v.ID), v.Cart
	address := func(a quote.Address) func() any {
		return func() any { return graphql.Node("MailingAddress", id, shipping.AddressFields(a)) }
	}
	worked := func(amount func() carrierkit.Money) func() any {
		return func() any { return moneyBag(amount())() }
	}
	return graphql.Node("Order", id, fields{
		"legacyResourceId": id, "name": v.Name, "number": v.number, "test": false, "note": v.Options.Note, "tags": []string{},
		"email": v.Email(), "phone": cart.Destination.Phone, "customerLocale": cart.Locale, "customAttributes": []*object{},
		"createdAt": v.Created, "processedAt": v.Created, "updatedAt": v.Updated, "edited": v.edited, "confirmed": true, "sourceName": v.sourceName(),
		"cancelledAt": v.CancelledAt, "cancelReason": v.cancelReason(), "closed": v.IsCancelled(), "closedAt": v.CancelledAt,
		"currencyCode": cart.Currency, "presentmentCurrencyCode": cart.Currency, "taxesIncluded": false,
		"subtotalPriceSet": moneyBag(cart.Totals.Subtotal), "totalDiscountsSet": moneyBag(cart.Totals.Discount),
		"totalShippingPriceSet": worked(v.shippingPrice), "totalPriceSet": worked(v.total), "totalOutstandingSet": worked(v.Outstanding),
		"currentSubtotalPriceSet": worked(v.currentSubtotal), "currentTotalPriceSet": worked(v.Total), "totalCapturableSet": worked(v.Capturable),
		"totalWeight": v.grams(true), "currentTotalWeight": v.grams(false),
		"requiresShipping":       slices.ContainsFunc(cart.Items, func(item quote.Item) bool { return !item.NoShipping }),
		"displayFinancialStatus": v.financialStatus(), "paymentGatewayNames": v.gateways(),
		"fullyPaid": v.Payment == ship.Paid, "unpaid": v.PaidAt.IsZero() && v.Received.IsZero(), "capturable": v.Payment == ship.Authorized,
		"paymentTerms": func() any { return v.termsNode() }, "localizedFields": v.localizedFields,
		"displayFulfillmentStatus": func() any { return v.fulfillmentStatus() },
		"fulfillable":              func() any { return v.fulfillmentStatus() != "FULFILLED" && len(v.PartsIn(ship.Open)) > 0 },
		"shippingAddress":          sim.NullIf(v.unaddressed(), address(cart.Destination)), "billingAddress": address(v.billing()),
		"lineItems": func() any {
			nodes := make([]*object, len(v.Lines))
			for i, line := range v.Lines {
				nodes[i] = graphql.Deferred(graphql.Key(numberOf(line.ID)), func() *object { return v.lineNode(i) })
			}
			return nodes
		},
		"shippingLine":      func() any { return sim.First(v.shipping, func(l *shippingLine) bool { return !l.removed }).node() },
		"shippingLines":     v.shippingNodes,
		"fulfillmentOrders": v.ownParts,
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

func moneyBag(m carrierkit.Money) func() any {
	return func() any {
		return graphql.New("MoneyBag", fields{"shopMoney": graphql.Money(m), "presentmentMoney": graphql.Money(m)})
	}
}

// The payment terms of every order that has some.
const (
	termsName = "Net 30"
	termsDays = 30
)

func (o *order) termsNode() *object {
	if !o.Options.Invoice {
		return nil
	}
	return graphql.Node("PaymentTerms", numberOf(o.ID), fields{
		"paymentTermsName": termsName, "translatedName": termsName, "paymentTermsType": "NET", "dueInDays": termsDays,
	})
}

// localizedFields has the buyer's tax id, in a country for which Shopify collects one.
func (v orderView) localizedFields(in args) any {
	to := v.Cart.Destination
	asked := func(name, value string) bool { return !in.Has(name) || slices.Contains(in.Strings(name), value) }
	for _, purpose := range []string{"SHIPPING", "TAX"} {
		key := purpose + "_CREDENTIAL_" + to.Country
		collected := to.TaxID != "" && slices.Contains(schema.Enum(v.version, "LocalizedFieldKey"), key)
		if collected && asked("purposes", purpose) && asked("countryCodes", to.Country) {
			return []*object{graphql.New("LocalizedField", fields{
				"countryCode": to.Country, "key": key, "purpose": purpose, "title": "Tax ID", "value": to.TaxID,
			})}
		}
	}
	return []*object{}
}

func weightNode(item quote.Item) *object {
	if item.GramsUnknown {
		return nil
	}
	return graphql.New("Weight", fields{"value": grams(item), "unit": "GRAMS"})
}

func (st *store) variantNode(item quote.Item) *object {
	customs := st.opts.Customs[item.SKU]
	return shipping.Variant{
		Product: numberOf(item.ProductID), ID: numberOf(item.VariantID), Title: item.Name, SKU: item.SKU,
		HSCode: customs.HSCode, OriginCountry: customs.OriginCountry, Weight: weightNode(item), NoShipping: item.NoShipping,
	}.Node()
}

// lineNode shows a discount on the whole order only where Shopify does: in the
// allocations, and in the price after all discounts.
func (v orderView) lineNode(i int) *object {
	line, item := v.Lines[i], v.Lines[i].Item
	total, _ := item.Price.Times(ordered(line)) // one that is too large is refused when it is read
	return graphql.Node("LineItem", numberOf(line.ID), fields{
		"name": item.Name, "title": item.Name, "variantTitle": nil, "sku": item.SKU, "vendor": item.Vendor,
		"product":  func() any { return shipping.ProductNode(numberOf(item.ProductID), item.Name) },
		"variant":  func() any { return v.store.variantNode(item) },
		"weight":   func() any { return weightNode(item) },
		"quantity": ordered(line), "currentQuantity": line.Current(), "nonFulfillableQuantity": line.Removed,
		"unfulfilledQuantity": v.left[line.ID], "fulfillableQuantity": v.left[line.ID],
		"requiresShipping": !item.NoShipping, "taxable": item.Taxable, "isGiftCard": false,
		"fulfillmentService":   func() any { return manualService() },
		"originalUnitPriceSet": moneyBag(item.Price), "discountedUnitPriceSet": moneyBag(item.Price),
		"originalTotalSet": moneyBag(total), "discountedTotalSet": moneyBag(total),
		"totalDiscountSet":                        moneyBag(carrierkit.Money{Currency: v.Cart.Currency}),
		"discountedUnitPriceAfterAllDiscountsSet": moneyBag(v.discountedPrice(i)),
		"discountAllocations": graphql.Lazy(v.allocations(i), func(share carrierkit.Money) *object {
			return graphql.New("", fields{"allocatedAmountSet": moneyBag(share)})
		}),
		"customAttributes": graphql.Lazy(slices.Sorted(maps.Keys(item.Properties)), func(key string) *object {
			return graphql.New("", fields{"key": key, "value": item.Properties[key]})
		}),
	})
}
