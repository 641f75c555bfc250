package nuvemshop_test

import (
	"context"
	"strconv"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/nuvemshop"
)

// lastShop keeps stores apart in the default State, which outlives a test.
var lastShop = 9000

func TestTwoHundredCalls(t *testing.T) {
	for name, tc := range map[string]struct{ latency, uneven time.Duration }{
		"no latency":     {},
		"even latency":   {latency: 150 * time.Millisecond},
		"uneven latency": {latency: 20 * time.Millisecond, uneven: 400 * time.Millisecond},
	} {
		run(t, name, func(t *testing.T) {
			lastShop++
			shop := fakenuvemshop.NewShop(fakenuvemshop.Options{Shop: strconv.Itoa(lastShop), Latency: tc.latency})
			cfg := shop.Config()
			cfg.HTTP.State, cfg.HTTP.Client = nil, wiretest.Uneven(cfg.HTTP.Client, tc.uneven)
			wiretest.Pace(t, 40, 2, func(ctx context.Context) error { return errOf(must.Get(nuvemshop.New(cfg)).Carriers.List(ctx)) }, func() int { return throttled(shop) })
		})
	}
}

func TestALargePlanIsLearnt(t *testing.T) {
	run(t, "", func(t *testing.T) {
		s, start := newStore(fixed(), fakenuvemshop.Options{LargePlan: true}), time.Now()
		for range 1000 {
			must.Get(s.client.Carriers.List(ctx))
		}
		// The bucket allows 30 s, and the default one would take 480.
		equal(t, []any{throttled(s.Shop), time.Since(start).Round(5 * time.Second)}, []any{0, 30 * time.Second})
	})
}

func throttled(shop *fakenuvemshop.Shop) (n int) {
	for _, r := range shop.Requests() {
		if r.Throttled {
			n++
		}
	}
	return n
}
