package deliveryprofile

import (
	"errors"
	"fmt"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// ErrMarketDriven means that the shop's own rates have moved from its profiles to
// its markets, so that the write would change nothing at checkout. It comes with
// [carrierkit.ErrUnsupported].
var ErrMarketDriven = errors.New("the shop has market-driven shipping, so a merchant's profile has no effect at checkout")

// PartialError is the cause, for [errors.As], of a write that failed after some or
// all of it was applied. Do not repeat the whole Create or Update. If the failure
// was a passing one, the error's kind is [carrierkit.ErrOutcomeUnknown], since
// ErrUnavailable and ErrRateLimited would say that it is safe to repeat.
type PartialError struct {
	ProfileID carrierkit.ID // also of a profile that was being created
	// Applied are the requests that worked, in order.
	Applied []ProfileUpdate
	// Remaining is the rest, for [Client.Update]. It is empty if only reading the
	// result failed.
	Remaining ProfileUpdate
	// Uncertain is the part of Remaining whose reply was lost, or nil. Look for it
	// in the profile before sending it again.
	Uncertain *ProfileUpdate
	// Unzoned are the countries and provinces that have left one zone and have yet
	// to join another, or may have if a reply was lost. Until Remaining is sent,
	// buyers there get at most the rates for the rest of the world.
	Unzoned []Country
	Err     error // the cause, such as a network error, or nil
}

// Error says how much was applied.
func (e *PartialError) Error() string {
	text := fmt.Sprintf("only the first %d of the requests to %s are known to be applied", len(e.Applied), e.ProfileID)
	if e.Remaining.empty() {
		text = fmt.Sprintf("the whole change to %s was applied, but could not be read back", e.ProfileID)
	}
	if e.Err != nil {
		text = e.Err.Error() + "; " + text
	}
	return text
}

// Unwrap returns the cause.
func (e *PartialError) Unwrap() error { return e.Err }

// What to do after a PartialError.
const (
	sendTheRest = "do not send it all again: the PartialError in this error has what remains"
	runAgain    = "run it again, which is safe"
)

// wrap returns err with e as its cause and with advice, if anything was applied.
func (e *PartialError) wrap(err error, advice string) error {
	failure, ok := errors.AsType[*carrierkit.Error](err)
	if !ok || len(e.Applied) == 0 {
		return err
	}
	wrapped := *failure
	e.Err, wrapped.Err = failure.Err, e
	if isPassing(err) {
		wrapped.Kind = carrierkit.ErrOutcomeUnknown
		if isPassing(e.Err) {
			e.Err = errors.New(e.Err.Error())
		}
	}
	wrapped.Hint = joinHints(wrapped.Hint, advice)
	return &wrapped
}

func joinHints(first, second string) string { return strings.TrimPrefix(first+"; "+second, "; ") }

func isPassing(err error) bool {
	return errors.Is(err, carrierkit.ErrUnavailable) || errors.Is(err, carrierkit.ErrRateLimited)
}

// refusal is a finding of this package that has no operation yet.
func refusal(kind error, hint, format string, args ...any) *carrierkit.Error {
	return &carrierkit.Error{Platform: carrierkit.Shopify, Kind: kind, Message: fmt.Sprintf(format, args...), Hint: hint}
}

func invalid(cause error) *carrierkit.Error {
	return refusal(carrierkit.ErrInvalid, "correct the input; nothing was changed", "%v", cause)
}

func unusable(cause error) *carrierkit.Error {
	return refusal(carrierkit.ErrUnavailable, "try again, and check Config.Version if it persists", "unusable reply: %v", cause)
}

func notInProfile(id string) *carrierkit.Error {
	return refusal(carrierkit.ErrNotFound, "take the id from a fresh Get; nothing was changed", "%s is not in the profile", id)
}

// What to do about a change that the API version cannot make.
const (
	askTheMerchant = "have the merchant make the change in the admin"
	useUnstable    = `set Config.Version to "unstable", or ` + askTheMerchant
)

func needsTiers(what string) *carrierkit.Error {
	return refusal(carrierkit.ErrUnsupported, useUnstable, "%s needs the tiered API, which only Shopify's version unstable has", what)
}

// during gives an error its operation, unless it has one.
func during(op string, err error) error {
	if e, ok := errors.AsType[*carrierkit.Error](err); ok && e.Op == "" {
		e.Op = op
	}
	return err
}

// explainRefusal adds a hint to Shopify's user errors, which come without one, and
// tells what the API version cannot do from what is wrong.
func explainRefusal(api *shopify.Client, err error) error {
	e, ok := errors.AsType[*carrierkit.Error](err)
	switch {
	case !ok:
	case errors.Is(e, carrierkit.ErrInvalid) && transport.Says(e, "uses new configurations"):
		e.Kind, e.Hint = carrierkit.ErrUnsupported, askTheMerchant
		if !api.Has(sinceTiers) {
			e.Hint = useUnstable
		}
	case e.Hint == "" && len(e.Fields) > 0:
		e.Hint = "correct what Shopify names, and take ids from a fresh read"
	}
	return err
}
