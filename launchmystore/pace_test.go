package launchmystore_test

import (
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/launchmystore"
)

// lastShop keeps stores apart in the default State, which outlives a test.
var lastShop int

func TestTwoHundredCalls(t *testing.T) {
	for _, perSecond := range []int{20, 40, 100} {
		// A window has no slack, so requests that bunch up on the way can be
		// throttled. They are repeated, and no call fails.
		for uneven, mostThrottled := range map[time.Duration]int{0: 0, 50 * time.Millisecond: 0, 200 * time.Millisecond: 0, 400 * time.Millisecond: 4} {
			run(t, fmt.Sprint(perSecond, " a second, up to ", uneven, " on the way"), func(t *testing.T) {
				lastShop++
				shop := fakelaunchmystore.NewShop(fakelaunchmystore.Options{Shop: fmt.Sprint("paced-", lastShop), RequestsPerSecond: perSecond})
				cfg := shop.Config()
				cfg.HTTP.State, cfg.HTTP.Client = nil, wiretest.Uneven(cfg.HTTP.Client, uneven)
				var (
					made  atomic.Int32
					wg    sync.WaitGroup
					start = time.Now()
				)
				for range 16 {
					wg.Go(func() {
						for made.Add(1) <= 200 {
							if _, err := must.Get(launchmystore.New(cfg)).FulfillmentServices.List(ctx); err != nil {
								t.Error(err)
							}
						}
					})
				}
				wg.Wait()
				pace, throttled := 200/time.Since(start).Seconds(), len(shop.Requests())-200
				t.Logf("%.1f calls a second, %d throttled", pace, throttled)
				if throttled > mostThrottled {
					t.Errorf("want at most %d throttled", mostThrottled)
				}
				// With more latency, 16 callers cannot fill the larger windows.
				if uneven <= 50*time.Millisecond && pace < 0.8*float64(perSecond) {
					t.Error("want at least 80% of the allowed pace")
				}
			})
		}
	}
}
