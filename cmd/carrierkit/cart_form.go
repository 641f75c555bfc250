package main

import (
	"net/url"
	"strconv"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/quote"
)

// cartOfForm leaves out an empty row and one whose quantity is 0.
func cartOfForm(form url.Values, old cartText) cartText {
	to := addressOfForm(form, old.Destination)
	cart := cartText{Currency: form.Get("currency"), Locale: old.Locale, Origin: old.Origin, Destination: to.applyTo(to.Was)}
	cell := func(column string, row int) number {
		if row < len(form[column]) {
			return number(pasted.Trim(form[column][row]))
		}
		return ""
	}
	known := map[string][]itemText{}
	for _, item := range old.Items {
		name := pasted.Trim(item.Name)
		known[name] = append(known[name], item)
	}
	for row := range form["item"] {
		// What the form does not show, such as a SKU or a size, goes with the name.
		name := string(cell("item", row))
		item := itemText{Name: name, SKU: strings.ToUpper(name)}
		if same := known[name]; len(same) > 0 {
			item, known[name] = same[0], same[1:]
		}
		item.Quantity, item.Grams, item.Price = cell("quantity", row), cell("grams", row), cell("price", row)
		if item.Quantity == "0" || name == "" && item.Grams == "" && item.Price == "" {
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
