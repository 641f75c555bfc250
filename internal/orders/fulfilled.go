package orders

import (
	"slices"

	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/ship"
)

// fulfilledWords are, by an order's member, the JSON values which say that all of it has shipped.
var fulfilledWords = map[string][]string{
	"fulfillment_status":       {`"fulfilled"`},
	"displayFulfillmentStatus": {`"FULFILLED"`},                             // Shopify's GraphQL
	"shipping_status":          {`"fulfilled"`, `"shipped"`, `"delivered"`}, // Nuvemshop
}

// IsFulfilled reports whether an order itself shows that all of it has been shipped.
func IsFulfilled(order *ship.Order) bool {
	for member, words := range fulfilledWords {
		if value, _ := wire.Member(order.Raw, member); slices.Contains(words, string(value)) {
			return true
		}
	}
	return false
}
