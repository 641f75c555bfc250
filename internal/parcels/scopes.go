package parcels

import (
	"context"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// lackedFor is how long a scope that was granted later may go unused.
const lackedFor = 6 * time.Hour

type lacked struct {
	Scopes  []string       `json:"scopes,omitempty"`
	Unknown stored.Unknown `json:",embed"`
}

func (lacked) TTL() time.Duration { return lackedFor }

// LackedKey is where a shop's missing scopes are remembered.
func LackedKey(platform carrierkit.Platform, shop string) string {
	return statekey.Key("lacked", platform, shop)
}

// Lacked returns the optional scopes that the shop has lately refused. A State that
// fails only costs another refused call.
func Lacked(ctx context.Context, c *transport.Client) []string {
	known, _ := stored.Load[lacked](ctx, c.HTTP.State, LackedKey(c.Platform.Name, c.Shop))
	return known.Scopes
}

// NoteLacked adds to what [Lacked] returns.
func NoteLacked(ctx context.Context, c *transport.Client, scopes ...string) {
	_ = stored.Update(ctx, c.HTTP.State, LackedKey(c.Platform.Name, c.Shop), func(known *lacked) error {
		all := slices.Concat(known.Scopes, scopes)
		slices.Sort(all)
		known.Scopes = slices.Compact(all)
		return nil
	})
}
