package ensure_test

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/kv"
)

func TestAnOutageDoesNotLetAWaiterIn(t *testing.T) {
	for outage, want := range map[time.Duration]error{300 * time.Millisecond: nil, time.Hour: carrierkit.ErrUnavailable} {
		synctest.Test(t, func(t *testing.T) {
			shared := kv.NewMemory()
			state := flakykv.Wrap(shared)
			replica, err := lease.Acquire(t.Context(), shared, statekey.Key("ensure", "test", t.Name(), "thing"), 10*time.Second)
			if err != nil {
				t.Fatal(err)
			}
			var wg sync.WaitGroup
			wg.Go(func() {
				start := time.Now()
				_, unlock, err := ensure.Lock(t.Context(), client(t, state), "op", "thing")
				if !errors.Is(err, want) || err == nil && time.Since(start) < time.Minute {
					t.Errorf("outage of %v: got %v after %v", outage, err, time.Since(start))
				}
				if err == nil {
					unlock()
				}
			})
			time.Sleep(time.Second)
			state.Set(flakykv.Down)
			defer time.AfterFunc(outage, func() { state.Set(flakykv.Up) }).Stop()
			time.Sleep(time.Minute)
			_ = replica.Release(t.Context())
			wg.Wait()
		})
	}
}

func TestAStrictRunNeedsTheState(t *testing.T) {
	for _, keys := range []string{":ensure:", ":creating:"} {
		for _, mode := range []flakykv.Mode{flakykv.Down, flakykv.Hung, flakykv.ReadOnly} {
			synctest.Test(t, func(t *testing.T) {
				state, s := flakykv.Wrap(kv.NewMemory()), new(shop)
				state.SetFor(keys, mode)
				plan := s.plan()
				plan.Strict = true
				if _, _, err := ensure.Run(t.Context(), client(t, state), plan); !errors.Is(err, carrierkit.ErrUnavailable) || s.copies != 0 {
					t.Errorf("%s in mode %d: got %v, and the shop has %d", keys, mode, err, s.copies)
				}
			})
		}
	}
}

type hangs struct{}

func (hangs) RoundTrip(r *http.Request) (*http.Response, error) {
	<-r.Context().Done()
	return nil, r.Context().Err()
}

func TestALostLeaseStopsItsHolder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		state := flakykv.Wrap(kv.NewMemory())
		c, _ := transport.New(transport.Config{
			Platform: &transport.Platform{Name: "test"}, Shop: t.Name(), Host: "shop.example", Anonymous: true,
			HTTP: carrierkit.HTTPOptions{State: state, Client: &http.Client{Transport: hangs{}}},
		})
		held, unlock, err := ensure.Lock(t.Context(), c, "op", "thing")
		if err != nil {
			t.Fatal(err)
		}
		defer unlock()
		state.Set(flakykv.Down)
		// The first write is cut off on its way, and the second is never sent.
		for _, want := range []error{carrierkit.ErrOutcomeUnknown, carrierkit.ErrUnavailable} {
			if err := c.Send(held, transport.Call{Method: http.MethodPost}); !errors.Is(err, want) || errors.Is(err, context.Canceled) {
				t.Errorf("got %v, want %v", err, want)
			}
		}
	})
}

func TestTheDoubtOutlivesTheCall(t *testing.T) {
	up, down := flakykv.Up, flakykv.Down
	for _, modes := range [][2]flakykv.Mode{{up, up}, {up, down}, {down, up}, {down, down}} {
		synctest.Test(t, func(t *testing.T) {
			state := flakykv.Wrap(kv.NewMemory())
			s := &shop{creates: []func(*shop) error{landsAfter(25 * time.Second)}}
			plan := s.plan()
			plan.Subject = "one"
			state.Set(modes[0])
			ctx, cancel := context.WithTimeout(t.Context(), 3*time.Second)
			defer cancel()
			if _, _, err := ensure.Run(ctx, client(t, state), plan); !errors.Is(err, carrierkit.ErrOutcomeUnknown) {
				t.Errorf("%v: the first run: %v", modes, err)
			}
			state.Set(modes[1])
			_, change, err := ensure.Run(t.Context(), client(t, state), plan)
			if err != nil || change != carrierkit.Unchanged || s.copies != 1 {
				t.Errorf("%v: got %v, %v, and the shop has %d", modes, change, err, s.copies)
			}
		})
	}
}

func TestTheMarkIsWrittenFirstAndClearedWhenTheOutcomeIsKnown(t *testing.T) {
	for _, outcome := range []error{nil, carrierkit.ErrInvalid, carrierkit.ErrOutcomeUnknown} {
		synctest.Test(t, func(t *testing.T) {
			state := kv.NewMemory()
			marked := func() bool {
				value, _ := state.Get(t.Context(), statekey.Key("creating", "test", t.Name(), "thing"))
				return value != nil
			}
			before := false
			s := &shop{creates: []func(*shop) error{func(s *shop) error { before = marked(); s.add(); return outcome }}}
			_, _, _ = ensure.Run(t.Context(), client(t, state), s.plan())
			if !before || marked() {
				t.Errorf("%v: marked before: %t, after: %t", outcome, before, marked())
			}
		})
	}
}

func TestADeadReplicasMarkIsWaitedOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		state, s, start := kv.NewMemory(), new(shop), time.Now()
		_, _ = state.Swap(t.Context(), statekey.Key("creating", "test", t.Name(), "thing"), nil, []byte(`{"v":1,"lease":"x"}`), ensure.Doubt)
		_, change, err := ensure.Run(t.Context(), client(t, state), s.plan())
		if err != nil || change != carrierkit.Created || time.Since(start) < ensure.Doubt {
			t.Errorf("got %v, %v after %v", change, err, time.Since(start))
		}
	})
}

func landsAfter(d time.Duration) func(*shop) error {
	return func(s *shop) error {
		time.AfterFunc(d, s.add)
		return carrierkit.ErrOutcomeUnknown
	}
}
