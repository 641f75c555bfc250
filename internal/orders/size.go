package orders

import (
	"fmt"

	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// deepestList is how far down an order's lists lie: in an envelope, then in the order.
const deepestList = 3

// CheckSize refuses an order with more lines than a cart may have, since a line
// takes far more memory than the few bytes that can make one.
func CheckSize(body []byte) error {
	return wire.ReadValue(body, func(r *wire.Reader) { checkLists(r, 0) })
}

func checkLists(r *wire.Reader, depth int) {
	switch kind := r.Kind(); {
	case kind == '[':
		for i := range r.Elements() {
			if i == callback.MaxItems {
				r.Fail(fmt.Errorf("the list is longer than the limit of %d", callback.MaxItems))
			}
		}
	case kind == '{' && depth < deepestList:
		for range r.Members() {
			checkLists(r, depth+1)
		}
	}
}
