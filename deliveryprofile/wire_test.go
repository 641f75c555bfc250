package deliveryprofile_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/carrierkit/carrierkit"
	dp "github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/kv"
)

// exchange is a request that is expected, and its reply. In the JSON, @ stands for
// gid://shopify/.
type exchange struct{ query, variables, data string }

func expand(text string) string { return strings.ReplaceAll(text, "@", "gid://shopify/") }

func jsonValue(text string) (value any) {
	dec := json.NewDecoder(strings.NewReader(text))
	dec.UseNumber()
	return must.Get(&value, dec.Decode(&value))
}

// scripted returns a client that must make exactly the given requests.
func scripted(t *testing.T, version string, script ...exchange) *dp.Client {
	t.Helper()
	mock := httpmock.NewMockTransport()
	mock.RegisterNoResponder(func(r *http.Request) (*http.Response, error) {
		var body struct {
			Query     string
			Variables json.RawMessage
		}
		if err := json.NewDecoder(r.Body).Decode(&body); err != nil || len(script) == 0 {
			t.Errorf("unexpected request %q: %v", body.Query, err)
			return httpmock.NewStringResponse(http.StatusBadRequest, ""), nil
		}
		want := script[0]
		script = script[1:]
		equal(t, r.Method+" "+r.URL.String(), "POST https://acme.myshopify.com/admin/api/"+version+"/graphql.json")
		equal(t, r.Header.Get("X-Shopify-Access-Token"), "shpat_secret")
		if !strings.Contains(body.Query, want.query) {
			t.Errorf("query %q lacks %q", body.Query, want.query)
		}
		if want.variables != "" {
			equal(t, jsonValue(string(body.Variables)), jsonValue(expand(want.variables)))
		}
		return httpmock.NewStringResponse(http.StatusOK, `{"data":`+expand(want.data)+`}`), nil
	})
	t.Cleanup(func() {
		if len(script) > 0 {
			t.Errorf("%d requests were not made", len(script))
		}
	})
	return must.Get(dp.New(dp.Config{
		Shop: "acme", Token: carrierkit.StaticToken("shpat_secret"), Version: version, RatesOnly: true,
		HTTP: carrierkit.HTTPOptions{Client: &http.Client{Transport: mock}, State: kv.NewMemory(), MaxAttempts: 1},
	}))
}

const lastPage = `"pageInfo":{"hasNextPage":false}`

// reading is the read of a profile whose one zone has the given methods.
func reading(methods ...string) exchange {
	return exchange{"deliveryProfile(id: $id)", `{"id":"@DeliveryProfile/1"}`, `{"deliveryProfile":{"id":"@DeliveryProfile/1","version":4,"profileLocationGroups":[{
		"locationGroup":{"id":"@DeliveryLocationGroup/2"},"locationGroupZones":{` + lastPage + `,"edges":[{"cursor":"z","node":{
		"zone":{"id":"@DeliveryZone/3"},"methodDefinitions":{` + lastPage + `,"nodes":[` + strings.Join(methods, ",") + `]}}}]}}]}}`}
}

func row(suffix, price string, conditions ...string) string {
	return `{"id":"@DeliveryMethodDefinition/4` + suffix + `","rateProvider":{"id":"@DeliveryRateDefinition/5","price":` + price + `},"methodConditions":[` + strings.Join(conditions, ",") + `]}`
}

func bound(field, side, criteria string) string {
	operator := side + "_THAN_OR_EQUAL_TO"
	return fmt.Sprintf(`{"id":"@DeliveryCondition/6?operator=%s","field":%q,"operator":%q,"conditionCriteria":%s}`, strings.ToLower(operator), field, operator, criteria)
}

func updating(profile string) exchange {
	return exchange{"deliveryProfileUpdate(", `{"id":"@DeliveryProfile/1","profile":` + profile + `}`, `{"deliveryProfileUpdate":{"profile":{"id":"@DeliveryProfile/1"},"userErrors":[]}}`}
}

func inZone(fields string) string {
	return `"locationGroupsToUpdate":[{"id":"@DeliveryLocationGroup/2","zonesToUpdate":[{"id":"@DeliveryZone/3",` + fields + `}]}]`
}

const nine = `{"amount":"9.0","currencyCode":"USD"}`

var notMarketDriven = exchange{"marketDrivenShipping", "", `{"shop":{"features":{"marketDrivenShipping":false}}}`}

func TestCreateOnTheWire(t *testing.T) {
	fast := dp.Tier{Price: usd("12.10"), Weight: weights(dp.Pounds, "0.1", "0.3"), MinTransit: 24 * time.Hour, MaxTransit: 48 * time.Hour}
	in := dp.ProfileCreate{Name: `Say "hi"`, Variants: []carrierkit.ID{"9007199254740993"}, SellingPlanGroups: []carrierkit.ID{"gid://shopify/SellingPlanGroup/8"},
		LocationGroups: []dp.LocationGroupCreate{{Locations: []carrierkit.ID{"7"}, Zones: []dp.ZoneCreate{{
			Name: "Far", Countries: []dp.Country{{Code: "NZ"}, {Code: "CA", Provinces: []dp.Province{{Code: "YT"}}}, {RestOfWorld: true}},
			Methods: []dp.MethodCreate{
				{Name: "Fast", Tiers: []dp.Tier{fast}, FreeFrom: usd("200.10")},
				{Name: "Cheap", Inactive: true, Tiers: []dp.Tier{{Price: usd("0"), CartValue: &dp.ValueRange{Max: usd("20")}}}},
				{Name: "Live", Carrier: &dp.CarrierRateCreate{CarrierID: "11", Services: []dp.Service{{Name: "Air"}}}},
				{Name: "Live or free", FreeFrom: usd("90"), Carrier: &dp.CarrierRateCreate{CarrierID: "11", Services: []dp.Service{{Name: "Air"}}}},
			},
		}}}}}
	c := scripted(t, "unstable", exchange{"deliveryProfileCreate(", `{"profile":{"name":"Say \"hi\"",
		"variantsToAssociate":["@ProductVariant/9007199254740993"],"sellingPlanGroupsToAssociate":["@SellingPlanGroup/8"],
		"locationGroupsToCreate":[{"locations":["@Location/7"],"zonesToCreate":[{"name":"Far",
		"countries":[{"code":"NZ","includeAllProvinces":true},{"code":"CA","provinces":[{"code":"YT"}]},{"restOfWorld":true}],
		"methodDefinitionsToCreate":[
		{"name":"Fast","active":true,"currencyCode":"USD","freeConditions":[{"subject":"TOTAL_CART_VALUE","min":200.10,"unit":"USD"}],
			"rateGroupsToCreate":[{"rateDefinitionsToCreate":[{"price":{"amount":"12.10","currencyCode":"USD"},"minTransitTime":86400,"maxTransitTime":172800,
			"conditions":[{"subject":"PACKAGE_WEIGHT","min":0.1,"max":0.3,"unit":"lb"}]}]}]},
		{"name":"Cheap","active":false,"rateDefinition":{"price":{"amount":"0","currencyCode":"USD"}},"priceConditionsToCreate":[
			{"operator":"GREATER_THAN_OR_EQUAL_TO","criteria":{"amount":"0","currencyCode":"USD"}},
			{"operator":"LESS_THAN_OR_EQUAL_TO","criteria":{"amount":"20","currencyCode":"USD"}}]},
		{"name":"Live","active":true,"participant":{"carrierServiceId":"@DeliveryCarrierService/11","adaptToNewServices":true,"participantServices":[{"name":"Air","active":false}]}},
		{"name":"Live or free","active":true,"currencyCode":"USD","freeConditions":[{"subject":"TOTAL_CART_VALUE","min":90,"unit":"USD"}],
			"rateGroupsToCreate":[{"participantsToCreate":[{"carrierServiceId":"@DeliveryCarrierService/11","adaptToNewServices":true,"services":[{"name":"Air","active":false}]}]}]}
		]}]}]}}`, `{"deliveryProfileCreate":{"profile":{"id":"@DeliveryProfile/1"},"userErrors":[]}}`}, reading())
	equal(t, must.Get(c.Create(t.Context(), in)).Version, 4)
}

func TestAttachOnTheWire(t *testing.T) {
	c := scripted(t, "2026-10",
		exchange{"carrierService(", `{"id":"@DeliveryCarrierService/11"}`, `{"carrierService":{"name":"Acme Post"}}`},
		notMarketDriven,
		exchange{"merchantOwnedOnly: true", `{}`, `{"deliveryProfiles":{"nodes":[{"id":"@DeliveryProfile/9"}],"pageInfo":{"hasNextPage":true,"endCursor":"p"}}}`},
		exchange{"deliveryProfiles(", `{"after":"p"}`, `{"deliveryProfiles":{"nodes":[{"id":"@DeliveryProfile/1","default":true}],` + lastPage + `}}`},
		reading(),
		updating(`{`+inZone(`"methodDefinitionsToCreate":[{"name":"Acme Post","active":true,"participant":{"carrierServiceId":"@DeliveryCarrierService/11","adaptToNewServices":true}}]`)+`}`),
		reading(`{"id":"@DeliveryMethodDefinition/4","rateProvider":{"carrierService":{"id":"@DeliveryCarrierService/11"},"fixedFee":null}}`),
	)
	equal(t, must.Get(c.AttachCarrier(t.Context(), "11", dp.AttachOptions{})), carrierkit.Created)
}

func TestLegacyRangesOnTheWire(t *testing.T) {
	from, to := bound("TOTAL_WEIGHT", "GREATER", `{"value":1,"unit":"KILOGRAMS"}`), bound("TOTAL_WEIGHT", "LESS", `{"value":2,"unit":"KILOGRAMS"}`)
	method := func(fields string) string {
		return inZone(`"methodDefinitionsToUpdate":[{"id":"@DeliveryMethodDefinition/4",` + fields + `}]`)
	}
	for name, tc := range map[string]struct {
		tier          dp.Tier
		input, result string
	}{
		"a bound moves": {
			kg("1", "2.5", "9"),
			method(`"conditionsToUpdate":[{"id":"@DeliveryCondition/6?operator=less_than_or_equal_to","criteria":2.5}]`),
			row("", nine, from, strings.Replace(to, ":2,", ":2.5,", 1)),
		},
		"a bound goes": {
			kg("1", "", "9"),
			method(`"weightConditionsToCreate":[{"operator":"GREATER_THAN_OR_EQUAL_TO","criteria":{"value":1,"unit":"KILOGRAMS"}}]`) +
				`,"conditionsToDelete":["@DeliveryCondition/6?operator=greater_than_or_equal_to","@DeliveryCondition/6?operator=less_than_or_equal_to"]`,
			row("", nine, from),
		},
	} {
		t.Run(name, func(t *testing.T) {
			c := scripted(t, "2026-07", notMarketDriven, reading(row("", nine, from, to)), updating(`{`+tc.input+`}`), reading(tc.result))
			_, change, err := c.SetTiers(t.Context(), "1", "4", dp.TierSet{Tiers: []dp.Tier{tc.tier}})
			equal(t, must.Get(change, err), carrierkit.Updated)
		})
	}
}

func TestOddLegacyRowsAreReadExactly(t *testing.T) {
	c := scripted(t, "2026-01", reading(
		row("?source=RateDefinition&source_id=8", `{"amount":1234567890123456.78,"currencyCode":"USD"}`,
			bound("TOTAL_WEIGHT", "LESS", `{"value":1,"unit":"POUNDS"}`), bound("TOTAL_WEIGHT", "GREATER", `{"value":1.0e-1,"unit":"KILOGRAMS"}`)),
		row("", nine, bound("TOTAL_WEIGHT", "LESS", `{"value":0.1,"unit":"OUNCES"}`), bound("TOTAL_PRICE", "LESS", nine)),
	))
	equal(t, must.Get(c.Get(t.Context(), "1")).LocationGroups[0].Zones[0].Methods[0].Tiers, []dp.Tier{
		{Price: usd("9"), Weight: weights(dp.Ounces, "0", "0.1"), CartValue: &dp.ValueRange{Min: usd("0"), Max: usd("9")}},
		{Price: usd("1234567890123456.78"), Weight: weights(dp.Grams, "100", "453.59237")},
	}, withoutTierIDs)
}

func TestBoundsInDifferentUnitsAreConvertedExactly(t *testing.T) {
	c := scripted(t, "2026-01", reading(
		row("", nine, bound("TOTAL_WEIGHT", "GREATER", `{"value":16,"unit":"OUNCES"}`), bound("TOTAL_WEIGHT", "LESS", `{"value":500,"unit":"GRAMS"}`)),
	))
	equal(t, must.Get(c.Get(t.Context(), "1")).LocationGroups[0].Zones[0].Methods[0].Tiers[0].Weight, weights(dp.Grams, "453.59237", "500"))
}

func TestAReplyThatCouldBeMisreadIsAnError(t *testing.T) {
	without := func(text string) exchange {
		e := reading()
		e.data = strings.Replace(e.data, text, `"other":0`, 1)
		return e
	}
	tiered := func(groups string) exchange {
		return reading(`{"id":"@DeliveryMethodDefinition/4","rateGroups":` + groups + `}`)
	}
	for says, tc := range map[string]struct {
		version string
		reply   exchange
	}{
		"amount of money is missing":    {"2026-10", reading(row("", `{"currencyCode":"USD"}`))},
		"not a decimal":                 {"2026-10", reading(row("", `{"amount":"1,5","currencyCode":"USD"}`))},
		"neither a price nor a carrier": {"2026-10", reading(row("", `null`))},
		"weight is missing":             {"2026-10", reading(row("", nine, bound("TOTAL_WEIGHT", "LESS", nine)))},
		"TOTAL_VOLUME":                  {"2026-10", reading(row("", nine, bound("TOTAL_VOLUME", "LESS", nine)))},
		"repeated":                      {"2026-10", reading(row("", nine, bound("TOTAL_PRICE", "LESS", nine), bound("TOTAL_PRICE", "LESS", nine)))},
		"has no method":                 {"2026-10", reading(row("?source=RateDefinition&source_id=8", nine))},
		"row of an unknown kind":        {"2026-10", reading(row("", nine), row("?source=Surcharge&source_id=8", nine))},
		"not a minimum cart value":      {"2026-10", reading(row("", nine), row("?source=RateRangeCondition&source_id=8", nine))},
		"no pageInfo":                   {"2026-10", without(lastPage)},
		"paginated list is missing":     {"2026-10", without(`"nodes":[]`)},
		"no deliveryProfile":            {"2026-10", exchange{data: `{}`}},
		"no list of location groups":    {"2026-10", exchange{data: `{"deliveryProfile":{"id":"@DeliveryProfile/1"}}`}},
		"exactly one rate group":        {"unstable", tiered(`{"nodes":[{"rateProviders":{"nodes":[],` + lastPage + `}}],"pageInfo":{"hasNextPage":true}}`)},
	} {
		t.Run(says, func(t *testing.T) {
			_, err := scripted(t, tc.version, tc.reply).Get(t.Context(), "1")
			fails(t, err, carrierkit.ErrUnavailable, "get profile", says)
		})
	}
}

func TestAWriteIsNotSentWhenDetectionFails(t *testing.T) {
	c := scripted(t, "2026-10", exchange{"marketDrivenShipping", "", `{"shop":{"features":{}}}`})
	if _, err := c.Update(t.Context(), "1", dp.ProfileUpdate{Name: new("New")}); err == nil || !strings.Contains(err.Error(), "marketDrivenShipping") {
		t.Errorf("got %v", err)
	}
}

func TestClient(t *testing.T) {
	c := scripted(t, "2026-10")
	if text := fmt.Sprintf("%v %+v %#v %+v", c, c, c, *c); strings.Contains(text, "shpat_secret") {
		t.Errorf("the token shows in %s", text)
	}
	if _, err := dp.New(dp.Config{Shop: "acme", Token: carrierkit.StaticToken("t"), Version: "latest"}); !errors.Is(err, carrierkit.ErrInvalid) {
		t.Errorf("got %v", err)
	}
	on(t, []string{"2026-10"}, fakeshopify.Options{Currency: "NZD"}, func(w *world) {
		var out struct{ Shop struct{ Currency string } }
		must.Get(w.c.Do(w.Context(), carrierkit.Request{Path: "shop.json"}, &out))
		equal(w, out.Shop.Currency, "NZD")
	})
}
