package ratecard

import (
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit/internal/placename"
	"github.com/carrierkit/carrierkit/quote"
)

// provinceKey returns a province's ISO code, or "" if there is none of that name. In a
// country whose provinces are not known it returns the name, folded.
func provinceKey(country, name string) string {
	if placename.Provinces(country) > 0 {
		province, _ := placename.FindProvince(country, name)
		return province.Code
	}
	key := placename.FoldProvince(country, name)
	if allDigits(key) {
		return strings.TrimLeft(key, "0")
	}
	return key
}

func isProvinceCode(key string) bool { return len(key) <= 3 }

// buyerProvince returns the key of the buyer's province, or "" if it cannot be told
// whether that is among listed.
func buyerProvince(country string, to *quote.Address, listed []string) string {
	code, name := provinceKey(country, to.ProvinceCode), provinceKey(country, to.Province)
	switch {
	case placename.Provinces(country) > 0 && code != "" && name != "" && code != name:
		return ""
	case placename.Provinces(country) > 0:
		return max(code, name) // whichever was sent
	case slices.Contains(listed, code):
		return code
	case slices.Contains(listed, name):
		return name
	case count(listed, isProvinceCode) == len(listed) && isProvinceCode(code):
		return code
	}
	return "" // a name has too many spellings for a miss to mean anything
}
