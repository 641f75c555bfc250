package shipping

import (
	"cmp"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

var kindOfInput = map[string]Kind{
	"carrierCalculated": CarrierCalculated, "flatRate": FlatRate, "valueBased": ValueBased, "weightBased": WeightBased,
}

func (a API) updateMarket(in args) (any, error) {
	e := edit{API: a}
	stored := a.market(e.id("Market", in, "id"))
	if stored == nil {
		e.note(&graphql.UserError{Field: []string{"id"}, Message: "Market does not exist", Code: "MARKET_NOT_FOUND"})
		return nil, e.err
	}
	m, in := *stored, in.Object("input")
	graphql.Set(&m.Name, in, "name")
	if in.Has("status") {
		m.Draft = in.String("status") == "DRAFT"
	}
	if delivery := in.Object("delivery"); delivery.Bool("removeShipping") {
		m.Shipping = nil
	} else if delivery.Has("shipping") {
		// A market that inherited starts empty, and so loses its parent's options.
		m.Shipping = cmp.Or(m.Shipping, &Shipping{Enabled: true}).clone()
		e.shipping(m.Shipping, delivery.Object("shipping"))
	}
	if e.err != nil {
		return nil, e.err
	}
	*stored = m
	return a.marketNode(stored), nil
}

func (e *edit) shipping(s *Shipping, in args) {
	graphql.Set(&s.Enabled, in, "isEnabled")
	for _, gid := range in.Strings("optionDefinitionsToDelete") {
		s.Options = sim.Without(s.Options, e.findOption(s, gid))
	}
	for _, choice := range in.Objects("optionDefinitionsToUpdate") {
		for name := range choice {
			if o := e.findOption(s, choice.Object(name).String("id")); o != nil && o.Kind == kindOfInput[name] {
				e.option(o, choice.Object(name))
			} else {
				e.refuse("The option definition is not of the kind %s.", name)
			}
		}
	}
	for _, choice := range in.Objects("optionDefinitionsToCreate") {
		for name := range choice {
			s.Options = append(s.Options, &Option{ID: e.NextID(), Kind: kindOfInput[name]})
			e.option(s.Options[len(s.Options)-1], choice.Object(name))
		}
	}
}

func (e *edit) findOption(s *Shipping, gid string) *Option {
	id, _ := graphql.ParseID(gid)
	o := find(e, "option definition", s.Options, id.Number, optionID)
	if o != nil {
		_, err := graphql.Number(o.Kind.optionType(), gid)
		e.note(err)
	}
	return o
}

func (e *edit) option(o *Option, in args) {
	graphql.Set(&o.Description, in, "description")
	graphql.Set(&o.Active, in, "isActive")
	if graphql.Set(&o.Name, in, "name"); o.Kind != CarrierCalculated && strings.TrimSpace(o.Name) == "" {
		e.refuse("Name can't be blank")
	}
	if in.Has("currency") {
		o.relabel(in.String("currency"), o.Groups...)
	}
	if from := in.Money("freeDeliveryMinimumValue"); !from.IsZero() {
		o.Free = &Range{Unit: from.Currency, Min: &from.Amount}
	} else if in.Given("freeDeliveryMinimumValue") {
		o.Free = nil
	}

	for _, id := range e.ids(o.Kind.groupType(), in, "rateGroupsToDelete") {
		o.Groups = sim.Without(o.Groups, find(e, "rate group", o.Groups, id, rateGroupID))
	}
	for _, in := range in.Objects("rateGroupsToUpdate") {
		if g := find(e, "rate group", o.Groups, e.id(o.Kind.groupType(), in, "id"), rateGroupID); g != nil {
			e.optionGroup(o.Kind, g, in)
		}
	}
	for _, in := range slices.Concat(in.Objects("rateGroups"), in.Objects("rateGroupsToCreate")) {
		o.Groups = append(o.Groups, &RateGroup{GroupID: e.NextID()})
		e.optionGroup(o.Kind, o.Groups[len(o.Groups)-1], in)
	}
	if len(o.Groups) == 0 {
		e.refuse("An option definition needs a rate group.")
	}
	e.note(e.Check(&o.Terms, o.Groups...))
}

func (e *edit) optionGroup(kind Kind, g *RateGroup, in args) {
	conditions := in.Object("conditions")
	g.Origins = changed(g.Origins, e.locationIDs(conditions, "originLocationsToAdd"), e.locationIDs(conditions, "originLocationsToRemove"))
	switch kind {
	case CarrierCalculated:
		g.Participant = cmp.Or(g.Participant, &Participant{})
		e.optionCarrier(g.Participant, in)
	case FlatRate:
		if len(g.Rates) == 0 {
			g.Rates = []*Rate{{ID: e.NextID()}}
		}
		e.optionRate(kind, g.Rates[0], in.Object("rate"))
	default:
		for _, id := range e.ids(kind.rateType(), in, "ratesToDelete") {
			g.Rates = sim.Without(g.Rates, find(e, "rate", g.Rates, id, rateID))
		}
		for _, in := range in.Objects("ratesToUpdate") {
			if r := find(e, "rate", g.Rates, e.id(kind.rateType(), in, "id"), rateID); r != nil {
				e.optionRate(kind, r, in)
			}
		}
		for _, in := range slices.Concat(in.Objects("rates"), in.Objects("ratesToCreate")) {
			g.Rates = append(g.Rates, &Rate{ID: e.NextID(), Conditions: make([]Range, 1)})
			e.optionRate(kind, g.Rates[len(g.Rates)-1], in)
		}
	}
}

func (e *edit) optionCarrier(p *Participant, in args) {
	if in.Has("carrierServiceId") {
		p.Carrier = e.id("DeliveryCarrierService", in, "carrierServiceId")
	}
	graphql.Set(&p.AdaptToNew, in, "autoIncludeNewServices")
	if in.Given("absoluteAdjustment") {
		p.FixedFee = in.Money("absoluteAdjustment")
	}
	if in.Given("percentageAdjustment") {
		p.PercentFee, _ = carrierkit.NewDecimal(int64(in.Int("percentageAdjustment")), 0) // an Int always fits
	}
	if in.Has("serviceConfiguration") {
		p.Services = sim.Map(in.Objects("serviceConfiguration"), func(s args) Service {
			return Service{s.String("name"), s.String("status") == "INCLUDED"}
		})
	}
}

func (e *edit) optionRate(kind Kind, r *Rate, in args) {
	if in.Has("price") {
		r.Price = in.Money("price")
	}
	setOrClear(&r.MinTransit, in, "transitTimeMinSeconds")
	setOrClear(&r.MaxTransit, in, "transitTimeMaxSeconds")
	if kind == FlatRate {
		return
	}
	c := &r.Conditions[0]
	low, high := "min"+kind.measure(), "max"+kind.measure()
	lowUnit, highUnit := c.Unit, c.Unit
	if in.Has(low) {
		c.Min, lowUnit = measureInput(in.Object(low))
	}
	if in.Given(high) {
		c.Max, highUnit = measureInput(in.Object(high))
	}
	if c.Unit = lowUnit; c.Max != nil && highUnit != lowUnit {
		e.refuse("Both bounds of a rate must be in the same unit.")
	}
}

// measureInput reads a WeightInput, a MoneyInput or null.
func measureInput(in args) (*carrierkit.Decimal, string) {
	value := cmp.Or(graphql.Optional[carrierkit.Decimal](in, "value"), graphql.Optional[carrierkit.Decimal](in, "amount"))
	return value, cmp.Or(in.String("unit"), in.String("currencyCode"))
}
