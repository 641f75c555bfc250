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

// Scopes are the optional scopes that a shop has lately refused or listed. Lacked overrules
// Granted. It is stored at [LackedKey].
type Scopes struct {
	Lacked  []string       `json:"scopes,omitempty"`
	Granted []string       `json:"granted,omitempty"`
	Unknown stored.Unknown `json:",embed"`
}

// TTL is how long a scope that was granted later may go unused.
func (Scopes) TTL() time.Duration { return 6 * time.Hour }

// Add adds more's scopes to s.
func (s *Scopes) Add(more Scopes) {
	s.Lacked = union(s.Lacked, more.Lacked)
	s.Granted = union(s.Granted, more.Granted)
}

func union(a, b []string) []string {
	all := slices.Concat(a, b)
	slices.Sort(all)
	return slices.Compact(all)
}

// LackedKey is where a shop's missing scopes are remembered.
func LackedKey(platform carrierkit.Platform, shop string) string {
	return statekey.Key("lacked", platform, shop)
}

// KnownScopes ignores a State that fails, which only costs another call.
func KnownScopes(ctx context.Context, c *transport.Client) Scopes {
	known, _ := stored.Load[Scopes](ctx, c.HTTP.State, LackedKey(c.Platform.Name, c.Shop))
	return known
}

// NoteScopes adds to what [KnownScopes] returns.
func NoteScopes(ctx context.Context, c *transport.Client, more Scopes) {
	_ = stored.Update(ctx, c.HTTP.State, LackedKey(c.Platform.Name, c.Shop), func(known *Scopes) error {
		known.Add(more)
		return nil
	})
}
