package deliveryprofile

import (
	"cmp"
	"errors"
	"slices"

	"github.com/carrierkit/carrierkit"
)

// The shapes of Shopify's replies about markets.

type marketNode struct {
	ID       string `json:"id"`
	Name     string `json:"name"`
	Settings struct {
		Base struct {
			Currency string `json:"currencyCode"`
		} `json:"baseCurrency"`
	} `json:"currencySettings"`
	Conditions struct {
		Regions *struct { // nil if the market is not one of places
			Level   string                 `json:"applicationLevel"`
			Regions connection[regionNode] `json:"regions"`
		} `json:"regionsCondition"`
	} `json:"conditions"`
	Delivery struct {
		Shipping *struct { // nil if inherited
			Enabled *bool                  `json:"isEnabled"`
			Options connection[optionNode] `json:"optionDefinitions"`
		} `json:"shipping"`
	} `json:"delivery"`
}

// regionNode is a country, or a part of one.
type regionNode struct {
	Code   string `json:"code"`
	PartOf struct {
		Code string `json:"code"`
	} `json:"country"`
}

// switchedOff reports whether the market has shipping of its own, and offers none of it.
func (n *marketNode) switchedOff() bool {
	shipping := n.Delivery.Shipping
	return shipping != nil && shipping.Enabled != nil && !*shipping.Enabled
}

// The kinds of option, as an input names them.
const (
	carrierCalculated = "carrierCalculated"
	flatRate          = "flatRate"
	valueBased        = "valueBased"
	weightBased       = "weightBased"
)

var optionKinds = map[string]string{
	"DeliveryCarrierCalculatedOptionDefinition": carrierCalculated,
	"DeliveryFlatRateOptionDefinition":          flatRate,
	"DeliveryValueBasedOptionDefinition":        valueBased,
	"DeliveryWeightBasedOptionDefinition":       weightBased,
}

// optionNode is what a market has in place of a method.
type optionNode struct {
	Type        string                      `json:"__typename"`
	ID          string                      `json:"id"`
	Name        string                      `json:"name"` // a carrier's option has none
	Description string                      `json:"description"`
	Active      bool                        `json:"isActive"`
	Currency    string                      `json:"currency"`
	FreeFrom    *quantityNode               `json:"freeDeliveryMinimumValue"`
	Groups      connection[optionGroupNode] `json:"rateGroups"`
}

// optionGroupNode has a carrier, a flat rate or rates by range.
type optionGroupNode struct {
	ID      string `json:"id"`
	Carrier struct {
		ID   carrierkit.ID `json:"id"`
		Name string        `json:"name"`
	} `json:"carrierService"`
	FixedFee   *quantityNode       `json:"absoluteAdjustment"`
	PercentFee carrierkit.Decimal  `json:"percentageAdjustment"`
	IncludeNew bool                `json:"autoIncludeNewServices"`
	Services   []optionServiceJSON `json:"serviceConfiguration"`

	Rate  *optionRateNode            `json:"rate"`
	Rates connection[optionRateNode] `json:"rates"`

	Limits struct {
		Locations   limitNode `json:"originLocationsCount"`
		Collections limitNode `json:"collectionsCount"`
	} `json:"conditions"`
}

type limitNode struct {
	Count int `json:"count"` // 0 is no limit
}

func (g optionGroupNode) limited() bool {
	return g.Limits.Locations.Count+g.Limits.Collections.Count > 0
}

type optionServiceJSON struct {
	Name   string `json:"name"`
	Status string `json:"status"`
}

const included, excluded = "INCLUDED", "EXCLUDED"

type optionRateNode struct {
	ID         carrierkit.ID `json:"id"`
	Price      *quantityNode `json:"price"`
	MinTransit int           `json:"transitTimeMinSeconds"`
	MaxTransit int           `json:"transitTimeMaxSeconds"`
	MinWeight  *quantityNode `json:"minWeight"`
	MaxWeight  *quantityNode `json:"maxWeight"`
	MinValue   *quantityNode `json:"minValue"`
	MaxValue   *quantityNode `json:"maxValue"`
}

func (c *connection[T]) hasMore() bool { return c.PageInfo != nil && c.PageInfo.HasNextPage }

func (o *optionNode) kind() string { return optionKinds[o.Type] }

func (o *optionNode) hasSeveralGroups() bool { return len(o.Groups.Nodes) > 1 }

// readWhole is false for an option with no rates, or with more than a method may have.
func (o *optionNode) readWhole() bool {
	return len(o.Groups.Nodes) == 1 && !o.Groups.Nodes[0].Rates.hasMore()
}

// method returns an option that was read whole as the method that it amounts to.
func (o *optionNode) method() (*Method, error) {
	free, err := o.FreeFrom.money()
	if err != nil {
		return nil, err
	}
	m := &storedMethod{Method: Method{ID: carrierkit.ID(o.ID), Description: o.Description, Active: o.Active, FreeFrom: free}}
	providers := o.Groups.Nodes[0].providers()
	if len(providers) == 0 {
		return nil, errors.New("it has neither a rate nor a carrier")
	}
	for _, provider := range providers {
		err = cmp.Or(err, m.addProvider(provider))
	}
	slices.SortStableFunc(m.Tiers, byLowerBound)
	return &m.Method, err
}

// providers returns the group in the shape that a profile's methods come in.
func (g *optionGroupNode) providers() []providerNode {
	switch {
	case g.Carrier.ID != "":
		services := mapped(g.Services, func(s optionServiceJSON) serviceJSON { return serviceJSON{s.Name, s.Status == included} })
		return []providerNode{{Carrier: &g.Carrier, FixedFee: g.FixedFee, PercentFee: g.PercentFee, Adapt: g.IncludeNew, Services: services}}
	case g.Rate != nil:
		return []providerNode{g.Rate.provider()}
	}
	return mapped(g.Rates.Nodes, optionRateNode.provider)
}

func (r optionRateNode) provider() providerNode {
	n := providerNode{ID: r.ID, Price: r.Price, MinTransit: r.MinTransit, MaxTransit: r.MaxTransit}
	switch {
	case r.MinWeight != nil:
		n.Ranges = []rangeNode{{subjectWeight, r.MinWeight, r.MaxWeight}}
	case r.MinValue != nil:
		n.Ranges = []rangeNode{{subjectValue, r.MinValue, r.MaxValue}}
	}
	return n
}
