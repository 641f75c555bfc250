package carrierapp

import (
	"context"
	"iter"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/internal/tokens"
)

// installed yields each shop that has a token, once. It goes on after an error about one shop.
func (l *shopLife) installed(ctx context.Context) iter.Seq2[Shop, error] {
	return func(yield func(Shop, error) bool) {
		seen := map[Shop]bool{}
		for shop, err := range l.candidates(ctx, "") {
			if err != nil {
				yield(Shop{}, err)
				return
			}
			if seen[shop] {
				continue
			}
			seen[shop] = true
			grant, err := l.peekGrant(ctx, shop)
			if err == nil && !grant.Present {
				continue
			}
			if !yield(shop, err) {
				return
			}
		}
	}
}

// candidates yields the shops that have a token's key, on one platform or on all. They
// may repeat, and a token may have been forgotten.
func (l *shopLife) candidates(ctx context.Context, platform carrierkit.Platform) iter.Seq2[Shop, error] {
	return func(yield func(Shop, error) bool) {
		for key, err := range tokens.Keys(ctx, l.state, platform) {
			if err != nil {
				yield(Shop{}, err)
				return
			}
			shop, ours := l.shopOfToken(key)
			if ours && !yield(shop, nil) {
				return
			}
		}
	}
}

// unlist is an erasure's last step: until then, Run finds the shop and finishes what failed.
func (l *shopLife) unlist(ctx context.Context, s *shopSession) error {
	return tokens.Unlist(ctx, l.state, s.Platform, s.Name, s.adapter.RawClientID)
}

// shopOfToken returns the shop that a token's key names, and whether the token is this app's.
func (l *shopLife) shopOfToken(key string) (_ Shop, ours bool) {
	parts := statekey.Parts(key)
	if len(parts) != 3 {
		return Shop{}, false
	}
	shop := Shop{carrierkit.Platform(parts[0]), parts[1]}
	return shop, l.isOwn(shop.Platform, parts[2])
}

// isOwn reports whether a key with this platform and client id is this app's.
func (l *shopLife) isOwn(name carrierkit.Platform, clientID string) bool {
	platform := l.adapters[name]
	return platform != nil && pasted.Trim(clientID) == platform.ClientID
}
