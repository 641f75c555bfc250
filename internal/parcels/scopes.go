package parcels

import (
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// lackedFor is how long a scope that was granted later may go unused.
const lackedFor = 6 * time.Hour

type lacked struct {
	Version int      `json:"v"`
	Scopes  []string `json:"scopes"`
}

// LackedKey is where a shop's missing scopes are remembered.
func LackedKey(platform carrierkit.Platform, shop string) string {
	return statekey.Key("lacked", platform, shop)
}

// Lacked returns the optional scopes that the shop has lately refused. A State that
// fails only costs another refused call.
func Lacked(ctx context.Context, c *transport.Client) []string {
	_, known := readLacked(ctx, c)
	return known.Scopes
}

// NoteLacked adds to what [Lacked] returns.
func NoteLacked(ctx context.Context, c *transport.Client, scopes ...string) {
	stored, known := readLacked(ctx, c)
	if stored != nil && known.Version != 1 {
		return
	}
	next, _ := json.Marshal(lacked{1, slices.Compact(slices.Sorted(slices.Values(append(known.Scopes, scopes...))))}) // strings always encode
	ctx, cancel := context.WithTimeout(ctx, lease.StoreTimeout)
	defer cancel()
	_, _ = c.HTTP.State.Swap(ctx, LackedKey(c.Platform.Name, c.Shop), stored, next, lackedFor)
}

func readLacked(ctx context.Context, c *transport.Client) (stored []byte, known lacked) {
	ctx, cancel := context.WithTimeout(ctx, lease.StoreTimeout)
	defer cancel()
	stored, _ = c.HTTP.State.Get(ctx, LackedKey(c.Platform.Name, c.Shop))
	if json.Unmarshal(stored, &known) != nil || known.Version != 1 {
		return stored, lacked{}
	}
	return stored, known
}
