package nuvemshop_test

import (
	"context"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/quote"
)

func TestBuyerSeesTheRates(t *testing.T) {
	run(t, "", func(t *testing.T) {
		home := standard
		home.Earliest, home.Latest, home.MerchantPrice = created, updated, brl("20")
		home.PhoneRequired, home.IDRequired, home.NoCashOnDelivery = true, true, true
		s := newStore(fixed(home, locker(), quote.Rate{Code: "air", Name: "No option", Price: brl("1")}), fakenuvemshop.Options{})
		s.carrier.Types = bothTypes
		fails(t, s.SetOption(s.install("std", "locker"), "std", fakenuvemshop.OptionSettings{AdditionalCost: carrierkit.MustDecimal("1.25"), AdditionalDays: 2}), nil)

		checkout := must.Get(s.Checkout(ctx, cart()))
		equal(t, checkout.Hidden, []fake.Hidden(nil))
		equal(t, checkout.Shown, []fake.Rate{
			{
				Code: "std", Name: "Standard", Carrier: "Acme", Price: brl("19.75"), MerchantPrice: brl("20"), Reference: "q-7",
				Earliest: created.AddDate(0, 0, 2), Latest: updated.AddDate(0, 0, 2), PhoneRequired: true, IDRequired: true, NoCashOnDelivery: true,
			},
			{Code: "locker", Name: "Locker", Carrier: "Acme", Price: brl("5"), MerchantPrice: brl("5"), Pickup: true},
		})
	})
}

func TestAwkwardCartsArriveIntact(t *testing.T) {
	for _, c := range fake.Carts() {
		run(t, c.Name, func(t *testing.T) {
			var got, want []quote.Item
			essence := func(list *[]quote.Item, items []quote.Item) {
				for _, i := range items {
					if !i.NoShipping {
						*list = append(*list, quote.Item{
							SKU: i.SKU, Quantity: i.Quantity, Grams: i.Grams, GramsUnknown: i.GramsUnknown, Price: i.Price, Dimensions: i.Dimensions, FreeShipping: i.FreeShipping,
						})
					}
				}
			}
			s := newStore(fixed(standard), fakenuvemshop.Options{})
			s.install("std")
			checkout := must.Get(s.Checkout(ctx, c.Request))
			for _, call := range checkout.Callbacks {
				essence(&got, must.Get(callback.Decode(call.Request)).Items)
			}
			essence(&want, c.Request.Items)
			equal(t, got, want)
			equal(t, len(checkout.Shown), 1)
		})
	}
}

func TestBackupRatesAtCheckout(t *testing.T) {
	for _, err := range []error{nil, quote.ErrUseBackup} {
		run(t, "", func(t *testing.T) {
			s := newStore(quote.Func(func(context.Context, *quote.Request) ([]quote.Rate, error) { return nil, err }), fakenuvemshop.Options{})
			s.install("std")
			equal(t, must.Get(s.Checkout(ctx, cart())).Backup, err != nil)
		})
	}
}

func TestSuspendedStore(t *testing.T) {
	run(t, "", func(t *testing.T) {
		s := newStore(fixed(), fakenuvemshop.Options{})
		fails(t, s.Suspend(ctx), nil)
		fails(t, errOf(s.client.Carriers.List(ctx)), carrierkit.ErrPaymentRequired, "a bill to settle")
		fails(t, s.Resume(ctx), nil)
		equal(t, must.Get(s.client.Carriers.List(ctx)), []nuvemshop.Carrier{})
	})
}
