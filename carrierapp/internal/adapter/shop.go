package adapter

import (
	"context"
	"iter"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/ship"
)

// Orders is all that an order's path needs of a shop. Parcels and orders are routed for
// the app.
type Orders interface {
	ListParcels(ctx context.Context, order carrierkit.ID) ([]ship.Parcel, error)
	GetOrder(ctx context.Context, order carrierkit.ID) (*ship.Order, error)
	// ChangedOrders goes on after an error that comes with an order's ID.
	ChangedOrders(ctx context.Context, since time.Time) iter.Seq2[ship.Order, error]
	// Route says whose rate an order chose, as far as the order alone tells.
	Route(*ship.Order) ship.Route
	Ship(ctx context.Context, key ship.Key, d ship.Dispatch, guard parcels.Guard) (carrierkit.Change, error)
	Track(ctx context.Context, key ship.Key, e ship.Event) (carrierkit.Change, error)
}

// Shop is what the app can do in a shop on every platform. It may also be a
// [PartResolver], an [OrderSearcher], a [Subscriber],
// a [CarrierRegistry], a [NameChecker], a [CodeChecker], an [Attacher] or an [OptionKeeper].
type Shop interface {
	Orders
	// Probe makes a cheap call with the shop's token.
	Probe(context.Context) error
	// Client returns the client of the platform's own package.
	Client() Client
}

// Client is what the platforms' clients have in common.
type Client interface {
	Do(ctx context.Context, req carrierkit.Request, out any) (*carrierkit.Response, error)
}

// PartResolver is a [Shop] whose webhooks may name a part and not its order.
type PartResolver interface {
	OrderOf(ctx context.Context, part carrierkit.ID) (carrierkit.ID, error)
}

// OrderSearcher is a [Shop] that can be searched for an order's name.
type OrderSearcher interface {
	// SearchOrders takes a name without its #. It yields only IDs and names, and may yield other orders too.
	SearchOrders(ctx context.Context, name string) iter.Seq2[ship.Order, error]
}

// Subscriber is a [Shop] in which the app subscribes to webhooks.
type Subscriber interface {
	Subscriptions(context.Context) ([]Subscription, error)
	// Subscribe is safe to repeat.
	Subscribe(context.Context, Subscription) error
}

// Subscription sends a topic's webhooks to a URL.
type Subscription struct{ Topic, URL string }

// CarrierRegistry is a [Shop] in which the app registers its carrier.
type CarrierRegistry interface {
	// Carriers may include those of other apps.
	Carriers(context.Context) ([]Carrier, error)
	RenameCarrier(context.Context, carrierkit.ID) error
	// RegisterCarrier makes the carrier, or brings the one with the app's name or URL up to
	// date. What the app's settings do not name stays as it is in found, which may be zero.
	RegisterCarrier(ctx context.Context, found Carrier) (carrierkit.ID, error)
}

// Carrier is a carrier that asks some app for its rates.
type Carrier struct {
	ID     carrierkit.ID
	Name   string
	Active bool
	// CallsApp says that its callback URL is this app's.
	CallsApp  bool
	discovery bool
}

// OptionKeeper is a [Shop] in which a rate shows only if its carrier has an active option
// with its code.
type OptionKeeper interface {
	Options(ctx context.Context, carrier carrierkit.ID) ([]Option, error)
	SwitchOption(ctx context.Context, carrier, option carrierkit.ID, on bool) error
}

// Option is one of a carrier's options.
type Option struct {
	ID     carrierkit.ID
	Code   string
	Active bool
	// HasHandle says that its code starts with the app's handle.
	HasHandle bool
}

// NameChecker is a [Shop] whose orders record only the name of their carrier.
type NameChecker interface {
	// TakenNames returns those of the names that another app's carrier is proven to have, also
	// beside an error.
	TakenNames(ctx context.Context, names []string) ([]string, error)
}

// CodeChecker is a [Shop] whose orders record only their rate's code.
type CodeChecker interface {
	// CheckCodes corrects the routes of parcels whose code may be another app's. It guesses, so
	// it is not for an order that has been booked.
	CheckCodes(context.Context, []ship.Parcel) error
}

// Attacher is a [Shop] in which the app can add its carrier to the merchant's zones.
type Attacher interface {
	Attach(ctx context.Context, carrier carrierkit.ID) error
	// Reach reads at most limit of the shop's profiles and markets, or all if that is zero.
	Reach(ctx context.Context, carrier carrierkit.ID, limit int) (deliveryprofile.Reach, error)
}

// services is the part of [Orders] that every client serves alike. I is its Identity.
type services[I any] struct {
	me      I
	orders  orderService
	parcels parcelService[I]
}

type orderService interface {
	Get(context.Context, carrierkit.ID) (*ship.Order, error)
	All(context.Context, ship.OrderFilter) iter.Seq2[ship.Order, error]
}

type parcelService[I any] interface {
	parcels.Service[I]
	List(context.Context, I, carrierkit.ID) ([]ship.Parcel, error)
	Track(context.Context, ship.Key, ship.Event) (carrierkit.Change, error)
}

func newServices[I any](me I, orders orderService, parcels parcelService[I]) services[I] {
	return services[I]{me, orders, parcels}
}

func (s services[I]) ListParcels(ctx context.Context, order carrierkit.ID) ([]ship.Parcel, error) {
	return s.parcels.List(ctx, s.me, order)
}

func (s services[I]) GetOrder(ctx context.Context, order carrierkit.ID) (*ship.Order, error) {
	return s.orders.Get(ctx, order)
}

func (s services[I]) ChangedOrders(ctx context.Context, since time.Time) iter.Seq2[ship.Order, error] {
	return s.orders.All(ctx, ship.OrderFilter{UpdatedSince: since})
}

func (s services[I]) Ship(ctx context.Context, key ship.Key, d ship.Dispatch, guard parcels.Guard) (carrierkit.Change, error) {
	return parcels.ShipGuarded(ctx, s.parcels, s.me, key, d, guard)
}

func (s services[I]) Track(ctx context.Context, key ship.Key, e ship.Event) (carrierkit.Change, error) {
	return s.parcels.Track(ctx, key, e)
}
