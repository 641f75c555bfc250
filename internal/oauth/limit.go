package oauth

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/internal/tokens"
	"github.com/carrierkit/carrierkit/kv"
)

const (
	// limitWindow is a minute, and a margin for clocks and requests' travel times.
	limitWindow = 62 * time.Second
	// allShops stands for the shop in the limit's key, and is no shop's name.
	allShops = "-"
	// unhurriedPercent is the share of the limit that unhurried requests may fill.
	unhurriedPercent = 70
)

type unhurriedKey struct{}

// Unhurried marks a refresh that nobody waits for. However many of those queue, they leave
// turns in every minute for a merchant's install or an order.
func Unhurried(ctx context.Context) context.Context {
	return context.WithValue(ctx, unhurriedKey{}, true)
}

// turns holds when the latest token requests were sent or will be, oldest first. A
// leaky bucket could not both allow a minute's requests at once and keep to the limit.
type turns struct {
	Times   []time.Time    `json:"turns,omitempty"`
	Unknown stored.Unknown `json:",embed"`
}

// TTL keeps the turns for as long as the last one counts.
func (t turns) TTL() time.Duration {
	if len(t.Times) == 0 {
		return limitWindow
	}
	return max(time.Until(t.Times[len(t.Times)-1]), 0) + limitWindow
}

// awaitTurn returns when a token request fits in PerMinute. If that is further off
// than HTTP.MaxWait or ctx allows, it returns ErrRateLimited at once.
func (a App) awaitTurn(ctx context.Context, op string) error {
	if err := ctx.Err(); err != nil || a.PerMinute == 0 {
		return err
	}
	maxWait := cmp.Or(max(a.HTTP.MaxWait, 0), tokens.MaxQueue)
	if deadline, ok := ctx.Deadline(); ok {
		maxWait = min(maxWait, time.Until(deadline))
	}
	wait, err := a.reserve(ctx, a.State, maxWait)
	if err != nil && ctx.Err() == nil {
		if a.HTTP.Logger != nil {
			a.HTTP.Logger.WarnContext(ctx, "carrierkit: State failed; token requests are paced in this process alone", "error", err)
		}
		wait, err = a.reserve(ctx, pace.Local, maxWait)
	}
	switch {
	case err != nil || wait == 0:
		return err
	case wait > maxWait:
		return &carrierkit.Error{
			Platform: a.Platform.Name, Op: op, Kind: carrierkit.ErrRateLimited, RetryAfter: wait,
			Message: "the limit on token requests, which all shops share, is used up",
		}
	}
	return pace.Sleep(ctx, wait)
}

// reserve returns the wait for the next free turn, and takes the turn unless the
// wait is over maxWait.
func (a App) reserve(ctx context.Context, store kv.Store, maxWait time.Duration) (time.Duration, error) {
	ctx, cancel := context.WithTimeout(ctx, lease.StoreTimeout)
	defer cancel()
	key := statekey.Key("pace", a.Platform.Name, allShops, "oauth")
	limit := a.PerMinute
	if ctx.Value(unhurriedKey{}) != nil {
		limit = max(limit*unhurriedPercent/100, 1)
	}
	var wait time.Duration
	err := stored.Update(ctx, store, key, func(taken *turns) error {
		now := time.Now().UTC()
		counting := slices.DeleteFunc(taken.Times, func(t time.Time) bool { return now.Sub(t) >= limitWindow })
		turn := firstFree(counting, now, limit)
		wait = turn.Sub(now)
		if wait <= maxWait {
			counting = append(counting, turn)
			slices.SortFunc(counting, time.Time.Compare)
		}
		taken.Times = counting
		return nil
	})
	return wait, err
}

// firstFree returns the first time from now on at which one more turn keeps to limit. That may
// be before turns that are taken. Those are in order, and all still count.
func firstFree(taken []time.Time, now time.Time, limit int) time.Time {
	turn := now
	for i := 0; i+limit <= len(taken); i++ {
		// Each run of limit turns within a window rules out the times that could share one with it.
		first, last := taken[i], taken[i+limit-1]
		if last.Sub(first) < limitWindow && last.Sub(turn) < limitWindow && turn.Sub(first) < limitWindow {
			turn = first.Add(limitWindow)
		}
	}
	return turn
}
