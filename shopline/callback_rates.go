package shopline

import (
	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
)

// The limits on text, in characters.
const maxDescription, maxDiscountDescription = 300, 100

type wireRate struct {
	Name          string        `json:"service_name"`
	Code          string        `json:"service_code"`
	Price         string        `json:"total_price"`
	Description   string        `json:"description,omitzero"`
	Currency      string        `json:"currency"`
	PhoneRequired bool          `json:"phone_required,omitzero"`
	Earliest      string        `json:"min_delivery_date,omitzero"`
	Latest        string        `json:"max_delivery_date,omitzero"`
	Discount      *wireDiscount `json:"shipping_discount,omitzero"`
}

type wireDiscount struct {
	Type        string `json:"type"`
	Value       string `json:"value"`
	Description string `json:"description,omitzero"`
}

type encoder struct {
	subunits callback.Subunits
	fixed    DiscountUnit
}

func (e encoder) encode(_ *quote.Request, rates []quote.Rate) ([]byte, []quote.Problem) {
	return callback.Encode(rates, callback.Rules{}, e.rate)
}

func (e encoder) rate(r *quote.Rate, net carrierkit.Money) (wireRate, *quote.Problem) {
	w := wireRate{
		Name: r.Name, Code: r.Code, Description: callback.Cut(r.Description, maxDescription), Currency: net.Currency,
		PhoneRequired: r.PhoneRequired, Earliest: wire.RFC3339(r.Earliest), Latest: wire.RFC3339(r.Latest),
	}
	// What the buyer pays must fit the wire even when SHOPLINE works it out.
	var problem *quote.Problem
	if w.Price, problem = e.subunits.Format(net); problem != nil {
		return w, problem
	}
	if w.Discount, problem = e.discount(&r.Discount); w.Discount != nil && problem == nil {
		w.Price, problem = e.subunits.Format(r.Price)
	}
	return w, problem
}

// discount returns nil if there is none, or if it is to be taken off the price.
func (e encoder) discount(d *quote.Discount) (*wireDiscount, *quote.Problem) {
	description := callback.Cut(d.Description, maxDiscountDescription)
	switch {
	case !d.Percent.IsZero():
		return &wireDiscount{"percentage", d.Percent.Round(d.Percent.Places(), carrierkit.RoundDown).String(), description}, nil
	case d.Amount.Amount.IsZero() || e.fixed == DiscountInPrice:
		return nil, nil
	case e.fixed == DiscountMajorUnits:
		return &wireDiscount{"fixed", callback.Major(d.Amount), description}, nil
	}
	value, problem := e.subunits.Format(d.Amount)
	return &wireDiscount{"fixed", value, description}, problem
}
