package fakeshopify_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/quote"
)

const (
	measure    = `{ ... on Weight { value unit } ... on MoneyV2 { amount currencyCode } }`
	legacyView = `id name rateProvider { ... on DeliveryRateDefinition { id price { amount } } }
		methodConditions { id field conditionCriteria ` + measure + ` }`
	tieredView = `id name freeConditions { subject min ` + measure + ` } rateGroups(first: 1) { nodes { id rateProviders(first: 9) { nodes {
		... on DeliveryRateDefinition { id price { amount } minTransitTime conditions { min ` + measure + ` max ` + measure + ` } } } } } }`
)

// domestic returns the General profile's first zone, and its count of active methods.
func domestic(a admin, view string) (zone value, active string) {
	a.t.Helper()
	p := a.query(`{ deliveryProfiles(first: 1) { nodes { activeMethodDefinitionsCount profileLocationGroups { locationGroupZones(first: 1) { nodes {
		methodDefinitionCounts { rateDefinitionsCount } methodDefinitions(first: 9) { nodes { ` + view + ` } } } } } } } }`).at("deliveryProfiles.nodes.0")
	return p.at("profileLocationGroups.0.locationGroupZones.nodes.0"), p.text("activeMethodDefinitionsCount")
}

func firstMethod(a admin, view string) value {
	a.t.Helper()
	zone, _ := domestic(a, view)
	return zone.at("methodDefinitions.nodes.0")
}

func number(gid string) string {
	id, _, _ := strings.Cut(gid[strings.LastIndex(gid, "/")+1:], "?")
	return id
}

func TestBothViewsOfOneMethod(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{})
	id := string(must.Get(a.AddMethod("Domestic", tiered("Ground"))))

	zone, active := domestic(a.on("unstable"), tieredView)
	equal(t, "tiered counts", []string{active, zone.text("methodDefinitionCounts.rateDefinitionsCount")}, []string{"1", "1"})
	zone.is(t, "methodDefinitions.nodes.*.freeConditions", `[[{"subject": "TOTAL_CART_VALUE", "min": {"amount": "150.0", "currencyCode": "USD"}}]]`)
	rates := zone.at("methodDefinitions.nodes.0.rateGroups.nodes.0.rateProviders.nodes")
	rates.is(t, "*.price.amount", `["6.0", "11.5", "24.0"]`)
	rates.is(t, "*.conditions.0.min.value", `[0.0, 2.0001, 8.0001]`)
	rates.is(t, "*.conditions.0.max", `[{"value": 2.0, "unit": "KILOGRAMS"}, {"value": 8.0, "unit": "KILOGRAMS"}, null]`)

	for _, version := range []string{"2026-01", "2026-10", "unstable"} {
		zone, active := domestic(a.on(version), legacyView)
		equal(t, "legacy counts", []string{active, zone.text("methodDefinitionCounts.rateDefinitionsCount")}, []string{"4", "4"})
		rows := zone.at("methodDefinitions.nodes")
		free := "?source=RateRangeCondition&source_id=" + number(rows.text("3.methodConditions.0.id"))
		rows.is(t, "*.id", fmt.Sprintf(`["%s", "%[1]s?source=RateDefinition&source_id=%s", "%[1]s?source=RateDefinition&source_id=%[3]s", "%[1]s%[4]s"]`,
			id, number(rates.text("1.id")), number(rates.text("2.id")), free))
		rows.is(t, "*.rateProvider.id", fmt.Sprintf(`[%q, %q, %q, "gid://shopify/DeliveryRateDefinition/0%s"]`,
			rates.text("0.id"), rates.text("1.id"), rates.text("2.id"), free))
		rows.is(t, "*.rateProvider.price.amount", `["6.0", "11.5", "24.0", "0.0"]`)
		rows.is(t, "*.methodConditions.*.conditionCriteria.value", `[[0.0, 2.0], [2.0001, 8.0], [8.0001], [null]]`)
		rows.is(t, "3.methodConditions.0.field", `"TOTAL_PRICE"`)
		rows.is(t, "1.methodConditions.*.id", fmt.Sprintf(`["%s?operator=greater_than_or_equal_to", "%[1]s?operator=less_than_or_equal_to"]`,
			"gid://shopify/DeliveryCondition/"+number(rows.text("1.methodConditions.0.id"))))
	}
}

func TestPricesTiers(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{})
	must.Get(a.AddMethod("Domestic", tiered("Ground")))
	a.shows(cartTo("US", 2000, "149.99"), "Ground 6.00 USD")
	a.shows(cartTo("US", 2001, "10"), "Ground 11.50 USD")
	a.shows(cartTo("US", 9000, "10"), "Ground 24.00 USD")
	a.shows(cartTo("US", 9000, "150"), "Ground 0.00 USD")
	a.shows(cartTo("CA", 1, "1"))

	light := fakeshopify.Method{Name: "Letter", Tiers: []fakeshopify.Tier{{Price: usd("2"), Unit: "lb", Max: "1"}}}
	must.Get(a.AddZone(fakeshopify.Zone{Name: "Canada", Countries: []string{"CA"}, Methods: []fakeshopify.Method{light}}))
	must.Get(a.AddMethod("International", flat("World", "40")))
	a.shows(cartTo("CA", 453, "1"), "Letter 2.00 USD")
	hides(t, a.shows(cartTo("CA", 454, "1")), "none of its rates covers 454 g")
	a.shows(cartTo("FR", 1, "1"), "World 40.00 USD")
}

func TestTieredWrites(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{}).on("unstable")
	general := generalProfile(a)
	a.change(general.inZone(0, `methodDefinitionsToCreate: [{name: "Ground", currencyCode: USD, rateGroupsToCreate: [{rateDefinitionsToCreate: [
		{price: {amount: 5.10, currencyCode: USD}, conditions: [{subject: PACKAGE_WEIGHT, min: 0, max: 1, unit: "kg"}]},
		{price: {amount: "9", currencyCode: USD}, conditions: [{subject: PACKAGE_WEIGHT, min: 1.0001, unit: "kg"}]}]}]}]`), "")
	a.shows(cartTo("US", 1500, "1"), "Ground 9.00 USD")

	m := firstMethod(a, tieredView)
	id, group := carrierkit.ID(m.text("id")), m.at("rateGroups.nodes.0")
	inGroup := func(input string) string {
		return general.inMethod(id, fmt.Sprintf(`rateGroupsToUpdate: [{id: %q, %s}]`, group.text("id"), input))
	}
	a.change(inGroup(fmt.Sprintf(`rateDefinitionsToDelete: [%q], rateDefinitionsToUpdate: [{id: %q, minTransitTime: 86400}],
		rateDefinitionsToCreate: [{price: {amount: "14", currencyCode: USD}, conditions: [{subject: PACKAGE_WEIGHT, min: 1.0001, unit: "kg"}]}]`,
		group.text("rateProviders.nodes.1.id"), group.text("rateProviders.nodes.0.id"))), "")
	a.shows(cartTo("US", 1500, "1"), "Ground 14.00 USD")
	equal(t, "days to the earliest delivery", time.Until(a.shows(plainCart(), "Ground 5.10 USD").Shown[0].Earliest).Round(time.Hour), 24*time.Hour)

	a.change(general.inMethod(id, `freeConditions: [{subject: TOTAL_CART_VALUE, min: 19.99, unit: "USD"}]`), "")
	a.shows(plainCart(), "Ground 0.00 USD")
	a.change(general.inMethod(id, `freeConditions: []`), "")

	before := firstMethod(a, tieredView)
	newRate := func(input string) string { return inGroup(`rateDefinitionsToCreate: [{` + input + `}]`) }
	for call, message := range map[string]string{
		newRate(`price: {amount: 1, currencyCode: USD}`):                                                                 "exactly one condition",
		newRate(`price: {amount: 1, currencyCode: EUR}`):                                                                 "does not match",
		newRate(`price: {amount: -1, currencyCode: USD}`):                                                                "greater than or equal to 0",
		newRate(`price: {amount: 1, currencyCode: USD}, conditions: [{subject: PACKAGE_WEIGHT, min: 1, unit: "lb"}]`):    "same subject and unit",
		newRate(`price: {amount: 1, currencyCode: USD}, conditions: [{subject: PACKAGE_WEIGHT, min: 1, unit: "stone"}]`): "not a weight unit",
		inGroup(fmt.Sprintf(`participantsToCreate: [{carrierServiceId: %q}]`, a.carrier("Acme"))):                        "both a participant and rate",
		general.inMethod(id, `name: "New", currencyCode: EUR, rateGroupsToCreate: [{}]`):                                 "exactly one rate group",
		general.inMethod(id, `freeConditions: [{subject: PACKAGE_WEIGHT, min: 1, unit: "kg"}]`):                          "TOTAL_CART_VALUE",
		general.inMethod(id, `rateGroupsToUpdate: [], rateDefinition: {price: {amount: 1, currencyCode: USD}}`):          "cannot use both",
	} {
		a.mutate(call, "").says(t, "userErrors.0.message", message)
	}
	equal(t, "the method after refused updates", firstMethod(a, tieredView).v, before.v)
}

func TestLegacyWrites(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{})
	general := generalProfile(a)
	a.change(general.inZone(0, `methodDefinitionsToCreate: [{name: "Post", rateDefinition: {price: {amount: "4", currencyCode: USD}},
		weightConditionsToCreate: [{operator: GREATER_THAN_OR_EQUAL_TO, criteria: {value: 100, unit: GRAMS}},
			{operator: LESS_THAN_OR_EQUAL_TO, criteria: {value: 400, unit: GRAMS}}]}]`), "")
	a.shows(plainCart())
	m := firstMethod(a, legacyView)
	a.change(general.inMethod(carrierkit.ID(m.text("id")), fmt.Sprintf(`rateDefinition: {price: {amount: "5", currencyCode: USD}},
		conditionsToUpdate: [{id: %q, criteria: 500}]`, m.text("methodConditions.1.id"))), "")
	a.shows(plainCart(), "Post 5.00 USD")
	a.shows(cartTo("US", 50, "1"))
	a.change(general.update(fmt.Sprintf(`conditionsToDelete: [%q]`, m.text("methodConditions.0.id"))), "")
	a.shows(cartTo("US", 50, "1"), "Post 5.00 USD")
	a.shows(cartTo("US", 501, "1"))
}

func TestLegacyWritesCannotEditTiers(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{})
	general, id := generalProfile(a), must.Get(a.AddMethod("Domestic", tiered("Ground")))
	zone, _ := domestic(a, legacyView)
	synthetic := zone.text("methodDefinitions.nodes.1.id")
	a.mutate(general.inMethod(id, `active: false`), "").says(t, "userErrors.0.message", "only available through Shopify's updated APIs")
	a.mutate(general.inMethod(carrierkit.ID(synthetic), `active: false`), "").says(t, "userErrors.0.message", "could not be found")
	a.mutate(general.update(fmt.Sprintf(`methodDefinitionsToDelete: [%q]`, synthetic)), "").says(t, "userErrors.0.message", "could not be found")
	a.shows(cartTo("US", 3000, "1"), "Ground 11.50 USD")
	a.change(general.update(fmt.Sprintf(`methodDefinitionsToDelete: [%q]`, id)), "")
	a.shows(cartTo("US", 3000, "1"))
}

func TestParticipantFeesAndServices(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{App: quoting(rate("std", "Standard", "1005"), rate("air", "Air", "1"), rate("new", "New", "2000"))})
	general, carrier := generalProfile(a), a.carrier("Acme Post")
	a.change(general.inZone(0, fmt.Sprintf(`methodDefinitionsToCreate: [{name: "Acme", participant: {carrierServiceId: %q,
		fixedFee: {amount: "2", currencyCode: USD}, percentageOfRateFee: 10,
		participantServices: [{name: "Standard", active: true}, {name: "Air", active: false}]}}]`, carrier)), "")
	checkout := a.shows(plainCart(), "std 13.06 USD")
	hides(t, checkout, "switched this service off")
	hides(t, checkout, "has not chosen this service")

	id := carrierkit.ID(firstMethod(a, "id").text("id"))
	a.change(general.inMethod(id, `participant: {adaptToNewServices: true}`), "")
	a.shows(plainCart(), "std 13.06 USD", "new 24.00 USD")
	a.change(general.inMethod(id, `active: false`), "")
	hides(t, a.shows(plainCart()), "method is not active")
	a.change(fmt.Sprintf("carrierServiceDelete(id: %q)", carrier), "")
	firstMethod(a, "id").is(t, "", "null")
}

func TestRecordedProfileErrors(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{})
	general := generalProfile(a)
	create := func(input string) string { return "deliveryProfileCreate(profile: {" + input + "})" }
	withGroup := func(input string) string { return create(`name: "P", locationGroupsToCreate: [{` + input + `}]`) }
	const unknown = `id: "gid://shopify/DeliveryProfile/1"`
	for call, message := range map[string]string{
		create(`name: ""`): "Add a profile name",
		create(`name: "` + strings.Repeat("é", 129) + `"`):                 "less than 128 characters",
		withGroup(`locations: ["gid://shopify/Location/1"]`):               "The Location could not be found",
		withGroup(`zonesToCreate: [{name: "Z"}]`):                          "without countries",
		withGroup(`zonesToCreate: [{name: "Z", countries: [{code: CA}]}]`): "at least one province",
		withGroup(`zonesToUpdate: [{name: "Z"}]`):                          "Cannot update zones when creating",
		general.inZone(0, `methodDefinitionsToCreate: [{name: "Empty"}]`):  "Rate provider can't be blank",
		"deliveryProfileUpdate(" + unknown + ", profile: {})":              "Profile could not be updated.",
		"deliveryProfileRemove(" + unknown + ")":                           "cannot be found for the shop",
		fmt.Sprintf("deliveryProfileRemove(id: %q)", general.id):           "Cannot delete the default profile.",
	} {
		a.mutate(call, "").says(t, "userErrors.0.message", message)
	}
	a.try("mutation { "+general.update(`zonesToDelete: ["gid://shopify/DeliveryLocationGroupZone/1"]`)+" { profile { id } } }").
		is(t, "errors.0.extensions.code", `"RESOURCE_NOT_FOUND"`)
	a.change(general.update(`name: "Renamed", profileLocationGroups: [{locations: ["gid://shopify/Location/1"]}]`), "profile { name version }").
		is(t, "profile", `{"name": "General profile", "version": 2}`)
	a.query(`{ deliveryProfiles(first: 9) { nodes { default } } }`).is(t, "deliveryProfiles.nodes.*.default", "[true]")
}

func TestProfilesSplitACart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAdmin(t, fakeshopify.Options{})
		variants, depot := a.AddProduct(2), a.AddLocation(fakeshopify.Location{Name: "Depot"})
		must.Get(a.AddMethod("Domestic", flat("Post", "5")))
		p := a.change(fmt.Sprintf(`deliveryProfileCreate(profile: {name: "Bulky",
			variantsToAssociate: ["gid://shopify/ProductVariant/%s", "gid://shopify/ProductVariant/1"],
			locationGroupsToCreate: [{locations: [%q], zonesToCreate: [{name: "West", countries: [{code: US, provinces: [{code: "OR"}]}],
				methodDefinitionsToCreate: [{name: "Post", rateDefinition: {price: {amount: 30, currencyCode: USD}}}]}]}]})`, variants[0], depot),
			"profile { id productVariantsCount { count } unassignedLocations { name } }").at("profile")
		p.is(t, "productVariantsCount.count", "1")
		p.is(t, "unassignedLocations.*.name", `["Main warehouse"]`)
		a.AddProfile("The merchant's")
		a.query(`{ deliveryProfiles(first: 9, merchantOwnedOnly: true) { nodes { name } } }`).
			is(t, "deliveryProfiles.nodes.*.name", `["General profile", "The merchant's"]`)

		cart := plainCart()
		cart.Items = append(cart.Items, quote.Item{Name: "Sofa", Quantity: 1, VariantID: variants[0]})
		cart.Destination.ProvinceCode = "OR"
		a.shows(cart) // the main location is not in the profile
		cart.Origin.LocationID = depot
		a.shows(cart, "Post 35.00 USD")
		cart.Destination.ProvinceCode = "NY"
		a.shows(cart)

		a.change(fmt.Sprintf("deliveryProfileRemove(id: %q)", p.text("id")), "job { done }").is(t, "job.done", "false")
		a.shows(cart)
		time.Sleep(time.Second)
		a.shows(cart, "Post 5.00 USD")
	})
}

func TestRemovalJobEndsWhenPolled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAdmin(t, fakeshopify.Options{})
		id := a.AddProfile("Spare")
		job := a.change(fmt.Sprintf("deliveryProfileRemove(id: %q)", id), "job { id }").text("job.id")
		const poll = `query($job: ID!, $id: ID!) { job(id: $job) { done } deliveryProfile(id: $id) { name } }`
		a.query(poll, "job", job, "id", id).is(t, "", `{"job": {"done": false}, "deliveryProfile": {"name": "Spare"}}`)
		a.query(poll, "job", job, "id", id).is(t, "", `{"job": {"done": true}, "deliveryProfile": null}`)
	})
}

func TestPagesThroughALargeProfile(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{})
	profile := a.AddProfile("Large")
	for i := range 60 {
		zone := fakeshopify.Zone{Profile: profile, Name: fmt.Sprint("Zone ", i), Countries: []string{"FR"}}
		for j := 0; i == 41 && j < 75; j++ {
			zone.Methods = append(zone.Methods, tiered(fmt.Sprint("Method ", j)))
		}
		must.Get(a.AddZone(zone))
	}
	zones := a.query(`query($id: ID!) { deliveryProfile(id: $id) { profileLocationGroups {
		locationGroupZones(first: 250) { edges { cursor } } } } }`, "id", profile).list("deliveryProfile.profileLocationGroups.0.locationGroupZones.edges")
	equal(t, "zones", len(zones), 60)

	rows := map[string]bool{}
	var after any
	for more := true; more; {
		page := a.query(`query($id: ID!, $zone: String, $after: String) { deliveryProfile(id: $id) { profileLocationGroups {
			locationGroupZones(first: 1, after: $zone) { nodes { methodDefinitions(first: 101, after: $after) {
				nodes { id } pageInfo { hasNextPage endCursor } } } } } } }`, "id", profile, "zone", zones[40].text("cursor"), "after", after).
			at("deliveryProfile.profileLocationGroups.0.locationGroupZones.nodes.0.methodDefinitions")
		for _, row := range page.list("nodes") {
			rows[row.text("id")] = true
		}
		more, after = page.at("pageInfo.hasNextPage").v == true, page.text("pageInfo.endCursor")
	}
	equal(t, "rows", len(rows), 300)
}

func TestHiddenLocations(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{})
	a.AddLocation(fakeshopify.Location{Name: "Closed", Inactive: true})
	a.AddLocation(fakeshopify.Location{Name: "Agent", FulfillmentService: true})
	a.query(`query($id: ID!) { node(id: $id) { ... on DeliveryLocationGroup { locationsCount { count } plain: locations(first: 9) { nodes { name } }
		all: locations(first: 9, includeInactive: true, includeLegacy: true) { nodes { name } } } } }`, "id", generalProfile(a).group).
		is(t, "node", `{"locationsCount": {"count": 3}, "plain": {"nodes": [{"name": "Main warehouse"}]},
			"all": {"nodes": [{"name": "Agent"}, {"name": "Closed"}, {"name": "Main warehouse"}]}}`)
}

func TestMerchantInputIsChecked(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{})
	reason := func(_ carrierkit.ID, err error) string { return fmt.Sprint(err) }
	withTier := func(tier fakeshopify.Tier) string {
		return reason(a.AddMethod("Domestic", fakeshopify.Method{Name: "M", Tiers: []fakeshopify.Tier{tier}}))
	}
	for want, got := range map[string]string{
		"no zone":        reason(a.AddMethod("Mars", flat("M", "1"))),
		"no profile":     reason(a.AddZone(fakeshopify.Zone{Profile: "1", Name: "Z"})),
		"country code":   reason(a.AddZone(fakeshopify.Zone{Name: "Z", Countries: []string{"Canada"}})),
		"250 methods":    reason(a.AddZone(fakeshopify.Zone{Name: "Z", Methods: make([]fakeshopify.Method, 251)})),
		"no countries":   reason(a.AddMarket(fakeshopify.Market{Name: "M"})),
		"carrier":        reason(a.AddMethod("Domestic", fakeshopify.Method{Name: "M", Carrier: "1"})),
		"no currency":    withTier(fakeshopify.Tier{}),
		`unit is ""`:     withTier(fakeshopify.Tier{Price: usd("1"), Max: "2"}),
		"decimal number": withTier(fakeshopify.Tier{Price: usd("1"), Unit: "kg", Max: "1,5"}),
		"its maximum":    withTier(fakeshopify.Tier{Price: usd("1"), Unit: "kg", Min: "2", Max: "1"}),
	} {
		if !strings.Contains(got, want) {
			t.Errorf("the error is %q, want it to say %q", got, want)
		}
	}
	a.shows(plainCart())
}

func TestARegionIsInOneZoneOfASavedGroup(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{})
	general := generalProfile(a)
	ids := a.query(`query($id: ID!) { deliveryProfile(id: $id) { profileLocationGroups { locationGroup { id }
		locationGroupZones(first: 2) { nodes { zone { id } } } } } }`, "id", general.id).at("deliveryProfile.profileLocationGroups.0")
	inGroup := func(format string, args ...any) string {
		return general.update(fmt.Sprintf(`locationGroupsToUpdate: [{id: %q, %s}]`, ids.text("locationGroup.id"), fmt.Sprintf(format, args...)))
	}
	const (
		create = `zonesToCreate: [{name: "Second", countries: [%s]}]`
		update = `zonesToUpdate: [{id: %q, countries: [%s]}]`
		states = `{code: US, includeAllProvinces: true}`
		hawaii = `{code: US, provinces: [{code: "HI"}]}`
	)
	domestic, abroad := ids.text("locationGroupZones.nodes.0.zone.id"), ids.text("locationGroupZones.nodes.1.zone.id")
	for call, region := range map[string]string{
		inGroup(create, states):                "United States",
		inGroup(create, hawaii):                "United States",
		inGroup(create, `{restOfWorld: true}`): "Rest of World",
		inGroup(update, abroad, hawaii):        "United States",
	} {
		a.mutate(call, "").says(t, "userErrors.0.message", "Region '"+region+"' already exists in another zone.")
	}
	a.change(inGroup(update, domestic, `{code: US, provinces: [{code: "OR"}]}`), "")
	a.change(inGroup(create, hawaii), "")
	a.change(general.update(`locationGroupsToCreate: [{zonesToCreate: [{name: "A", countries: [`+states+`]}, {name: "B", countries: [`+states+`]}]}]`), "")
}
