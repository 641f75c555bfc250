// Package split is how a cart with several origins travels from fake.Split to a
// fake shop's checkout.
package split

import "github.com/carrierkit/carrierkit/quote"

// Parts divides a cart's items, in order, among origins. It is kept in the
// cart's Details.
type Parts []Part

// Part is a run of items that leave from one origin.
type Part struct {
	Origin quote.Address
	Items  int
}

// Of returns the parts of a cart, which for an ordinary cart is one.
func Of(cart quote.Request) Parts {
	if parts, ok := cart.Details.(Parts); ok {
		return parts
	}
	return Parts{{cart.Origin, len(cart.Items)}}
}
