package quote

import (
	"errors"
	"fmt"
	"math"

	"github.com/carrierkit/carrierkit"
)

// ErrUnknown means that a sum needs something that the platform did not send.
var ErrUnknown = errors.New("not sent by the platform")

// Grams returns the weight of the items that need shipping. If one's weight is
// unknown it returns [ErrUnknown], never a sum that is too low.
func (r *Request) Grams() (float64, error) {
	if err := r.checkItemsSent(); err != nil {
		return 0, err
	}
	var total float64
	for i := range r.Items {
		item := &r.Items[i]
		if item.NoShipping {
			continue
		}
		if item.GramsUnknown {
			return 0, fmt.Errorf("quote: the weight of items[%d] was %w", i, ErrUnknown)
		}
		total += item.Grams * float64(item.Quantity)
	}
	// Float noise below a microgram must not tip a cart into the next tier.
	return math.Round(total*1e6) / 1e6, nil
}

// Subtotal returns the sum of the items' prices, in their currency. If one's
// price is unknown it returns [ErrUnknown]. It counts items that need no shipping,
// which Shopify does not send; see also [Request.Totals].
func (r *Request) Subtotal() (carrierkit.Money, error) {
	if err := r.checkItemsSent(); err != nil {
		return carrierkit.Money{}, err
	}
	if len(r.Items) == 0 {
		return carrierkit.Money{Currency: r.Currency}, nil
	}
	var total carrierkit.Money
	for i := range r.Items {
		item := &r.Items[i]
		if item.PriceUnknown || item.Price.IsZero() {
			return carrierkit.Money{}, fmt.Errorf("quote: the price of items[%d] was %w", i, ErrUnknown)
		}
		line, err := item.Price.Times(item.Quantity)
		if err == nil {
			total, err = total.Add(line)
		}
		if err != nil {
			return carrierkit.Money{}, fmt.Errorf("quote: items[%d]: %w", i, err)
		}
	}
	return total, nil
}

// checkItemsSent tells a body without items from one with an empty list.
func (r *Request) checkItemsSent() error {
	if r.Items == nil && r.Raw != nil {
		return fmt.Errorf("quote: the items were %w", ErrUnknown)
	}
	return nil
}
