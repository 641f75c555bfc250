package bench

import (
	"fmt"
	"net/http"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/quote"
)

// cost is what one operation took.
type cost struct{ nanoseconds, allocations, bytes float64 }

// measure runs work, which does b.N operations.
func measure(b *testing.B, work func()) cost {
	var before, after runtime.MemStats
	b.ReportAllocs()
	runtime.ReadMemStats(&before)
	b.ResetTimer()
	work()
	b.StopTimer()
	runtime.ReadMemStats(&after)
	n := float64(b.N)
	return cost{float64(b.Elapsed()) / n, float64(after.Mallocs-before.Mallocs) / n, float64(after.TotalAlloc-before.TotalAlloc) / n}
}

func serve(b *testing.B, h http.Handler, c callback, callers int) cost {
	return measure(b, func() {
		var (
			wg   sync.WaitGroup
			sent atomic.Int64
		)
		for range callers {
			wg.Go(func() {
				for k := c.caller(); sent.Add(1) <= int64(b.N); {
					if status := k.call(h); status != http.StatusOK {
						b.Errorf("status %d", status)
						return
					}
				}
			})
		}
		wg.Wait()
	})
}

// BenchmarkCallback reports carrierkit's throughput as a multiple of the baseline's,
// with eight concurrent callers.
func BenchmarkCallback(b *testing.B) {
	for _, lines := range []int{5, 100} {
		for _, p := range platforms {
			b.Run(fmt.Sprintf("%s/lines=%d", p.name, lines), func(b *testing.B) {
				c := p.capture(b, lines)
				var base cost
				b.Run("baseline", func(b *testing.B) { base = serve(b, p.baseline(), c, 8) })
				b.Run("carrierkit", func(b *testing.B) {
					ours := serve(b, must.Get(p.handler(threeRates, quote.Options{})), c, 8)
					b.ReportMetric(base.nanoseconds/ours.nanoseconds, "x-throughput")
				})
			})
		}
	}
}

// BenchmarkLargeCarts reports the time and memory for each line as a multiple of
// those at 100 lines, with the same eight callers.
func BenchmarkLargeCarts(b *testing.B) {
	for _, p := range platforms {
		h := must.Get(p.handler(threeRates, quote.Options{}))
		var at100 cost
		for _, lines := range []int{100, 500, 5000} {
			var c callback
			b.Run(fmt.Sprintf("%s/lines=%d", p.name, lines), func(b *testing.B) {
				if c.request == nil {
					c = p.capture(b, lines)
				}
				got := serve(b, h, c, 8)
				if lines == 100 {
					at100 = got
				}
				scale := 100 / float64(lines)
				b.ReportMetric(scale*got.nanoseconds/at100.nanoseconds, "x-time/line")
				b.ReportMetric(scale*got.bytes/at100.bytes, "x-bytes/line")
			})
		}
	}
}
