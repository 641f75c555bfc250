package main

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/quote"
)

// explanation is what the demo last said of an order. It is kept, since asking costs API calls.
type explanation struct {
	Parcels []carrierapp.ParcelStatus
	Err     error
	of      string // the order's fingerprint at the time
	settled bool   // the demo said it twice, and had no work to do
}

// fingerprint changes with all that the demo's view of an order depends on.
func (s *store) fingerprint(o *fake.Order) string {
	return fmt.Sprint(s.Carriers(), o.Payment, o.Cancelled, o.Destination, o.Lines, o.Parts, len(o.Shipments))
}

// Explanation returns nil unless the demo has explained the order as it is now.
func (s *store) Explanation(order *fake.Order) *explanation {
	if last, ok := s.explained.Load(order.ID); ok && last.(*explanation).of == s.fingerprint(order) {
		return last.(*explanation)
	}
	return nil
}

// Waits reports whether a person could still have something booked.
func (e *explanation) Waits() bool {
	done := []carrierapp.Stage{carrierapp.StageBooked, carrierapp.StageShipped, carrierapp.StageCancelled}
	return slices.ContainsFunc(e.Parcels, func(p carrierapp.ParcelStatus) bool { return !slices.Contains(done, p.Stage) })
}

func (s *store) inApp() carrierapp.Shop {
	return carrierapp.Shop{Platform: s.Name, Name: s.settings.shop}
}

func (s *store) explainOrders(ctx context.Context) {
	for _, id := range slices.Backward(s.snapshot().orders) {
		before, _ := s.explained.LoadOrStore(id, new(explanation))
		order, found := s.shop.Order(id)
		if !found {
			continue
		}
		last := s.Explanation(order)
		if last != nil && last.settled {
			continue
		}
		next := &explanation{of: s.fingerprint(order)}
		status, err := s.mall.demo.app.Explain(ctx, s.inApp(), id)
		if err != nil {
			next.Err = err
		} else {
			next.Parcels = status.Parcels
		}
		due := slices.ContainsFunc(next.Parcels, func(p carrierapp.ParcelStatus) bool { return p.Stage == carrierapp.StageDue })
		next.settled = last != nil && !due && slices.Equal(last.Parcels, next.Parcels)
		s.explained.CompareAndSwap(id, before, next) // unless it was forgotten meanwhile
	}
}

// forget drops an order's explanation, and any that is on its way. The fingerprint cannot
// tell that the demo read the order between two changes that undo each other.
func (s *store) forget(order carrierkit.ID) { s.explained.Store(order, new(explanation)) }

// steer has the demo retry an order, or book it anyway.
func (s *store) steer(ctx context.Context, form url.Values) (outcome, error) {
	if !s.mall.Demo {
		return outcome{}, errors.New("only the built-in app can be told to book an order")
	}
	id, steer := carrierkit.ID(form.Get("order")), s.mall.demo.app.Retry
	if form.Get("do") == "book" {
		steer = s.mall.demo.app.BookAnyway
	}
	status, err := steer(ctx, s.inApp(), id)
	if err != nil {
		return outcome{}, err
	}
	s.forget(id)
	return outcome{text: "The demo app read the order again: " + status.Parcels[0].Why + "."}, nil
}

// Dropped returns the demo's rates that the SDK kept from the shop. They are priced again,
// since the shop may have answered from its cache.
func (v view) Dropped() []quote.Problem {
	if !v.Mall.Demo || len(v.Checkout.Callbacks) == 0 {
		return nil
	}
	callback := rateCallbacks[v.Store.Name]
	cart, err := callback.Decode(v.Checkout.Callbacks[0].Request)
	if err != nil {
		return nil
	}
	rates, _ := v.Mall.demo.quoter.Quote(context.Background(), cart) // then there are none to drop
	_, problems := callback.Encode(rates)
	return problems
}
