package carrierservice

import (
	"context"
	"errors"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/internal/valid"
)

// ErrPlanIneligible means that the shop's plan does not include
// carrier-calculated shipping. It comes with [carrierkit.ErrPaymentRequired].
var ErrPlanIneligible = shopify.ErrPlanIneligible

// Carrier is a carrier service: an app's rates in a shop's checkout.
type Carrier struct {
	ID               carrierkit.ID
	Name             string
	CallbackURL      string // empty for one of Shopify's own carriers
	Active           bool
	ServiceDiscovery bool
	Raw              []byte // the JSON that Shopify sent
}

// CarrierCreate describes a carrier.
type CarrierCreate struct {
	Name        string // what merchants and buyers see; unique in the shop
	CallbackURL string // must be https
	// ServiceDiscovery lets the admin send sample requests, to show the merchant
	// which services there are.
	ServiceDiscovery bool
	// Active switches the carrier on or off. Nil creates it switched on, and
	// makes Ensure respect the merchant's choice.
	Active *bool
}

// CarrierUpdate changes the fields that are not nil.
type CarrierUpdate struct {
	Name, CallbackURL        *string
	ServiceDiscovery, Active *bool
}

// Carriers manages a shop's carrier services. It needs the write_shipping scope.
type Carriers struct {
	api  *shopify.Client
	rest bool
}

const (
	carrierType = "DeliveryCarrierService"

	opCreateCarrier = "create carrier"
	opGetCarrier    = "get carrier"
	opListCarriers  = "list carriers"
	opUpdateCarrier = "update carrier"
	opDeleteCarrier = "delete carrier"
	opEnsureCarrier = "ensure carrier"
)

// carrierAPI is REST or GraphQL. Its input has been checked, and its ids are digits.
type carrierAPI interface {
	create(context.Context, CarrierCreate) (*Carrier, error)
	get(context.Context, carrierkit.ID) (*Carrier, error)
	list(context.Context) ([]Carrier, error)
	update(context.Context, carrierkit.ID, CarrierUpdate) (*Carrier, error)
	delete(context.Context, carrierkit.ID) error
}

func (s Carriers) via() carrierAPI {
	if s.rest {
		return restCarriers{s.api}
	}
	return graphQLCarriers{s.api}
}

// Create registers a carrier. A name that is taken is [carrierkit.ErrConflict],
// and a plan without carrier-calculated shipping is [ErrPlanIneligible]. Prefer
// [Carriers.Ensure], which is safe to run again.
func (s Carriers) Create(ctx context.Context, in CarrierCreate) (*Carrier, error) {
	pasted.Fields(&in.Name, &in.CallbackURL)
	if err := valid.Carrier(s.api.Client, &in.Name, &in.CallbackURL, true); err != nil {
		return nil, s.api.Invalid(opCreateCarrier, "%w", err)
	}
	return s.via().create(ctx, in)
}

// Get returns one carrier.
func (s Carriers) Get(ctx context.Context, id carrierkit.ID) (*Carrier, error) {
	id, err := shopify.Digits(carrierType, id)
	if err != nil {
		return nil, s.api.Invalid(opGetCarrier, "%w", err)
	}
	return s.via().get(ctx, id)
}

// List returns the shop's carriers, other apps' too. Over REST, Shopify leaves
// out those that are switched off.
func (s Carriers) List(ctx context.Context) ([]Carrier, error) { return s.via().list(ctx) }

// Update changes a carrier that this app created.
func (s Carriers) Update(ctx context.Context, id carrierkit.ID, in CarrierUpdate) (*Carrier, error) {
	in.Name, in.CallbackURL = pasted.Optional(in.Name), pasted.Optional(in.CallbackURL)
	id, err := shopify.Digits(carrierType, id)
	if err = errors.Join(err, valid.Carrier(s.api.Client, in.Name, in.CallbackURL, true)); err != nil {
		return nil, s.api.Invalid(opUpdateCarrier, "%w", err)
	}
	return s.via().update(ctx, id, in)
}

// Delete removes a carrier that this app created.
func (s Carriers) Delete(ctx context.Context, id carrierkit.ID) error {
	id, err := shopify.Digits(carrierType, id)
	if err != nil {
		return s.api.Invalid(opDeleteCarrier, "%w", err)
	}
	return s.via().delete(ctx, id)
}

// Ensure creates the carrier, or updates the one with the same callback URL or
// else the same name. It never deletes, and after a lost reply it looks again
// instead of creating twice. Several matches are [carrierkit.ErrConflict].
//
// Over REST it cannot see a carrier that is switched off. One with the same name
// is ErrConflict, and one with another name is left beside the new one.
func (s Carriers) Ensure(ctx context.Context, in CarrierCreate) (*Carrier, carrierkit.Change, error) {
	pasted.Fields(&in.Name, &in.CallbackURL)
	if err := valid.Carrier(s.api.Client, &in.Name, &in.CallbackURL, true); err != nil {
		return nil, carrierkit.Unchanged, s.api.Invalid(opEnsureCarrier, "%w", err)
	}
	return ensure.Carriers[Carrier]{
		Key: func(c *Carrier) ensure.Carrier {
			return ensure.Carrier{ID: c.ID, Name: c.Name, CallbackURL: c.CallbackURL}
		},
		List: s.List,
		Create: func(ctx context.Context) (*Carrier, error) {
			created, err := s.Create(ctx, in)
			if e, ok := errors.AsType[*carrierkit.Error](err); ok && s.rest && errors.Is(e, carrierkit.ErrConflict) {
				e.Hint = "the carrier with this name may be inactive, and REST's list hides those: switch it on with Update and its id, or use GraphQL by leaving Config.REST false"
			}
			return created, err
		},
		Update: func(ctx context.Context, found *Carrier) (*Carrier, error) {
			update := CarrierUpdate{
				Name:             ensure.Differs(found.Name, in.Name, ensure.SameName),
				CallbackURL:      ensure.Differs(found.CallbackURL, in.CallbackURL, ensure.SameURL),
				ServiceDiscovery: ensure.Asked(found.ServiceDiscovery, &in.ServiceDiscovery),
				Active:           ensure.Asked(found.Active, in.Active),
			}
			if update == (CarrierUpdate{}) {
				return nil, nil
			}
			return s.Update(ctx, found.ID, update)
		},
	}.Run(ctx, s.api.Client, in.Name, in.CallbackURL)
}
