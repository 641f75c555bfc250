package ensure

import (
	"context"
	"errors"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// Confirm makes a write that is safe to repeat, but whose repeat the platform may
// refuse because the first one worked. send passes its argument on as the call's
// AlreadyDone, and returns nil if in doubt. look then returns the write's result,
// or nil if it was not applied.
func Confirm[T any](c *transport.Client, op string, send func(alreadyDone func(*carrierkit.Error) bool) (*T, error), look func() (*T, error)) (*T, error) {
	var refusal *carrierkit.Error
	result, err := send(func(e *carrierkit.Error) bool {
		if errors.Is(e.Kind, carrierkit.ErrInvalid) || errors.Is(e.Kind, carrierkit.ErrConflict) {
			refusal = e
		}
		return refusal != nil
	})
	if result != nil || err != nil {
		return result, err
	}
	result, err = look()
	switch {
	case result != nil:
		return result, nil
	case err == nil && refusal != nil:
		return nil, refusal
	}
	return nil, notSeen(c, op, err)
}

// notSeen returns the error for a write whose reply was lost, and that a look did
// not find. err is why the look failed, or nil.
func notSeen(c *transport.Client, op string, err error) error {
	unknown := c.Fail(op, carrierkit.ErrOutcomeUnknown, "the reply to a write was lost, and it could not be confirmed whether the write took effect")
	if err != nil {
		unknown.Message += ": " + err.Error() // not wrapped, since its kind is not the write's
	}
	if e, ok := errors.AsType[*carrierkit.Error](err); ok {
		unknown.RetryAfter = e.RetryAfter
	}
	for _, ended := range [...]error{context.Canceled, context.DeadlineExceeded} {
		if errors.Is(err, ended) {
			unknown.Err = ended
		}
	}
	return unknown
}

// Last returns the last element that matches, or nil, passing err on.
func Last[T any](all []T, err error, matches func(*T) bool) (*T, error) {
	for i := len(all) - 1; i >= 0 && err == nil; i-- {
		if matches(&all[i]) {
			return &all[i], nil
		}
	}
	return nil, err
}
