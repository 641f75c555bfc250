package carrierservice

import (
	"bytes"
	"context"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// The scopes that an order can be read without.
const (
	productsScope  = "read_products"
	locationsScope = "read_locations"
	termsScope     = "read_payment_terms"
)

// optionalScopes decides which fields a query may select, since one missing scope
// fails all of it. Products and locations are selected until they are refused. Most
// shops lack termsScope, so its field waits until the shop has listed it, and the
// list is asked for within a query that is made anyway.
type optionalScopes struct {
	api    *shopify.Client
	known  parcels.Scopes
	unsure bool // whether the app has productsScope, which the next query asks
}

func loadScopes(ctx context.Context, api *shopify.Client) optionalScopes {
	return optionalScopes{api: api, known: parcels.KnownScopes(ctx, api.Client)}
}

func (s *optionalScopes) note(ctx context.Context, lacked, granted []string) {
	if len(lacked)+len(granted) > 0 {
		more := parcels.Scopes{Lacked: lacked, Granted: granted}
		s.known.Add(more)
		parcels.NoteScopes(ctx, s.api.Client, more)
	}
}

func (s *optionalScopes) lacks(scope string) bool { return slices.Contains(s.known.Lacked, scope) }

func (s *optionalScopes) termsUnknown() bool {
	return !s.lacks(termsScope) && !slices.Contains(s.known.Granted, termsScope)
}

// ifGranted returns fields, unless the app lacks their scope or may do so.
func (s *optionalScopes) ifGranted(scope, fields string) string {
	if s.unsure || s.lacks(scope) || scope == termsScope && s.termsUnknown() {
		return ""
	}
	return fields
}

// ask adds the list of the app's scopes to a query, while that is needed.
func (s *optionalScopes) ask(query string) string {
	if !s.unsure && !s.termsUnknown() {
		return query
	}
	return strings.TrimSuffix(query, "}") + `currentAppInstallation { accessScopes { handle } } }`
}

// afterRefusal notes the scopes that a query was refused for, and reports whether
// to make it again.
func (s *optionalScopes) afterRefusal(ctx context.Context, refused []string) bool {
	refused = slices.DeleteFunc(refused, s.lacks)
	s.note(ctx, refused, nil)
	// A refusal may name only the first field refused. Products come last, so the
	// next query asks about that scope and risks no second refusal.
	s.unsure = len(refused) > 0 && !s.lacks(productsScope)
	return len(refused) > 0
}

// afterReply notes the scopes that a reply listed, if it did, and reports whether
// the orders in raw lack something that the app may read.
func (s *optionalScopes) afterReply(ctx context.Context, listed []string, raw []byte) bool {
	has := func(scope string) bool {
		return slices.Contains(listed, scope) || slices.Contains(listed, strings.Replace(scope, "read_", "write_", 1))
	}
	var lacked, granted []string
	if listed != nil && s.unsure && !has(productsScope) {
		lacked = append(lacked, productsScope)
	}
	switch {
	case listed == nil || !s.termsUnknown():
	case has(termsScope):
		granted = append(granted, termsScope)
	default:
		lacked = append(lacked, termsScope)
	}
	termsLeftOut := s.unsure || s.termsUnknown()
	s.note(ctx, lacked, granted)
	productsLeftOut := s.unsure && !s.lacks(productsScope)
	s.unsure = false
	hasTerms := !s.lacks(termsScope) && !s.termsUnknown()
	return productsLeftOut || termsLeftOut && hasTerms && mayBeUnpaid(raw)
}

// mayBeUnpaid reports whether some order in raw may be one whose terms matter.
func mayBeUnpaid(raw []byte) bool {
	return bytes.Contains(raw, []byte(`"PENDING"`)) || bytes.Contains(raw, []byte(`"PARTIALLY_PAID"`))
}

// grantedIn returns the scopes that a reply's data lists, or nil.
func grantedIn(data []byte) (handles []string) {
	if !bytes.Contains(data, []byte(`"currentAppInstallation"`)) {
		return nil // which spares most replies a parse
	}
	var scopes []struct {
		Handle string `json:"handle"`
	}
	raw, _ := wire.Member(data, "currentAppInstallation", "accessScopes")
	_ = wire.UnmarshalForgiving(raw, &scopes) // without them, the next query asks again
	for _, scope := range scopes {
		handles = append(handles, scope.Handle)
	}
	return handles
}

// optionalScope returns the scope whose lack explains a gap, if it is optional.
func optionalScope(gap shopify.Gap) string {
	switch {
	case gap.Field == "product", gap.Field == "variant", gap.Field == "inventoryItem", strings.Contains(gap.Reason, productsScope):
		return productsScope
	case gap.Field == "location", strings.Contains(gap.Reason, locationsScope):
		return locationsScope
	case gap.Field == "paymentTerms", strings.Contains(gap.Reason, termsScope):
		return termsScope
	}
	return ""
}
