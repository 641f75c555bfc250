package callback

import (
	"cmp"
	"math"
	"strconv"
	"strings"

	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
)

// readAddress reads an address by the names that any platform uses. It puts
// "province" in Province; [ProvinceIsCode] moves it where that is a code.
func readAddress(r *wire.Reader) (a quote.Address) {
	var (
		at                        quote.Coordinates
		hasLatitude, hasLongitude bool
		standardCode              string
	)
	for name := range r.Names() {
		switch string(name) {
		case "country", "country_code":
			SetCountry(&a, r.Text())
		case "postal_code":
			a.PostalCode = cmp.Or(r.Text(), a.PostalCode)
		case "zip", "zipcode":
			a.PostalCode = cmp.Or(a.PostalCode, r.Text())
		case "province":
			a.Province = r.Text()
		case "province_code":
			a.ProvinceCode = r.Text()
		case "standard_province_code":
			standardCode = r.Text()
		case "city":
			a.City = r.Text()
		case "locality", "district":
			a.Locality = cmp.Or(r.Text(), a.Locality)
		case "neighborhood":
			a.Neighborhood = r.Text()
		case "reference":
			a.Reference = r.Text()
		case "between_streets":
			a.BetweenStreets = r.Text()
		case "delivery_store_code":
			a.StoreCode = r.Text()
		case "delivery_store_name":
			a.StoreName = r.Text()
		case "address1", "address":
			a.Address1 = cmp.Or(r.Text(), a.Address1)
		case "address2":
			a.Address2 = r.Text()
		case "address3":
			a.Address3 = r.Text()
		case "number":
			a.Number = r.Text()
		case "floor":
			a.Floor = r.Text()
		case "name":
			a.Name = r.Text()
		case "company_name", "company":
			a.Company = cmp.Or(r.Text(), a.Company)
		case "phone":
			a.Phone = r.Text()
		case "fax":
			a.Fax = r.Text()
		case "email":
			a.Email = r.Text()
		case "address_type":
			a.Type = r.Text()
		case "location_id":
			a.LocationID = r.ID()
		case "latitude":
			at.Latitude, hasLatitude = r.OptionalFloat()
		case "longitude":
			at.Longitude, hasLongitude = r.OptionalFloat()
		}
	}
	if standardCode != "" || isShoplineNumber(a.ProvinceCode) {
		a.ProvinceCode = standardCode
	}
	if hasLatitude && hasLongitude && OnEarth(at) {
		a.Coordinates = &quote.Coordinates{Latitude: at.Latitude, Longitude: at.Longitude}
	}
	return a
}

// isShoplineNumber tells SHOPLINE's own number for a province from an ISO code,
// which may be digits too, but never more than three.
func isShoplineNumber(code string) bool {
	return len(code) > 3 && strings.Trim(code, "0123456789") == ""
}

// SetCountry files text as a code or a name, since platforms send either as "country".
func SetCountry(a *quote.Address, text string) {
	isLetter := func(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }
	if text = strings.TrimSpace(text); len(text) == 2 && isLetter(text[0]) && isLetter(text[1]) {
		a.Country = strings.ToUpper(text)
	} else if text != "" {
		a.CountryName = text
	}
}

// OnEarth reports whether the degrees are in range.
func OnEarth(c quote.Coordinates) bool {
	return math.Abs(c.Latitude) <= 90 && math.Abs(c.Longitude) <= 180
}

// ProvinceIsCode corrects an address whose "province" was a code.
func ProvinceIsCode(a *quote.Address) {
	if a.ProvinceCode == "" {
		a.Province, a.ProvinceCode = "", a.Province
	}
}

// Address decodes an address within an order, by the same names.
func Address(raw wire.Raw) (a quote.Address) {
	if !wire.IsNull(raw) {
		_ = wire.ReadValue(raw, func(r *wire.Reader) { a = readAddress(r) }) // raw is valid JSON
	}
	return a
}

// Degrees writes coordinates as text, or "" for nil.
func Degrees(c *quote.Coordinates) (latitude, longitude string) {
	if c == nil {
		return "", ""
	}
	return strconv.FormatFloat(c.Latitude, 'f', -1, 64), strconv.FormatFloat(c.Longitude, 'f', -1, 64)
}
