package carrierapp_test

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
	"github.com/carrierkit/carrierkit/kv"
)

// failingStore takes so many writes, and then no more.
type failingStore struct {
	*flakykv.Store
	writes atomic.Int32
}

func newFailingStore(inner kv.Store, writes int32) *failingStore {
	s := &failingStore{Store: flakykv.Wrap(inner)}
	s.writes.Store(writes)
	return s
}

func (s *failingStore) Swap(ctx context.Context, key string, prev, next []byte, ttl time.Duration) (bool, error) {
	if s.writes.Add(-1) < 0 {
		return false, flakykv.ErrDown
	}
	return s.Store.Swap(ctx, key, prev, next, ttl)
}

// No shop repeats a person's call, and no pass lists an order that has not changed.
func TestSteeringThatIsCutShortLeavesNoBookOwed(t *testing.T) {
	type steering = func(*carrierapp.App, context.Context, carrierapp.Shop, carrierkit.ID) (*carrierapp.OrderStatus, error)
	for name, steer := range map[string]steering{"Retry": (*carrierapp.App).Retry, "BookAnyway": (*carrierapp.App).BookAnyway} {
		t.Run(name, func(t *testing.T) {
			on(t, only(carrierkit.Shopify, carrierkit.Nuvemshop), func(b *bench) {
				var claim answer
				b.redeploy(func(cfg *carrierapp.Config) { cfg.Claim = claim.claim })
				for writes, failed := int32(0), true; failed; writes++ {
					claim.yes.Store(false)
					id := b.place(fake.OrderOptions{Code: fake.MerchantRate})
					for range 2 { // so that the order is no longer listed as changed
						time.Sleep(2 * time.Hour)
						b.sync()
					}

					cfg := b.cfg
					cfg.State = newFailingStore(cfg.State, writes)
					app, err := carrierapp.New(cfg)
					b.must(err)
					claim.yes.Store(name == "Retry")
					ctx, cancel := context.WithTimeout(b.Context(), time.Minute)
					_, err = steer(app, ctx, b.shop, id)
					cancel()
					failed = err != nil

					claim.yes.Store(false)
					time.Sleep(time.Hour)
					b.sync()
					stage := b.explain(id).Parcels[0].Stage
					if stage != carrierapp.StageBooked && (stage != carrierapp.StageNotYours || !failed) {
						b.Errorf("after %d writes and the error %v: %v", writes, err, b.explain(id))
					}
				}
			})
		})
	}
}
