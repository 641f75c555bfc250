package apptest

import (
	"bytes"
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/ship"
)

// apiFaults are tried in turn, and between them meet three calls in ten.
var apiFaults = []fake.Fault{
	{Chance: 0.08, Status: http.StatusServiceUnavailable},
	{Chance: 0.08, Lose: true},
	{Chance: 0.08, Lose: true, AfterWrite: true},
	{Chance: 0.05, Status: http.StatusBadGateway, AfterWrite: true},
	{Chance: 0.03, CutBody: true},
	{Chance: 0.025, Status: http.StatusTooManyRequests, RetryAfter: 2 * time.Second},
}

func (s *simulation) startFaults() {
	s.calm.Store(false)
	for i, shop := range s.world.Shops {
		for _, fault := range apiFaults {
			fault.Seed = s.seed<<2 + uint64(i)
			shop.Inject(fault)
		}
	}
	s.background.Go(func() {
		for s.sleep(s.dice.within(4*time.Hour)) && !s.calm.Load() {
			s.count("store outages")
			s.store.Set(pick(s.dice, []flakykv.Mode{flakykv.Down, flakykv.Hung, flakykv.ReadOnly, flakykv.LostReply}))
			s.sleep(s.dice.within(pick(s.dice, []time.Duration{20 * time.Second, 5 * time.Minute, 40 * time.Minute})))
			s.store.Set(flakykv.Up)
		}
	})
	s.background.Go(func() {
		for s.sleep(s.dice.within(2*time.Hour)) && !s.calm.Load() {
			if r := s.anyReplica(); r != nil {
				r.kill()
			}
		}
	})
	if s.hasBlackout() {
		s.background.Go(func() {
			s.sleep(day + s.dice.within(day/3))
			s.count("outages of two days")
			s.blackout.Store(true)
			for r := s.anyReplica(); r != nil; r = s.anyReplica() {
				r.kill()
			}
			s.sleep(2 * day)
			s.blackout.Store(false)
		})
	}
}

func (s *simulation) endFaults() {
	s.calm.Store(true)
	for _, shop := range s.world.Shops {
		shop.ClearFaults()
	}
}

// unsteadyStore takes time to write, and at times loses a write or its reply.
type unsteadyStore struct {
	*kv.Memory
	s *simulation
}

func (u unsteadyStore) Swap(ctx context.Context, key string, prev, next []byte, ttl time.Duration) (bool, error) {
	time.Sleep(u.s.dice.within(4 * time.Millisecond))
	if u.s.fails(0.01) {
		return false, flakykv.ErrDown
	}
	swapped, err := u.Memory.Swap(ctx, key, prev, next, ttl)
	if u.s.fails(0.01) {
		return false, flakykv.ErrDown
	}
	return swapped, err
}

// application is what the simulation asks of an app, which may be an earlier release's.
type application interface {
	http.Handler
	Run(context.Context) error
	Ship(context.Context, string, ship.Dispatch) (carrierkit.Change, error)
	Track(context.Context, string, ship.Event) (carrierkit.Change, error)
}

// replica is one life of a process. Its goroutines go on after its death, but reach
// neither the store, nor the shops, nor the depot.
type replica struct {
	application
	isOld bool // it runs the last release
	life  context.Context
	end   context.CancelFunc
	store *flakykv.Store
}

var errDead = errors.New("the replica is dead")

func (r *replica) dead() bool { return r.life.Err() != nil }

// signature ends a line of an order's story.
func (r *replica) signature() string {
	if r.isOld {
		return " (the release)"
	}
	return ""
}

func (r *replica) kill() {
	r.store.Set(flakykv.Down)
	r.end()
}

func (r *replica) reach(shop http.RoundTripper) roundTripper {
	return func(req *http.Request) (*http.Response, error) {
		if r.dead() {
			return nil, errDead
		}
		// What has been sent arrives, even if its sender dies or stops waiting.
		resp, err := shop.RoundTrip(req.WithContext(context.WithoutCancel(req.Context())))
		if r.dead() {
			return nil, errDead
		}
		if req.Context().Err() != nil {
			return nil, req.Context().Err()
		}
		return resp, err
	}
}

// newReplica returns one that has no application yet, and the config for that.
func (s *simulation) newReplica(ctx context.Context) (*replica, carrierapp.Config) {
	r := &replica{store: flakykv.Wrap(s.store)}
	r.life, r.end = context.WithCancel(ctx)
	cfg := s.world.Config
	cfg.State, cfg.Platforms = r.store, maps.Clone(cfg.Platforms)
	for platform, creds := range cfg.Platforms {
		creds.HTTP.Client = &http.Client{Transport: r.reach(creds.HTTP.Client.Transport)}
		cfg.Platforms[platform] = creds
	}
	cfg.Book = func(ctx context.Context, b *carrierapp.Booking) error { return s.onBook(ctx, r, b) }
	cfg.Void = func(ctx context.Context, w *carrierapp.Withdrawal) error { return s.onVoid(ctx, r, w) }
	cfg.OnTrouble = func(_ context.Context, trouble carrierapp.Trouble) {
		if !r.dead() {
			s.onTrouble(r, trouble)
		}
	}
	s.setHooks(&cfg, r)
	return r, cfg
}

func (s *simulation) startReplica(slot int) (_ *replica, err error) {
	r, cfg := s.newReplica(s.ctx)
	if s.deploy != nil {
		r.application, r.isOld, err = s.deploy(slot, cfg)
	} else {
		r.application, err = carrierapp.New(cfg)
	}
	return r, err
}

// supervise starts a replica again after each death: mostly at once, at times after days.
func (s *simulation) supervise(slot int) {
	for s.ctx.Err() == nil {
		if s.blackout.Load() {
			s.sleep(10 * time.Minute)
			continue
		}
		r, err := s.startReplica(slot)
		if err != nil {
			s.t.Error(err)
			return
		}
		s.replicas[slot].Store(r)
		s.background.Go(func() { _ = r.Run(r.life) })
		if <-r.life.Done(); s.ctx.Err() != nil {
			return
		}
		s.count("crashes")
		if s.fails(0.02) {
			for back := time.Now().Add(s.dice.within(3 * day)); time.Now().Before(back) && !s.calm.Load() && s.sleep(time.Hour); {
				s.count("hours that a replica stayed down")
			}
		}
		s.sleep(s.dice.within(time.Minute))
	}
}

// anyReplica returns a live one, or nil.
func (s *simulation) anyReplica() *replica {
	first := s.dice.below(len(s.replicas))
	for i := range s.replicas {
		if r := s.replicas[(first+i)%len(s.replicas)].Load(); r != nil && !r.dead() {
			return r
		}
	}
	return nil
}

// front is the network between the shops and the replicas. Checkouts go to an app that
// never dies, so that orders are placed during an outage too.
type front struct {
	*simulation
	steady *carrierapp.App
}

func (f front) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch live := f.anyReplica(); {
	case f.world == nil, strings.Contains(r.URL.Path, "/rates"):
		f.steady.ServeHTTP(w, r)
	case live == nil:
		w.WriteHeader(http.StatusBadGateway)
	case !strings.Contains(r.URL.Path, "/webhooks"):
		live.ServeHTTP(w, r)
	case f.fails(0.2):
		f.count("webhooks dropped")
	default:
		body, _ := io.ReadAll(r.Body)
		for again := true; again; again = f.fails(0.15) {
			f.background.Go(func() { f.deliver(r, body) })
		}
	}
}

// deliver hands over a webhook, perhaps late, and tries three times.
func (s *simulation) deliver(r *http.Request, body []byte) {
	if s.fails(0.3) {
		s.sleep(s.dice.pause())
	}
	for range 3 {
		if live := s.anyReplica(); live != nil {
			w, copied := httptest.NewRecorder(), r.Clone(live.life)
			copied.Body = io.NopCloser(bytes.NewReader(body))
			if live.ServeHTTP(w, copied); w.Code/100 == 2 && !live.dead() {
				s.count("webhooks acknowledged")
				s.heard(r, body)
				return
			}
		}
		s.sleep(time.Minute)
	}
}

// heard notes the orders whose routes LaunchMyStore has told the app.
func (s *simulation) heard(r *http.Request, body []byte) {
	if !strings.HasPrefix(r.URL.Path, "/launchmystore/") || !bytes.Contains(body, []byte("shipping_lines")) {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for key, o := range s.book {
		if key.platform == carrierkit.LaunchMyStore && bytes.Contains(body, []byte(`"`+key.id+`"`)) {
			o.heard.CompareAndSwap(nil, new(time.Now()))
		}
	}
}

// redeliver has the shops repeat the webhooks that were refused, until they give up and
// perhaps delete the subscription.
func (s *simulation) redeliver() {
	for s.sleep(time.Hour) {
		for _, shop := range s.world.Shops {
			_ = shop.RedeliverWebhooks(s.ctx) // only ctx's error
		}
	}
}
