package deliveryprofile

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pasted"
)

const maxNameLength = 128

// encoder checks an update and turns it into Shopify's input. It keeps the first
// fault, with the place where it was found.
type encoder struct {
	tiered, coversAll bool
	// current is the profile before the update. Without it, only what can be told
	// from the update alone is checked, and the input is not fit to send.
	current *snapshot

	place            []string
	seen             map[string]bool
	deleteConditions []string
	adds             bool     // the input is not safe to send twice
	deleted          []string // the ids of all that it deletes
	err              error
}

func (c *Client) encoder(current *snapshot) *encoder {
	return &encoder{tiered: c.tiered(), coversAll: c.api.Has(sinceCoversAllItems), current: current, seen: map[string]bool{}}
}

// check returns the first fault in u.
func (c *Client) check(u ProfileUpdate, current *snapshot) error {
	e := c.encoder(current)
	e.profile(u)
	return e.err
}

// fail records err, which may be nil. A plain error is invalid input.
func (e *encoder) fail(err error) {
	if err == nil || e.err != nil {
		return
	}
	failure, ok := errors.AsType[*carrierkit.Error](err)
	if !ok {
		failure = invalid(err)
	}
	failure.Message = strings.Join(append(e.place, failure.Message), ": ")
	e.err = failure
}

// enter names the place of the faults that follow, until leave is called.
func (e *encoder) enter(kind, name string) (leave func()) {
	e.place = append(e.place, fmt.Sprintf("%s %.100q", kind, name))
	return func() { e.place = e.place[:len(e.place)-1] }
}

func (e *encoder) id(kind string, id carrierkit.ID) string {
	full, err := gid(kind, id)
	e.fail(err)
	return full
}

func (e *encoder) ids(kind string, ids []carrierkit.ID) []string {
	return mapped(ids, func(id carrierkit.ID) string { return e.id(kind, id) })
}

// once is id for what an update may change or delete only once.
func (e *encoder) once(kind string, id carrierkit.ID) string {
	full := e.id(kind, id)
	if e.seen[full] {
		e.fail(fmt.Errorf("%s is named twice", full))
	}
	e.seen[full] = true
	return full
}

// require checks that the profile has id, since Shopify passes over some unknown
// ids without a word.
func (e *encoder) require(id string, has func(s *snapshot, id carrierkit.ID) bool) string {
	if e.current != nil && !has(e.current, carrierkit.ID(id)) {
		e.fail(notInProfile(id))
	}
	return id
}

func (s *snapshot) hasGroup(id carrierkit.ID) bool  { return s.groups[id] }
func (s *snapshot) hasZone(id carrierkit.ID) bool   { return s.zones[id] != "" }
func (s *snapshot) hasMethod(id carrierkit.ID) bool { return s.methods[id] != nil }

func (e *encoder) deletions(kind string, ids []carrierkit.ID, has func(*snapshot, carrierkit.ID) bool) []string {
	return mapped(ids, func(id carrierkit.ID) string { return e.require(e.once(kind, id), has) })
}

// limit refuses a list that is too long and cannot be split.
func (e *encoder) limit(what string, length int) {
	if length > maxList {
		e.fail(fmt.Errorf("there are %d %s, and the limit is %d", length, what, maxList))
	}
}

func (e *encoder) name(name *string) *string {
	if name = pasted.Optional(name); name != nil && *name == "" {
		e.fail(errors.New("the name is blank"))
	}
	return name
}

func (e *encoder) profile(u ProfileUpdate) profileInput {
	u.Name = pasted.Optional(u.Name)
	if u.Name != nil && utf8.RuneCountInString(*u.Name) > maxNameLength {
		e.fail(fmt.Errorf("the name is longer than %d characters", maxNameLength))
	}
	if u.Name != nil && e.current != nil && e.current.Default && *u.Name != pasted.Trim(e.current.Name) {
		e.fail(errors.New("the default profile cannot be renamed")) // Shopify would say that it was
	}
	if u.CoversAllItems != nil && !e.coversAll {
		e.fail(refusal(carrierkit.ErrUnsupported, "set Config.Version to "+sinceCoversAllItems+" or later", "this API version does not support CoversAllItems"))
	}
	in := profileInput{
		Name: e.name(u.Name), CoversAllItems: u.CoversAllItems,
		CreateGroups:       mapped(u.CreateLocationGroups, e.createGroup),
		UpdateGroups:       mapped(u.UpdateLocationGroups, e.updateGroup),
		DeleteGroups:       e.deletions(kindGroup, u.DeleteLocationGroups, (*snapshot).hasGroup),
		DeleteZones:        e.deletions(kindZone, u.DeleteZones, (*snapshot).hasZone),
		DeleteMethods:      e.deletions(kindMethod, u.DeleteMethods, (*snapshot).hasMethod),
		AddVariants:        e.ids(kindVariant, u.AddVariants),
		RemoveVariants:     e.ids(kindVariant, u.RemoveVariants),
		AddSellingPlans:    e.ids(kindSellingPlan, u.AddSellingPlanGroups),
		RemoveSellingPlans: e.ids(kindSellingPlan, u.RemoveSellingPlanGroups),
	}
	in.DeleteConditions = e.deleteConditions
	e.deleted = slices.Concat(e.deleted, in.DeleteGroups, in.DeleteZones, in.DeleteMethods, in.DeleteConditions)
	return in
}

func (e *encoder) createGroup(g LocationGroupCreate) groupInput {
	e.adds = true
	return groupInput{Locations: e.ids(kindLocation, g.Locations), CreateZones: mapped(g.Zones, e.createZone)}
}

func (e *encoder) updateGroup(g LocationGroupUpdate) groupInput {
	id := e.require(e.id(kindGroup, g.ID), (*snapshot).hasGroup)
	defer e.enter("location group", string(g.ID))()
	return groupInput{
		ID:              id,
		AddLocations:    e.ids(kindLocation, g.AddLocations),
		RemoveLocations: e.ids(kindLocation, g.RemoveLocations),
		CreateZones:     mapped(g.CreateZones, e.createZone),
		UpdateZones:     mapped(g.UpdateZones, func(z ZoneUpdate) zoneInput { return e.updateZone(carrierkit.ID(id), z) }),
	}
}

func (e *encoder) createZone(z ZoneCreate) zoneInput {
	defer e.enter("zone", z.Name)()
	e.adds = true
	return zoneInput{Name: e.name(&z.Name), Countries: e.countries(z.Countries), CreateMethods: e.createMethods(z.Methods)}
}

func (e *encoder) updateZone(group carrierkit.ID, z ZoneUpdate) zoneInput {
	id := e.require(e.id(kindZone, z.ID), func(s *snapshot, id carrierkit.ID) bool { return s.zones[id] == group })
	defer e.enter("zone", string(z.ID))()
	in := zoneInput{
		ID: id, Name: e.name(z.Name),
		CreateMethods: e.createMethods(z.CreateMethods),
		UpdateMethods: mapped(z.UpdateMethods, func(m MethodUpdate) methodInput { return e.updateMethod(carrierkit.ID(id), m) }),
	}
	if z.Countries != nil {
		in.Countries = e.countries(z.Countries)
	}
	return in
}

func (e *encoder) countries(countries []Country) []countryInput {
	if len(countries) == 0 {
		e.fail(errors.New("a zone needs at least one country"))
	}
	e.limit("countries", len(countries))
	return mapped(countries, e.country)
}

func (e *encoder) country(c Country) countryInput {
	c.Code = pasted.Trim(c.Code)
	if c.RestOfWorld {
		if c.Code != "" || len(c.Provinces) > 0 {
			e.fail(fmt.Errorf("country %.20q: the rest of the world has no code and no provinces", c.Code))
		}
		return countryInput{RestOfWorld: true}
	}
	code := strings.ToUpper(c.Code)
	if len(c.Code) != 2 || strings.Trim(code, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != "" {
		e.fail(fmt.Errorf("country %.20q is not a two-letter code such as CA", c.Code))
	}
	e.limit("provinces", len(c.Provinces))
	return countryInput{Code: code, AllProvinces: len(c.Provinces) == 0, Provinces: mapped(c.Provinces, func(p Province) provinceInput {
		if p.Code = pasted.Trim(p.Code); p.Code == "" {
			e.fail(fmt.Errorf("a province of %s has no code", code))
		}
		return provinceInput{Code: p.Code}
	})}
}
