// Package orders holds what the platforms' orders and fulfillments have in common.
package orders

import (
	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// Malformed returns the error for a body that is not an order.
func Malformed(platform carrierkit.Platform, cause error) error {
	return transport.Invalid(platform, "decode order", cause)
}
