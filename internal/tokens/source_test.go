package tokens

import (
	"context"
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
)

func TestRefresh(t *testing.T) {
	run(t, "a cached token costs nothing", func(w *world, _, b *replica) {
		b.want("access-0")
		time.Sleep(54 * time.Minute)
		src := b.Source(b.cfg, shop)
		ctx := w.Context()
		if n := testing.AllocsPerRun(10, func() { _, _ = src.Token(ctx) }); n > 0 || b.store.Calls.Load() != 1 {
			w.Errorf("%v allocations, %d store calls", n, b.store.Calls.Load())
		}
	})
	run(t, "once for many callers on many replicas", func(w *world, a, b *replica) {
		replicas := []*replica{a, b, w.replica(), w.replica()}
		w.delay = 3 * leaseTTL
		time.Sleep(time.Hour)
		var wg sync.WaitGroup
		for i := range 100 {
			wg.Go(func() { replicas[i%4].want("access-1") })
		}
		wg.Wait()
		w.wantRefreshes(1)
	})
	run(t, "a little early", func(_ *world, a, _ *replica) {
		time.Sleep(56 * time.Minute)
		a.want("access-1")
	})
	run(t, "not at once for a short-lived token", func(w *world, a, _ *replica) {
		short := numbered(0)
		short.Expires = time.Now().Add(time.Minute)
		w.must(a.Save(w.Context(), a.cfg, short))
		a.want("access-0")
	})
	run(t, "what the reply leaves out is filled in", func(w *world, a, _ *replica) {
		want := numbered(0)
		want.Scopes, want.RefreshExpires = []string{"read_orders"}, time.Now().Add(48*time.Hour)
		w.must(a.Save(w.Context(), a.cfg, want))
		a.cfg.Lifetime = 24 * time.Hour
		a.cfg.Refresh = func(context.Context, carrierkit.Token) (carrierkit.Token, error) {
			return carrierkit.Token{Access: "bare"}, nil
		}
		time.Sleep(time.Hour)
		a.want("bare")
		want.Access, want.Expires = "bare", time.Now().Add(24*time.Hour)
		_, stored, err := a.cfg.read(w.Context(), shop)
		w.must(err)
		if diff := cmp.Diff(want, stored.token(shop)); diff != "" {
			w.Error(diff)
		}
	})
	run(t, "goes on when its caller leaves", func(w *world, a, _ *replica) {
		time.Sleep(time.Hour)
		ctx, cancel := context.WithTimeout(w.Context(), latency/2)
		defer cancel()
		_, err := a.Source(a.cfg, shop).Token(ctx)
		w.wantErr(err, context.DeadlineExceeded)
		time.Sleep(latency)
		w.wantStored("access-1")
	})
	run(t, "a killed holder delays others by one lease", func(w *world, a, b *replica) {
		a.cfg.Refresh = func(ctx context.Context, _ carrierkit.Token) (carrierkit.Token, error) {
			a.store.Set(flakykv.Down)
			<-ctx.Done()
			return carrierkit.Token{}, ctx.Err()
		}
		midRefresh(func() { a.wantErr(context.DeadlineExceeded) }, func() {
			start := time.Now()
			b.want("access-1")
			if waited := time.Since(start); waited > leaseTTL+time.Second {
				w.Errorf("waited %v", waited)
			}
		})
	})
}

func TestFailedRefresh(t *testing.T) {
	errPlatform := errors.New("bad gateway")
	for name, fault := range map[string]func(*world, *replica){
		"store down":    func(_ *world, r *replica) { r.store.Set(flakykv.Down) },
		"store hung":    func(_ *world, r *replica) { r.store.Set(flakykv.Hung) },
		"platform down": func(w *world, _ *replica) { w.failWith(errPlatform) },
		"platform hung": func(w *world, _ *replica) { w.delay = time.Hour },
		"grant dead":    func(w *world, _ *replica) { w.failWith(carrierkit.ErrReauthorize) },
	} {
		run(t, "a valid token is served with the "+name, func(w *world, a, _ *replica) {
			time.Sleep(56 * time.Minute)
			fault(w, a)
			ctx, cancel := context.WithTimeout(w.Context(), time.Second)
			defer cancel()
			if got, err := a.Source(a.cfg, shop).Token(ctx); got != "access-0" {
				w.Errorf("got %q, %v", got, err)
			}
			start := time.Now()
			for range 50 {
				a.want("access-0")
			}
			if time.Since(start) > patience || a.store.Calls.Load() > 12 {
				w.Errorf("took %v and %d store calls", time.Since(start), a.store.Calls.Load())
			}
			time.Sleep(4 * time.Minute)
			if got, err := a.Source(a.cfg, shop).Token(w.Context()); err == nil {
				w.Errorf("served %q after it expired", got)
			}
		})
	}
	run(t, "recovers", func(w *world, a, _ *replica) {
		time.Sleep(time.Hour)
		a.store.Set(flakykv.Down)
		a.wantErr(carrierkit.ErrUnavailable, flakykv.ErrDown)
		a.store.Set(flakykv.Up)
		w.failWith(errPlatform)
		a.wantErr(errPlatform)
		w.failWith(nil)
		a.want("access-1")
	})
	run(t, "waits as long as the platform asks", func(w *world, a, _ *replica) {
		time.Sleep(time.Hour)
		w.failWith(&carrierkit.Error{Kind: carrierkit.ErrRateLimited, RetryAfter: time.Minute})
		a.wantErr(carrierkit.ErrRateLimited)
		w.failWith(nil)
		a.wantErr(carrierkit.ErrRateLimited)
		time.Sleep(time.Minute)
		a.want("access-1")
	})
	run(t, "is not the outcome of the caller's own write", func(w *world, a, _ *replica) {
		time.Sleep(time.Hour)
		w.failWith(&carrierkit.Error{Kind: carrierkit.ErrOutcomeUnknown})
		_, err := a.Source(a.cfg, shop).Token(w.Context())
		if errors.Is(err, carrierkit.ErrOutcomeUnknown) || !errors.Is(err, carrierkit.ErrUnavailable) {
			w.Error(err)
		}
	})
	run(t, "a panic or an empty reply loses nothing", func(w *world, a, b *replica) {
		time.Sleep(time.Hour)
		a.cfg.Refresh = func(context.Context, carrierkit.Token) (carrierkit.Token, error) { panic("boom") }
		if _, err := a.Source(a.cfg, shop).Token(w.Context()); err == nil {
			w.Error("no error")
		}
		a.cfg.Refresh = func(context.Context, carrierkit.Token) (carrierkit.Token, error) { return carrierkit.Token{}, nil }
		a.wantErr(carrierkit.ErrUnavailable)
		b.want("access-1")
	})
	run(t, "a dead grant is asked about rarely", func(w *world, a, b *replica) {
		time.Sleep(time.Hour)
		w.failWith(carrierkit.ErrReauthorize)
		for range 20 {
			a.wantErr(carrierkit.ErrReauthorize, carrierkit.ErrUnauthorized)
			b.wantErr(carrierkit.ErrReauthorize, carrierkit.ErrUnauthorized)
		}
		w.wantRefreshes(1)
		w.failWith(nil)
		time.Sleep(refusedRetry)
		b.want("access-1")
	})
	run(t, "a new grant ends a dead one at once", func(w *world, a, b *replica) {
		time.Sleep(time.Hour)
		w.failWith(carrierkit.ErrReauthorize)
		a.wantErr(carrierkit.ErrReauthorize)
		w.must(b.Save(w.Context(), b.cfg, numbered(7)))
		a.want("access-7")
	})
}

func TestInvalidate(t *testing.T) {
	run(t, "refreshes only the rejected token", func(w *world, a, b *replica) {
		b.want("access-0")
		for _, r := range []*replica{a, a, b, w.replica()} {
			r.reject("access-0")
			r.want("access-1")
		}
		w.wantRefreshes(1)
	})
	run(t, "during a flight that settles for the token", func(w *world, a, _ *replica) {
		time.Sleep(56 * time.Minute)
		a.store.SetFor(":refresh:", flakykv.Hung)
		var wg sync.WaitGroup
		wg.Go(func() { a.want("access-0") })
		time.Sleep(time.Second)
		a.store.Set(flakykv.Up)
		a.reject("access-0")
		if got, _ := a.Source(a.cfg, shop).Token(w.Context()); got == "access-0" {
			w.Error("served the rejected token")
		}
		a.want("access-1")
		wg.Wait()
	})
	run(t, "without Refresh", func(w *world, a, b *replica) {
		a.cfg.Refresh = nil
		a.reject("access-0")
		a.wantErr(carrierkit.ErrReauthorize, carrierkit.ErrUnauthorized)
		a.want("access-0") // the 401 may have been a stray one
		w.must(b.Save(w.Context(), b.cfg, numbered(7)))
		a.reject("access-0")
		a.want("access-7")
	})
}
