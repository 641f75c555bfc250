package fakenuvemshop

import (
	"sync"
	"time"
)

const (
	breakerWindow   = 30 * time.Minute
	breakerPause    = 5 * time.Minute
	breakerRequests = 500 // in the window, before it can open
	breakerTrials   = 10  // after a pause, before it decides again
)

// breaker stops callbacks to a carrier of which half or more have been failing.
type breaker struct {
	mu       sync.Mutex
	results  []outcome
	failures int
	resumes  time.Time // zero while closed
}

type outcome struct {
	at     time.Time
	failed bool
}

func (b *breaker) open() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return time.Now().Before(b.resumes)
}

func (b *breaker) record(failed bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	now := time.Now()
	if now.Before(b.resumes) {
		return // it was sent before the breaker opened, so it is no trial
	}
	for len(b.results) > 0 && now.Sub(b.results[0].at) > breakerWindow {
		if b.results[0].failed {
			b.failures--
		}
		b.results = b.results[1:]
	}
	b.results = append(b.results, outcome{now, failed})
	if failed {
		b.failures++
	}
	onTrial, unhealthy := !b.resumes.IsZero(), 2*b.failures >= len(b.results)
	switch {
	case unhealthy && len(b.results) >= breakerRequests, unhealthy && onTrial && len(b.results) >= breakerTrials:
		b.results, b.failures, b.resumes = nil, 0, now.Add(breakerPause)
	case onTrial && len(b.results) >= breakerTrials:
		b.resumes = time.Time{}
	}
}
