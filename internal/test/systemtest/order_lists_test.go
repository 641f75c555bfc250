package systemtest

import (
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/ship"
)

// changedSince returns the sorted ids that Orders.All yields, and calls between, if
// it is not nil, after each.
func (s shipper) changedSince(since time.Time, between func(yielded int)) (ids []carrierkit.ID) {
	s.t.Helper()
	for order, err := range s.All(s.t.Context(), ship.OrderFilter{UpdatedSince: since}) {
		check(s.t, err)
		if ids = append(ids, order.ID); between != nil {
			between(len(ids))
		}
	}
	slices.Sort(ids)
	return ids
}

// Two listings that overlap by more than the search lags miss nothing, though orders
// of every status change between the pages of the first.
func TestAllMissesNothingWhileOrdersChange(t *testing.T) {
	const lag = time.Minute
	onEach(t, platforms, func(t *testing.T, platform carrierkit.Platform) {
		shop, count := map[carrierkit.Platform]fake.Merchant{
			carrierkit.Shopify:       fakeshopify.NewShop(fakeshopify.Options{SearchLag: lag, PartsDelay: lag, QuietParts: true, HideOldOrders: true, Version: "2026-01"}),
			carrierkit.Shopline:      fakeshopline.NewShop(fakeshopline.Options{SearchLag: lag, PartsDelay: lag, QuietParts: true, StrictFilters: true}),
			carrierkit.Nuvemshop:     fakenuvemshop.NewShop(fakenuvemshop.Options{SearchLag: lag, PartsDelay: lag, ExcludeEnds: true, LastUpdatedFirst: true}),
			carrierkit.LaunchMyStore: fakelaunchmystore.NewShop(fakelaunchmystore.Options{SearchLag: lag, ExcludeEnds: true, LastUpdatedFirst: true}),
		}[platform], map[carrierkit.Platform]int{carrierkit.Shopify: 110, carrierkit.Shopline: 220, carrierkit.Nuvemshop: 420, carrierkit.LaunchMyStore: 520}[platform]
		s, cart := newShipper(t, shop, nil), ordinaryCart()
		s.place(cart) // too old for either listing
		time.Sleep(time.Hour)
		since := time.Now()
		var ids, changed []carrierkit.ID
		for i := range count {
			ids = append(ids, s.place(cart))
			time.Sleep(time.Duration(i%2) * time.Second)
		}
		time.Sleep(time.Hour)

		began, turns := time.Now(), rand.New(rand.NewPCG(1, 4)).Perm(count)
		first := s.changedSince(since, func(yielded int) {
			if yielded%10 == 0 {
				id := ids[turns[len(changed)]]
				check(t, shop.Change(t.Context(), id, []fake.OrderChange{{Cancel: true}, {Refund: true}, {Ship: &fake.Shipment{}}}[len(changed)%3]))
				changed = append(changed, id)
				time.Sleep(10 * time.Second)
			}
		})
		for _, id := range ids {
			if _, found := slices.BinarySearch(first, id); !found && !slices.Contains(changed, id) {
				t.Errorf("order %s did not change, and was missed", id)
			}
		}
		if n := len(first); len(slices.Compact(first)) != n || n > count {
			t.Errorf("%d orders were yielded, of %d, and some twice or too old", n, count)
		}
		time.Sleep(lag)
		wantSame(t, "the next listing", s.changedSince(began.Add(-2*lag), nil), slices.Sorted(slices.Values(changed)))
	})
}

func TestAllGetsPastNuvemshopsLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newShipper(t, fakenuvemshop.NewShop(fakenuvemshop.Options{ExcludeEnds: true, LastUpdatedFirst: true, MaxLog: 1}), nil)
		since, cart := time.Now(), ordinaryCart()
		cart.Items = cart.Items[:1]
		ids := make([]carrierkit.ID, 10_050)
		for i := range ids {
			ids[i] = s.place(cart)
			time.Sleep(time.Second)
		}
		got := s.changedSince(since, func(yielded int) {
			if yielded%4000 == 0 { // one that is still to come
				check(t, s.shop.Change(t.Context(), ids[len(ids)-yielded/4000], fake.OrderChange{Cancel: true}))
			}
		})
		if slices.Sort(ids); !slices.Equal(got, ids) {
			t.Errorf("of %d orders, %d were yielded, or others", len(ids), len(got))
		}
	})
}
