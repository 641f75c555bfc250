package deliveryprofile

import (
	"cmp"
	"context"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
)

// TierSet is the prices that a method should have.
type TierSet struct {
	// Tiers are all of its tiers, in any order: from 1 to 250. Gaps are allowed.
	Tiers []Tier
	// FreeFrom sets the free threshold. Nil leaves it alone, and a pointer to the
	// zero Money removes it.
	FreeFrom *carrierkit.Money
}

// SetTiers gives a method the tiers in set, sending only what differs, in one
// request. It returns the method as Shopify then has it, and Unchanged or Updated.
// It is safe to run again.
//
// Overlapping ranges, mixed units, mixed currencies and negative prices are
// [carrierkit.ErrInvalid], naming the tier by its place, from 1. A dated version
// can only change a lone tier's price and range; more is
// [carrierkit.ErrUnsupported]. A method that has a carrier is
// [carrierkit.ErrConflict].
func (c *Client) SetTiers(ctx context.Context, profile, method carrierkit.ID, set TierSet) (*Method, carrierkit.Change, error) {
	const op = "set tiers"
	e := c.encoder(nil)
	profileID, methodID := e.id(kindProfile, profile), e.id(kindMethod, method)
	e.fail(checkTiers(set.Tiers))
	wanted := Method{Tiers: set.Tiers, FreeFrom: *cmp.Or(set.FreeFrom, &carrierkit.Money{})}
	e.free(wanted.FreeFrom)
	e.currency(&wanted, "")
	if e.err != nil {
		return nil, carrierkit.Unchanged, during(op, e.err)
	}
	r := c.reader(op, true)
	if err := c.checkWritable(ctx, r, profileID); err != nil {
		return nil, carrierkit.Unchanged, err
	}

	var stored *storedMethod
	change, err := c.converge(ctx, op, profileID, func(ctx context.Context) (step, error) {
		current, err := r.read(ctx, profileID)
		if err != nil {
			return step{}, err
		}
		if stored = current.methods[carrierkit.ID(methodID)]; stored == nil {
			return step{}, notInProfile(methodID)
		}
		if stored.Carrier != nil {
			return step{}, refusal(carrierkit.ErrConflict, "swap the carrier for tiers with Update, or add another method", "%s is priced by a carrier", methodID)
		}
		u, size := set.difference(&stored.Method)
		zone := ZoneUpdate{ID: stored.zone, UpdateMethods: []MethodUpdate{u}}
		update := ProfileUpdate{UpdateLocationGroups: []LocationGroupUpdate{{ID: stored.group, UpdateZones: []ZoneUpdate{zone}}}}
		return c.profileStep(ctx, op, current, update, size, carrierkit.Updated), nil
	})
	if err != nil {
		return nil, carrierkit.Unchanged, err
	}
	return &stored.Method, change, nil
}

// difference returns the update that turns m into set, and its size. A tier keeps
// its id if its range stays. The others are reused in order, and only what is then
// left over is created or deleted.
func (set TierSet) difference(m *Method) (u MethodUpdate, size int) {
	u.ID = m.ID
	change := func(have, want Tier) {
		if t := tierDifference(have, want); t != (TierUpdate{ID: have.ID}) {
			u.UpdateTiers = append(u.UpdateTiers, t)
		}
	}
	unmatched := map[string]Tier{}
	for _, want := range set.Tiers {
		unmatched[want.span().String()] = want
	}
	var spare []Tier
	for _, have := range m.Tiers {
		key := have.span().String()
		if want, ok := unmatched[key]; ok {
			change(have, want)
			delete(unmatched, key)
		} else {
			spare = append(spare, have)
		}
	}
	for _, want := range slices.SortedFunc(slices.Values(set.Tiers), byLowerBound) {
		if _, ok := unmatched[want.span().String()]; !ok {
			continue
		}
		if len(spare) == 0 {
			u.CreateTiers = append(u.CreateTiers, want)
			continue
		}
		change(take(&spare, 1)[0], want)
	}
	u.DeleteTiers = mapped(spare, func(t Tier) carrierkit.ID { return t.ID })

	size = len(u.CreateTiers) + len(u.UpdateTiers) + len(u.DeleteTiers)
	if set.FreeFrom != nil && !set.FreeFrom.Equal(m.FreeFrom) {
		u.FreeFrom = set.FreeFrom
		size++
	}
	return u, size
}

func tierDifference(have, want Tier) TierUpdate {
	u := TierUpdate{
		ID:         have.ID,
		Price:      ensure.Differs(have.Price, want.Price, carrierkit.Money.Equal),
		MinTransit: ensure.Asked(have.MinTransit, &want.MinTransit),
		MaxTransit: ensure.Asked(have.MaxTransit, &want.MaxTransit),
	}
	if have.span().String() != want.span().String() || have.Weight != nil && have.CartValue != nil {
		u.Weight, u.CartValue, u.RemoveRange = want.Weight, want.CartValue, want.Weight == nil && want.CartValue == nil
	}
	return u
}
