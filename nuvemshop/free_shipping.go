package nuvemshop

import (
	"fmt"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/quote"
)

// FreeShippingPrices returns a rate's Price and MerchantPrice for a cart that may
// have free-shipping items. full is what shipping the whole cart costs, and
// freeShare the part of that which you put down to those items.
//
// The merchant's price is always full. The buyer's is full less freeShare in a
// mixed cart, and otherwise full too: when every item ships free, Nuvemshop applies
// the discount itself. On other platforms no item is marked, so both are full.
func FreeShippingPrices(req *quote.Request, full, freeShare carrierkit.Money) (price, merchantPrice carrierkit.Money, err error) {
	var free, paid bool
	for i := range req.Items {
		if item := &req.Items[i]; !item.NoShipping && item.Quantity > 0 {
			free, paid = free || item.FreeShipping, paid || !item.FreeShipping
		}
	}
	if !free || !paid {
		return full, full, nil
	}
	price, err = full.Sub(freeShare)
	if err == nil && (freeShare.Amount.Sign() < 0 || price.Amount.Sign() < 0) {
		err = fmt.Errorf("%v is not between 0 and the full cost of %v", freeShare, full)
	}
	if err != nil {
		return carrierkit.Money{}, carrierkit.Money{}, fmt.Errorf("nuvemshop: the free items' share: %w", err)
	}
	return price, full, nil
}
