package deliveryprofile_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	dp "github.com/carrierkit/carrierkit/deliveryprofile"
)

// The clients in this file may make no request.

func TestBadTiersAreRefusedByName(t *testing.T) {
	euros := carrierkit.MustMoney("1", "EUR")
	byValue := func(from, to carrierkit.Money) dp.Tier {
		return dp.Tier{Price: usd("1"), CartValue: &dp.ValueRange{Min: from, Max: to}}
	}
	first := kg("0", "10", "1")
	for says, tiers := range map[string][]dp.Tier{
		"there is no tier": nil,
		"the limit is 250": make([]dp.Tier, 251),
		"tier 2 (10 to 20 KILOGRAMS) overlaps tier 1 (0 to 10 KILOGRAMS)":     {first, kg("10", "20", "2")},
		"tier 1 (30 to 40 KILOGRAMS) overlaps tier 3 (11 KILOGRAMS and up)":   {kg("30", "40", "1"), first, kg("11", "", "2")},
		"tier 2 (any cart): it has no range":                                  {first, {Price: usd("2")}},
		"tier 2 (11 POUNDS and up): mixed units":                              {first, {Price: usd("2"), Weight: weights(dp.Pounds, "11", "")}},
		"tier 2 (11 to 12 USD): mixed units":                                  {first, byValue(usd("11"), usd("12"))},
		"tier 2 (11 KILOGRAMS and up): mixed currencies":                      {first, {Price: euros, Weight: weights(dp.Kilograms, "11", "")}},
		"tier 1 (0 to 1 EUR): mixed currencies":                               {byValue(carrierkit.Money{}, euros)},
		"tier 1 (0 to 1 USD): mixed currencies":                               {byValue(usd("0"), euros)},
		"tier 2 (11 KILOGRAMS and up): the price -0.01 USD is negative":       {first, kg("11", "", "-0.01")},
		"tier 1 (any cart): the price needs a currency":                       {{}},
		"the price 1.005 USD has more decimal places":                         {kg("0", "", "1.005")},
		"the lower bound -1 is negative":                                      {kg("-1", "", "1")},
		"the range ends below its start":                                      {kg("2", "1", "1")},
		"the upper bound 10.0000000000000001 has more digits than Shopify":    {kg("0", "10.0000000000000001", "1")},
		`the unit "kg" is not`:                                                {{Price: usd("1"), Weight: weights("kg", "0", "")}},
		"both a Weight and a CartValue":                                       {{Price: usd("1"), Weight: first.Weight, CartValue: &dp.ValueRange{}}},
		"the transit time 2ns must be a whole number of seconds":              {{Price: usd("1"), MinTransit: 2}},
		"tier 1 [7] (any cart): MinTransit 2h0m0s is above MaxTransit 1h0m0s": {{ID: "7", Price: usd("1"), MinTransit: 2 * time.Hour, MaxTransit: time.Hour}},
	} {
		_, _, err := scripted(t, "unstable").SetTiers(t.Context(), "1", "4", dp.TierSet{Tiers: tiers})
		fails(t, err, carrierkit.ErrInvalid, "set tiers", says)
	}
	for says, free := range map[string]carrierkit.Money{"mixed currencies": euros, "free threshold -1.00 USD is negative": usd("-1")} {
		_, _, err := scripted(t, "unstable").SetTiers(t.Context(), "1", "4", dp.TierSet{Tiers: []dp.Tier{first}, FreeFrom: &free})
		fails(t, err, carrierkit.ErrInvalid, says)
	}
}

func zoneUpdate(z dp.ZoneUpdate) dp.ProfileUpdate {
	z.ID = "3"
	return dp.ProfileUpdate{UpdateLocationGroups: []dp.LocationGroupUpdate{{ID: "2", UpdateZones: []dp.ZoneUpdate{z}}}}
}

func methodUpdate(updates ...dp.MethodUpdate) dp.ProfileUpdate {
	return zoneUpdate(dp.ZoneUpdate{UpdateMethods: updates})
}

func TestBadUpdatesAreRefused(t *testing.T) {
	country := func(c dp.Country) dp.ProfileUpdate { return zoneUpdate(dp.ZoneUpdate{Countries: []dp.Country{c}}) }
	create := func(m ...dp.MethodCreate) dp.ProfileUpdate { return zoneUpdate(dp.ZoneUpdate{CreateMethods: m}) }
	tier := func(u dp.TierUpdate) dp.ProfileUpdate {
		u.ID = "5"
		return methodUpdate(dp.MethodUpdate{ID: "4", UpdateTiers: []dp.TierUpdate{u}})
	}
	for says, u := range map[string]dp.ProfileUpdate{
		"the name is blank":                                 {Name: new(" ")},
		"longer than 128":                                   {Name: new(strings.Repeat("é", 129))},
		"is not a valid DeliveryZone id":                    {DeleteZones: []carrierkit.ID{"gid://shopify/DeliveryLocationGroupZone/3"}},
		"the ProductVariant id is empty":                    {AddVariants: []carrierkit.ID{""}},
		"at least one country":                              zoneUpdate(dp.ZoneUpdate{Countries: []dp.Country{}}),
		`country "USA" is not`:                              country(dp.Country{Code: "USA"}),
		"the rest of the world has no code":                 country(dp.Country{Code: "US", RestOfWorld: true}),
		"a province of US has no code":                      country(dp.Country{Code: "US", Provinces: []dp.Province{{Name: "Ohio"}}}),
		"251 new methods":                                   create(slices.Repeat([]dp.MethodCreate{flat("Flat", "1")}, 251)...),
		"either tiers or a carrier":                         create(dp.MethodCreate{Name: "Empty"}),
		`zone "3": method "Odd": tier 1`:                    create(flat("Odd", "-1")),
		"a service has no name":                             create(dp.MethodCreate{Name: "Live", Carrier: &dp.CarrierRateCreate{CarrierID: "1", Services: []dp.Service{{}}}}),
		"is named twice":                                    methodUpdate(dp.MethodUpdate{ID: "4"}, dp.MethodUpdate{ID: "gid://shopify/DeliveryMethodDefinition/4"}),
		`currency "dollar"`:                                 methodUpdate(dp.MethodUpdate{ID: "4", Currency: new("dollar")}),
		"UpdateCarrier cannot be set together with":         methodUpdate(dp.MethodUpdate{ID: "4", UpdateCarrier: &dp.CarrierRateUpdate{}, DeleteCarrier: true}),
		`tier "5": the price -1.00 USD is`:                  tier(dp.TierUpdate{Price: new(usd("-1"))}),
		`tier "5": the transit time -1s must be`:            tier(dp.TierUpdate{MaxTransit: new(-time.Second)}),
		`tier "5": RemoveRange cannot be set together with`: tier(dp.TierUpdate{RemoveRange: true, CartValue: &dp.ValueRange{}}),
	} {
		_, err := scripted(t, "unstable").Update(t.Context(), "1", u)
		fails(t, err, carrierkit.ErrInvalid, "update profile", says)
	}
}

func TestOtherBadInputIsRefused(t *testing.T) {
	c, ctx := scripted(t, "2026-01"), t.Context()
	_, err := c.Create(ctx, dp.ProfileCreate{})
	fails(t, err, carrierkit.ErrInvalid, "create profile", "blank")
	_, err = c.Create(ctx, dp.ProfileCreate{Name: "All", CoversAllItems: true})
	fails(t, err, carrierkit.ErrUnsupported, "2026-07")
	_, err = c.Get(ctx, `1") { id }`)
	fails(t, err, carrierkit.ErrInvalid)
	fails(t, c.Delete(ctx, "1", dp.DeleteOptions{Wait: -1}), carrierkit.ErrInvalid, "negative")
	_, err = c.AttachCarrier(ctx, "1", dp.AttachOptions{PercentFee: carrierkit.MustDecimal("-5")})
	fails(t, err, carrierkit.ErrInvalid, "attach carrier", "negative")
	_, err = c.AttachCarrier(ctx, "gid://shopify/Order/1", dp.AttachOptions{})
	fails(t, err, carrierkit.ErrInvalid, "DeliveryCarrierService")
	_, err = c.DetachCarrier(ctx, "1", dp.DetachOptions{Zones: []carrierkit.ID{"3"}, Markets: []carrierkit.ID{"4"}})
	fails(t, err, carrierkit.ErrInvalid, "detach carrier", "Markets")
}

func TestSyntheticIDsAreNeverWritten(t *testing.T) {
	const (
		method = "gid://shopify/DeliveryMethodDefinition/4?source=RateDefinition&source_id=8"
		rate   = "gid://shopify/DeliveryRateDefinition/0?source=RateRangeCondition&source_id=9"
	)
	for _, version := range allVersions {
		c := scripted(t, version)
		for _, u := range []dp.ProfileUpdate{
			{DeleteMethods: []carrierkit.ID{method}},
			{DeleteMethods: []carrierkit.ID{"4?source=RateDefinition&source_id=8"}},
			methodUpdate(dp.MethodUpdate{ID: method}),
			methodUpdate(dp.MethodUpdate{ID: "4", UpdateTiers: []dp.TierUpdate{{ID: rate}}}),
		} {
			_, err := c.Update(t.Context(), "1", u)
			fails(t, err, carrierkit.ErrUnsupported, "do not strip the suffix")
		}
		_, _, err := c.SetTiers(t.Context(), "1", method, dp.TierSet{Tiers: []dp.Tier{{Price: usd("1")}}})
		fails(t, err, carrierkit.ErrUnsupported, "synthetic")
	}
}

// The shop reads 007 as 7, and then its replies match nothing that was asked for.
func TestIDsWithLeadingZerosAreRefused(t *testing.T) {
	padded := func(id carrierkit.ID) carrierkit.ID { return "00" + id[strings.LastIndex(string(id), "/")+1:] }
	onBothKinds(t, bothViews, func(w *world) {
		_, attachErr := w.c.AttachCarrier(w.Context(), padded(w.carrier("acme")), dp.AttachOptions{})
		_, updateErr := w.c.Update(w.Context(), padded(w.general().ID), dp.ProfileUpdate{AddVariants: []carrierkit.ID{"7"}})
		equal(w, len(w.mutations()), 0)
		fails(w, attachErr, carrierkit.ErrInvalid, "starts with a zero")
		fails(w, updateErr, carrierkit.ErrInvalid, "starts with a zero")
	})
}
