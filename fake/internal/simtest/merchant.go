package simtest

import (
	"errors"
	"testing"

	"github.com/carrierkit/carrierkit/fake"
)

// Is checks that an error is of a kind.
func Is(t testing.TB, err, kind error) {
	t.Helper()
	if !errors.Is(err, kind) {
		t.Errorf("got the error %v, want %v", err, kind)
	}
}

// Change changes an order, stops the test on an error, and returns the order as it
// then is.
func Change(t testing.TB, shop fake.Merchant, order *fake.Order, change fake.OrderChange) *fake.Order {
	t.Helper()
	OK(t, shop.Change(t.Context(), order.ID, change))
	return Reload(t, shop, order)
}

// Sends makes a change, and checks the topics of the webhooks that reach the app.
func Sends(t testing.TB, shop fake.Merchant, order *fake.Order, change fake.OrderChange, topics ...string) {
	t.Helper()
	before := len(shop.Deliveries())
	Change(t, shop, order, change)
	var got []string
	for _, d := range shop.Deliveries()[before:] {
		if d.Acknowledged {
			got = append(got, d.Topic)
		}
	}
	Equal(t, got, topics)
}

// Ordinary places the ordinary cart at the merchant's own rate.
func Ordinary(t testing.TB, shop fake.Merchant, opts fake.OrderOptions) *fake.Order {
	t.Helper()
	opts.Code = fake.MerchantRate
	order, err := shop.Place(t.Context(), Cart("ordinary"), opts)
	OK(t, err)
	return order
}
