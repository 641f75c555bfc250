package deliveryprofile_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	dp "github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/long"
)

func (w *world) setTiers(method carrierkit.ID, set dp.TierSet) (*dp.Method, carrierkit.Change) {
	w.Helper()
	m, change, err := w.c.SetTiers(w.Context(), w.general().ID, method, set)
	if err != nil {
		w.Fatal(err)
	}
	return m, change
}

// lastMethodInput returns the one method in the last write.
func (w *world) lastMethodInput() string {
	var body struct {
		Variables struct {
			Profile struct {
				LocationGroupsToUpdate []struct {
					ZonesToUpdate []struct{ MethodDefinitionsToUpdate []json.RawMessage }
				}
			}
		}
	}
	writes := w.mutations()
	if err := json.Unmarshal([]byte(writes[len(writes)-1]), &body); err != nil {
		w.Fatal(err)
	}
	return string(body.Variables.Profile.LocationGroupsToUpdate[0].ZonesToUpdate[0].MethodDefinitionsToUpdate[0])
}

func TestSetTiersSendsOnlyTheDifference(t *testing.T) {
	on(t, tieredView, fakeshopify.Options{}, func(w *world) {
		id := w.addLadder(3)
		old := w.method(id).Tiers
		set := dp.TierSet{Tiers: []dp.Tier{kg("3", "", "20"), kg("1.0", "1.99990", "6.50"), old[0], old[2]}, FreeFrom: new(usd("75"))}
		m, change := w.setTiers(id, set)
		equal(w, change, carrierkit.Updated)
		equal(w, m.Tiers[:3], []dp.Tier{old[0], {ID: old[1].ID, Price: usd("6.5"), Weight: old[1].Weight}, old[2]})
		before, rates, _ := strings.Cut(w.lastMethodInput(), `"rateDefinitionsToCreate"`)
		equal(w, strings.Contains(before, `"freeConditions":[{"subject":"TOTAL_CART_VALUE","min":75,"unit":"USD"}]`), true)
		equal(w, rates, `:[{"price":{"amount":"20","currencyCode":"USD"},"conditions":[{"subject":"PACKAGE_WEIGHT","min":3,"unit":"kg"}]}],`+
			`"rateDefinitionsToUpdate":[{"id":"`+string(old[1].ID)+`","price":{"amount":"6.50","currencyCode":"USD"}}]}]}`)
		equal(w, w.checkout("US", 1500, "74.99"), "Ladder 6.50 USD")
		equal(w, w.checkout("US", 1500, "75"), "Ladder 0.00 USD")

		_, change = w.setTiers(id, set)
		equal(w, change, carrierkit.Unchanged)
		equal(w, len(w.mutations()), 1)

		m, _ = w.setTiers(id, dp.TierSet{Tiers: m.Tiers[1:]})
		equal(w, m.FreeFrom, usd("75"))
		equal(w, strings.HasSuffix(w.lastMethodInput(), `","rateDefinitionsToDelete":["`+string(old[0].ID)+`"]}]}`), true)

		euros := []dp.Tier{{Price: carrierkit.MustMoney("3", "EUR")}}
		_, _, err := w.c.SetTiers(w.Context(), w.general().ID, id, dp.TierSet{Tiers: euros})
		fails(w, err, carrierkit.ErrInvalid, "mixed currencies", "75.00 USD")

		w.setTiers(id, dp.TierSet{Tiers: m.Tiers, FreeFrom: &carrierkit.Money{}})
		equal(w, w.lastMethodInput(), `{"id":"`+string(id)+`","freeConditions":[]}`)
	})
}

// randomTiers returns up to most tiers of a random kind, unit and currency.
func randomTiers(r *rand.Rand, most int) (tiers []dp.Tier) {
	currency := []string{"USD", "USD", "EUR"}[r.IntN(3)]
	amount := func(n int) carrierkit.Money { return carrierkit.MustMoney(fmt.Sprint(n), currency) }
	unit := []dp.WeightUnit{dp.Grams, dp.Kilograms, dp.Kilograms, dp.Ounces, dp.Pounds, "", ""}[r.IntN(7)]
	n := 1 + r.IntN(most)
	for i := range n {
		tier, from, open := dp.Tier{Price: amount(r.IntN(3))}, i*10+r.IntN(2), i == n-1 && r.IntN(2) == 0
		switch {
		case n == 1 && r.IntN(4) == 0:
		case unit != "" && open:
			tier.Weight = weights(unit, fmt.Sprint(from), "")
		case unit != "":
			tier.Weight = weights(unit, fmt.Sprint(from), fmt.Sprint(from+5, ".1"))
		case open:
			tier.CartValue = &dp.ValueRange{Min: amount(from)}
		default:
			tier.CartValue = &dp.ValueRange{Min: amount(from), Max: amount(from + 5)}
		}
		if most > 1 {
			tier.MaxTransit = time.Duration(r.IntN(2)) * 24 * time.Hour
		}
		tiers = append(tiers, tier)
	}
	return tiers
}

func TestSetTiersReachesAnyTiersFromAnyInOneWrite(t *testing.T) {
	on(t, allVersions, fakeshopify.Options{}, func(w *world) {
		id, r, most := w.addLadder(1), rand.New(rand.NewPCG(1, 2)), 1
		if w.version == "unstable" {
			most = 4
		}
		profile := w.general().ID
		for range long.Pick(15, 50) {
			tiers, writes := randomTiers(r, most), len(w.mutations())
			m, change, err := w.c.SetTiers(w.Context(), profile, id, dp.TierSet{Tiers: tiers})
			if err != nil {
				w.Fatal(err)
			}
			equal(w, m.Tiers, tiers, withoutTierIDs)
			equal(w, m.Currency, tiers[0].Price.Currency)
			equal(w, len(w.mutations())-writes, map[carrierkit.Change]int{carrierkit.Updated: 1}[change])
		}
		equal(w, strings.Contains(strings.Join(w.mutations(), ""), "methodDefinitionsToDelete"), false)
	})
}
