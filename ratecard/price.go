package ratecard

import (
	"cmp"
	"fmt"
	"math"
	"math/big"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/placename"
)

var hundredth = carrierkit.MustDecimal("0.01")

// service is a Service with its prices.
type service struct {
	Service
	byWeight, bySubtotal bool               // what its bands measure; never both
	ladders              map[target]ladder  // only while loading
	regions              map[string]*region // by country; "" is the world
}

// verdict is what a service charges a cart. With an error or a refusal there is no rate.
type verdict struct {
	err                            error
	refusal                        string
	band                           *band
	days                           transit
	free                           bool
	extra, value, surcharge, total carrierkit.Decimal
}

// poll gathers the verdicts of all the places that an address may be in.
type poll struct {
	verdict
	taken bool
}

// agrees adds a verdict. If it differs from the others, doubt is the fact that would decide.
func (p *poll) agrees(v verdict, doubt error) bool {
	switch {
	case !p.taken || v.err != nil:
		p.verdict, p.taken = v, true
	case (v.refusal == "") != (p.refusal == "") || !v.total.Equal(p.total):
		p.verdict = verdict{err: doubt}
	default:
		p.days = p.days.widen(v.days)
	}
	return p.err == nil
}

// judge goes from the postal code to the province, the country and the world, but only for
// addresses that the narrower places do not hold.
func (s *service) judge(c *cart) verdict {
	var p poll
	var rest cover
	if s.regions[""] != nil {
		rest = s.regions[""].whole
	}
	r := s.regions[c.country]
	if c.country == "" && (r == nil || len(s.regions) > 1) {
		return verdict{err: errCountry}
	} else if r == nil {
		return s.price(c, rest)
	}
	var province string
	if len(r.named) > 0 {
		province = buyerProvince(c.country, &c.req.Destination, r.named)
	}
	if r.starts != nil && !s.pollPostal(&p, c, r, province) {
		return p.verdict
	}
	if r.whole != nil {
		rest = r.whole
	}
	doubt := errProvince
	if p.taken {
		doubt = errPostal
	}
	switch {
	case r.provinces[province] != nil:
		rest = r.provinces[province]
	case province == "" && len(r.provinces) > 0:
		for _, key := range r.named {
			if r.provinces[key] != nil && !p.agrees(s.price(c, r.provinces[key]), doubt) {
				return p.verdict
			}
		}
		if len(r.provinces) == placename.Provinces(c.country) {
			return p.verdict
		}
	}
	p.agrees(s.price(c, rest), doubt)
	return p.verdict
}

// pollPostal reports whether the address may be outside every postal range.
func (s *service) pollPostal(p *poll, c *cart, r *region, province string) (outside bool) {
	codes := buyerCodes(c.country, r.format, c.req.Destination.PostalCode)
	i, found := slices.BinarySearch(r.starts, codes.low)
	if !found {
		i--
	}
	for ; i < len(r.starts) && r.starts[i] <= codes.high; i++ {
		areas := r.covers[i]
		if province != "" {
			areas = areas.in(province)
		}
		switch {
		case len(r.covers[i]) == 0:
			outside = true
		case province == "":
			if !s.pollProvinces(p, c, areas) {
				return false
			}
		case len(areas) > 0:
			if !p.agrees(s.price(c, areas), errPostal) {
				return false
			}
		case codes.low == codes.high:
			p.err = errMismatch
			return false
		default:
			outside = true // a partial code, and this range is in another province
		}
	}
	return outside
}

// pollProvinces reports whether a postal range has one price in all the provinces that its rows name.
func (s *service) pollProvinces(p *poll, c *cart, areas cover) bool {
	doubt := error(errPostal) // converted as a constant, which does not allocate
	for i, a := range areas {
		if i > 0 && a.province == areas[i-1].province {
			continue
		}
		if !p.agrees(s.price(c, areas.in(a.province)), doubt) {
			return false
		}
		doubt = errProvince
	}
	return true
}

func (s *service) price(c *cart, areas cover) (v verdict) {
	if len(areas) == 0 {
		return verdict{refusal: "no row covers the address"}
	}
	m, unmeasured := s.measure(c)
	if unmeasured != nil && !areas.hasOnePrice() {
		return verdict{err: unmeasured}
	}
	for _, a := range areas {
		b, holds := a.bands.find(m)
		switch {
		case !holds:
		case v.band != nil && b.tariff == v.band.tariff:
			v.days = v.days.widen(b.days)
		case v.band == nil || b.to < v.band.to:
			v.band, v.days = b, b.days
		}
	}
	if v.band == nil {
		nearest, _ := areas[0].bands.find(m)
		if m.high < nearest.from {
			return verdict{band: nearest, refusal: "the cart is below this band, and in no other"}
		}
		return verdict{band: nearest, refusal: "the cart is above this band, which is the last"}
	}
	if v.band.closed {
		return verdict{band: v.band, refusal: "the table has no price here"}
	}
	if unmeasured != nil {
		v.days = areas.allDays()
	}
	v.err = s.charge(c, &v)
	return v
}

// measure returns what the service's bands go by.
func (s *service) measure(c *cart) (measure, error) {
	if s.bySubtotal {
		return measure{c.goods, c.goods, c.goods}, c.goodsErr
	}
	return c.weight, c.weightErr
}

// charge works out the amounts of v from its band.
func (s *service) charge(c *cart, v *verdict) error {
	b, places := v.band, carrierkit.CurrencyPlaces(c.cfg.Currency)
	if c.goodsErr != nil && (!s.FreeOver.IsZero() || !b.valuePercent.IsZero()) {
		return c.goodsErr
	}
	var exact arithmetic
	goods := exact.keep(carrierkit.NewDecimal(c.goods, 6))
	if !s.FreeOver.IsZero() && goods.Cmp(s.FreeOver.Amount) >= 0 {
		v.free, v.total = true, v.total.Round(places, carrierkit.RoundDown)
		return nil
	}
	if !b.extraPrice.IsZero() {
		if c.weightErr != nil {
			return c.weightErr
		}
		v.extra = exact.times(b.extraPrice, exact.keep(b.extraUnits(c.weight)))
	}
	v.value = exact.percent(goods, b.valuePercent)
	if v.value.Cmp(b.valueMin) < 0 {
		v.value = b.valueMin
	}
	sum := exact.plus(exact.plus(b.price, v.extra), v.value)
	v.surcharge = exact.percent(sum, s.SurchargePercent)
	v.total = exact.round(exact.plus(sum, v.surcharge), places)
	if exact.err != nil {
		return fmt.Errorf("ratecard: the price on %v: %w", b.at, exact.err)
	}
	return nil
}

// extraUnits returns how many times the extra price is due.
func (t *tariff) extraUnits(weight measure) (carrierkit.Decimal, error) {
	if t.extraStep == unset {
		return carrierkit.NewDecimal(max(weight.nominal-t.extraAbove, 0), 6)
	}
	return carrierkit.NewDecimal((max(weight.low-t.extraAbove, 0)+t.extraStep-1)/t.extraStep, 0)
}

// arithmetic is exact to a Decimal's 18 digits, and keeps its first error.
type arithmetic struct{ err error }

func (a *arithmetic) keep(d carrierkit.Decimal, err error) carrierkit.Decimal {
	a.err = cmp.Or(a.err, err)
	return d
}

func (a *arithmetic) plus(x, y carrierkit.Decimal) carrierkit.Decimal {
	if y.IsZero() {
		return x
	}
	sum, err := x.Add(y)
	if err != nil {
		return a.nearest(new(big.Rat).Add(fraction(x), fraction(y)))
	}
	return sum
}

func (a *arithmetic) times(x, y carrierkit.Decimal) carrierkit.Decimal {
	product, err := x.Mul(y)
	if err != nil {
		return a.nearest(new(big.Rat).Mul(fraction(x), fraction(y)))
	}
	return product
}

// nearest is for a result with too many digits, as a spreadsheet's 0.33333333 makes them.
// It fails rather than keep fewer than six places.
func (a *arithmetic) nearest(x *big.Rat) carrierkit.Decimal {
	return a.keep(carrierkit.ParseDecimal(x.FloatString(max(18-len(x.FloatString(0)), 6))))
}

func fraction(d carrierkit.Decimal) *big.Rat {
	x, _ := new(big.Rat).SetString(d.String())
	return x
}

func (a *arithmetic) percent(x, rate carrierkit.Decimal) carrierkit.Decimal {
	if rate.IsZero() {
		return rate
	}
	return a.times(x, a.times(rate, hundredth))
}

// round rounds half up, as Decimal.Round does, but without allocating. x is not negative.
func (a *arithmetic) round(x carrierkit.Decimal, places int) carrierkit.Decimal {
	has := x.Places()
	if has <= places {
		return x.Round(places, carrierkit.RoundHalfUp)
	}
	digits, _ := x.Scaled(has)
	unit := int64(math.Pow10(has - places))
	return a.keep(carrierkit.NewDecimal((digits+unit/2)/unit, places))
}
