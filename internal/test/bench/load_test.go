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

	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/quote"
)

var shoplinePlatform = platforms[1]

const shoplineTimeout = 1500 * time.Millisecond

// load is callers that post to SHOPLINE's handler over loopback for five seconds,
// from the same process, each on a connection of its own.
type load struct {
	callers int
	every   time.Duration // the least time between one caller's callbacks
	cold    bool          // the first callback has to connect too
	status  int
}

// run reports the rate, and the latencies as the callers see them.
func (l load) run(b *testing.B, q quote.Quoter) {
	server := httptest.NewServer(must.Get(shoplinePlatform.handler(q, quote.Options{Logger: slog.New(slog.NewJSONHandler(io.Discard, nil))})))
	defer server.Close()
	c := shoplinePlatform.capture(b, 5)
	post := func(client *http.Client, header http.Header) int {
		req := must.Get(http.NewRequestWithContext(b.Context(), http.MethodPost, server.URL, bytes.NewReader(c.body)))
		req.Header = header
		resp, err := client.Do(req)
		if err != nil {
			b.Error(err)
			return 0
		}
		_, _ = io.Copy(io.Discard, resp.Body)
		_ = resp.Body.Close()
		return resp.StatusCode
	}
	clients := make([]*http.Client, l.callers)
	for i := range clients {
		clients[i] = &http.Client{Transport: new(http.Transport)}
		defer clients[i].CloseIdleConnections()
		if !l.cold {
			post(clients[i], http.Header{}) // unsigned, so the Quoter is not asked
		}
	}

	var wg sync.WaitGroup
	latencies, start := make([][]time.Duration, l.callers), time.Now()
	for i, client := range clients {
		wg.Go(func() {
			for sent := time.Now(); sent.Sub(start) < 5*time.Second; sent = time.Now() {
				if status := post(client, c.request.Header); status != l.status {
					b.Errorf("status %d", status)
					return
				}
				latencies[i] = append(latencies[i], time.Since(sent))
				time.Sleep(l.every - time.Since(sent))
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

func BenchmarkLoad(b *testing.B) { load{callers: 64, status: http.StatusOK}.run(b, threeRates) }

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

// BenchmarkHangingQuoter has 2,000 callers and a Quoter that never returns. In
// bursts they all call at once, every 1.5 s; in a flood each calls again as soon as
// it is answered, which saturates the processor. It also reports what stays behind
// when they have gone.
func BenchmarkHangingQuoter(b *testing.B) {
	for _, tc := range []struct {
		name string
		load load
	}{{"cold-bursts", load{every: shoplineTimeout, cold: true}}, {"bursts", load{every: shoplineTimeout}}, {"flood", load{}}} {
		b.Run(tc.name, func(b *testing.B) {
			q := &hang{release: make(chan struct{})}
			goroutines, before := runtime.NumGoroutine(), liveBytes()
			tc.load.callers, tc.load.status = 2000, http.StatusServiceUnavailable
			tc.load.run(b, q)
			time.Sleep(time.Second) // for the connections' goroutines to end
			b.ReportMetric(float64(runtime.NumGoroutine()-goroutines), "goroutines-left")
			b.ReportMetric(float64(liveBytes()-before)/(1<<20), "MiB-left")
			close(q.release)
			time.Sleep(time.Second) // and for the Quoter's, before the next count
		})
	}
}

func TestAHangingQuoterDelaysNoAnswerAndHoldsBoundedGoroutines(t *testing.T) {
	c := shoplinePlatform.capture(t, 5)
	synctest.Test(t, func(t *testing.T) {
		q := &hang{release: make(chan struct{})}
		defer close(q.release)
		h := must.Get(shoplinePlatform.handler(q, quote.Options{Logger: slog.New(slog.DiscardHandler)}))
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
		if left := runtime.NumGoroutine() - goroutines; q.calls.Load() != 768 || left > 850 { // one shop's share of MaxInFlight
			t.Errorf("6,000 callbacks made %d calls and left %d goroutines", q.calls.Load(), left)
		}
	})
}
