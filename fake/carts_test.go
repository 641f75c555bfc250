package fake_test

import (
	"testing"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/fake/internal/simtest"
	"github.com/carrierkit/carrierkit/quote"
)

func TestSplitKeepsEachItemWithItsOrigin(t *testing.T) {
	part := func(city string, skus ...string) quote.Request {
		return quote.Request{
			Currency: "EUR", Origin: quote.Address{City: city},
			Items: sim.Map(skus, func(sku string) quote.Item { return quote.Item{SKU: sku, Quantity: 1} }),
		}
	}
	cart, err := sim.NewCart(fake.Split(fake.Split(part("Lyon", "a", "b"), part("Metz")), part("Graz", "c")), "USD")
	simtest.OK(t, err)
	var got []string
	for _, p := range cart.Parts {
		for _, item := range p.Items {
			got = append(got, item.SKU+" "+p.Origin.City+" "+item.Price.Currency)
		}
	}
	simtest.Equal(t, got, []string{"a Lyon EUR", "b Lyon EUR", "c Graz EUR"})
	simtest.Equal(t, len(cart.Parts), 2)
	simtest.Equal(t, len(fake.Split().Items), 0)
}

func TestEveryCartCanBeOrdered(t *testing.T) {
	shops := []fake.Shop{
		fakeshopline.NewShop(fakeshopline.Options{}),
		fakenuvemshop.NewShop(fakenuvemshop.Options{}),
		fakelaunchmystore.NewShop(fakelaunchmystore.Options{}),
	}
	for _, cart := range fake.Carts() {
		for _, shop := range shops {
			order := simtest.Place(t, shop, cart.Request, fake.MerchantRate)
			simtest.Equal(t, []any{len(order.Lines), order.Rate.Price.Currency}, []any{len(cart.Request.Items), cart.Request.Currency})
		}
	}
}

func TestCartsShareNothing(t *testing.T) {
	changed := fake.Carts()
	changed[0].Request.Items[0].Quantity = 99
	simtest.Equal(t, changed[1].Request.Items[0].Quantity, 2)
	simtest.Equal(t, fake.Carts()[0].Request.Items[0].Quantity, 2)
}
