package shopify

import (
	"time"

	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/ship"
)

// reach is how far back an app without read_all_orders sees.
const reach = 60 * 24 * time.Hour

// Bygone reports whether a webhook's order is finished, and may be too old for the API
// to show.
func Bygone(order *ship.Order) bool {
	if order.CreatedAt.IsZero() || time.Since(order.CreatedAt) < reach {
		return false
	}
	status, _ := wire.Member(order.Raw, "fulfillment_status")
	return order.Cancelled || string(status) == `"fulfilled"`
}
