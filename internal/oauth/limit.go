package oauth

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/internal/tokens"
	"github.com/carrierkit/carrierkit/kv"
)

const (
	// limitWindow is a minute, and a margin for clocks and requests' travel times.
	limitWindow = 62 * time.Second
	// allShops stands for the shop in the limit's key, and is no shop's name.
	allShops = "-"
)

// turns holds when the latest token requests were sent or will be, oldest first. A
// leaky bucket could not both allow a minute's requests at once and keep to the limit.
type turns struct {
	Version int         `json:"v"`
	Times   []time.Time `json:"turns"`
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
	for ctx.Err() == nil {
		stored, err := store.Get(ctx, key)
		if err != nil {
			return 0, err
		}
		taken := turns{Version: 1}
		if stored != nil && (statekey.CheckValue(key, stored) != nil || json.Unmarshal(stored, &taken) != nil) {
			return 0, statekey.FormatError(key)
		}
		now := time.Now().UTC()
		var wait time.Duration
		if over := len(taken.Times) - a.PerMinute; over >= 0 {
			wait = max(taken.Times[over].Add(limitWindow).Sub(now), 0)
			taken.Times = taken.Times[over+1:]
		}
		if wait > maxWait {
			return wait, nil
		}
		taken.Times = append(taken.Times, now.Add(wait))
		slices.SortFunc(taken.Times, time.Time.Compare)
		next, err := json.Marshal(taken)
		if err != nil {
			return 0, err
		}
		if swapped, err := store.Swap(ctx, key, stored, next, wait+limitWindow); swapped || err != nil {
			return wait, err
		}
	}
	return 0, ctx.Err()
}
