package shopify

import (
	"errors"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// ErrProtectedData is the cause of a refusal for want of approval to read
// customers' data.
var ErrProtectedData = errors.New("the app is not approved for protected customer data")

// CodeAccessDenied is the Code of the error for a field that the app may not read.
const CodeAccessDenied = "ACCESS_DENIED"

const notApprovedForField = "This app is not approved to use the "

// Gap is a field that a reply lacks because the app may not read it.
type Gap struct {
	Field string
	Path  []string // from the root to the field, if Shopify gave it
	// Withheld says that it is one of a buyer's details, and that the rest of the
	// reply is whole. Otherwise the app lacks a scope, which Reason may name.
	Withheld bool
	Reason   string
}

// readGaps passes every gap among a reply's errors to note, which may be nil. It
// returns the errors without those for withheld fields, so that a real failure is
// never blamed on one.
func readGaps(errs wire.Raw, note func(Gap)) (others wire.Raw) {
	if wire.IsNull(errs) {
		return errs
	}
	var kept []string
	anyWithheld := false
	_ = wire.ReadValue(errs, func(r *wire.Reader) { // errs is valid JSON
		for range r.Elements() {
			text := r.TextOrJSON()
			gap, ok := readGap(text)
			if ok && note != nil {
				note(gap)
			}
			if anyWithheld = anyWithheld || gap.Withheld; !gap.Withheld && len(kept) <= transport.MaxFieldErrors {
				kept = append(kept, text)
			}
		}
	})
	if !anyWithheld {
		return errs
	}
	return wire.Raw("[" + strings.Join(kept, ",") + "]")
}

func readGap(text string) (Gap, bool) {
	if !strings.Contains(text, notApprovedForField) && !strings.Contains(text, CodeAccessDenied) {
		return Gap{}, false // which spares an endless list of other errors their decoding
	}
	var e topError
	if wire.Unmarshal([]byte(text), &e) != nil {
		return Gap{}, false
	}
	gap := Gap{Path: e.Path, Reason: e.Message + " " + e.Extensions.RequiredAccess}
	rest, withheld := strings.CutPrefix(e.Message, notApprovedForField)
	if gap.Withheld = withheld; !withheld {
		rest = strings.TrimPrefix(e.Message, "Access denied for ")
	}
	if gap.Field, _, _ = strings.Cut(rest, " "); len(e.Path) > 0 {
		gap.Field = e.Path[len(e.Path)-1]
	}
	return gap, withheld || e.Extensions.Code == CodeAccessDenied
}

// refusesProtectedData knows the refusals of GraphQL, of REST and of a subscription.
func refusesProtectedData(e *carrierkit.Error) bool {
	if !errors.Is(e.Kind, carrierkit.ErrForbidden) && !errors.Is(e.Kind, carrierkit.ErrInvalid) {
		return false // a write that may have run must still say so
	}
	// These quote a carrier's name, which could be any text.
	if transport.Says(e, "is already configured") || transport.Says(e, "must be enabled") {
		return false
	}
	return transport.Says(e, "app is not approved to ") || transport.Says(e, "protected customer data")
}
