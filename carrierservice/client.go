package carrierservice

import (
	"context"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/shopify"
)

// Config says which shop a client talks to, and how.
type Config struct {
	// Shop is the myshopify domain, such as "acme.myshopify.com". A bare handle
	// and a pasted admin URL are accepted.
	Shop  string
	Token carrierkit.TokenSource
	// Version is an API version, or "unstable". Empty is "2026-10". Shopify
	// answers for a retired version with another one; HTTP.Logger and
	// HTTP.OnAttempt hear of that.
	Version string
	// REST makes [Client.Carriers] use the REST API, which new public apps may not.
	REST bool
	HTTP carrierkit.HTTPOptions
}

// Client is one shop's Admin API. It is safe for concurrent use.
type Client struct {
	Carriers          Carriers
	Subscriptions     Subscriptions
	Orders            Orders
	Parcels           Parcels
	FulfillmentOrders FulfillmentOrders
	Fulfillments      Fulfillments
	TrackingEvents    TrackingEvents

	api *shopify.Client
}

// New checks cfg and makes no request. It is cheap enough to call for every
// request that your app serves: pacing lives in HTTP.State, not in the client.
func New(cfg Config) (*Client, error) {
	api, err := shopify.New(cfg.Shop, cfg.Token, cfg.Version, cfg.HTTP)
	if err != nil {
		return nil, err
	}
	return &Client{
		Carriers:          Carriers{api, cfg.REST},
		Subscriptions:     Subscriptions{api},
		Orders:            Orders{api},
		Parcels:           newParcels(api),
		FulfillmentOrders: FulfillmentOrders{api},
		Fulfillments:      Fulfillments{api},
		TrackingEvents:    TrackingEvents{api},
		api:               api,
	}, nil
}

// Do makes a REST call that the client has no method for, with the same auth,
// pacing, retries and errors. The reply is decoded into out, unless that is nil,
// by encoding/json. A 404 costs a second call, which tells whether the shop is closed.
func (c *Client) Do(ctx context.Context, req carrierkit.Request, out any) (*carrierkit.Response, error) {
	resp, err := c.api.Custom(ctx, req, out)
	return resp, c.api.UnlessClosed(ctx, err)
}

// GraphQL is [Client.Do] for a GraphQL document; out receives the reply's data.
// Pass users' text in variables, never in query. A mutation is not repeated after
// a lost reply. Top-level errors, and the userErrors that a mutation selects, are
// returned as the error, and out then holds whatever data came with them.
func (c *Client) GraphQL(ctx context.Context, query string, variables map[string]any, out any) error {
	return c.api.GraphQL(ctx, query, variables, out)
}
