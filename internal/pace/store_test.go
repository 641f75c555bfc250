package pace

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit/internal/test/flakykv"
	"github.com/carrierkit/carrierkit/kv"
)

func TestRoundTripsOfAPacedCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shared, limit := kv.NewMemory(), &Limit{Capacity: 1000, Rate: 1}
		remote := flakykv.Wrap(shared)
		ours := &Bucket{Store: remote, Key: t.Name(), Limit: limit}
		replica := &Bucket{Store: shared, Key: t.Name(), Limit: limit}
		call := func(b *Bucket) (trips int64, level float64) {
			before := remote.Calls.Load()
			turn, err := b.Wait(t.Context(), Cost{Room: 10}, time.Minute)
			if err != nil {
				t.Fatal(err)
			}
			b.Observe(t.Context(), turn, Reading{Refund: 9})
			return remote.Calls.Load() - before, turn.state.level - 9
		}
		expect := func(what string, wantTrips int64, wantLevel float64) {
			t.Helper()
			if trips, level := call(ours); trips != wantTrips || level != wantLevel {
				t.Errorf("%s: %d round trips, and the level is %v", what, trips, level)
			}
		}
		expect("the first call", 2, 1)
		expect("the next", 2, 2)
		call(replica)
		expect("after another replica's", 5, 4)
		expect("alone again", 2, 5)
		time.Sleep(time.Hour)
		expect("after the key has expired", 2, 1)
	})
}

// oneAtATime is a store with a single connection, on which each round trip takes 25 ms.
type oneAtATime struct {
	kv.Store
	busy chan struct{}
}

func (s oneAtATime) roundTrip() {
	s.busy <- struct{}{}
	time.Sleep(25 * time.Millisecond)
	<-s.busy
}

func (s oneAtATime) Get(ctx context.Context, key string) ([]byte, error) {
	s.roundTrip()
	return s.Store.Get(ctx, key)
}

func (s oneAtATime) Swap(ctx context.Context, key string, prev, next []byte, ttl time.Duration) (bool, error) {
	s.roundTrip()
	return s.Store.Swap(ctx, key, prev, next, ttl)
}

func TestABurstOfCallsDoesNotCrowdTheStore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const calls = 100
		store := flakykv.Wrap(oneAtATime{kv.NewMemory(), make(chan struct{}, 1)})
		var log bytes.Buffer
		b := newBucket(t, store)
		b.Limit.Capacity, b.Logger = calls, slog.New(slog.NewTextHandler(&log, nil))
		var burst sync.WaitGroup
		for range calls {
			burst.Go(func() { spend(t, b, 1) })
		}
		synctest.Wait()
		start := time.Now()
		if _, err := store.Get(t.Context(), "a lease"); err != nil || time.Since(start) > 50*time.Millisecond {
			t.Errorf("other work on the store got %v after %v", err, time.Since(start))
		}
		burst.Wait()
		if trips := store.Calls.Load() - 1; trips != calls || log.Len() > 0 {
			t.Errorf("%d calls took %d round trips, and logged %q", calls, trips, &log)
		}
		if n := len(lines.byBucket); n != 0 {
			t.Errorf("%d lines are left", n)
		}
	})
}

func TestABurstWaitsOnceForAStoreThatHangs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := flakykv.Wrap(kv.NewMemory())
		store.Set(flakykv.Hung)
		b := newBucket(t, store)
		var burst sync.WaitGroup
		for range 10 {
			burst.Go(func() {
				if _, waited := spend(t, b, 1); waited != storeTimeout {
					t.Errorf("a call waited %v", waited)
				}
			})
		}
		synctest.Wait()
		ctx, cancel := context.WithTimeout(t.Context(), storeTimeout/2)
		defer cancel()
		start := time.Now()
		if _, err := b.Wait(ctx, Cost{Room: 1}, time.Hour); !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != storeTimeout/2 {
			t.Errorf("a call with a deadline got %v after %v", err, time.Since(start))
		}
		burst.Wait()
	})
}

func TestAStoreThatCannotBeAMapKeyPacesToo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBucket(t, struct {
			kv.Store
			_ func()
		}{Store: kv.NewMemory()})
		spend(t, b, 10)
		if _, waited := spend(t, b, 1); waited != time.Second {
			t.Errorf("waited %v", waited)
		}
	})
}
