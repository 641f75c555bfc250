package transport

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pasted"
)

// RenewalWatcher is a token source that wants to know when the token that it gave
// after a 401 met a 401 too, so that it does not go on renewing in vain.
type RenewalWatcher interface{ RejectedAgain(token string) }

func (x *exchange) getToken(ctx context.Context) *carrierkit.Error {
	given, err := x.client.Token.Token(ctx)
	token := pasted.Token(given)
	switch {
	case err != nil:
		e := TokenFailure(err)
		e.Platform, e.Op, e.Err = x.client.Platform.Name, x.call.Op, fmt.Errorf("get token: %w", e.Err)
		return e
	case token == "":
		return &carrierkit.Error{Kind: carrierkit.ErrUnauthorized, Message: "Config.Token gave an empty token"}
	case !fitsHeader(token):
		return &carrierkit.Error{Kind: carrierkit.ErrUnauthorized, Message: "Config.Token gave a token with a control character, such as a newline, inside it"}
	}
	x.token, x.givenToken = token, given
	return nil
}

// renewToken tells the source of a 401, once, and reports whether it now has
// another token. A refused call did not run, so any method may be repeated.
func (x *exchange) renewToken(ctx context.Context) bool {
	source, ok := x.client.Token.(carrierkit.TokenInvalidator)
	if !ok || x.tokenRenewed {
		if watcher, ok := source.(RenewalWatcher); ok {
			watcher.RejectedAgain(x.givenToken)
		}
		return false
	}
	rejected := x.token
	x.tokenRenewed, x.loop.RetryWaitMin = true, 0
	source.Invalidate(ctx, x.givenToken)
	// Unless the renewal is refused or changes nothing, the 401 says no more than
	// that one token is old, and must not be taken for an uninstall.
	switch err := x.getToken(ctx); {
	case err == nil && x.token == rejected:
	case err == nil: // this stands only if the context ends before the next attempt
		x.failure = x.client.Fail(x.call.Op, carrierkit.ErrUnavailable, "the token was renewed, but the call was not repeated")
		return true
	case errors.Is(err.Kind, carrierkit.ErrUnauthorized):
		err.Platform, err.Op, err.Kind = "", "", nil
		x.failure.Hint, x.failure.Err = "", err
	default:
		err.Message = "the token was rejected and could not be renewed"
		x.failure = err
	}
	return false
}

// throttledTokenWait is the RetryAfter of a throttled token request that named none.
const throttledTokenWait = 5 * time.Second

// TokenFailure words the failure to get a token for the call that needed it. That
// call has not run, so it must not seem to have been invalid, found nothing,
// collided or had an unknown outcome. The result has one kind, and err as its cause.
func TokenFailure(err error) *carrierkit.Error {
	e := &carrierkit.Error{Kind: carrierkit.ErrUnavailable, Err: kindless{err}}
	var status int
	if cause, ok := errors.AsType[*carrierkit.Error](err); ok {
		status, e.RetryAfter = cause.Status, cause.RetryAfter
	}
	is := func(kind error) bool { return errors.Is(err, kind) }
	switch {
	case is(carrierkit.ErrReauthorize):
		e.Kind = carrierkit.ErrUnauthorized
	case is(carrierkit.ErrUnavailable):
	case is(carrierkit.ErrRateLimited):
		if e.Kind = carrierkit.ErrRateLimited; e.RetryAfter <= 0 {
			e.RetryAfter = throttledTokenWait
		}
	case is(carrierkit.ErrUnauthorized):
		e.Kind = carrierkit.ErrUnauthorized
	case is(carrierkit.ErrPaymentRequired): // a frozen or locked shop refuses every call
		e.Kind = carrierkit.ErrPaymentRequired
	case is(carrierkit.ErrForbidden) && status != http.StatusForbidden: // a bare 403 would read as a missing scope
		e.Kind = carrierkit.ErrForbidden
	case is(carrierkit.ErrInvalid) && status == 0: // the program's own settings
		e.Kind = carrierkit.ErrInvalid
	}
	return e
}

// kindless is a cause that matches all that err does, except for a kind.
type kindless struct{ err error }

var errorKinds = []error{
	carrierkit.ErrNotFound, carrierkit.ErrUnauthorized, carrierkit.ErrForbidden, carrierkit.ErrPaymentRequired,
	carrierkit.ErrInvalid, carrierkit.ErrConflict, carrierkit.ErrRateLimited, carrierkit.ErrUnavailable,
	carrierkit.ErrOutcomeUnknown, carrierkit.ErrUnsupported,
}

func (k kindless) Error() string { return k.err.Error() }

func (k kindless) Is(target error) bool {
	return !slices.Contains(errorKinds, target) && errors.Is(k.err, target)
}

func (k kindless) As(target any) bool { return errors.As(k.err, target) }
