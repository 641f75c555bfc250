package deliveryprofile

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
)

// contents lists every change in u, and the length of its longest list.
func contents(u ProfileUpdate) (changes, deletions []string, zones, longest int) {
	note := func(to *[]string, ids ...[]carrierkit.ID) {
		for _, list := range ids {
			longest = max(longest, len(list))
			*to = append(*to, mapped(list, func(id carrierkit.ID) string { return string(id) })...)
		}
	}
	created := func(list []ZoneCreate) {
		zones += len(list)
		changes = append(changes, mapped(list, func(z ZoneCreate) string { return z.Name })...)
	}
	for _, g := range u.CreateLocationGroups {
		note(&changes, g.Locations)
		created(g.Zones)
	}
	for _, g := range u.UpdateLocationGroups {
		note(&changes, g.AddLocations, g.RemoveLocations)
		created(g.CreateZones)
		for _, z := range g.UpdateZones {
			zones++
			note(&changes, mapped(z.UpdateMethods, func(m MethodUpdate) carrierkit.ID { return g.ID + z.ID + m.ID }))
			if z.Name != nil {
				changes = append(changes, *z.Name)
			}
		}
	}
	note(&changes, u.AddVariants, u.RemoveVariants, u.AddSellingPlanGroups, u.RemoveSellingPlanGroups)
	note(&deletions, u.DeleteMethods, u.DeleteZones, u.DeleteLocationGroups)
	return changes, deletions, zones, longest
}

func randomUpdate(r *rand.Rand) ProfileUpdate {
	serial := 0
	ids := func(most int) (list []carrierkit.ID) {
		for range []int{0, 1, r.IntN(most)}[r.IntN(3)] {
			serial++
			list = append(list, carrierkit.ID(fmt.Sprint("/", serial)))
		}
		return list
	}
	zones := func() []ZoneCreate {
		return mapped(ids(14), func(id carrierkit.ID) ZoneCreate { return ZoneCreate{Name: string(id)} })
	}
	zoneUpdate := func(id carrierkit.ID) ZoneUpdate {
		return ZoneUpdate{ID: id, Name: new(string(id)), UpdateMethods: mapped(ids(150), func(id carrierkit.ID) MethodUpdate { return MethodUpdate{ID: id} })}
	}
	return ProfileUpdate{
		CreateLocationGroups: mapped(ids(9), func(carrierkit.ID) LocationGroupCreate { return LocationGroupCreate{ids(300), zones()} }),
		UpdateLocationGroups: mapped(ids(9), func(id carrierkit.ID) LocationGroupUpdate {
			return LocationGroupUpdate{id, ids(300), ids(300), zones(), mapped(ids(9), zoneUpdate)}
		}),
		DeleteLocationGroups: ids(300), DeleteZones: ids(300), DeleteMethods: ids(600),
		AddVariants: ids(600), RemoveVariants: ids(600), AddSellingPlanGroups: ids(300), RemoveSellingPlanGroups: ids(300),
	}
}

func TestCutKeepsEverythingWithinTheLimitsAndDeletesLast(t *testing.T) {
	for seed := range uint64(150) {
		whole := randomUpdate(rand.New(rand.NewPCG(seed, 0)))
		var sent, deleted []string
		for rest := whole; !rest.empty(); {
			part, next, overflow := rest.cut()
			if rest = next; overflow != nil {
				rest.UpdateLocationGroups = slices.Concat([]LocationGroupUpdate{*overflow}, rest.UpdateLocationGroups)
			}
			changes, deletions, zones, longest := contents(part)
			groups := len(part.CreateLocationGroups) + len(part.UpdateLocationGroups)
			if part.empty() || groups > 5 || zones > 5 || longest > 250 || overflow != nil && len(part.CreateLocationGroups) != 1 {
				t.Fatalf("seed %d: a part has %d groups, %d zones and a list of %d", seed, groups, zones, longest)
			}
			if len(deleted) > 0 && len(changes) > 0 {
				t.Fatalf("seed %d: a change comes after a deletion", seed)
			}
			sent, deleted = append(sent, changes...), append(deleted, deletions...)
		}
		changes, deletions, _, _ := contents(whole)
		slices.Sort(changes)
		slices.Sort(sent)
		if !slices.Equal(changes, sent) || !slices.Equal(deletions, deleted) {
			t.Fatalf("seed %d: %s%s", seed, cmp.Diff(changes, sent), cmp.Diff(deletions, deleted))
		}
	}
}
