// Package sim is the machinery that the fake shops share: an in-memory
// transport, faults, rate limits, calls to the app, webhooks, grants and orders.
// It knows no platform's wire format, and starts nothing that outlives a call.
//
// Types are safe for concurrent use unless they say otherwise.
package sim

import (
	"context"
	"time"
)

// Sleep waits for d, or until the context ends.
func Sleep(ctx context.Context, d time.Duration) error {
	if d > 0 {
		timer := time.NewTimer(d)
		defer timer.Stop()
		select {
		case <-timer.C:
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}
