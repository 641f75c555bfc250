package tokens

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
	"github.com/carrierkit/carrierkit/kv"
)

const (
	shop     = "acme"
	tokenKey = "carrierkit:v1:token:launchmystore:acme:app-1"
	latency  = 300 * time.Millisecond
)

// world is a shared store and a platform whose refresh tokens work once.
type world struct {
	*testing.T
	store kv.Store

	mu              sync.Mutex
	serial, refresh int // the current token; calls to refresh
	fail            error
	delay           time.Duration
}

type replica struct {
	Keeper
	w     *world
	cfg   Config
	store *flakykv.Store
}

// run starts a test with two replicas, and a token that the first has saved.
func run(t *testing.T, name string, test func(w *world, a, b *replica)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			w := &world{T: t, store: kv.NewMemory(), delay: latency}
			a := w.replica()
			w.must(a.Save(t.Context(), a.cfg, numbered(0)))
			test(w, a, w.replica())
		})
	})
}

func numbered(n int) carrierkit.Token {
	return carrierkit.Token{Shop: shop, Access: fmt.Sprint("access-", n), Refresh: fmt.Sprint("refresh-", n), Expires: time.Now().Add(time.Hour)}
}

func (w *world) replica() *replica {
	r := &replica{w: w, store: flakykv.Wrap(w.store)}
	r.cfg = Config{Platform: carrierkit.LaunchMyStore, ClientID: "app-1", State: r.store, Refresh: w.rotate}
	return r
}

func (w *world) rotate(ctx context.Context, old carrierkit.Token) (carrierkit.Token, error) {
	w.mu.Lock()
	w.refresh++
	err, delay := w.fail, w.delay
	if err == nil && old.Refresh != numbered(w.serial).Refresh {
		err = carrierkit.ErrReauthorize
	}
	if err == nil {
		w.serial++
	}
	next := numbered(w.serial)
	w.mu.Unlock()
	select {
	case <-time.After(delay):
		return next, err
	case <-ctx.Done():
		return carrierkit.Token{}, ctx.Err()
	}
}

func (w *world) failWith(err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.fail = err
}

func (w *world) must(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

func (w *world) wantErr(err error, kinds ...error) {
	w.Helper()
	for _, kind := range kinds {
		if !errors.Is(err, kind) {
			w.Errorf("got error %v, want %v", err, kind)
		}
	}
}

func (w *world) wantRefreshes(want int) {
	w.Helper()
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.refresh != want {
		w.Errorf("%d refreshes, want %d", w.refresh, want)
	}
}

// wantStored checks the access token that a new process finds; "" is none.
func (w *world) wantStored(want string) {
	w.Helper()
	_, stored, err := w.replica().cfg.read(w.Context(), shop)
	got := ""
	if stored.hasToken() {
		got = stored.Access
	}
	if got != want || err != nil {
		w.Errorf("stored %q, %v; want %q", got, err, want)
	}
}

func (w *world) raw() []byte {
	raw, _ := w.store.Get(w.Context(), tokenKey)
	return raw
}

func (r *replica) want(want string) {
	r.w.Helper()
	if got, err := r.Source(r.cfg, shop).Token(r.w.Context()); got != want || err != nil {
		r.w.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func (r *replica) wantErr(kinds ...error) {
	r.w.Helper()
	_, err := r.Source(r.cfg, shop).Token(r.w.Context())
	r.w.wantErr(err, kinds...)
}

func (r *replica) reject(access string) {
	r.Source(r.cfg, shop).(carrierkit.TokenInvalidator).Invalidate(r.w.Context(), access)
}

// midRefresh lets the token expire, and runs during while the platform is
// answering the refresh that call causes.
func midRefresh(call, during func()) {
	time.Sleep(time.Hour)
	var wg sync.WaitGroup
	wg.Go(call)
	time.Sleep(latency / 2)
	during()
	wg.Wait()
}
