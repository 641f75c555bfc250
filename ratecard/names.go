package ratecard

import (
	_ "embed"
	"slices"
	"strings"
	"sync"

	"github.com/carrierkit/carrierkit/quote"
)

//go:embed names.txt
var namesFile string

// gazetteer knows countries, and the provinces of some, by all their folded names.
type gazetteer struct {
	codes     map[[2]string]string // by the country ("" for a country itself) and a name
	provinces map[string]int       // how many a country has, if they are known
}

var names = sync.OnceValue(func() gazetteer {
	g := gazetteer{map[[2]string]string{}, map[string]int{}}
	for line := range strings.Lines(namesFile) {
		if strings.HasPrefix(line, "#") {
			continue
		}
		fields := strings.Split(strings.TrimSpace(line), "|")
		country, code, isProvince := strings.Cut(fields[0], "-")
		if isProvince {
			g.provinces[country]++
		} else {
			country, code = "", country
		}
		for _, name := range append(fields[1:], code) {
			g.codes[[2]string{country, fold(name)}] = code
		}
	}
	return g
})

func countryCode(name string) (code string, known bool) {
	code, known = names().codes[[2]string{"", fold(name)}]
	return code, known
}

// provinceKey returns a province's ISO code, or "" if there is none of that name. In a
// country whose provinces are not known it returns the name, folded.
func provinceKey(country, name string) string {
	key := fold(strings.TrimPrefix(strings.ToUpper(name), country+"-"))
	if names().provinces[country] > 0 {
		return names().codes[[2]string{country, key}]
	}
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
	case names().provinces[country] > 0 && code != "" && name != "" && code != name:
		return ""
	case names().provinces[country] > 0:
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
