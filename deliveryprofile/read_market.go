package deliveryprofile

import (
	"context"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/shopify"
)

// MarketDriven reports whether the shop's own rates have moved from its profiles to
// its markets. Shops move one by one, so the answer is not kept. On a version before
// 2026-07, which cannot tell, it asks with a newer one.
func (c *Client) MarketDriven(ctx context.Context) (bool, error) {
	return c.marketDriven(ctx, "detect market-driven shipping")
}

func (c *Client) marketDriven(ctx context.Context, op string) (bool, error) {
	api, err := c.api.AtLeast(sinceMarkets)
	if err != nil {
		return false, err
	}
	call := shopify.Operation{Op: op, Query: `query { shop { features { marketDrivenShipping } } }`}
	driven, err := shopify.One(ctx, api, call, decode[bool], "shop", "features", "marketDrivenShipping")
	return err == nil && *driven, err
}

// checkWritable refuses a write that would succeed and change nothing at checkout.
func (c *Client) checkWritable(ctx context.Context, r *reader, profile string) error {
	driven, err := c.marketDriven(ctx, r.op)
	if !driven {
		return err
	}
	merchants, err := r.listProfiles(ctx, Filter{MerchantOwned: true})
	if slices.ContainsFunc(merchants, func(p listedProfile) bool { return p.ID == profile }) {
		return marketDrivenError(r.op)
	}
	return err
}

func marketDrivenError(op string) error {
	return &carrierkit.Error{
		Platform: carrierkit.Shopify, Op: op, Kind: carrierkit.ErrUnsupported, Err: ErrMarketDriven,
		Hint: "use EnsureMethod or AttachCarrier with no Profiles or Zones, or keep your rates in a profile that the app has made with Create",
	}
}
