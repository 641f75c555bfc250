package tokens

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
)

func (w *world) peek() Info {
	w.Helper()
	info, err := Peek(w.Context(), w.store, carrierkit.LaunchMyStore, shop, "app-1")
	w.must(err)
	return info
}

func (w *world) forgetGrant(granted time.Time, want bool) {
	w.Helper()
	if got, err := ForgetGrant(w.Context(), w.store, carrierkit.LaunchMyStore, shop, "app-1", granted); got != want || err != nil {
		w.Errorf("forgotten = %t, %v", got, err)
	}
}

// rewind makes the store hold an earlier value, as after a failover.
func (w *world) rewind(to []byte) { _, _ = w.store.Swap(w.Context(), tokenKey, w.raw(), to, 0) }

func TestPeek(t *testing.T) {
	run(t, "follows a grant's life", func(w *world, a, _ *replica) {
		granted := w.peek().Granted
		time.Sleep(time.Hour)
		a.want("access-1")
		want := Info{Present: true, Granted: granted, Refused: true}
		w.failWith(carrierkit.ErrReauthorize)
		a.reject("access-1")
		a.wantErr(carrierkit.ErrReauthorize)
		if diff := cmp.Diff(want, w.peek()); diff != "" {
			w.Error(diff)
		}
		w.must(a.Save(w.Context(), a.cfg, numbered(7)))
		if got := w.peek(); !got.Granted.After(granted) || got.Refused {
			w.Errorf("got %+v", got)
		}
		w.must(a.Forget(w.Context(), a.cfg, shop))
		if diff := cmp.Diff(Info{}, w.peek()); diff != "" {
			w.Error(diff)
		}
	})
	run(t, "does not take a failing store for an empty one", func(w *world, a, _ *replica) {
		a.store.Set(flakykv.Hung)
		_, err := Peek(w.Context(), a.store, a.cfg.Platform, shop, "app-1")
		w.wantErr(err, carrierkit.ErrUnavailable)
	})
}

func TestForgetGrant(t *testing.T) {
	run(t, "reaches every process, and may be repeated", func(w *world, a, _ *replica) {
		granted := w.peek().Granted
		w.forgetGrant(granted, true)
		w.forgetGrant(granted, true)
		a.reject("access-0")
		a.wantErr(carrierkit.ErrReauthorize)
		w.wantRefreshes(0)
	})
	run(t, "is not undone by a refresh", func(w *world, a, _ *replica) {
		midRefresh(func() { a.wantErr(carrierkit.ErrReauthorize) }, func() { w.forgetGrant(w.peek().Granted, true) })
		w.wantStored("")
	})
	run(t, "spares a new install", func(w *world, _, b *replica) {
		granted := w.peek().Granted
		w.must(b.Save(w.Context(), b.cfg, numbered(7)))
		w.forgetGrant(granted, false)
		w.wantStored("access-7")
	})
	run(t, "spares one that has yet to be saved", func(w *world, _, b *replica) {
		b.store.Set(flakykv.Down)
		w.wantErr(b.Save(w.Context(), b.cfg, numbered(7)), errUnsaved)
		time.Sleep(time.Minute)
		w.forgetGrant(w.peek().Granted, true)
		b.store.Set(flakykv.Up)
		time.Sleep(2 * saveRetry)
		w.wantStored("access-7")
	})
}

func TestAStoreThatLosesAWrite(t *testing.T) {
	run(t, "of a refresh", func(w *world, a, b *replica) {
		before := w.raw()
		time.Sleep(time.Hour)
		a.want("access-1")
		w.rewind(before)
		b.wantErr(carrierkit.ErrReauthorize) // its refresh token is spent
		time.Sleep(time.Hour)
		a.want("access-2")
		b.want("access-2")
	})
	run(t, "of a new install", func(w *world, a, _ *replica) {
		before := w.raw()
		w.serial = 7
		w.must(a.Save(w.Context(), a.cfg, numbered(7)))
		w.rewind(before)
		a.reject("access-7")
		a.want("access-8")
		w.wantStored("access-8")
	})
	run(t, "of the first install", func(w *world, a, _ *replica) {
		w.rewind(nil)
		time.Sleep(time.Hour)
		a.want("access-1")
		w.wantStored("access-1")
	})
	run(t, "of an import that is repeated", func(w *world, a, _ *replica) {
		w.rewind(nil)
		a.imports(numbered(0))
		w.wantStored("access-0")
	})
	run(t, "gets no dead token back", func(w *world, a, _ *replica) {
		w.rewind(nil)
		w.failWith(carrierkit.ErrReauthorize)
		a.reject("access-0")
		if a.wantErr(carrierkit.ErrReauthorize); w.raw() != nil {
			w.Errorf("stored %s", w.raw())
		}
	})
	run(t, "is not one whose mark of a Forget has expired", func(w *world, a, b *replica) {
		w.must(b.Forget(w.Context(), b.cfg, shop))
		time.Sleep(forgottenTTL)
		a.wantErr(carrierkit.ErrReauthorize)
		w.wantRefreshes(0)
	})
}

func TestATokenUnderAnUntrimmedClientID(t *testing.T) {
	for _, tc := range []struct{ stored, configured string }{
		{"%09app-1%20%20", "\tapp-1  "}, {"app-1%0A", "app-1\n"}, {"app-1%0A", "app-1"}, {"app-1%0D%0A", "app-1"}, {"app-1", "app-1\n"},
	} {
		run(t, tc.stored, func(w *world, _, b *replica) {
			key, value := "carrierkit:v1:token:launchmystore:acme:"+tc.stored, w.raw()
			w.rewind(nil)
			_, _ = w.store.Swap(w.Context(), key, nil, value, 0)
			b.cfg.ClientID = tc.configured
			b.want("access-0")
			time.Sleep(time.Hour)
			b.want("access-1")
			w.must(b.Forget(w.Context(), b.cfg, shop))
			time.Sleep(forgottenTTL)
			if left, _ := w.store.Get(w.Context(), key); left != nil {
				w.Errorf("left %s", left)
			}
		})
	}
}

func TestANewGrantIsPickedUpAtOnce(t *testing.T) {
	run(t, "after a token that has not expired was found dead", func(w *world, a, b *replica) {
		w.failWith(carrierkit.ErrReauthorize)
		a.reject("access-0")
		a.wantErr(carrierkit.ErrReauthorize)
		w.must(b.Save(w.Context(), b.cfg, numbered(7)))
		a.want("access-7")
	})
	run(t, "after none was found", func(w *world, a, b *replica) {
		w.must(a.Forget(w.Context(), a.cfg, shop))
		a.wantErr(carrierkit.ErrReauthorize)
		w.must(b.Save(w.Context(), b.cfg, numbered(7)))
		a.want("access-7")
	})
}
