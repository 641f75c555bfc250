package carrierapp

import (
	"context"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/internal/workqueue"
	"github.com/carrierkit/carrierkit/kv"
)

// orderWork is the work on all shops' orders. Each platform has a queue of its own, so that one
// that is down holds up no other. In a queue a group is a shop's name, and a key an order's id.
type orderWork struct {
	cfg      *Config
	records  kv.Store // State, for the orders' records
	queues   map[carrierkit.Platform]*workqueue.Queue
	shops    *shopLife
	stuck    stuckList
	reporter *reporter
}

func newQueue(cfg *Config, platform *adapter.Adapter) *workqueue.Queue {
	return workqueue.New(workqueue.Config{
		Store:     stored.Remembering(cfg.State),
		PassEvery: cfg.SyncEvery,
		Key: func(kind, shop string, more ...string) string {
			return statekey.Key(kind, platform.Platform, shop, append([]string{platform.ClientID}, more...)...)
		},
	})
}

// of returns the reconciler of a shop.
func (o *orderWork) of(s *shopSession) *reconciler {
	return &reconciler{orderWork: o, shop: s, queue: o.queues[s.Platform]}
}

func (o *orderWork) wake(ctx context.Context, shop Shop, at time.Time) {
	o.queues[shop.Platform].Wake(ctx, shop.Name, at)
}

// awaitOrders waits for the work under way on a shop's orders, which would write again what
// was erased. With no token, none that starts later gets as far as Book.
func (o *orderWork) awaitOrders(ctx context.Context, s *shopSession) error {
	return o.queues[s.Platform].AwaitRuns(ctx, s.Name)
}

func (o *orderWork) eraseOrders(ctx context.Context, s *shopSession, stillWanted func() error) error {
	for _, kind := range []string{recordKind, stuckKind, unpaidKind} {
		for key, err := range stored.Keys(ctx, o.cfg.State, s.key(kind, "")) {
			if err == nil {
				err = stored.EraseIf(ctx, o.cfg.State, key, stillWanted)
			}
			if err != nil {
				return err
			}
		}
	}
	if err := stillWanted(); err != nil {
		return err
	}
	if err := o.queues[s.Platform].Erase(ctx, s.Name); err != nil {
		return err
	}
	return forgetOldWake(ctx, o.cfg, s.Shop)
}
