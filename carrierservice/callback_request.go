package carrierservice

import (
	"errors"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
)

func decodeRequest(body []byte, subunits callback.Subunits) (*quote.Request, error) {
	req := &quote.Request{Platform: carrierkit.Shopify, Prices: quote.BeforeDiscounts, Raw: body}
	cart, hasRate := callback.Cart{Request: req}, false
	err := wire.ReadInOnePass(body, func(r *wire.Reader) {
		r.RequireObject()
		for name := range r.Names() {
			if string(name) == "rate" && r.Require('{') {
				hasRate = true
				for name := range r.Names() {
					cart.Member(r, name)
				}
			}
		}
	})
	if err == nil && !hasRate {
		err = errors.New("rate: is missing, so this is not Shopify's rate request")
	}
	if err == nil {
		err = cart.Settle("rate.items", subunits.Parse)
	}
	if err != nil {
		return nil, callback.Malformed(carrierkit.Shopify, err)
	}
	callback.ProvinceIsCode(&req.Origin)
	callback.ProvinceIsCode(&req.Destination)
	return req, nil
}
