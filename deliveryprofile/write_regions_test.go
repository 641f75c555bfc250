package deliveryprofile_test

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
	dp "github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/long"
	"github.com/carrierkit/carrierkit/internal/test/must"
)

// regions reads text such as "FR US-CA,OR *", where * is the rest of the world.
func regions(text string) (list []dp.Country) {
	for _, word := range strings.Fields(text) {
		code, provinces, _ := strings.Cut(word, "-")
		c := dp.Country{Code: strings.Trim(code, "*"), RestOfWorld: code == "*"}
		for p := range strings.FieldsFuncSeq(provinces, func(r rune) bool { return r == ',' }) {
			c.Provinces = append(c.Provinces, dp.Province{Code: p})
		}
		list = append(list, c)
	}
	return list
}

// zonesOf returns a zone for each text, named after it.
func zonesOf(texts ...string) (zones []dp.ZoneCreate) {
	for _, text := range texts {
		zones = append(zones, dp.ZoneCreate{Name: text, Countries: regions(text), Methods: []dp.MethodCreate{flat("Flat", "4")}})
	}
	return zones
}

// inGeneral returns an update of the General profile's group.
func (w *world) inGeneral(create []dp.ZoneCreate, update []dp.ZoneUpdate, remove ...carrierkit.ID) dp.ProfileUpdate {
	group := dp.LocationGroupUpdate{ID: w.general().LocationGroups[0].ID, CreateZones: create, UpdateZones: update}
	return dp.ProfileUpdate{UpdateLocationGroups: []dp.LocationGroupUpdate{group}, DeleteZones: remove}
}

func (w *world) savedZone(codes ...string) carrierkit.ID {
	old, _ := ladder("Old", 1)
	return must.Get(w.shop.AddZone(fakeshopify.Zone{Name: "Saved", Countries: codes, Methods: []fakeshopify.Method{old}}))
}

// layout returns the countries of each zone but the two that a new shop has.
func layout(p *dp.Profile) (zones []string) {
	for zone := range p.Zones() {
		var codes []string
		for _, c := range zone.Countries {
			codes = append(codes, c.Code)
		}
		if slices.Sort(codes); zone.Name != "Domestic" && zone.Name != "International" {
			zones = append(zones, strings.Join(codes, " "))
		}
	}
	return zones
}

var six = []string{"AT", "BE", "DE", "DK", "FR", "NL"}

func TestAZoneIsSplitIntoOneForEachCountry(t *testing.T) {
	on(t, allVersions, fakeshopify.Options{}, func(w *world) {
		u := w.inGeneral(zonesOf(six...), nil, w.savedZone(six...))
		u.DeleteMethods = []carrierkit.ID{w.general().LocationGroups[0].Zones[2].Methods[0].ID} // which goes with its zone
		p, err := w.c.Update(w.Context(), w.general().ID, u)
		if err != nil {
			w.Fatal(err)
		}
		equal(w, layout(p), six)
		equal(w, w.checkout("NL", 1, "1"), "Flat 4.00 USD")
		equal(w, len(w.mutations()), 2)
		equal(w, strings.Contains(w.mutations()[0], "zonesToDelete"), true)
	})
}

func TestAFailureAfterRegionsAreFreedNamesThem(t *testing.T) {
	for name, tc := range map[string]struct {
		write int
		fault fake.Fault
		says  string
	}{
		"refused":          {2, fake.Fault{Status: 403}, "no zone has NL now"},
		"lost":             {2, fake.Fault{Lose: true}, "perhaps no zone has NL now"},
		"first reply lost": {1, fake.Fault{Lose: true, AfterWrite: true}, "perhaps no zone has NL now"},
	} {
		t.Run(name, func(t *testing.T) {
			on(t, bothViews, fakeshopify.Options{}, func(w *world) {
				u := w.inGeneral(zonesOf(six...), nil, w.savedZone(six...))
				_, err := w.failingWrite(tc.write, tc.fault).Update(w.Context(), w.general().ID, u)
				if err == nil || !strings.Contains(err.Error(), tc.says) {
					w.Fatalf("got %v, want %q", err, tc.says)
				}
				equal(w, layout(w.general()), six[:5])
				if partial, ok := errors.AsType[*dp.PartialError](err); tc.write > 1 {
					equal(w, ok, true)
					equal(w, partial.Unzoned, regions("NL"))
					equal(w, layout(must.Get(w.c.Update(w.Context(), partial.ProfileID, partial.Remaining))), six)
				}
			})
		})
	}
}

func TestRegionsAreFreedNoSoonerThanTheyAreNeeded(t *testing.T) {
	on(t, bothViews, fakeshopify.Options{}, func(w *world) {
		u := w.inGeneral(append(newZones(5), zonesOf("FR", "DE")...), nil, w.savedZone("JP"), w.savedZone("FR", "DE"))
		_, err := w.failingWrite(2, fake.Fault{Status: 403}).Update(w.Context(), w.general().ID, u)
		fails(w, err, carrierkit.ErrForbidden)
		equal(w, strings.Contains(err.Error(), "no zone has"), false)
		equal(w, w.checkout("FR", 1, "1")+w.checkout("JP", 1, "1"), "Old 5.25 USDOld 5.25 USD")
	})
}

// Shopify does not say whether one request deletes zones before it creates others.
func TestRegionsAreFreedApartIfShopifyCreatesFirst(t *testing.T) {
	on(t, bothViews, fakeshopify.Options{}, func(w *world) {
		c := w.meddling(func(r *http.Request, _ bool, shop http.RoundTripper) (*http.Response, error) {
			if body := string(must.Get(io.ReadAll(must.Get(r.GetBody())))); strings.Contains(body, "zonesToDelete") && strings.Contains(body, "zonesToCreate") {
				w.shop.Inject(userError("deliveryProfileUpdate", "Region 'Austria' already exists in another zone."))
			}
			return shop.RoundTrip(r)
		})
		equal(w, layout(must.Get(c.Update(w.Context(), w.general().ID, w.inGeneral(zonesOf(six...), nil, w.savedZone(six...))))), six)
	})
}

func userError(mutation, message string) fake.Fault {
	return fake.Fault{Match: mutation, Status: 200, Body: fmt.Sprintf(`{"data":{%q:{"userErrors":[{"message":%q}]}}}`, mutation, message)}
}

func TestProvincesAndTheRestOfTheWorldAreFreed(t *testing.T) {
	on(t, bothViews, fakeshopify.Options{}, func(w *world) {
		zones := w.general().LocationGroups[0].Zones
		narrowed := []dp.ZoneUpdate{{ID: zones[0].ID, Countries: regions("US-CA,OR MX")}}
		u := w.inGeneral(append(newZones(5), zonesOf("us-AK,HI", "*")...), narrowed, zones[1].ID)
		_, err := w.failingWrite(3, fake.Fault{Status: 403}).Update(w.Context(), w.general().ID, u)
		fails(w, err, carrierkit.ErrForbidden, "no zone has the rest of the world, US-AK, US-HI now")
		partial, _ := errors.AsType[*dp.PartialError](err)
		equal(w, partial.Unzoned, regions("* US-AK,HI"))

		p := must.Get(w.c.Update(w.Context(), partial.ProfileID, partial.Remaining))
		equal(w, zoneNames(p)[6:], []string{"us-AK,HI", "*"})
		equal(w, len(p.LocationGroups[0].Zones[0].Countries), 2)
		equal(w, w.checkout("JP", 1, "1"), "Flat 4.00 USD")
	})
}

func TestAZoneThatHasGivenUpARegionIsNotNarrowedAgain(t *testing.T) {
	on(t, bothViews, fakeshopify.Options{}, func(w *world) {
		giver, taker := w.savedZone("FR", "DE"), w.savedZone("JP")
		updates := []dp.ZoneUpdate{{ID: giver, Countries: regions("FR NL")}, {ID: taker, Countries: regions("DE JP")}}
		u := w.inGeneral(newZones(4), updates) // so that the taker is in the second request
		p := must.Get(w.c.Update(w.Context(), w.general().ID, u))
		equal(w, layout(p)[:2], []string{"FR NL", "DE JP"})
		equal(w, len(w.mutations()), 2)
	})
}

// Countries are dealt out anew among zones that stay, go and are new. That makes
// chains and rings of zones that take from each other.
func TestAnyRedealOfCountriesIsApplied(t *testing.T) {
	for seed := range long.Pick[uint64](16, 40) {
		on(t, []string{"2026-10"}, fakeshopify.Options{}, func(w *world) {
			r := rand.New(rand.NewPCG(seed, 1))
			pool := slices.Clone(countries[:12+r.IntN(20)])
			deal := func(n int) []string {
				for range []int{3, 50}[seed/2%2] { // a few moves, or many
					i, j := r.IntN(len(pool)), r.IntN(len(pool))
					pool[i], pool[j] = pool[j], pool[i]
				}
				hands := make([]string, n)
				for _, code := range slices.Sorted(slices.Values(pool)) {
					hand := slices.Index(pool, code) % n
					hands[hand] = strings.TrimSpace(hands[hand] + " " + code)
				}
				return hands
			}
			var saved, gone []carrierkit.ID
			for _, hand := range deal(1 + r.IntN(12)) {
				saved = append(saved, w.savedZone(strings.Fields(hand)...))
			}
			want := deal([]int{len(saved), 1 + r.IntN(12)}[r.IntN(2)])
			var updates []dp.ZoneUpdate
			for _, id := range saved {
				if len(updates) < len(want) && (seed%2 == 0 || r.IntN(3) > 0) {
					updates = append(updates, dp.ZoneUpdate{ID: id, Countries: regions(want[len(updates)])})
				} else {
					gone = append(gone, id)
				}
			}
			u := w.inGeneral(zonesOf(want[len(updates):]...), updates, gone...)

			_, err := w.failingWrite(2+r.IntN(3), fake.Fault{Status: 403}).Update(w.Context(), w.general().ID, u)
			if partial, ok := errors.AsType[*dp.PartialError](err); ok && errors.Is(err, carrierkit.ErrForbidden) {
				zoned := strings.Join(layout(w.general()), " ")
				unzoned := slices.DeleteFunc(slices.Sorted(slices.Values(pool)), func(code string) bool { return strings.Contains(zoned, code) })
				equal(w, partial.Unzoned, regions(strings.Join(unzoned, " ")))
				_, err = w.c.Update(w.Context(), partial.ProfileID, partial.Remaining)
			}
			if err != nil {
				w.Fatalf("seed %d: %v", seed, err)
			}
			equal(w, layout(w.general()), want)
		})
	}
}

func TestARegionInTwoZonesIsRefusedBeforeAnyWrite(t *testing.T) {
	on(t, allVersions, fakeshopify.Options{}, func(w *world) {
		general, europe := w.general().ID, w.savedZone("FR", "DE")
		for says, u := range map[string]dp.ProfileUpdate{
			`US would be in both zone "Domestic" and zone "US"`:       w.inGeneral(zonesOf("US"), nil),
			`US-HI would be in both zone "Domestic"`:                  w.inGeneral(zonesOf("us-hi"), nil),
			`the rest of the world would be in both zone "Internatio`: w.inGeneral(append(newZones(5), zonesOf("*")...), nil),
			`US would be in both zone "Domestic" and zone "Saved"`:    w.inGeneral(nil, []dp.ZoneUpdate{{ID: europe, Countries: regions("FR US")}}),
			`CA would be in both zone "CA-ON" and zone "CA"`:          w.inGeneral(zonesOf("CA-ON", "CA"), nil),
			`AD would be in both zone "Zone 0" and zone "AD"`:         {CreateLocationGroups: []dp.LocationGroupCreate{{Zones: append(newZones(5), zonesOf("AD")...)}}},
		} {
			_, err := w.c.Update(w.Context(), general, u)
			fails(w, err, carrierkit.ErrInvalid, says)
		}
		equal(w, len(w.mutations()), 0)
	})
}

func TestOverlapsThatShopifyAllowsStayAllowed(t *testing.T) {
	on(t, bothViews, fakeshopify.Options{}, func(w *world) {
		// In one new group, and in two groups.
		p := must.Get(w.c.Update(w.Context(), w.general().ID, dp.ProfileUpdate{CreateLocationGroups: []dp.LocationGroupCreate{{Zones: zonesOf("US", "US")}}}))
		// An overlap that is saved already does not stand in the way of other changes.
		group := p.LocationGroups[1]
		widened := []dp.ZoneUpdate{{ID: group.Zones[1].ID, Countries: regions("US MX")}}
		p = must.Get(w.c.Update(w.Context(), p.ID, dp.ProfileUpdate{UpdateLocationGroups: []dp.LocationGroupUpdate{{ID: group.ID, CreateZones: zonesOf("CA-ON", "CA-QC"), UpdateZones: widened}}}))
		equal(w, layout(p), []string{"US", "MX US", "CA", "CA"})

		// To share a country is not to overlap.
		widened = []dp.ZoneUpdate{{ID: p.LocationGroups[1].Zones[3].ID, Countries: regions("CA")}}
		writes := len(w.mutations())
		_, err := w.c.Update(w.Context(), p.ID, dp.ProfileUpdate{UpdateLocationGroups: []dp.LocationGroupUpdate{{ID: group.ID, UpdateZones: widened}}})
		fails(w, err, carrierkit.ErrInvalid, "CA would be in both")
		equal(w, len(w.mutations()), writes)
	})
}
