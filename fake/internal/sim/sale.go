package sim

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// Sale is how a platform whose orders have one rate sells a cart. T says where a rate came from.
type Sale[T any] struct {
	Fake     string   // begins each error
	Currency string   // the shop's
	Has      []string // the options that [PaymentOf] allows
	OwnCode  string   // a code of the platform's own, which is bought like the merchant's rate

	Checkout  func(context.Context, Cart) (*Checkout[T], error)
	Preferred func(T) bool // among rates with one code
	// Add stores the order, and returns the webhooks that announce it.
	Add   func(Cart, fake.Rate, T, fake.OrderOptions, ship.Payment) (carrierkit.ID, []*Delivery)
	Order func(carrierkit.ID) (*fake.Order, bool)
}

// Place implements [fake.Shop].
func (s Sale[T]) Place(ctx context.Context, req quote.Request, opts fake.OrderOptions) (*fake.Order, error) {
	cart, cartErr := NewCart(req, s.Currency)
	payment, paymentErr := PaymentOf(opts, s.Has...)
	if err := cmp.Or(cartErr, paymentErr); err != nil {
		return nil, fmt.Errorf("%s: %w", s.Fake, err)
	}
	choice := opts
	if s.OwnCode != "" && opts.Code == s.OwnCode {
		choice.Code = fake.MerchantRate
	}
	rate, source, err := Buy(ctx, cart, choice, s.Checkout, s.Preferred)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.Fake, err)
	}
	rate.Code = opts.Code
	id, deliveries := s.Add(cart, rate, source, opts, payment)
	err = Send(ctx, deliveries...)
	placed, _ := s.Order(id)
	return placed, err
}

// Snapshot returns a copy of one of the orders that mu guards.
func Snapshot[O interface{ Snapshot() *fake.Order }](mu *sync.Mutex, orders map[carrierkit.ID]O, id carrierkit.ID) (*fake.Order, bool) {
	mu.Lock()
	defer mu.Unlock()
	order, found := orders[id]
	if !found {
		return nil, false
	}
	return order.Snapshot(), true
}

// Subscriptions returns a copy of the list that mu guards, which is nil if it is empty.
func Subscriptions[S any](mu *sync.Mutex, list *[]S, public func(S) fake.Subscription) []fake.Subscription {
	mu.Lock()
	defer mu.Unlock()
	if len(*list) == 0 {
		return nil
	}
	return Map(*list, public)
}
