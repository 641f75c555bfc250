package nuvemshop

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/valid"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// Carrier is a shipping carrier: an app's rates in a store's checkout.
type Carrier struct {
	ID   carrierkit.ID
	Name string
	// CallbackURL holds the store's token if it came from [Callback.URL], so keep
	// it out of logs.
	CallbackURL          string
	LabelsURL            string
	Active               bool
	Types                []ShippingType // nil if Nuvemshop did not say
	CreatedAt, UpdatedAt time.Time
	Raw                  []byte // the JSON that Nuvemshop sent
}

// ShippingType is how goods reach the buyer.
type ShippingType string

// The shipping types. A carrier has a set of the first two.
const (
	TypeShip         ShippingType = "ship"
	TypePickup       ShippingType = "pickup"
	TypeNonShippable ShippingType = "non-shippable"
)

// CarrierCreate describes a carrier.
type CarrierCreate struct {
	Name        string // what merchants and buyers see
	CallbackURL string // from [Callback.URL]; must be https
	LabelsURL   string // optional, for the Label API; must be https
	// Types is a set of TypeShip and TypePickup. Empty creates a carrier that
	// ships, and makes Ensure leave the types alone.
	Types []ShippingType
	// Active switches the carrier on or off. Nil creates it switched on, and makes
	// Ensure respect the merchant's choice.
	Active *bool
}

// CarrierUpdate changes the fields that are not nil.
type CarrierUpdate struct {
	Name, CallbackURL *string
	LabelsURL         *string // "" removes it
	Types             []ShippingType
	Active            *bool
}

// Carriers manages the app's carriers in a store. It needs the write_shipping scope.
type Carriers struct{ api *transport.Client }

const (
	carriersPath = "shipping_carriers"
	carrierPath  = "shipping_carriers/{}"
)

func decodeCarrier(raw []byte) (Carrier, error) {
	var w struct {
		ID          carrierkit.ID `json:"id"`
		Name        string        `json:"name"`
		CallbackURL string        `json:"callback_url"`
		LabelsURL   string        `json:"callback_labels_url"`
		Active      bool          `json:"active"`
		Types       string        `json:"types"`
		CreatedAt   time.Time     `json:"created_at"`
		UpdatedAt   time.Time     `json:"updated_at"`
	}
	err := transport.Identified(raw, &w, &w.ID)
	c := Carrier{w.ID, w.Name, w.CallbackURL, w.LabelsURL, w.Active, nil, w.CreatedAt, w.UpdatedAt, raw}
	for name := range strings.SplitSeq(w.Types, ",") {
		if name = strings.TrimSpace(name); name != "" {
			c.Types = append(c.Types, ShippingType(name))
		}
	}
	return c, err
}

type carrierInput struct {
	Name        *string  `json:"name,omitzero"`
	CallbackURL *string  `json:"callback_url,omitzero"`
	LabelsURL   wire.Raw `json:"callback_labels_url,omitzero"`
	Types       string   `json:"types,omitzero"`
	Active      *bool    `json:"active,omitzero"`
}

func (in CarrierUpdate) input(api *transport.Client) (carrierInput, error) {
	w := carrierInput{Name: in.Name, CallbackURL: in.CallbackURL, Active: in.Active}
	var typesErr, labelsErr error
	if in.Types != nil {
		w.Types, typesErr = joinTypes(in.Types)
	}
	if in.LabelsURL != nil {
		if w.LabelsURL, labelsErr = wire.Marshal(wire.OrNull(*in.LabelsURL)); *in.LabelsURL != "" {
			labelsErr = valid.Endpoint(api, "LabelsURL", *in.LabelsURL, true)
		}
	}
	return w, errors.Join(valid.Carrier(api, in.Name, in.CallbackURL, true), typesErr, labelsErr)
}

func joinTypes(types []ShippingType) (string, error) {
	for _, t := range types {
		if t != TypeShip && t != TypePickup {
			return "", fmt.Errorf("the field Types has %.40q, which is neither ship nor pickup; use TypeShip or TypePickup", t)
		}
	}
	switch ships, picksUp := slices.Contains(types, TypeShip), slices.Contains(types, TypePickup); {
	case ships && picksUp:
		return "ship,pickup", nil
	case ships || picksUp:
		return string(types[0]), nil
	}
	return "", errors.New("the field Types is empty; give at least one, or leave it nil to keep the carrier's types")
}

func (in CarrierCreate) input(api *transport.Client) (carrierInput, error) {
	all := CarrierUpdate{Name: &in.Name, CallbackURL: &in.CallbackURL, LabelsURL: wire.OrNull(in.LabelsURL), Types: in.Types, Active: in.Active}
	if len(in.Types) == 0 {
		all.Types = []ShippingType{TypeShip}
	}
	return all.input(api)
}

// Create registers a carrier. Nuvemshop would accept a second one, so prefer
// [Carriers.Ensure], which is safe to run again.
func (s Carriers) Create(ctx context.Context, in CarrierCreate) (*Carrier, error) {
	pasted.Fields(&in.Name, &in.CallbackURL, &in.LabelsURL)
	call := transport.Call{Op: "create carrier", Method: http.MethodPost, Path: carriersPath, Secrets: urlTokens(&in.CallbackURL)}
	call.Body, call.Invalid = in.input(s.api)
	return transport.One(ctx, s.api, call, decodeCarrier)
}

// Get returns one carrier.
func (s Carriers) Get(ctx context.Context, id carrierkit.ID) (*Carrier, error) {
	call := transport.Call{Op: "get carrier", Method: http.MethodGet, Path: carrierPath, IDs: []carrierkit.ID{id}, Secrets: holdsSecrets}
	return transport.One(ctx, s.api, call, decodeCarrier)
}

// List returns the carriers.
func (s Carriers) List(ctx context.Context) ([]Carrier, error) {
	call := transport.Call{Op: "list carriers", Method: http.MethodGet, Path: carriersPath, Secrets: holdsSecrets}
	return transport.List(ctx, s.api, call, decodeCarrier)
}

// Update changes a carrier.
func (s Carriers) Update(ctx context.Context, id carrierkit.ID, in CarrierUpdate) (*Carrier, error) {
	in.Name, in.CallbackURL, in.LabelsURL = pasted.Optional(in.Name), pasted.Optional(in.CallbackURL), pasted.Optional(in.LabelsURL)
	call := transport.Call{Op: "update carrier", Method: http.MethodPut, Path: carrierPath, IDs: []carrierkit.ID{id}, Secrets: urlTokens(in.CallbackURL)}
	call.Body, call.Invalid = in.input(s.api)
	return transport.One(ctx, s.api, call, decodeCarrier)
}

// Delete removes a carrier, and with it the merchant's settings on its options.
func (s Carriers) Delete(ctx context.Context, id carrierkit.ID) error {
	return s.api.Send(ctx, transport.Call{Op: "delete carrier", Method: http.MethodDelete, Path: carrierPath, IDs: []carrierkit.ID{id}})
}

// Ensure creates the carrier, or updates the one with the same callback URL or
// else the same name. It never deletes, and after a lost reply it looks again
// instead of creating twice. Several matches are [carrierkit.ErrConflict].
//
// Where Nuvemshop's list leaves out the types, Ensure sends those that are set
// every time and does not count that as a change.
func (s Carriers) Ensure(ctx context.Context, in CarrierCreate) (*Carrier, carrierkit.Change, error) {
	pasted.Fields(&in.Name, &in.CallbackURL, &in.LabelsURL)
	if _, err := in.input(s.api); err != nil {
		return nil, carrierkit.Unchanged, s.api.Invalid("ensure carrier", "%w", err)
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
	update := CarrierUpdate{
		Name:        ensure.Differs(found.Name, in.Name, ensure.SameName),
		CallbackURL: ensure.Differs(found.CallbackURL, in.CallbackURL, ensure.SameURL),
		Active:      ensure.Asked(found.Active, in.Active),
	}
	if in.LabelsURL != "" {
		update.LabelsURL = ensure.Differs(found.LabelsURL, in.LabelsURL, ensure.SameURL)
	}
	if len(in.Types) > 0 && !ensure.SameSet(found.Types, in.Types) {
		update.Types = in.Types
	}
	changed := update.Name != nil || update.CallbackURL != nil || update.LabelsURL != nil || update.Active != nil
	if !changed && update.Types == nil {
		return nil, nil
	}
	updated, err := s.Update(ctx, found.ID, update)
	if err == nil && !changed && found.Types == nil {
		*found = *updated
		return nil, nil
	}
	return updated, err
}
