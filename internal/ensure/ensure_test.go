package ensure_test

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/kv"
)

func client(t *testing.T, state kv.Store) *transport.Client {
	t.Helper()
	c, err := transport.New(transport.Config{Platform: &transport.Platform{Name: "test"}, Shop: t.Name(), Anonymous: true, HTTP: carrierkit.HTTPOptions{State: state}})
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// shop accepts any number of copies, and takes a while to answer.
type shop struct {
	mu      sync.Mutex
	copies  int
	creates []func(*shop) error // how each create goes; then they succeed
}

func (s *shop) add() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.copies++
}

func (s *shop) plan() ensure.Plan[int] {
	return ensure.Plan[int]{
		Resource: "thing",
		Find: func(context.Context) (*int, error) {
			defer time.Sleep(10 * time.Millisecond)
			s.mu.Lock()
			defer s.mu.Unlock()
			if s.copies == 0 {
				return nil, nil
			}
			return new(1), nil
		},
		Create: func(context.Context) (*int, error) {
			if len(s.creates) == 0 {
				s.add()
				return new(1), nil
			}
			create := s.creates[0]
			s.creates = s.creates[1:]
			return nil, create(s)
		},
	}
}

func TestRunAfterAFailedCreate(t *testing.T) {
	lostBefore := func(*shop) error { return carrierkit.ErrOutcomeUnknown }
	for name, tc := range map[string]struct {
		creates []func(*shop) error
		change  carrierkit.Change
		err     error
		copies  int
	}{
		"lost after the write":  {[]func(*shop) error{func(s *shop) error { s.add(); return carrierkit.ErrOutcomeUnknown }}, carrierkit.Created, nil, 1},
		"lost while it ran":     {[]func(*shop) error{func(s *shop) error { time.AfterFunc(400*time.Millisecond, s.add); return carrierkit.ErrOutcomeUnknown }}, carrierkit.Created, nil, 1},
		"landed late":           {[]func(*shop) error{landsAfter(29 * time.Second)}, carrierkit.Created, nil, 1},
		"lost before the write": {[]func(*shop) error{lostBefore, lostBefore}, carrierkit.Created, nil, 1},
		"always lost":           {[]func(*shop) error{lostBefore, lostBefore, lostBefore, lostBefore, lostBefore}, carrierkit.Unchanged, carrierkit.ErrOutcomeUnknown, 0},
		"another run won":       {[]func(*shop) error{func(s *shop) error { s.add(); return carrierkit.ErrConflict }}, carrierkit.Unchanged, nil, 1},
		"a hidden conflict":     {[]func(*shop) error{func(*shop) error { return carrierkit.ErrConflict }}, carrierkit.Unchanged, carrierkit.ErrConflict, 0},
		"refused":               {[]func(*shop) error{func(*shop) error { return carrierkit.ErrInvalid }}, carrierkit.Unchanged, carrierkit.ErrInvalid, 0},
	} {
		synctest.Test(t, func(t *testing.T) {
			s := &shop{creates: tc.creates}
			got, change, err := ensure.Run(t.Context(), client(t, kv.NewMemory()), s.plan())
			if time.Sleep(time.Minute); change != tc.change || !errors.Is(err, tc.err) || (got == nil) != (err != nil) || s.copies != tc.copies {
				t.Errorf("%s: got %v, %v, and the shop has %d", name, change, err, s.copies)
			}
		})
	}
}

func TestConcurrentRunsCreateOnce(t *testing.T) {
	for _, mode := range []flakykv.Mode{flakykv.Up, flakykv.Down} {
		synctest.Test(t, func(t *testing.T) {
			state := flakykv.Wrap(kv.NewMemory())
			state.Set(mode)
			var (
				s  shop
				wg sync.WaitGroup
			)
			for range 8 {
				wg.Go(func() {
					if _, _, err := ensure.Run(t.Context(), client(t, state), s.plan()); err != nil {
						t.Error(err)
					}
				})
			}
			if wg.Wait(); s.copies != 1 {
				t.Errorf("mode %d: the shop has %d", mode, s.copies)
			}
		})
	}
}

func TestSameURL(t *testing.T) {
	const url = "https://app.example/rates"
	for other, want := range map[string]bool{
		"HTTPS://App.Example:443/rates": true, url + "/": false, url + "#top": true,
		"http://app.example/rates": false, "https://app.example/Rates": false, url + "?v=2": false, "https://app.example:8443/rates": false, "": false,
	} {
		if ensure.SameURL(url, other) != want {
			t.Errorf("%q: want %t", other, want)
		}
	}
	if !ensure.SameURL("https://app.example?v=2", "https://app.example/?v=2") {
		t.Error("the root path's slash counts")
	}
}

func TestALostCreateThatCannotBeLookedForStaysUnknown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := &shop{creates: []func(*shop) error{func(s *shop) error { s.add(); return carrierkit.ErrOutcomeUnknown }}}
		plan := s.plan()
		plan.Find = func(context.Context) (*int, error) {
			if s.copies == 0 {
				return nil, nil
			}
			return nil, &carrierkit.Error{Kind: carrierkit.ErrRateLimited, RetryAfter: time.Hour}
		}
		_, _, err := ensure.Run(t.Context(), client(t, kv.NewMemory()), plan)
		e, _ := errors.AsType[*carrierkit.Error](err)
		if !errors.Is(err, carrierkit.ErrOutcomeUnknown) || errors.Is(err, carrierkit.ErrRateLimited) || e.RetryAfter != time.Hour {
			t.Errorf("got %v", err)
		}
	})
}
