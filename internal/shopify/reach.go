package shopify

import (
	"time"

	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/ship"
)

// APIWindow is how far back an app without read_all_orders sees.
const APIWindow = 60 * 24 * time.Hour

// IsFulfilled reports whether a webhook's order shows that all of it has been shipped.
func IsFulfilled(order *ship.Order) bool {
	status, _ := wire.Member(order.Raw, "fulfillment_status")
	return string(status) == `"fulfilled"`
}
