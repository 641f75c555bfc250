// Package placename knows countries, and the provinces of some, by all their codes and names.
package placename

import (
	_ "embed"
	"slices"
	"strings"
	"sync"
	"unicode"
)

//go:embed names.txt
var namesFile string

// Province is a part of a country, with its ISO code and its usual name.
type Province struct{ Code, Name string }

type gazetteer struct {
	countries map[string]string      // codes, by a folded name
	provinces map[[2]string]Province // by the country's code and a folded name
	counts    map[string]int         // of provinces, by the country's code
}

var names = sync.OnceValue(func() gazetteer {
	g := gazetteer{map[string]string{}, map[[2]string]Province{}, map[string]int{}}
	for line := range strings.Lines(namesFile) {
		if strings.HasPrefix(line, "#") {
			continue
		}
		fields := strings.Split(strings.TrimSpace(line), "|")
		country, code, isProvince := strings.Cut(fields[0], "-")
		if !isProvince {
			for _, name := range fields {
				g.countries[Fold(name)] = country
			}
			continue
		}
		g.counts[country]++
		for _, name := range append(fields[1:], code) {
			g.provinces[[2]string{country, Fold(name)}] = Province{code, fields[1]}
		}
	}
	return g
})

// Country returns the ISO code of the country with a name or a code.
func Country(name string) (code string, known bool) {
	code, known = names().countries[Fold(name)]
	return code, known
}

// Provinces returns how many provinces a country has, or 0 if they are not known.
func Provinces(country string) int { return names().counts[country] }

// FindProvince returns the province with a name or a code, such as WA or US-WA.
func FindProvince(country, name string) (p Province, known bool) {
	p, known = names().provinces[[2]string{country, FoldProvince(country, name)}]
	return p, known
}

// FoldProvince is [Fold] without the country's code before the province's.
func FoldProvince(country, name string) string {
	return Fold(strings.TrimPrefix(strings.ToUpper(name), country+"-"))
}

var accented = []rune("àáâãäåāçèéêëēìíîïīñòóôõöōùúûüūýÿ")

const unaccented = "aaaaaaaceeeeeiiiiinoooooouuuuuyy"

// Fold reduces a name to what tells it from others: no case, accents or punctuation.
func Fold(name string) string {
	return strings.Map(func(r rune) rune {
		r = unicode.ToLower(r)
		if r > unicode.MaxASCII && slices.Contains(accented, r) {
			return rune(unaccented[slices.Index(accented, r)])
		}
		if unicode.IsLetter(r) || unicode.IsDigit(r) || r == '#' || r == '+' {
			return r
		}
		return -1
	}, name)
}
