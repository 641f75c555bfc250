package ratecard

import (
	"cmp"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
)

// row is one line of a sheet. Its methods note faults, and go on to find the others.
type row struct {
	*sheet
	number int
	cells  []string
	failed bool
}

func (s *sheet) read() {
	if len(s.zones)*len(s.rows) > maxPrices {
		s.size = maxPrices + 1
		return
	}
	s.survey()
	for i, cells := range s.rows {
		r := &row{sheet: s, number: i + 1, cells: cells}
		switch {
		case cells == nil || s.size > maxPrices || !r.fitsHeader():
		case s.isZoneList():
			r.readZone()
		default:
			r.readPrices()
		}
	}
}

func (r *row) cellAt(i int) string {
	if i < len(r.cells) {
		return r.cells[i]
	}
	return ""
}

// cell returns the text of one of our columns, or "" if the table lacks it.
func (r *row) cell(column string) string {
	i, ok := r.index[column]
	if !ok {
		return ""
	}
	return r.cellAt(i)
}

// where returns the position of the first of the columns that the table has.
func (r *row) where(columns ...string) position {
	for _, column := range columns {
		if r.has(column) {
			return r.at(r.number, r.index[column])
		}
	}
	return position{table: r.name, line: r.number}
}

func (r *row) refuse(at position, format string, args ...any) {
	r.failed = true
	r.fault(at, format, args...)
}

// fitsHeader refuses a row whose cells have shifted, as an unquoted 4,95 makes them.
func (r *row) fitsHeader() bool {
	if len(r.cells) <= len(r.headers) {
		return true
	}
	shifted := slices.ContainsFunc(r.cells[len(r.headers):], filled)
	for column, i := range r.index {
		// The cell that was pushed out may be an empty one.
		split := startsNumber(r.cells[i]) && !strings.Contains(r.cells[i], ".") && startsNumber(r.cells[i+1])
		shifted = shifted || split && r.line > 0 && slices.Contains(moneyColumns, column)
	}
	if shifted {
		r.refuse(r.at(r.number, len(r.headers)), "the row has more cells than the header; put a cell that has a comma in quotes, or name the column")
	}
	return !shifted
}

func (r *row) readZone() {
	entry := listing{at: r.where("zone"), zone: zoneKey(r.cell("zone")), places: r.places()}
	if r.cell("service") != "" {
		entry.service = r.service()
	}
	if r.cell("zone") == "" {
		r.refuse(entry.at, "the zone is missing; name it, or write - for a place that is not served")
	}
	if !r.failed {
		r.listings = append(r.listings, entry)
		r.size += len(entry.places)
	}
	r.zoned[entry.zone] = true
}

// zoneKey makes "Zone 02" and "2" the same. A dash, for no zone, becomes "".
func zoneKey(name string) string {
	if isDash(name) {
		return ""
	}
	return zoneTrimmings.ReplaceAllString(strings.ToLower(oneLine(name)), "$1")
}

var zoneTrimmings = regexp.MustCompile(`^(?:zon[ea][ _-]?)?0*(.+?)(?:[.,]0)?$`)

func (r *row) readPrices() {
	service := r.service()
	b := r.band(service)
	currency := r.cell("currency")
	if currency != "" && !r.isOurCurrency(strings.ToLower(currency)) {
		r.refuse(r.where("currency"), "%.40q is not %s, which is Config.Currency; make a card for each currency", currency, r.cfg.Currency)
	}
	for _, i := range r.zones {
		r.setPrice(&b, "price", i)
		r.add(service, target{zone: zoneKey(b.at.column), byZone: true}, b)
	}
	if r.zones != nil {
		return
	}
	column := "price"
	if r.has("price_cents") {
		column = "price_cents"
	}
	r.setPrice(&b, column, r.index[column])
	zone := zoneKey(r.cell("zone"))
	placed := slices.ContainsFunc(placeColumns, func(column string) bool { return r.cell(column) != "" })
	switch {
	case r.cell(column) == "":
		r.refuse(*b.at, "the price is missing; write 0 for free, or - for no rate")
	case r.has("zone") && !placed && zone == "":
		r.refuse(r.where("zone"), "the zone is missing; repeat it on every row")
	case r.has("zone") && !placed:
		r.add(service, target{zone: zone, byZone: true}, b)
		return
	case zone != "" && r.zoned[zone]:
		r.refuse(r.where("zone"), "the row has both a listed zone and a place of its own; keep one")
	}
	// A cell that was merged over a place's bands is saved on the first row alone.
	if !placed && r.placedUpTo > 0 && b.to > r.placedUpTo && (b.from == unset || b.from >= r.placedUpTo) {
		r.warn(r.where(placeColumns...), "the row has no place, so it is for every address; repeat the place of the row above, or write *")
	}
	r.placedUpTo = 0
	if placed {
		r.placedUpTo = b.to
	}
	for _, p := range r.places() {
		r.add(service, target{place: p}, b)
	}
}

func (r *row) add(s *service, to target, b band) {
	if !r.failed {
		b.tariff = new(*b.tariff) // the row goes on to change its own
		s.ladders[to] = append(s.ladders[to], b)
		r.priced[to.zone] = true
		r.size++
	}
}

// service returns the row's service, which is a scratch one after a fault.
func (r *row) service() *service {
	code, title := oneLine(r.cell("service")), oneLine(r.cell("service_name"))
	name := cmp.Or(code, title)
	named := func(s *service) bool { return strings.EqualFold(s.Name, name) }
	switch {
	case name == "" && r.listed == 1:
		return r.card.services[0]
	case name == "" && r.has("service", "service_name"):
		r.refuse(r.where("service", "service_name"), "the service is missing; repeat it on every row")
		return &service{}
	case name == "" && r.listed == 0:
		name = "Standard"
	case name == "":
		name = strings.TrimSuffix(path.Base(r.name), ".csv")
	}
	switch {
	case r.services[strings.ToLower(name)] != nil:
		return r.services[strings.ToLower(name)]
	case r.listed == 0 && len(r.services) < maxServices:
		return r.addService(Service{Code: cmp.Or(code, strings.ToLower(name)), Name: cmp.Or(title, name)})
	case r.listed == 0:
		r.refuse(position{table: r.name}, "there are more than %d services; split the card", maxServices)
	case !r.has("service", "service_name"):
		r.refuse(position{table: r.name}, "Config.Services has several; add a service column, or give the table a service's code as its name")
	default:
		i := slices.IndexFunc(r.card.services, named)
		if i >= 0 && !slices.ContainsFunc(r.card.services[i+1:], named) {
			return r.card.services[i]
		}
		r.refuse(r.where("service", "service_name"), "%.40q is not the code of one of Config.Services; add it there, or correct it", name)
	}
	return &service{}
}

// amount returns 0 and false for a cell that has none.
func (r *row) amount(column string) (carrierkit.Decimal, bool) {
	cell := r.cell(column)
	if !hasValue(cell) || cell == "*" && strings.HasSuffix(column, "_to") {
		return carrierkit.Decimal{}, false
	}
	value, err := r.parseNumber(column, cell)
	if err != nil {
		r.refuse(r.where(column), "%.40q %v", cell, err)
	}
	return value, err == nil
}

func (r *row) bound(column string) int64 {
	value, ok := r.amount(column)
	if !ok {
		return unset
	}
	return millionths(value)
}

func (r *row) setPrice(b *band, column string, i int) {
	cell := r.cellAt(i)
	b.at = new(r.at(r.number, i))
	b.price, b.closed = carrierkit.Decimal{}, !hasValue(cell)
	if b.closed {
		return
	}
	var err error
	b.price, err = r.parseNumber(column, cell)
	if err != nil {
		r.refuse(*b.at, "%.40q %v", cell, err)
	}
}

// band reads all of a row's band but its price.
func (r *row) band(s *service) band {
	b := band{tariff: &tariff{}}
	from, to := "weight_from", "weight_to"
	byWeight, bySubtotal := r.cell(from)+r.cell(to) != "", r.cell("subtotal_from")+r.cell("subtotal_to") != ""
	if bySubtotal {
		from, to = "subtotal_from", "subtotal_to"
	}
	if byWeight && (bySubtotal || s.bySubtotal) || bySubtotal && s.byWeight {
		r.refuse(r.where(from, to), "the service has bands of both weight and subtotal; keep one kind, and use Service.FreeOver for free shipping")
	}
	s.byWeight, s.bySubtotal = s.byWeight || byWeight, s.bySubtotal || bySubtotal
	b.from, b.to = r.bound(from), r.bound(to)
	if b.to == 0 || b.to != unset && b.to < b.from {
		r.refuse(r.where(to), "%.40q is 0, or below the band's start; for no limit, leave the cell empty", r.cell(to))
	}
	b.valuePercent, _ = r.amount("value_percent")
	b.valueMin, _ = r.amount("value_min")
	slab, step := r.bound("slab"), r.bound("extra_step")
	r.setExtraWeight(&b, slab, step)
	r.checkHeavierParcels(b, slab, step, bySubtotal)
	var err error
	b.days, err = parseDays(r.cell("days"))
	if err != nil {
		r.refuse(r.where("days"), "%.40q %v", r.cell("days"), err)
	}
	return b
}

func (r *row) setExtraWeight(b *band, slab, step int64) {
	price, _ := r.amount("extra_price")
	if step == unset {
		step = slab
	}
	switch {
	case price.IsZero():
	case step == 0:
		r.refuse(r.where("extra_step", "slab"), "the step is 0; give a weight, or leave it empty to charge for each %s pro rata", r.cfg.WeightUnit)
	default:
		b.extraPrice, b.extraAbove, b.extraStep = price, slab, step
	}
}

// checkHeavierParcels looks for an extra_price that was left out, which would ship more weight for nothing.
func (r *row) checkHeavierParcels(b band, slab, step int64, bySubtotal bool) {
	if hasValue(r.cell("extra_price")) || !r.hasRate() {
		return
	}
	const unpriced = "a parcel heavier than the slab has no price; give an extra_price, which may be 0"
	at := r.where("extra_price", "slab", "extra_step")
	switch {
	case slab != unset && bySubtotal:
		r.refuse(at, unpriced)
	case slab != unset && (b.to == unset || b.to > slab):
		r.refuse(at, unpriced+", or move the slab's weight to weight_to")
	case slab == unset && step != unset && (bySubtotal || b.to == unset || b.from != unset && b.to-b.from > step):
		r.warn(at, "there is a step and no extra_price, so more weight costs nothing; give one, which may be 0")
	}
}

// hasRate reports whether the row has a price, in a grid for any zone.
func (r *row) hasRate() bool {
	return hasValue(r.cell("price")+r.cell("price_cents")) || slices.ContainsFunc(r.zones, func(i int) bool { return hasValue(r.cellAt(i)) })
}
