package ratecard

import (
	"cmp"
	"math"
	"slices"
	"sort"
	"strconv"

	"github.com/carrierkit/carrierkit"
)

// Weights and subtotals are whole millionths of the card's unit or currency.
const (
	million   = 1_000_000
	unset     = -1
	unbounded = math.MaxInt64
)

// millionths saturates for a number that is too large.
func millionths(d carrierkit.Decimal) int64 {
	n, ok := d.Scaled(6)
	if !ok {
		n, ok = d.Round(6, carrierkit.RoundHalfUp).Scaled(6)
	}
	if !ok {
		return unbounded - 1
	}
	return n
}

func formatMillionths(n int64) string { return strconv.FormatFloat(float64(n)/million, 'f', -1, 64) }

// tariff is all that decides a band's price.
type tariff struct {
	closed                 bool // the table says that there is no rate
	price, extraPrice      carrierkit.Decimal
	extraAbove, extraStep  int64
	valuePercent, valueMin carrierkit.Decimal
}

// band holds both of its ends. An end that two bands share is the lower one's.
// It is kept small, since a lookup in a large card mostly waits for memory.
type band struct {
	from, to int64
	// threshold says that the band ends just short of the next one's from.
	threshold bool
	days      transit
	*tariff   // once arranged, equal tariffs are one
	at        *position
}

// ladder is the bands of one place or zone. Once arranged they ascend, and do not overlap.
type ladder []band

// measure is a cart's weight or subtotal, which is known to lie between low and high.
type measure struct{ low, nominal, high int64 }

// longestWalk is how many bands are quicker to walk than to search. A large card is not in the
// processor's cache, and each step of a search waits for memory, while those of a walk overlap.
const longestWalk = 64

// find returns the band that holds m, or else the next above it, or else the last.
func (l ladder) find(m measure) (b *band, holds bool) {
	reaches := func(i int) bool { return m.high <= l[i].to || m.low <= l[i].to && !l[i].threshold }
	i := 0
	if len(l) > longestWalk {
		i = sort.Search(len(l), reaches)
	}
	for i < len(l) && !reaches(i) {
		i++
	}
	return &l[min(i, len(l)-1)], i < len(l) && m.high >= l[i].from
}

func (l ladder) isFlat() bool { return len(l) == 1 && l[0].from == 0 && l[0].to == unbounded }

// fillEnds gives each band the ends that its row left out.
func (l ladder) fillEnds(bySubtotal bool) {
	maxima, thresholds := []int64{0}, []int64{} // every band ends above 0
	for i := range l {
		if l[i].to == unset {
			l[i].to = unbounded
			thresholds = append(thresholds, l[i].from)
		}
		maxima = append(maxima, l[i].to)
	}
	slices.Sort(maxima)
	slices.Sort(thresholds)
	for i := range l {
		b := &l[i]
		if b.from == unset {
			above, _ := slices.BinarySearch(maxima, b.to)
			b.from = maxima[above-1]
		}
		next, _ := slices.BinarySearch(thresholds, b.from+1)
		if b.to == unbounded && next < len(thresholds) {
			b.to, b.threshold = thresholds[next]-1, true
		}
		if b.extraAbove == unset && bySubtotal {
			b.extraAbove = 0
		} else if b.extraAbove == unset {
			b.extraAbove = b.from
		}
	}
}

// arrange sorts the bands, and refuses those that contradict each other. Where bands of one
// price overlap, the later of their last delivery days stands.
func (l *loader) arrange(s *service, bands ladder) ladder {
	bands.fillEnds(s.bySubtotal)
	for i := range bands {
		bands[i].tariff = l.share(bands[i].tariff)
	}
	slices.SortStableFunc(bands, func(a, b band) int {
		return cmp.Or(cmp.Compare(a.from, b.from), cmp.Compare(a.to, b.to), cmp.Compare(b.days.most, a.days.most), cmp.Compare(b.days.least, a.days.least))
	})
	kept := bands[:1]
	for _, b := range bands[1:] {
		last := &kept[len(kept)-1]
		switch {
		case overlap(last, &b) && last.tariff != b.tariff:
			l.fault(*b.at, "%v has another price for the same place and band; change or delete one of the rows", last.at)
		case b.to <= last.to:
			last.days = last.days.extend(b.days)
		default:
			kept = append(kept, b)
		}
	}
	l.join(s, kept)
	return kept
}

// join starts each band where the one below ends, or warns of the gap between them.
func (l *loader) join(s *service, bands ladder) {
	// 501 g, 1.01 kg and 50.01 USD are ways to write "just above". A wider step may be a missing row.
	unit, grain := string(l.cfg.WeightUnit), int64(million/100)
	if l.cfg.WeightUnit == Grams {
		grain = million
	}
	if s.bySubtotal {
		unit, grain = l.cfg.Currency, million/int64(math.Pow10(carrierkit.CurrencyPlaces(l.cfg.Currency)))
	}
	for i := len(bands) - 1; i > 0; i-- {
		below, b := &bands[i-1], &bands[i]
		if b.from-below.to > grain {
			l.warn(*b.at, "there is no rate between %s and %s %s, after %v; to close the gap, start this band at %[1]s",
				formatMillionths(below.to), formatMillionths(b.from), unit, below.at)
			continue
		}
		if overlap(below, b) {
			below.days = below.days.extend(b.days)
		}
		b.from = below.to
	}
}

func (l *loader) share(t *tariff) *tariff {
	if l.tariffs[*t] == nil {
		l.tariffs[*t] = t
	}
	return l.tariffs[*t]
}

func overlap(a, b *band) bool { return a.to == b.to || a.from < b.to && b.from < a.to }

// disagreement returns two bands that give one cart different prices, if there are any.
func disagreement(x, y ladder) (a, b *band) {
	for len(x) > 0 && len(y) > 0 {
		a, b = &x[0], &y[0]
		switch {
		case overlap(a, b) && a.tariff != b.tariff:
			return a, b
		case a.to < b.to:
			x = x[1:]
		default:
			y = y[1:]
		}
	}
	return nil, nil
}
