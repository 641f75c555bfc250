package lease_test

import (
	"context"
	"errors"
	"regexp"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
	"github.com/carrierkit/carrierkit/kv"
)

const (
	ttl  = 10 * time.Second
	done = `{"v":1,"done":true}`
)

// run gives a test a store, and a view of it that can fail.
func run(t *testing.T, name string, test func(*testing.T, kv.Store, *flakykv.Store)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			store := kv.NewMemory()
			test(t, store, flakykv.Wrap(store))
		})
	})
}

func take(t *testing.T, store kv.Store) *lease.Lease {
	t.Helper()
	l, held, err := lease.TryAcquire(t.Context(), store, "k", ttl)
	if l == nil {
		t.Fatalf("no lease: the key holds %q, error %v", held, err)
	}
	return l
}

func holds(t *testing.T, store kv.Store) string {
	t.Helper()
	value, err := store.Get(t.Context(), "k")
	if err != nil {
		t.Fatal(err)
	}
	return string(value)
}

func TestAcquire(t *testing.T) {
	run(t, "a taken key says what it holds", func(t *testing.T, store kv.Store, _ *flakykv.Store) {
		take(t, store)
		l, held, err := lease.TryAcquire(t.Context(), store, "k", ttl)
		if l != nil || err != nil || !regexp.MustCompile(`^\{"v":1,"lease":"[A-Z2-7]{26}"\}$`).Match(held) {
			t.Errorf("got %v, %s, %v", l, held, err)
		}
	})
	run(t, "one holder at a time", func(t *testing.T, store kv.Store, _ *flakykv.Store) {
		var inside atomic.Int32
		var wg sync.WaitGroup
		for range 20 {
			wg.Go(func() {
				l, err := lease.Acquire(t.Context(), store, "k", ttl)
				if err != nil || inside.Add(1) != 1 {
					t.Errorf("not alone, or %v", err)
					return
				}
				time.Sleep(3 * ttl)
				inside.Add(-1)
				_ = l.Release(t.Context())
			})
		}
		wg.Wait()
	})
	run(t, "a lost reply is found out", func(t *testing.T, _ kv.Store, flaky *flakykv.Store) {
		flaky.Set(flakykv.LostReply)
		take(t, flaky)
	})
	run(t, "a dead holder delays others by one ttl", func(t *testing.T, store kv.Store, flaky *flakykv.Store) {
		take(t, flaky)
		flaky.Set(flakykv.Down)
		start := time.Now()
		_, err := lease.Acquire(t.Context(), store, "k", ttl)
		if waited := time.Since(start); err != nil || waited < ttl || waited > ttl+time.Second/4 {
			t.Errorf("waited %v: %v", waited, err)
		}
	})
	run(t, "waiting ends with the context", func(t *testing.T, store kv.Store, _ *flakykv.Store) {
		take(t, store)
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		if _, err := lease.Acquire(ctx, store, "k", ttl); !errors.Is(err, context.DeadlineExceeded) {
			t.Error(err)
		}
	})
	run(t, "a failing store is an error", func(t *testing.T, _ kv.Store, flaky *flakykv.Store) {
		for _, mode := range []flakykv.Mode{flakykv.Down, flakykv.ReadOnly, flakykv.Hung} {
			flaky.Set(mode)
			start := time.Now()
			if _, err := lease.Acquire(t.Context(), flaky, "k", ttl); err == nil || time.Since(start) > 3*time.Second {
				t.Errorf("mode %d: %v after %v", mode, err, time.Since(start))
			}
		}
	})
	run(t, "a claim stored as the caller cancels is taken back", func(t *testing.T, store kv.Store, _ *flakykv.Store) {
		ctx, cancel := context.WithCancel(t.Context())
		_, _, err := lease.TryAcquire(ctx, cancelAfterSwap{store, cancel}, "k", ttl)
		if !errors.Is(err, context.Canceled) || holds(t, store) != "" {
			t.Errorf("error %v, key holds %q", err, holds(t, store))
		}
	})
	run(t, "an unknown format is left alone", func(t *testing.T, store kv.Store, _ *flakykv.Store) {
		_, _ = store.Swap(t.Context(), "k", nil, []byte(`{"v":2,"x":1}`), 0)
		if _, err := lease.Acquire(t.Context(), store, "k", ttl); !errors.Is(err, statekey.ErrFormat) || holds(t, store) != `{"v":2,"x":1}` {
			t.Errorf("error %v, key holds %q", err, holds(t, store))
		}
	})
}

type cancelAfterSwap struct {
	kv.Store
	cancel func()
}

func (s cancelAfterSwap) Swap(ctx context.Context, key string, prev, next []byte, ttl time.Duration) (bool, error) {
	ok, _ := s.Store.Swap(ctx, key, prev, next, ttl)
	s.cancel()
	return ok, ctx.Err()
}

func TestHold(t *testing.T) {
	run(t, "outlasts a short outage but not a long one", func(t *testing.T, _ kv.Store, flaky *flakykv.Store) {
		ctx, cancel := take(t, flaky).Guard(t.Context())
		defer cancel()
		flaky.Set(flakykv.Hung)
		time.Sleep(ttl * 6 / 10)
		flaky.Set(flakykv.Up)
		time.Sleep(5 * ttl)
		if ctx.Err() != nil {
			t.Fatal("lost in a short outage")
		}
		flaky.Set(flakykv.Hung)
		time.Sleep(ttl)
		synctest.Wait()
		if !errors.Is(context.Cause(ctx), lease.ErrLost) {
			t.Errorf("cause %v", context.Cause(ctx))
		}
	})
	run(t, "notices a new holder and leaves it alone", func(t *testing.T, store kv.Store, _ *flakykv.Store) {
		l := take(t, store)
		_, _ = store.Swap(t.Context(), "k", []byte(holds(t, store)), nil, 0)
		take(t, store)
		theirs := holds(t, store)
		time.Sleep(ttl / 2)
		ctx, cancel := l.Guard(t.Context())
		defer cancel()
		if !errors.Is(context.Cause(ctx), lease.ErrLost) {
			t.Errorf("cause %v", context.Cause(ctx))
		}
		_ = l.Release(t.Context())
		if err := l.Finish(t.Context(), []byte(done), time.Hour); !errors.Is(err, lease.ErrLost) || holds(t, store) != theirs {
			t.Errorf("error %v, key holds %q", err, holds(t, store))
		}
	})
}

func TestEnd(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	run(t, "release", func(t *testing.T, store kv.Store, flaky *flakykv.Store) {
		if err := take(t, flaky).Release(cancelled); err != nil || holds(t, store) != "" {
			t.Errorf("error %v, key holds %q", err, holds(t, store))
		}
		calls := flaky.Calls.Load()
		time.Sleep(ttl)
		if flaky.Calls.Load() != calls {
			t.Error("still renewing")
		}
	})
	for name, before := range map[string]func(*flakykv.Store){
		"finish":                   func(*flakykv.Store) {},
		"finish with a lost reply": func(s *flakykv.Store) { s.Set(flakykv.LostReply) },
		"finish after lapsing":     func(s *flakykv.Store) { s.Set(flakykv.Down); time.Sleep(2 * ttl); s.Set(flakykv.Up) },
	} {
		run(t, name, func(t *testing.T, store kv.Store, flaky *flakykv.Store) {
			l := take(t, flaky)
			before(flaky)
			if err := errors.Join(l.Finish(cancelled, []byte(done), time.Hour), l.Release(cancelled)); err != nil {
				t.Fatal(err)
			}
			time.Sleep(time.Hour - 1)
			kept := holds(t, store)
			time.Sleep(time.Nanosecond)
			if kept != done || holds(t, store) != "" {
				t.Errorf("the key held %q, then %q", kept, holds(t, store))
			}
		})
	}
	run(t, "finish on a failing store", func(t *testing.T, _ kv.Store, flaky *flakykv.Store) {
		l := take(t, flaky)
		flaky.Set(flakykv.ReadOnly)
		if err := l.Finish(t.Context(), []byte(done), time.Hour); !errors.Is(err, flakykv.ErrDown) {
			t.Error(err)
		}
	})
}
