package deliveryprofile_test

import (
	"context"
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

// failingWrite returns a client whose nth write meets a fault.
func (w *world) failingWrite(n int, f fake.Fault) *dp.Client {
	return w.watched(func(body string) {
		if strings.Contains(body, "mutation") {
			if n--; n == 0 {
				w.shop.Inject(f)
			}
		}
	})
}

func TestCreateUpdateDelete(t *testing.T) {
	on(t, allVersions, fakeshopify.Options{}, func(w *world) {
		home, depot := must.Get(w.c.Locations(w.Context()))[0].ID, w.shop.AddLocation(fakeshopify.Location{Name: "Depot"})
		p := must.Get(w.c.Create(w.Context(), dp.ProfileCreate{
			Name: "Bulky", Variants: []carrierkit.ID{"900", "901"}, CoversAllItems: w.version != "2026-01",
			LocationGroups: []dp.LocationGroupCreate{{Locations: []carrierkit.ID{home}, Zones: []dp.ZoneCreate{
				{Name: "Ontario", Countries: []dp.Country{{Code: "ca", Provinces: []dp.Province{{Code: "ON"}}}}, Methods: []dp.MethodCreate{flat("Van", "9")}},
				{Name: "States", Countries: []dp.Country{{Code: "US"}}, Methods: []dp.MethodCreate{{Name: "Light", Description: "Tracked", Tiers: []dp.Tier{kg("0", "2", "4.10")}}}},
				{Name: "World", Countries: []dp.Country{{RestOfWorld: true}}, Methods: []dp.MethodCreate{flat("Sea", "40")}},
			}}},
		}))
		group := p.LocationGroups[0]
		ontario, states, rest := group.Zones[0], group.Zones[1], group.Zones[2]
		equal(w, p.CoversAllItems, w.version != "2026-01")
		equal(w, len(ontario.Countries[0].Provinces), 1)
		equal(w, len(states.Countries[0].Provinces) > 1, true)
		equal(w, w.checkout("US", 2000, "1"), "Light 4.10 USD")
		equal(w, w.checkout("US", 2001, "1"), "")
		equal(w, w.checkout("JP", 1, "1"), "Sea 40.00 USD")

		p = must.Get(w.c.Update(w.Context(), p.ID, dp.ProfileUpdate{
			Name: new("Heavy"), RemoveVariants: []carrierkit.ID{"901"},
			DeleteZones: []carrierkit.ID{rest.ID}, DeleteMethods: []carrierkit.ID{ontario.Methods[0].ID},
			UpdateLocationGroups: []dp.LocationGroupUpdate{{ID: group.ID, AddLocations: []carrierkit.ID{depot}, RemoveLocations: []carrierkit.ID{home}, CreateZones: newZones(1), UpdateZones: []dp.ZoneUpdate{
				{ID: ontario.ID, Countries: ontario.Countries, CreateMethods: []dp.MethodCreate{flat("Truck", "19")}},
				{ID: states.ID, Name: new("USA"), UpdateMethods: []dp.MethodUpdate{{ID: states.Methods[0].ID, Description: new(""), Active: new(false)}}},
			}}},
		}))
		group = p.LocationGroups[0]
		equal(w, fmt.Sprint(p.Name, zoneNames(p), len(p.Items)), "Heavy[Ontario USA Zone 0] 1")
		equal(w, group.Locations, []dp.Location{{ID: depot, Name: "Depot", Active: true}})
		equal(w, group.Zones[0].Countries, ontario.Countries) // sent back, and not widened
		equal(w, group.Zones[0].Methods[0].Name, "Truck")
		want := states.Methods[0]
		want.Description, want.Active = "", false
		equal(w, group.Zones[1].Methods[0], want, withoutRaw)

		writes := len(w.mutations())
		equal(w, must.Get(w.c.Update(w.Context(), p.ID, dp.ProfileUpdate{})), p)
		equal(w, len(w.mutations()), writes)
		equal(w, len(must.Get(w.c.Update(w.Context(), p.ID, dp.ProfileUpdate{DeleteLocationGroups: []carrierkit.ID{group.ID}})).LocationGroups), 0)

		equal(w, w.c.Delete(w.Context(), p.ID, dp.DeleteOptions{Wait: time.Minute}), nil)
		_, err := w.c.Get(w.Context(), p.ID)
		fails(w, err, carrierkit.ErrNotFound)
		fails(w, w.c.Delete(w.Context(), p.ID, dp.DeleteOptions{}), carrierkit.ErrNotFound)
		fails(w, w.c.Delete(w.Context(), w.general().ID, dp.DeleteOptions{}), carrierkit.ErrInvalid, "default profile")
	})
}

func TestDeleteWaitsOnlyAsLongAsAsked(t *testing.T) {
	on(t, bothViews, fakeshopify.Options{}, func(w *world) {
		id := w.shop.AddProfile("Queued")
		equal(w, w.c.Delete(w.Context(), id, dp.DeleteOptions{}), nil)
		equal(w, must.Get(w.c.Get(w.Context(), id)).Name, "Queued")

		err := w.c.Delete(w.Context(), w.shop.AddProfile("Slow"), dp.DeleteOptions{Wait: time.Millisecond})
		fails(w, err, carrierkit.ErrOutcomeUnknown, "queued")

		ctx, cancel := context.WithTimeout(w.Context(), time.Millisecond)
		defer cancel()
		fails(w, w.c.Delete(ctx, w.shop.AddProfile("Abandoned"), dp.DeleteOptions{Wait: time.Hour}), context.DeadlineExceeded, "queued")

		id = w.shop.AddProfile("Stuck")
		w.shop.Inject(fake.Fault{Match: "job(", Status: 200, Body: `{"data":{"job":{"done":true},"deliveryProfile":{"id":"1"}}}`})
		fails(w, w.c.Delete(w.Context(), id, dp.DeleteOptions{Wait: time.Minute}), carrierkit.ErrConflict, "still there")

		id = w.shop.AddProfile("Lost reply")
		w.shop.Inject(fake.Fault{Match: "deliveryProfileRemove", Lose: true, AfterWrite: true})
		equal(w, w.c.Delete(w.Context(), id, dp.DeleteOptions{Wait: time.Minute}), nil)
		_, err = w.c.Get(w.Context(), id)
		fails(w, err, carrierkit.ErrNotFound)
	})
}

func TestUpdateTiersThresholdAndCurrency(t *testing.T) {
	on(t, tieredView, fakeshopify.Options{}, func(w *world) {
		slow := kg("0", "1", "5")
		slow.MinTransit, slow.MaxTransit = 48*time.Hour, 96*time.Hour
		group := w.general().LocationGroups[0]
		p := must.Get(w.c.Update(w.Context(), w.general().ID, dp.ProfileUpdate{UpdateLocationGroups: []dp.LocationGroupUpdate{{ID: group.ID, UpdateZones: []dp.ZoneUpdate{{
			ID: group.Zones[0].ID, CreateMethods: []dp.MethodCreate{{Name: "Post", FreeFrom: usd("50"), Tiers: []dp.Tier{slow, kg("1.001", "2", "6")}}},
		}}}}}))
		m := p.LocationGroups[0].Zones[0].Methods[0]
		equal(w, m.Tiers, []dp.Tier{slow, kg("1.001", "2", "6")}, withoutTierIDs)
		equal(w, w.checkout("US", 1500, "50"), "Post 0.00 USD")

		first, second := m.Tiers[0].ID, m.Tiers[1].ID
		fails(w, w.update(dp.MethodUpdate{ID: m.ID, CreateTiers: []dp.Tier{kg("2", "", "7")}}), carrierkit.ErrInvalid, "tier 1 (2 KILOGRAMS and up) overlaps", string(second))
		fails(w, w.update(dp.MethodUpdate{ID: m.ID, DeleteTiers: []carrierkit.ID{first, second}}), carrierkit.ErrInvalid, "must be left with")
		fails(w, w.update(dp.MethodUpdate{ID: m.ID, Currency: new("EUR")}), carrierkit.ErrInvalid, "mixed currencies")
		fails(w, w.update(dp.MethodUpdate{ID: m.ID, DeleteTiers: []carrierkit.ID{"404"}}), carrierkit.ErrNotFound, "/404")
		fails(w, w.update(dp.MethodUpdate{ID: "404"}), carrierkit.ErrNotFound, "/404")
		equal(w, len(w.mutations()), 1)

		equal(w, w.update(dp.MethodUpdate{
			ID: m.ID, DeleteTiers: []carrierkit.ID{second}, CreateTiers: []dp.Tier{kg("2", "", "7")},
			UpdateTiers: []dp.TierUpdate{{ID: first, MinTransit: new(time.Duration(0))}},
		}), nil)
		slow.MinTransit = 0
		m = w.method(m.ID)
		equal(w, m.Tiers, []dp.Tier{slow, kg("2", "", "7")}, withoutTierIDs)
		equal(w, m.FreeFrom, usd("50"))

		euros := carrierkit.MustMoney("4", "EUR")
		equal(w, w.update(dp.MethodUpdate{
			ID: m.ID, Currency: new("eur"), FreeFrom: &carrierkit.Money{}, DeleteTiers: []carrierkit.ID{m.Tiers[1].ID},
			UpdateTiers: []dp.TierUpdate{{ID: first, Price: &euros, RemoveRange: true}},
		}), nil)
		equal(w, w.method(m.ID), dp.Method{ID: m.ID, Name: "Post", Active: true, Currency: "EUR", Tiers: []dp.Tier{{ID: first, Price: euros, MaxTransit: 96 * time.Hour}}}, withoutRaw)
	})
}

func TestAMerchantsOverlapDoesNotBlockANewPrice(t *testing.T) {
	on(t, tieredView, fakeshopify.Options{}, func(w *world) {
		id := must.Get(w.shop.AddMethod("Domestic", fakeshopify.Method{Name: "Post", Tiers: []fakeshopify.Tier{{Price: usd("1"), Unit: "kg", Max: "5"}, {Price: usd("2"), Unit: "kg", Min: "5"}}}))
		equal(w, w.update(dp.MethodUpdate{ID: id, UpdateTiers: []dp.TierUpdate{{ID: w.method(id).Tiers[1].ID, Price: new(usd("3"))}}}), nil)
		equal(w, w.checkout("US", 6000, "1"), "Post 3.00 USD")
	})
}

func TestUpdateCarrierRate(t *testing.T) {
	on(t, allVersions, fakeshopify.Options{}, func(w *world) {
		id := must.Get(w.shop.AddMethod("Domestic", fakeshopify.Method{Name: "Acme", Carrier: w.carrier("acme"), FixedFee: usd("2")}))
		want := w.method(id).Carrier
		change := func(u dp.CarrierRateUpdate) {
			w.Helper()
			equal(w, w.update(dp.MethodUpdate{ID: id, UpdateCarrier: &u}), nil)
			equal(w, w.method(id).Carrier, want)
		}
		want.Services, want.HideNewServices = []dp.Service{{Name: "Acme Ground", Active: true}}, true
		change(dp.CarrierRateUpdate{Services: want.Services, HideNewServices: new(true)})
		want.PercentFee, want.FixedFee = carrierkit.MustDecimal("12.5"), usd("0")
		change(dp.CarrierRateUpdate{PercentFee: &want.PercentFee, FixedFee: &carrierkit.Money{}})
		equal(w, w.checkout("US", 1, "1"), "Acme Ground 11.25 USD")
		want.Services = nil
		change(dp.CarrierRateUpdate{Services: []dp.Service{}})
	})
}

func TestSwapTiersAndCarrier(t *testing.T) {
	on(t, tieredView, fakeshopify.Options{}, func(w *world) {
		id, rate := w.addLadder(1), &dp.CarrierRateCreate{CarrierID: w.carrier("acme")}
		fails(w, w.update(dp.MethodUpdate{ID: id, CreateCarrier: rate}), carrierkit.ErrInvalid, "either tiers or a carrier")
		fails(w, w.update(dp.MethodUpdate{ID: id, DeleteCarrier: true}), carrierkit.ErrInvalid, "has no carrier")
		equal(w, w.update(dp.MethodUpdate{ID: id, CreateCarrier: rate, DeleteTiers: []carrierkit.ID{w.method(id).Tiers[0].ID}}), nil)
		equal(w, w.checkout("US", 1, "1"), "Acme Ground 10.00 USD")

		fails(w, w.update(dp.MethodUpdate{ID: id, CreateCarrier: rate}), carrierkit.ErrInvalid, "needs DeleteCarrier")
		_, _, err := w.c.SetTiers(w.Context(), w.general().ID, id, dp.TierSet{Tiers: []dp.Tier{{Price: usd("3")}}})
		fails(w, err, carrierkit.ErrConflict, "priced by a carrier")
		equal(w, w.update(dp.MethodUpdate{ID: id, DeleteCarrier: true, CreateTiers: []dp.Tier{{Price: usd("3")}}}), nil)
		equal(w, w.checkout("US", 1, "1"), "Ladder 3.00 USD")
	})
}

func TestADatedVersionRefusesWhatWouldLoseRates(t *testing.T) {
	on(t, datedVersions, fakeshopify.Options{}, func(w *world) {
		plain, tiered := w.addLadder(1), w.addLadder(3)
		free := must.Get(w.shop.AddMethod("Domestic", fakeshopify.Method{Name: "Free", FreeFrom: usd("9"), Tiers: []fakeshopify.Tier{{Price: usd("1")}}}))
		before := w.general()
		set := func(method carrierkit.ID, tiers ...dp.Tier) error {
			_, _, err := w.c.SetTiers(w.Context(), before.ID, method, dp.TierSet{Tiers: tiers})
			return err
		}
		create := func(m dp.MethodCreate) error {
			zones := newZones(7)
			zones[6].Methods = []dp.MethodCreate{m} // in what would be the second request
			_, err := w.c.Create(w.Context(), dp.ProfileCreate{Name: "New", LocationGroups: []dp.LocationGroupCreate{{Zones: zones}}})
			return err
		}
		_, tiers := ladder("", 3)
		for _, err := range []error{
			w.update(dp.MethodUpdate{ID: tiered, Name: new("Renamed")}),
			w.update(dp.MethodUpdate{ID: free, Active: new(false)}),
			w.update(dp.MethodUpdate{ID: plain, FreeFrom: new(usd("5"))}),
			w.update(dp.MethodUpdate{ID: plain, Currency: new("EUR")}),
			w.update(dp.MethodUpdate{ID: plain, DeleteCarrier: true}),
			set(plain, tiers...),
			set(plain, dp.Tier{Price: usd("1"), MaxTransit: time.Hour}),
			set(tiered, tiers[0]),
			set(tiered, kg("0", "0.9999", "99"), tiers[1], tiers[2]),
			create(dp.MethodCreate{Name: "Tiered", Tiers: tiers}),
			create(dp.MethodCreate{Name: "Free", Tiers: tiers[:1], FreeFrom: usd("5")}),
		} {
			fails(w, err, carrierkit.ErrUnsupported, `set Config.Version to "unstable"`)
		}
		equal(w, set(tiered, tiers...), nil) // nothing to write
		equal(w, len(w.mutations()), 0)
		equal(w, w.general(), before)
	})
}

func TestALargeProfileIsSplit(t *testing.T) {
	on(t, allVersions, fakeshopify.Options{}, func(w *world) {
		in := dp.ProfileCreate{Name: "Large", Variants: w.shop.AddProduct(520)}
		for i, zones := range []int{2, 12, 1, 0, 0, 0, 0, 0} {
			depot := w.shop.AddLocation(fakeshopify.Location{Name: fmt.Sprint("Depot ", i)})
			in.LocationGroups = append(in.LocationGroups, dp.LocationGroupCreate{Locations: []carrierkit.ID{depot}, Zones: newZones(zones)})
		}
		p := must.Get(w.c.Create(w.Context(), in))
		var zones []int
		for _, group := range p.LocationGroups {
			zones = append(zones, len(group.Zones))
		}
		equal(w, zones, []int{2, 12, 1, 0, 0, 0, 0, 0})
		equal(w, len(p.Items[0].Variants), 520)
		for _, body := range w.mutations() {
			if strings.Count(body, `"countries"`) > 5 || strings.Count(body, `"locations"`) > 5 {
				w.Errorf("too much in one request: %s", body)
			}
		}
	})
}

func TestAFailedSplitSaysWhatWasAppliedAndCanBeResumed(t *testing.T) {
	for name, tc := range map[string]struct {
		fault     fake.Fault
		kind      error
		uncertain bool
	}{
		"refused":      {fake.Fault{Status: 403}, carrierkit.ErrForbidden, false},
		"rate limited": {fake.Fault{Status: 429, RetryAfter: time.Hour}, carrierkit.ErrOutcomeUnknown, false},
		"lost":         {fake.Fault{Lose: true}, carrierkit.ErrOutcomeUnknown, true},
	} {
		t.Run(name, func(t *testing.T) {
			on(t, bothViews, fakeshopify.Options{}, func(w *world) {
				zones, origin := newZones(13), []carrierkit.ID{must.Get(w.c.Locations(w.Context()))[0].ID}
				_, err := w.failingWrite(3, tc.fault).Create(w.Context(), dp.ProfileCreate{Name: "Large", LocationGroups: []dp.LocationGroupCreate{{Locations: origin, Zones: zones}}})
				fails(w, err, tc.kind, "only the first 2", "do not send it all again")
				partial, _ := errors.AsType[*dp.PartialError](err)
				equal(w, errors.Is(err, carrierkit.ErrRateLimited), false)
				equal(w, partial.Uncertain != nil, tc.uncertain)
				equal(w, partial.Applied[0].CreateLocationGroups[0].Zones, zones[:5])
				equal(w, partial.Applied[1].UpdateLocationGroups[0].CreateZones, zones[5:10])

				time.Sleep(2 * time.Hour)
				equal(w, len(zoneNames(must.Get(w.c.Get(w.Context(), partial.ProfileID)))), 10)
				names := zoneNames(must.Get(w.c.Update(w.Context(), partial.ProfileID, partial.Remaining)))
				equal(w, []int{len(names), len(slices.Compact(names))}, []int{13, 13})
			})
		})
	}
}

func TestLostReplies(t *testing.T) {
	on(t, allVersions, fakeshopify.Options{}, func(w *world) {
		lost := fake.Fault{Lose: true, AfterWrite: true}
		method, general := w.addLadder(1), w.general()

		_, err := w.failingWrite(1, lost).Create(w.Context(), dp.ProfileCreate{Name: "Once"})
		fails(w, err, carrierkit.ErrOutcomeUnknown)
		adding := dp.ProfileUpdate{UpdateLocationGroups: []dp.LocationGroupUpdate{{ID: general.LocationGroups[0].ID, CreateZones: newZones(1)}}}
		_, err = w.failingWrite(1, lost).Update(w.Context(), general.ID, adding)
		fails(w, err, carrierkit.ErrOutcomeUnknown)
		equal(w, len(w.mutations()), 2)

		// What adds nothing is repeated.
		p := must.Get(w.failingWrite(1, lost).Update(w.Context(), general.ID, w.changing(dp.MethodUpdate{ID: method, Name: new("Renamed")})))
		equal(w, p.LocationGroups[0].Zones[0].Methods[0].Name, "Renamed")
		// A repeat that is refused counts as done only if what it deletes is gone.
		_, err = w.failingWrite(1, fake.Fault{Lose: true}).Update(w.Context(), general.ID, dp.ProfileUpdate{
			DeleteMethods:        []carrierkit.ID{method},
			UpdateLocationGroups: []dp.LocationGroupUpdate{{ID: general.LocationGroups[0].ID, AddLocations: []carrierkit.ID{"404"}}},
		})
		fails(w, err, carrierkit.ErrNotFound, "Location")
		p = must.Get(w.failingWrite(1, lost).Update(w.Context(), general.ID, dp.ProfileUpdate{DeleteMethods: []carrierkit.ID{method}}))
		equal(w, len(p.LocationGroups[0].Zones[0].Methods), 0)
		equal(w, len(w.mutations()), 8)

		// A create that cannot be read back still gives its id, and does not invite a repeat.
		w.shop.Inject(fake.Fault{Match: "deliveryProfile(id", Status: 503, Times: 5})
		_, err = w.c.Create(w.Context(), dp.ProfileCreate{Name: "Unread"})
		fails(w, err, carrierkit.ErrOutcomeUnknown, "could not be read back")
		equal(w, errors.Is(err, carrierkit.ErrUnavailable), false)
		partial, _ := errors.AsType[*dp.PartialError](err)
		equal(w, must.Get(w.c.Get(w.Context(), partial.ProfileID)).Name, "Unread")
	})
}

func TestShopifysRefusalsAreErrors(t *testing.T) {
	on(t, bothViews, fakeshopify.Options{}, func(w *world) {
		_, err := w.c.Create(w.Context(), dp.ProfileCreate{Name: "New", LocationGroups: []dp.LocationGroupCreate{{Locations: []carrierkit.ID{"404"}}}})
		fails(w, err, carrierkit.ErrNotFound, "create profile", "Location could not be found")
		_, err = w.c.Update(w.Context(), w.general().ID, dp.ProfileUpdate{Name: new("Mine")})
		fails(w, err, carrierkit.ErrInvalid, "cannot be renamed")
	})
}

func TestAFailedSplitLeavesEveryLocationItsRates(t *testing.T) {
	on(t, bothViews, fakeshopify.Options{}, func(w *world) {
		w.addLadder(1)
		general := w.general()
		old, depot := general.LocationGroups[0], w.shop.AddLocation(fakeshopify.Location{Name: "Depot"})
		home := []carrierkit.ID{old.Locations[0].ID}
		next := must.Get(w.c.Update(w.Context(), general.ID, dp.ProfileUpdate{CreateLocationGroups: []dp.LocationGroupCreate{{Locations: []carrierkit.ID{depot}}}})).LocationGroups[1]
		zones := append(newZones(6), dp.ZoneCreate{Name: "States", Countries: []dp.Country{{Code: "US"}}, Methods: []dp.MethodCreate{flat("Van", "9")}})
		moveIn := dp.LocationGroupUpdate{ID: next.ID, AddLocations: home, CreateZones: zones}

		_, err := w.failingWrite(2, fake.Fault{Status: 403}).Update(w.Context(), general.ID, dp.ProfileUpdate{
			UpdateLocationGroups: []dp.LocationGroupUpdate{{ID: old.ID, RemoveLocations: home}, moveIn},
		})
		fails(w, err, carrierkit.ErrForbidden, "only the first 1")
		equal(w, w.checkout("US", 1, "1"), "Ladder 5.25 USD")

		partial, _ := errors.AsType[*dp.PartialError](err)
		must.Get(w.c.Update(w.Context(), general.ID, partial.Remaining))
		equal(w, w.checkout("US", 1, "1"), "Van 9.00 USD")
	})
}

func TestSellingPlanGroupsAreRemoved(t *testing.T) {
	on(t, tieredView, fakeshopify.Options{}, func(w *world) {
		p := must.Get(w.c.Create(w.Context(), dp.ProfileCreate{Name: "Subscriptions", SellingPlanGroups: []carrierkit.ID{"7", "8"}}))
		p = must.Get(w.c.Update(w.Context(), p.ID, dp.ProfileUpdate{RemoveSellingPlanGroups: []carrierkit.ID{"7"}}))
		equal(w, p.SellingPlanGroups, []carrierkit.ID{"gid://shopify/SellingPlanGroup/8"})
	})
}
