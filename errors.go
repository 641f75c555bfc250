package carrierkit

import (
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"
)

// The kinds of failure, for [errors.Is]. REST and GraphQL failures map alike.
var (
	// ErrNotFound means that the shop has no such object.
	ErrNotFound = errors.New("not found")
	// ErrUnauthorized means that the token or signature was not accepted.
	ErrUnauthorized = errors.New("unauthorized")
	// ErrForbidden means that the app may not do this, often for want of a scope.
	ErrForbidden = errors.New("forbidden")
	// ErrPaymentRequired means that the shop's bills or plan stand in the way.
	ErrPaymentRequired = errors.New("payment required")
	// ErrInvalid means that the input was refused, here or by the platform.
	ErrInvalid = errors.New("invalid")
	// ErrConflict means that the request collides with what the shop holds.
	ErrConflict = errors.New("conflict")
	// ErrRateLimited means that the call changed nothing and may be made again
	// after [Error.RetryAfter].
	ErrRateLimited = errors.New("rate limited")
	// ErrUnavailable means that the platform gave no usable answer to a call
	// that is safe to make again. Some or all of it may have been applied.
	ErrUnavailable = errors.New("unavailable")
	// ErrOutcomeUnknown means that a write may or may not have been applied.
	// Look before making it again. It never comes with ErrUnavailable.
	ErrOutcomeUnknown = errors.New("outcome unknown")
	// ErrUnsupported means that the platform or API version cannot do this.
	ErrUnsupported = errors.New("unsupported")
	// ErrReauthorize means that no working token can be had for the shop until
	// the merchant authorizes the app again. It comes with ErrUnauthorized.
	ErrReauthorize = errors.New("the merchant must authorize the app again")
)

// Error is a failed call to a platform, or one refused before it was sent.
type Error struct {
	Platform   Platform
	Op         string        // what was tried, such as "create carrier"
	Kind       error         // one of this package's Err values, or nil
	Status     int           // the HTTP status; 0 if no reply came
	Code       string        // the platform's own error code, if any
	Message    string        // what went wrong, mostly in the platform's words
	Fields     []FieldError  // what is wrong with single fields
	Hint       string        // what to do about it
	RequestID  string        // for the platform's support
	RetryAfter time.Duration // how long to wait before calling again, if known
	Body       string        // the first 512 bytes of the reply, with secrets removed
	Err        error         // the cause, such as a network error
	Attempts   int           // how often the call that failed was tried; 0 if never
}

// FieldError is a complaint about one field of a request.
type FieldError struct {
	Field   string // a dotted path; empty for the request as a whole
	Message string
}

// Error returns one line that says what failed, why, and what to do.
func (e *Error) Error() string {
	var parts, reasons, details []string
	add := func(list *[]string, prefix, text string) {
		if text != "" {
			*list = append(*list, prefix+text)
		}
	}
	add(&parts, "", string(e.Platform))
	add(&parts, "", e.Op)
	if e.Kind != nil {
		add(&parts, "", e.Kind.Error())
	}
	add(&reasons, "", e.Message)
	for _, f := range e.Fields {
		if f.Field != "" {
			add(&reasons, f.Field+": ", f.Message)
		} else if !strings.Contains(e.Message, f.Message) {
			add(&reasons, "", f.Message)
		}
	}
	if e.Err != nil {
		add(&reasons, "", e.Err.Error())
	}
	if len(reasons) == 0 {
		add(&reasons, "the reply was ", e.Body)
	}
	add(&reasons, "", e.Hint)
	add(&parts, "", strings.Join(reasons, "; "))

	if e.Status != 0 {
		details = append(details, fmt.Sprint("HTTP ", e.Status))
	}
	add(&details, "code ", e.Code)
	add(&details, "request ", e.RequestID)
	if e.Attempts > 1 {
		details = append(details, fmt.Sprint(e.Attempts, " attempts"))
	}
	if e.RetryAfter > 0 {
		add(&details, "retry after ", e.RetryAfter.Round(time.Millisecond).String())
	}
	text := strings.Join(parts, ": ")
	if len(details) > 0 {
		text += " (" + strings.Join(details, ", ") + ")"
	}
	return strings.Map(flatten, text)
}

// flatten keeps a platform's text from forging lines in a log.
func flatten(r rune) rune {
	if unicode.IsControl(r) {
		return ' '
	}
	return r
}

// Is reports whether target is the error's Kind.
func (e *Error) Is(target error) bool { return e.Kind != nil && errors.Is(e.Kind, target) }

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }
