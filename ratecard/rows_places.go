package ratecard

import (
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit/internal/placename"
)

// places returns every place that the row's lists name.
func (r *row) places() (places []place) {
	column := "postal"
	for _, other := range []string{"postal_prefix", "postal_from"} {
		if r.has(other) {
			column = other
		}
	}
	at, from, to := r.where(column, "postal_to"), r.cell(column), r.cell("postal_to")
	hasPostal := !isAny(from) || !isAny(to)
	for _, country := range r.countries(hasPostal || !isAny(r.cell("province"))) {
		spans := []span{{}}
		if hasPostal {
			spans = r.spans(at, country, from, to)
		}
		for _, province := range r.provinces(country) {
			if r.size+len(places)+len(spans) > maxPrices {
				r.size = maxPrices + 1
				return nil
			}
			for _, codes := range spans {
				places = append(places, place{country, province, hasPostal, codes})
			}
		}
	}
	return places
}

// countries returns "" for the whole world.
func (r *row) countries(required bool) (codes []string) {
	cell, at := r.cell("country"), r.where(placeColumns...)
	if !r.has("country") || cell == "" && required {
		cell = r.cfg.Country
	}
	if isAny(cell) && required {
		r.refuse(at, "a province or postal code needs its country; add a country column, or set Config.Country")
		return nil
	}
	code, known := placename.Country(cell) // a name may have a comma
	if known || isAny(cell) {
		return []string{code}
	}
	for _, name := range items(cell) {
		code, known := placename.Country(name)
		switch {
		case known:
			codes = append(codes, code)
		case len(name) == 2 && keep(name, isDigit) == "" && len(placename.Fold(name)) == 2:
			r.warn(at, "%q is not the code of a country today, so it may match no address", name)
			codes = append(codes, strings.ToUpper(name))
		default:
			r.refuse(at, "%.40q is not a country; write its code, such as US", name)
		}
	}
	slices.Sort(codes)
	return slices.Compact(codes)
}

// provinces returns "" for the whole country.
func (r *row) provinces(country string) (keys []string) {
	cell := r.cell("province")
	if isAny(cell) {
		return []string{""}
	}
	whole := provinceKey(country, cell) // a name may have a comma
	if whole != "" && placename.Provinces(country) > 0 {
		return []string{whole}
	}
	for _, name := range items(cell) {
		key := provinceKey(country, name)
		if key == "" {
			r.refuse(r.where("province"), "%.40q is not a province of %s; write its ISO 3166-2 code", name, country)
		}
		keys = append(keys, key)
	}
	return keys
}

func (r *row) spans(at position, country, from, to string) (spans []span) {
	add := func(text string, w written) {
		codes, err := r.parseRange(w)
		if err != nil {
			r.refuse(at, "%.60q %v", text, err)
		}
		spans = append(spans, codes)
	}
	if to != "" {
		add(from+" to "+to, written{country, from, to, true})
		return spans
	}
	for _, item := range items(from) {
		low, high := ends(country, item)
		add(item, written{country, low, high, low == from})
	}
	return spans
}
