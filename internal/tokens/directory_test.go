package tokens

import (
	"context"
	"errors"
	"iter"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/kv"
)

// scanning is a store that lists as Redis does.
type scanning struct {
	*kv.Memory
	scans atomic.Int32
	// onPage runs before each write of the directory, and may fail it.
	onPage atomic.Pointer[func() error]
}

func (*scanning) ScansAllKeys() bool { return true }

func (s *scanning) Keys(ctx context.Context, prefix string) iter.Seq2[string, error] {
	s.scans.Add(1)
	return s.Memory.Keys(ctx, prefix)
}

func (s *scanning) Swap(ctx context.Context, key string, prev, next []byte, ttl time.Duration) (bool, error) {
	if hook := s.onPage.Load(); hook != nil && strings.Contains(key, ":directory:") {
		if err := (*hook)(); err != nil {
			return false, err
		}
	}
	return s.Memory.Swap(ctx, key, prev, next, ttl)
}

// listing has a replica of this release, and one that keeps no directory, on one store.
type listing struct {
	*world
	state    *scanning
	now, old *replica
}

func runListing(t *testing.T, name string, test func(l listing)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			state := &scanning{Memory: kv.NewMemory()}
			w := &world{T: t, store: state.Memory}
			l := listing{w, state, w.replica(), w.replica()}
			l.now.cfg.State = state
			test(l)
		})
	})
}

func (l listing) save(r *replica) error { return r.Save(l.Context(), r.cfg, numbered(0)) }

func (l listing) unlist() {
	l.must(Unlist(l.Context(), l.state, carrierkit.LaunchMyStore, shop, "app-1"))
}

func (l listing) want(scans int32, want ...string) {
	l.Helper()
	var got []string
	for key, err := range Keys(l.Context(), l.state, carrierkit.LaunchMyStore) {
		l.must(err)
		got = append(got, key)
	}
	if !slices.Equal(got, want) || l.state.scans.Load() != scans {
		l.Errorf("got %q after %d scans, want %q after %d", got, l.state.scans.Load(), want, scans)
	}
}

func TestDirectory(t *testing.T) {
	runListing(t, "a saved token is listed at once", func(l listing) {
		l.want(1)
		l.must(l.save(l.now))
		l.want(1, tokenKey)
	})
	runListing(t, "an earlier release's token is found, under its untrimmed key too", func(l listing) {
		_, err := l.state.Swap(l.Context(), tokenKey+"%0A", nil, []byte(`{"v":1,"access":"a"}`), 0)
		l.must(err)
		l.want(1, tokenKey+"%0A")
		l.want(1, tokenKey+"%0A")
		l.must(l.now.Forget(l.Context(), l.now.cfg, shop))
		l.unlist()
		l.want(1)
	})
	runListing(t, "an install during a rolling deploy is found in the next period", func(l listing) {
		l.want(1)
		l.must(l.save(l.old))
		time.Sleep(15 * time.Minute)
		l.want(2, tokenKey)
		l.want(2, tokenKey)
	})
	runListing(t, "or when its token is first used", func(l listing) {
		l.want(1)
		l.must(l.save(l.old))
		_, err := l.now.Source(l.now.cfg, shop).Token(l.Context())
		l.must(err)
		l.want(1, tokenKey)
	})
	runListing(t, "scans become daily", func(l listing) {
		var before int32
		for period := range 5 * 96 {
			if period == 2*96 {
				before = l.state.scans.Load()
			}
			for key, err := range Keys(l.Context(), l.state, "") {
				l.Errorf("got %q, %v from an empty store", key, err)
			}
			time.Sleep(15 * time.Minute)
		}
		if later := l.state.scans.Load() - before; before != 9 || later != 3 {
			l.Errorf("%d scans in the first two days, and %d in the next three", before, later)
		}
	})
	runListing(t, "a save is repeated until it is listed", func(l listing) {
		l.want(1)
		l.state.onPage.Store(new(func() error { return errors.New("down") }))
		l.wantErr(l.save(l.now), errUnsaved)
		l.state.onPage.Store(nil)
		time.Sleep(2 * saveRetry)
		l.want(1, tokenKey)
	})
	runListing(t, "a store that takes no writes is still listed and read", func(l listing) {
		l.must(l.save(l.old))
		l.state.onPage.Store(new(func() error { return errors.New("full") }))
		l.want(1, tokenKey)
		l.want(2, tokenKey)
		_, err := l.now.Source(l.now.cfg, shop).Token(l.Context())
		l.must(err)
	})
	runListing(t, "a scan brings no erased shop back, and drops one whose key is gone", func(l listing) {
		l.must(l.save(l.now))
		l.must(l.now.Forget(l.Context(), l.now.cfg, shop))
		l.unlist()
		l.want(1, tokenKey) // the scan yields the mark
		l.want(1)
		l.must(l.save(l.now))
		l.want(1, tokenKey)
		l.must(l.old.Forget(l.Context(), l.old.cfg, shop))
		time.Sleep(forgottenTTL + time.Second)
		l.want(2)
		l.want(2)
	})
	runListing(t, "an install during an erasure stays listed", func(l listing) {
		l.want(1)
		l.must(l.save(l.now))
		l.must(l.now.Forget(l.Context(), l.now.cfg, shop))
		l.state.onPage.Store(new(func() error {
			l.state.onPage.Store(nil)
			return l.save(l.now)
		}))
		l.unlist()
		l.want(1, tokenKey)
	})
}
