package deliveryprofile_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/carrierkit/carrierkit"
	dp "github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
)

var everywhere dp.EnsureOptions

// onEveryWriter runs test wherever tiers can be written.
func onEveryWriter(t *testing.T, test func(w *world)) {
	t.Run("profiles", func(t *testing.T) { on(t, tieredView, fakeshopify.Options{}, test) })
	t.Run("markets", func(t *testing.T) { on(t, allVersions, marketDriven, test) })
}

func byWeight() dp.MethodCreate {
	return dp.MethodCreate{Name: "Standard", Tiers: []dp.Tier{kg("0", "2", "6.50"), kg("2.0001", "", "12")}, FreeFrom: usd("150")}
}

func outcomes(list []dp.MethodChange) string {
	var words []string
	for _, c := range list {
		words = append(words, c.Change.String())
	}
	return strings.Join(words, " ")
}

// twice makes a dry run and then the call, and checks that they agree, that only the
// second writes, and that a third call has nothing to do.
func (w *world) twice(opts dp.EnsureOptions, call func(dp.EnsureOptions) ([]dp.MethodChange, error)) []dp.MethodChange {
	w.Helper()
	dry, writes := opts, len(w.mutations())
	dry.DryRun = true
	planned := must.Get(call(dry))
	equal(w, len(w.mutations()), writes)
	done := must.Get(call(opts))
	equal(w, planned, done, cmpopts.IgnoreFields(dp.MethodChange{}, "MethodID"))

	writes = len(w.mutations())
	equal(w, outcomes(must.Get(call(opts))), strings.TrimSpace(strings.Repeat("unchanged ", len(done))))
	equal(w, len(w.mutations()), writes)
	return done
}

func (w *world) ensure(in dp.MethodCreate, opts dp.EnsureOptions) []dp.MethodChange {
	w.Helper()
	return w.twice(opts, func(opts dp.EnsureOptions) ([]dp.MethodChange, error) { return w.c.EnsureMethod(w.Context(), in, opts) })
}

func (w *world) remove(name string, opts dp.EnsureOptions) []dp.MethodChange {
	w.Helper()
	return w.twice(opts, func(opts dp.EnsureOptions) ([]dp.MethodChange, error) {
		return w.c.RemoveMethod(w.Context(), name, opts)
	})
}

// refuses checks that a call and its dry run both fail, with no write and no list.
func (w *world) refuses(in dp.MethodCreate, opts dp.EnsureOptions, kind error, phrases ...string) {
	w.Helper()
	writes := len(w.mutations())
	for _, opts.DryRun = range []bool{true, false} {
		list, err := w.c.EnsureMethod(w.Context(), in, opts)
		fails(w, err, kind, phrases...)
		equal(w, list, nil)
	}
	equal(w, len(w.mutations()), writes)
}

// methodCounts returns how many methods each zone or market has.
func (w *world) methodCounts() (counts []int) {
	if must.Get(w.c.MarketDriven(w.Context())) {
		for _, n := range w.optionCounts() {
			counts = append(counts, n)
		}
	} else {
		for zone := range w.general().Zones() {
			counts = append(counts, len(zone.Methods))
		}
	}
	slices.Sort(counts)
	return counts
}

func TestEnsureAndRemoveAMethod(t *testing.T) {
	onEveryWriter(t, func(w *world) {
		merchants, _ := ladder("standard", 1) // another name
		must.Get(w.shop.AddMethod(w.home(), merchants))
		in := byWeight()
		created := w.ensure(in, everywhere)
		equal(w, outcomes(created), "created created")
		equal(w, w.checkout("US", 500, "20"), "standard 5.25 USD, Standard 6.50 USD")
		equal(w, w.checkout("FR", 2001, "20"), "Standard 12.00 USD")
		equal(w, w.checkout("FR", 2001, "150"), "Standard 0.00 USD")

		in.Name, in.Tiers[1].Price, in.FreeFrom = " Standard\n", usd("13"), carrierkit.Money{}
		updated := w.ensure(in, everywhere)
		equal(w, outcomes(updated), "updated updated")
		equal(w, w.checkout("FR", 2001, "150"), "Standard 13.00 USD")

		in.Inactive = true
		equal(w, outcomes(w.ensure(in, everywhere)), "updated updated")
		equal(w, w.checkout("FR", 1, "1"), "")
		in.Inactive, in.Description = false, "By road"
		equal(w, outcomes(w.ensure(in, everywhere)), "updated updated")

		removed := w.remove("Standard", everywhere)
		equal(w, removed, updated)
		equal(w, w.checkout("US", 500, "20")+w.checkout("FR", 500, "20"), "standard 5.25 USD")
		for i, c := range created {
			equal(w, c.MethodID != "" && c.MethodID == updated[i].MethodID, true)
		}
	})
}

func TestAChangeNamesItsPlace(t *testing.T) {
	on(t, bothViews, fakeshopify.Options{}, func(w *world) {
		got, general := w.ensure(flat("Flat", "4"), everywhere)[0], w.general()
		zone := general.LocationGroups[0].Zones[0]
		equal(w, got, dp.MethodChange{
			Place: "Domestic", ProfileName: "General profile", ProfileID: general.ID, ZoneID: zone.ID, MethodID: zone.Methods[0].ID, Change: carrierkit.Created,
		})
		equal(w, got.String(), `zone "Domestic" of "General profile": created`)
	})
	on(t, bothViews, marketDriven, func(w *world) {
		japan := must.Get(w.shop.AddMarket(fakeshopify.Market{Name: "Far\nEast", Countries: []string{"JP"}}))
		got := w.ensure(flat("Flat", "4"), dp.EnsureOptions{Markets: []carrierkit.ID{japan}})
		equal(w, got, []dp.MethodChange{{Place: "Far\nEast", MarketID: japan, MethodID: got[0].MethodID, Change: carrierkit.Created}})
		equal(w, got[0].String(), `market "Far\nEast": created`)
	})
}

func TestEnsureACarriersMethod(t *testing.T) {
	onBothKinds(t, allVersions, func(w *world) {
		rate := &dp.CarrierRateCreate{CarrierID: w.carrier("acme"), FixedFee: usd("1.50"), PercentFee: carrierkit.MustDecimal("10")}
		in := dp.MethodCreate{Name: "Live", Carrier: rate}
		shows := func(change, want string) {
			w.Helper()
			equal(w, outcomes(w.ensure(in, everywhere)), change+" "+change)
			equal(w, w.checkout("US", 1, "1"), want)
		}
		shows("created", "Acme Ground 12.50 USD")
		w.attach(rate.CarrierID, dp.AttachOptions{}, carrierkit.Unchanged)
		*rate = dp.CarrierRateCreate{CarrierID: rate.CarrierID}
		shows("updated", "Acme Ground 10.00 USD")
		rate.Services, rate.HideNewServices = []dp.Service{{Name: "Air", Active: true}}, true
		shows("updated", "")
		rate.Services, rate.HideNewServices = []dp.Service{{Name: "Acme Ground"}}, false
		shows("updated", "")
		rate.Services = nil
		shows("updated", "Acme Ground 10.00 USD")
		rate.Services = []dp.Service{{Name: "Acme Ground", Active: true}} // which shows anyway
		shows("unchanged", "Acme Ground 10.00 USD")
		equal(w, w.methodCounts(), []int{1, 1})

		rate.Services, rate.HideNewServices = nil, true
		w.refuses(in, everywhere, carrierkit.ErrInvalid, "HideNewServices")
		w.refuses(dp.MethodCreate{Name: "Live", Carrier: &dp.CarrierRateCreate{CarrierID: "404"}}, everywhere, carrierkit.ErrNotFound, "register the carrier")
	})
}

func TestACarriersMethodGoesByTheCarriersName(t *testing.T) {
	onEveryWriter(t, func(w *world) {
		acme, other := w.carrier("acme"), w.carrier("other")
		w.attach(acme, dp.AttachOptions{}, carrierkit.Created)
		equal(w, outcomes(w.ensure(dp.MethodCreate{Name: "acme", Carrier: &dp.CarrierRateCreate{CarrierID: acme}}, everywhere)), "unchanged unchanged")
		equal(w, outcomes(w.remove("acme", everywhere)), "updated updated")
		equal(w, w.checkout("US", 1, "1"), "")

		w.attach(acme, dp.AttachOptions{}, carrierkit.Created)
		equal(w, outcomes(w.ensure(dp.MethodCreate{Name: "acme", Carrier: &dp.CarrierRateCreate{CarrierID: other}}, everywhere)), "updated updated")
		w.detach(acme, dp.DetachOptions{}, carrierkit.Unchanged)
		w.attach(other, dp.AttachOptions{}, carrierkit.Unchanged)
	})
}

func TestEnsureChangesTheCurrency(t *testing.T) {
	onEveryWriter(t, func(w *world) {
		euros := func(amount string) carrierkit.Money { return carrierkit.MustMoney(amount, "EUR") }
		byValue := func(money func(string) carrierkit.Money) dp.MethodCreate {
			return dp.MethodCreate{Name: "Standard", FreeFrom: money("90"), Tiers: []dp.Tier{
				{Price: money("8"), CartValue: &dp.ValueRange{Max: money("49.99")}},
				{Price: money("4"), CartValue: &dp.ValueRange{Min: money("50")}},
			}}
		}
		w.ensure(byValue(usd), everywhere)
		equal(w, outcomes(w.ensure(byValue(euros), everywhere)), "updated updated")

		carrier := w.carrier("acme")
		w.ensure(dp.MethodCreate{Name: "Live", Carrier: &dp.CarrierRateCreate{CarrierID: carrier, FixedFee: usd("1")}}, everywhere)
		equal(w, outcomes(w.ensure(dp.MethodCreate{Name: "Live", Carrier: &dp.CarrierRateCreate{CarrierID: carrier}, FreeFrom: euros("9")}, everywhere)), "updated updated")
	})
}

func TestEnsureOnADatedVersion(t *testing.T) {
	on(t, datedVersions, fakeshopify.Options{}, func(w *world) {
		const hint = `set Config.Version to "unstable"`
		timed := flat("Standard", "4")
		timed.Tiers[0].MaxTransit = time.Hour
		for range 2 { // with no method yet, and with one
			w.refuses(byWeight(), everywhere, carrierkit.ErrUnsupported, hint)
			w.refuses(timed, everywhere, carrierkit.ErrUnsupported, hint)
			w.ensure(flat("Standard", "4"), everywhere)
		}
		w.refuses(dp.MethodCreate{Name: "Standard", Carrier: &dp.CarrierRateCreate{CarrierID: w.carrier("acme")}}, everywhere, carrierkit.ErrUnsupported, hint)
		w.ensure(dp.MethodCreate{Name: "Standard", Tiers: []dp.Tier{kg("1", "2", "5")}}, everywhere)
		equal(w, w.checkout("US", 1500, "1")+w.checkout("US", 1, "1"), "Standard 5.00 USD")

		// The second zone's method is beyond this version, so the first is not written either.
		merchants, tiers := ladder("Ladder", 3)
		must.Get(w.shop.AddMethod("International", merchants))
		w.refuses(flat("Ladder", "4"), everywhere, carrierkit.ErrUnsupported, hint)
		equal(w, outcomes(w.ensure(dp.MethodCreate{Name: "Ladder", Tiers: tiers}, dp.EnsureOptions{Countries: []string{"FR"}})), "unchanged")
		equal(w, outcomes(w.remove("Ladder", everywhere)), "unchanged updated")
	})
}

func TestTwoMethodsOfOneNameAreAConflict(t *testing.T) {
	onEveryWriter(t, func(w *world) {
		twin, _ := ladder("Standard", 1)
		twins := []fakeshopify.Method{twin, twin}
		// Each comes after places that could be written.
		must.Get(w.shop.AddZone(fakeshopify.Zone{Profile: w.shop.AddProfile("Fragile"), Name: "Zambia", Countries: []string{"ZM"}, Methods: twins}))
		must.Get(w.shop.AddMarket(fakeshopify.Market{Name: "Zambia", Countries: []string{"ZM"}, Methods: twins}))
		must.Get(w.shop.AddMethod(w.home(), twin))
		all := dp.EnsureOptions{AllProfiles: true}
		w.refuses(byWeight(), all, carrierkit.ErrConflict, "Zambia", `"Standard"`)
		_, err := w.c.RemoveMethod(w.Context(), "Standard", all)
		fails(w, err, carrierkit.ErrConflict, "Zambia")
		equal(w, len(w.mutations()), 0)

		all.Countries = []string{"US"}
		equal(w, outcomes(w.ensure(byWeight(), all)), "updated")
	})
}

func placesOf(list []dp.MethodChange) (names []string) {
	for _, c := range list {
		names = append(names, c.Place)
	}
	return names
}

func TestEnsureInChosenZones(t *testing.T) {
	on(t, bothViews, fakeshopify.Options{}, func(w *world) {
		europe, fragile := w.savedZone("FR", "DE"), w.shop.AddProfile("Fragile")
		w.addZones(fragile, 2, nil)
		in, general := flat("Flat", "4"), w.general().ID
		for want, opts := range map[string]dp.EnsureOptions{
			"Saved":                        {Countries: []string{" de"}},
			"Domestic International":       {Countries: []string{"JP", "US"}},
			"International Zone 0":         {Countries: []string{"AD"}, AllProfiles: true},
			"Domestic International Saved": {Profiles: []carrierkit.ID{general, general}},
			"Zone 0 Zone 1":                {Profiles: []carrierkit.ID{fragile}},
		} {
			equal(w, strings.Join(placesOf(w.ensure(in, opts)), " "), want)
		}
		equal(w, placesOf(w.remove("Flat", dp.EnsureOptions{Zones: []carrierkit.ID{europe}})), []string{"Saved"})
		equal(w, w.methodCounts(), []int{1, 1, 1})

		none := dp.EnsureOptions{Zones: []carrierkit.ID{europe}, Countries: []string{"US", "CA"}}
		w.refuses(in, none, carrierkit.ErrNotFound, "no chosen zone has US or CA")
		equal(w, w.remove("Flat", none), nil)
		w.refuses(in, dp.EnsureOptions{Zones: []carrierkit.ID{"404"}}, carrierkit.ErrNotFound, "DeliveryZone/404")
		w.refuses(in, dp.EnsureOptions{Profiles: []carrierkit.ID{general, w.shop.AddProfile("Empty")}}, carrierkit.ErrNotFound, "no zone")
		w.refuses(in, dp.EnsureOptions{Markets: []carrierkit.ID{"1"}}, carrierkit.ErrUnsupported, "MarketDriven")
	})
}

func TestBadInputToEnsureMakesNoRequest(t *testing.T) {
	c := scripted(t, "2026-10")
	for says, call := range map[string]struct {
		in   dp.MethodCreate
		opts dp.EnsureOptions
	}{
		"the name is blank":         {flat(" ", "4"), everywhere},
		"either tiers or a carrier": {dp.MethodCreate{Name: "Empty"}, everywhere},
		"overlaps":                  {dp.MethodCreate{Name: "Twice", Tiers: []dp.Tier{kg("0", "2", "1"), kg("2", "", "2")}}, everywhere},
		"mixed currencies":          {dp.MethodCreate{Name: "Mixed", Tiers: byWeight().Tiers, FreeFrom: carrierkit.MustMoney("9", "EUR")}, everywhere},
		`"Canada" is not a two-let`: {byWeight(), dp.EnsureOptions{Countries: []string{"Canada"}}},
		`"" is not a two-letter`:    {byWeight(), dp.EnsureOptions{Countries: []string{""}}},
		`no country "UK"`:           {byWeight(), dp.EnsureOptions{Countries: []string{"US", "uk"}}},
		`no country "PR"`:           {byWeight(), dp.EnsureOptions{Countries: []string{"PR"}}},
		"Markets as well as":        {byWeight(), dp.EnsureOptions{Markets: []carrierkit.ID{"1"}, Zones: []carrierkit.ID{"2"}}},
	} {
		_, err := c.EnsureMethod(t.Context(), call.in, call.opts)
		fails(t, err, carrierkit.ErrInvalid, "ensure method", says)
	}
	_, err := c.RemoveMethod(t.Context(), "\n", everywhere)
	fails(t, err, carrierkit.ErrInvalid, "remove method", "the name is blank")
}

func TestAfterAnErrorTheListHasWhatWasDone(t *testing.T) {
	refused := fake.Fault{Status: 403}
	on(t, tieredView, fakeshopify.Options{}, func(w *world) {
		w.addZones("", 6, nil)
		w.ensure(byWeight(), dp.EnsureOptions{Countries: []string{"US"}})
		done, err := w.failingWrite(2, refused).EnsureMethod(w.Context(), byWeight(), everywhere)
		fails(w, err, carrierkit.ErrForbidden, "run it again")
		equal(w, outcomes(done), "unchanged created created created created created")
		equal(w, w.methodCounts(), []int{0, 0, 1, 1, 1, 1, 1, 1})
	})
	on(t, bothViews, marketDriven, func(w *world) {
		done, err := w.failingWrite(2, refused).EnsureMethod(w.Context(), byWeight(), everywhere)
		fails(w, err, carrierkit.ErrForbidden)
		equal(w, fmt.Sprint(done), `[market "International": created]`)
		equal(w, w.optionCounts(), map[string]int{"International": 1, "United States": 0})
	})
	// A write that worked counts even if it cannot be read back.
	onEveryWriter(t, func(w *world) {
		wrote := false
		c := w.meddling(func(r *http.Request, write bool, shop http.RoundTripper) (*http.Response, error) {
			if wrote {
				return bare(429, http.Header{"Retry-After": {"3600"}})
			}
			wrote = write
			return shop.RoundTrip(r)
		})
		done, err := c.EnsureMethod(w.Context(), byWeight(), dp.EnsureOptions{Countries: []string{"US"}})
		fails(w, err, carrierkit.ErrUnavailable)
		equal(w, errors.Is(err, carrierkit.ErrRateLimited), false)
		equal(w, outcomes(done), "created")
	})
}

func TestReplicasEnsureAMethodOnce(t *testing.T) {
	for _, driven := range []bool{false, true} {
		on(t, tieredView, fakeshopify.Options{MarketDriven: driven, Latency: 20 * time.Millisecond}, func(w *world) {
			for seed := range uint64(4) {
				_, tiers := ladder("", 1+int(seed))
				written := make(chan dp.MethodChange, 8)
				w.storm(seed, func(c *dp.Client) (carrierkit.Change, error) {
					done, err := c.EnsureMethod(w.Context(), dp.MethodCreate{Name: "Standard", Tiers: tiers}, everywhere)
					for _, place := range done {
						if place.Change != carrierkit.Unchanged {
							written <- place
						}
					}
					return carrierkit.Unchanged, err
				})
				equal(w, len(written), 2)
				equal(w, w.methodCounts(), []int{1, 1})
				equal(w, w.checkout("FR", float64(seed)*1000, "1"), fmt.Sprintf("Standard %d.25 USD", seed+5))
			}
		})
	}
}

// late returns a client whose first write gets no reply, and lands after 20 seconds.
func (w *world) late() *dp.Client {
	first := true
	return w.meddling(func(r *http.Request, write bool, shop http.RoundTripper) (*http.Response, error) {
		if !write || !first {
			return shop.RoundTrip(r)
		}
		first = false
		time.AfterFunc(20*time.Second, func() { _ = must.Get(shop.RoundTrip(r)).Body.Close() }) //nolint:bodyclose // closed here
		return bare(504, nil)
	})
}

func TestAWriteThatLandsLateDoesNotUndoALaterCall(t *testing.T) {
	for _, patience := range []time.Duration{3 * time.Second, time.Hour} {
		onEveryWriter(t, func(w *world) {
			home := dp.EnsureOptions{Countries: []string{"US"}}
			giveUp := func(in dp.MethodCreate) {
				ctx, cancel := context.WithTimeout(w.Context(), patience)
				defer cancel()
				_, err := w.late().EnsureMethod(ctx, in, home)
				equal(w, errors.Is(err, carrierkit.ErrOutcomeUnknown), patience < time.Minute)
			}
			giveUp(flat("Flat", "4"))
			must.Get(w.c.RemoveMethod(w.Context(), "Flat", home))
			time.Sleep(time.Minute)
			equal(w, w.checkout("US", 1, "1"), "")

			w.ensure(flat("Flat", "4"), home)
			giveUp(flat("Flat", "9"))
			must.Get(w.c.EnsureMethod(w.Context(), flat("Flat", "4"), home))
			time.Sleep(time.Minute)
			equal(w, w.checkout("US", 1, "1"), "Flat 4.00 USD")
		})
	}
}
