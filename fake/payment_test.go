package fake_test

import (
	"net/http"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/fake/internal/simtest"
	"github.com/carrierkit/carrierkit/ship"
)

func onAllFour(t *testing.T, test func(*testing.T, fake.Merchant)) {
	onEach(t, func(t *testing.T, p platform) { test(t, p.open(nil, "")) })
	t.Run("shopify", func(t *testing.T) { test(t, fakeshopify.NewShop(fakeshopify.Options{})) })
}

func usd(amount string) carrierkit.Money { return carrierkit.MustMoney(amount, "USD") }

func TestWhatIsOutstandingFollowsPaymentsAndEdits(t *testing.T) {
	onAllFour(t, func(t *testing.T, shop fake.Merchant) {
		order := simtest.Ordinary(t, shop, fake.OrderOptions{OnDelivery: true, Prepaid: usd("25")})
		for _, step := range []struct {
			change             fake.OrderChange
			total, outstanding string
		}{
			{fake.OrderChange{PayPart: usd("4")}, "89", "60"},
			{fake.OrderChange{Quantities: lines("MUG", 3)}, "107.50", "78.50"},
			{fake.OrderChange{Quantities: append(lines("MUG", 0), lines("POT", 0)...)}, "10", "0"},
			{fake.OrderChange{Quantities: lines("POT", 1)}, "52", "23"},
			{fake.OrderChange{PayPart: usd("23")}, "52", "0"},
		} {
			order = simtest.Change(t, shop, order, step.change)
			simtest.Equal(t, []carrierkit.Money{order.Total, order.Outstanding}, []carrierkit.Money{usd(step.total), usd(step.outstanding)})
		}
		simtest.Equal(t, order.Payment, ship.Paid)
	})
}

func TestBadPaymentsAreRefused(t *testing.T) {
	onAllFour(t, func(t *testing.T, shop fake.Merchant) {
		order := simtest.Ordinary(t, shop, fake.OrderOptions{Unpaid: true})
		for _, amount := range []carrierkit.Money{usd("0"), usd("-1"), usd("89.01"), carrierkit.MustMoney("1", "EUR")} {
			simtest.Is(t, shop.Change(t.Context(), order.ID, fake.OrderChange{PayPart: amount}), carrierkit.ErrInvalid)
			_, err := shop.Place(t.Context(), simtest.Cart("ordinary"), fake.OrderOptions{Code: fake.MerchantRate, Unpaid: true, Prepaid: amount})
			simtest.Is(t, err, carrierkit.ErrInvalid)
		}
		simtest.Is(t, shop.Change(t.Context(), order.ID, fake.OrderChange{PayPart: usd("1"), Ship: &fake.Shipment{Lines: lines("MUG", 9)}}), carrierkit.ErrConflict)
		simtest.Equal(t, simtest.Reload(t, shop, order), order)
		for _, opts := range []fake.OrderOptions{{Prepaid: usd("1")}, {Prepaid: usd("89"), Unpaid: true}} {
			opts.Code = fake.MerchantRate
			_, err := shop.Place(t.Context(), simtest.Cart("ordinary"), opts)
			simtest.Is(t, err, carrierkit.ErrInvalid)
		}
	})
}

func TestADeletedOrderIsGoneAndItsNameIsNotReused(t *testing.T) {
	onAllFour(t, func(t *testing.T, shop fake.Merchant) {
		order := simtest.Ordinary(t, shop, fake.OrderOptions{})
		simtest.OK(t, shop.Change(t.Context(), order.ID, fake.OrderChange{Cancel: true, Delete: true}))
		simtest.Is(t, shop.Change(t.Context(), order.ID, fake.OrderChange{Delete: true}), carrierkit.ErrNotFound)
		if next := simtest.Ordinary(t, shop, fake.OrderOptions{}); next.Name == order.Name {
			t.Errorf("two orders are named %q", next.Name)
		}
	})
}

func TestAClosedShopRefusesEveryCall(t *testing.T) {
	onAllFour(t, func(t *testing.T, shop fake.Merchant) {
		door := shop.(interface {
			Close(int)
			Reopen()
		})
		api := simtest.API{T: t, Client: shop.HTTP().Client, Base: "https://shop.example/"}
		open, err := api.Try("GET anything", "")
		simtest.OK(t, err)
		for _, status := range []int{401, 402, 403, 404, http.StatusLocked} {
			door.Close(status)
			api.Do(status, "GET anything", "")
			api.Do(status, "POST admin/oauth/access_token", "{}")
		}
		door.Reopen()
		api.Do(open.Status, "GET anything", "")
	})
}
