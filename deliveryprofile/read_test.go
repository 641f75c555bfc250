package deliveryprofile_test

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	dp "github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
)

func TestBothViewsGiveTheSameTiersAndThreshold(t *testing.T) {
	cad := func(amount string) carrierkit.Money { return carrierkit.MustMoney(amount, "CAD") }
	on(t, allVersions, fakeshopify.Options{Currency: "CAD"}, func(w *world) {
		id := must.Get(w.shop.AddMethod("Domestic", fakeshopify.Method{Name: "Standard", FreeFrom: cad("100"), Tiers: []fakeshopify.Tier{
			{Price: cad("10"), Unit: "kg", Max: "10"},
			{Price: cad("20"), Unit: "kg", Min: "10.0001", Max: "20"},
			{Price: cad("30"), Unit: "kg", Min: "20.0001"},
		}}))
		got := w.method(id)
		equal(w, got, dp.Method{ID: id, Name: "Standard", Active: true, Currency: "CAD", FreeFrom: cad("100"), Tiers: []dp.Tier{
			{Price: cad("10"), Weight: weights(dp.Kilograms, "0", "10")},
			{Price: cad("20"), Weight: weights(dp.Kilograms, "10.0001", "20")},
			{Price: cad("30"), Weight: weights(dp.Kilograms, "20.0001", "")},
		}}, withoutTierIDs, withoutRaw)

		var rows []struct{ ID string }
		if err := json.Unmarshal(got.Raw, &rows); err != nil {
			w.Fatal(err)
		}
		equal(w, len(rows), map[bool]int{true: 1, false: 4}[w.version == "unstable"])

		tiered := w.client(func(cfg *dp.Config) { cfg.Version = "unstable" })
		equal(w, w.general(), must.Get(tiered.Default(w.Context())), withoutRaw) // ids too
	})
}

func TestGetReadsEveryKindOfMethod(t *testing.T) {
	on(t, allVersions, fakeshopify.Options{}, func(w *world) {
		carrier := w.carrier("acme")
		byCarrier := must.Get(w.shop.AddMethod("Domestic", fakeshopify.Method{
			Name: "Acme", Inactive: true, Carrier: carrier, FixedFee: usd("1.10"), PercentFee: carrierkit.MustDecimal("2.3"), FreeFrom: usd("80"),
		}))
		byValue := must.Get(w.shop.AddMethod("Domestic", fakeshopify.Method{Name: "Small", Description: "Tracked", Tiers: []fakeshopify.Tier{
			{Price: usd("3"), Unit: "USD", Min: "5", Max: "49.99", MinTransit: 24 * time.Hour, MaxTransit: 72 * time.Hour},
		}}))

		m := w.method(byCarrier)
		equal(w, m, dp.Method{ID: byCarrier, Name: "Acme", Currency: "USD", FreeFrom: usd("80"), Carrier: &dp.CarrierRate{
			ID: m.Carrier.ID, CarrierID: carrier, CarrierName: "acme", FixedFee: usd("1.1"), PercentFee: carrierkit.MustDecimal("2.3"),
		}}, withoutRaw)
		tier := dp.Tier{Price: usd("3"), CartValue: &dp.ValueRange{Min: usd("5"), Max: usd("49.99")}}
		if w.version == "unstable" {
			tier.MinTransit, tier.MaxTransit = 24*time.Hour, 72*time.Hour
		}
		equal(w, w.method(byValue), dp.Method{ID: byValue, Name: "Small", Description: "Tracked", Active: true, Currency: "USD", Tiers: []dp.Tier{tier}}, withoutTierIDs, withoutRaw)
	})
}

// readsBack gives a new profile zones of ladders with the given heights, reads it,
// and returns how many requests that took.
func (w *world) readsBack(zones int, heights func(zone int) []int) (requests int) {
	w.Helper()
	var want [][][]dp.Tier
	id := w.shop.AddProfile("Large")
	w.addZones(id, zones, func(zone int) (methods []fakeshopify.Method) {
		want = append(want, nil)
		for _, height := range heights(zone) {
			m, tiers := ladder("Same name", height)
			methods, want[zone] = append(methods, m), append(want[zone], tiers)
		}
		return methods
	})
	var got [][][]dp.Tier
	for zone := range must.Get(w.c.Get(w.Context(), id)).Zones() {
		equal(w, zone.Countries[0].Code, countries[len(got)])
		var methods [][]dp.Tier
		for _, m := range zone.Methods {
			methods = append(methods, m.Tiers)
		}
		got = append(got, methods)
	}
	equal(w, got, want, withoutTierIDs)
	return len(w.shop.Requests())
}

func TestTenZonesOfTenMethodsOfFiveTiersTakeOneRequest(t *testing.T) {
	on(t, allVersions, fakeshopify.Options{}, func(w *world) {
		equal(w, w.readsBack(10, func(int) []int { return slices.Repeat([]int{5}, 10) }), 1)
	})
}

func TestSixtyZonesAndThreeHundredRowsReadBackComplete(t *testing.T) {
	on(t, allVersions, fakeshopify.Options{}, func(w *world) {
		w.c = w.client(func(cfg *dp.Config) {
			cfg.HTTP.OnAttempt = func(_ context.Context, a carrierkit.Attempt) {
				if a.Err != nil && strings.Contains(a.Err.Error(), "MAX_COST_EXCEEDED") {
					w.Error(a.Err)
				}
			}
		})
		w.readsBack(60, func(zone int) []int {
			if zone == 40 { // on a later page; in the legacy view one method's rows span two pages
				return slices.Repeat([]int{3}, 100)
			}
			return []int{2}
		})
	})
}

func TestLongMethodsAndFirstZoneReadBackComplete(t *testing.T) {
	on(t, bothViews, fakeshopify.Options{}, func(w *world) {
		w.readsBack(2, func(int) []int { return []int{1, 280, 21} })
	})
}

func TestPagesShrinkWhenAQueryCostsTooMuch(t *testing.T) {
	on(t, allVersions, fakeshopify.Options{MaxQueryCost: 150}, func(w *world) {
		var refusals, answers int
		w.c = w.client(func(cfg *dp.Config) {
			cfg.HTTP.OnAttempt = func(_ context.Context, a carrierkit.Attempt) {
				if a.Err == nil {
					answers++
				} else if refusals++; answers > 0 || !strings.Contains(a.Err.Error(), "MAX_COST_EXCEEDED") {
					w.Errorf("after %d answers: %v", answers, a.Err)
				}
			}
		})
		w.readsBack(7, func(int) []int { return []int{6, 6, 6, 6} })
		if refusals == 0 {
			w.Error("no query was refused")
		}
	})
	on(t, bothViews, fakeshopify.Options{MaxQueryCost: 5}, func(w *world) {
		_, err := w.c.Get(w.Context(), w.shop.AddProfile("Any"))
		fails(w, err, carrierkit.ErrInvalid, "MAX_COST_EXCEEDED")
		equal(w, len(w.shop.Requests()), 8)
	})
}

func TestGetFollowsItemsVariantsAndLocations(t *testing.T) {
	on(t, bothViews, fakeshopify.Options{}, func(w *world) {
		var variants []carrierkit.ID
		for i := range 60 {
			variants = append(variants, w.shop.AddProduct(map[int]int{0: 300, 57: 260}[i]+1)...)
		}
		id := w.shop.AddProfile("Catalogue", variants...)
		for i := range 260 {
			w.shop.AddLocation(fakeshopify.Location{Name: fmt.Sprint("Depot ", i), Inactive: i == 0, FulfillmentService: i == 1})
		}

		p := must.Get(w.c.Get(w.Context(), id))
		var got []carrierkit.ID
		for _, item := range p.Items {
			for _, v := range item.Variants {
				got = append(got, carrierkit.ID(strings.TrimPrefix(string(v), "gid://shopify/ProductVariant/")))
			}
		}
		equal(w, got, variants)
		equal(w, len(p.Items), 60)
		if len(p.UnassignedLocations) < 259 {
			w.Errorf("%d unassigned locations", len(p.UnassignedLocations))
		}
		equal(w, len(w.general().LocationGroups[0].Locations), 261)
		equal(w, len(must.Get(w.c.Locations(w.Context()))), 261)
	})
}

func TestAProfileThatChangesMidReadIsReadAgain(t *testing.T) {
	on(t, allVersions, fakeshopify.Options{}, func(w *world) {
		w.addZones("", 25, nil)
		id, edits := w.general().ID, 1
		c := w.watched(func(body string) {
			if strings.Contains(body, "locationGroupId") && edits > 0 {
				edits--
				w.addLadder(1) // to a zone that has been read
			}
		})
		got := must.Get(c.Get(w.Context(), id))
		equal(w, len(got.LocationGroups[0].Zones[0].Methods), 1)
		equal(w, got, w.general())

		edits = 100
		_, err := c.Get(w.Context(), id)
		fails(w, err, carrierkit.ErrConflict, "changed during each of 5 reads")
	})
}

func TestAll(t *testing.T) {
	on(t, allVersions, fakeshopify.Options{}, func(w *world) {
		w.addZones(w.shop.AddProfile("Fragile"), 1, nil)
		own := must.Get(w.c.Create(w.Context(), dp.ProfileCreate{Name: "Ours"}))
		names := func(filter dp.Filter, meanwhile func()) (names []string) {
			for p, err := range w.c.All(w.Context(), filter) {
				names = append(names, fmt.Sprint(must.Get(p, err).Name, zoneNames(&p)))
				meanwhile()
			}
			return names
		}
		merchants := []string{"General profile[Domestic International]", "Fragile[Zone 0]"}
		equal(w, names(dp.Filter{}, func() {}), append(merchants, "Ours[]"))
		equal(w, names(dp.Filter{MerchantOwned: true}, func() {}), merchants)
		equal(w, names(dp.Filter{}, func() { _ = w.c.Delete(w.Context(), own.ID, dp.DeleteOptions{Wait: time.Minute}) }), merchants)

		before := len(w.shop.Requests())
		for p, err := range w.c.All(w.Context(), dp.Filter{}) {
			equal(w, must.Get(p, err).Default, true)
			break
		}
		equal(w, len(w.shop.Requests())-before, 2)

		_, err := w.c.Get(w.Context(), own.ID)
		fails(w, err, carrierkit.ErrNotFound, string(own.ID))
	})
}

func TestRatesNeedOnlyTheShippingScope(t *testing.T) {
	on(t, bothViews, fakeshopify.Options{Scopes: []string{"write_shipping"}}, func(w *world) {
		_, err := w.c.Default(w.Context())
		fails(w, err, carrierkit.ErrForbidden, "RatesOnly")
		equal(w, must.Get(w.c.AttachCarrier(w.Context(), w.carrier("acme"), dp.AttachOptions{})), carrierkit.Created)

		w.c = w.client(func(cfg *dp.Config) { cfg.RatesOnly = true })
		equal(w, zoneNames(w.general()), []string{"Domestic", "International"})
	})
}

func TestSellingPlanGroupsAndProfilesAreFollowed(t *testing.T) {
	on(t, bothViews, fakeshopify.Options{}, func(w *world) {
		var plans []carrierkit.ID
		for i := range 260 {
			plans = append(plans, carrierkit.ID(fmt.Sprint("gid://shopify/SellingPlanGroup/", 1000+i)))
		}
		equal(w, must.Get(w.c.Create(w.Context(), dp.ProfileCreate{Name: "Subscriptions", SellingPlanGroups: plans})).SellingPlanGroups, plans)
	})
	on(t, datedVersions[:1], fakeshopify.Options{}, func(w *world) {
		want := []carrierkit.ID{w.general().ID}
		for i := range 255 {
			want = append(want, w.shop.AddProfile(fmt.Sprint("Profile ", i)))
		}
		var got []carrierkit.ID
		for p, err := range w.client(func(cfg *dp.Config) { cfg.RatesOnly = true }).All(w.Context(), dp.Filter{}) {
			got = append(got, must.Get(p, err).ID)
		}
		equal(w, got, want)
	})
}
