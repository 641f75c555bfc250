package deliveryprofile

import (
	"errors"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// handover orders the requests of an update that passes regions from one zone to
// another. Shopify refuses a region that is taken, and buyers have no rates in one
// that is free, so each is freed as late as can be.
type handover struct {
	current *snapshot
	zones   map[carrierkit.ID]*area // the saved ones
	// givers has each region that a zone has yet to get, and the zones that had it.
	givers map[region][]*area
	// apart says that Shopify has refused to delete a zone and reuse its regions in
	// one request.
	apart bool
}

// newHandover refuses a checked update that would leave a region in two zones. An
// overlap that is saved already is let be.
func newHandover(current *snapshot, u ProfileUpdate) (*handover, error) {
	for _, g := range u.CreateLocationGroups {
		if err := checkNewGroup(g); err != nil {
			return nil, err
		}
	}
	areas, before, after := current.areas(u), newHolders(), newHolders()
	for _, a := range areas {
		before.add(a, a.have)
	}
	for _, a := range areas {
		for _, r := range a.want {
			for _, other := range after.of(r) {
				shared := func(had region) bool { return had.overlaps(r) && slices.Contains(before.of(had), other) }
				if !slices.ContainsFunc(a.have, shared) {
					return nil, inTwoZones(r, other, a)
				}
			}
		}
		after.add(a, a.want)
	}
	h := &handover{current: current, zones: map[carrierkit.ID]*area{}, givers: map[region][]*area{}}
	for _, a := range areas {
		if a.id != "" {
			h.zones[a.id] = a
		}
		for _, r := range a.want {
			for _, other := range before.of(r) {
				if !slices.Contains(after.of(r), other) && !slices.Contains(before.exactly[r], a) {
					h.givers[r] = append(h.givers[r], other)
				}
			}
		}
	}
	return h, nil
}

// batch is one request, and what is left after it.
type batch struct {
	part, rest ProfileUpdate
	overflow   *LocationGroupUpdate // as in cut
	joined     bool                 // it deletes zones and reuses their regions
}

// next is u.cut, with the zones that are in that part's way dealt with first.
func (h *handover) next(u ProfileUpdate) (b batch) {
	b.part, b.rest, b.overflow = u.cut()
	givers := h.inTheWay(claims(b.part))
	stays := func(a *area) bool { return !a.deleted }
	switch {
	case len(givers) == 0:
		return b
	case h.apart || slices.ContainsFunc(givers, stays) || len(givers)+len(b.part.DeleteZones) > maxList:
		givers = h.firstToFree(givers)
		b = batch{rest: h.without(u, givers)}
	default: // together, so that a refusal leaves the old zones in place
		b.joined = true
		b.part, b.rest, b.overflow = h.without(u, givers).cut()
	}
	for _, a := range givers {
		b.part = a.freeIn(b.part)
	}
	return b
}

// claims returns the regions that u gives to zones of saved groups.
func claims(u ProfileUpdate) (regions []region) {
	for _, g := range u.UpdateLocationGroups {
		group := fullID(kindGroup, g.ID)
		for _, z := range g.CreateZones {
			regions = append(regions, regionsOf(group, z.Countries)...)
		}
		for _, z := range g.UpdateZones {
			regions = append(regions, regionsOf(group, z.Countries)...)
		}
	}
	return regions
}

func (h *handover) inTheWay(regions []region) (areas []*area) {
	for _, r := range regions {
		for _, a := range h.givers[r] {
			if !a.freed && !slices.Contains(areas, a) {
				areas = append(areas, a)
			}
		}
	}
	return areas
}

// firstToFree returns zones that can give up their regions now: some of givers, or
// of those that they wait for.
func (h *handover) firstToFree(givers []*area) []*area {
	var ready []*area
	for i := 0; i < len(givers); i++ {
		awaited := h.inTheWay(givers[i].interim())
		if len(awaited) == 0 {
			ready = append(ready, givers[i])
		}
		givers = append(givers, slices.DeleteFunc(awaited, func(a *area) bool { return slices.Contains(givers, a) })...)
	}
	if len(ready) == 0 {
		return givers // they swap all of their regions, which only one request can do
	}
	return take(&ready, maxZones)
}

// freeIn returns part, with the change that takes the zone out of the way.
func (a *area) freeIn(part ProfileUpdate) ProfileUpdate {
	if a.deleted {
		part.DeleteZones = append(slices.Clip(part.DeleteZones), a.id)
		return part
	}
	i := slices.IndexFunc(part.UpdateLocationGroups, func(g LocationGroupUpdate) bool { return g.ID == a.group })
	if i < 0 {
		i = len(part.UpdateLocationGroups)
		part.UpdateLocationGroups = append(part.UpdateLocationGroups, LocationGroupUpdate{ID: a.group})
	}
	group := &part.UpdateLocationGroups[i]
	group.UpdateZones = append(group.UpdateZones, ZoneUpdate{ID: a.id, Countries: countriesOf(a.interim())})
	return part
}

// without returns u, less the deletions that those of the given zones make.
func (h *handover) without(u ProfileUpdate, areas []*area) ProfileUpdate {
	gone := map[carrierkit.ID]bool{}
	for _, a := range areas {
		gone[a.id] = a.deleted
	}
	u.DeleteZones = slices.DeleteFunc(slices.Clone(u.DeleteZones), func(id carrierkit.ID) bool { return gone[fullID(kindZone, id)] })
	u.DeleteMethods = slices.DeleteFunc(slices.Clone(u.DeleteMethods), func(id carrierkit.ID) bool {
		return gone[h.current.methods[fullID(kindMethod, id)].zone]
	})
	return u
}

// applied notes that Shopify has applied part.
func (h *handover) applied(part ProfileUpdate) {
	for _, id := range part.DeleteZones {
		h.zones[fullID(kindZone, id)].freed = true
	}
	for _, g := range part.UpdateLocationGroups {
		for _, z := range g.UpdateZones {
			if z.Countries != nil {
				h.zones[fullID(kindZone, z.ID)].freed = true
			}
		}
	}
	for _, r := range claims(part) {
		delete(h.givers, r)
	}
}

// retriesApart reports whether err may be only about the order in which Shopify
// works through b. If so, deletions go alone from now on.
func (h *handover) retriesApart(b batch, err error) bool {
	e, ok := errors.AsType[*carrierkit.Error](err)
	h.apart = b.joined && ok && transport.Says(e, "already exists in another zone")
	return h.apart
}

// unzoned returns the regions that have left one zone and not joined the next.
func (h *handover) unzoned() (regions []region) {
	for r, givers := range h.givers {
		if slices.ContainsFunc(givers, func(a *area) bool { return a.freed }) {
			regions = append(regions, r)
		}
	}
	return regions
}

// explain adds to err, and returns, the countries that a failure left with no zone.
// If a request is uncertain, they are those of either outcome.
func (h *handover) explain(err error, uncertain *ProfileUpdate) []Country {
	regions, says := h.unzoned(), "no zone has "
	if uncertain != nil {
		h.applied(*uncertain)
		regions, says = append(regions, h.unzoned()...), "perhaps "+says
	}
	countries := countriesOf(regions)
	if e, ok := errors.AsType[*carrierkit.Error](err); ok && len(countries) > 0 {
		names := mapped(regionsOf("", countries), region.String)
		e.Hint = joinHints(e.Hint, says+strings.Join(names, ", ")+" now")
	}
	return countries
}
