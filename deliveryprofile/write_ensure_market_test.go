package deliveryprofile_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	dp "github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
)

func TestEnsureNeverWritesToAMarketThatInherits(t *testing.T) {
	on(t, allVersions, marketDriven, func(w *world) {
		france := must.Get(w.shop.AddMarket(fakeshopify.Market{Name: "France", Countries: []string{"FR"}, Inherit: true}))
		w.refuses(byWeight(), dp.EnsureOptions{Markets: []carrierkit.ID{france}}, carrierkit.ErrConflict, "inherits")
		equal(w, placesOf(w.ensure(byWeight(), dp.EnsureOptions{Countries: []string{"FR"}})), []string{"International"})
		equal(w, w.checkout("FR", 1, "1"), "Standard 6.50 USD")
		w.ensure(byWeight(), everywhere)
		w.remove("Standard", everywhere)
		equal(w, w.optionCounts(), map[string]int{"United States": 0, "International": 0, "France": -1})
	})
}

func TestAMarketThatComesToInheritIsNotWritten(t *testing.T) {
	on(t, bothViews, marketDriven, func(w *world) {
		japan := must.Get(w.shop.AddMarket(fakeshopify.Market{Name: "Japan", Countries: []string{"JP"}}))
		c := w.watched(func(body string) {
			if strings.Contains(body, "mutation") { // to the market before it
				const inherit = `mutation($id: ID!) { marketUpdate(id: $id, input: {delivery: {removeShipping: true}}) { userErrors { message } } }`
				equal(w, w.c.GraphQL(w.Context(), inherit, map[string]any{"id": japan}, nil), nil)
			}
		})
		_, err := c.EnsureMethod(w.Context(), byWeight(), everywhere)
		fails(w, err, carrierkit.ErrConflict, "inherits")
		equal(w, w.optionCounts()["Japan"], -1)
	})
}

func TestEnsureInChosenMarkets(t *testing.T) {
	on(t, bothViews, fakeshopify.Options{MarketDriven: true, MaxQueryCost: 150}, func(w *world) { // so that pages shrink
		must.Get(w.shop.AddMarket(fakeshopify.Market{Name: "Islands", Provinces: []string{"US-HI", "US-CA"}}))
		in := flat("Flat", "4")
		equal(w, placesOf(w.ensure(in, dp.EnsureOptions{Countries: []string{"us"}})), []string{"Islands", "United States"})
		equal(w, placesOf(w.ensure(in, dp.EnsureOptions{Countries: []string{"CA"}})), []string{"International"})
		equal(w, placesOf(w.ensure(in, dp.EnsureOptions{Countries: []string{"ZW"}})), []string{"International"})
		w.refuses(in, dp.EnsureOptions{Countries: []string{"QQ"}}, carrierkit.ErrInvalid, `no country "QQ"`)

		equal(w, w.shop.SwitchShipping("International", false), nil)
		w.refuses(in, dp.EnsureOptions{Countries: []string{"CA"}}, carrierkit.ErrConflict, "switched off")
		equal(w, outcomes(w.remove("Flat", dp.EnsureOptions{Countries: []string{"CA"}})), "updated")

		carrier := dp.MethodCreate{Name: "Live", Carrier: &dp.CarrierRateCreate{CarrierID: w.carrier("acme"), PercentFee: carrierkit.MustDecimal("2.5")}}
		w.refuses(carrier, everywhere, carrierkit.ErrInvalid, "whole PercentFee")
		_, err := w.c.EnsureMethod(w.Context(), in, dp.EnsureOptions{Profiles: []carrierkit.ID{w.shop.AddProfile("Fragile")}})
		equal(w, errors.Is(err, dp.ErrMarketDriven), true)
	})
}

func TestMarketsThatListNoCountries(t *testing.T) {
	on(t, bothViews, marketDriven, func(w *world) {
		w.shop.Inject(fake.Fault{Match: "regionsCondition", Status: 200, Body: `{"data":{"market":{"conditions":{"regionsCondition":null}}}}`})
		w.shop.Inject(fake.Fault{Match: "regionsCondition", Status: 200,
			Body: `{"data":{"market":{"conditions":{"regionsCondition":{"applicationLevel":"ALL","regions":{"nodes":[],` + lastPage + `}}}}}}`})
		done := must.Get(w.c.EnsureMethod(w.Context(), byWeight(), dp.EnsureOptions{Countries: []string{"FR"}}))
		equal(w, placesOf(done), []string{"United States"}) // the second to be asked

		w.shop.Inject(fake.Fault{Match: "regionsCondition", Status: 200, Body: `{"data":{"market":{"conditions":{"regionsCondition":null}}}}`})
		_, err := w.c.EnsureMethod(w.Context(), byWeight(), dp.EnsureOptions{Countries: []string{"FR"}})
		fails(w, err, carrierkit.ErrNotFound, "no chosen market with shipping of its own has FR")
	})
}

func TestEnsureInAProfileOfTheAppsOnAMarketDrivenShop(t *testing.T) {
	on(t, bothViews, marketDriven, func(w *world) {
		ours := must.Get(w.c.Create(w.Context(), dp.ProfileCreate{Name: "Ours", LocationGroups: []dp.LocationGroupCreate{{Zones: newZones(1)}}})).ID
		done := w.ensure(flat("Flat", "5"), dp.EnsureOptions{Profiles: []carrierkit.ID{ours}, AllProfiles: true})
		equal(w, fmt.Sprint(done), `[zone "Zone 0" of "Ours": updated market "International": created market "United States": created]`)
	})
}

func TestEnsureInALargeMarket(t *testing.T) {
	on(t, bothViews, marketDriven, func(w *world) {
		other, _ := ladder("Other", 1)
		tooLong, tiers := ladder("Standard", 260)
		japan := must.Get(w.shop.AddMarket(fakeshopify.Market{Name: "Japan", Countries: []string{"JP"}, Methods: append(slices.Repeat([]fakeshopify.Method{other}, 60), tooLong)}))
		opts := dp.EnsureOptions{Markets: []carrierkit.ID{japan}}
		equal(w, outcomes(w.ensure(dp.MethodCreate{Name: "Standard", Tiers: tiers[:250]}, opts)), "updated")
		equal(w, w.checkout("JP", 249_000, "1")+w.checkout("JP", 255_000, "1"), "Standard 254.25 USD")
		equal(w, w.optionCounts()["Japan"], 61)
	})
}

func TestAnOptionWithSeveralRateGroupsIsAConflict(t *testing.T) {
	on(t, bothViews, marketDriven, func(w *world) {
		ours, theirs := w.carrier("acme"), w.carrier("other")
		japan := must.Get(w.shop.AddMarket(fakeshopify.Market{Name: "Japan", Countries: []string{"JP"}}))
		create := fmt.Sprintf(`mutation($id: ID!) { marketUpdate(id: $id, input: {delivery: {shipping: {optionDefinitionsToCreate: [
			{carrierCalculated: {currency: USD, rateGroups: [{carrierServiceId: "%[1]s%[2]s"}, {carrierServiceId: "%[1]s%[3]s"}]}},
			{flatRate: {name: "Flat", currency: USD, rateGroups: [%[4]s, %[4]s]}}]}}}) { userErrors { message } } }`,
			"gid://shopify/DeliveryCarrierService/", theirs, ours, `{rate: {price: {amount: "4", currencyCode: USD}}}`)
		equal(w, w.c.GraphQL(w.Context(), create, map[string]any{"id": japan}, nil), nil)

		w.refuses(flat("Flat", "4"), everywhere, carrierkit.ErrConflict, "several rate groups")
		w.refuses(dp.MethodCreate{Name: "Live", Carrier: &dp.CarrierRateCreate{CarrierID: ours}}, everywhere, carrierkit.ErrConflict, "several rate groups")
		_, err := w.c.RemoveMethod(w.Context(), "acme", everywhere)
		fails(w, err, carrierkit.ErrConflict, "DetachCarrier")
		w.remove("Flat", everywhere)
		equal(w, w.optionCounts()["Japan"], 1)
	})
}

func TestAnOptionKeepsTheMerchantsLimits(t *testing.T) {
	on(t, bothViews, marketDriven, func(w *world) {
		japan := must.Get(w.shop.AddMarket(fakeshopify.Market{Name: "Japan", Countries: []string{"JP"}}))
		const create = `mutation($id: ID!, $depot: ID!) { marketUpdate(id: $id, input: {delivery: {shipping: {optionDefinitionsToCreate: [
			{flatRate: {name: "Standard", currency: USD, rateGroups: [
			{conditions: {originLocationsToAdd: [$depot]}, rate: {price: {amount: "4", currencyCode: USD}}}]}}]}}}) { userErrors { message } } }`
		depot := w.shop.AddLocation(fakeshopify.Location{Name: "Depot"})
		equal(w, w.c.GraphQL(w.Context(), create, map[string]any{"id": japan, "depot": depot}, nil), nil)
		opts := dp.EnsureOptions{Markets: []carrierkit.ID{japan}}

		equal(w, outcomes(w.ensure(flat("Standard", "5"), opts)), "updated")
		w.refuses(byWeight(), everywhere, carrierkit.ErrConflict, "Japan", "some products or locations", "RemoveMethod")
		w.remove("Standard", opts)
		created := w.ensure(byWeight(), opts)

		// The fake has no collections.
		w.shop.Inject(fake.Fault{Match: "collectionsCount", Status: 200, Times: 2, Body: `{"data":{"market":{"delivery":{"shipping":{"optionDefinitions":{` +
			lastPage + `,"nodes":[{"id":"` + string(created[0].MethodID) + `","rateGroups":{"nodes":[{"conditions":{"collectionsCount":{"count":1}}}]}}]}}}}}}`})
		w.refuses(flat("Standard", "5"), opts, carrierkit.ErrConflict, "some products or locations")
	})
}

func TestRemovingNothingNamesTheCarriersThatStay(t *testing.T) {
	on(t, bothViews, marketDriven, func(w *world) {
		home := dp.EnsureOptions{Countries: []string{"US"}}
		w.ensure(dp.MethodCreate{Name: "Live", Carrier: &dp.CarrierRateCreate{CarrierID: w.carrier("acme")}}, home)
		w.ensure(flat("Flat", "4"), home)
		equal(w, fmt.Sprint(w.remove("Live", home)),
			`[market "United States": unchanged (the rates of carrier "acme" stay, since a market knows them by no other name)]`)
		equal(w, fmt.Sprint(w.remove("Flat", home)), `[market "United States": updated]`)
		equal(w, fmt.Sprint(w.remove("acme", home)), `[market "United States": updated]`)
	})
}

// inMarket is the exchanges up to the write, in a shop whose one market has option.
func inMarket(option string) (script []exchange, read func(option string) exchange) {
	read = func(option string) exchange {
		return exchange{"optionDefinitions(", `{"id":"@Market/7"}`,
			`{"shop":{"currencyCode":"CAD"},"market":{"delivery":{"shipping":{"optionDefinitions":{` + lastPage + `,"nodes":[` + option + `]}}}}}`}
	}
	profiles := exchange{"deliveryProfiles(", "", `{"deliveryProfiles":{` + lastPage + `,"nodes":[{"id":"@DeliveryProfile/1","default":true}]}}`}
	return []exchange{
		{"marketDrivenShipping", "", `{"shop":{"features":{"marketDrivenShipping":true}}}`}, profiles, profiles,
		{"markets(", "", `{"markets":{` + lastPage + `,"nodes":[{"id":"@Market/7","name":"Home","delivery":{"shipping":{"isEnabled":true}}}]}}`},
		read(option), read(option),
	}, read
}

func weightOption(free string, rates ...string) string {
	return `{"__typename":"DeliveryWeightBasedOptionDefinition","id":"@DeliveryWeightBasedOptionDefinition/8","name":"Standard","isActive":true,"currency":"USD",
		"freeDeliveryMinimumValue":` + free + `,"rateGroups":{"nodes":[{"id":"@Group/9","rates":{` + lastPage + `,"nodes":[` + strings.Join(rates, ",") + `]}}]}}`
}

func dollars(amount string) string { return `{"amount":"` + amount + `","currencyCode":"USD"}` }
func kilos(value string) string    { return `{"value":` + value + `,"unit":"KILOGRAMS"}` }

func TestEnsureInAMarketOnTheWire(t *testing.T) {
	light := `{"id":"@Rate/1","price":` + dollars("6.5") + `,"minWeight":` + kilos("0.0") + `,"maxWeight":` + kilos("2.0") + `}`
	heavy := `{"id":"@Rate/2","price":` + dollars("12.0") + `,"minWeight":` + kilos("2.0001") + `,"transitTimeMaxSeconds":172800}`
	whole := `{"id":"@Rate/1","price":` + dollars("6.5") + `,"minWeight":` + kilos("0.0") + `}`
	tiered := weightOption(dollars("150.0"), heavy, light)
	in, dearer := byWeight(), byWeight()
	in.Tiers[1].MaxTransit, dearer.Tiers[1].Price = 48*time.Hour, usd("13")
	updating := func(fields string) string {
		return `"optionDefinitionsToUpdate":[{"weightBased":{"id":"@DeliveryWeightBasedOptionDefinition/8",` + fields + `}}]`
	}
	for name, tc := range map[string]struct {
		in                  dp.MethodCreate
		before, sent, after string
	}{
		"create": {in, "", `"optionDefinitionsToCreate":[{"weightBased":{"name":"Standard","currency":"USD","isActive":true,
			"freeDeliveryMinimumValue":` + dollars("150") + `,"rateGroups":[{"conditions":{},"rates":[
			{"price":` + dollars("6.50") + `,"minWeight":` + kilos("0") + `,"maxWeight":` + kilos("2") + `},
			{"price":` + dollars("12") + `,"minWeight":` + kilos("2.0001") + `,"transitTimeMaxSeconds":172800}]}]}}]`, tiered},
		"one tier": {dearer, tiered,
			updating(`"rateGroupsToUpdate":[{"id":"@Group/9","ratesToUpdate":[{"id":"@Rate/2","price":` + dollars("13") + `,"transitTimeMaxSeconds":null}]}]`),
			weightOption(dollars("150.0"), light, strings.NewReplacer("12.0", "13.0", "172800", "null").Replace(heavy))},
		"clear": {dp.MethodCreate{Name: "Standard", Tiers: []dp.Tier{kg("0", "", "6.50")}}, tiered,
			updating(`"freeDeliveryMinimumValue":null,"rateGroupsToUpdate":[{"id":"@Group/9",
			"ratesToUpdate":[{"id":"@Rate/1","minWeight":` + kilos("0") + `,"maxWeight":null}],"ratesToDelete":["@Rate/2"]}]`),
			weightOption("null", whole)},
	} {
		t.Run(name, func(t *testing.T) {
			script, read := inMarket(tc.before)
			write := exchange{"marketUpdate(", `{"id":"@Market/7","shipping":{` + tc.sent + `}}`, `{"marketUpdate":{"market":{"id":"@Market/7"},"userErrors":[]}}`}
			done := must.Get(scripted(t, "2026-10", append(script, write, read(tc.after))...).EnsureMethod(t.Context(), tc.in, everywhere))
			equal(t, done[0].MethodID, "gid://shopify/DeliveryWeightBasedOptionDefinition/8")
		})
	}
}

func TestAnOptionThatCannotBeReadIsNotWritten(t *testing.T) {
	for says, option := range map[string]string{
		"neither a price nor a carrier": weightOption("null", `{"id":"@Rate/1","minWeight":`+kilos("0")+`}`),
		"a weight is missing":           weightOption("null", `{"id":"@Rate/1","price":`+nine+`,"minWeight":{"unit":"GRAMS"}}`),
		"an amount of money is missing": weightOption(`{"currencyCode":"USD"}`, `{"id":"@Rate/1","price":`+nine+`,"minWeight":`+kilos("0")+`}`),
		"neither a rate nor a carrier":  weightOption("null"),
	} {
		script, _ := inMarket(option)
		_, err := scripted(t, "2026-10", script[:len(script)-1]...).EnsureMethod(t.Context(), byWeight(), everywhere)
		fails(t, err, carrierkit.ErrUnavailable, says)
	}
}
