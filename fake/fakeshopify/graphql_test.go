package fakeshopify_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
)

func TestExecutesTheLanguage(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{})
	id := a.carrier("Acme Post")
	body := must.Get(json.Marshal(object{"operationName": "Second", "variables": object{"id": id, "no": false}, "query": `
		query First { shop { name } }
		query Second($id: ID!, $no: Boolean!, $yes: Boolean = true) {
			found: node(id: $id) {
				__typename ...Named
				... on Order { email }
				... on DeliveryCarrierService @include(if: $yes) { on: active }
				... on DeliveryCarrierService { callbackUrl @include(if: $no) formattedName @skip(if: $yes) }
			}
			gone: node(id: "gid://shopify/Order/1") { id }
			shop { name } shop { currencyCode }
		}
		fragment Named on Node { ... on DeliveryCarrierService { name } }`}))
	a.rest(http.MethodPost, "graphql.json", string(body), 200).is(t, "data", `{
		"found": {"__typename": "DeliveryCarrierService", "name": "Acme Post", "on": true},
		"gone": null, "shop": {"name": "example", "currencyCode": "USD"}}`)
}

func TestRefusesBadRequestsBeforeRunning(t *testing.T) {
	const create = `mutation($in: DeliveryCarrierServiceCreateInput!) { carrierServiceCreate(input: $in) { userErrors { message } } }`
	input := func(key string, value any) object {
		in := object{"name": "A", "callbackUrl": "https://app.example", "active": true, "supportsServiceDiscovery": true}
		in[key] = value
		return in
	}
	// These break rules that the schema does not state.
	schemaValid := []string{"bad URL", "bare id", "long list", "long page", "no page size"}
	tooMany := slices.Repeat([]string{"gid://shopify/Order/1"}, 251)
	for name, c := range map[string]struct {
		query         string
		in            any
		code, message string
	}{
		"syntax":          {`{ shop {`, nil, "<nil>", "Expected Name"},
		"two operations":  {`query A { shop { id } } query B { shop { id } }`, nil, "<nil>", "operation name is required"},
		"unknown field":   {`{ shop { colour } }`, nil, "undefinedField", "colour"},
		"tiered on dated": {`{ node(id: "gid://shopify/A/1") { ... on DeliveryMethodDefinition { currencyCode } } }`, nil, "undefinedField", "currencyCode"},
		"null input":      {create, input("active", nil), "INVALID_VARIABLE", "in.active"},
		"unknown input":   {create, input("colour", 1), "INVALID_VARIABLE", "in.colour"},
		"wrong type":      {create, input("name", 7), "INVALID_VARIABLE", "7 is not a valid String"},
		"bad URL":         {create, input("callbackUrl", "app"), "INVALID_VARIABLE", "URL"},
		"enum case":       {`query($in: MarketType) { markets(first: 1, type: $in) { nodes { id } } }`, "region", "INVALID_VARIABLE", "MarketType"},
		"bare id":         {`query($in: ID!) { node(id: $in) { id } }`, "12", "INVALID_VARIABLE", "global id"},
		"long list":       {`query($in: [ID!]!) { nodes(ids: $in) { id } }`, tooMany, "MAX_INPUT_SIZE_EXCEEDED", "251"},
		"long page":       {`{ orders(first: 251) { nodes { id } } }`, nil, "BAD_REQUEST", "250"},
		"no page size":    {`{ orders { nodes { id } } }`, nil, "BAD_REQUEST", "first or last"},
		"two kinds": {`mutation($in: DeliveryOptionDefinitionCreateInput!) { marketUpdate(id: "gid://shopify/Market/1",
			input: {delivery: {shipping: {optionDefinitionsToCreate: [$in]}}}) { market { id } } }`, object{}, "INVALID_VARIABLE", "exactly one"},
	} {
		t.Run(name, func(t *testing.T) {
			if !slices.Contains(schemaValid, name) {
				c.query += " # invalid on purpose"
			}
			r := newAdmin(t, fakeshopify.Options{}).try(c.query, "in", c.in)
			equal(t, "code", r.text("errors.0.extensions.code"), c.code)
			r.says(t, "errors.0.message", c.message)
			r.is(t, "data", "null")
		})
	}
}

func TestFragmentsCannotExpandWithoutEnd(t *testing.T) {
	query := `{ orders(first: 1) { nodes { ...F0 } } } fragment F40 on Order { id }`
	for i := range 40 {
		query += fmt.Sprintf(" fragment F%d on Order { a: fulfillments { order { ...F%[2]d } } b: fulfillments { order { ...F%[2]d } } }", i, i+1)
	}
	newAdmin(t, fakeshopify.Options{}).try(query).is(t, "errors.0.extensions.code", `"MAX_COST_EXCEEDED"`)
}

func TestAnErrorStopsAtTheFirstNullableField(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{Scopes: []string{"read_shipping"}})
	r := a.try(`{ shop { name } carrierService(id: "gid://shopify/Order/1") { id } }`)
	r.is(t, "data", `{"shop": {"name": "example"}, "carrierService": null}`)
	r.is(t, "errors.0.extensions.code", `"RESOURCE_NOT_FOUND"`)

	r = a.try(`{ shop { name } locations(first: 1) { nodes { id } } }`)
	r.is(t, "data", "null")
	r.is(t, "errors.0.path", `["locations", "nodes", 0]`)
	r.says(t, "errors.0.extensions.requiredAccess", "read_locations")

	r = a.try("mutation { " + createCarrier("A", "https://app.example", true) + " { carrierService { id } } }")
	r.is(t, "errors.0.extensions.code", `"ACCESS_DENIED"`)
	equal(t, "carriers", len(a.Carriers()), 0)
}

func TestPaging(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{})
	var ids []string
	for _, name := range strings.Fields("a b c d e") {
		ids = append(ids, a.carrier(name))
	}
	page := func(args string) value {
		return a.query(`{ carrierServices(` + args + `) { edges { cursor node { name } }
			pageInfo { hasNextPage hasPreviousPage startCursor endCursor } } }`).at("carrierServices")
	}
	first := page("first: 2")
	first.is(t, "edges.*.node.name", `["a", "b"]`)
	first.is(t, "pageInfo", fmt.Sprintf(`{"hasNextPage": true, "hasPreviousPage": false, "startCursor": %q, "endCursor": %q}`,
		first.text("edges.0.cursor"), first.text("edges.1.cursor")))
	atB := strconv.Quote(first.text("pageInfo.endCursor"))
	page("last: 2").is(t, "edges.*.node.name", `["d", "e"]`)
	page("last: 9, before: "+atB).is(t, "edges.*.node.name", `["a"]`)
	page("first: 2, reverse: true").is(t, "edges.*.node.name", `["e", "d"]`)

	a.change(fmt.Sprintf("carrierServiceDelete(id: %q)", ids[1]), "")
	rest := page("first: 3, after: " + atB)
	rest.is(t, "edges.*.node.name", `["c", "d", "e"]`)
	rest.is(t, "pageInfo.hasNextPage", "false")
	a.try(`{ carrierServices(first: 1, after: "x") { nodes { id } } }`).says(t, "errors.0.message", "Invalid cursor")
}

// tieredRead reads all that the tiered API has, at the given page sizes.
func tieredRead(zones, methods, groups, providers int) string {
	return fmt.Sprintf(`{ deliveryProfile(id: "gid://shopify/DeliveryProfile/1") { profileLocationGroups { locationGroup { id }
		locationGroupZones(first: %d) { nodes { methodDefinitions(first: %d) { edges { node {
			freeConditions { ...Range }
			rateGroups(first: %d) { nodes { rateProviders(first: %d) { pageInfo { hasNextPage } nodes {
				... on DeliveryRateDefinition { price { amount } conditions { ...Range } }
				... on DeliveryParticipant { carrierService { id } fixedFee { amount } } } } } } } } } } } } } }
		fragment Range on DeliveryRateRangeCondition { min { ... on Weight { value } } max { ... on MoneyV2 { amount } } }`,
		zones, methods, groups, providers)
}

func TestCostFollowsTheRecordedFormula(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{Plan: fakeshopify.Plus}).on("unstable")
	for query, want := range map[string]string{
		tieredRead(10, 10, 1, 10):  "417",
		tieredRead(12, 20, 1, 20):  "597",
		tieredRead(1, 250, 1, 250): "591",
		`mutation { deliveryProfileRemove(id: "gid://shopify/DeliveryProfile/1") { userErrors { message } } }`:                                  "10",
		`mutation { deliveryProfileUpdate(id: "gid://shopify/DeliveryProfile/1", profile: {}) { profile { productVariantsCount { count } } } }`: "110",
	} {
		a.try(query).is(t, "extensions.cost.requestedQueryCost", want)
	}
	a.try(tieredRead(10, 10, 10, 10)).is(t, "errors.0.extensions", `{"code": "MAX_COST_EXCEEDED", "cost": 1329, "maxCost": 1000}`)

	lowered := newAdmin(t, fakeshopify.Options{MaxQueryCost: 416}).on("unstable")
	lowered.try(tieredRead(10, 10, 1, 10)).is(t, "errors.0.extensions.maxCost", "416")
}

func TestGraphQLIsThrottledByCost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAdmin(t, fakeshopify.Options{})
		a.try(`{ deliveryProfiles(first: 250) { nodes { id } } }`).is(t, "extensions.cost", `{"requestedQueryCost": 13, "actualQueryCost": 3,
			"throttleStatus": {"maximumAvailable": 2000.0, "currentlyAvailable": 1997, "restoreRate": 100.0}}`)

		update := "mutation { " + generalProfile(a).update("") + " { profile { version } } }"
		time.Sleep(time.Second)
		for range 20 {
			a.query(update)
		}
		r := a.try(update)
		r.is(t, "errors", `[{"message": "Throttled", "extensions": {"code": "THROTTLED"}}]`)
		r.is(t, "extensions.cost.actualQueryCost", "null")
		r.is(t, "extensions.cost.throttleStatus.currentlyAvailable", "0")
		equal(t, "logged as throttled", a.Requests()[22].Throttled, true)

		time.Sleep(time.Second)
		a.query(update).is(t, "deliveryProfileUpdate.profile.version", "22")
	})
}

func TestShopsShareAQueryButNotItsVariables(t *testing.T) {
	var shops sync.WaitGroup
	for _, name := range []string{"north", "south", "east", "west"} {
		a := newAdmin(t, fakeshopify.Options{Shop: name})
		shops.Go(func() {
			for i := range 10 {
				want := []string{`{}`, `{"name": "` + name + `"}`}[i%2]
				a.try(`query($named: Boolean!) { shop { name @include(if: $named) } }`, "named", i%2 == 1).is(t, "data.shop", want)
			}
		})
	}
	shops.Wait()
}
