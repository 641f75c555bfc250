package deliveryprofile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/shopify"
)

// market is one that has shipping of its own.
type market struct {
	*reader
	id, name string
	currency string // of a new option that has no amount
	off      bool   // the merchant has switched its shipping off
}

func shippingIsOff(where string) error {
	return refusal(carrierkit.ErrConflict, "have the merchant switch it on, and try again; nothing was changed",
		"shipping is switched off in %s, so no buyer there would see the rates", where)
}

func inherits(id string) error {
	return refusal(carrierkit.ErrConflict, "choose the market that it inherits from", "%s inherits its shipping, which a write to it would replace", id)
}

// checkMarketFee takes nil for no carrier.
func checkMarketFee(rate *CarrierRateCreate) error {
	if rate == nil {
		return nil
	}
	if percent, whole := rate.PercentFee.Scaled(0); !whole || percent > math.MaxInt32 {
		return invalid(fmt.Errorf("a market takes a whole PercentFee, not %v", rate.PercentFee))
	}
	return nil
}

// chooseMarkets returns the markets of the scope that have shipping of their own.
func (c *Client) chooseMarkets(ctx context.Context, op string, where *scope) ([]*market, error) {
	api, err := c.api.AtLeast(sinceMarkets)
	if err != nil {
		return nil, err
	}
	r := &reader{api: api, op: op}
	nodes, err := list[marketNode](ctx, r, "markets", "", "{ id name currencySettings { baseCurrency { currencyCode } } delivery { shipping { isEnabled } } }")
	if err != nil {
		return nil, err
	}
	for _, id := range where.markets {
		switch i := slices.IndexFunc(nodes, func(n marketNode) bool { return n.ID == id }); {
		case i < 0:
			return nil, refusal(carrierkit.ErrNotFound, "check the id; nothing was changed", "the shop has no %s", id)
		case nodes[i].Delivery.Shipping == nil:
			return nil, inherits(id)
		case nodes[i].switchedOff() && !where.removing:
			return nil, shippingIsOff(id)
		}
	}
	// A market that is off gets the rates beside the others, for when it is switched on.
	var markets []*market
	anyOn := false
	for _, n := range nodes {
		if n.Delivery.Shipping == nil || len(where.markets) > 0 && !slices.Contains(where.markets, n.ID) {
			continue
		}
		m := &market{reader: r, id: n.ID, name: n.Name, currency: n.Settings.Base.Currency, off: n.switchedOff()}
		chosen, err := m.hasOneOf(ctx, where.countries)
		if err != nil {
			return nil, err
		}
		if chosen {
			markets, anyOn = append(markets, m), anyOn || !n.switchedOff()
		}
	}
	switch {
	case anyOn || where.removing:
		return markets, nil
	case len(markets) > 0 && len(where.countries) > 0:
		return nil, shippingIsOff("every market that has one of the countries")
	case len(markets) > 0:
		return nil, shippingIsOff("every market")
	case len(where.countries) > 0:
		return nil, nowhere("market with shipping of its own", where.countries)
	}
	return nil, refusal(carrierkit.ErrNotFound, "have the merchant set up shipping in a market, or use a profile of the app's own",
		"no market has shipping of its own to show the rates in")
}

// fetch selects fields of the market, and settles its currency.
func (m *market) fetch(ctx context.Context, cursor string, fields func() string) (*marketNode, error) {
	type reply struct {
		Market *marketNode `json:"market"`
		Shop   struct {
			Currency string `json:"currencyCode"`
		} `json:"shop"`
	}
	page, err := query[reply](ctx, m.reader, map[string]string{"id": m.id, "after": cursor}, func() string {
		return "shop { currencyCode } market(id: $id) { " + fields() + " }"
	})
	switch {
	case err != nil:
		return nil, err
	case page.Market == nil:
		return nil, refusal(carrierkit.ErrNotFound, "run it again", "%s is gone", m.id)
	}
	m.currency = cmp.Or(m.currency, page.Shop.Currency)
	return page.Market, nil
}

// hasOneOf reports whether the market has some or all of one of the countries, or
// none is given.
func (m *market) hasOneOf(ctx context.Context, countries []string) (bool, error) {
	if len(countries) == 0 {
		return true, nil
	}
	everywhere := false
	regions, err := follow(m.reader, nil, func(cursor string) (*connection[regionNode], error) {
		n, err := m.fetch(ctx, cursor, func() string {
			const region = "nodes { ... on MarketRegionCountry { code } ... on MarketRegionSubdivision { country { code } } }"
			return "conditions { regionsCondition { applicationLevel" + m.page("regions", fullPage, after, region) + "} }"
		})
		switch {
		case err != nil:
			return nil, err
		case n.Conditions.Regions == nil:
			return &connection[regionNode]{Nodes: []regionNode{}, PageInfo: &shopify.PageInfo{}}, nil
		}
		everywhere = n.Conditions.Regions.Level == "ALL"
		return &n.Conditions.Regions.Regions, nil
	})
	chosen := func(r regionNode) bool { return slices.Contains(countries, cmp.Or(r.PartOf.Code, r.Code)) }
	return everywhere || slices.ContainsFunc(regions, chosen), err
}

// options reads the given fields of the market's options.
func (m *market) options(ctx context.Context, fields func() string) ([]optionNode, error) {
	return follow(m.reader, nil, func(cursor string) (*connection[optionNode], error) {
		n, err := m.fetch(ctx, cursor, func() string {
			return "delivery { shipping {" + m.page("optionDefinitions", optionsPage, after, "nodes { "+fields()+" }") + "} }"
		})
		switch {
		case err != nil:
			return nil, err
		case n.Delivery.Shipping == nil:
			return nil, inherits(m.id)
		}
		options := &n.Delivery.Shipping.Options
		if slices.ContainsFunc(options.Nodes, func(o optionNode) bool { return o.Groups.hasMore() }) {
			return nil, unusable(errors.New("an option has more rate groups than one page holds"))
		}
		return options, nil
	})
}

const marketMutation = `mutation($id: ID!, $shipping: ShippingConfigurationUpdateInput!) {
marketUpdate(id: $id, input: {delivery: {shipping: $shipping}}) { market { id } userErrors { field message code } } }`

// send repeats nothing, not even a deletion: the next read tells what became of it.
func (m *market) send(ctx context.Context, in shippingInput) error {
	call := shopify.Operation{Op: m.op, Query: marketMutation, Variables: shopify.Variables{"id": m.id, "shipping": in}}
	_, err := shopify.One(ctx, m.api, call, decode[idNode], "marketUpdate", "market")
	if e, ok := errors.AsType[*carrierkit.Error](err); ok && e.Code == "MARKET_UPDATE_CONCURRENT_MODIFICATION" {
		e.Kind, e.Hint = carrierkit.ErrConflict, runAgain
	}
	return explainRefusal(m.api, err)
}
