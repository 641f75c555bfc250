package deliveryprofile

import (
	"context"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/shopify"
)

// Config says which shop a client talks to, and how.
type Config struct {
	// Shop is the myshopify domain. A bare handle or an admin URL will do.
	Shop  string
	Token carrierkit.TokenSource
	// Version is a quarter such as "2026-10", the default, or "unstable", which
	// alone can write tiers, transit times and free thresholds to a profile.
	Version string
	HTTP    carrierkit.HTTPOptions
	// RatesOnly leaves locations, items and selling plan groups out of the
	// profiles that are returned. Reading those needs the scopes read_locations
	// and read_products, and takes long on a large catalogue.
	RatesOnly bool
}

// Client is one shop's delivery profiles. It is safe for concurrent use.
type Client struct {
	api       *shopify.Client
	ratesOnly bool
}

// New checks cfg. It makes no request, and is cheap enough to call for each one.
func New(cfg Config) (*Client, error) {
	api, err := shopify.New(cfg.Shop, cfg.Token, cfg.Version, cfg.HTTP)
	if err != nil {
		return nil, err
	}
	return &Client{api: api, ratesOnly: cfg.RatesOnly}, nil
}

// Do makes a REST call that the client has no method for, with the same auth,
// pacing and errors, and decodes the reply into out unless that is nil.
func (c *Client) Do(ctx context.Context, req carrierkit.Request, out any) (*carrierkit.Response, error) {
	return c.api.Custom(ctx, req, out)
}

// GraphQL runs your own query or mutation, and decodes its data into out unless
// that is nil. Errors and userErrors in the reply are returned as errors. None of
// this package's guards applies to it.
func (c *Client) GraphQL(ctx context.Context, query string, variables map[string]any, out any) error {
	return c.api.GraphQL(ctx, query, variables, out)
}

// The first versions that have a feature.
const (
	sinceMarkets        = "2026-07"
	sinceCoversAllItems = "2026-07"
	sinceTiers          = shopify.Unstable
)

func (c *Client) tiered() bool { return c.api.Has(sinceTiers) }
