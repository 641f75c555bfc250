//go:build unix

package apptest

import (
	"fmt"
	"runtime"
	"runtime/metrics"
	"syscall"
	"testing"
	"time"
)

// BenchmarkPass is one pass of Run over idle shops. Installing them takes longer than the
// pass, so run it with -benchtime 1x.
func BenchmarkPass(b *testing.B) {
	for _, shops := range []int{1000, 10_000} {
		b.Run(fmt.Sprint(shops, " shops"), func(b *testing.B) {
			for range b.N {
				b.StopTimer()
				m := newMall(b, shops)
				b.StartTimer()
				runtime.GC()
				began := cpuTime(b)
				goroutines := 0
				calls, operations := m.pass(func() { goroutines = max(goroutines, runtime.NumGoroutine()) })
				b.ReportMetric((cpuTime(b) - began).Seconds(), "cpu-s")
				b.StopTimer()
				b.ReportMetric(float64(calls), "calls")
				b.ReportMetric(float64(operations), "store-ops")
				// What goes with the replica is the app's, and not the fakes' or the store's.
				with := liveHeap()
				m.passed = nil
				b.ReportMetric(float64(with-liveHeap())/float64(shops), "kept-B/shop")
				runtime.KeepAlive(m)
				b.ReportMetric(float64(goroutines), "goroutines")
			}
		})
	}
}

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	check(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func liveHeap() int64 {
	runtime.GC()
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64())
}
