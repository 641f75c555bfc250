package deliveryprofile

import (
	"cmp"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/shopify"
)

// region is what only one zone of a location group may have.
type region struct {
	group    carrierkit.ID // in full
	country  string        // empty is the rest of the world
	province string        // empty is the whole country
}

func regionsOf(group carrierkit.ID, countries []Country) (regions []region) {
	for _, c := range countries {
		whole := region{group: group, country: normalCode(c.Code)}
		if len(c.Provinces) == 0 {
			regions = append(regions, whole)
		}
		for _, p := range c.Provinces {
			regions = append(regions, region{group, whole.country, normalCode(p.Code)})
		}
	}
	return regions
}

func normalCode(code string) string { return strings.ToUpper(pasted.Trim(code)) }

// countriesOf undoes regionsOf. It sorts, and drops repeats.
func countriesOf(regions []region) (countries []Country) {
	byCode := func(a, b region) int {
		return cmp.Or(cmp.Compare(a.country, b.country), cmp.Compare(a.province, b.province))
	}
	sorted := slices.SortedFunc(slices.Values(regions), byCode)
	for _, r := range slices.CompactFunc(sorted, func(a, b region) bool { return byCode(a, b) == 0 }) {
		if len(countries) == 0 || countries[len(countries)-1].Code != r.country {
			countries = append(countries, Country{Code: r.country, RestOfWorld: r.country == ""})
		}
		if last := &countries[len(countries)-1]; r.province != "" {
			last.Provinces = append(last.Provinces, Province{Code: r.province})
		}
	}
	return countries
}

func (r region) whole() region { return region{group: r.group, country: r.country} }

func (r region) overlaps(other region) bool {
	return r == other || r == other.whole() || r.whole() == other
}

func (r region) String() string {
	return cmp.Or(strings.TrimSuffix(r.country+"-"+r.province, "-"), "the rest of the world")
}

// area is a zone's regions, before and after an update.
type area struct {
	id, group  carrierkit.ID // a new zone has no id
	name       string
	have, want []region
	deleted    bool
	freed      bool // it has given up what it does not want
}

// kept returns the regions that the zone has and wants.
func (a *area) kept() []region {
	covers := func(list []region, r region) bool {
		return slices.Contains(list, r) || slices.Contains(list, r.whole())
	}
	return slices.DeleteFunc(slices.Concat(a.have, a.want), func(r region) bool { return !covers(a.have, r) || !covers(a.want, r) })
}

// interim returns the regions with which the zone is in nobody's way. A zone cannot
// be empty, so one that keeps nothing goes straight to its new ones.
func (a *area) interim() []region {
	if kept := a.kept(); len(kept) > 0 {
		return kept
	}
	return a.want
}

// holders finds zones by their regions.
type holders struct{ exactly, inCountry map[region][]*area }

func newHolders() holders { return holders{map[region][]*area{}, map[region][]*area{}} }

func (h holders) add(a *area, regions []region) {
	for _, r := range regions {
		h.exactly[r] = appendNew(h.exactly[r], a)
		h.inCountry[r.whole()] = appendNew(h.inCountry[r.whole()], a)
	}
}

func appendNew(list []*area, a *area) []*area {
	if len(list) > 0 && list[len(list)-1] == a {
		return list
	}
	return append(list, a)
}

// of returns the zones that have some or all of r.
func (h holders) of(r region) []*area {
	if r.province == "" {
		return h.inCountry[r]
	}
	return slices.Concat(h.exactly[r], h.exactly[r.whole()])
}

// areas returns the zones of the saved groups, with the new ones last.
func (s *snapshot) areas(u ProfileUpdate) (all []*area) {
	saved := map[carrierkit.ID]*area{}
	for _, group := range s.LocationGroups {
		for _, z := range group.Zones {
			regions := regionsOf(group.ID, z.Countries)
			saved[z.ID] = &area{id: z.ID, group: group.ID, name: z.Name, have: regions, want: regions}
			all = append(all, saved[z.ID])
		}
	}
	for _, g := range u.UpdateLocationGroups {
		group := fullID(kindGroup, g.ID)
		for _, z := range g.UpdateZones {
			if z.Countries != nil {
				saved[fullID(kindZone, z.ID)].want = regionsOf(group, z.Countries)
			}
		}
		for _, z := range g.CreateZones {
			all = append(all, &area{group: group, name: z.Name, want: regionsOf(group, z.Countries)})
		}
	}
	for _, id := range u.DeleteZones {
		a := saved[fullID(kindZone, id)]
		a.want, a.deleted = nil, true
	}
	return all
}

// fullID is for an id that the encoder has checked.
func fullID(kind string, id carrierkit.ID) carrierkit.ID {
	full, _ := shopify.GID(kind, id)
	return carrierkit.ID(full)
}

func inTwoZones(r region, first, second *area) error {
	return refusal(carrierkit.ErrInvalid, "take it out of one of them, which the same Update can do; nothing was changed",
		"%.50v would be in both zone %.100q and zone %.100q of one location group", r, first.name, second.name)
}

// checkNewGroup refuses the overlaps that Shopify would. It allows those among the
// zones that a group is created with, which are the first few.
func checkNewGroup(g LocationGroupCreate) error {
	earlier := newHolders()
	for i, z := range g.Zones {
		a := &area{name: z.Name, want: regionsOf("", z.Countries)}
		for _, r := range a.want {
			if others := earlier.of(r); len(others) > 0 && i >= maxZones {
				return inTwoZones(r, others[0], a)
			}
		}
		earlier.add(a, a.want)
	}
	return nil
}
