package carrierapp

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/carrierkit/carrierkit"
)

var (
	errSimDead  = errors.New("the process is dead")
	errSimFault = errors.New("no answer")
)

// simReplica is a process of the app that does one job at a time. It is a coroutine, which
// gives way at every call to the store, the shop or the user's code.
type simReplica struct {
	w      *simWorld
	number int
	app    *App
	shop   Shop

	job   func(*simReplica) // nil while it is idle
	began time.Time
	order *simOrder // the one that it is working on, if that is known
	// readAt is the order's version as the replica's last reading of it began.
	readAt  int
	writes  int         // to the store
	webhook *simWebhook // the one that it is handling
	box     *simBox     // the one that it is shipping

	next         func() (struct{}, bool)
	stop         func()
	yield        func(struct{}) bool
	dead         bool
	stalledUntil atomic.Int64
}

func newSimReplica(w *simWorld) *simReplica {
	r := &simReplica{w: w, number: len(w.replicas) + 1, shop: Shop{w.platform.name, w.platform.shop}}
	cfg := &Config{
		Name: "Kite", Handle: "kite", URL: "https://kite.example", SyncEvery: defaultSyncEvery,
		Platforms: map[carrierkit.Platform]Credentials{r.shop.Platform: {ClientID: simClientID, Secret: "secret"}},
		State:     simStore{r},
		Logger:    slog.New(slog.DiscardHandler),
		Book:      r.book, Void: r.void, OnTrouble: r.onTrouble,
	}
	r.setHooks(cfg)
	r.app = wire(cfg)
	platform := r.app.adapters[r.shop.Platform]
	platform.App = newSimApp(r, platform.App)

	r.next, r.stop = iter.Pull(func(yield func(struct{}) bool) {
		r.yield = yield
		for more := true; more; more = yield(struct{}{}) {
			r.job(r)
			r.job = nil
		}
	})
	return r
}

func (r *simReplica) resume() { r.next() }

func (r *simReplica) isStalled() bool { return time.Now().UnixNano() < r.stalledUntil.Load() }

// crash lets the job run out with no effect on the world. The replica then stands for a new process.
func (r *simReplica) crash() {
	r.dead = true
	r.stalledUntil.Store(time.Now().Add(time.Hour).UnixNano())
	r.w.step(r)
	r.dead = false
	r.stalledUntil.Store(0)
}

// pause gives way to the scheduler. Its error says that the replica died meanwhile.
func (r *simReplica) pause() error {
	if !r.dead {
		r.w.steps++
		r.yield(struct{}{})
	}
	if r.dead {
		return errSimDead
	}
	return nil
}

// send is the start of a call. One that has been sent may arrive after its context has ended.
func (r *simReplica) send(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	return r.pause()
}

// reply is the end of a call that has had its effect. The answer may be slow, or lost.
func (r *simReplica) reply() error {
	if r.w.oneIn > 0 && r.w.chance(8) {
		if err := r.pause(); err != nil {
			return err
		}
	}
	if r.w.fault() {
		r.w.tally["lost replies"]++
		r.say("loses a reply")
		return errSimFault
	}
	return nil
}

func (r *simReplica) say(format string, args ...any) {
	if r.w.telling {
		r.w.say(r.order, "replica %d %s", r.number, fmt.Sprintf(format, args...))
	}
}

// simStore is the world's store, as one replica reaches it.
type simStore struct{ r *simReplica }

type simValue struct {
	data    []byte
	expires time.Time
}

func (s simStore) begin(ctx context.Context, verb, key string) error {
	r, w := s.r, s.r.w
	err := r.send(ctx)
	if err == nil && (time.Now().Before(w.downUntil) || w.fault()) {
		err = errSimFault
	}
	if w.telling && !r.dead {
		w.tell(r.order, true, "  replica %d: %s %s: %v", r.number, verb, key, err)
	}
	return err
}

func (s simStore) Get(ctx context.Context, key string) ([]byte, error) {
	if err := s.begin(ctx, "get", key); err != nil {
		return nil, err
	}
	s.r.w.mu.Lock()
	data := s.r.w.stored(key)
	s.r.w.mu.Unlock()
	if err := s.r.reply(); err != nil {
		return nil, err
	}
	return data, nil
}

func (s simStore) Swap(ctx context.Context, key string, prev, next []byte, ttl time.Duration) (bool, error) {
	if prev != nil && bytes.Equal(prev, next) {
		return s.renew(ctx, key, next, ttl)
	}
	if err := s.begin(ctx, "swap", key); err != nil {
		return false, err
	}
	s.r.writes++
	swapped := s.r.w.swap(key, prev, next, ttl)
	if !swapped && next == nil && bytes.Contains(prev, []byte(`"lease"`)) {
		s.r.w.tally["lapsed leases"]++
	}
	if err := s.r.reply(); err != nil {
		return false, err
	}
	return swapped, nil
}

// renew comes from a lease's timer, so it is no step and draws nothing from the seed.
func (s simStore) renew(ctx context.Context, key string, value []byte, ttl time.Duration) (bool, error) {
	time.Sleep(time.Nanosecond) // so that it comes after a lapse at the same moment
	s.r.w.mu.Lock()
	down := time.Now().Before(s.r.w.downUntil)
	s.r.w.mu.Unlock()
	if down || ctx.Err() != nil || s.r.isStalled() {
		return false, errSimFault
	}
	return s.r.w.swap(key, value, value, ttl), nil
}

func (s simStore) Keys(ctx context.Context, prefix string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		if err := s.begin(ctx, "list", prefix); err != nil {
			yield("", err)
			return
		}
		var keys []string
		s.r.w.mu.Lock()
		for key := range s.r.w.store {
			if strings.HasPrefix(key, prefix) && s.r.w.stored(key) != nil {
				keys = append(keys, key)
			}
		}
		s.r.w.mu.Unlock()
		slices.Sort(keys)
		for _, key := range keys {
			if !yield(key, nil) {
				return
			}
		}
	}
}

func (w *simWorld) stored(key string) []byte {
	value := w.store[key]
	if !value.expires.IsZero() && !time.Now().Before(value.expires) {
		return nil
	}
	return value.data
}

func (w *simWorld) swap(key string, prev, next []byte, ttl time.Duration) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !bytes.Equal(w.stored(key), prev) {
		return false
	}
	value := simValue{data: next}
	if ttl > 0 {
		value.expires = time.Now().Add(ttl + simTick - 1).Truncate(simTick)
	}
	w.store[key] = value
	return true
}
