package fakeshopify

import (
	"maps"
	"strings"

	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

// ProtectedData is a set of the kinds of customer data that Shopify shows only
// to an app that it has approved for them. Join several with |.
type ProtectedData int

// The kinds of protected customer data.
const (
	// CustomerData is level 1. Without it an app cannot read orders or
	// fulfillments, or subscribe to their webhooks.
	CustomerData ProtectedData = 1 << iota

	// These are level 2. Without one its fields are null, and GraphQL adds an error
	// for each.
	CustomerName
	CustomerAddress
	CustomerPhone
	CustomerEmail
)

// Withhold replaces [Options.Withheld]. Zero approves the app for everything.
func (s *Shop) Withhold(data ProtectedData) {
	defer s.store.lock()()
	s.withheld = data
}

const (
	unapprovedREST         = "[API] This app is not approved to access REST endpoints with protected customer data. See " + graphql.ProtectedDataURL + " for more details."
	unapprovedSubscription = "This app is not approved to subscribe to webhook topics containing protected customer data. See " + graphql.ProtectedDataURL + " for more details."
)

var levelTwo = map[string]ProtectedData{"name": CustomerName, "address": CustomerAddress, "phone": CustomerPhone, "email": CustomerEmail}

// covers reads the argument of the schema's @protected.
func (p ProtectedData) covers(data string) bool { return p&(CustomerData|levelTwo[data]) != 0 }

// bars reports whether a topic or a REST path is out of the app's reach.
func (p ProtectedData) bars(path string) bool {
	family, _, _ := strings.Cut(path, "/")
	return p&CustomerData != 0 && (family == "orders" || family == "refunds" || strings.HasPrefix(family, "fulfillment"))
}

// personal marks a member of a REST object as level 2 data.
type personal struct {
	kind  ProtectedData
	value any
}

func (p personal) MarshalJSON() ([]byte, error) { return sim.Marshal(p.value), nil }

// redact returns a copy of a REST value that is fit for the app to see.
func (p ProtectedData) redact(value any) any {
	if p == 0 {
		return value
	}
	switch v := value.(type) {
	case personal:
		return sim.NullIf(p&v.kind != 0, v.value)
	case []sim.Object:
		return sim.Map(v, func(item sim.Object) any { return p.redact(item) })
	case sim.Object:
		v = maps.Clone(v)
		for key, member := range v {
			v[key] = p.redact(member)
		}
		return v
	}
	return value
}
