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
	"github.com/carrierkit/carrierkit/internal/test/long"
	"github.com/carrierkit/carrierkit/internal/test/must"
)

var marketDriven = fakeshopify.Options{MarketDriven: true}

// optionCounts returns how many options each market has, and -1 if it inherits.
func (w *world) optionCounts() map[string]int {
	var out struct {
		Markets struct {
			Nodes []struct {
				Name     string
				Delivery struct {
					Shipping *struct{ OptionDefinitionsCount struct{ Count int } }
				}
			}
		}
	}
	c := w.client(func(cfg *dp.Config) { cfg.Version = "2026-10" })
	if err := c.GraphQL(w.Context(), `{ markets(first: 50) { nodes { name delivery { shipping { optionDefinitionsCount { count } } } } } }`, nil, &out); err != nil {
		w.Fatal(err)
	}
	counts := map[string]int{}
	for _, m := range out.Markets.Nodes {
		if counts[m.Name] = -1; m.Delivery.Shipping != nil {
			counts[m.Name] = m.Delivery.Shipping.OptionDefinitionsCount.Count
		}
	}
	return counts
}

func TestDetectionUsesANewerVersionOnlyWhereItMust(t *testing.T) {
	on(t, allVersions, fakeshopify.Options{}, func(w *world) {
		must.Get(w.c.Create(w.Context(), dp.ProfileCreate{Name: "Ours"}))
		must.Get(w.c.Update(w.Context(), w.general().ID, dp.ProfileUpdate{AddVariants: []carrierkit.ID{"7"}}))
		detections := 0
		for _, r := range w.shop.Requests() {
			version := w.version
			if strings.Contains(string(r.Body), "marketDrivenShipping") {
				detections++
				version = strings.Replace(version, "2026-01", "2026-10", 1)
			}
			equal(w, r.Path, "/admin/api/"+version+"/graphql.json")
		}
		equal(w, detections, 1)
	})
}

func TestMerchantProfilesAreNotWrittenOnAMarketDrivenShop(t *testing.T) {
	on(t, allVersions, marketDriven, func(w *world) {
		carrier, method, general := w.carrier("acme"), w.addLadder(1), w.general()
		other := []carrierkit.ID{w.shop.AddProfile("Fragile")}
		zones := []carrierkit.ID{general.LocationGroups[0].Zones[0].ID}
		_, _, setErr := w.c.SetTiers(w.Context(), general.ID, method, dp.TierSet{Tiers: []dp.Tier{{Price: usd("1")}}})
		_, zoneErr := w.c.AttachCarrier(w.Context(), carrier, dp.AttachOptions{Zones: zones})
		_, profileErr := w.c.DetachCarrier(w.Context(), carrier, dp.DetachOptions{Profiles: other})
		for _, err := range []error{
			setErr, zoneErr, profileErr,
			w.update(dp.MethodUpdate{ID: method, Name: new("New")}),
			w.c.Delete(w.Context(), other[0], dp.DeleteOptions{}),
		} {
			fails(w, err, carrierkit.ErrUnsupported, "no effect at checkout")
			equal(w, errors.Is(err, dp.ErrMarketDriven), true)
		}
		equal(w, len(w.mutations()), 0)
	})
}

func TestAppProfilesStayWritableOnAMarketDrivenShop(t *testing.T) {
	on(t, allVersions, marketDriven, func(w *world) {
		origin := must.Get(w.c.Locations(w.Context()))[0].ID
		p := must.Get(w.c.Create(w.Context(), dp.ProfileCreate{Name: "Ours", LocationGroups: []dp.LocationGroupCreate{{Locations: []carrierkit.ID{origin}, Zones: newZones(1)}}}))
		must.Get(w.c.Update(w.Context(), p.ID, dp.ProfileUpdate{AddVariants: []carrierkit.ID{"900"}}))
		if _, _, err := w.c.SetTiers(w.Context(), p.ID, p.LocationGroups[0].Zones[0].Methods[0].ID, dp.TierSet{Tiers: []dp.Tier{{Price: usd("6")}}}); err != nil {
			w.Fatal(err)
		}
		w.attach(w.carrier("acme"), dp.AttachOptions{Profiles: []carrierkit.ID{p.ID}}, carrierkit.Created)
		equal(w, w.checkout(countries[0], 1, "1"), "Flat 6.00 USD, Acme Ground 10.00 USD")
		equal(w, w.optionCounts(), map[string]int{"United States": 0, "International": 0})
		equal(w, w.c.Delete(w.Context(), p.ID, dp.DeleteOptions{Wait: time.Minute}), nil)
	})
}

func TestInheritedShippingStaysInherited(t *testing.T) {
	on(t, allVersions, marketDriven, func(w *world) {
		carrier := w.carrier("acme")
		merchants, _ := ladder("Ladder", 1)
		must.Get(w.shop.AddMethod("International", merchants))
		france := must.Get(w.shop.AddMarket(fakeshopify.Market{Name: "France", Countries: []string{"FR"}, Inherit: true}))

		_, err := w.c.AttachCarrier(w.Context(), carrier, dp.AttachOptions{Markets: []carrierkit.ID{france}})
		fails(w, err, carrierkit.ErrConflict, "inherits")
		w.attach(carrier, dp.AttachOptions{}, carrierkit.Created)
		equal(w, w.checkout("FR", 1, "1"), "Ladder 5.25 USD, Acme Ground 10.00 USD")
		w.detach(carrier, dp.DetachOptions{}, carrierkit.Updated)
		equal(w, w.checkout("FR", 1, "1"), "Ladder 5.25 USD")
		equal(w, w.optionCounts(), map[string]int{"United States": 0, "International": 1, "France": -1})
	})
}

func TestAttachToAChosenMarketWithManyOptions(t *testing.T) {
	on(t, bothViews, marketDriven, func(w *world) {
		carrier := w.carrier("acme")
		merchants, _ := ladder("Ladder", 1)
		japan := []carrierkit.ID{must.Get(w.shop.AddMarket(fakeshopify.Market{Name: "Japan", Countries: []string{"JP"}, Methods: slices.Repeat([]fakeshopify.Method{merchants}, 60)}))}

		_, err := w.c.AttachCarrier(w.Context(), carrier, dp.AttachOptions{Markets: []carrierkit.ID{japan[0], "404"}})
		fails(w, err, carrierkit.ErrNotFound, "Market/404")
		_, err = w.c.AttachCarrier(w.Context(), carrier, dp.AttachOptions{PercentFee: carrierkit.MustDecimal("2.5")})
		fails(w, err, carrierkit.ErrInvalid, "whole PercentFee")

		w.shop.Inject(fake.Fault{Match: "marketUpdate", Status: 200, Body: `{"data":{"marketUpdate":{"userErrors":[{"message":"Busy","code":"MARKET_UPDATE_CONCURRENT_MODIFICATION"}]}}}`})
		_, err = w.c.AttachCarrier(w.Context(), carrier, dp.AttachOptions{Markets: japan})
		fails(w, err, carrierkit.ErrConflict, "run it again")

		w.attach(carrier, dp.AttachOptions{Markets: japan}, carrierkit.Created)
		w.attach(carrier, dp.AttachOptions{Markets: japan}, carrierkit.Unchanged) // found on the second page
		equal(w, w.optionCounts(), map[string]int{"United States": 0, "International": 0, "Japan": 61})
	})
}

func TestDetachLeavesAnotherCarrierInASharedOption(t *testing.T) {
	on(t, bothViews, marketDriven, func(w *world) {
		ours, theirs := w.carrier("acme"), w.carrier("other")
		japan := must.Get(w.shop.AddMarket(fakeshopify.Market{Name: "Japan", Countries: []string{"JP"}}))
		shared := fmt.Sprintf(`mutation($id: ID!) { marketUpdate(id: $id, input: {delivery: {shipping: {optionDefinitionsToCreate: [{carrierCalculated: {currency: USD,
			rateGroups: [{carrierServiceId: "%[1]s%[2]s"}, {carrierServiceId: "%[1]s%[3]s"}]}}]}}}) { userErrors { message } } }`, "gid://shopify/DeliveryCarrierService/", ours, theirs)
		equal(w, w.c.GraphQL(w.Context(), shared, map[string]any{"id": japan}, nil), nil)

		w.detach(ours, dp.DetachOptions{}, carrierkit.Updated)
		w.detach(ours, dp.DetachOptions{}, carrierkit.Unchanged)
		w.attach(theirs, dp.AttachOptions{Markets: []carrierkit.ID{japan}}, carrierkit.Unchanged)
	})
}

func TestMarketsUnderFaultsDoubleNothing(t *testing.T) {
	on(t, allVersions, fakeshopify.Options{MarketDriven: true, Latency: 20 * time.Millisecond}, func(w *world) {
		carrier := w.carrier("acme")
		for seed := range long.Pick[uint64](2, 5) {
			w.storm(seed, func(c *dp.Client) (carrierkit.Change, error) {
				return c.AttachCarrier(w.Context(), carrier, dp.AttachOptions{})
			})
			equal(w, w.optionCounts(), map[string]int{"United States": 1, "International": 1})
			w.storm(seed+100, func(c *dp.Client) (carrierkit.Change, error) {
				return c.DetachCarrier(w.Context(), carrier, dp.DetachOptions{})
			})
			equal(w, w.optionCounts(), map[string]int{"United States": 0, "International": 0})
		}
	})
}

func TestAttachFindsAMarketOnTheSecondPage(t *testing.T) {
	on(t, tieredView, marketDriven, func(w *world) {
		for i := range 250 {
			must.Get(w.shop.AddMarket(fakeshopify.Market{Name: fmt.Sprint("Heir ", i), Countries: []string{"FR"}, Inherit: true}))
		}
		must.Get(w.shop.AddMarket(fakeshopify.Market{Name: "Japan", Countries: []string{"JP"}}))
		w.attach(w.carrier("acme"), dp.AttachOptions{}, carrierkit.Created)
		equal(w, w.checkout("JP", 1, "1"), "Acme Ground 10.00 USD")
	})
}
