package deliveryprofile_test

import (
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	dp "github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/long"
	"github.com/carrierkit/carrierkit/internal/test/must"
)

func (w *world) attach(carrier carrierkit.ID, opts dp.AttachOptions, want carrierkit.Change) {
	w.Helper()
	if change, err := w.c.AttachCarrier(w.Context(), carrier, opts); err != nil || change != want {
		w.Fatalf("AttachCarrier = %v, %v; want %v", change, err, want)
	}
}

func (w *world) detach(carrier carrierkit.ID, opts dp.DetachOptions, want carrierkit.Change) {
	w.Helper()
	if change, err := w.c.DetachCarrier(w.Context(), carrier, opts); err != nil || change != want {
		w.Fatalf("DetachCarrier = %v, %v; want %v", change, err, want)
	}
}

// onBothKinds runs test on shops with and without market-driven shipping.
func onBothKinds(t *testing.T, versions []string, test func(w *world)) {
	t.Run("profiles", func(t *testing.T) { on(t, versions, fakeshopify.Options{}, test) })
	t.Run("markets", func(t *testing.T) { on(t, versions, fakeshopify.Options{MarketDriven: true}, test) })
}

// home names the zone or market of the United States.
func (w *world) home() string {
	if must.Get(w.c.MarketDriven(w.Context())) {
		return "United States"
	}
	return "Domestic"
}

func TestAttachAndDetach(t *testing.T) {
	onBothKinds(t, allVersions, func(w *world) {
		carrier := w.carrier("acme")
		merchants, _ := ladder("Ladder", 3)
		must.Get(w.shop.AddMethod(w.home(), merchants))
		equal(w, w.checkout("US", 500, "20"), "Ladder 5.25 USD")

		w.attach(carrier, dp.AttachOptions{}, carrierkit.Created)
		equal(w, w.checkout("US", 500, "20"), "Ladder 5.25 USD, Acme Ground 10.00 USD")
		equal(w, w.checkout("FR", 500, "20"), "Acme Ground 10.00 USD")
		writes := len(w.mutations())
		w.attach("gid://shopify/DeliveryCarrierService/"+carrier, dp.AttachOptions{}, carrierkit.Unchanged)
		equal(w, len(w.mutations()), writes)

		w.detach(w.carrier("other"), dp.DetachOptions{}, carrierkit.Unchanged)
		w.detach(carrier, dp.DetachOptions{}, carrierkit.Updated)
		w.detach(carrier, dp.DetachOptions{}, carrierkit.Unchanged)
		equal(w, w.checkout("US", 2500, "20"), "Ladder 7.25 USD")
		equal(w, w.checkout("FR", 500, "20"), "")
	})
}

func TestAttachKeepsWhatTheMerchantSet(t *testing.T) {
	onBothKinds(t, allVersions, func(w *world) {
		carrier := w.carrier("acme")
		must.Get(w.shop.AddMethod(w.home(), fakeshopify.Method{Name: "Theirs", Carrier: carrier, Inactive: true, FixedFee: usd("7")}))
		opts := dp.AttachOptions{FixedFee: usd("1.50"), PercentFee: carrierkit.MustDecimal("10"), Services: []dp.Service{{Name: "Acme Ground", Active: true}, {Name: "Air"}}, HideNewServices: true}
		w.attach(carrier, opts, carrierkit.Created)
		equal(w, w.checkout("US", 500, "20"), "")
		equal(w, w.checkout("FR", 500, "20"), "Acme Ground 12.50 USD")

		opts.Reactivate = true
		w.attach(carrier, opts, carrierkit.Updated)
		w.attach(carrier, opts, carrierkit.Unchanged)
		equal(w, w.checkout("US", 500, "20"), "Acme Ground 17.00 USD")
	})
}

func TestAttachToChosenProfilesAndZones(t *testing.T) {
	on(t, allVersions, fakeshopify.Options{}, func(w *world) {
		carrier, other := w.carrier("acme"), w.shop.AddProfile("Fragile")
		_, err := w.c.AttachCarrier(w.Context(), carrier, dp.AttachOptions{Profiles: []carrierkit.ID{other}})
		fails(w, err, carrierkit.ErrNotFound, "no zone")

		w.addZones(other, 2, nil)
		general, fragile := w.general(), must.Get(w.c.Get(w.Context(), other))
		profiles := []carrierkit.ID{general.ID, other}
		zones := []carrierkit.ID{general.LocationGroups[0].Zones[1].ID, fragile.LocationGroups[0].Zones[0].ID}
		counts := func() []int {
			return append(carrierCounts(w.general(), carrier), carrierCounts(must.Get(w.c.Get(w.Context(), other)), carrier)...)
		}

		_, err = w.c.AttachCarrier(w.Context(), carrier, dp.AttachOptions{Zones: zones})
		fails(w, err, carrierkit.ErrNotFound, string(zones[1]))
		_, err = w.c.AttachCarrier(w.Context(), carrier, dp.AttachOptions{Markets: []carrierkit.ID{"1"}})
		fails(w, err, carrierkit.ErrUnsupported, "MarketDriven")
		_, err = w.c.AttachCarrier(w.Context(), "404", dp.AttachOptions{})
		fails(w, err, carrierkit.ErrNotFound, "carrier")
		equal(w, len(w.mutations()), 0)

		w.attach(carrier, dp.AttachOptions{Profiles: profiles, Zones: zones, Name: "Ours"}, carrierkit.Created)
		equal(w, counts(), []int{0, 1, 1, 0})
		equal(w, w.general().LocationGroups[0].Zones[1].Methods[0].Name, "Ours")
		w.attach(carrier, dp.AttachOptions{Profiles: profiles}, carrierkit.Created)
		w.detach(carrier, dp.DetachOptions{Profiles: profiles, Zones: zones}, carrierkit.Updated)
		equal(w, counts(), []int{1, 0, 0, 1})
	})
}

func TestAttachSaysHowFarItGot(t *testing.T) {
	on(t, bothViews, fakeshopify.Options{}, func(w *world) {
		carrier := w.carrier("acme")
		w.addZones("", 6, nil)
		_, err := w.failingWrite(2, fake.Fault{Status: 403}).AttachCarrier(w.Context(), carrier, dp.AttachOptions{})
		fails(w, err, carrierkit.ErrForbidden, "run it again")
		if partial, ok := errors.AsType[*dp.PartialError](err); !ok || len(partial.Applied) != 1 {
			w.Fatalf("got %v", err)
		}
		equal(w, carrierCounts(w.general(), carrier), []int{1, 1, 1, 1, 1, 0, 0, 0})
		w.attach(carrier, dp.AttachOptions{}, carrierkit.Created)
		equal(w, carrierCounts(w.general(), carrier), slices.Repeat([]int{1}, 8))
	})
}

func TestAttachGivesUpWhenEveryWriteIsLost(t *testing.T) {
	onBothKinds(t, bothViews, func(w *world) {
		carrier := w.carrier("acme")
		w.shop.Inject(fake.Fault{Match: "mutation", Lose: true, Times: -1})
		_, err := w.c.AttachCarrier(w.Context(), carrier, dp.AttachOptions{})
		fails(w, err, carrierkit.ErrOutcomeUnknown)
		equal(w, len(w.mutations()), 5)
	})
}

func TestAWriteThatChangesNothingIsNotRepeated(t *testing.T) {
	on(t, bothViews, fakeshopify.Options{}, func(w *world) {
		carrier := w.carrier("acme")
		w.shop.Inject(fake.Fault{Match: "mutation", Status: 200, Body: `{"data":{"deliveryProfileUpdate":{"profile":{"id":"` + string(w.general().ID) + `"},"userErrors":[]}}}`})
		_, err := w.c.AttachCarrier(w.Context(), carrier, dp.AttachOptions{})
		fails(w, err, carrierkit.ErrConflict, "accepted the change")
		equal(w, len(w.mutations()), 1)
	})
}

// storm loses the reply to the first write, makes about three other calls in ten
// fail, and runs call from four clients at once.
func (w *world) storm(seed uint64, call func(c *dp.Client) (carrierkit.Change, error)) (changes []string) {
	w.Helper()
	w.shop.Inject(fake.Fault{Match: "mutation", Lose: true, AfterWrite: true})
	for i, f := range []fake.Fault{{Status: 429, RetryAfter: time.Second}, {Status: 503}, {CutBody: true}, {Lose: true, AfterWrite: true}, {Status: 502, AfterWrite: true}} {
		f.Chance, f.Seed = 0.07, seed*10+uint64(i)
		w.shop.Inject(f)
	}
	defer w.shop.ClearFaults()
	changes = make([]string, 4)
	var wg sync.WaitGroup
	for i := range changes {
		wg.Go(func() {
			change, err := call(w.client(func(cfg *dp.Config) { cfg.HTTP.MaxAttempts = 15 }))
			if changes[i] = change.String(); err != nil {
				w.Error(err)
			}
		})
	}
	wg.Wait()
	return slices.DeleteFunc(changes, func(change string) bool { return change == "unchanged" })
}

func TestConcurrentCallsUnderFaultsDoubleNothing(t *testing.T) {
	on(t, allVersions, fakeshopify.Options{Latency: 20 * time.Millisecond}, func(w *world) {
		carrier, method := w.carrier("acme"), w.addLadder(1)
		w.addZones("", 10, nil)
		profile := w.general().ID
		for seed := range long.Pick[uint64](2, 4) {
			equal(w, w.storm(seed, func(c *dp.Client) (carrierkit.Change, error) {
				return c.AttachCarrier(w.Context(), carrier, dp.AttachOptions{})
			}), []string{"created"})
			equal(w, carrierCounts(w.general(), carrier), slices.Repeat([]int{1}, 12))

			equal(w, w.storm(seed+100, func(c *dp.Client) (carrierkit.Change, error) {
				return c.DetachCarrier(w.Context(), carrier, dp.DetachOptions{})
			}), []string{"updated"})
			equal(w, carrierCounts(w.general(), carrier), slices.Repeat([]int{0}, 12))

			tiers := []dp.Tier{kg("1", []string{"", "9"}[seed%2], "3")}
			if w.version == "unstable" {
				_, tiers = ladder("", 2+int(seed*3%5))
			}
			equal(w, w.storm(seed+200, func(c *dp.Client) (carrierkit.Change, error) {
				_, change, err := c.SetTiers(w.Context(), profile, method, dp.TierSet{Tiers: tiers})
				return change, err
			}), []string{"updated"})
			equal(w, w.method(method).Tiers, tiers, withoutTierIDs)
		}
		if !slices.ContainsFunc(w.shop.Requests(), func(r fake.Request) bool { return r.Status == 0 && strings.Contains(string(r.Body), "mutation") }) {
			w.Error("no write lost its reply")
		}
	})
}

func TestAllProfiles(t *testing.T) {
	onBothKinds(t, allVersions, func(w *world) {
		carrier := w.carrier("acme")
		w.shop.AddProfile("No zones yet")
		fragile := w.shop.AddProfile("Fragile", "900") // has the product that checkout buys
		must.Get(w.shop.AddZone(fakeshopify.Zone{Profile: fragile, Name: "States", Countries: []string{"US"}}))
		ours := must.Get(w.c.Create(w.Context(), dp.ProfileCreate{Name: "Ours", LocationGroups: []dp.LocationGroupCreate{{Zones: newZones(1)}}})).ID
		inOurs := func() []int { return carrierCounts(must.Get(w.c.Get(w.Context(), ours)), carrier) }

		w.attach(carrier, dp.AttachOptions{AllProfiles: true}, carrierkit.Created)
		equal(w, w.checkout("US", 1, "1"), "Acme Ground 10.00 USD")
		w.attach(carrier, dp.AttachOptions{}, carrierkit.Unchanged)
		equal(w, inOurs(), []int{0})
		w.attach(carrier, dp.AttachOptions{AllProfiles: true, Profiles: []carrierkit.ID{ours}}, carrierkit.Created)
		equal(w, inOurs(), []int{1})

		w.detach(carrier, dp.DetachOptions{AllProfiles: true}, carrierkit.Updated)
		equal(w, w.checkout("US", 1, "1"), "")
		equal(w, inOurs(), []int{1})
	})
}

func TestAllProfilesNeedsAZoneInOneOfThem(t *testing.T) {
	on(t, bothViews, fakeshopify.Options{}, func(w *world) {
		carrier, general := w.carrier("acme"), w.general()
		w.shop.AddProfile("No zones yet")
		must.Get(w.c.Update(w.Context(), general.ID, dp.ProfileUpdate{DeleteLocationGroups: []carrierkit.ID{general.LocationGroups[0].ID}}))
		_, err := w.c.AttachCarrier(w.Context(), carrier, dp.AttachOptions{AllProfiles: true})
		fails(w, err, carrierkit.ErrNotFound, "no zone")
		w.detach(carrier, dp.DetachOptions{AllProfiles: true}, carrierkit.Unchanged)
	})
}
