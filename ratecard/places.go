package ratecard

import (
	"cmp"
	"slices"
	"strings"
)

// maxOverlap bounds the areas that hold one address, which keeps loading linear.
const maxOverlap = 32

// place is the world, a country, a province, or a range of postal codes.
type place struct {
	country, province string
	postal            bool
	span
}

// area is a place with its prices.
type area struct {
	place
	bands  ladder
	listed position // its row in a zone list, if it has one
}

// origin returns the row that gives the area one of its bands.
func (a *area) origin(b *band) position { return cmp.Or(a.listed, *b.at) }

// reach is the provinces in which an area prices one postal code.
type reach struct {
	province string   // "" is any
	except   []string // those that have a narrower range of their own
}

func (r reach) includes(province string) bool {
	return r.province == province || r.province == "" && !slices.Contains(r.except, province)
}

func (r reach) meets(other reach) bool {
	return r.includes(other.province) || other.includes(r.province)
}

// cover is the areas that price one postal code. Those of one province agree wherever their
// bands overlap.
type cover []priced

// in leaves out the areas that do not reach a province.
func (c cover) in(province string) cover {
	elsewhere := func(a priced) bool { return !a.includes(province) }
	if !slices.ContainsFunc(c, elsewhere) {
		return c
	}
	return slices.DeleteFunc(slices.Clone(c), elsewhere)
}

// hasOnePrice reports whether every band has one tariff, so that a cart need not be measured.
func (c cover) hasOnePrice() bool {
	return slices.ContainsFunc(c, func(a priced) bool { return a.bands.isFlat() })
}

// allDays returns a range that holds the days of every band.
func (c cover) allDays() transit {
	days := c[0].bands[0].days
	for _, a := range c {
		for _, b := range a.bands {
			days = days.widen(b.days)
		}
	}
	return days
}

// priced is what a lookup needs of an area.
type priced struct {
	reach
	bands ladder
}

// winner is an area that no narrower one has displaced in every province.
type winner struct {
	area *area
	reach
}

// region is a service's places in one country, or those for the world.
type region struct {
	format string
	// The codes from starts[i] up to the next start have covers[i], which may be empty.
	starts    []uint64
	covers    []cover
	provinces map[string]cover
	named     []string // every province that an area names, sorted
	whole     cover
}

func (l *loader) index(s *service, areas []*area) {
	slices.SortFunc(areas, func(a, b *area) int {
		if a.low != b.low {
			return cmp.Compare(a.low, b.low)
		}
		return cmp.Or(cmp.Compare(b.high, a.high), strings.Compare(a.province, b.province), a.listed.line-b.listed.line)
	})
	groups := map[place][]*area{}
	for _, a := range areas {
		if s.regions[a.country] == nil {
			s.regions[a.country] = &region{format: formatOf(a.country), provinces: map[string]cover{}}
		}
		key := place{country: a.country, postal: a.postal}
		if !a.postal {
			key.province = a.province
		}
		groups[key] = append(groups[key], a)
		if a.province != "" {
			s.regions[a.country].named = append(s.regions[a.country].named, a.province)
		}
	}
	for key, group := range groups {
		starts, covers := l.sweep(group)
		r := s.regions[key.country]
		switch {
		case starts == nil:
		case key.postal:
			r.starts, r.covers = starts, covers
		case key.province != "":
			r.provinces[key.province] = covers[0]
		default:
			r.whole = covers[0]
		}
	}
	for _, r := range s.regions {
		slices.Sort(r.named)
		r.named = slices.Compact(r.named)
	}
}

// sweep cuts sorted areas into pieces that do not overlap. The first starts at 0.
func (l *loader) sweep(areas []*area) (starts []uint64, covers []cover) {
	starts = []uint64{0}
	for _, a := range areas {
		starts = append(starts, a.low, a.high+1)
	}
	slices.Sort(starts)
	starts = slices.Compact(starts)
	var open []*area
	var previous []winner
	for _, start := range starts {
		open = slices.DeleteFunc(open, func(a *area) bool { return a.high < start })
		for len(areas) > 0 && areas[0].low == start {
			open, areas = append(open, areas[0]), areas[1:]
		}
		if len(open) > maxOverlap {
			last := open[len(open)-1]
			l.fault(last.origin(&last.bands[0]), "more than %d places overlap here; split the wider ranges", maxOverlap)
			return nil, nil
		}
		winners := l.winners(open)
		l.checkOverlaps(winners, previous)
		previous = winners
		var c cover
		for _, w := range winners {
			c = append(c, priced{w.reach, w.area.bands})
		}
		covers = append(covers, c)
	}
	return starts, covers
}

// winners applies Config.NarrowestWins to the areas that hold one postal code.
func (l *loader) winners(open []*area) (winners []winner) {
	var rivals []*area
	if l.cfg.NarrowestWins {
		rivals = open
	}
	for _, a := range open {
		if r, stands := a.reachAmong(rivals); stands {
			winners = append(winners, winner{a, r})
		}
	}
	return winners
}

// reachAmong returns the provinces that narrower rivals leave to the area, if they leave any.
func (a *area) reachAmong(rivals []*area) (r reach, stands bool) {
	r.province = a.province
	for _, b := range rivals {
		isNarrower := a.low <= b.low && b.high <= a.high && a.span != b.span
		switch {
		case !isNarrower:
		case b.province == "" || b.province == a.province:
			return reach{}, false
		case a.province == "":
			r.except = append(r.except, b.province)
		}
	}
	return r, true
}

// checkOverlaps compares each two winners that share a province, unless both are among those checked.
func (l *loader) checkOverlaps(winners, checked []winner) {
	wasChecked := make([]bool, len(winners))
	for i, w := range winners {
		wasChecked[i] = slices.ContainsFunc(checked, func(c winner) bool { return c.area == w.area && slices.Equal(c.except, w.except) })
		for j, other := range winners[:i] {
			if wasChecked[i] && wasChecked[j] || !w.meets(other.reach) {
				continue
			}
			a, earlier := w.area, other.area
			ours, theirs := disagreement(a.bands, earlier.bands)
			if ours == nil {
				continue
			}
			remedy := "change one of the rows"
			if a.high <= earlier.high && a.span != earlier.span {
				remedy += ", or set Config.NarrowestWins"
			}
			l.fault(a.origin(ours), "%v covers some of the same addresses at another price; %s", earlier.origin(theirs), remedy)
			break
		}
	}
}
