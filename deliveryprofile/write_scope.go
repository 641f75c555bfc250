package deliveryprofile

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/carrierkit/carrierkit"
)

// scope is where a carrier or a method is put or removed, by full ids.
type scope struct {
	profiles, markets []string
	allProfiles       bool
	zones             map[carrierkit.ID]bool // empty is all
	countries         []string               // empty is all
	// removing says that it is no fault to find nowhere that buyers would see a rate.
	removing bool
}

func (e *encoder) scope(opts DetachOptions) *scope {
	if len(opts.Markets) > 0 && len(opts.Profiles)+len(opts.Zones) > 0 {
		e.fail(errors.New("the options have Markets as well as Profiles or Zones"))
	}
	s := &scope{markets: e.ids(kindMarket, opts.Markets), allProfiles: opts.AllProfiles, zones: map[carrierkit.ID]bool{}}
	for _, id := range e.ids(kindProfile, opts.Profiles) {
		s.addProfile(id)
	}
	for _, id := range e.ids(kindZone, opts.Zones) {
		s.zones[carrierkit.ID(id)] = true
	}
	return s
}

func (s *scope) addProfile(id string) {
	if !slices.Contains(s.profiles, id) {
		s.profiles = append(s.profiles, id)
	}
}

// zonesIn returns the chosen zones of a group. The rest of the world has each
// country that none of the group's zones names.
func (s *scope) zonesIn(group LocationGroup) []Zone {
	unnamed := slices.Clone(s.countries)
	for _, zone := range group.Zones {
		for _, c := range zone.Countries {
			unnamed = slices.DeleteFunc(unnamed, func(code string) bool { return code == c.Code })
		}
	}
	chosen := func(c Country) bool {
		return slices.Contains(s.countries, c.Code) || c.RestOfWorld && len(unnamed) > 0
	}
	return slices.DeleteFunc(slices.Clone(group.Zones), func(zone Zone) bool {
		return len(s.zones) > 0 && !s.zones[zone.ID] || len(s.countries) > 0 && !slices.ContainsFunc(zone.Countries, chosen)
	})
}

// resolve leaves in where.profiles those to write to, and returns the markets to
// write to. It refuses a wrong choice before anything is written.
func (c *Client) resolve(ctx context.Context, r *reader, where *scope) ([]*market, error) {
	driven, err := c.marketDriven(ctx, r.op)
	if err != nil {
		return nil, err
	}
	if !driven && len(where.markets) > 0 {
		return nil, refusal(carrierkit.ErrUnsupported, "ask MarketDriven, and choose Zones on such a shop", "the shop's shipping is not set in its markets")
	}
	if len(where.profiles) == 0 || where.allProfiles {
		id, err := r.defaultID(ctx)
		if err != nil {
			return nil, err
		}
		where.addProfile(id)
	}
	if !driven && !where.allProfiles {
		return nil, r.checkScope(ctx, where)
	}
	merchants, err := r.listProfiles(ctx, Filter{MerchantOwned: true})
	if err != nil {
		return nil, err
	}

	var markets []*market
	for _, p := range merchants {
		switch {
		case !driven:
			where.addProfile(p.ID)
		case !slices.Contains(where.profiles, p.ID):
		case !p.Default || len(where.zones) > 0: // no market answers to these
			return nil, marketDrivenError(r.op)
		default:
			where.profiles = slices.DeleteFunc(where.profiles, func(id string) bool { return id == p.ID })
			if markets, err = c.chooseMarkets(ctx, r.op, where); err != nil {
				return nil, err
			}
		}
	}
	return markets, r.checkScope(ctx, where)
}

// checkScope checks that every profile and zone exists.
func (r *reader) checkScope(ctx context.Context, where *scope) error {
	if len(where.zones) == 0 && len(where.profiles) <= 1 {
		return nil // its first read for the write will tell
	}
	missing, zones := maps.Clone(where.zones), 0
	for _, id := range where.profiles {
		s, err := r.read(ctx, id)
		if err != nil {
			return err
		}
		for zone := range s.zones {
			delete(missing, zone)
		}
		zones += len(s.zones)
	}
	switch {
	case len(missing) > 0:
		return refusal(carrierkit.ErrNotFound, "name its profile in Profiles; nothing was changed",
			"%s is in none of the chosen profiles", slices.Min(slices.Collect(maps.Keys(missing))))
	case zones == 0 && !where.removing:
		return noZone(where.profiles[0])
	}
	return nil
}

// needsZones reports whether each profile must have a zone. Among all of the
// merchant's, it is enough that one has.
func (s *scope) needsZones() bool {
	return !s.removing && len(s.zones) == 0 && (!s.allProfiles || len(s.profiles) == 1)
}

func noZone(profile string) error {
	return refusal(carrierkit.ErrNotFound, "add a zone with Update, or have the merchant add one", "%s has no zone to show the rates in", profile)
}
