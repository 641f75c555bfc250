package parcels

import (
	"context"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

// Guard is asked just before a parcel is written to, while no other Ship of it runs. It
// may narrow d's Lines, or refuse. It lets the app check a booking against the very
// reading that Ship has made, where one of its own would cost calls and be older.
//
// parcels are all of the order's, as Parcels.List gives them. Where the address of an
// origin would take a further call, From may lack it.
//
// If the parcel cannot be shipped, the guard is shown that reading too, with a nil d. It may
// then give another error, or nil to let Ship's own stand.
type Guard func(ctx context.Context, parcels []ship.Parcel, d *ship.Dispatch) error

// GuardedShipper is a platform's Ship with a guard. I is the platform's Identity, for
// which the guard's parcels are routed.
type GuardedShipper[I any] interface {
	ShipGuarded(ctx context.Context, me I, key ship.Key, d ship.Dispatch, guard Guard) (carrierkit.Change, error)
}

// Guarded keeps a [GuardedShipper] out of the public API. A Parcels service embeds it under
// an unexported alias, and so gains a method that only [ShipGuarded] can call.
type Guarded[I any] struct{ hidden GuardedShipper[I] }

// Hide wraps a shipper, which must be comparable, as the service is.
func Hide[I any](shipper GuardedShipper[I]) Guarded[I] { return Guarded[I]{shipper} }

func (g Guarded[I]) shipper() GuardedShipper[I] { return g.hidden }

// Service is a platform's Parcels service.
type Service[I any] interface{ shipper() GuardedShipper[I] }

// ShipGuarded is the service's Ship, with a guard.
func ShipGuarded[I any](ctx context.Context, service Service[I], me I, key ship.Key, d ship.Dispatch, guard Guard) (carrierkit.Change, error) {
	return service.shipper().ShipGuarded(ctx, me, key, d, guard)
}

// briefShipper is a [GuardedShipper] whose platform charges for each field that is read.
type briefShipper[I any] interface {
	ShipBriefly(ctx context.Context, me I, key ship.Key, d ship.Dispatch, guard Guard) (carrierkit.Change, error)
}

// ShipBriefly is [ShipGuarded] for a guard that does without the lines' prices, weights and
// customs data, and the recipient's tax id.
func ShipBriefly[I any](ctx context.Context, service Service[I], me I, key ship.Key, d ship.Dispatch, guard Guard) (carrierkit.Change, error) {
	if shipper, ok := service.shipper().(briefShipper[I]); ok {
		return shipper.ShipBriefly(ctx, me, key, d, guard)
	}
	return ShipGuarded(ctx, service, me, key, d, guard)
}
