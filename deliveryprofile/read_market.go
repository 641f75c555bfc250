package deliveryprofile

import (
	"context"
	"errors"
	"fmt"
	"math"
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
		Hint: "keep your rates in a profile that the app has made with Create, or attach a carrier with no Profiles or Zones",
	}
}

// market is one that has shipping of its own.
type market struct {
	*reader
	id       string
	currency string // of a new option
}

func shippingIsOff(where string) error {
	return refusal(carrierkit.ErrConflict, "have the merchant switch it on, and attach again; nothing was changed",
		"shipping is switched off in %s, so no buyer there would see the carrier", where)
}

func inherits(id string) error {
	return refusal(carrierkit.ErrConflict, "choose the market that it inherits from", "%s inherits its shipping, which a write to it would replace", id)
}

// chooseMarkets returns the wanted markets, or all that have shipping of their own.
func (c *Client) chooseMarkets(ctx context.Context, op string, wanted []string, a *attachment) ([]market, error) {
	if percent, whole := a.rate.PercentFee.Scaled(0); !whole || percent > math.MaxInt32 {
		return nil, invalid(fmt.Errorf("a market takes a whole PercentFee, not %v", a.rate.PercentFee))
	}
	api, err := c.api.AtLeast(sinceMarkets)
	if err != nil {
		return nil, err
	}
	r := &reader{api: api, op: op}
	nodes, err := list[marketNode](ctx, r, "markets", "", "{ id currencySettings { baseCurrency { currencyCode } } delivery { shipping { isEnabled } } }")
	if err != nil {
		return nil, err
	}
	for _, id := range wanted {
		switch i := slices.IndexFunc(nodes, func(n marketNode) bool { return n.ID == id }); {
		case i < 0:
			return nil, refusal(carrierkit.ErrNotFound, "check the id; nothing was changed", "the shop has no %s", id)
		case nodes[i].Delivery.Shipping == nil:
			return nil, inherits(id)
		case nodes[i].switchedOff() && !a.detach:
			return nil, shippingIsOff(id)
		}
	}
	// A market that is off gets the carrier beside the others, for when it is switched on.
	var markets []market
	anyOn := false
	for _, n := range nodes {
		if n.Delivery.Shipping != nil && (len(wanted) == 0 || slices.Contains(wanted, n.ID)) {
			markets = append(markets, market{reader: r, id: n.ID, currency: n.Settings.Base.Currency})
			anyOn = anyOn || !n.switchedOff()
		}
	}
	if len(markets) == 0 && !a.detach {
		return nil, refusal(carrierkit.ErrNotFound, "have the merchant set up shipping in a market, or attach to a profile of the app's own",
			"no market has shipping of its own to show the carrier in")
	}
	if !anyOn && !a.detach {
		return nil, shippingIsOff("every market")
	}
	return markets, nil
}

// options reads the market's options, and settles its currency.
func (m *market) options(ctx context.Context) ([]optionNode, error) {
	type reply struct {
		Market *marketNode `json:"market"`
		Shop   struct {
			Currency string `json:"currencyCode"`
		} `json:"shop"`
	}
	return follow(m.reader, nil, func(cursor string) (*connection[optionNode], error) {
		page, err := query[reply](ctx, m.reader, map[string]string{"id": m.id, "after": cursor}, func() string {
			groups := m.page("rateGroups", fullPage, "", "nodes { id carrierService { id } }")
			options := m.page("optionDefinitions", optionsPage, after, "nodes { ... on DeliveryCarrierCalculatedOptionDefinition { id isActive"+groups+"} }")
			return "shop { currencyCode } market(id: $id) { delivery { shipping {" + options + "} } }"
		})
		switch {
		case err != nil:
			return nil, err
		case page.Market == nil:
			return nil, refusal(carrierkit.ErrNotFound, "run it again", "%s is gone", m.id)
		case page.Market.Delivery.Shipping == nil:
			return nil, inherits(m.id)
		case m.currency == "":
			m.currency = page.Shop.Currency
		}
		options := &page.Market.Delivery.Shipping.Options
		if slices.ContainsFunc(options.Nodes, func(o optionNode) bool { return o.Groups.PageInfo != nil && o.Groups.PageInfo.HasNextPage }) {
			return nil, unusable(errors.New("an option has more rate groups than one page holds"))
		}
		return options, nil
	})
}
