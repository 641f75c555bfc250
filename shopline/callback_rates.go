package shopline

import (
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
)

// The limits on text, in characters.
const maxDescription, maxDiscountDescription = 300, 100

type wireDiscount struct {
	Type        string `json:"type"`
	Value       string `json:"value"`
	Description string `json:"description,omitzero"`
}

type encoder struct {
	subunits callback.Subunits
	fixed    DiscountUnit
}

func (e encoder) encode(buf []byte, _ *quote.Request, rates []quote.Rate) ([]byte, []quote.Problem) {
	return callback.Encode(buf, rates, callback.Rules{}, e.rate)
}

func (e encoder) rate(w *wire.Writer, r quote.Rate, net carrierkit.Money) *quote.Problem {
	// What the buyer pays must fit the wire even when SHOPLINE works it out.
	price, problem := e.subunits.Format(net)
	if problem != nil {
		return problem
	}
	// A discount is shown if its figures fit too, and is otherwise in the price.
	if discount := e.discount(&r.Discount); discount != nil {
		if full, problem := e.subunits.Format(r.Price); problem == nil {
			price = full
			w.Value("shipping_discount", discount)
		}
	}
	callback.WriteService(w, &r, price, time.RFC3339)
	w.TextIfSet("description", callback.Cut(r.Description, maxDescription))
	w.Bool("phone_required", r.PhoneRequired, false)
	return nil
}

// discount returns nil if there is none, or if it is to be taken off the price.
func (e encoder) discount(d *quote.Discount) *wireDiscount {
	description := callback.Cut(d.Description, maxDiscountDescription)
	switch {
	case !d.Percent.IsZero():
		return &wireDiscount{"percentage", d.Percent.Round(d.Percent.Places(), carrierkit.RoundDown).String(), description}
	case d.Amount.Amount.IsZero() || e.fixed == DiscountInPrice:
		return nil
	case e.fixed == DiscountMajorUnits:
		return &wireDiscount{"fixed", callback.Major(d.Amount), description}
	}
	value, problem := e.subunits.Format(d.Amount)
	if problem != nil {
		return nil
	}
	return &wireDiscount{"fixed", value, description}
}
