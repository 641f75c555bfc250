package shopline

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/valid"
)

// Carrier is a carrier service: an app's rates in a shop's checkout.
type Carrier struct {
	ID               carrierkit.ID
	Name             string
	CallbackURL      string
	Active           bool
	ServiceDiscovery bool
	Type             CarrierType
	Metafields       []MetafieldKey // nil if SHOPLINE did not say
	Raw              []byte         // the JSON that SHOPLINE sent
}

// CarrierType says where a carrier's rates come from, in lower case.
type CarrierType string

// The types of carrier.
const (
	CarrierAPI      CarrierType = "api"      // an app
	CarrierMerchant CarrierType = "merchant" // the admin's settings
)

// CarrierCreate describes a carrier.
type CarrierCreate struct {
	Name        string // what merchants and buyers see
	CallbackURL string // cannot be changed later
	// ServiceDiscovery makes the admin's sample requests use the addresses of the
	// shipping profile. It cannot be changed later.
	ServiceDiscovery bool
	// Active switches the carrier on or off. Nil leaves it as SHOPLINE creates it,
	// and makes Ensure respect the merchant's choice.
	Active *bool
	// Metafields are passed to the callback at checkout. Nil makes Ensure leave
	// them alone.
	Metafields []MetafieldKey
}

// CarrierUpdate changes the fields that are not nil.
type CarrierUpdate struct {
	Name       *string
	Active     *bool
	Metafields []MetafieldKey // an empty list is sent, to clear them
}

// Carriers manages a shop's carrier services. It needs the write_shipping scope.
type Carriers struct{ api *transport.Client }

const (
	carriersPath = "carrier_services.json"
	carrierPath  = "carrier_services/{}.json"
	carrierKey   = "carrier_service"
)

func decodeCarrier(raw []byte) (Carrier, error) {
	var w struct {
		ID               carrierkit.ID    `json:"id"`
		Name             string           `json:"name"`
		CallbackURL      string           `json:"callback_url"`
		Active           bool             `json:"active"`
		ServiceDiscovery bool             `json:"service_discovery"`
		Type             string           `json:"carrier_service_type"`
		Metafields       []metafieldGroup `json:"metafield"`
	}
	err := transport.Identified(raw, &w, &w.ID)
	return Carrier{w.ID, w.Name, w.CallbackURL, w.Active, w.ServiceDiscovery, CarrierType(strings.ToLower(w.Type)), ungroup(w.Metafields), raw}, err
}

func (in *CarrierCreate) clean(api *transport.Client) error {
	pasted.Fields(&in.Name, &in.CallbackURL)
	in.Metafields = trimMetafields(in.Metafields)
	return errors.Join(valid.Carrier(api, &in.Name, &in.CallbackURL, false), checkMetafields(in.Metafields))
}

// Create registers a carrier. SHOPLINE's create has no switch, so an Active that
// differs from the result takes a second request; if that fails, the error says
// that the carrier exists. Prefer [Carriers.Ensure], which is safe to run again.
func (s Carriers) Create(ctx context.Context, in CarrierCreate) (*Carrier, error) {
	call := transport.Call{Op: "create carrier", Method: http.MethodPost, Path: carriersPath}
	call.Invalid = in.clean(s.api)
	call.Body = struct {
		Name             string           `json:"name"`
		CallbackURL      string           `json:"callback_url"`
		ServiceDiscovery bool             `json:"service_discovery"`
		Metafields       []metafieldGroup `json:"metafield,omitempty"`
	}{in.Name, in.CallbackURL, in.ServiceDiscovery, group(in.Metafields)}
	created, err := transport.One(ctx, s.api, call, decodeCarrier, carrierKey)
	if err != nil || ensure.Asked(created.Active, in.Active) == nil {
		return created, err
	}
	switched, err := s.Update(ctx, created.ID, CarrierUpdate{Active: in.Active})
	if err != nil {
		return nil, s.api.Fail(call.Op, carrierkit.ErrOutcomeUnknown, "carrier %s was created, but setting Active failed: %v", created.ID, err)
	}
	return switched, nil
}

// Get returns one carrier.
func (s Carriers) Get(ctx context.Context, id carrierkit.ID) (*Carrier, error) {
	call := transport.Call{Op: "get carrier", Method: http.MethodGet, Path: carrierPath, IDs: []carrierkit.ID{id}}
	return transport.One(ctx, s.api, call, decodeCarrier, carrierKey)
}

// List returns the shop's carriers, other apps' too.
func (s Carriers) List(ctx context.Context) ([]Carrier, error) {
	call := transport.Call{Op: "list carriers", Method: http.MethodGet, Path: carriersPath}
	return transport.List(ctx, s.api, call, decodeCarrier, "carrier_services")
}

// Update changes a carrier that this app created.
func (s Carriers) Update(ctx context.Context, id carrierkit.ID, in CarrierUpdate) (*Carrier, error) {
	in.Name, in.Metafields = pasted.Optional(in.Name), trimMetafields(in.Metafields)
	call := transport.Call{Op: "update carrier", Method: http.MethodPut, Path: carrierPath, IDs: []carrierkit.ID{id}}
	call.Invalid = errors.Join(valid.Carrier(s.api, in.Name, nil, false), checkMetafields(in.Metafields))
	type fields struct {
		Name       *string          `json:"service_name,omitzero"`
		Active     *bool            `json:"active,omitzero"`
		Metafields []metafieldGroup `json:"metafield,omitzero"`
	}
	call.Body = map[string]fields{carrierKey: {in.Name, in.Active, group(in.Metafields)}}
	return transport.One(ctx, s.api, call, decodeCarrier, carrierKey)
}

// Delete removes a carrier that this app created.
func (s Carriers) Delete(ctx context.Context, id carrierkit.ID) error {
	return s.api.Send(ctx, transport.Call{Op: "delete carrier", Method: http.MethodDelete, Path: carrierPath, IDs: []carrierkit.ID{id}})
}

const opEnsureCarrier = "ensure carrier"

// Ensure creates the carrier, or updates the one with the same callback URL or
// else the same name. It never deletes, and after a lost reply it looks again
// instead of creating twice. Several matches are [carrierkit.ErrConflict], and so
// is a match whose CallbackURL or ServiceDiscovery differs.
//
// Where SHOPLINE does not return the metafields, Ensure sends them every time and
// does not count that as a change.
func (s Carriers) Ensure(ctx context.Context, in CarrierCreate) (*Carrier, carrierkit.Change, error) {
	if err := in.clean(s.api); err != nil {
		return nil, carrierkit.Unchanged, s.api.Invalid(opEnsureCarrier, "%w", err)
	}
	return ensure.Carriers[Carrier]{
		Key: func(c *Carrier) ensure.Carrier {
			return ensure.Carrier{ID: c.ID, Name: c.Name, CallbackURL: c.CallbackURL}
		},
		List:   s.List,
		Create: func(ctx context.Context) (*Carrier, error) { return s.Create(ctx, in) },
		Update: func(ctx context.Context, found *Carrier) (*Carrier, error) { return s.reconcile(ctx, found, in) },
	}.Run(ctx, s.api, in.Name, in.CallbackURL)
}

func (s Carriers) reconcile(ctx context.Context, found *Carrier, in CarrierCreate) (*Carrier, error) {
	switch {
	case !ensure.SameURL(found.CallbackURL, in.CallbackURL):
		e := s.fixed(found, "CallbackURL")
		e.Hint += "; if it is another app's, choose another name" // only its name has matched
		return nil, e
	case found.ServiceDiscovery != in.ServiceDiscovery:
		return nil, s.fixed(found, "ServiceDiscovery")
	}
	update := CarrierUpdate{Name: ensure.Differs(found.Name, in.Name, ensure.SameName), Active: ensure.Asked(found.Active, in.Active)}
	if found.Metafields == nil || !ensure.SameSet(found.Metafields, in.Metafields) {
		update.Metafields = in.Metafields
	}
	changed := update.Name != nil || update.Active != nil
	if !changed && update.Metafields == nil {
		return nil, nil
	}
	updated, err := s.Update(ctx, found.ID, update)
	if err == nil && !changed && found.Metafields == nil && updated.Metafields == nil {
		return nil, nil
	}
	return updated, err
}

func (s Carriers) fixed(found *Carrier, field string) *carrierkit.Error {
	e := s.api.Fail(opEnsureCarrier, carrierkit.ErrConflict, "carrier %s has another %s, which SHOPLINE cannot update", found.ID, field)
	e.Hint = "keep the old value, or Delete the carrier and Ensure again; the merchant must then add the new one to their shipping zones"
	return e
}
