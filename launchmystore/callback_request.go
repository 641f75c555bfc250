package launchmystore

import (
	"errors"
	"fmt"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
)

var gramsPer = map[WeightUnit]float64{"": 1, Grams: 1, Kilograms: 1000, Ounces: 28.349523125, Pounds: 453.59237}

type decoder struct {
	toMoney callback.ToMoney
	unit    WeightUnit
}

func (c Callback) decoder() (decoder, error) {
	c.WeightUnit = WeightUnit(pasted.Trim(string(c.WeightUnit)))
	switch {
	case gramsPer[c.WeightUnit] == 0:
		return decoder{}, callback.Misconfigured(platform.Name, fmt.Errorf("WeightUnit %.20q is not g, kg, oz or lb", c.WeightUnit))
	case c.MajorUnitPrices && len(c.PricePlaces) > 0:
		return decoder{}, callback.Misconfigured(platform.Name, errors.New("both MajorUnitPrices and PricePlaces are set; choose one"))
	case c.MajorUnitPrices:
		return decoder{callback.MajorUnits, c.WeightUnit}, nil
	}
	subunits, err := callback.NewSubunits(platform.Name, c.PricePlaces)
	return decoder{func(amount carrierkit.Decimal, currency string) (carrierkit.Money, error) {
		// "499.00" is whole, but it is how major units are written.
		if _, named := subunits[currency]; !named && strings.Contains(amount.String(), ".") {
			return carrierkit.Money{}, fmt.Errorf("%v has a decimal point, so it may not be in hundredths", amount)
		}
		return subunits.Parse(amount, currency)
	}, c.WeightUnit}, err
}

func (d decoder) decode(body []byte) (*quote.Request, error) {
	req := &quote.Request{Platform: platform.Name, Raw: body}
	cart, itemsPath := callback.Cart{Request: req, HasWeight: d.unit != ""}, "items"
	member := func(r *wire.Reader, name []byte) {
		if string(name) != "shop" {
			cart.Member(r, name)
			return
		}
		for name := range r.Names() {
			if string(name) == "domainSlug" {
				req.Shop = callback.ReadShop(r, platform.Name, r.Text())
			}
		}
	}
	err := wire.ReadInOnePass(body, func(r *wire.Reader) {
		r.RequireObject()
		for name := range r.Names() {
			if string(name) != "rate" {
				member(r, name)
			} else if r.Require('{') {
				itemsPath = "rate.items"
				for name := range r.Names() {
					member(r, name)
				}
			}
		}
	})
	if err == nil && req.Shop == "" { // only a rate request names its shop in that way
		err = callback.CheckNotWebhook(req)
	}
	if err == nil {
		if err = cart.Settle(itemsPath, d.toMoney); err != nil {
			err = fmt.Errorf("%w; if LaunchMyStore sends major units, set Callback.MajorUnitPrices", err)
		}
	}
	if err != nil {
		return nil, callback.Malformed(platform.Name, err)
	}
	factor := gramsPer[d.unit]
	for i := range req.Items {
		req.Items[i].Grams *= factor
	}
	settleProvince(&req.Origin)
	settleProvince(&req.Destination)
	return req, nil
}

// settleProvince goes by the look of a province, since LaunchMyStore does not say
// whether it sends a name or a code.
func settleProvince(a *quote.Address) {
	if looksLikeCode(a.Province) {
		callback.ProvinceIsCode(a)
	}
}

func looksLikeCode(text string) bool {
	if len(text) > 3 && text[2] == '-' { // with its country, as in JP-26
		return looksLikeCode(text[:2]) && len(text) <= 6 && looksLikeCode(text[3:])
	}
	return len(text) <= 3 && strings.Trim(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789") == ""
}
