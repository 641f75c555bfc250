package wiretest

import (
	"context"
	"math/rand/v2"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// Pace makes 200 calls from 16 goroutines against a bucket of the given size that
// drains rate calls a second. None may fail or be throttled, and together they
// must use 95% of the pace that the bucket allows. It must run inside
// synctest.Test. The default State outlives a test, so use a shop of the test's own.
func Pace(t *testing.T, size, rate float64, call func(context.Context) error, throttled func() int) {
	t.Helper()
	const calls, goroutines = 200, 16
	var (
		made  atomic.Int32
		wg    sync.WaitGroup
		start = time.Now()
	)
	for range goroutines {
		wg.Go(func() {
			for n := made.Add(1); n <= calls; n = made.Add(1) {
				if err := call(t.Context()); err != nil {
					t.Errorf("call %d: %v", n, err)
				}
			}
		})
	}
	wg.Wait()

	took, least := time.Since(start).Seconds(), (calls-size)/rate
	t.Logf("%d calls took %.2f s where the bucket allows %.2f s: %.1f%% of the pace", calls, took, least, 100*least/took)
	if n := throttled(); n > 0 {
		t.Errorf("%d requests were throttled", n)
	}
	if took < least || least/took < 0.95 {
		t.Error("the pace is not between 95% and 100%")
	}
}

// Uneven returns a client like c whose requests and replies each spend a seeded
// random time on their way, up to most, and so overtake each other.
func Uneven(c *http.Client, most time.Duration) *http.Client {
	return &http.Client{Transport: &uneven{next: c.Transport, most: most, random: rand.New(rand.NewPCG(1, 2))}}
}

type uneven struct {
	next   http.RoundTripper
	most   time.Duration
	mu     sync.Mutex
	random *rand.Rand
}

func (u *uneven) RoundTrip(req *http.Request) (*http.Response, error) {
	u.mu.Lock()
	there, back := u.random.Int64N(int64(u.most)+1), u.random.Int64N(int64(u.most)+1)
	u.mu.Unlock()
	time.Sleep(time.Duration(there))
	defer time.Sleep(time.Duration(back))
	return u.next.RoundTrip(req)
}
