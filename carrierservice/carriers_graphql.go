package carrierservice

import (
	"context"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/shopify"
)

type graphQLCarriers struct{ api *shopify.Client }

const (
	carrierFields = `{ id name callbackUrl active supportsServiceDiscovery }`
	userErrors    = `userErrors { field message }`
	pageInfo      = `pageInfo { hasNextPage endCursor }`

	createCarrierQuery = `mutation CreateCarrier($input: DeliveryCarrierServiceCreateInput!) { carrierServiceCreate(input: $input) { carrierService ` + carrierFields + ` ` + userErrors + ` } }`
	getCarrierQuery    = `query GetCarrier($id: ID!) { carrierService(id: $id) ` + carrierFields + ` }`
	listCarriersQuery  = `query ListCarriers($after: String) { carrierServices(first: 250, after: $after) { nodes ` + carrierFields + ` ` + pageInfo + ` } }`
	updateCarrierQuery = `mutation UpdateCarrier($input: DeliveryCarrierServiceUpdateInput!) { carrierServiceUpdate(input: $input) { carrierService ` + carrierFields + ` ` + userErrors + ` } }`
	deleteCarrierQuery = `mutation DeleteCarrier($id: ID!) { carrierServiceDelete(id: $id) { deletedId ` + userErrors + ` } }`
)

type graphQLCarrier struct {
	ID               carrierkit.ID `json:"id"`
	Name             string        `json:"name"`
	CallbackURL      string        `json:"callbackUrl"`
	Active           bool          `json:"active"`
	ServiceDiscovery bool          `json:"supportsServiceDiscovery"`
	Raw              []byte        `json:"-"`
}

func decodeGraphQLCarrier(raw []byte) (Carrier, error) {
	w := graphQLCarrier{Raw: raw}
	err := shopify.Node(raw, &w, &w.ID)
	return Carrier(w), err
}

type graphQLCarrierInput struct {
	ID               string  `json:"id,omitzero"`
	Name             *string `json:"name,omitzero"`
	CallbackURL      *string `json:"callbackUrl,omitzero"`
	ServiceDiscovery *bool   `json:"supportsServiceDiscovery,omitzero"`
	Active           *bool   `json:"active,omitzero"`
}

func (s graphQLCarriers) create(ctx context.Context, in CarrierCreate) (*Carrier, error) {
	input := graphQLCarrierInput{"", &in.Name, &in.CallbackURL, &in.ServiceDiscovery, new(in.Active == nil || *in.Active)}
	op := shopify.Operation{Op: opCreateCarrier, Query: createCarrierQuery, Variables: shopify.Variables{"input": input}}
	return shopify.One(ctx, s.api, op, decodeGraphQLCarrier, "carrierServiceCreate", "carrierService")
}

func (s graphQLCarriers) get(ctx context.Context, id carrierkit.ID) (*Carrier, error) {
	return shopify.One(ctx, s.api, shopify.ByID(opGetCarrier, getCarrierQuery, carrierType, id), decodeGraphQLCarrier, "carrierService")
}

func (s graphQLCarriers) list(ctx context.Context) ([]Carrier, error) {
	return shopify.List(ctx, s.api, opListCarriers, listCarriersQuery, nil, decodeGraphQLCarrier, "carrierServices")
}

func (s graphQLCarriers) update(ctx context.Context, id carrierkit.ID, in CarrierUpdate) (*Carrier, error) {
	input := graphQLCarrierInput{shopify.Global(carrierType, id), in.Name, in.CallbackURL, in.ServiceDiscovery, in.Active}
	op := shopify.Operation{Op: opUpdateCarrier, Query: updateCarrierQuery, Variables: shopify.Variables{"input": input}, Idempotent: true}
	return shopify.One(ctx, s.api, op, decodeGraphQLCarrier, "carrierServiceUpdate", "carrierService")
}

func (s graphQLCarriers) delete(ctx context.Context, id carrierkit.ID) error {
	return s.api.Delete(ctx, shopify.ByID(opDeleteCarrier, deleteCarrierQuery, carrierType, id), "carrierServiceDelete", "deletedId")
}
