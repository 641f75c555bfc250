package fakeshopify_test

import (
	"fmt"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
)

func TestMarketDrivenShopIgnoresMerchantProfiles(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{MarketDriven: true, App: standard})
	a.query(`{ shop { features { marketDrivenShipping } } }`).is(t, "shop.features.marketDrivenShipping", "true")
	const post = `methodDefinitionsToCreate: [{name: "Post", rateDefinition: {price: {amount: 3, currencyCode: USD}}}]`
	a.change(generalProfile(a).inZone(0, post), "profile { activeMethodDefinitionsCount }").is(t, "profile.activeMethodDefinitionsCount", "1")
	a.shows(plainCart())

	a.attached("Acme Post")
	a.shows(cartTo("JP", 1, "1"), "std 12.95 USD")
	a.change(fmt.Sprintf(`deliveryProfileCreate(profile: {name: "The app's", coversAllItems: true, locationGroupsToCreate: [{locations: [%q],
		zonesToCreate: [{name: "All", countries: [{restOfWorld: true}], %s}]}]})`, a.query(`{ location { id } }`).text("location.id"), post), "")
	a.shows(plainCart(), "Post 3.00 USD", "std 12.95 USD")
}

func TestMarketsInherit(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{MarketDriven: true, App: standard})
	must.Get(a.AddMethod("International", flat("World", "40")))
	must.Get(a.AddMarket(fakeshopify.Market{Name: "Europe", Countries: []string{"FR", "DE"}, Methods: []fakeshopify.Method{flat("Europe", "15")}}))
	france := must.Get(a.AddMarket(fakeshopify.Market{Name: "France", Countries: []string{"FR"}, Inherit: true}))
	a.query(`query($id: ID!) { market(id: $id) { delivery { shipping { isEnabled } } } }`, "id", france).is(t, "market.delivery", `{"shipping": null}`)
	a.shows(cartTo("FR", 1, "1"), "Europe 15.00 USD")
	a.shows(cartTo("JP", 1, "1"), "World 40.00 USD")

	a.change(updateShipping(france, fmt.Sprintf(`optionDefinitionsToCreate: [{carrierCalculated: {currency: USD,
		rateGroups: [{carrierServiceId: %q, autoIncludeNewServices: true, percentageAdjustment: 100}]}}]`, a.carrier("Acme Post"))), "")
	a.shows(cartTo("FR", 1, "1"), "std 25.90 USD") // what it inherited is gone
	a.change(updateShipping(france, `isEnabled: false`), "")
	a.shows(cartTo("FR", 1, "1"))
	a.change(fmt.Sprintf(`marketUpdate(id: %q, input: {delivery: {removeShipping: true}})`, france), "")
	a.shows(cartTo("FR", 1, "1"), "Europe 15.00 USD")
}

func TestMarketOptions(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{MarketDriven: true})
	market := must.Get(a.AddMarket(fakeshopify.Market{Name: "Japan", Countries: []string{"JP"}}))
	depot := a.AddLocation(fakeshopify.Location{Name: "Depot"})
	options := a.change(updateShipping(market, fmt.Sprintf(`optionDefinitionsToCreate: [
		{weightBased: {name: "Weight", currency: USD, rateGroups: [{conditions: {}, rates: [
			{price: {amount: 7, currencyCode: USD}, minWeight: {value: 0, unit: GRAMS}, maxWeight: {value: 100, unit: GRAMS}}]}]}},
		{valueBased: {name: "Value", currency: USD, rateGroups: [{conditions: {}, rates: [
			{price: {amount: 8, currencyCode: USD}, minValue: {amount: 50, currencyCode: USD}}]}]}},
		{flatRate: {name: "Flat", currency: USD, freeDeliveryMinimumValue: {amount: 90, currencyCode: USD},
			rateGroups: [{conditions: {originLocationsToAdd: [%q]}, rate: {price: {amount: 9, currencyCode: USD}}}]}}]`, depot)),
		`market { delivery { shipping { optionDefinitions(first: 9) { nodes { id ... on DeliveryWeightBasedOptionDefinition {
			rateGroups(first: 1) { nodes { id rates(first: 1) { nodes { id } } } } } } } } } }`).at("market.delivery.shipping.optionDefinitions.nodes")
	a.shows(cartTo("JP", 100, "49"), "Weight 7.00 USD")
	cart := cartTo("JP", 101, "90")
	cart.Origin.LocationID = depot
	a.shows(cart, "Flat 0.00 USD", "Value 8.00 USD")

	group := options.at("0.rateGroups.nodes.0")
	a.change(updateShipping(market, fmt.Sprintf(`optionDefinitionsToDelete: [%q], optionDefinitionsToUpdate: [{flatRate: {id: %q, isActive: false}},
		{weightBased: {id: %q, rateGroupsToUpdate: [{id: %q, ratesToUpdate: [{id: %q, maxWeight: null}]}]}}]`,
		options.text("1.id"), options.text("2.id"), options.text("0.id"), group.text("id"), group.text("rates.nodes.0.id"))), "")
	a.shows(cart, "Weight 7.00 USD")

	a.mutate(updateShipping(market, fmt.Sprintf(`optionDefinitionsToDelete: [%q, %q]`, options.text("0.id"), options.text("1.id"))), "").
		says(t, "userErrors.0.message", "could not be found")
	a.mutate(updateShipping(carrierkit.ID("gid://shopify/Market/1"), ""), "").says(t, "userErrors.0.message", "does not exist")
	a.shows(cart, "Weight 7.00 USD")
}

func TestAMarketOfProvinces(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{MarketDriven: true})
	must.Get(a.AddMethod("United States", flat("Road", "5")))
	must.Get(a.AddMarket(fakeshopify.Market{Name: "Islands", Provinces: []string{"US-HI"}, Methods: []fakeshopify.Method{flat("Air", "25")}}))
	cart := cartTo("US", 1, "1")
	for province, want := range map[string]string{"HI": "Air 25.00 USD", "OR": "Road 5.00 USD"} {
		cart.Destination.ProvinceCode = province
		a.shows(cart, want)
	}
	if _, err := a.AddMarket(fakeshopify.Market{Name: "Nowhere", Provinces: []string{"US-XX"}}); err == nil {
		t.Error("a market has an unknown province")
	}
}
