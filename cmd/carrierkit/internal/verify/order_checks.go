package verify

import (
	"fmt"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/ship"
)

// judgeCharge compares what the order says that shipping cost with the rate that was sent.
func (s *Session) judgeCharge(rates []ship.ShippingLine) Check {
	sent := s.rate(s.ratesSoFar().cart.currency).Price
	charged := rates[0].Price
	switch {
	case len(rates) > 1:
		return notSeen("the order has %d rates; stock the product at one location", len(rates))
	case charged.IsZero():
		return notSeen("the order does not say what shipping cost, in a unit that can be told; %v was sent", sent)
	case charged.Currency != sent.Currency:
		return notSeen("%v was sent, and the order has %v; check out in the shop's own currency", sent, charged)
	case charged.Equal(sent):
		return held("%v was sent, and charged", sent)
	}
	remedy := "Look for a handling fee, a tax or a discount on shipping in the shop's settings. If there is none, convert Rate.Price in your Quoter, and please report it."
	hundredths, _ := sent.Amount.Mul(carrierkit.MustDecimal("100")) // the rate is small
	if places, ok := placesOf(hundredths, charged.Amount); ok && s.platform.ratePlaces != "" {
		remedy = setPlaces(s.platform.ratePlaces, sent.Currency, places)
	}
	return broken(remedy, "%v was sent, and the buyer was charged %v", sent, charged)
}

func (s *Session) judgeRoute(route ship.Route) Check {
	if route.Outcome != ship.Mine || !strings.EqualFold(route.Code, s.code) {
		return broken("Tell your services apart by the name in Parcel.Route, and please report it.",
			"the app booked the order, but not with its rate's code: %s", route.Reason)
	}
	return held("the app knew the order for its own, with its rate's code")
}

// judgeLines compares what Book was given with the known product.
func (s *Session) judgeLines(bookings []carrierapp.Booking) Check {
	product, cart := s.cfg.Product, s.ratesSoFar().cart
	var wrong, unknown string
	quantity := 0
	for _, b := range bookings {
		for _, line := range b.Lines {
			quantity += line.Quantity
			price := carrierkit.Money{Amount: product.Price, Currency: cart.currency}
			switch {
			case !isTestSKU(line.SKU):
				wrong = "no SKU"
			case line.PriceUnknown || line.Price.Currency != price.Currency || price.Amount.Places() > carrierkit.CurrencyPlaces(price.Currency):
				unknown = "no price that can be compared with " + price.String()
			case !line.Price.Equal(price):
				wrong = fmt.Sprintf("the price %v, and one unit costs %v", line.Price, price)
			}
			switch {
			case line.GramsUnknown && s.cfg.Platform == carrierkit.LaunchMyStore: // whose orders are not known to have one
			case line.GramsUnknown:
				unknown = "no weight"
			case !sameWeight(line.Grams, product.Grams):
				wrong = fmt.Sprintf("the weight %v g, and one unit weighs %d g", line.Grams, product.Grams)
			}
		}
	}
	// The developer may have bought another quantity, which the cart then had too.
	if quantity != product.Quantity && quantity != cart.quantity {
		wrong = fmt.Sprintf("the quantity %d, and %d were to be bought", quantity, product.Quantity)
	}
	switch {
	case wrong != "":
		return broken("If the flags describe what you bought, correct Parcel.Lines from Order.Raw before they go on a label or a customs form, and please report it.",
			"the booked line has %s", wrong)
	case unknown != "":
		return notSeen("the booked line has %s", unknown)
	case quantity == 1:
		return notSeen("with a quantity of 1, one unit cannot be told from the whole line; buy 3")
	case bookings[0].Lines[0].GramsUnknown:
		return held("Book got %d units, with the price of one; the order has no weight", quantity)
	}
	return held("Book got %d units, with the price and the weight of one", quantity)
}
