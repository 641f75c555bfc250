package fleettest

import (
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/internal/test/long"
	"github.com/carrierkit/carrierkit/internal/test/sqltest"
	"github.com/carrierkit/carrierkit/kv/sqlkv"
)

// SHOPLINE sends no headers about its bucket, so a replica can learn of the others'
// calls only through the store.
const (
	bucketSize = 40
	drainEvery = time.Second / 4
	overBucket = 48
)

func TestFourProcessesOnOneStore(t *testing.T) {
	t.Parallel()
	// The fleets mostly wait, so they overlap, which t.Parallel would not allow on a
	// small machine.
	var all sync.WaitGroup
	defer all.Wait()
	all.Go(func() { t.Run("redis", func(t *testing.T) { runScenarios(t, startRedis) }) })
	for _, dialect := range sqltest.Dialects {
		all.Go(func() {
			t.Run(string(dialect), func(t *testing.T) {
				runScenarios(t, func(t *testing.T) stateServer { return startSQL(t, dialect) })
			})
		})
	}
}

func runScenarios(t *testing.T, start func(*testing.T) stateServer) {
	server := start(t)
	isFile := server.config.Dialect == sqlkv.SQLite
	run := func(name string, platform carrierkit.Platform, scenario func(*fleet)) {
		t.Run(name, func(t *testing.T) {
			if isFile { // it has one lock, for which the fleets would compete
				scenario(newFleet(t, platform, start(t)))
			} else {
				scenario(newFleet(t, platform, server))
			}
		})
	}

	var kills sync.WaitGroup
	if isFile || long.On() { // each waits out a real lease
		kills.Go(func() { run("killed during a webhook", carrierkit.Shopify, killedDuringWebhook) })
		kills.Go(func() { run("killed during a refresh", carrierkit.LaunchMyStore, killedDuringRefresh) })
	}
	run("one refresh on Shopify", carrierkit.Shopify, oneRefresh)
	run("one refresh on LaunchMyStore", carrierkit.LaunchMyStore, oneRefresh)
	run("one rate limit and one run of a webhook", carrierkit.Shopline, func(f *fleet) { oneRateLimit(f); oneRun(f) })
	kills.Wait()
	if !isFile { // which has no server to stop
		run("the store is down", carrierkit.Shopline, storeDown)
	}
}

func oneRefresh(f *fleet) {
	f.expireToken()
	f.callsOnAll(100 / fleetSize)
	f.wantRefreshes(1)

	// Now each replica has the token cached, and learns of its end from a 401.
	f.shop.ExpireTokens()
	f.callsOnAll(100 / fleetSize)
	f.wantRefreshes(2)
}

func oneRateLimit(f *fleet) {
	f.callsOnAll(1) // makes the connections
	wantPaced(f, func() { f.callsOnAll(overBucket / fleetSize) })
}

// wantPaced checks that a burst of overBucket calls is served once each, and that no
// request comes before one bucket has room for it. That is all that pacing controls: a
// busy machine can hold up requests that had their turns, so that they come together and
// draw a 429, but it cannot make one early.
func wantPaced(f *fleet, burst func()) {
	f.Helper()
	start, before := time.Now(), len(f.shop.Requests())
	burst()
	requests := f.shop.Requests()[before:]
	slices.SortFunc(requests, func(a, b fake.Request) int { return a.Time.Compare(b.Time) })
	served := 0
	for i, r := range requests {
		came, room := r.Time.Sub(start), time.Duration(i+1-bucketSize)*drainEvery
		if came < room {
			f.Errorf("request %d came after %v, and the bucket had room for it after %v", i+1, came, room)
		}
		if !r.Throttled {
			served++
		}
	}
	if served != overBucket {
		f.Errorf("%d calls were served %d times", overBucket, served)
	}
}

func oneRun(f *fleet) {
	answers := make(chan int, fleetSize)
	for replica := range fleetSize {
		go func() { answers <- f.deliver(replica) }()
	}
	await(f, "the webhook to run", f.runs)
	for range fleetSize - 1 {
		if status := await(f, "the other replicas' answers", answers); status != http.StatusServiceUnavailable {
			f.Errorf("a copy of a running delivery got %d", status)
		}
	}
	close(f.finish)
	if status := await(f, "the last answer", answers); status != http.StatusOK {
		f.Errorf("the delivery that ran got %d", status)
	}
	wantAcknowledgedWithoutRunning(f)
}

func wantAcknowledgedWithoutRunning(f *fleet) {
	f.Helper()
	for replica, p := range f.replicas {
		if !p.killed {
			f.eventually("a finished delivery is acknowledged", func() bool { return f.deliver(replica) == http.StatusOK })
		}
	}
	if len(f.runs) != 0 {
		f.Errorf("the delivery ran %d more times", len(f.runs))
	}
}

// wantLeaseWaitedOut checks a wait for a lease that was taken after start, and
// whose holder died at killed. Waits on the lease alone are well under the limit.
func wantLeaseWaitedOut(f *fleet, start, killed time.Time) {
	f.Helper()
	f.Logf("the others went on %v after the kill", time.Since(killed))
	if time.Since(start) < lease || time.Since(killed) > 3*lease {
		f.Errorf("the others went on %v after the lease was asked for, and %v after the kill", time.Since(start), time.Since(killed))
	}
}

func killedDuringRefresh(f *fleet) {
	f.expireToken()
	f.swallow.Store(true)
	start, holder := time.Now(), make(chan error, 1)
	go func() { holder <- f.calls(0, 1) }()
	await(f, "the refresh", f.held)
	f.kill(0)
	killed := time.Now()
	if await(f, "the killed replica's call", holder) == nil {
		f.Error("the killed replica's call succeeded")
	}

	check(f.T, atOnce(fleetSize-1, func(i int) error { return f.calls(1+i, 5) }))
	wantLeaseWaitedOut(f, start, killed)
	f.wantRefreshes(1)
}

func killedDuringWebhook(f *fleet) {
	start, holder := time.Now(), make(chan int, 1)
	go func() { holder <- f.deliver(0) }()
	await(f, "the webhook to run", f.runs)
	f.kill(0)
	killed := time.Now()
	if status := await(f, "the killed replica's answer", holder); status != 0 {
		f.Errorf("the killed replica answered %d", status)
	}

	close(f.finish)
	attempt := 0
	f.eventually("another replica runs the webhook", func() bool {
		attempt++
		status := f.deliver(1 + attempt%(fleetSize-1))
		if status != http.StatusOK && status != http.StatusServiceUnavailable {
			f.Fatalf("a claimed delivery got %d", status)
		}
		return status == http.StatusOK
	})
	wantLeaseWaitedOut(f, start, killed)
	await(f, "the second run", f.runs)
	wantAcknowledgedWithoutRunning(f)
}

func storeDown(f *fleet) {
	close(f.finish)
	f.callsOnAll(1) // each caches the token
	f.server.Stop()

	time.Sleep(time.Second) // the shop's bucket empties, as a replica on its own takes it to be
	wantPaced(f, func() { check(f.T, f.calls(0, overBucket)) })
	f.callsOnAll(1)
	statuses := make([]int, fleetSize)
	_ = atOnce(fleetSize, func(replica int) error { statuses[replica] = f.deliver(replica); return nil })
	for _, status := range statuses {
		if status/100 != 5 || len(f.runs) != 0 {
			f.Errorf("without the store a webhook got %d, and ran %d times", status, len(f.runs))
		}
	}

	f.server.Restart()
	f.eventually("the webhook is acknowledged", func() bool { return f.deliver(0) == http.StatusOK })
	await(f, "the webhook to run", f.runs)
	wantAcknowledgedWithoutRunning(f)
	for replica := range fleetSize {
		f.eventually("pacing is shared again", func() bool {
			before := pacingState(f)
			check(f.T, f.calls(replica, 1))
			return pacingState(f) != before
		})
	}
	f.shop.ExpireTokens()
	f.callsOnAll(1)
	f.wantRefreshes(1)
}

func pacingState(f *fleet) (state string) {
	for key, err := range f.state.Keys(f.Context(), "carrierkit:v1:pace:") {
		check(f.T, err)
		value, err := f.state.Get(f.Context(), key)
		check(f.T, err)
		state += string(value)
	}
	return state
}
