package shopify

import (
	"cmp"
	"errors"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// CodeMaxCostExceeded is the Code of the error for a query that is too dear.
const CodeMaxCostExceeded = "MAX_COST_EXCEEDED"

const codeInvalidVariable = "INVALID_VARIABLE"

// envelope is a GraphQL reply.
type envelope struct {
	Data       wire.Raw `json:"data"`
	Errors     wire.Raw `json:"errors"` // a list, or at times just a string
	Extensions struct {
		Cost *queryCost `json:"cost"`
	} `json:"extensions"`
}

type topError struct {
	Message    string   `json:"message"`
	Path       []string `json:"path"`
	Extensions struct {
		Code           string `json:"code"`
		RequestID      string `json:"requestId"`
		RequiredAccess string `json:"requiredAccess"`
	} `json:"extensions"`
}

// failure returns the reply's errors or userErrors, or nil.
func (e *envelope) failure(mutation bool) *carrierkit.Error {
	failure := topFailure(e.Errors)
	if failure != nil && errors.Is(failure.Kind, carrierkit.ErrInvalid) && wire.IsNull(e.Data) {
		failure.Kind = errNotExecuted
	}
	if !mutation {
		return failure
	}
	refused, ran := userFailure(e.Data)
	switch {
	case failure == nil:
		return refused
	case ran && errors.Is(failure.Kind, carrierkit.ErrRateLimited):
		failure.Kind = carrierkit.ErrOutcomeUnknown // or what did run would be repeated
	case ran && refused == nil && failure.Kind != carrierkit.ErrUnavailable: //nolint:errorlint // set just above, never wrapped
		// A mutation gave a result, so the error may be only about reading that.
		failure.Kind = carrierkit.ErrOutcomeUnknown
	}
	return failure
}

// topErrors decodes as many of a list as an error can keep.
func topErrors(raw wire.Raw) (list []topError, _ error) {
	err := wire.ReadValue(raw, func(r *wire.Reader) {
		if !r.Require('[') {
			return
		}
		for i := range r.Elements() {
			if i <= transport.MaxFieldErrors {
				list = append(list, topError{})
				if err := wire.Unmarshal([]byte(r.TextOrJSON()), &list[i]); err != nil {
					r.Fail(err)
				}
			}
		}
	})
	return list, err
}

func topFailure(raw wire.Raw) *carrierkit.Error {
	if wire.IsNull(raw) {
		return nil
	}
	list, err := topErrors(raw)
	if err != nil {
		list = []topError{{Message: strings.Trim(string(raw), `"`)}}
	}
	if len(list) == 0 {
		return nil
	}
	first := list[0]
	failure := &carrierkit.Error{Message: first.Message, Code: first.Extensions.Code, RequestID: first.Extensions.RequestID}
	for _, other := range list[1:] {
		failure.Fields = append(failure.Fields, carrierkit.FieldError{Field: strings.Join(other.Path, "."), Message: other.Message})
	}
	switch cmp.Or(failure.Code, strings.ToUpper(failure.Message)) { // "Throttled" can come without a code
	case "THROTTLED":
		failure.Kind = carrierkit.ErrRateLimited
	case "ACCESS_DENIED":
		failure.Kind = carrierkit.ErrForbidden
		failure.Hint = "the app needs " + cmp.Or(first.Extensions.RequiredAccess, "another access scope")
	case "SHOP_INACTIVE":
		failure.Kind = carrierkit.ErrPaymentRequired // REST answers 402
	case "INTERNAL_SERVER_ERROR", "TIMEOUT":
		failure.Kind = carrierkit.ErrUnavailable
	case "RESOURCE_NOT_FOUND":
		failure.Kind = carrierkit.ErrNotFound
	case CodeMaxCostExceeded:
		failure.Kind, failure.Hint = carrierkit.ErrInvalid, "ask for smaller pages; waiting does not help"
	default:
		failure.Kind = carrierkit.ErrInvalid
		if strings.HasPrefix(failure.Message, "Internal error") {
			failure.Kind = carrierkit.ErrUnavailable
		}
	}
	return failure
}

// userFailure collects the userErrors of every mutation in data, and reports
// whether any mutation gave a payload.
func userFailure(data wire.Raw) (failure *carrierkit.Error, ran bool) {
	if wire.IsNull(data) {
		return nil, false
	}
	e := &carrierkit.Error{Kind: carrierkit.ErrInvalid}
	_ = wire.Read(data, func(r *wire.Reader, _ string) { // data is valid JSON
		ran = ran || r.Kind() == '{'
		for name := range r.Members() {
			if name == "userErrors" || strings.HasSuffix(name, "UserErrors") {
				for range r.Elements() {
					if len(e.Fields) < transport.MaxFieldErrors {
						readUserError(r, e)
					}
				}
			}
		}
	})
	if len(e.Fields) == 0 {
		return nil, ran
	}
	return e, ran
}

func readUserError(r *wire.Reader, e *carrierkit.Error) {
	var (
		path    []string
		message string
	)
	for name := range r.Members() {
		switch name {
		case "field":
			for range r.Elements() {
				path = append(path, r.Text())
			}
		case "message":
			message = r.Text()
		case "code":
			e.Code = cmp.Or(e.Code, r.Text())
		}
	}
	e.Fields = append(e.Fields, carrierkit.FieldError{Field: strings.Join(path, "."), Message: message})
}
