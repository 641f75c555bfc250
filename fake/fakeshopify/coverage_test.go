package fakeshopify_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/schema"
	"github.com/carrierkit/carrierkit/internal/test/must"
)

// everything selects each field of a type that needs no id, entering no type
// twice on one path. Aliases keep the branches of a union from clashing.
func everything(s *ast.Schema, def *ast.Definition, path []string) string {
	var b strings.Builder
	b.WriteString("{ __typename ")
	if def.IsAbstractType() {
		for _, branch := range s.GetPossibleTypes(def) {
			fmt.Fprintf(&b, "... on %s %s", branch.Name, everything(s, branch, path))
		}
		return b.String() + "}"
	}
	path = append(slices.Clip(path), def.Name)
	for _, f := range def.Fields {
		result := s.Types[f.Type.Name()]
		needsID := slices.ContainsFunc(f.Arguments, func(a *ast.ArgumentDefinition) bool { return a.Type.NonNull })
		if needsID || strings.HasPrefix(f.Name, "__") || f.Name == "edges" || f.Name == "pageInfo" ||
			slices.Contains(path, strings.TrimSuffix(result.Name, "Connection")) {
			continue
		}
		fmt.Fprintf(&b, "%s_%s: %s", def.Name, f.Name, f.Name)
		if strings.HasSuffix(result.Name, "Connection") {
			b.WriteString("(first: 2)")
		}
		if result.IsCompositeType() {
			b.WriteString(everything(s, result, path))
		}
		b.WriteString(" ")
	}
	return b.String() + "}"
}

func typesIn(v any, seen map[string]bool) {
	switch v := v.(type) {
	case object:
		seen[fmt.Sprint(v["__typename"])] = true
		typesIn(slices.Collect(maps.Values(v)), seen)
	case []any:
		for _, element := range v {
			typesIn(element, seen)
		}
	}
}

func TestEveryFieldOfTheSchemaIsServed(t *testing.T) {
	for _, version := range []string{"2026-01", "2026-10", "unstable"} {
		t.Run(version, func(t *testing.T) {
			a := newAdmin(t, fakeshopify.Options{Plan: fakeshopify.Plus, MaxQueryCost: 20_000})
			furnish(a)
			s, seen := schema.For(version), map[string]bool{}
			typesIn(a.on(version).query(everything(s, s.Query, nil)).v, seen)

			// These occur only in payloads, need an id, or are always null.
			others := []string{"Payload", "UserError", "Edge", "PageInfo", "Mutation", "Job", "Collection", "CollectionConnection", "CountryHarmonizedSystemCode"}
			for name, def := range s.Types {
				if def.Kind == ast.Object && !def.BuiltIn && !seen[name] &&
					!slices.ContainsFunc(others, func(suffix string) bool { return strings.HasSuffix(name, suffix) }) {
					t.Errorf("no %s was returned, so its fields are untested", name)
				}
			}
		})
	}
}

// furnish gives a shop one of everything.
func furnish(a admin) {
	carrier := a.carrier("Acme Post")
	a.AddProduct(2)
	must.Get(a.AddMethod("Domestic", tiered("Ground")))
	general := generalProfile(a)
	a.change(general.inZone(1, fmt.Sprintf(`methodDefinitionsToCreate: [{name: "Acme",
		participant: {carrierServiceId: %q, participantServices: [{name: "Air", active: true}]}}]`, carrier)), "")
	a.change(general.update(`sellingPlanGroupsToAssociate: ["gid://shopify/SellingPlanGroup/1"]`), "")

	byValue := fakeshopify.Method{Name: "By value", Tiers: []fakeshopify.Tier{{Price: usd("3"), Unit: "USD", Max: "50"}}}
	must.Get(a.AddMarket(fakeshopify.Market{Name: "Alps", Countries: []string{"CH"}, Methods: []fakeshopify.Method{byValue, tiered("By weight")}}))
	market := must.Get(a.AddMarket(fakeshopify.Market{Name: "Andes", Countries: []string{"PE"}, Provinces: []string{"US-HI"}, Methods: []fakeshopify.Method{flat("Flat", "4")}}))
	a.change(updateShipping(market, fmt.Sprintf(`optionDefinitionsToCreate: [{carrierCalculated: {currency: USD,
		rateGroups: [{carrierServiceId: %q, serviceConfiguration: [{name: "Air", status: INCLUDED}]}]}}]`, carrier)), "")

	a.change(subscribe("ORDERS_CREATE", "https://app.example/hooks"), "")
	cart := plainCart()
	cart.Items[0].Properties = map[string]string{"gift": "yes"}
	cart.Totals.Discount = usd("1")
	cart.Destination.Country, cart.Destination.TaxID = "KR", "P123456789012"
	order := must.Get(a.Place(a.t.Context(), cart, fake.OrderOptions{Code: fake.MerchantRate, Invoice: true, DutiesPaid: true}))
	fulfillment := a.change(fulfil(fulfillmentOrders(a, order.ID)[0].text("id"), "", `trackingInfo: {number: "T1"}, originAddress: {countryCode: "US"}`), "fulfillment { id }")
	a.change(fmt.Sprintf(`fulfillmentEventCreate(fulfillmentEvent: {fulfillmentId: %q, status: IN_TRANSIT})`, fulfillment.text("fulfillment.id")), "")
	pickup := must.Get(a.PlaceOrder(a.t.Context(), cart, fake.LocalPickup))
	a.happens(pickup.ID, fake.OrderChange{Hold: true})
}
