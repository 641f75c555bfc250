package shipping

import (
	"cmp"
	"maps"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

// MaxMethods is how many methods a zone holds, synthetic rows not counted.
const MaxMethods = 250

// Profile is a delivery profile.
type Profile struct {
	ID, Owner          int64
	Name               string
	Default, CoversAll bool
	Version            int
	Groups             []*Group
	Variants           map[int64]bool
	SellingPlanGroups  []int64
}

// Group is a set of locations with the zones that they ship to.
type Group struct {
	ID        int64
	Locations []int64
	Zones     []*Zone
}

// Zone is a set of destinations.
type Zone struct {
	ID        int64
	Name      string
	Countries []Country
	Methods   []*Method
}

// Method is a shipping option of a zone.
type Method struct {
	ID int64
	Terms
	RateGroup
}

// Terms are what a zone's method and a market's option have in common.
type Terms struct {
	Name, Description, Currency string
	Active                      bool
	Free                        *Range // the cart values that ship free
}

// RateGroup prices a method, by either rates or a carrier.
type RateGroup struct {
	GroupID     int64
	Rates       []*Rate
	Participant *Participant
	Origins     []int64 // on a market, the only locations that it applies to
}

// Rate is a fixed price.
type Rate struct {
	ID                     int64
	Price                  carrierkit.Money
	Conditions             []Range
	MinTransit, MaxTransit *int // in seconds
}

// Participant is a carrier with the merchant's fees.
type Participant struct {
	ID, Carrier int64
	FixedFee    carrierkit.Money
	PercentFee  carrierkit.Decimal
	AdaptToNew  bool
	Services    []Service
	Conditions  []Range // only the legacy API sees these
}

// Service switches one of a carrier's rates on or off, by its name.
type Service struct {
	Name   string
	Active bool
}

// Range bounds a weight or a cart's value, and includes its bounds.
type Range struct {
	ID       int64
	Unit     string // a WeightUnit or a currency
	Min, Max *carrierkit.Decimal
}

// NewMethod returns an active method that has ids and nothing else.
func (s *Store) NewMethod() *Method {
	return &Method{ID: s.NextID(), Terms: Terms{Active: true}, RateGroup: RateGroup{GroupID: s.NextID()}}
}

// Zones returns the zones of every group.
func (p *Profile) Zones() []*Zone {
	var all []*Zone
	for _, group := range p.Groups {
		all = append(all, group.Zones...)
	}
	return all
}

// Methods returns the methods of every zone.
func (p *Profile) Methods() []*Method {
	var all []*Method
	for _, zone := range p.Zones() {
		all = append(all, zone.Methods...)
	}
	return all
}

// clone lets an update be tried on a copy, and dropped if a part of it fails.
func (p Profile) clone() *Profile {
	p.Variants, p.SellingPlanGroups = maps.Clone(p.Variants), slices.Clone(p.SellingPlanGroups)
	p.Groups = sim.Map(p.Groups, func(g *Group) *Group {
		return &Group{g.ID, slices.Clone(g.Locations), sim.Map(g.Zones, func(z *Zone) *Zone {
			return &Zone{z.ID, z.Name, z.Countries, sim.Map(z.Methods, func(m *Method) *Method {
				return &Method{m.ID, m.Terms, *m.clone()}
			})}
		})}
	})
	return &p
}

func (g RateGroup) clone() *RateGroup {
	g.Origins = slices.Clone(g.Origins)
	g.Rates = sim.Map(g.Rates, func(r *Rate) *Rate {
		r = new(*r)
		r.Conditions = slices.Clone(r.Conditions)
		return r
	})
	if g.Participant != nil {
		g.Participant = new(*g.Participant)
		g.Participant.Conditions = slices.Clone(g.Participant.Conditions)
	}
	return &g
}

// beyondLegacy reports whether the legacy API cannot express the method.
func (m *Method) beyondLegacy() bool { return len(m.Rates) > 1 || m.Free != nil }

// legacyConditions returns the conditions of the method's first provider.
func (m *Method) legacyConditions() *[]Range {
	if m.Participant != nil {
		return &m.Participant.Conditions
	}
	return &m.Rates[0].Conditions
}

// currencies returns where the amounts of some terms and their groups name a
// currency.
func (t *Terms) currencies(groups ...*RateGroup) []*string {
	var all []*string
	ranges := func(conditions []Range) {
		for i := range conditions {
			if !conditions[i].byWeight() {
				all = append(all, &conditions[i].Unit)
			}
		}
	}
	for _, g := range groups {
		for _, r := range g.Rates {
			all = append(all, &r.Price.Currency)
			ranges(r.Conditions)
		}
		if p := g.Participant; p != nil {
			if !p.FixedFee.IsZero() {
				all = append(all, &p.FixedFee.Currency)
			}
			ranges(p.Conditions)
		}
	}
	if t.Free != nil {
		t.Free = new(*t.Free) // clones share it
		all = append(all, &t.Free.Unit)
	}
	return all
}

// relabel gives every amount another currency, without converting it.
func (t *Terms) relabel(currency string, groups ...*RateGroup) {
	t.Currency = currency
	for _, c := range t.currencies(groups...) {
		*c = currency
	}
}

// Check holds terms and their groups to Shopify's rules. Terms that have no
// currency get that of their first amount, or else the shop's.
func (s *Store) Check(t *Terms, groups ...*RateGroup) error {
	if t.Free != nil && (t.Free.byWeight() || t.Free.Max != nil || t.Free.Min.Sign() < 0) {
		return graphql.Refuse("A free condition must be a minimum of TOTAL_CART_VALUE, with no maximum.")
	}
	for _, c := range t.currencies(groups...) {
		if t.Currency = cmp.Or(t.Currency, *c); *c != t.Currency {
			return graphql.Refuse("The currency %s does not match the method's currency %s.", *c, t.Currency)
		}
	}
	t.Currency = cmp.Or(t.Currency, s.Currency)
	for _, g := range groups {
		if err := s.checkGroup(g); err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) checkGroup(g *RateGroup) error {
	switch p := g.Participant; {
	case p == nil && len(g.Rates) == 0:
		return graphql.Refuse("Rate provider can't be blank")
	case p == nil:
	case len(g.Rates) > 0:
		return graphql.Refuse("A rate group cannot have both a participant and rate definitions.")
	case s.Carrier(p.Carrier) == nil:
		return graphql.Refuse("The carrier service could not be found.")
	case p.FixedFee.Amount.Sign() < 0:
		return graphql.Refuse("Fixed fee must be greater than or equal to 0")
	}
	for _, r := range g.Rates {
		switch {
		case r.Price.Amount.Sign() < 0:
			return graphql.Refuse("Price must be greater than or equal to 0")
		case len(g.Rates) > 1 && (len(r.Conditions) != 1 || r.Conditions[0].Unit != g.Rates[0].Conditions[0].Unit):
			return graphql.Refuse("Each of several rate definitions must have exactly one condition, all with the same subject and unit.")
		case r.MinTransit != nil && (*r.MinTransit < 0 || r.MaxTransit != nil && *r.MaxTransit < *r.MinTransit):
			return graphql.Refuse("The minimum transit time must be between 0 and the maximum.")
		}
		for _, c := range r.Conditions {
			if c.low().Sign() < 0 || c.Max != nil && c.Max.Cmp(c.low()) < 0 {
				return graphql.Refuse("The minimum of a condition must be between 0 and its maximum.")
			}
		}
	}
	return nil
}
