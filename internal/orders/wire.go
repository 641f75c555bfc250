package orders

import (
	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// Quantity is a [ship.Quantity] on the wire.
type Quantity struct {
	LineID   carrierkit.ID `json:"id"`
	Quantity int           `json:"quantity"`
}

// WireQuantities converts to the wire.
func WireQuantities(lines []ship.Quantity) (converted []Quantity) {
	for _, line := range lines {
		converted = append(converted, Quantity(line))
	}
	return converted
}

// IDs returns a path's ids: the order's, the fulfillment's, and then more.
func IDs(ref ship.Ref, more ...carrierkit.ID) []carrierkit.ID {
	return append([]carrierkit.ID{ref.OrderID, ref.FulfillmentID}, more...)
}

// Coordinates returns nil unless both degrees were sent.
func Coordinates(latitude, longitude *float64) *quote.Coordinates {
	if latitude == nil || longitude == nil {
		return nil
	}
	return &quote.Coordinates{Latitude: *latitude, Longitude: *longitude}
}
