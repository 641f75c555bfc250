package carrierapp

// The stepwise simulation runs the real order path, decision and queue against a model of a
// shop and a depot. One scheduler takes every step from a seed, so a seed replays exactly.
//
//	stepsim_world_test.go     the scheduler, and the faults
//	stepsim_replica_test.go   a process of the app, which stops at every call that it makes
//	stepsim_jobs_test.go      what a replica is given to do
//	stepsim_shop_test.go      the shop, as its API shows it
//	stepsim_ship_test.go      how it takes a box
//	stepsim_merchant_test.go  what happens to an order
//	stepsim_person_test.go    the hooks, and the person who steers
//	stepsim_depot_test.go     Book and Void, and what must hold at every moment
//	stepsim_oracle_test.go    what must hold in the end
//
// It leaves out what starts goroutines: Queue.Try, Pass and Serve. Those, and the platforms'
// clients, are in the concurrent simulation of internal/test/apptest.

import (
	"flag"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit/internal/test/long"
)

var (
	simOrders   = flag.Int("steps.orders", long.Pick(400, 1600), "how many orders the stepwise simulation runs")
	simSeed     = flag.Uint64("steps.seed", 1, "the seed of its first world")
	simFailures = flag.Int("steps.failures", 3, "after how many failures it stops")
	simCalls    = flag.Bool("steps.calls", false, "tell every call to the store in an order's story")
)

// simulate runs one seed's world to its end.
func simulate(t *testing.T, seed uint64, tally map[string]int, telling bool) (w *simWorld) {
	synctest.Test(t, func(*testing.T) {
		w = newSimWorld(seed, tally, telling)
		w.run()
	})
	return w
}

func TestStepwiseSimulation(t *testing.T) {
	tally, failures := map[string]int{}, 0
	for seed := *simSeed; tally["orders"] < *simOrders && failures < *simFailures; seed++ {
		if w := simulate(t, seed, tally, false); w.failure != "" {
			failures++
			t.Errorf("seed %d: %s\n%s\nReplay: go test ./carrierapp -run TestStepwiseSimulation -steps.seed %d -steps.orders 1 -steps.calls",
				seed, w.failure, simulate(t, seed, map[string]int{}, true).storyOf(w.culprit, *simCalls), seed)
		}
	}
	var counts []string
	for _, name := range slices.Sorted(maps.Keys(tally)) {
		counts = append(counts, fmt.Sprintf("%9d %s", tally[name], name))
	}
	t.Log("\n" + strings.Join(counts, "\n"))
	if *simOrders < 1000 || t.Failed() {
		return
	}
	for _, name := range simMustSee {
		if tally[name] == 0 {
			t.Errorf("no world came to %q, so nothing checked it", name)
		}
	}
}

// simMustSee keeps a change of the model from quietly leaving out a kind of case.
var simMustSee = []string{
	"crashes", "stalls", "outages", "lost replies", "lapsed leases", "torn readings", "boxes", "boxes refused", "boxes from Book",
	"void cancelled", "void refunded", "void unpaid", "void held", "void changed", "void shipped_elsewhere",
	"trouble too_late", "trouble reopened", "trouble no_address", "trouble maybe_yours",
	"end booked", "end shipped", "end held", "end unpaid", "end not_yours", "end blocked", "end cancelled",
	"end postponed", "end rejected", "end stuck", "end cash collected", "trouble rejected", "trouble pays_later",
	"orders overruled", "calls of Retry", "calls of RetryShop", "calls of Dismiss", "failures of Claim", "failures of BookUnpaid",
}

func TestASeedReplaysExactly(t *testing.T) {
	var last []simLine
	for seed := *simSeed; seed < *simSeed+uint64(*simOrders/50); seed++ {
		silent, told := map[string]int{}, map[string]int{}
		simulate(t, seed, silent, false)
		first, second := simulate(t, seed, told, true).story, simulate(t, seed, map[string]int{}, true).story
		if !slices.Equal(first, second) {
			t.Fatalf("seed %d ran in two ways:\n%s", seed, cmp.Diff(first, second))
		}
		if diff := cmp.Diff(silent, told); diff != "" {
			t.Fatalf("seed %d ran in another way when its story was told:\n%s", seed, diff)
		}
		if slices.Equal(first, last) {
			t.Fatalf("seed %d has the story of the one before", seed)
		}
		last = first
	}
}
