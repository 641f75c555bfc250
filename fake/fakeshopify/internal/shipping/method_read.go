package shipping

import (
	"fmt"
	"math"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

const (
	atLeast = "GREATER_THAN_OR_EQUAL_TO"
	atMost  = "LESS_THAN_OR_EQUAL_TO"
)

var boundSuffixes = map[string]string{atLeast: "operator=greater_than_or_equal_to", atMost: "operator=less_than_or_equal_to"}

func isParticipant(row *object) bool {
	return row.Fields["rateProvider"].(*object).Type == "DeliveryParticipant"
}

func (a API) methodNodes(z *Zone, in args) []*object {
	var nodes []*object
	for _, m := range z.Methods {
		if in.Has("eligible") && in.Bool("eligible") != m.Active {
			continue
		}
		for _, row := range a.rows(m) {
			kind := "MERCHANT"
			if isParticipant(row) {
				kind = "PARTICIPANT"
			}
			if in.String("sortKey") == "RATE_PROVIDER_TYPE" {
				row.Key = kind + row.Key
			}
			if !in.Has("type") || in.String("type") == kind {
				nodes = append(nodes, row)
			}
		}
	}
	return nodes
}

func (a API) countRows(methods []*Method) (rates, participants int) {
	for _, m := range methods {
		for _, row := range a.rows(m) {
			if isParticipant(row) {
				participants++
			} else {
				rates++
			}
		}
	}
	return rates, participants
}

// rows returns the method and, in the legacy view, a synthetic method for each
// further rate and for its free threshold.
func (a API) rows(m *Method) []*object {
	row := func(order int64, suffix string, provider *object, conditions []Range) *object {
		node := graphql.Node("DeliveryMethodDefinition", m.ID, fields{
			"name": m.Name, "description": m.Description, "active": m.Active, "currencyCode": m.Currency,
			"rateProvider":     provider,
			"methodConditions": func() any { return boundNodes(conditions) },
			"rateGroups": func() any {
				return []*object{graphql.Node("DeliveryRateGroup", m.GroupID, fields{"rateProviders": a.providerNodes(&m.RateGroup)})}
			},
			"freeConditions": func() any {
				if m.Free == nil {
					return []*object{}
				}
				return []*object{rangeNode(*m.Free)}
			},
		})
		node.Key = graphql.Key(m.ID, order)
		return withSuffix(node, suffix)
	}

	providers := a.providerNodes(&m.RateGroup)
	rows := []*object{row(0, "", providers[0], *m.legacyConditions())}
	if a.Tiered {
		return rows
	}
	for i := 1; i < len(m.Rates); i++ {
		r := m.Rates[i]
		rows = append(rows, row(r.ID, fmt.Sprintf("source=RateDefinition&source_id=%d", r.ID), providers[i], r.Conditions))
	}
	if m.Free != nil {
		suffix := fmt.Sprintf("source=RateRangeCondition&source_id=%d", m.Free.ID)
		zero := withSuffix(rateNode(&Rate{Price: carrierkit.Money{Currency: m.Currency}}), suffix)
		rows = append(rows, row(math.MaxInt64, suffix, zero, []Range{*m.Free}))
	}
	return rows
}

func withSuffix(node *object, suffix string) *object {
	if suffix != "" {
		node.Fields["id"] = node.Fields["id"].(string) + "?" + suffix
	}
	return node
}

func (a API) providerNodes(g *RateGroup) []*object {
	p := g.Participant
	if p == nil {
		return sim.Map(g.Rates, rateNode)
	}
	return []*object{graphql.Node("DeliveryParticipant", p.ID, fields{
		"carrierService": carrierNode(a.Carrier(p.Carrier)), "adaptToNewServicesFlag": p.AdaptToNew,
		"fixedFee": graphql.Money(p.FixedFee), "percentageOfRateFee": p.PercentFee,
		"participantServices": graphql.Lazy(p.Services, func(s Service) *object {
			return graphql.New("", fields{"name": s.Name, "active": s.Active})
		}),
	})}
}

func rateNode(r *Rate) *object {
	return graphql.Node("DeliveryRateDefinition", r.ID, fields{
		"price": graphql.Money(r.Price), "conditions": graphql.Lazy(r.Conditions, rangeNode),
		"minTransitTime": r.MinTransit, "maxTransitTime": r.MaxTransit,
	})
}

func rangeNode(r Range) *object {
	subject := "TOTAL_CART_VALUE"
	if r.byWeight() {
		subject = "PACKAGE_WEIGHT"
	}
	return graphql.New("", fields{"subject": subject, "min": r.measure(new(r.low())), "max": r.measure(r.Max)})
}

// boundNodes returns a legacy condition for each bound. The two of a range share
// its number.
func boundNodes(ranges []Range) []*object {
	var nodes []*object
	for _, r := range ranges {
		field := "TOTAL_PRICE"
		if r.byWeight() {
			field = "TOTAL_WEIGHT"
		}
		for _, operator := range []string{atLeast, atMost} {
			if bound := *r.bound(operator); bound != nil {
				node := graphql.Node("DeliveryCondition", r.ID, fields{"field": field, "operator": operator, "conditionCriteria": r.measure(bound)})
				nodes = append(nodes, withSuffix(node, boundSuffixes[operator]))
			}
		}
	}
	return nodes
}

func (r *Range) bound(operator string) **carrierkit.Decimal {
	if operator == atMost {
		return &r.Max
	}
	return &r.Min
}

// measure returns a bound as a Weight or a MoneyV2.
func (r Range) measure(bound *carrierkit.Decimal) *object {
	switch {
	case bound == nil:
		return nil
	case r.byWeight():
		return graphql.New("Weight", fields{"value": *bound, "unit": r.Unit})
	}
	return graphql.Money(carrierkit.Money{Amount: *bound, Currency: r.Unit})
}
