package shipping

import (
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

func (a API) marketRoot() fields {
	return fields{
		"market": graphql.ByID("Market", a.Node),
		"markets": func(in args) any {
			if in.Has("type") && in.String("type") != "REGION" {
				return []*object{}
			}
			return sim.Map(a.Markets, func(m *Market) *object { return sortedByName(a.marketNode(m), in) })
		},
		"marketUpdate": graphql.Mutation("market", "INVALID", a.updateMarket),
	}
}

func (a API) marketNode(m *Market) *object {
	if m == nil {
		return nil
	}
	parts := m.Countries
	if a.Version >= "2026-07" { // before that, a region can only be a country
		parts = slices.Concat(parts, m.Provinces)
	}
	regions := graphql.Lazy(parts, regionNode)
	status := "ACTIVE"
	if m.Draft {
		status = "DRAFT"
	}
	return graphql.Node("Market", m.ID, fields{
		"name": m.Name, "handle": strings.Join(strings.Fields(strings.ToLower(m.Name)), "-"),
		"type": "REGION", "status": status, "enabled": !m.Draft, "primary": m == a.Markets[0],
		"regions": regions,
		"conditions": graphql.New("", fields{
			"conditionTypes":   []string{"REGION"},
			"regionsCondition": graphql.New("", fields{"regions": regions, "applicationLevel": "SPECIFIED"}),
		}),
		"currencySettings": graphql.New("", fields{
			"baseCurrency": graphql.New("", fields{"currencyCode": a.Currency}), "localCurrencies": false,
		}),
		"delivery": graphql.New("", fields{"shipping": a.shippingNode(m.Shipping)}),
	})
}

func regionNode(c Country) *object {
	country := fields{"code": c.Code, "name": countryName(c.Code)}
	if len(c.Provinces) == 0 {
		return graphql.Node("MarketRegionCountry", c.ID, country)
	}
	code := c.Provinces[0].Code
	return graphql.Node("MarketRegionSubdivision", c.ID, fields{"code": code, "name": provinces[c.Code][code], "country": graphql.New("", country)})
}

func (a API) shippingNode(s *Shipping) *object {
	if s == nil {
		return nil
	}
	options := func(in args) []*Option {
		return slices.DeleteFunc(slices.Clone(s.Options), func(o *Option) bool { return in.Has("active") && in.Bool("active") != o.Active })
	}
	return graphql.New("", fields{
		"isEnabled":              s.Enabled,
		"optionDefinitions":      func(in args) any { return sim.Map(options(in), a.optionNode) },
		"optionDefinitionsCount": func(in args) any { return graphql.Count(len(options(in))) },
	})
}

func (a API) optionNode(o *Option) *object {
	var free carrierkit.Money
	if o.Free != nil {
		free = carrierkit.Money{Amount: o.Free.low(), Currency: o.Free.Unit}
	}
	var origins []int64
	for _, g := range o.Groups {
		origins = changed(origins, g.Origins, nil)
	}
	return graphql.Node(o.Kind.optionType(), o.ID, fields{
		"name": o.Name, "description": o.Description, "isActive": o.Active, "currency": o.Currency,
		"freeDeliveryMinimumValue": graphql.Money(free),
		"includedLocations":        graphql.Lazy(a.locations(origins), LocationNode),
		"includedCollections":      nil,
		"rateGroups":               graphql.Lazy(o.Groups, func(g *RateGroup) *object { return a.optionGroupNode(o.Kind, g) }),
	})
}

func (a API) optionGroupNode(kind Kind, g *RateGroup) *object {
	f := fields{"conditions": graphql.New("", fields{
		"originLocations": graphql.Lazy(a.locations(g.Origins), LocationNode), "originLocationsCount": graphql.Count(len(g.Origins)),
		"collections": nil, "collectionsCount": nil,
	})}
	rates := sim.Map(g.Rates, func(r *Rate) *object {
		f := fields{"price": graphql.Money(r.Price), "transitTimeMinSeconds": r.MinTransit, "transitTimeMaxSeconds": r.MaxTransit}
		for _, c := range r.Conditions {
			f["min"+kind.measure()], f["max"+kind.measure()] = c.measure(new(c.low())), c.measure(c.Max)
		}
		return graphql.Node(kind.rateType(), r.ID, f)
	})
	switch p := g.Participant; kind {
	case CarrierCalculated:
		percent, _ := p.PercentFee.Scaled(0)
		f["carrierService"], f["autoIncludeNewServices"] = carrierNode(a.Carrier(p.Carrier)), p.AdaptToNew
		f["absoluteAdjustment"], f["percentageAdjustment"] = graphql.Money(p.FixedFee), sim.OrNull(percent)
		f["serviceConfiguration"] = graphql.Lazy(p.Services, func(s Service) *object {
			if s.Active {
				return graphql.New("", fields{"name": s.Name, "status": "INCLUDED"})
			}
			return graphql.New("", fields{"name": s.Name, "status": "EXCLUDED"})
		})
	case FlatRate:
		f["rate"] = rates[0]
	default:
		f["rates"] = rates
	}
	return graphql.Node(kind.groupType(), g.GroupID, f)
}

// measure returns "Weight" or "Value", as in minWeight and maxValue.
func (k Kind) measure() string { return strings.TrimSuffix(string(k), "Based") }
