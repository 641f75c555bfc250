package carrierapp

import (
	"context"
	"fmt"
	"strconv"

	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/kv"
)

// awaitOrders waits for the work under way on a shop's orders, which would write again
// what was erased. With no token, none that starts later gets as far as Book.
func (a *App) awaitOrders(ctx context.Context, s *shopSession) error {
	ctx, cancel := context.WithTimeout(ctx, settleTimeout)
	defer cancel()
	for key, err := range a.cfg.State.(kv.Lister).Keys(ctx, s.key("settling", "")) {
		if err != nil {
			return stateError(err)
		}
		held, err := lease.Acquire(ctx, a.cfg.State, key, leaseTime)
		if err != nil {
			return fmt.Errorf("an order of the shop is being worked on: %w", err)
		}
		_ = held.Release(ctx) // failing that, it lapses
	}
	return nil
}

func (a *App) eraseOrders(ctx context.Context, s *shopSession) error {
	for key, err := range a.cfg.State.(kv.Lister).Keys(ctx, s.key("order", "")) {
		if err != nil {
			return stateError(err)
		}
		if err := erase(ctx, a.cfg.State, key); err != nil {
			return err
		}
	}
	keys := []string{s.key("due")}
	for page := range duePages {
		keys = append(keys, s.key("due", strconv.Itoa(page)))
	}
	for _, key := range keys {
		if err := erase(ctx, a.cfg.State, key); err != nil {
			return err
		}
	}
	return update(ctx, a.cfg.State, a.wakeKey(), func(list *wakeList) error {
		delete(list.Shops, s.String())
		return nil
	})
}
