package shipping

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
)

// RestOfWorld is the code of every country that no other zone names.
const RestOfWorld = "*"

// Country is a country in a zone.
type Country struct {
	ID        int64
	Code      string
	Provinces []Province
}

// Province is a province in a zone.
type Province struct {
	ID   int64
	Code string
}

// WholeCountry returns a country with all of its provinces.
func (s *Store) WholeCountry(code string) Country {
	return s.partOfCountry(code, slices.Sorted(maps.Keys(provinces[code])))
}

// partOfCountry returns a country with the given provinces.
func (s *Store) partOfCountry(code string, provinceCodes []string) Country {
	return Country{ID: s.NextID(), Code: code, Provinces: sim.Map(provinceCodes, func(code string) Province { return Province{s.NextID(), code} })}
}

// Provinces turns each code such as US-HI into a country with that one province.
func (s *Store) Provinces(codes []string) (parts []Country, _ error) {
	for _, code := range codes {
		country, province, _ := strings.Cut(code, "-")
		if provinces[country][province] == "" {
			return nil, fmt.Errorf("%q is not a province of AU, CA or US, such as US-HI", code)
		}
		parts = append(parts, s.partOfCountry(country, []string{province}))
	}
	return parts, nil
}

func (c Country) includes(to quote.Address) bool {
	code := ProvinceCode(to)
	whole := len(c.Provinces) == len(provinces[c.Code])
	return c.Code == to.Country && (whole || slices.ContainsFunc(c.Provinces, func(p Province) bool { return p.Code == code }))
}

func (c Country) has(p Province) bool {
	return slices.ContainsFunc(c.Provinces, func(own Province) bool { return own.Code == p.Code })
}

func (c Country) overlaps(other Country) bool {
	return c.Code == other.Code && (len(c.Provinces) == 0 || len(other.Provinces) == 0 || slices.ContainsFunc(c.Provinces, other.has))
}

// beyond returns the part of c that is not in list, if there is any.
func (c Country) beyond(list []Country) (Country, bool) {
	for _, other := range list {
		if other.Code != c.Code {
			continue
		}
		c.Provinces = slices.DeleteFunc(slices.Clone(c.Provinces), other.has)
		if len(c.Provinces) == 0 {
			return c, false
		}
	}
	return c, true
}

// countryName returns a country's name, or its code if the fake does not know it.
func countryName(code string) string { return cmp.Or(countryNames[code], code) }

// provinceName returns the name of an address's province, or else its code.
func provinceName(a quote.Address) string {
	return cmp.Or(a.Province, provinces[a.Country][a.ProvinceCode], a.ProvinceCode)
}

// ProvinceCode returns the code of an address's province, if it is known.
func ProvinceCode(a quote.Address) string {
	for code, name := range provinces[a.Country] {
		if a.ProvinceCode == "" && name == a.Province {
			return code
		}
	}
	return a.ProvinceCode
}

var countryNames = names(`* Rest of World, AR Argentina, AU Australia, BR Brazil, CA Canada, CH Switzerland, CN China,
	DE Germany, ES Spain, FR France, GB United Kingdom, IE Ireland, IN India, IT Italy, JP Japan, KW Kuwait, MX Mexico,
	NL Netherlands, NZ New Zealand, SE Sweden, SG Singapore, US United States`)

var provinces = map[string]map[string]string{
	"AU": names(`ACT Australian Capital Territory, NSW New South Wales, NT Northern Territory, QLD Queensland,
		SA South Australia, TAS Tasmania, VIC Victoria, WA Western Australia`),
	"CA": names(`AB Alberta, BC British Columbia, MB Manitoba, NB New Brunswick, NL Newfoundland and Labrador, NS Nova Scotia,
		NT Northwest Territories, NU Nunavut, ON Ontario, PE Prince Edward Island, QC Quebec, SK Saskatchewan, YT Yukon`),
	"US": names(`AK Alaska, AL Alabama, AR Arkansas, AZ Arizona, CA California, CO Colorado, CT Connecticut,
		DC District of Columbia, DE Delaware, FL Florida, GA Georgia, HI Hawaii, IA Iowa, ID Idaho, IL Illinois, IN Indiana,
		KS Kansas, KY Kentucky, LA Louisiana, MA Massachusetts, MD Maryland, ME Maine, MI Michigan, MN Minnesota, MO Missouri,
		MS Mississippi, MT Montana, NC North Carolina, ND North Dakota, NE Nebraska, NH New Hampshire, NJ New Jersey,
		NM New Mexico, NV Nevada, NY New York, OH Ohio, OK Oklahoma, OR Oregon, PA Pennsylvania, PR Puerto Rico,
		RI Rhode Island, SC South Carolina, SD South Dakota, TN Tennessee, TX Texas, UT Utah, VA Virginia, VT Vermont,
		WA Washington, WI Wisconsin, WV West Virginia, WY Wyoming`),
}

func names(table string) map[string]string {
	byCode := map[string]string{}
	for entry := range strings.SplitSeq(table, ",") {
		code, name, _ := strings.Cut(strings.TrimSpace(entry), " ")
		byCode[code] = name
	}
	return byCode
}
