package carrierapp

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/internal/statekey"
)

const (
	simOrdersPerWorld = 4
	simClientID       = "1"
	simMostReplicas   = 4
	// simTick is the grain of time. The app's own random pauses are shorter, and are rounded up to
	// it, so that they cannot change what happens next.
	simTick = time.Second
)

// simWorld is one shop, its store and the app's replicas. Its oracle looks at the shop, the depot
// and the app's answers, and never at what is stored.
type simWorld struct {
	rand        *rand.Rand
	began       time.Time
	platform    *simPlatform
	traits      adapter.Traits
	partCreated string // the topic, if the platform has it
	policy      simPolicy
	pace        int // the steps between two events, on average
	oneIn       int // how rarely a call fails; zero is never

	isFaultless, settling bool

	mu        sync.Mutex // leases are renewed on timers' goroutines
	store     map[string]simValue
	downUntil time.Time

	replicas  []*simReplica
	running   *simReplica // the one that took the last step
	orders    []*simOrder
	webhooks  []*simWebhook // on their way
	landings  []simLanding  // writes to the shop that are on their way
	declining *simOrder     // Book is about to decline it, which is the worst moment for a Retry
	synced    time.Time     // when the last complete pass began
	serial    int
	retrying  int // how many calls of RetryShop are under way

	steps   int
	tally   map[string]int
	telling bool
	story   []simLine
	failure string
	culprit *simOrder
}

// simLine is one line of a world's story.
type simLine struct {
	At     time.Duration
	Order  string // empty if it concerns them all
	IsCall bool
	Text   string
}

func newSimWorld(seed uint64, tally map[string]int, telling bool) *simWorld {
	w := &simWorld{rand: rand.New(rand.NewPCG(seed, 0)), began: time.Now(), store: map[string]simValue{}, tally: tally, telling: telling}
	w.platform = oneOf(w, simPlatforms...)
	platform := adapter.New(w.platform.name, adapter.Settings{})
	w.traits = platform.Traits
	w.partCreated = platform.Topics.PartCreated
	w.policy = drawPolicy(w)
	w.pace = oneOf(w, 3, 8, 20, 50)
	w.oneIn = oneOf(w, 0, 200, 50, 15)
	w.isFaultless = w.oneIn == 0
	w.install()
	w.say(nil, "%s, %+v", w.platform.name, w.policy)
	return w
}

// install stores what an install leaves behind.
func (w *simWorld) install() {
	now := w.began.UTC().Format(time.RFC3339)
	put := func(kind, members string) {
		w.swap(statekey.Key(kind, w.platform.name, w.platform.shop, simClientID), nil, []byte(statekey.ValuePrefix+members), 0)
	}
	put("token", `"granted":"`+now+`","access":"token"}`)
	put("shop", `"start":"`+now+`","names":["Kite"],"welcomed":true}`)
}

func oneOf[T any](w *simWorld, choices ...T) T { return choices[w.rand.IntN(len(choices))] }

func (w *simWorld) chance(oneIn int) bool { return oneIn > 0 && w.rand.IntN(oneIn) == 0 }

// fault reports whether the call at hand is to fail.
func (w *simWorld) fault() bool { return w.chance(w.oneIn) }

// hookFault is fault for the user's functions, which are called less often.
func (w *simWorld) hookFault() bool { return w.oneIn > 0 && w.chance(10) }

func (w *simWorld) run() {
	defer w.close()
	for range simOrdersPerWorld {
		w.place()
		for range oneOf(w, 2, 3, 4, 6, 10, 26) {
			for busy := true; busy && w.declining == nil && !w.chance(w.pace); {
				busy = w.stepAny()
			}
			w.happen()
		}
	}
	w.settle()
	if w.failure == "" {
		w.do("the last look", nil, (*simReplica).judge)
	}
}

// happen makes one thing happen, mostly to the newest order, so that it meets what is under way.
func (w *simWorld) happen() {
	if o := w.declining; o != nil {
		w.declining = nil
		if o.decline != nil {
			w.relent(o)
		}
		return
	}
	o := w.orders[len(w.orders)-1]
	if w.chance(8) {
		o = oneOf(w, w.orders...)
	}
	switch n := w.rand.IntN(100); {
	case n < 27:
		w.meddle(o)
	case n < 57:
		w.deliver()
	case n < 71:
		w.dispatch(o)
	case n < 77:
		w.steer(o)
	case n < 79:
		w.start("a pass", nil, (*simReplica).pass)
	case n < 83:
		w.start("the retries", nil, (*simReplica).retryDue)
	case n < 92:
		w.sleep(time.Duration(oneOf(w, 1, 1, 2, 3, 11, 11, 70)) * time.Second)
	case n < 93:
		w.drain()
		w.sleep(oneOf(w, 3*time.Minute, 20*time.Minute, 2*time.Hour, 25*time.Hour))
	case w.oneIn > 0:
		w.injure()
	}
}

// injure crashes or stalls a replica, or takes the store down.
func (w *simWorld) injure() {
	r := w.running
	switch n := w.rand.IntN(5); {
	case n == 0:
		w.mu.Lock()
		w.downUntil = time.Now().Add(time.Duration(oneOf(w, 1, 3, 12)) * time.Second)
		w.mu.Unlock()
		w.tally["outages"]++
		w.say(nil, "the store is down until %v", w.downUntil.Sub(w.began))
	case r == nil || r.job == nil:
	case n < 3:
		w.tally["crashes"]++
		r.say("crashes")
		r.crash()
	default:
		long := time.Duration(oneOf(w, 3, 11, 11, 14, 200)) * time.Second
		w.tally["stalls"]++
		r.say("stalls for %v", long)
		r.stalledUntil.Store(time.Now().Add(long).UnixNano())
		if w.chance(2) {
			w.sleep(min(long-simTick, 11*time.Second))
		}
	}
}

// start gives a job to a replica that has none, once there is one.
func (w *simWorld) start(name string, o *simOrder, job func(*simReplica)) {
	isIdle := func(r *simReplica) bool { return r.job == nil }
	for !slices.ContainsFunc(w.replicas, isIdle) {
		if len(w.replicas) < simMostReplicas {
			w.replicas = append(w.replicas, newSimReplica(w))
		} else {
			w.advance()
		}
	}
	r := w.replicas[slices.IndexFunc(w.replicas, isIdle)]
	r.job = job
	r.began = time.Now()
	r.order = o
	r.say("begins %s", name)
	w.step(r)
}

// stepAny lets some replica take a step, and reports whether one could.
func (w *simWorld) stepAny() bool {
	ready := make([]*simReplica, 0, simMostReplicas)
	for _, r := range w.replicas {
		if r.job != nil && !r.isStalled() {
			ready = append(ready, r)
		}
	}
	switch {
	case len(ready) == 0:
		return false
	case slices.Contains(ready, w.running) && !w.chance(4): // some races need one to get far ahead
		w.step(w.running)
	default:
		w.step(oneOf(w, ready...))
	}
	return true
}

func (w *simWorld) step(r *simReplica) {
	w.running = r
	r.resume()
	if odd := time.Since(w.began) % simTick; odd != 0 {
		w.sleep(simTick - odd)
	} else if time.Now().After(r.began) {
		synctest.Wait() // a lease that was slow to come may have lapsed at once
	}
}

// advance takes a step, or lets time pass if every busy replica is stalled.
func (w *simWorld) advance() {
	if !w.stepAny() {
		w.sleep(4 * simTick)
	}
}

// drain lets every job end.
func (w *simWorld) drain() {
	for slices.ContainsFunc(w.replicas, func(r *simReplica) bool { return r.job != nil }) {
		w.advance()
	}
}

// do runs a job alone.
func (w *simWorld) do(name string, o *simOrder, job func(*simReplica)) {
	w.start(name, o, job)
	w.drain()
}

func (w *simWorld) sleep(d time.Duration) {
	time.Sleep(d)
	synctest.Wait() // for the timers that are due at this very moment
	w.land()
	w.showLateParcels()
}

// settle ends the faults, and gives the app the time and the passes that its docs ask for.
func (w *simWorld) settle() {
	w.oneIn = 0
	w.settling = true
	w.say(nil, "the faults end")
	w.drain()
	w.sleep(4 * time.Minute)
	for len(w.webhooks) > 0 {
		w.deliver()
	}
	w.drain()
	for _, o := range w.orders {
		w.finishBoxes(o)
	}
	w.sleep(30 * time.Minute)
	if w.chance(2) {
		w.do("the retries", nil, (*simReplica).retryDue)
		w.judgeAnswers()
	}
	if w.traits.ParcelChangesUnlisted || w.chance(8) {
		w.sleep(day)
	}
	w.do("a pass", nil, (*simReplica).pass)
	w.sleep(4 * time.Minute)
	w.do("the retries", nil, (*simReplica).retryDue)
}

func (w *simWorld) close() {
	w.tally["steps"] += w.steps
	time.Sleep(simTick) // for a renewal
	for _, r := range w.replicas {
		r.stop()
	}
}

// fail notes the world's first failure.
func (w *simWorld) fail(o *simOrder, format string, args ...any) {
	w.say(o, "WRONG: "+format, args...)
	if w.failure == "" {
		w.failure = fmt.Sprintf(format, args...)
		w.culprit = o
		w.telling = false
	}
}

func (w *simWorld) say(o *simOrder, format string, args ...any) { w.tell(o, false, format, args...) }

func (w *simWorld) tell(o *simOrder, isCall bool, format string, args ...any) {
	if !w.telling {
		return
	}
	line := simLine{At: time.Since(w.began).Truncate(simTick), IsCall: isCall, Text: fmt.Sprintf(format, args...)}
	if o != nil {
		line.Order = string(o.id)
	}
	w.story = append(w.story, line)
}

// storyOf tells what happened to an order, or to all if it is nil.
func (w *simWorld) storyOf(o *simOrder, withCalls bool) string {
	var text strings.Builder
	begun := o == nil
	for i, line := range w.story {
		isOwn := o == nil || line.Order == string(o.id)
		begun = begun || isOwn
		if i == 0 || begun && (isOwn || line.Order == "") && (withCalls || !line.IsCall) {
			fmt.Fprintf(&text, "%10v  %s\n", line.At, line.Text)
		}
	}
	return text.String()
}
