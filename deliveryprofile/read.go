package deliveryprofile

import (
	"context"
	"errors"
	"iter"

	"github.com/carrierkit/carrierkit"
)

// Get returns a whole profile, however many requests that takes. If the profile
// changes on the way, Get starts over, and after HTTP.MaxAttempts reads fails with
// [carrierkit.ErrConflict]. One request reads 10 zones with 10 methods of 5 tiers each. If
// Shopify finds that too costly, the client halves its pages.
//
// On a shop with market-driven shipping, a merchant's profile may no longer be what
// checkout uses: see [Client.MarketDriven].
func (c *Client) Get(ctx context.Context, id carrierkit.ID) (*Profile, error) {
	const op = "get profile"
	full, err := gid(kindProfile, id)
	if err != nil {
		return nil, during(op, err)
	}
	return c.reader(op, c.ratesOnly).get(ctx, full)
}

// Default returns the shop's General profile, like [Client.Get].
func (c *Client) Default(ctx context.Context) (*Profile, error) {
	r := c.reader("get default profile", c.ratesOnly)
	id, err := r.defaultID(ctx)
	if err != nil {
		return nil, err
	}
	return r.get(ctx, id)
}

// Filter chooses among profiles. The zero value chooses all.
type Filter struct {
	// MerchantOwned leaves out the profiles that belong to apps.
	MerchantOwned bool
}

// All yields whole profiles, reading each when it is asked for, and stops at the
// first error. A profile that is deleted meanwhile is left out.
func (c *Client) All(ctx context.Context, filter Filter) iter.Seq2[Profile, error] {
	return func(yield func(Profile, error) bool) {
		r := c.reader("list profiles", c.ratesOnly)
		listed, err := r.listProfiles(ctx, filter)
		if err != nil {
			yield(Profile{}, err)
			return
		}
		for _, entry := range listed {
			p, err := r.get(ctx, entry.ID)
			switch {
			case errors.Is(err, errNoProfile):
			case err != nil:
				yield(Profile{}, err)
				return
			case !yield(*p, nil):
				return
			}
		}
	}
}

// Locations returns the places that a profile can ship from. It needs the scope
// read_locations.
func (c *Client) Locations(ctx context.Context) ([]Location, error) {
	nodes, err := list[locationNode](ctx, c.reader("list locations", false), "locationsAvailableForDeliveryProfilesConnection", "", locationFields)
	return mapped(nodes, locationNode.location), err
}

func (r *reader) get(ctx context.Context, id string) (*Profile, error) {
	s, err := r.read(ctx, id)
	if err != nil {
		return nil, err
	}
	return s.Profile, nil
}

type listedProfile struct {
	ID      string `json:"id"`
	Default bool   `json:"default"`
}

func (r *reader) listProfiles(ctx context.Context, filter Filter) ([]listedProfile, error) {
	args := ""
	if filter.MerchantOwned {
		args = ", merchantOwnedOnly: true"
	}
	return list[listedProfile](ctx, r, "deliveryProfiles", args, "{ id default }")
}

func (r *reader) defaultID(ctx context.Context) (string, error) {
	listed, err := r.listProfiles(ctx, Filter{MerchantOwned: true})
	if err != nil {
		return "", err
	}
	for _, p := range listed {
		if p.Default {
			return p.ID, nil
		}
	}
	return "", during(r.op, refusal(carrierkit.ErrNotFound, "choose a profile from All", "the shop shows no default profile"))
}
