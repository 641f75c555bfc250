package deliveryprofile

import (
	"context"
	"errors"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/shopify"
)

// Reach says where a shop offers a carrier's rates.
type Reach struct {
	// Offered says that some zone, or some market that ships, has an active method of the carrier's.
	Offered bool
	// Without has the names of the merchant's profiles that have products and no such
	// method. It is empty on a shop with market-driven shipping.
	Without []string
	// Partial says that ReachOptions.MaxPlaces left some profiles or markets unread.
	Partial bool
}

// ReachOptions tune [Client.Reach]. The zero value reads all that it must.
type ReachOptions struct {
	// MaxPlaces is how many profiles and markets are read at most. Each takes a request or more.
	MaxPlaces int
}

// Reach reads where a carrier service's rates are offered. It changes nothing, and needs the
// scopes that [Client.AttachCarrier] reads with.
func (c *Client) Reach(ctx context.Context, carrier carrierkit.ID, opts ReachOptions) (Reach, error) {
	const op = "read carrier's reach"
	id, err := gid(kindCarrier, carrier)
	if err != nil {
		return Reach{}, during(op, err)
	}
	s := &survey{reader: c.reader(op, true), carrier: carrierkit.ID(id), limit: opts.MaxPlaces}
	err = s.run(ctx, c)
	if err != nil {
		return Reach{}, during(op, err)
	}
	return s.found, nil
}

// survey is one call of Reach.
type survey struct {
	*reader
	carrier       carrierkit.ID // in full
	limit, visits int
	found         Reach
}

func (s *survey) run(ctx context.Context, c *Client) error {
	driven, err := c.marketDriven(ctx, s.op)
	if err != nil {
		return err
	}
	merchants, err := s.listProfiles(ctx, Filter{MerchantOwned: true})
	if err != nil {
		return err
	}
	if driven {
		err = s.visitMarkets(ctx, c)
	} else {
		err = s.visitProfiles(ctx, merchants, true)
	}
	if err != nil || s.found.Offered {
		return err
	}
	all, err := s.listProfiles(ctx, Filter{})
	if err != nil {
		return err
	}
	ofApps := slices.DeleteFunc(all, func(p listedProfile) bool { return slices.Contains(merchants, p) })
	return s.visitProfiles(ctx, ofApps, false)
}

func (s *survey) mayVisit() bool {
	s.visits++
	s.found.Partial = s.limit > 0 && s.visits > s.limit
	return !s.found.Partial
}

func (s *survey) visitMarkets(ctx context.Context, c *Client) error {
	markets, err := c.chooseMarkets(ctx, s.op, &scope{removing: true})
	if err != nil {
		return err
	}
	isOurs := func(g optionGroupNode) bool { return g.Carrier.ID == s.carrier }
	offers := func(o optionNode) bool { return o.Active && slices.ContainsFunc(o.Groups.Nodes, isOurs) }
	for _, m := range markets {
		if m.off || s.found.Offered || !s.mayVisit() {
			continue
		}
		options, err := m.options(ctx, m.carrierOptions)
		if err != nil {
			return err
		}
		s.found.Offered = slices.ContainsFunc(options, offers)
	}
	return nil
}

func (s *survey) visitProfiles(ctx context.Context, profiles []listedProfile, merchantOwned bool) error {
	for _, listed := range profiles {
		if s.found.Offered && !merchantOwned || !s.mayVisit() {
			break
		}
		p, err := s.get(ctx, listed.ID)
		switch {
		case errors.Is(err, errNoProfile):
		case err != nil:
			return err
		case s.isOfferedIn(p):
			s.found.Offered = true
		case merchantOwned:
			if err := s.noteIfInUse(ctx, p); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *survey) isOfferedIn(p *Profile) bool {
	offers := func(m Method) bool {
		return m.Active && m.Carrier != nil && m.Carrier.CarrierID == shopify.Bare(s.carrier)
	}
	for zone := range p.Zones() {
		if slices.ContainsFunc(zone.Methods, offers) {
			return true
		}
	}
	return false
}

// noteIfInUse always notes the default profile, which gets every new product.
func (s *survey) noteIfInUse(ctx context.Context, p *Profile) error {
	if !p.Default {
		const query = `query($id: ID!) { deliveryProfile(id: $id) { productVariantsCount { count } } }`
		call := shopify.Operation{Op: s.op, Query: query, Variables: shopify.Variables{"id": p.ID}}
		variants, err := shopify.One(ctx, s.api, call, decode[int], "deliveryProfile", "productVariantsCount", "count")
		if err != nil || *variants == 0 {
			return err
		}
	}
	s.found.Without = append(s.found.Without, p.Name)
	return nil
}
