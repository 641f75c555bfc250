package main

import (
	"cmp"
	"flag"
	"fmt"
	"path/filepath"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/quote"
)

// cartFlags choose the carts of both commands.
type cartFlags struct {
	file, currency string
	to             addressText
}

func (f *cartFlags) define(flags *flag.FlagSet) {
	textFlag(flags, &f.file, "cart", "a JSON `file` with your own cart, in place of the built-in ones")
	textFlag(flags, &f.currency, "currency", "the shop's currency, a `code` such as BRL (default "+defaultCurrency+")")
	textFlag(flags, &f.to.Country, "country", "the destination's country, a name or a `code` such as BR (default US)")
	textFlag(flags, &f.to.PostalCode, "postal-code", "the destination's postal `code`")
	textFlag(flags, &f.to.ProvinceCode, "province", "the destination's province or state, a name or a `code` such as SP")
	textFlag(flags, &f.to.City, "city", "the `name` of the destination's city")
}

func ordinaryCart() quote.Request { return fake.Carts()[0].Request }

// carts returns the file's cart or the awkward ones, the first of them in the shop's currency.
func (f cartFlags) carts() (carts []fake.Cart, err error) {
	if given := f.currency; given != "" {
		if f.currency, err = carrierkit.ParseCurrency(given); err != nil {
			return nil, misuse("-currency is %q, and must be a code of three letters, such as USD", given)
		}
	}
	if f.file != "" {
		cart, err := readCart(f.file, f.currency)
		if err == nil {
			cart.Destination, err = f.move(cart.Destination)
		}
		return []fake.Cart{{Name: filepath.Base(f.file), Request: cart}}, err
	}
	// A cart that is awkward for its currency or its country keeps them.
	ordinary, carts := ordinaryCart(), fake.Carts()
	for i := range carts {
		cart := &carts[i].Request
		if cart.Destination.Country == ordinary.Destination.Country || cart.Express {
			if cart.Destination, err = f.move(cart.Destination); err != nil {
				return nil, err
			}
		}
		if cart.Currency == ordinary.Currency && f.currency != "" {
			cart.Currency = f.currency
			for j, item := range cart.Items {
				cart.Items[j].Price = carrierkit.Money{Amount: item.Price.Amount, Currency: f.currency}.Round(carrierkit.RoundHalfUp)
			}
		}
	}
	return carts, nil
}

// warnOfProvince says so if a cart goes to a province that is not known.
func (c console) warnOfProvince(cart fake.Cart) {
	if err := checkProvince(cart.Request.Destination); err != nil {
		_, _ = fmt.Fprintln(c.err, "carrierkit: warning: the destination's", printable(c.secret.hide(err.Error())))
	}
}

// move applies the flags to a destination. Another country takes nothing of the old place.
func (f cartFlags) move(from quote.Address) (quote.Address, error) {
	if f.to == (addressText{}) {
		return from, nil
	}
	to := textOfAddress(from)
	if from.Address1 == "" && f.to.Country == "" && f.file == "" {
		return from, nil // the wallet's address is in a country of its own
	}
	if f.to.Country != "" && f.to.country() != from.Country {
		to = addressText{Country: f.to.Country, Address1: to.Address1, Name: to.Name}
	}
	if f.to.ProvinceCode != "" {
		// Some platforms send only the province's name, for which the code must do.
		to.Province, to.ProvinceCode = f.to.ProvinceCode, f.to.ProvinceCode
	}
	to.PostalCode, to.City = cmp.Or(f.to.PostalCode, to.PostalCode), cmp.Or(f.to.City, to.City)
	moved, err := to.address()
	if err != nil {
		return moved, misuse("-%w", err)
	}
	return moved, nil
}
