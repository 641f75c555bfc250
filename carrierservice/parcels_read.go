package carrierservice

import (
	"context"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/internal/wire"
)

const shippedLineFields = `quantity lineItem { id }`

// parcelsQuery takes the fulfillments from the order and not from each part, where
// their cost would be multiplied.
func (r *orderReader) parcelsQuery() string {
	return `query ListParcels($id: ID!) { order(id: $id) { ` + selectNodes("fulfillmentOrders", firstFew, r.partFields()) + ` ` + r.orderFields() +
		` fulfillments { id status createdAt trackingInfo { company number url } ` +
		selectNodes("fulfillmentOrders", firstFew, `id`) + ` ` + selectNodes("fulfillmentLineItems", firstLines, shippedLineFields) + ` } } }`
}

func (r *orderReader) partFields() string {
	const place = `phone address1 address2 city zip province countryCode`
	return `id status supportedActions { action } internationalDuties { incoterm } deliveryMethod { methodType serviceCode presentedName } ` +
		`destination { firstName lastName company email ` + place + ` } ` +
		`assignedLocation { name ` + place + r.scopes.ifGranted(locationsScope, ` location { id`+r.unlessBrief(` address { province provinceCode country countryCode }`)+` }`) + ` } ` +
		selectNodes("lineItems", firstLines, r.partLineFields())
}

func (r *orderReader) partLineFields() string {
	return `id sku productTitle totalQuantity remainingQuantity requiresShipping ` + r.unlessBrief(weightFields) +
		` lineItem { id } shippingLine { source code title isRemoved }`
}

// partsNode is what the query for parcels adds to an order.
type partsNode struct {
	Parts        connection[partNode] `json:"fulfillmentOrders"`
	Fulfillments []fulfillmentNode    `json:"fulfillments"`
}

type partNode struct {
	ID          carrierkit.ID          `json:"id"`
	Status      FulfillmentOrderStatus `json:"status"`
	Method      methodNode             `json:"deliveryMethod"`
	Destination *addressNode           `json:"destination"`
	Actions     actionNodes            `json:"supportedActions"`
	Duties      struct {
		Incoterm string `json:"incoterm"`
	} `json:"internationalDuties"`
	Origin struct {
		addressNode
		Location struct {
			ID      carrierkit.ID `json:"id"`
			Address addressNode   `json:"address"`
		} `json:"location"`
	} `json:"assignedLocation"`
	Lines connection[partLineNode] `json:"lineItems"`
}

type partLineNode struct {
	ID               carrierkit.ID     `json:"id"`
	SKU              string            `json:"sku"`
	Title            string            `json:"productTitle"`
	Quantity         int               `json:"totalQuantity"`
	Remaining        *int              `json:"remainingQuantity"`
	RequiresShipping *bool             `json:"requiresShipping"`
	Weight           weightNode        `json:"weight"`
	OrderLine        reference         `json:"lineItem"`
	Rate             *shippingLineNode `json:"shippingLine"`
}

type fulfillmentNode struct {
	ID        carrierkit.ID               `json:"id"`
	Status    FulfillmentStatus           `json:"status"`
	CreatedAt time.Time                   `json:"createdAt"`
	Tracking  trackingNodes               `json:"trackingInfo"`
	Parts     connection[reference]       `json:"fulfillmentOrders"`
	Lines     connection[shippedLineNode] `json:"fulfillmentLineItems"`
}

type shippedLineNode struct {
	Quantity  int       `json:"quantity"`
	OrderLine reference `json:"lineItem"`
}

func (s Parcels) read(ctx context.Context, id carrierkit.ID) ([]part, error) {
	return readOrder(ctx, s.api, "list parcels", id, (*orderReader).parts)
}

func (s Parcels) readBriefly(ctx context.Context, id carrierkit.ID) ([]part, error) {
	return readOrder(ctx, s.api, "list parcels", id, func(r *orderReader, ctx context.Context, id carrierkit.ID) ([]part, error) {
		r.brief = true
		return r.parts(ctx, id)
	})
}

func (r *orderReader) parts(ctx context.Context, id carrierkit.ID) ([]part, error) {
	r.forLabels = true
	raw, err := r.fetch(ctx, r.parcelsQuery, shopify.Variables{"id": shopify.Global(orderType, id)}, "order")
	if err != nil {
		return nil, err
	}
	b := partBuilder{shop: r.api.Shop}
	if err := wire.UnmarshalForgiving(raw, &b.partsNode); err != nil {
		return nil, unreadable{err}
	}
	if err := b.complete(ctx, r, id); err != nil {
		return nil, err
	}
	if b.order, err = r.wholeOrder(ctx, raw, &b.orderNode); err != nil {
		return nil, err
	}
	return b.build()
}

// complete reads what the first pages did not hold.
func (w *partsNode) complete(ctx context.Context, r *orderReader, order carrierkit.ID) error {
	if err := w.Parts.complete(ctx, r, laterPages{orderType, order, "fulfillmentOrders", `first: 33`, r.partFields}); err != nil {
		return err
	}
	for i := range w.Parts.Nodes {
		p := &w.Parts.Nodes[i]
		if err := p.Lines.complete(ctx, r, laterPages{fulfillmentOrderType, p.ID, "lineItems", laterPage, r.partLineFields}); err != nil {
			return err
		}
	}
	for i := range w.Fulfillments {
		f := &w.Fulfillments[i]
		if err := f.Parts.complete(ctx, r, laterPages{fulfillmentType, f.ID, "fulfillmentOrders", laterPage, fixed(`id`)}); err != nil {
			return err
		}
		if err := f.Lines.complete(ctx, r, laterPages{fulfillmentType, f.ID, "fulfillmentLineItems", laterPage, fixed(shippedLineFields)}); err != nil {
			return err
		}
	}
	return nil
}
