// Package parcels ships and tracks on every platform, so that a repeat never
// doubles anything. A platform supplies its reads and writes as a [Backend].
package parcels

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/shopname"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/ship"
)

// Part is a parcel with what its platform needs besides to write to it.
type Part[N any] struct {
	ship.Parcel
	Native N
}

// Reader reads an order's parts.
type Reader[N any] func(ctx context.Context, orderID carrierkit.ID) ([]Part[N], error)

// Backend is one shop's parcels.
type Backend[N any] struct {
	API *transport.Client
	// Read returns all of an order's parts, each after [Complete]. Only a [Guard]
	// needs their Route, From or customs data.
	Read Reader[N]
	// Create makes the one write that ships a box. A lost reply must be
	// ErrOutcomeUnknown, even where the platform deduplicates: only that makes the
	// next caller wait, so that a late write cannot land on top of another.
	Create func(ctx context.Context, part *Part[N], box Box) error
	// MaxNumbers is how many tracking numbers a shipment can have. Zero means one, and
	// then a dispatch with Also is ErrUnsupported.
	MaxNumbers int
	// Events is nil on a platform that has none.
	Events *Events[N]
}

// Complete derives what follows from a parcel's Order, Lines and Shipments, and
// from the State that its platform's status gave.
func Complete(p *ship.Parcel) {
	p.Tracking = nil
	left := false
	for _, s := range p.Shipments {
		if !s.Cancelled {
			left, p.Tracking = true, append(p.Tracking, s.Tracking...)
		}
	}
	p.Lines = slices.DeleteFunc(p.Lines, func(l ship.Line) bool { return l.Quantity <= 0 })
	anyLine := len(p.Lines) > 0
	p.Lines = slices.DeleteFunc(p.Lines, func(l ship.Line) bool { return l.NoShipping })

	switch waiting := p.State == ship.Open || p.State == ship.Held || p.State == ship.OtherService; {
	case waiting && len(p.Lines) == 0 && left:
		p.State = ship.Shipped
	case waiting && !anyLine, p.Order.Cancelled && p.State != ship.Shipped:
		p.State = ship.Cancelled
	}
	if len(p.Lines) == 0 || p.State == ship.Shipped || p.State == ship.Cancelled {
		p.Lines = nil
	}
}

// ReadWhole is for a platform that gives an order and its parts in two calls. A line that
// is added or removed between them has no name, so it then reads once more.
func ReadWhole[N any](read func() ([]Part[N], error)) ([]Part[N], error) {
	parts, err := read()
	if err != nil || len(parts) == 0 {
		return parts, err
	}
	ordered := orders.LinesByID(parts[0].Order)
	for _, p := range parts {
		if slices.ContainsFunc(p.Lines, func(l ship.Line) bool { return ordered[l.ID].ID == "" }) {
			return read()
		}
	}
	return parts, nil
}

// Routed returns a [Backend.Read] that also routes the parts that read returns.
func Routed[N any](read Reader[N], route func(*Part[N]) ship.Route) Reader[N] {
	return func(ctx context.Context, orderID carrierkit.ID) ([]Part[N], error) {
		parts, err := read(ctx, orderID)
		for i := range parts {
			parts[i].Route = route(&parts[i])
		}
		return parts, err
	}
}

// Public returns the parts' parcels, passing err on.
func Public[N any](parts []Part[N], err error) ([]ship.Parcel, error) {
	if err != nil {
		return nil, err
	}
	return parcelsOf(parts), nil
}

func parcelsOf[N any](parts []Part[N]) []ship.Parcel {
	list := make([]ship.Parcel, len(parts))
	for i := range parts {
		list[i] = parts[i].Parcel
	}
	return list
}

// HasNumber reports whether a shipment has a tracking number.
func HasNumber(s ship.Shipment, number string) bool {
	return slices.ContainsFunc(s.Tracking, func(t ship.Tracking) bool { return pasted.Trim(t.Number) == number })
}

// checkKey refuses a key that is not of the backend's shop.
func (b Backend[N]) checkKey(key ship.Key) error {
	platform := b.API.Platform.Name
	if shop, _ := shopname.Parse(platform, key.Shop); key.Platform != platform || shop != b.API.Shop {
		return fmt.Errorf("the key is of %.20q shop %.80q, and this client is for %s", key.Platform, key.Shop, b.API.Shop)
	}
	if err := transport.CheckID(key.OrderID); err != nil {
		return fmt.Errorf("Key.OrderID: %w", err)
	}
	if platform == carrierkit.LaunchMyStore {
		if key.PartID != "" {
			return errors.New("Key.PartID must be empty, since this platform ships an order as one parcel")
		}
	} else if err := transport.CheckID(key.PartID); err != nil {
		return fmt.Errorf("Key.PartID: %w", err)
	}
	return nil
}

// unlessClosed takes the error of a call that followed a Read, and lets a 404 stand only if
// the shop has not closed in between, which Read can tell.
func (b Backend[N]) unlessClosed(ctx context.Context, key ship.Key, err error) error {
	return orders.UnlessClosed(err, func() error {
		_, err := b.Read(ctx, key.OrderID)
		return err
	})
}

func findPart[N any](parts []Part[N], key ship.Key) *Part[N] {
	for i := range parts {
		if parts[i].Key.PartID == key.PartID {
			return &parts[i]
		}
	}
	return nil
}

// holders returns where a box that was shipped under key can be: in its own part, or
// in any if the platform has dropped that one.
func holders[N any](parts []Part[N], key ship.Key) []Part[N] {
	if own := findPart(parts, key); own != nil {
		return []Part[N]{*own}
	}
	return parts
}

// findShipment returns the first shipment with the number that is, or is not,
// cancelled, and its part.
func findShipment[N any](parts []Part[N], number string, cancelled bool) (*Part[N], *ship.Shipment) {
	for i := range parts {
		for j, s := range parts[i].Shipments {
			if s.Cancelled == cancelled && HasNumber(s, number) {
				return &parts[i], &parts[i].Shipments[j]
			}
		}
	}
	return nil, nil
}

func resource(kind string, key ship.Key) string {
	return kind + "/" + string(key.OrderID) + "/" + string(key.PartID)
}

// done stands for the object of an ensure.Plan, which Ship and Track do not return.
type done struct{}
