package apptest

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
	"github.com/carrierkit/carrierkit/internal/test/long"
	"github.com/carrierkit/carrierkit/kv"
)

var (
	totalOrders = flag.Int("orders", 0, "how many orders the simulation runs; 0 is its quick form")
	firstSeed   = flag.Uint64("seed", 1, "the simulation's first seed")
)

// scenario is one run of the simulation.
type scenario struct {
	seed      uint64
	orders    int
	syncEvery time.Duration
	healthy   bool // only the merchants and the depot do anything unexpected
	brief     bool // all orders come in half a day, which leaves no room for a blackout
	// deploy, if set, makes the app each time that a replica starts.
	deploy func(slot int, cfg carrierapp.Config) (_ application, isOld bool, _ error)
}

// plain reports whether the carrier uses nothing that the last release lacks.
func (sc scenario) plain() bool { return sc.deploy != nil }

// hasBlackout reports whether all replicas are down for two days.
func (sc scenario) hasBlackout() bool { return !sc.healthy && !sc.brief && sc.seed%3 == 1 }

// trading is how long orders are placed for. Idle replicas cost more than a few orders do.
func (sc scenario) trading() time.Duration {
	switch {
	case sc.brief:
		return day / 2
	case sc.hasBlackout() || sc.orders > 40:
		return 3 * day
	}
	return day
}

func TestSimulation(t *testing.T) {
	t.Parallel()
	orders, perSeed, syncEvery := 72, long.Pick(72, 36), 3*time.Hour
	brief := !long.On() && *totalOrders == 0
	if *totalOrders > 0 {
		orders, perSeed, syncEvery = *totalOrders, 250, 15*time.Minute
	}
	total := tally{}
	for seed := *firstSeed; orders > 0; seed, orders = seed+1, orders-perSeed {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			simulate(t, scenario{seed: seed, orders: min(orders, perSeed), syncEvery: syncEvery, healthy: seed%7 == 0, brief: brief}, total)
		})
	}
	t.Logf("in all: %v", total)
	for _, what := range []string{
		"bookings", "voids", "boxes", "crashes", "webhooks dropped", "store outages", "Book: postponed", "Book: rejected",
		"answers of BookUnpaid", "answers of Claim", "person: Retry", "person: BookAnyway", "person: Dismiss",
		"at the end: booked", "stuck: blocked", "cash orders checked",
	} {
		if total[what] == 0 {
			t.Errorf("the simulation had no %q, so it proves too little", what)
		}
	}
}

// With no fault to excuse it, every trouble must have a cause and be told once.
func TestHealthyShopsCauseNoTrouble(t *testing.T) {
	t.Parallel()
	simulate(t, scenario{seed: *firstSeed, orders: 24, syncEvery: 4 * time.Hour, healthy: true, brief: !long.On()}, tally{})
}

type tally map[string]int

// simulation is four shops, three replicas, a store and a depot.
type simulation struct {
	scenario
	began time.Time
	t     *testing.T
	ctx   context.Context // ends with the simulation
	world *fakeapp.World
	store *flakykv.Store
	dice  dice // for faults
	// calm says that nothing fails any more.
	calm atomic.Bool
	// work is the merchants and the depot, and background is all else.
	work, background sync.WaitGroup
	replicas         [3]atomic.Pointer[replica]
	blackout         atomic.Bool  // no replica may start
	afterHours       atomic.Bool  // the person has gone home
	accountsOpen     atomic.Bool  // the depot declines nothing any more, and no order waits for its terms
	serving          atomic.Int32 // the calls of Book and Void that are running
	shopRetried      sync.Map     // the time of each platform's last RetryShop

	mu    sync.Mutex
	book  map[orderKey]*order
	tally tally
}

func simulate(t *testing.T, sc scenario, counts tally) {
	synctest.Test(t, func(t *testing.T) {
		ctx, stop := context.WithCancel(t.Context())
		s := &simulation{scenario: sc, began: time.Now(), t: t, ctx: ctx, dice: newDice(sc.seed, 0), book: map[orderKey]*order{}, tally: counts}
		s.install()
		for slot := range s.replicas {
			s.background.Go(func() { s.supervise(slot) })
		}
		s.background.Go(s.redeliver)
		if !s.healthy {
			s.startFaults()
		}
		for i := range s.orders {
			s.work.Go(func() { s.trade(s.world.Shops[i%len(s.world.Shops)], newDice(sc.seed, uint64(i+1))) })
		}
		time.Sleep(s.trading() + day/2)
		s.endFaults()
		time.Sleep(3 * time.Hour)
		s.afterHours.Store(true)
		// A quiet change to a part may take a day to be noticed, and then the depot ships.
		time.Sleep(day + 9*time.Hour)
		for s.serving.Load() > 0 {
			time.Sleep(time.Second)
		}
		stop()
		s.work.Wait()
		s.background.Wait()
		time.Sleep(10 * time.Minute) // for what webhooks began
		for _, o := range s.book {
			o.checkBoxes()
		}
		s.audit(t.Context())
		s.work.Wait()
	})
}

func (s *simulation) install() {
	s.calm.Store(true)
	s.store = flakykv.Wrap(unsteadyStore{kv.NewMemory(), s})
	cfg := config()
	cfg.State, cfg.SyncEvery = s.store, s.syncEvery
	cfg.Platforms = map[carrierkit.Platform]carrierapp.Credentials{}
	for _, platform := range platforms {
		cfg.Platforms[platform] = carrierapp.Credentials{}
	}
	if !s.plain() {
		cfg.Platforms[carrierkit.Shopify] = carrierapp.Credentials{Scopes: []string{"read_payment_terms"}}
	}
	opts := shopOptions(s.seed)
	opts.Wrap = func(app http.Handler) http.Handler { return front{s, app.(*carrierapp.App)} }
	var err error
	s.world, err = fakeapp.Install(s.ctx, cfg, withOwnShops(opts))
	check(s.t, err)
}

// shopOptions turns on no awkward option for a quarter of the seeds, all for another,
// and some for the rest.
func shopOptions(seed uint64) (o fakeapp.Options) {
	d := newDice(seed, 1<<32)
	on := func() bool { return seed%4 == 1 || seed%4 != 2 && d.chance(0.5) }
	upTo := func(limit time.Duration) time.Duration {
		if on() {
			return d.within(limit)
		}
		return 0
	}
	const latency, lag, late = 150 * time.Millisecond, 8 * time.Minute, 3 * time.Minute
	a, b, c, e := &o.Shopify, &o.Shopline, &o.Nuvemshop, &o.LaunchMyStore
	a.Latency, b.Latency, c.Latency, e.Latency = latency, latency, latency, latency
	a.MaxLog, b.MaxLog, c.MaxLog, e.MaxLog = 1, 1, 1, 1
	a.SearchLag, b.SearchLag, c.SearchLag, e.SearchLag = upTo(lag), upTo(lag), upTo(lag), upTo(lag)
	a.PartsDelay, b.PartsDelay, c.PartsDelay = upTo(late), upTo(late), upTo(late)
	a.QuietParts, b.QuietParts, c.QuietParts = on(), on(), on()
	b.StrictScopes, c.StrictScopes, e.StrictScopes = on(), on(), on()
	c.ExcludeEnds, e.ExcludeEnds, c.LastUpdatedFirst, e.LastUpdatedFirst = on(), on(), on(), on()
	a.NoRoutingWebhook, b.StrictFilters, b.BlankLocations, e.RefuseRepeats = on(), on(), on(), on()
	return o
}

// sleep reports whether the simulation is still going on afterwards.
func (s *simulation) sleep(d time.Duration) bool {
	return pace.Sleep(s.ctx, d) == nil && s.ctx.Err() == nil
}

// fails draws a fault.
func (s *simulation) fails(chance float64) bool { return !s.calm.Load() && s.dice.chance(chance) }

func (s *simulation) count(what string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.tally[what]++
}

// dice may be thrown from many goroutines.
type dice struct {
	mu  *sync.Mutex
	rng *rand.Rand
}

func newDice(seed, stream uint64) dice {
	return dice{new(sync.Mutex), rand.New(rand.NewPCG(seed, stream))}
}

func (d dice) float() float64 {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.rng.Float64()
}

func (d dice) chance(p float64) bool { return d.float() < p }

func (d dice) below(n int) int { return int(d.float() * float64(n)) }

func (d dice) within(limit time.Duration) time.Duration {
	return time.Duration(d.float() * float64(limit))
}

// pause is often short enough to land in the middle of the app's work, and sometimes long.
func (d dice) pause() time.Duration {
	return d.within(pick(d, []time.Duration{time.Second, 5 * time.Second, time.Minute, 30 * time.Minute, 3 * time.Hour}))
}

func pick[T any](d dice, from []T) T { return from[d.below(len(from))] }
