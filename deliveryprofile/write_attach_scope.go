package deliveryprofile

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/carrierkit/carrierkit"
)

// scope is where a carrier is attached or detached, by full ids.
type scope struct {
	profiles, markets []string
	zones             map[carrierkit.ID]bool // empty is all
}

func (e *encoder) scope(opts DetachOptions) *scope {
	if len(opts.Markets) > 0 && len(opts.Profiles)+len(opts.Zones) > 0 {
		e.fail(errors.New("the options have Markets as well as Profiles or Zones"))
	}
	s := &scope{profiles: e.ids(kindProfile, opts.Profiles), markets: e.ids(kindMarket, opts.Markets), zones: map[carrierkit.ID]bool{}}
	for _, id := range e.ids(kindZone, opts.Zones) {
		s.zones[carrierkit.ID(id)] = true
	}
	return s
}

func (s *scope) hasZone(id carrierkit.ID) bool { return len(s.zones) == 0 || s.zones[id] }

// resolve leaves in where.profiles those to write to, and returns the markets to
// write to. It refuses a wrong choice before anything is written.
func (c *Client) resolve(ctx context.Context, r *reader, where *scope, a *attachment) ([]market, error) {
	driven, err := c.marketDriven(ctx, r.op)
	if err != nil {
		return nil, err
	}
	if !driven && len(where.markets) > 0 {
		return nil, refusal(carrierkit.ErrUnsupported, "ask MarketDriven, and choose Zones on such a shop", "the shop's shipping is not set in its markets")
	}
	if len(where.profiles) == 0 {
		id, err := r.defaultID(ctx)
		if err != nil {
			return nil, err
		}
		where.profiles = []string{id}
	}

	var markets []market
	if driven {
		merchants, err := r.listProfiles(ctx, Filter{MerchantOwned: true})
		if err != nil {
			return nil, err
		}
		for _, p := range merchants {
			if !slices.Contains(where.profiles, p.ID) {
				continue
			}
			if !p.Default || len(where.zones) > 0 { // no market answers to these
				return nil, marketDrivenError(r.op)
			}
			where.profiles = slices.DeleteFunc(where.profiles, func(id string) bool { return id == p.ID })
			if markets, err = c.chooseMarkets(ctx, r.op, where.markets, a); err != nil {
				return nil, err
			}
		}
	}
	if len(where.zones) == 0 && len(where.profiles) <= 1 {
		return markets, nil
	}
	return markets, r.checkScope(ctx, where)
}

// checkScope checks that every profile and zone exists.
func (r *reader) checkScope(ctx context.Context, where *scope) error {
	missing := maps.Clone(where.zones)
	for _, id := range where.profiles {
		s, err := r.read(ctx, id)
		if err != nil {
			return err
		}
		for zone := range s.zones {
			delete(missing, zone)
		}
	}
	if len(missing) > 0 {
		return refusal(carrierkit.ErrNotFound, "name its profile in Profiles; nothing was changed",
			"%s is in none of the chosen profiles", slices.Min(slices.Collect(maps.Keys(missing))))
	}
	return nil
}
