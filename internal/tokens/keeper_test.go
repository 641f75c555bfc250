package tokens

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
)

func TestFailedSave(t *testing.T) {
	run(t, "of a grant", func(w *world, a, _ *replica) {
		a.store.Set(flakykv.Down)
		w.wantErr(a.Save(w.Context(), a.cfg, numbered(7)), errUnsaved, carrierkit.ErrUnavailable)
		a.want("access-7")
		a.mu.Lock()
		if e := a.entries[a.cfg.id(shop)]; !e.needsSave() || e.rec.Access != "access-7" {
			w.Error(e.standing, e.rec.Access)
		}
		a.mu.Unlock()
		time.Sleep(time.Minute)
		a.store.Set(flakykv.Up)
		time.Sleep(2 * saveRetry)
		w.wantStored("access-7")
	})
	run(t, "is none if only the reply was lost, or the caller left", func(w *world, a, _ *replica) {
		a.store.Set(flakykv.LostReply)
		ctx, cancel := context.WithCancel(w.Context())
		cancel()
		w.must(a.Save(ctx, a.cfg, numbered(7)))
		w.wantStored("access-7")
	})
	run(t, "of a refresh keeps others from the spent refresh token", func(w *world, a, b *replica) {
		midRefresh(func() { a.want("access-1") }, func() { a.store.SetFor(":token:", flakykv.ReadOnly) })
		time.AfterFunc(3*leaseTTL, func() { a.store.Set(flakykv.Up) })
		b.want("access-1")
		w.wantRefreshes(1)
	})
	run(t, "of a refresh mends a grant that others found dead", func(_ *world, a, b *replica) {
		midRefresh(func() { a.want("access-1") }, func() { a.store.Set(flakykv.Down) })
		b.wantErr(carrierkit.ErrReauthorize)
		a.store.Set(flakykv.Up)
		time.Sleep(2 * saveRetry)
		b.want("access-1")
	})
	for want, later := range map[string]func(*world, *replica) error{
		"access-8": func(w *world, b *replica) error { return b.Save(w.Context(), b.cfg, numbered(8)) },
		"":         func(w *world, b *replica) error { return b.Forget(w.Context(), b.cfg, shop) },
	} {
		run(t, "yields to what came later", func(w *world, a, b *replica) {
			a.store.Set(flakykv.Down)
			w.wantErr(a.Save(w.Context(), a.cfg, numbered(7)), errUnsaved)
			w.must(later(w, b))
			a.store.Set(flakykv.Up)
			time.Sleep(2 * saveRetry)
			w.wantStored(want)
		})
	}
}

func TestRefreshNeverUndoes(t *testing.T) {
	for name, pick := range map[string]func(a, b *replica) *replica{
		" here":      func(a, _ *replica) *replica { return a },
		" elsewhere": func(_, b *replica) *replica { return b },
	} {
		run(t, "a Forget"+name, func(w *world, a, b *replica) {
			r := pick(a, b)
			midRefresh(func() { a.wantErr(carrierkit.ErrReauthorize) }, func() { w.must(r.Forget(w.Context(), r.cfg, shop)) })
			w.wantStored("")
		})
		for _, outcome := range []error{nil, carrierkit.ErrReauthorize} {
			run(t, "a new grant"+name, func(w *world, a, b *replica) {
				r := pick(a, b)
				w.failWith(outcome)
				midRefresh(func() { a.want("access-7") }, func() { w.must(r.Save(w.Context(), r.cfg, numbered(7))) })
				w.wantStored("access-7")
			})
		}
	}
	run(t, "a deleted key", func(w *world, a, _ *replica) {
		midRefresh(func() { a.wantErr(carrierkit.ErrReauthorize) }, func() { _, _ = w.store.Swap(w.Context(), tokenKey, w.raw(), nil, 0) })
		w.wantStored("")
	})
}

func TestStoredFormat(t *testing.T) {
	const (
		head      = `{"v":1,"granted":"2100-01-01T00:00:00`
		golden    = head + `Z","serial":3,"access":"a","issued":"1999-12-31T23:00:00Z","expires":"2000-01-01T00:00:00Z","refresh":"r","refresh_expires":"2000-02-01T00:00:00Z","scopes":["x","y"]}`
		refreshed = head + `Z","serial":4,"access":"b","issued":"2000-01-01T00:00:00Z","expires":"2000-01-01T01:00:00Z","refresh":"r","refresh_expires":"2000-02-01T00:00:00Z","scopes":["x","y"]`
	)
	run(t, "golden", func(w *world, _, b *replica) {
		want := func(want string) {
			w.Helper()
			if got := string(w.raw()); got != want {
				w.Errorf("stored %s\nwant   %s", got, want)
			}
		}
		_, _ = w.store.Swap(w.Context(), tokenKey, w.raw(), []byte(golden), 0)
		var fail error
		b.cfg.Refresh = func(ctx context.Context, _ carrierkit.Token) (carrierkit.Token, error) {
			if held, _ := w.store.Get(ctx, "carrierkit:v1:refresh:launchmystore:acme:app-1"); held == nil {
				w.Error("no lease under the documented key")
			}
			return carrierkit.Token{Access: "b"}, fail
		}
		b.want("b")
		want(refreshed + "}")
		fail = carrierkit.ErrReauthorize
		time.Sleep(time.Hour)
		b.wantErr(fail)
		want(refreshed + `,"refused":"2000-01-01T01:00:00Z"}`)
		w.must(b.Forget(w.Context(), b.cfg, shop)) // and wins over a clock that is ahead
		want(head + `.000000001Z","forgotten":true}`)
		time.Sleep(24 * time.Hour)
		want("")
	})
	for _, value := range []string{`{"v":2,"access":"hush"}`, `{"v":1,"expires":"hush"}`, `{"v":1,"lease":"hush"}`} {
		run(t, "unknown", func(w *world, _, b *replica) {
			_, _ = w.store.Swap(w.Context(), tokenKey, w.raw(), []byte(value), 0)
			b.wantErr(statekey.ErrFormat)
			for _, err := range []error{b.Save(w.Context(), b.cfg, numbered(7)), b.Forget(w.Context(), b.cfg, shop)} {
				if w.wantErr(err, statekey.ErrFormat); strings.Contains(fmt.Sprint(err), "hush") {
					w.Error(err)
				}
			}
			time.Sleep(time.Minute)
			if string(w.raw()) != value {
				w.Errorf("overwritten with %s", w.raw())
			}
		})
	}
}

func TestKeeper(t *testing.T) {
	run(t, "apps are kept apart", func(_ *world, a, _ *replica) {
		a.cfg.ClientID = "app-2"
		a.wantErr(carrierkit.ErrReauthorize, carrierkit.ErrUnauthorized)
	})
	run(t, "bad input", func(w *world, a, _ *replica) {
		for _, token := range []carrierkit.Token{{Shop: shop}, {Access: "a"}, {Shop: shop, Access: "\xff"}} {
			w.wantErr(a.Save(w.Context(), a.cfg, token), carrierkit.ErrInvalid)
		}
		a.cfg.State = nil
		a.wantErr(carrierkit.ErrInvalid)
		w.wantStored("access-0")
	})
	run(t, "nothing prints a secret", func(w *world, a, _ *replica) {
		var out bytes.Buffer
		a.cfg.Logger = slog.New(slog.NewTextHandler(&out, nil))
		a.store.Set(flakykv.Down)
		err := a.Save(w.Context(), a.cfg, numbered(7))
		a.reject("access-7")
		holder := &struct {
			keeper *Keeper
			source carrierkit.TokenSource
		}{&a.Keeper, a.Source(a.cfg, shop)}
		for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q"} {
			for _, value := range []any{&a.Keeper, holder, holder.source, err} {
				fmt.Fprintf(&out, verb, value)
			}
		}
		if text := out.String(); strings.Contains(text, "access-") || strings.Contains(text, "refresh-") || !strings.Contains(text, "could not be saved") {
			w.Error(text)
		}
	})
	run(t, "the cache is bounded, but keeps what is unsaved", func(w *world, a, b *replica) {
		for i := range 200 {
			_, _ = b.Source(b.cfg, strconv.Itoa(i)).Token(w.Context())
		}
		if len(b.entries) != 0 {
			w.Errorf("%d entries for unknown shops", len(b.entries))
		}
		a.store.Set(flakykv.Down)
		w.wantErr(a.Save(w.Context(), a.cfg, numbered(7)), errUnsaved)
		forever := &record{Access: "a"}
		a.mu.Lock()
		for i := range maxCached + 100 {
			a.entry(a.cfg.id(strconv.Itoa(i))).rec = forever
		}
		size := len(a.entries)
		a.mu.Unlock()
		if a.want("access-7"); size > maxCached {
			w.Errorf("%d entries", size)
		}
	})
}
