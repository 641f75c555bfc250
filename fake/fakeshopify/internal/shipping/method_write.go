package shipping

import (
	"cmp"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/schema"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

const needsTieredAPI = "This method definition cannot be updated because it uses new configurations that are only available through Shopify's updated APIs."

var (
	legacyInputs = []string{"rateDefinition", "participant", "weightConditionsToCreate", "priceConditionsToCreate", "conditionsToUpdate"}
	tieredInputs = []string{"rateGroupsToCreate", "rateGroupsToUpdate"}
)

func (e *edit) method(m *Method, in args) {
	legacy, tiered := slices.ContainsFunc(legacyInputs, in.Has), slices.ContainsFunc(tieredInputs, in.Has)
	switch {
	case legacy && tiered:
		e.refuse("Method definition cannot use both rate groups and legacy rate provider")
	case m.beyondLegacy() && (legacy || e.Version != schema.Unstable):
		e.refuse(needsTieredAPI)
	}
	graphql.Set(&m.Description, in, "description")
	graphql.Set(&m.Active, in, "active")
	if graphql.Set(&m.Name, in, "name"); strings.TrimSpace(m.Name) == "" {
		e.refuse("Name can't be blank")
	}
	legacyCurrency := cmp.Or(in.Object("rateDefinition").Money("price").Currency, in.Object("participant").Money("fixedFee").Currency)
	if currency := cmp.Or(in.String("currencyCode"), legacyCurrency); currency != "" {
		m.relabel(currency, &m.RateGroup)
	}

	if legacy {
		e.legacyProvider(m, in)
	}
	for _, in := range in.Objects("rateGroupsToCreate") {
		if m.Participant != nil || len(m.Rates) > 0 {
			e.refuse("A method definition must have exactly one rate group.")
		}
		e.rateGroup(&m.RateGroup, in)
	}
	for _, in := range in.Objects("rateGroupsToUpdate") {
		if g := find(e, "rate group", []*RateGroup{&m.RateGroup}, e.id("DeliveryRateGroup", in, "id"), rateGroupID); g != nil {
			e.rateGroup(g, in)
		}
	}
	if in.Given("freeConditions") {
		m.Free = nil
		for _, free := range e.ranges(in, "freeConditions") {
			m.Free = &free
		}
	}
	e.note(e.Check(&m.Terms, &m.RateGroup))
}

func (e *edit) rateGroup(g *RateGroup, in args) {
	for _, id := range e.ids("DeliveryRateDefinition", in, "rateDefinitionsToDelete") {
		g.Rates = sim.Without(g.Rates, find(e, "rate definition", g.Rates, id, rateID))
	}
	for _, in := range in.Objects("rateDefinitionsToUpdate") {
		if r := find(e, "rate definition", g.Rates, e.id("DeliveryRateDefinition", in, "id"), rateID); r != nil {
			e.rate(r, in)
		}
	}
	for _, in := range in.Objects("rateDefinitionsToCreate") {
		g.Rates = append(g.Rates, &Rate{ID: e.NextID()})
		e.rate(g.Rates[len(g.Rates)-1], in)
	}

	for _, id := range e.ids("DeliveryParticipant", in, "participantsToDelete") {
		if e.hasParticipant(g, id) {
			g.Participant = nil
		}
	}
	for _, in := range in.Objects("participantsToUpdate") {
		if e.hasParticipant(g, e.id("DeliveryParticipant", in, "id")) {
			e.participant(g.Participant, in, "services")
		}
	}
	for _, in := range in.Objects("participantsToCreate") {
		if g.Participant != nil {
			e.refuse("A rate group can have only one participant.")
		}
		g.Participant = &Participant{ID: e.NextID()}
		e.participant(g.Participant, in, "services")
	}
}

func (e *edit) hasParticipant(g *RateGroup, id int64) bool {
	has := g.Participant != nil && g.Participant.ID == id
	if !has {
		e.refuse("The participant could not be found.")
	}
	return has
}

func (e *edit) rate(r *Rate, in args) {
	if in.Has("price") {
		r.Price = in.Money("price")
	}
	if in.Given("conditions") {
		r.Conditions = e.ranges(in, "conditions")
	}
	setOrClear(&r.MinTransit, in, "minTransitTime")
	setOrClear(&r.MaxTransit, in, "maxTransitTime")
}

func (e *edit) ranges(in args, name string) []Range {
	if len(in.Objects(name)) > 1 {
		e.refuse("At most one condition can be given in %s.", name)
	}
	return sim.Map(in.Objects(name), func(in args) Range {
		r := Range{ID: e.NextID(), Unit: in.String("unit"), Min: new(in.Decimal("min")), Max: graphql.Optional[carrierkit.Decimal](in, "max")}
		if in.String("subject") == "PACKAGE_WEIGHT" {
			if r.Unit = WeightUnits[r.Unit]; r.Unit == "" {
				e.refuse("%s is not a weight unit: use g, kg, oz or lb.", in.String("unit"))
			}
		} else if !slices.Contains(schema.Enum(e.Version, "CurrencyCode"), r.Unit) {
			e.refuse("%s is not a currency code.", r.Unit)
		}
		return r
	})
}

func (e *edit) participant(p *Participant, in args, servicesInput string) {
	if in.Has("carrierServiceId") {
		p.Carrier = e.id("DeliveryCarrierService", in, "carrierServiceId")
	}
	if in.Given("fixedFee") {
		p.FixedFee = in.Money("fixedFee")
	}
	graphql.Set(&p.PercentFee, in, "percentageOfRateFee")
	graphql.Set(&p.AdaptToNew, in, "adaptToNewServices")
	if in.Has(servicesInput) {
		p.Services = sim.Map(in.Objects(servicesInput), func(s args) Service { return Service{s.String("name"), s.Bool("active")} })
	}
}

func (e *edit) legacyProvider(m *Method, in args) {
	if rate := in.Object("rateDefinition"); rate != nil {
		if rate.Has("id") {
			find(e, "rate definition", m.Rates, e.id("DeliveryRateDefinition", rate, "id"), rateID)
		}
		if len(m.Rates) == 0 {
			m.Rates, m.Participant = []*Rate{{ID: e.NextID()}}, nil
		}
		e.rate(m.Rates[0], rate)
	}
	if participant := in.Object("participant"); participant != nil {
		if in.Has("rateDefinition") {
			e.refuse("A method definition cannot have both a rate definition and a participant.")
		}
		if participant.Has("id") {
			e.hasParticipant(&m.RateGroup, e.id("DeliveryParticipant", participant, "id"))
		}
		if m.Participant == nil {
			m.Rates, m.Participant = nil, &Participant{ID: e.NextID()}
		}
		e.participant(m.Participant, participant, "participantServices")
	}
	if m.Participant != nil || len(m.Rates) > 0 {
		e.legacyConditions(m.legacyConditions(), in)
	}
}

func (e *edit) legacyConditions(conditions *[]Range, in args) {
	for _, in := range in.Objects("conditionsToUpdate") {
		r, operator := e.condition(*conditions, in.String("id"))
		if r == nil {
			e.refuse("The condition could not be found.")
			continue
		}
		value := cmp.Or(graphql.Optional[carrierkit.Decimal](in, "criteria"), *r.bound(operator))
		*r.bound(operator) = nil
		*r.bound(cmp.Or(in.String("operator"), operator)) = value
		r.Unit = cmp.Or(WeightUnits[in.String("criteriaUnit")], in.String("criteriaUnit"), r.Unit)
		if in.Has("field") && r.byWeight() != (in.String("field") == "TOTAL_WEIGHT") {
			e.refuse("The unit %s does not fit the field %s.", r.Unit, in.String("field"))
		}
	}
	for _, in := range in.Objects("weightConditionsToCreate") {
		e.addBound(conditions, in, in.Object("criteria").Decimal("value"), in.Object("criteria").String("unit"))
	}
	for _, in := range in.Objects("priceConditionsToCreate") {
		e.addBound(conditions, in, in.Money("criteria").Amount, in.Money("criteria").Currency)
	}
}

// addBound puts a legacy condition into the range of its kind.
func (e *edit) addBound(conditions *[]Range, in args, value carrierkit.Decimal, unit string) {
	if !in.Has("operator") || !in.Has("criteria") {
		e.refuse("A condition needs an operator and criteria.")
		return
	}
	added := Range{ID: e.NextID(), Unit: unit}
	i := slices.IndexFunc(*conditions, func(r Range) bool { return r.byWeight() == added.byWeight() })
	if i < 0 {
		i, *conditions = len(*conditions), append(*conditions, added)
	}
	r := &(*conditions)[i]
	bound := r.bound(in.String("operator"))
	if *bound != nil || r.Unit != unit {
		e.refuse("A method definition can have one lower and one upper bound of each kind, in the same unit.")
	}
	*bound = &value
}

// condition returns the range and the bound that a legacy id names, or nil.
func (e *edit) condition(conditions []Range, gid string) (*Range, string) {
	_, err := graphql.Number("DeliveryCondition", gid)
	e.note(err)
	id, _ := graphql.ParseID(gid)
	for i := range conditions {
		for operator, suffix := range boundSuffixes {
			if r := &conditions[i]; r.ID == id.Number && id.Suffix == suffix && *r.bound(operator) != nil {
				return r, operator
			}
		}
	}
	return nil, ""
}

func (e *edit) deleteCondition(p *Profile, gid string) {
	for _, m := range p.Methods() {
		conditions := m.legacyConditions()
		if r, operator := e.condition(*conditions, gid); r != nil {
			if m.beyondLegacy() {
				e.refuse(needsTieredAPI)
			}
			*r.bound(operator) = nil
			*conditions = slices.DeleteFunc(*conditions, func(r Range) bool { return r.Min == nil && r.Max == nil })
			return
		}
	}
	e.refuse("The condition could not be found.")
}
