package carrierapp

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/internal/tokens"
)

// Shop is a shop on one of the platforms.
type Shop struct {
	Platform carrierkit.Platform
	// Name is the same string as in quote.Request.Shop and ship.Key.Shop: the myshopify
	// or myshopline domain, Nuvemshop's store id or LaunchMyStore's slug.
	Name string
}

// String returns the platform and the name, such as "nuvemshop 4242".
func (s Shop) String() string { return strings.TrimSpace(string(s.Platform) + " " + s.Name) }

// shopSession is a shop for the length of one piece of work. It does not change.
type shopSession struct {
	Shop
	adapter *adapter.Adapter
	api     adapter.Shop
	record  shopRecord
	grant   tokens.Info
}

func (s *shopSession) key(kind string, more ...string) string {
	return statekey.Key(kind, s.Platform, s.Name, append([]string{s.adapter.ClientID}, more...)...)
}

// hasToken reports whether the shop has a token that is not known to be dead.
func (s *shopSession) hasToken() bool {
	return s.grant.Present && !s.grant.Refused && !s.record.state().hasLeft()
}

const probeTimeout = 5 * time.Second

// authorized reports whether the shop has a token with the app's scopes. It asks the
// platform too, since the webhook of an uninstall may have been lost.
func (s *shopSession) authorized(ctx context.Context) bool {
	if !s.hasToken() || slices.ContainsFunc(s.adapter.Scopes, s.lacksScope) {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	err := s.api.Probe(ctx)
	if errors.Is(err, carrierkit.ErrForbidden) {
		return len(s.unlistedScopes()) == 0 // in this shop a write scope may not include its read scope
	}
	return !errors.Is(err, carrierkit.ErrUnauthorized)
}

// unlistedScopes returns the app's scopes that the grant does not name, if it names any.
func (s *shopSession) unlistedScopes() []string {
	return slices.DeleteFunc(slices.Clone(s.adapter.Scopes), func(scope string) bool {
		return len(s.grant.Scopes) == 0 || slices.Contains(s.grant.Scopes, scope)
	})
}

// lacksScope is false if the grant does not say which scopes it has.
func (s *shopSession) lacksScope(scope string) bool {
	granted := s.grant.Scopes
	wider := strings.Replace(scope, "read_", "write_", 1)
	return len(granted) > 0 && !slices.Contains(granted, scope) && !slices.Contains(granted, wider)
}

// keepTokenAlive refreshes the shop's token if that is due.
func (s *shopSession) keepTokenAlive(ctx context.Context) error {
	_, err := s.adapter.App.TokenSource(s.Name).Token(ctx)
	return err
}
