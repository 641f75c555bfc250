package shipping

import (
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

const maxProfileName = 128

func (a API) createProfile(in args) (any, error) {
	p := &Profile{ID: a.NextID(), Owner: a.App}
	e := edit{API: a, creating: true}
	if err := e.profile(p, in.Object("profile")); err != nil {
		return nil, err
	}
	a.Profiles = append(a.Profiles, p)
	a.Notify("profiles/create", p.ID)
	return a.profileNode(p), nil
}

func (a API) updateProfile(in args) (any, error) {
	e := edit{API: a}
	stored := a.Profile(e.id("DeliveryProfile", in, "id"))
	if stored == nil {
		e.refuse("Profile could not be updated.")
		return nil, e.err
	}
	p := stored.clone()
	if err := e.profile(p, in.Object("profile")); err != nil {
		return nil, err
	}
	*stored = *p
	a.Notify("profiles/update", p.ID)
	return a.profileNode(stored), nil
}

func (a API) removeProfile(in args) (any, error) {
	id, err := graphql.Number("DeliveryProfile", in.String("id"))
	switch p := a.Profile(id); {
	case err != nil:
		return nil, err
	case p == nil:
		return nil, graphql.Refuse("The Delivery Profile cannot be found for the shop.")
	case p.Default:
		return nil, graphql.Refuse("Cannot delete the default profile.")
	}
	gid := "gid://shopify/Job/" + sim.UUID()
	a.jobs[gid] = &job{profile: id, due: time.Now().Add(time.Second), removed: func() { a.Notify("profiles/delete", id) }}
	return graphql.New("Job", fields{"id": gid, "done": false}), nil
}

func (a API) pollJob(in args) any {
	if _, err := graphql.Number("Job", in.String("id")); err != nil {
		return err
	}
	j := a.jobs[in.String("id")]
	if j == nil {
		return nil
	}
	j.polls++
	done := j.done()
	a.Settle()
	return graphql.New("Job", fields{"id": in.String("id"), "done": done})
}

func (e *edit) profile(p *Profile, in args) error {
	if name := in.String("name"); e.creating || in.Has("name") {
		switch {
		case strings.TrimSpace(name) == "":
			e.note(graphql.RefuseField("Add a profile name", "profile", "name"))
		case utf8.RuneCountInString(name) > maxProfileName:
			e.note(graphql.RefuseField("Profile name must be less than 128 characters long", "profile", "name"))
		case !p.Default: // which keeps its name, without an error
			p.Name = name
		}
	}
	if graphql.Set(&p.CoversAll, in, "coversAllItems"); p.CoversAll && p.Owner == Merchant {
		e.refuse("Only a profile that an app owns can cover all items.")
	}
	e.deletions(p, in)

	created := in.Objects("locationGroupsToCreate")
	if e.creating {
		created = append(created, in.Objects("profileLocationGroups")...)
	}
	for _, in := range created {
		p.Groups = append(p.Groups, &Group{ID: e.NextID()})
		e.group(p, p.Groups[len(p.Groups)-1], in)
	}
	for _, in := range in.Objects("locationGroupsToUpdate") {
		if g := find(e, "location group", p.Groups, e.id("DeliveryLocationGroup", in, "id"), groupID); g != nil {
			e.group(p, g, in)
		}
	}

	p.SellingPlanGroups = changed(p.SellingPlanGroups,
		e.ids("SellingPlanGroup", in, "sellingPlanGroupsToAssociate"), e.ids("SellingPlanGroup", in, "sellingPlanGroupsToDissociate"))
	joining, leaving := e.ids("ProductVariant", in, "variantsToAssociate"), e.ids("ProductVariant", in, "variantsToDissociate")
	if e.creating && len(leaving) > 0 {
		e.refuse("Cannot disassociate variants when creating a profile.")
	}
	if e.err != nil {
		return e.err
	}
	// This comes last because it changes other profiles, which are not copies.
	e.Associate(p, joining)
	for _, variant := range leaving {
		delete(p.Variants, variant)
	}
	p.Version++
	return nil
}

func (e *edit) deletions(p *Profile, in args) {
	for _, gid := range in.Strings("conditionsToDelete") {
		e.deleteCondition(p, gid)
	}
	for _, id := range e.ids("DeliveryMethodDefinition", in, "methodDefinitionsToDelete") {
		m := find(e, "method definition", p.Methods(), id, methodID)
		for _, zone := range p.Zones() {
			zone.Methods = sim.Without(zone.Methods, m)
		}
	}
	for _, id := range e.ids("DeliveryZone", in, "zonesToDelete") {
		zone := find(e, "zone", p.Zones(), id, zoneID)
		for _, g := range p.Groups {
			g.Zones = sim.Without(g.Zones, zone)
		}
	}
	for _, id := range e.ids("DeliveryLocationGroup", in, "locationGroupsToDelete") {
		p.Groups = sim.Without(p.Groups, find(e, "location group", p.Groups, id, groupID))
	}
}

func (e *edit) group(p *Profile, g *Group, in args) {
	joining := slices.Concat(e.locationIDs(in, "locations"), e.locationIDs(in, "locationsToAdd"))
	for _, other := range p.Groups {
		other.Locations = changed(other.Locations, nil, joining)
	}
	g.Locations = changed(g.Locations, joining, e.locationIDs(in, "locationsToRemove"))

	saved := in.Has("id") // the zones of a new group may overlap
	for _, in := range in.Objects("zonesToCreate") {
		zone := &Zone{ID: e.NextID()}
		g.Zones = append(g.Zones, zone)
		e.zone(zone, in)
		if saved {
			e.checkRegions(g, zone, nil)
		}
	}
	before := map[*Zone][]Country{}
	for _, zone := range g.Zones {
		before[zone] = zone.Countries
	}
	for _, in := range in.Objects("zonesToUpdate") {
		if e.creating {
			e.refuse("Cannot update zones when creating a profile.")
		}
		if zone := find(e, "zone", g.Zones, e.id("DeliveryZone", in, "id"), zoneID); zone != nil {
			e.zone(zone, in)
		}
	}
	for _, zone := range g.Zones {
		e.checkRegions(g, zone, before[zone])
	}
}

// checkRegions refuses a region that z shares with another zone of its group,
// unless z had it before.
func (e *edit) checkRegions(g *Group, z *Zone, before []Country) {
	for _, c := range z.Countries {
		gained, ok := c.beyond(before)
		if !ok {
			continue
		}
		if slices.ContainsFunc(g.Zones, func(other *Zone) bool { return other != z && slices.ContainsFunc(other.Countries, gained.overlaps) }) {
			e.refuse("Region '%s' already exists in another zone.", countryName(c.Code))
		}
	}
}

func (e *edit) zone(z *Zone, in args) {
	if in.Has("countries") {
		z.Countries = sim.Map(in.Objects("countries"), e.country)
	}
	if len(z.Countries) == 0 {
		e.refuse("Profile is invalid: cannot create LocationGroupZone without countries.")
	}
	if graphql.Set(&z.Name, in, "name"); strings.TrimSpace(z.Name) == "" {
		e.refuse("Zone name can't be blank")
	}
	for _, in := range in.Objects("methodDefinitionsToUpdate") {
		if e.creating {
			e.refuse("Profile is invalid: Input cannot include method_definitions_to_update on create.")
		}
		if m := find(e, "method definition", z.Methods, e.id("DeliveryMethodDefinition", in, "id"), methodID); m != nil {
			e.method(m, in)
		}
	}
	for _, in := range in.Objects("methodDefinitionsToCreate") {
		z.Methods = append(z.Methods, e.NewMethod())
		e.method(z.Methods[len(z.Methods)-1], in)
	}
	if len(z.Methods) > MaxMethods {
		e.refuse("A zone cannot have more than %d method definitions.", MaxMethods)
	}
}

func (e *edit) country(in args) Country {
	code := in.String("code")
	chosen := sim.Map(in.Objects("provinces"), func(p args) string { return p.String("code") })
	switch {
	case in.Bool("restOfWorld"):
		return e.WholeCountry(RestOfWorld)
	case code == "":
		e.refuse("A country needs a code or restOfWorld.")
	case in.Bool("includeAllProvinces"):
		return e.WholeCountry(code)
	case provinces[code] != nil && len(chosen) == 0:
		e.refuse("Country: '%s' must have at least one province associated.", countryName(code))
	}
	for _, province := range chosen {
		if provinces[code] != nil && provinces[code][province] == "" {
			e.refuse("%s is not a province of %s.", province, countryName(code))
		}
	}
	slices.Sort(chosen)
	return e.partOfCountry(code, slices.Compact(chosen))
}
