package main

import (
	"cmp"
	"fmt"
	"net/url"
	"regexp"
	"strings"

	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/placename"
	"github.com/carrierkit/carrierkit/quote"
)

// addressText is an address as a person writes it, in a file, in flags or in a form.
type addressText struct {
	Country      string `json:"country"`
	PostalCode   string `json:"postal_code"`
	Province     string `json:"province"`
	ProvinceCode string `json:"province_code"`
	City         string `json:"city"`
	Address1     string `json:"address1"`
	Address2     string `json:"address2"`
	Name         string `json:"name"`
	Phone        string `json:"phone"`
}

var (
	countryCode = regexp.MustCompile(`^[A-Z]{2}$`)
	// provinceCode takes the platforms' own codes too, such as CAMP, and no name, such as Goa.
	provinceCode = regexp.MustCompile(`^[A-Z]{1,4}$`)
)

func textOfAddress(a quote.Address) addressText {
	return addressText{a.Country, a.PostalCode, a.Province, a.ProvinceCode, a.City, a.Address1, a.Address2, a.Name, a.Phone}
}

func (t addressText) address() (quote.Address, error) {
	pasted.Fields(&t.Country, &t.PostalCode, &t.Province, &t.ProvinceCode, &t.City, &t.Address1, &t.Address2, &t.Name, &t.Phone)
	a := quote.Address{
		Country: t.country(), PostalCode: t.PostalCode, Province: t.Province, ProvinceCode: t.ProvinceCode,
		City: t.City, Address1: t.Address1, Address2: t.Address2, Name: t.Name, Phone: t.Phone,
	}
	if !countryCode.MatchString(a.Country) {
		return a, fmt.Errorf("country is %.40q, and must be a name in English or a code of two letters, such as US", t.Country)
	}
	a, _ = completeProvince(a) // a flag or a file may mean to try the app on an odd one
	return a, nil
}

// checkProvince refuses one that the country does not have, or whose name and code differ.
func checkProvince(a quote.Address) error {
	_, err := completeProvince(a)
	return err
}

// country returns the country's code, or else its text in capitals.
func (t addressText) country() string {
	code, _ := placename.Country(t.Country)
	return cmp.Or(code, strings.ToUpper(pasted.Trim(t.Country)))
}

// completeProvince makes a province's name and code agree, since a platform may send only
// one of them. Where a country's provinces are not known, they stay as they were written.
func completeProvince(a quote.Address) (quote.Address, error) {
	name, code := cmp.Or(a.Province, a.ProvinceCode), cmp.Or(a.ProvinceCode, a.Province)
	if name == "" || placename.Provinces(a.Country) == 0 {
		return a, nil
	}
	named, nameKnown := placename.FindProvince(a.Country, name)
	coded, codeKnown := placename.FindProvince(a.Country, code)
	switch {
	case !nameKnown:
		return a, fmt.Errorf("province is %.40q, and %s has none with that name or code", name, a.Country)
	case !codeKnown || coded != named:
		return a, fmt.Errorf("province is %.40q, whose code is %s and not %.40q; give only one of the two", name, named.Code, code)
	}
	if name == code || provinceCode.MatchString(name) {
		a.Province = named.Name
	}
	if !provinceCode.MatchString(code) || strings.EqualFold(code, named.Name) {
		a.ProvinceCode = named.Code
	} else {
		a.ProvinceCode = code
	}
	return a, nil
}

// addressForm is an address's fields on the page. The form sends Was back, so that
// only what was typed over it counts as a change.
type addressForm struct{ Typed, Was addressText }

func (t *addressText) fields() map[string]*string {
	return map[string]*string{
		"country": &t.Country, "postal_code": &t.PostalCode, "province": &t.Province, "province_code": &t.ProvinceCode,
		"city": &t.City, "address1": &t.Address1, "recipient": &t.Name,
	}
}

// addressOfForm takes from old what the form does not have.
func addressOfForm(form url.Values, old addressText) addressForm {
	read := func(prefix string, address addressText) addressText {
		for name, field := range address.fields() {
			if form.Has(prefix + name) {
				*field = pasted.Trim(form.Get(prefix + name))
			}
		}
		return address
	}
	was := read("was-", old)
	return addressForm{Typed: read("", was), Was: was}
}

// applyTo makes the form's changes to an address. Another country or province takes
// nothing of the old province.
func (f addressForm) applyTo(address addressText) addressText {
	replaced := func(typed, was string) bool { return typed != was && typed != "" }
	moved := f.Typed.country() != f.Was.country() && countryCode.MatchString(f.Was.country())
	if moved || replaced(f.Typed.Province, f.Was.Province) || replaced(f.Typed.ProvinceCode, f.Was.ProvinceCode) {
		address.Province, address.ProvinceCode = "", ""
	}
	typed, was := f.Typed.fields(), f.Was.fields()
	for name, field := range address.fields() {
		if *typed[name] != *was[name] {
			*field = *typed[name]
		}
	}
	return address
}

// Hidden returns the fields that carry Was, without their prefix.
func (f addressForm) Hidden() map[string]*string { return f.Was.fields() }
