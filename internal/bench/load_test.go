package bench

import (
	"bytes"
	"context"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit/quote"
)

var shoplinePlatform = platforms[1]

const shoplineTimeout = 1500 * time.Millisecond

// loopback is a handler behind a real socket.
type loopback struct {
	*httptest.Server
	callback
}

func listen(b *testing.B, q quote.Quoter, callers int) loopback {
	server := httptest.NewServer(must(shoplinePlatform.handler(q, quote.Options{Logger: slog.New(slog.NewJSONHandler(io.Discard, nil))})))
	b.Cleanup(server.Close)
	server.Client().Transport.(*http.Transport).MaxIdleConnsPerHost = callers
	return loopback{server, shoplinePlatform.capture(b, 5)}
}

// load has each caller post, one callback after another, until d has passed. It
// reports the rate and the latencies as the callers see them.
func (l loopback) load(b *testing.B, callers int, d time.Duration, want int) {
	var (
		wg        sync.WaitGroup
		latencies = make([][]time.Duration, callers)
		start     = time.Now()
	)
	for i := range callers {
		wg.Go(func() {
			for time.Since(start) < d {
				req := must(http.NewRequestWithContext(b.Context(), http.MethodPost, l.URL, bytes.NewReader(l.body)))
				req.Header = l.request.Header
				sent := time.Now()
				resp, err := l.Client().Do(req)
				if err != nil {
					b.Error(err)
					return
				}
				_, _ = io.Copy(io.Discard, resp.Body)
				if _ = resp.Body.Close(); resp.StatusCode != want {
					b.Errorf("status %d", resp.StatusCode)
					return
				}
				latencies[i] = append(latencies[i], time.Since(sent))
			}
		})
	}
	wg.Wait()
	all := slices.Sorted(slices.Values(slices.Concat(latencies...)))
	b.ReportMetric(float64(len(all))/time.Since(start).Seconds(), "req/s")
	for name, at := range map[string]int{"p50-ms": len(all) / 2, "p99-ms": len(all) * 99 / 100, "max-ms": len(all) - 1} {
		b.ReportMetric(all[at].Seconds()*1000, name)
	}
}

// BenchmarkLoad runs for five seconds over loopback, with the callers in the same process.
func BenchmarkLoad(b *testing.B) {
	listen(b, threeRates, 64).load(b, 64, 5*time.Second, http.StatusOK)
}

// hang is a Quoter that ignores its context until it is released.
type hang struct {
	release chan struct{}
	calls   atomic.Int64
}

func (h *hang) Quote(context.Context, *quote.Request) ([]quote.Rate, error) {
	h.calls.Add(1)
	<-h.release
	return nil, nil
}

// BenchmarkHangingQuoter is BenchmarkLoad with 2,000 callers and a Quoter that never
// returns. It reports what stays behind when the callers have gone.
func BenchmarkHangingQuoter(b *testing.B) {
	q := &hang{release: make(chan struct{})}
	defer close(q.release)
	l := listen(b, q, 2000)
	goroutines, before := runtime.NumGoroutine(), liveBytes()
	l.load(b, 2000, 5*time.Second, http.StatusServiceUnavailable)
	l.Close()
	time.Sleep(time.Second) // for the connections' goroutines to end
	b.ReportMetric(float64(runtime.NumGoroutine()-goroutines), "goroutines-left")
	b.ReportMetric(float64(liveBytes()-before)/(1<<20), "MiB-left")
}

func TestAHangingQuoterDelaysNoAnswerAndHoldsBoundedGoroutines(t *testing.T) {
	c := shoplinePlatform.capture(t, 5)
	synctest.Test(t, func(t *testing.T) {
		q := &hang{release: make(chan struct{})}
		defer close(q.release)
		h := must(shoplinePlatform.handler(q, quote.Options{Logger: slog.New(slog.DiscardHandler)}))
		goroutines := runtime.NumGoroutine()
		var wg sync.WaitGroup
		for range 2000 {
			wg.Go(func() {
				for range 3 {
					start := time.Now()
					if status := c.caller().call(h); status != http.StatusServiceUnavailable || time.Since(start) >= shoplineTimeout {
						t.Errorf("status %d after %v", status, time.Since(start))
					}
				}
			})
		}
		wg.Wait()
		synctest.Wait()
		if left := runtime.NumGoroutine() - goroutines; q.calls.Load() != 1024 || left > 1100 {
			t.Errorf("6,000 callbacks made %d calls and left %d goroutines", q.calls.Load(), left)
		}
	})
}
