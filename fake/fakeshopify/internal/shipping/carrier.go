package shipping

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/internal/loopback"
)

// Since this version, creating a carrier does not attach it.
const manualAttachment = "2026-10"

// Carrier is a carrier service.
type Carrier struct {
	ID, Owner         int64
	Name, CallbackURL string
	Active, Discovery bool
}

// Carrier returns the carrier with an id, or nil.
func (s *Store) Carrier(id int64) *Carrier {
	return sim.First(s.Carriers, func(c *Carrier) bool { return c.ID == id })
}

// SaveCarrier stores a changed copy of a carrier, or a new one if it has no id.
func (s *Store) SaveCarrier(c Carrier, version string) (*Carrier, error) {
	u, ok := sim.WebURL(c.CallbackURL)
	local := s.AllowLoopback && ok && loopback.Host(u.Hostname())
	switch {
	case strings.TrimSpace(c.Name) == "":
		return nil, graphql.Refuse("Shipping rate provider name can't be blank")
	case ok && u.Scheme != "https" && !local:
		return nil, graphql.Refuse("Shipping rate provider callback url must use HTTPS")
	case !ok || !isPublic(u.Hostname()) && !local || IsShopifys(u.Hostname()):
		return nil, graphql.Refuse("Shipping rate provider callback url invalid host")
	case slices.ContainsFunc(s.Carriers, func(other *Carrier) bool { return other.ID != c.ID && other.Name == c.Name }):
		return nil, graphql.Refuse("%s is already configured", c.Name)
	case c.Active && s.Ineligible:
		return nil, graphql.Refuse("Carrier Calculated Shipping must be enabled for your store before enabling: %s", c.Name)
	}
	if u.Path == "" {
		u.Path = "/"
		c.CallbackURL = u.String()
	}
	if stored := s.Carrier(c.ID); stored != nil {
		*stored = c
		return stored, nil
	}
	c.ID = s.NextID()
	s.Carriers = append(s.Carriers, &c)
	if version < manualAttachment {
		s.attachToDefaultProfile(&c)
	}
	return &c, nil
}

func isPublic(host string) bool {
	if ip, err := netip.ParseAddr(host); err == nil {
		return ip.IsGlobalUnicast() && !ip.IsPrivate()
	}
	return !strings.EqualFold(host, "localhost")
}

// IsShopifys reports whether a host is in one of Shopify's own domains.
func IsShopifys(host string) bool {
	host = "." + strings.ToLower(host)
	return strings.HasSuffix(host, ".shopify.com") || strings.HasSuffix(host, ".myshopify.com")
}

// DeleteCarrier removes a carrier and the methods that use it.
func (s *Store) DeleteCarrier(c *Carrier) {
	s.Carriers = sim.Without(s.Carriers, c)
	s.Detach(c)
}

// Detach removes the methods that use a carrier from every zone and market.
func (s *Store) Detach(c *Carrier) {
	for _, p := range s.Profiles {
		for _, zone := range p.Zones() {
			if slices.ContainsFunc(zone.Methods, c.prices) {
				zone.Methods = slices.DeleteFunc(zone.Methods, c.prices)
				p.Version++
			}
		}
	}
	for _, m := range s.Markets {
		if m.Shipping == nil {
			continue
		}
		m.Shipping.Options = slices.DeleteFunc(m.Shipping.Options, func(o *Option) bool {
			o.Groups = slices.DeleteFunc(o.Groups, c.pricesGroup)
			return o.Kind == CarrierCalculated && len(o.Groups) == 0
		})
	}
}

func (c *Carrier) prices(m *Method) bool { return c.pricesGroup(&m.RateGroup) }

func (c *Carrier) pricesGroup(g *RateGroup) bool {
	return g.Participant != nil && g.Participant.Carrier == c.ID
}

// Attach offers a carrier wherever the merchant's rates come from, unless it is
// offered there already.
func (s *Store) Attach(c *Carrier) {
	if !s.MarketDriven {
		s.attachToDefaultProfile(c)
		return
	}
	for _, m := range s.Markets {
		if m.Shipping == nil {
			continue
		}
		if o := sim.First(m.Shipping.Options, func(o *Option) bool { return slices.ContainsFunc(o.Groups, c.pricesGroup) }); o != nil {
			o.Active = true
		} else {
			m.Add(s.carrierMethod(c))
		}
	}
}

func (s *Store) attachToDefaultProfile(c *Carrier) {
	for _, zone := range s.Profiles[0].Zones() {
		if m := sim.First(zone.Methods, c.prices); m != nil {
			m.Active = true
		} else {
			zone.Methods = append(zone.Methods, s.carrierMethod(c))
		}
	}
	s.Profiles[0].Version++
}

func (s *Store) carrierMethod(c *Carrier) *Method {
	m := s.NewMethod()
	m.Name, m.Currency = c.Name, s.Currency
	m.Participant = &Participant{ID: s.NextID(), Carrier: c.ID, AdaptToNew: true}
	return m
}
