package carrierservice

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/ship"
)

// Fulfillment is a shipment of some or all of an order.
type Fulfillment struct {
	ID, OrderID carrierkit.ID
	Status      FulfillmentStatus
	Tracking    []ship.Tracking
	CreatedAt   time.Time
	Raw         []byte // the JSON that Shopify sent
}

// Ref returns what later calls name the fulfillment by.
func (f *Fulfillment) Ref() ship.Ref { return ship.Ref{OrderID: f.OrderID, FulfillmentID: f.ID} }

// FulfillmentStatus says whether a fulfillment stands. Shopify has others too.
type FulfillmentStatus string

// The usual statuses of a fulfillment.
const (
	FulfillmentSuccess   FulfillmentStatus = "SUCCESS"
	FulfillmentCancelled FulfillmentStatus = "CANCELLED"
)

// FulfillmentCreate describes a shipment.
type FulfillmentCreate struct {
	FulfillmentOrderID carrierkit.ID
	// Lines holds at most 512 of the fulfillment order's lines. Nil ships all that
	// remains.
	Lines []ship.Quantity
	// Tracking's entries share one company, and those with a URL come first.
	Tracking       []ship.Tracking
	NotifyCustomer bool
}

// TrackingUpdate replaces a fulfillment's tracking.
type TrackingUpdate struct {
	Tracking       []ship.Tracking // as in [FulfillmentCreate]; required
	NotifyCustomer bool
}

// Fulfillments ships orders. It needs one of the write_…_fulfillment_orders scopes.
type Fulfillments struct{ api *shopify.Client }

const (
	fulfillmentType   = "Fulfillment"
	fulfillmentFields = `{ id status createdAt order { id } trackingInfo { company number url } }`

	createFulfillmentQuery = `mutation CreateFulfillment($input: FulfillmentInput!) { fulfillmentCreate(fulfillment: $input) { fulfillment ` + fulfillmentFields + ` ` + userErrors + ` } }`
	getFulfillmentQuery    = `query GetFulfillment($id: ID!) { fulfillment(id: $id) ` + fulfillmentFields + ` }`
	listFulfillmentsQuery  = `query ListFulfillments($id: ID!) { order(id: $id) { fulfillments ` + fulfillmentFields + ` } }`
	updateTrackingQuery    = `mutation UpdateTracking($id: ID!, $input: FulfillmentTrackingInput!, $notify: Boolean) { fulfillmentTrackingInfoUpdate(fulfillmentId: $id, trackingInfoInput: $input, notifyCustomer: $notify) { fulfillment ` + fulfillmentFields + ` ` + userErrors + ` } }`
	cancelFulfillmentQuery = `mutation CancelFulfillment($id: ID!) { fulfillmentCancel(id: $id) { fulfillment ` + fulfillmentFields + ` ` + userErrors + ` } }`

	maxFulfillmentLines, maxInputList = 512, 250
)

func decodeFulfillment(raw []byte) (Fulfillment, error) {
	var w struct {
		ID        carrierkit.ID `json:"id"`
		Status    string        `json:"status"`
		CreatedAt time.Time     `json:"createdAt"`
		Order     reference     `json:"order"`
		Tracking  trackingNodes `json:"trackingInfo"`
	}
	err := shopify.Node(raw, &w, &w.ID)
	return Fulfillment{
		ID: w.ID, OrderID: shopify.Bare(w.Order.ID), Status: FulfillmentStatus(w.Status),
		Tracking: w.Tracking.tracking(), CreatedAt: w.CreatedAt, Raw: raw,
	}, err
}

type trackingNodes []struct {
	Company string `json:"company"`
	Number  string `json:"number"`
	URL     string `json:"url"`
}

// tracking returns what [Fulfillments.UpdateTracking] would take back: no entry
// without a number, no URL that leads nowhere, and the entries with a URL first.
func (w trackingNodes) tracking() []ship.Tracking {
	var usable []ship.Tracking
	for _, t := range w {
		usable = append(usable, orders.UsableTracking(ship.Tracking(t))...)
	}
	return linkedFirst(usable)
}

// linkedFirst puts the entries with a URL first, since Shopify pairs numbers and URLs
// by position.
func linkedFirst(tracking []ship.Tracking) []ship.Tracking {
	var linked, plain []ship.Tracking
	for _, t := range tracking {
		if t.URL != "" {
			linked = append(linked, t)
		} else {
			plain = append(plain, t)
		}
	}
	return append(linked, plain...)
}

type trackingInput struct {
	Company string   `json:"company,omitzero"`
	Numbers []string `json:"numbers,omitzero"`
	URLs    []string `json:"urls,omitzero"`
}

func newTrackingInput(tracking []ship.Tracking) (w trackingInput, _ error) {
	for i, t := range tracking {
		if w.Company = cmp.Or(w.Company, t.Company); t.Company != "" && t.Company != w.Company {
			return w, fmt.Errorf("a fulfillment has only one company, and Tracking[%d] names another", i)
		}
		if w.Numbers = append(w.Numbers, t.Number); t.URL != "" {
			if w.URLs = append(w.URLs, t.URL); len(w.URLs) != len(w.Numbers) {
				return w, errors.New("the entries of Tracking that have a URL must come first, since Shopify pairs them by position")
			}
		}
	}
	return w, orders.CheckTracking(tracking, maxInputList)
}

type fulfillmentInput struct {
	Parts    [1]partInput  `json:"lineItemsByFulfillmentOrder"`
	Tracking trackingInput `json:"trackingInfo,omitzero"`
	Notify   bool          `json:"notifyCustomer"`
}

type partInput struct {
	ID    string      `json:"fulfillmentOrderId"`
	Lines []lineInput `json:"fulfillmentOrderLineItems,omitzero"`
}

type lineInput struct {
	ID       string `json:"id"`
	Quantity int    `json:"quantity"`
}

func (in FulfillmentCreate) input() (w fulfillmentInput, err error) {
	if len(in.Lines) > maxFulfillmentLines {
		return w, fmt.Errorf("there are %d Lines, and Shopify takes at most %d", len(in.Lines), maxFulfillmentLines)
	}
	if err = orders.CheckLines(in.Lines); err != nil {
		return w, err
	}
	part := &w.Parts[0]
	if part.ID, err = shopify.GID(fulfillmentOrderType, in.FulfillmentOrderID); err != nil {
		return w, fmt.Errorf("FulfillmentOrderID: %w", err)
	}
	for i, line := range in.Lines {
		gid, err := shopify.GID("FulfillmentOrderLineItem", line.LineID)
		if err != nil {
			return w, fmt.Errorf("Lines[%d].LineID: %w", i, err)
		}
		part.Lines = append(part.Lines, lineInput{gid, line.Quantity})
	}
	w.Notify = in.NotifyCustomer
	w.Tracking, err = newTrackingInput(in.Tracking)
	return w, err
}

// Create ships some or all of a fulfillment order. Shopify does not deduplicate,
// so a lost reply is [carrierkit.ErrOutcomeUnknown]: look for the tracking number
// with [Fulfillments.List] before trying again.
func (s Fulfillments) Create(ctx context.Context, in FulfillmentCreate) (*Fulfillment, error) {
	input, err := in.input()
	op := shopify.Operation{Op: "create fulfillment", Query: createFulfillmentQuery, Variables: shopify.Variables{"input": input}, Invalid: err}
	return shopify.One(ctx, s.api, op, decodeFulfillment, "fulfillmentCreate", "fulfillment")
}

// List returns an order's fulfillments, cancelled ones too.
func (s Fulfillments) List(ctx context.Context, orderID carrierkit.ID) ([]Fulfillment, error) {
	decode := func(raw []byte) ([]Fulfillment, error) { return transport.Array(raw, decodeFulfillment) }
	all, err := shopify.One(ctx, s.api, shopify.ByID("list fulfillments", listFulfillmentsQuery, orderType, orderID), decode, "order", "fulfillments")
	if err != nil {
		return nil, err
	}
	return *all, nil
}

// UpdateTracking replaces a fulfillment's tracking.
func (s Fulfillments) UpdateTracking(ctx context.Context, ref ship.Ref, in TrackingUpdate) (*Fulfillment, error) {
	op := shopify.Operation{Op: "update tracking", Query: updateTrackingQuery, Idempotent: true}
	gid, idErr := shopify.GID(fulfillmentType, ref.FulfillmentID)
	input, err := newTrackingInput(in.Tracking)
	op.Invalid = errors.Join(idErr, err, orders.RequireTracking(in.Tracking))
	op.Variables = shopify.Variables{"id": gid, "input": input, "notify": in.NotifyCustomer}
	return shopify.One(ctx, s.api, op, decodeFulfillment, "fulfillmentTrackingInfoUpdate", "fulfillment")
}

// Cancel cancels a fulfillment, so that its items can be shipped again. If it had
// completed its fulfillment order, that one stays closed and Shopify makes a new
// one, with new ids for its lines too: list them again before you ship. Otherwise
// the same one reopens. An unknown fulfillment is [carrierkit.ErrNotFound].
func (s Fulfillments) Cancel(ctx context.Context, ref ship.Ref) (*Fulfillment, error) {
	op := shopify.ByID("cancel fulfillment", cancelFulfillmentQuery, fulfillmentType, ref.FulfillmentID)
	op.Idempotent = true
	return ensure.Confirm(s.api.Client, op.Op, func(alreadyDone func(*carrierkit.Error) bool) (*Fulfillment, error) {
		op.AlreadyDone = alreadyDone
		return shopify.One(ctx, s.api, op, decodeFulfillment, "fulfillmentCancel", "fulfillment")
	}, func() (*Fulfillment, error) {
		f, err := shopify.One(ctx, s.api, shopify.ByID(op.Op, getFulfillmentQuery, fulfillmentType, ref.FulfillmentID), decodeFulfillment, "fulfillment")
		if err != nil || f.Status != FulfillmentCancelled {
			return nil, err
		}
		return f, nil
	})
}
