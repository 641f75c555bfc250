package carrierapp

import (
	"errors"
	"strings"
	"unicode"
)

// What [Postpone] and [Reject] return, for [errors.Is]. Book may also return them as they are.
var (
	ErrPostponed = errors.New("carrierapp: the booking is postponed")
	ErrRejected  = errors.New("carrierapp: the booking is rejected")
)

// maxReason is how many bytes of a reason are stored.
const maxReason = 200

// Postpone is for [Config.Book] to return, wrapped or not, when it cannot book yet, as before
// the merchant has an account. That is not retried and is no trouble. Book is asked again,
// under the same ID, on [App.Retry], on [App.RetryShop] and once a day.
//
// The first 200 bytes of reason are stored, so it must not hold a buyer's details.
func Postpone(reason string) error { return &declineError{ErrPostponed, reason} }

// Reject is for [Config.Book] to return, wrapped or not, when it cannot book the parcel as it
// is. That is [TroubleRejected] at once. Book is asked again on [App.Retry], or when the
// parcel changes.
//
// The first 200 bytes of reason are stored, so it must not hold a buyer's details.
func Reject(reason string) error { return &declineError{ErrRejected, reason} }

type declineError struct {
	kind   error
	reason string
}

func (e *declineError) Error() string { return e.kind.Error() + ": " + e.reason }
func (e *declineError) Unwrap() error { return e.kind }

// declineReason returns the reason as it is stored: on one line, and without the text that
// err wraps around it, which may name the buyer.
func declineReason(err error) string {
	decline, ok := errors.AsType[*declineError](err)
	if !ok {
		return ""
	}
	isGap := func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }
	reason := strings.Join(strings.FieldsFunc(decline.reason, isGap), " ")
	return strings.ToValidUTF8(reason[:min(len(reason), maxReason)], "")
}
