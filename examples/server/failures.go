package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/webhook"
)

// patience is how long a webhook is failed for what may be only late.
const patience = 30 * time.Minute

// acknowledgeRefusals logs and acknowledges the failures of fn that repeating cannot
// cure. Shopify and SHOPLINE delete a subscription that keeps failing, and then none
// of the shop's orders is heard of.
func (s site) acknowledgeRefusals(fn webhook.Func) webhook.Func {
	return func(ctx context.Context, e *webhook.Event) error {
		err := fn(ctx, e)
		if isFinal(err) || mayBeLate(err) && s.failingFor(ctx, e) >= patience {
			s.log.ErrorContext(ctx, "a webhook needs a look: it will not be tried again",
				"platform", s.name, "shop", e.Shop, "topic", e.Topic, "id", e.ID, "error", err)
			return nil
		}
		return err
	}
}

// isFinal reports whether err is a refusal that only a person can cure.
func isFinal(err error) bool {
	return isAny(err, carrierkit.ErrInvalid, carrierkit.ErrForbidden, carrierkit.ErrPaymentRequired, carrierkit.ErrUnsupported)
}

// mayBeLate reports whether err is a refusal that passes soon or never: a new order
// takes a moment to show, and a new token to be saved.
func mayBeLate(err error) bool {
	return isAny(err, errNotYet, carrierkit.ErrNotFound, carrierkit.ErrConflict, carrierkit.ErrUnauthorized)
}

func isAny(err error, kinds ...error) bool {
	return slices.ContainsFunc(kinds, func(kind error) bool { return errors.Is(err, kind) })
}

// failingFor returns the time since it was first called for a delivery, on any
// replica. If the store fails that is zero, and the platform tries again.
func (s site) failingFor(ctx context.Context, e *webhook.Event) time.Duration {
	// The body is in the key because Nuvemshop's deliveries have no ids.
	key := fmt.Sprintf("failing:%x", sha256.Sum256(fmt.Appendf(nil, "%q %q %q %q %s", s.name, e.Shop, e.Topic, e.ID, e.Body)))
	_, _ = s.state.Swap(ctx, key, nil, time.Now().AppendFormat(nil, time.RFC3339), 72*time.Hour)
	stored, _ := s.state.Get(ctx, key)
	first, err := time.Parse(time.RFC3339, string(stored))
	if err != nil {
		return 0
	}
	return time.Since(first)
}
