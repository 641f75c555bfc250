package main

import (
	"net/url"
	"strconv"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/quote"
)

// addressOfForm keeps the members of old that the form does not have.
func addressOfForm(form url.Values, old addressText) addressText {
	for name, field := range map[string]*string{
		"country": &old.Country, "postal_code": &old.PostalCode, "province": &old.Province, "province_code": &old.ProvinceCode,
		"city": &old.City, "address1": &old.Address1, "recipient": &old.Name,
	} {
		if form.Has(name) {
			*field = form.Get(name)
		}
	}
	return old
}

// cartOfForm leaves out an empty row and one whose quantity is 0. What the form does not
// show of a row stays as it was.
func cartOfForm(form url.Values, old cartText) cartText {
	cart := cartText{Currency: form.Get("currency"), Locale: old.Locale, Origin: old.Origin, Destination: addressOfForm(form, old.Destination)}
	cell := func(column string, row int) number {
		if row < len(form[column]) {
			return number(pasted.Trim(form[column][row]))
		}
		return ""
	}
	for row := range form["item"] {
		var item itemText
		if row < len(old.Items) {
			item = old.Items[row]
		}
		item.Name, item.Quantity, item.Grams, item.Price = string(cell("item", row)), cell("quantity", row), cell("grams", row), cell("price", row)
		if item.Quantity == "0" || item.Name == "" && item.Grams == "" && item.Price == "" {
			continue
		}
		if item.Grams == "" {
			item.Grams = null
		}
		cart.Items = append(cart.Items, item)
	}
	return cart
}

func textOfCart(cart quote.Request) cartText {
	measure := func(value float64) number { return number(strconv.FormatFloat(value, 'f', -1, 64)) }
	text := cartText{Currency: cart.Currency, Locale: cart.Locale, Origin: textOfAddress(cart.Origin), Destination: textOfAddress(cart.Destination)}
	for _, item := range cart.Items {
		grams, size := measure(item.Grams), item.Dimensions
		if item.GramsUnknown {
			grams = null
		}
		text.Items = append(text.Items, itemText{
			Name: item.Name, SKU: item.SKU, Quantity: number(strconv.Itoa(item.Quantity)), Grams: grams,
			Price: number(item.Price.Round(carrierkit.RoundDown).Amount.String()),
			Width: measure(size.Width), Height: measure(size.Height), Depth: measure(size.Depth),
			FreeShipping: item.FreeShipping, NoShipping: item.NoShipping, Properties: item.Properties,
		})
	}
	return text
}
