package fakeshopify

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/shipping"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
)

// Location is a place that the merchant ships from.
type Location struct {
	Name               string
	Address            quote.Address
	Inactive           bool
	FulfillmentService bool
}

// Zone is a zone that the merchant adds to a profile.
type Zone struct {
	Profile carrierkit.ID // empty is the General profile
	Name    string
	// Countries are codes such as "CA", each with all its provinces. None is the
	// rest of the world.
	Countries []string
	Methods   []Method
}

// Market is a market that the merchant adds. Its parent is the next larger market
// that a destination is in.
type Market struct {
	Name      string
	Countries []string
	// Provinces are parts of other countries, such as "US-HI".
	Provinces []string
	// Inherit leaves the market's shipping null, so that its parent's applies.
	Inherit bool
	Methods []Method
}

// Method is a shipping option, with either Tiers or a Carrier.
type Method struct {
	Name, Description string
	Inactive          bool
	Tiers             []Tier
	FreeFrom          carrierkit.Money // the cart value from which it is free; zero is never

	Carrier    carrierkit.ID
	FixedFee   carrierkit.Money
	PercentFee carrierkit.Decimal
}

// Tier is a price for a range of weights or cart values. A flat rate is one Tier
// with no Unit.
type Tier struct {
	Price carrierkit.Money
	// Unit is "g", "kg", "oz" or "lb" for a weight, or the currency for a cart value.
	Unit string
	// Min and Max are decimals such as "10.0001", and both are in the range. An
	// empty Min is 0, and an empty Max no limit.
	Min, Max               string
	MinTransit, MaxTransit time.Duration
}

// AttachCarrier acts as the merchant, who offers all of a carrier's services in
// every zone of the General profile or, on a market-driven shop, in every market
// that has shipping of its own. Doing it again changes nothing at checkout. It is
// [carrierkit.ErrConflict] if no market has its shipping switched on.
func (s *Shop) AttachCarrier(id carrierkit.ID) error {
	defer s.store.lock()()
	c := s.store.shipping.Carrier(numberOf(id))
	if c == nil {
		return fmt.Errorf("fakeshopify: the shop has no carrier %q", id)
	}
	if s.store.shipping.MarketDriven && !slices.ContainsFunc(s.store.shipping.Markets, (*shipping.Market).Ships) {
		return fmt.Errorf("fakeshopify: %w: no market has shipping switched on, so no buyer would see carrier %q", carrierkit.ErrConflict, id)
	}
	s.store.shipping.Attach(c)
	return nil
}

// DetachCarrier acts as the merchant, who removes a carrier from every zone and
// market. It stays registered and active.
func (s *Shop) DetachCarrier(id carrierkit.ID) error {
	defer s.store.lock()()
	c := s.store.shipping.Carrier(numberOf(id))
	if c == nil {
		return fmt.Errorf("fakeshopify: the shop has no carrier %q", id)
	}
	s.store.shipping.Detach(c)
	return nil
}

// SwitchShipping switches shipping on or off in the market with the given name or
// global id. The market keeps its options, and one that inherited no longer does.
func (s *Shop) SwitchShipping(market string, on bool) error {
	defer s.store.lock()()
	m := s.store.market(market)
	if m == nil {
		return fmt.Errorf("fakeshopify: the shop has no market %q", market)
	}
	m.Shipping = cmp.Or(m.Shipping, new(shipping.Shipping))
	m.Shipping.Enabled = on
	return nil
}

func (st *store) market(name string) *shipping.Market {
	return sim.First(st.shipping.Markets, func(m *shipping.Market) bool { return m.Name == name || string(gid("Market", m.ID)) == name })
}

// AddLocation adds a location to the General profile's first group, and returns
// its global id. A cart ships from it when that is its Origin.LocationID.
func (s *Shop) AddLocation(l Location) carrierkit.ID {
	defer s.store.lock()()
	l.Address.Country = cmp.Or(l.Address.Country, "US")
	added := s.store.shipping.AddLocation(shipping.Location{
		Name: cmp.Or(l.Name, "Warehouse"), Address: l.Address, Inactive: l.Inactive, FulfillmentService: l.FulfillmentService,
	})
	s.store.shipping.Profiles[0].Version++
	return gid("Location", added.ID)
}

// AddProduct adds a product with some variants, and returns their ids as bare
// digits. Until a shop has a product, every variant id exists and is a product of
// its own. From then on a profile passes over unknown ones, as on Shopify.
func (s *Shop) AddProduct(variants int) []carrierkit.ID {
	defer s.store.lock()()
	product := s.store.shipping.NextID()
	var ids []carrierkit.ID
	for range variants {
		variant := s.store.shipping.NextID()
		s.store.shipping.Products[variant] = product
		ids = append(ids, idOf(variant))
	}
	return ids
}

// AddProfile adds a profile of the merchant's for some variants, and returns its
// global id. It has one group with every location, and no zones.
func (s *Shop) AddProfile(name string, variants ...carrierkit.ID) carrierkit.ID {
	defer s.store.lock()()
	setup := s.store.shipping
	p := &shipping.Profile{ID: setup.NextID(), Name: name, Version: 1}
	setup.FirstGroup(p)
	setup.Associate(p, sim.Map(variants, numberOf))
	setup.Profiles = append(setup.Profiles, p)
	return gid("DeliveryProfile", p.ID)
}

// AddZone adds a zone to a profile's first group, and returns its global id. Like
// the admin, it can make tiered methods whatever API version the app uses.
// Unlike the API, it takes a country that another zone has, so that a test can
// start from zones that overlap.
func (s *Shop) AddZone(z Zone) (carrierkit.ID, error) {
	defer s.store.lock()()
	setup := s.store.shipping
	p := setup.Profiles[0]
	if z.Profile != "" {
		if p = setup.Profile(numberOf(z.Profile)); p == nil {
			return "", fmt.Errorf("fakeshopify: the shop has no profile %q", z.Profile)
		}
	}
	methods, err := s.store.methods(z.Methods)
	if err = cmp.Or(err, checkArea(z.Name, z.Countries)); err != nil {
		return "", fmt.Errorf("fakeshopify: zone %q: %w", z.Name, err)
	}
	if len(z.Countries) == 0 {
		z.Countries = []string{shipping.RestOfWorld}
	}
	zone := &shipping.Zone{ID: setup.NextID(), Name: z.Name, Countries: sim.Map(z.Countries, setup.WholeCountry), Methods: methods}
	group := setup.FirstGroup(p)
	group.Zones = append(group.Zones, zone)
	p.Version++
	return gid("DeliveryZone", zone.ID), nil
}

// AddMethod adds a method to the zone with the given name or global id, such as
// "Domestic", and returns the method's global id. On a market-driven shop the
// name may also be a market's, and then it is looked for there first.
func (s *Shop) AddMethod(zone string, m Method) (carrierkit.ID, error) {
	defer s.store.lock()()
	setup := s.store.shipping
	method, err := s.store.method(m)
	if err != nil {
		return "", fmt.Errorf("fakeshopify: method %q: %w", m.Name, err)
	}
	if market := s.store.market(zone); setup.MarketDriven && market != nil {
		return carrierkit.ID(market.Add(method)), nil
	}
	for _, p := range setup.Profiles {
		for _, z := range p.Zones() {
			if z.Name != zone && string(gid("DeliveryZone", z.ID)) != zone {
				continue
			}
			if len(z.Methods) == shipping.MaxMethods {
				return "", fmt.Errorf("fakeshopify: zone %q: %w", zone, errTooManyMethods)
			}
			z.Methods = append(z.Methods, method)
			p.Version++
			return gid("DeliveryMethodDefinition", method.ID), nil
		}
	}
	return "", fmt.Errorf("fakeshopify: the shop has no zone %q", zone)
}

// AddMarket adds a market and returns its global id. Its shipping reaches the
// checkout only with [Options.MarketDriven].
func (s *Shop) AddMarket(m Market) (carrierkit.ID, error) {
	defer s.store.lock()()
	methods, err := s.store.methods(m.Methods)
	switch {
	case len(m.Countries)+len(m.Provinces) == 0:
		err = errors.New("it has no countries")
	case m.Inherit && len(m.Methods) > 0:
		err = errors.New("it cannot both inherit and have methods")
	}
	provinces, unknown := s.store.shipping.Provinces(m.Provinces)
	if err = cmp.Or(err, checkArea(m.Name, m.Countries), unknown); err != nil {
		return "", fmt.Errorf("fakeshopify: market %q: %w", m.Name, err)
	}
	market := s.store.shipping.AddMarket(m.Name, m.Countries, !m.Inherit)
	market.Provinces = provinces
	for _, method := range methods {
		market.Add(method)
	}
	return gid("Market", market.ID), nil
}

func gid(typ string, number int64) carrierkit.ID { return carrierkit.ID(graphql.GID(typ, number)) }
