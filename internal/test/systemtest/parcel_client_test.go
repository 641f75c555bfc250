package systemtest

import (
	"context"
	"errors"
	"iter"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/shopline"
)

type orderService interface {
	Get(context.Context, carrierkit.ID) (*ship.Order, error)
	All(context.Context, ship.OrderFilter) iter.Seq2[ship.Order, error]
}

type parcelService interface {
	Ship(context.Context, ship.Key, ship.Dispatch) (carrierkit.Change, error)
	Track(context.Context, ship.Key, ship.Event) (carrierkit.Change, error)
}

// shipper is a fake shop, and the Orders and Parcels of the app acme's client for it.
type shipper struct {
	t    *testing.T
	shop fake.Merchant
	orderService
	parcelService
	identified
}

// identified is the calls that take the app's Identity.
type identified struct {
	list        func(context.Context, carrierkit.ID) ([]ship.Parcel, error)
	shipGuarded func(context.Context, ship.Key, ship.Dispatch, parcels.Guard) (carrierkit.Change, error)
}

// newShipper makes a client. tune may be nil.
func newShipper(t *testing.T, shop fake.Shop, tune func(*carrierkit.HTTPOptions)) shipper {
	tuned := (&app{spec: spec{tune: tune}}).tuned
	switch shop := shop.(type) {
	case *fakeshopify.Shop:
		cfg := shop.Config()
		cfg.HTTP = tuned(cfg.HTTP)
		c, err := carrierservice.New(cfg)
		check(t, err)
		return shipper{t, shop, c.Orders, c.Parcels, identify(c.Parcels, carrierservice.Identity{CarrierName: " acme\n"})}
	case *fakeshopline.Shop:
		cfg := shop.Config()
		cfg.HTTP = tuned(cfg.HTTP)
		c, err := shopline.New(cfg)
		check(t, err)
		return shipper{t, shop, c.Orders, c.Parcels, identify(c.Parcels, shopline.Identity{CodePrefix: " acme-\n"})}
	case *fakenuvemshop.Shop:
		cfg := shop.Config()
		cfg.HTTP = tuned(cfg.HTTP)
		c, err := nuvemshop.New(cfg)
		check(t, err)
		return shipper{t, shop, c.Orders, c.Parcels, identify(c.Parcels, nuvemshop.Identity{ClientID: "4001\n"})}
	case *fakelaunchmystore.Shop:
		cfg := shop.Config()
		cfg.HTTP = tuned(cfg.HTTP)
		c, err := launchmystore.New(cfg)
		check(t, err)
		return shipper{t, shop, c.Orders, c.Parcels, identify(c.Parcels, launchmystore.Identity{AppHandle: " ACME\n"})}
	}
	panic("not a fake shop")
}

type routingService[Identity any] interface {
	parcels.Service[Identity]
	List(context.Context, Identity, carrierkit.ID) ([]ship.Parcel, error)
}

func identify[Identity any](service routingService[Identity], me Identity) identified {
	return identified{
		list: func(ctx context.Context, id carrierkit.ID) ([]ship.Parcel, error) { return service.List(ctx, me, id) },
		shipGuarded: func(ctx context.Context, key ship.Key, d ship.Dispatch, guard parcels.Guard) (carrierkit.Change, error) {
			return parcels.ShipGuarded(ctx, service, me, key, d, guard)
		},
	}
}

// awkwardShop returns a shop with no app, which plays the hard reading of all that
// its platform leaves open, except for delays.
func awkwardShop(platform carrierkit.Platform) fake.Merchant {
	switch platform {
	case carrierkit.Shopify:
		return fakeshopify.NewShop(fakeshopify.Options{QuietParts: true, HideOldOrders: true, Version: "2026-01"})
	case carrierkit.Shopline:
		return fakeshopline.NewShop(fakeshopline.Options{QuietParts: true, StrictScopes: true, StrictFilters: true, BlankLocations: true})
	case carrierkit.Nuvemshop:
		return fakenuvemshop.NewShop(fakenuvemshop.Options{QuietParts: true, StrictScopes: true, ExcludeEnds: true, LastUpdatedFirst: true})
	}
	return fakelaunchmystore.NewShop(fakelaunchmystore.Options{StrictScopes: true, RefuseRepeats: true, ExcludeEnds: true, LastUpdatedFirst: true})
}

// traits are what the platforms cannot all do.
var traits = map[carrierkit.Platform]struct {
	boxes, events, parts bool
	listCalls            int
}{
	carrierkit.Shopify:       {boxes: true, events: true, parts: true, listCalls: 1},
	carrierkit.Shopline:      {boxes: true, events: true, parts: true, listCalls: 2},
	carrierkit.Nuvemshop:     {events: true, parts: true, listCalls: 2},
	carrierkit.LaunchMyStore: {boxes: true, listCalls: 1},
}

func (s shipper) place(cart quote.Request) carrierkit.ID {
	s.t.Helper()
	order, err := s.shop.Place(s.t.Context(), cart, fake.OrderOptions{Code: fake.MerchantRate})
	check(s.t, err)
	return order.ID
}

func (s shipper) inShop(id carrierkit.ID) *fake.Order {
	order, _ := s.shop.Order(id)
	return order
}

func (s shipper) parcels(id carrierkit.ID) []ship.Parcel {
	s.t.Helper()
	list, err := s.list(s.t.Context(), id)
	check(s.t, err)
	return list
}

func (s shipper) open(id carrierkit.ID) []ship.Parcel {
	s.t.Helper()
	return slices.DeleteFunc(s.parcels(id), func(p ship.Parcel) bool { return p.State != ship.Open })
}

// calls returns how many requests do sends.
func (s shipper) calls(do func()) int {
	before := len(s.shop.Requests())
	do()
	return len(s.shop.Requests()) - before
}

// gives returns a check of the result of Ship or Track.
func (s shipper) gives(want carrierkit.Change) func(carrierkit.Change, error) {
	return func(got carrierkit.Change, err error) {
		s.t.Helper()
		if err != nil || got != want {
			s.t.Fatalf("got %v and %v, want %v", got, err, want)
		}
	}
}

func (s shipper) refuses(kind error, says string) func(carrierkit.Change, error) {
	return func(got carrierkit.Change, err error) {
		s.t.Helper()
		if !errors.Is(err, kind) || !strings.Contains(err.Error(), says) || got != carrierkit.Unchanged {
			s.t.Errorf("got %v and %v, want %v that says %q", got, err, kind, says)
		}
	}
}

func boxOf(number string, lines ...ship.Quantity) ship.Dispatch {
	return ship.Dispatch{Tracking: ship.Tracking{Number: number}, Lines: lines}
}

// fromDepots returns a cart of which the same number of lines leave from each depot.
func fromDepots(depots, lines, units int) quote.Request {
	carts := make([]quote.Request, depots)
	for i := range carts {
		carts[i] = ordinaryCart()
		item := carts[i].Items[0]
		carts[i].Origin.Address1, carts[i].Origin.LocationID, carts[i].Items = strconv.Itoa(i)+" Depot Road", "", nil
		for j := range lines {
			item.SKU, item.VariantID, item.Quantity = "SKU-"+strconv.Itoa(i*lines+j), carrierkit.ID(strconv.Itoa(1000+i*lines+j)), units
			carts[i].Items = append(carts[i].Items, item)
		}
	}
	return fake.Split(carts...)
}

func wantSame[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}
