package tokens

import (
	"context"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
)

var permanent = carrierkit.Token{Shop: shop, Access: "permanent"}

func (r *replica) imports(token carrierkit.Token) {
	r.w.Helper()
	r.w.must(r.Import(r.w.Context(), r.cfg, token))
}

// migrating is run for a shop that has only an imported token that never expires.
func migrating(t *testing.T, name string, test func(w *world, a, b *replica)) {
	run(t, name, func(w *world, a, b *replica) {
		w.must(a.Forget(w.Context(), a.cfg, shop))
		a.imports(permanent)
		a.cfg.Migrate = func(ctx context.Context, _ carrierkit.Token) (carrierkit.Token, error) {
			return w.rotate(ctx, numbered(0))
		}
		b.cfg.Migrate = a.cfg.Migrate
		test(w, a, b)
	})
}

func (r *replica) migrates() {
	r.w.Helper()
	if got, err := r.Migrate(r.w.Context(), r.cfg, shop); got.Access != "access-1" || err != nil {
		r.w.Errorf("got %q, %v", got.Access, err)
	}
}

func TestImportNeverUndoes(t *testing.T) {
	migrating(t, "a migration", func(w *world, a, b *replica) {
		midRefresh(a.migrates, func() { b.imports(permanent) })
		b.imports(permanent)
		b.migrates()
		w.wantRefreshes(1)
	})
	migrating(t, "a migration, when its own save is late", func(w *world, a, b *replica) {
		b.store.Set(flakykv.Down)
		w.wantErr(b.Import(w.Context(), b.cfg, permanent), errUnsaved)
		a.migrates()
		b.store.Set(flakykv.Up)
		time.Sleep(2 * saveRetry)
		w.wantStored("access-1")
		b.want("access-1")
	})
	migrating(t, "a new install, on a platform whose tokens never expire", func(w *world, a, b *replica) {
		w.must(b.Save(w.Context(), b.cfg, carrierkit.Token{Shop: shop, Access: "reinstalled"}))
		a.imports(permanent)
		w.wantStored("reinstalled")
	})
	migrating(t, "an install that followed an uninstall", func(w *world, a, b *replica) {
		w.must(b.Forget(w.Context(), b.cfg, shop))
		w.must(b.Save(w.Context(), b.cfg, carrierkit.Token{Shop: shop, Access: "second"}))
		w.forgetGrant(w.peek().Granted, true)
		c := w.replica()
		w.must(c.Save(w.Context(), c.cfg, carrierkit.Token{Shop: shop, Access: "third"}))
		a.imports(permanent)
		w.wantStored("third")
	})
	migrating(t, "a migration that only a process still holds", func(w *world, a, b *replica) {
		a.migrates()
		w.rewind(nil)
		b.imports(permanent)
		time.Sleep(time.Hour)
		a.want("access-2")
		w.wantStored("access-2")
	})
	run(t, "an install that came first", func(w *world, _, b *replica) {
		b.imports(permanent)
		w.wantStored("access-0")
	})
	for name, expires := range map[string]func() time.Time{
		"no expiry":             func() time.Time { return time.Time{} },
		"an expiry that creeps": func() time.Time { return time.Now().Add(time.Hour) },
	} {
		run(t, "a refresh, with "+name, func(w *world, a, b *replica) {
			again := func() {
				token := numbered(0)
				token.Expires = expires()
				b.imports(token)
			}
			again()
			midRefresh(func() { a.reject("access-0"); a.want("access-1") }, again)
			time.Sleep(time.Minute)
			again()
			w.wantStored("access-1")
		})
	}
	run(t, "a refresh by the first release, which noted no import", func(w *world, a, b *replica) {
		old := numbered(0)
		time.Sleep(time.Hour)
		a.want("access-1")
		b.imports(old)
		old.Expires = time.Time{}
		b.imports(old)
		w.wantStored("access-1")
	})
}

func TestImportReplaces(t *testing.T) {
	run(t, "an older token", func(w *world, _, b *replica) {
		time.Sleep(time.Minute)
		b.imports(numbered(7))
		w.wantStored("access-7")
	})
	run(t, "a dead one", func(w *world, a, b *replica) {
		time.Sleep(time.Hour)
		w.failWith(carrierkit.ErrReauthorize)
		a.wantErr(carrierkit.ErrReauthorize)
		b.imports(permanent)
		a.want("permanent")
	})
	run(t, "one whose refresh token has run out", func(w *world, a, b *replica) {
		token := numbered(0)
		token.RefreshExpires = time.Now().Add(2 * time.Hour)
		w.must(a.Save(w.Context(), a.cfg, token))
		time.Sleep(3 * time.Hour)
		b.imports(permanent)
		w.wantStored("permanent")
	})
	migrating(t, "another import", func(w *world, a, _ *replica) {
		a.imports(carrierkit.Token{Shop: shop, Access: "corrected"})
		w.wantStored("corrected")
	})
}

func TestMigrate(t *testing.T) {
	migrating(t, "once across replicas", func(w *world, a, b *replica) {
		midRefresh(a.migrates, b.migrates)
		w.wantRefreshes(1)
	})
	migrating(t, "goes on when its caller leaves", func(w *world, a, _ *replica) {
		ctx, cancel := context.WithTimeout(w.Context(), latency/2)
		defer cancel()
		_, err := a.Migrate(ctx, a.cfg, shop)
		w.wantErr(err, context.DeadlineExceeded)
		time.Sleep(latency)
		w.wantStored("access-1")
	})
	migrating(t, "fails without harm", func(w *world, a, b *replica) {
		_, err := a.Migrate(w.Context(), a.cfg, "other")
		w.wantErr(err, carrierkit.ErrReauthorize)
		w.failWith(carrierkit.ErrInvalid)
		_, err = a.Migrate(w.Context(), a.cfg, shop)
		w.wantErr(err, carrierkit.ErrInvalid)
		b.want("permanent")
		b.reject("permanent") // only a token that has stopped working is dead
		b.wantErr(carrierkit.ErrReauthorize)
	})
	migrating(t, "asks nothing of the platform while the store takes no write", func(w *world, a, _ *replica) {
		a.store.SetFor(":token:", flakykv.ReadOnly)
		_, err := a.Migrate(w.Context(), a.cfg, shop)
		w.wantErr(err, carrierkit.ErrUnavailable)
		w.wantRefreshes(0)
	})
	migrating(t, "hands over a token that it could not save", func(w *world, a, _ *replica) {
		midRefresh(func() {
			got, err := a.Migrate(w.Context(), a.cfg, shop)
			if w.wantErr(err, errUnsaved); got.Refresh != "refresh-1" {
				w.Errorf("got %q", got.Refresh)
			}
		}, func() { a.store.Set(flakykv.Down) })
		w.wantErr(a.Import(w.Context(), a.cfg, permanent), carrierkit.ErrUnavailable)
		a.store.Set(flakykv.Up)
		time.Sleep(2 * saveRetry)
		w.wantStored("access-1")
	})
}
