package carrierservice

import (
	"context"
	"net/http"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
)

type restCarriers struct{ api *shopify.Client }

const (
	carriersPath = "carrier_services.json"
	carrierPath  = "carrier_services/{}.json"
	carrierKey   = "carrier_service"
)

type restCarrier struct {
	ID               carrierkit.ID `json:"id"`
	Name             string        `json:"name"`
	CallbackURL      string        `json:"callback_url"`
	Active           bool          `json:"active"`
	ServiceDiscovery bool          `json:"service_discovery"`
	Raw              []byte        `json:"-"`
}

func decodeRESTCarrier(raw []byte) (Carrier, error) {
	w := restCarrier{Raw: raw}
	err := transport.Identified(raw, &w, &w.ID)
	return Carrier(w), err
}

type restCarrierInput struct {
	ID               wire.Raw `json:"id,omitzero"`
	Name             *string  `json:"name,omitzero"`
	CallbackURL      *string  `json:"callback_url,omitzero"`
	ServiceDiscovery *bool    `json:"service_discovery,omitzero"`
	Active           *bool    `json:"active,omitzero"`
}

func (s restCarriers) create(ctx context.Context, in CarrierCreate) (*Carrier, error) {
	body := map[string]restCarrierInput{carrierKey: {nil, &in.Name, &in.CallbackURL, &in.ServiceDiscovery, in.Active}}
	call := transport.Call{Op: opCreateCarrier, Method: http.MethodPost, Path: carriersPath, Body: body}
	return transport.One(ctx, s.api.Client, call, decodeRESTCarrier, carrierKey)
}

func (s restCarriers) get(ctx context.Context, id carrierkit.ID) (*Carrier, error) {
	call := transport.Call{Op: opGetCarrier, Method: http.MethodGet, Path: carrierPath, IDs: []carrierkit.ID{id}}
	carrier, err := transport.One(ctx, s.api.Client, call, decodeRESTCarrier, carrierKey)
	return carrier, s.api.UnlessClosed(ctx, err)
}

func (s restCarriers) list(ctx context.Context) ([]Carrier, error) {
	call := transport.Call{Op: opListCarriers, Method: http.MethodGet, Path: carriersPath}
	return transport.List(ctx, s.api.Client, call, decodeRESTCarrier, "carrier_services")
}

func (s restCarriers) update(ctx context.Context, id carrierkit.ID, in CarrierUpdate) (*Carrier, error) {
	number, _ := wire.IDNumber(id) // id is digits
	body := map[string]restCarrierInput{carrierKey: {number, in.Name, in.CallbackURL, in.ServiceDiscovery, in.Active}}
	call := transport.Call{Op: opUpdateCarrier, Method: http.MethodPut, Path: carrierPath, IDs: []carrierkit.ID{id}, Body: body}
	carrier, err := transport.One(ctx, s.api.Client, call, decodeRESTCarrier, carrierKey)
	return carrier, s.api.UnlessClosed(ctx, err)
}

func (s restCarriers) delete(ctx context.Context, id carrierkit.ID) error {
	err := s.api.Send(ctx, transport.Call{Op: opDeleteCarrier, Method: http.MethodDelete, Path: carrierPath, IDs: []carrierkit.ID{id}})
	return s.api.UnlessClosed(ctx, err)
}
