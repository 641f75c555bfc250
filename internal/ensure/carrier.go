package ensure

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// Carrier is what a carrier is matched by.
type Carrier struct {
	ID                carrierkit.ID
	Name, CallbackURL string
}

// Carriers is one platform's means of ensuring a carrier. Create and Update are
// as in [Plan].
type Carriers[T any] struct {
	Key    func(*T) Carrier
	List   func(context.Context) ([]T, error)
	Create func(context.Context) (*T, error)
	Update func(context.Context, *T) (*T, error)
}

// Run matches a carrier by its callback URL, or else by its name. One without a
// callback URL is the merchant's, and never matches.
func (s Carriers[T]) Run(ctx context.Context, c *transport.Client, name, callbackURL string) (*T, carrierkit.Change, error) {
	const op = "ensure carrier"
	id := func(t *T) carrierkit.ID { return s.Key(t).ID }
	return Run(ctx, c, Plan[T]{
		Op: op, Resource: "carrier", Subject: name + " " + callbackURL, Create: s.Create,
		Find: func(ctx context.Context) (*T, error) {
			all, err := s.List(ctx)
			if err != nil {
				return nil, err
			}
			for _, same := range urlMatches {
				found, err := Only(c, op, "carriers have this callback URL", all, id, func(t *T) bool {
					return same(s.Key(t).CallbackURL, callbackURL)
				})
				if found != nil || err != nil {
					return found, err
				}
			}
			return Only(c, op, fmt.Sprintf("carriers are named %.80q", name), all, id, func(t *T) bool {
				return s.Key(t).CallbackURL != "" && SameName(s.Key(t).Name, name)
			})
		},
		Update: func(ctx context.Context, found *T) (*T, error) {
			updated, err := s.Update(ctx, found)
			return updated, notOurs(err, id(found))
		},
	})
}

// notOurs explains a refused update of a carrier that was just listed. Lists show
// every app's carriers, but only the owner may change one.
func notOurs(err error, id carrierkit.ID) error {
	e, ok := errors.AsType[*carrierkit.Error](err)
	if !ok || !errors.Is(e, carrierkit.ErrNotFound) && !errors.Is(e, carrierkit.ErrForbidden) {
		return err
	}
	hint := fmt.Sprintf("carrier %s matches but may be another app's; if so, choose another name", id)
	if errors.Is(e, carrierkit.ErrNotFound) {
		e.Kind, e.Hint = carrierkit.ErrConflict, hint
	} else {
		e.Hint = strings.TrimPrefix(e.Hint+"; "+hint, "; ")
	}
	return e
}
