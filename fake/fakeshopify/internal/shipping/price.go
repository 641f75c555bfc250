package shipping

import (
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
)

// Package is the items that leave one location under one profile.
type Package struct {
	Profile     *Profile
	Location    int64
	Destination quote.Address
	Grams       int64
	CartValue   carrierkit.Money // of the whole cart
}

// Offer is a method that applies to a package's origin and destination. It is a
// copy, so it may be used without the shop's lock.
type Offer struct {
	Terms
	RateGroup
}

// Offers returns the methods for a package, also those that are switched off.
func (s *Store) Offers(p Package) []Offer {
	var offers []Offer
	for _, profile := range s.Profiles {
		if profile != p.Profile && !profile.CoversAll || s.MarketDriven && profile.Owner == Merchant {
			continue
		}
		for _, zone := range profile.zonesFor(p) {
			for _, m := range zone.Methods {
				offers = append(offers, Offer{m.Terms, *m.clone()})
			}
		}
	}
	if shipping := s.shippingTo(p.Destination); s.MarketDriven && shipping != nil && shipping.Enabled {
		for _, o := range shipping.Options {
			for _, g := range o.Groups {
				if len(g.Origins) == 0 || slices.Contains(g.Origins, p.Location) {
					offers = append(offers, Offer{o.Terms, *g.clone()})
				}
			}
		}
	}
	return offers
}

func (p *Profile) zonesFor(pkg Package) []*Zone {
	group := sim.First(p.Groups, func(g *Group) bool { return slices.Contains(g.Locations, pkg.Location) })
	if group == nil {
		return nil
	}
	var named, rest []*Zone
	for _, zone := range group.Zones {
		if slices.ContainsFunc(zone.Countries, func(c Country) bool { return c.includes(pkg.Destination) }) {
			named = append(named, zone)
		} else if slices.ContainsFunc(zone.Countries, func(c Country) bool { return c.Code == RestOfWorld }) {
			rest = append(rest, zone)
		}
	}
	if named == nil {
		return rest
	}
	return named
}

// Rate returns the cheapest of the offer's rates that a package qualifies for.
func (o Offer) Rate(p Package) (*Rate, error) {
	var cheapest *Rate
	for _, r := range o.Rates {
		ok, err := p.Meets(r.Conditions...)
		if err != nil {
			return nil, err
		}
		if ok && (cheapest == nil || r.Price.Amount.Cmp(cheapest.Price.Amount) < 0) {
			cheapest = r
		}
	}
	if cheapest == nil {
		return nil, fmt.Errorf("none of its rates covers %d g in a cart worth %v", p.Grams, p.CartValue)
	}
	return cheapest, nil
}

// Charge returns what the buyer pays for a price: nothing above the free
// threshold, else the price with the fees on a carrier's rate.
func (o Offer) Charge(price carrierkit.Money, p Package) (carrierkit.Money, error) {
	if o.Free != nil {
		if free, err := p.Meets(*o.Free); free || err != nil {
			return carrierkit.Money{Currency: price.Currency}, err
		}
	}
	if o.Participant == nil {
		return price, nil
	}
	fee, err := sim.Percent(price, o.Participant.PercentFee)
	if err == nil && !o.Participant.FixedFee.Amount.IsZero() {
		fee, err = fee.Add(o.Participant.FixedFee)
	}
	if err == nil {
		price, err = price.Add(fee)
	}
	if err != nil {
		return price, fmt.Errorf("the merchant's fee cannot be added: %w", err)
	}
	if price.Amount.Sign() < 0 {
		price.Amount = carrierkit.Decimal{}
	}
	return price, nil
}

// Shows says why the merchant does not show a carrier's service, or returns nil.
func (p *Participant) Shows(service string) error {
	i := slices.IndexFunc(p.Services, func(s Service) bool { return s.Name == service })
	switch {
	case i >= 0 && !p.Services[i].Active:
		return errors.New("the merchant has switched this service off")
	case i < 0 && !p.AdaptToNew:
		return errors.New("the merchant has not chosen this service, and new services are not shown automatically")
	}
	return nil
}

var gramsPer = map[string]string{"GRAMS": "1", "KILOGRAMS": "1000", "OUNCES": "28.349523125", "POUNDS": "453.59237"}

// WeightUnits gives the WeightUnit for each spelling that the tiered API takes.
var WeightUnits = map[string]string{"g": "GRAMS", "kg": "KILOGRAMS", "oz": "OUNCES", "lb": "POUNDS"}

func (r Range) byWeight() bool { return gramsPer[r.Unit] != "" }

func (r Range) low() carrierkit.Decimal {
	if r.Min == nil {
		return carrierkit.Decimal{}
	}
	return *r.Min
}

// Meets reports whether the package is within every range.
func (p Package) Meets(ranges ...Range) (bool, error) {
	for _, r := range ranges {
		measure := exact(p.CartValue.Amount.String())
		if r.byWeight() {
			measure.Quo(big.NewRat(p.Grams, 1), exact(gramsPer[r.Unit]))
		} else if r.Unit != p.CartValue.Currency {
			return false, fmt.Errorf("its condition is in %s and the cart in %s, and the fake converts no currencies", r.Unit, p.CartValue.Currency)
		}
		if measure.Cmp(exact(r.low().String())) < 0 || r.Max != nil && measure.Cmp(exact(r.Max.String())) > 0 {
			return false, nil
		}
	}
	return true, nil
}

func exact(decimal string) *big.Rat {
	r, _ := new(big.Rat).SetString(decimal)
	return r
}
