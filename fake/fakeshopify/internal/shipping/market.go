package shipping

import (
	"cmp"
	"slices"

	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
)

// Market is a set of countries. Its parent is the next larger market that a
// destination is in.
type Market struct {
	ID        int64
	Name      string
	Draft     bool
	Countries []Country
	Provinces []Country // each has one
	Shipping  *Shipping // nil inherits the parent's
}

// Shipping is a market's own shipping setup.
type Shipping struct {
	Enabled bool
	Options []*Option
}

// Kind is a kind of option, as the names of its GraphQL types spell it.
type Kind string

// The kinds of option.
const (
	CarrierCalculated Kind = "CarrierCalculated"
	FlatRate          Kind = "FlatRate"
	ValueBased        Kind = "ValueBased"
	WeightBased       Kind = "WeightBased"
)

func (k Kind) optionType() string { return "Delivery" + string(k) + "OptionDefinition" }
func (k Kind) groupType() string  { return k.rateType() + "Group" }

func (k Kind) rateType() string {
	if k == FlatRate {
		return "DeliveryFlatRate"
	}
	return "Delivery" + string(k) + "Rate"
}

// Option is a shipping option of a market.
type Option struct {
	ID   int64
	Kind Kind
	Terms
	Groups []*RateGroup
}

// Add makes a method one of the market's options, and returns its global id. A
// market that inherited no longer does.
func (m *Market) Add(method *Method) string {
	o := method.option()
	m.Shipping = cmp.Or(m.Shipping, &Shipping{Enabled: true})
	m.Shipping.Options = append(m.Shipping.Options, o)
	return graphql.GID(o.Kind.optionType(), o.ID)
}

func (m *Method) option() *Option {
	o := &Option{ID: m.ID, Terms: m.Terms, Groups: []*RateGroup{&m.RateGroup}}
	switch {
	case m.Participant != nil:
		o.Kind = CarrierCalculated
	case len(m.Rates[0].Conditions) == 0:
		o.Kind = FlatRate
	case m.Rates[0].Conditions[0].byWeight():
		o.Kind = WeightBased
	default:
		o.Kind = ValueBased
	}
	return o
}

// AddMarket adds a market, with shipping of its own or inherited.
func (s *Store) AddMarket(name string, countries []string, ownShipping bool) *Market {
	m := &Market{ID: s.NextID(), Name: name}
	m.Countries = sim.Map(countries, func(code string) Country { return s.partOfCountry(code, nil) })
	if ownShipping {
		m.Shipping = &Shipping{Enabled: true}
	}
	s.Markets = append(s.Markets, m)
	return m
}

// Ships reports whether the market offers options of its own at checkout.
func (m *Market) Ships() bool { return !m.Draft && m.Shipping != nil && m.Shipping.Enabled }

func (s *Store) market(id int64) *Market {
	return sim.First(s.Markets, func(m *Market) bool { return m.ID == id })
}

// shippingTo returns the setup of the smallest market that has the address and
// does not inherit, or nil. Of markets of one size the newest wins.
func (s *Store) shippingTo(to quote.Address) *Shipping {
	candidates := slices.DeleteFunc(slices.Clone(s.Markets), func(m *Market) bool {
		has := slices.ContainsFunc(m.Countries, func(c Country) bool { return c.Code == to.Country }) ||
			slices.ContainsFunc(m.Provinces, func(c Country) bool { return c.includes(to) })
		return m.Draft || m.Shipping == nil || !has
	})
	if len(candidates) == 0 {
		return nil
	}
	return slices.MinFunc(candidates, func(a, b *Market) int {
		return cmp.Or(cmp.Compare(len(a.Countries), len(b.Countries)), cmp.Compare(b.ID, a.ID))
	}).Shipping
}

func (s *Shipping) clone() *Shipping {
	return &Shipping{s.Enabled, sim.Map(s.Options, func(o *Option) *Option {
		return &Option{o.ID, o.Kind, o.Terms, sim.Map(o.Groups, (*RateGroup).clone)}
	})}
}
