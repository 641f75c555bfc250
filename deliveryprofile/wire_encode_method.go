package deliveryprofile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/wire"
)

func (e *encoder) createMethods(methods []MethodCreate) []methodInput {
	e.limit("new methods", len(methods))
	return mapped(methods, e.createMethod)
}

// createMethod uses the legacy input wherever that can say it all, since it is
// known to work on every version.
func (e *encoder) createMethod(m MethodCreate) methodInput {
	defer e.enter("method", m.Name)()
	e.adds = true
	in := methodInput{Name: e.name(&m.Name), Active: new(!m.Inactive)}
	if m.Description = pasted.Trim(m.Description); m.Description != "" {
		in.Description = &m.Description
	}
	result := Method{Tiers: m.Tiers, FreeFrom: m.FreeFrom}
	var group rateGroupInput
	switch {
	case (m.Carrier == nil) == (len(m.Tiers) == 0):
		e.fail(errors.New("a method needs either tiers or a carrier"))
	case m.Carrier != nil:
		group.CreateParticipants = []participantInput{e.createCarrier(*m.Carrier)}
		result.Carrier = &CarrierRate{FixedFee: m.Carrier.FixedFee}
	default:
		e.fail(checkTiers(m.Tiers))
		group.CreateRates = mapped(m.Tiers, newRate)
	}
	free, currency := e.free(m.FreeFrom), e.currency(&result, "")

	switch feature := tieredFeature(m.Tiers, !m.FreeFrom.IsZero()); {
	case e.err != nil:
	case feature != "" && !e.tiered:
		e.fail(needsTiers(feature))
	case feature != "":
		in.Currency, in.CreateRateGroups = currency, []rateGroupInput{group}
		if len(free) > 0 {
			in.Free = free
		}
	case m.Carrier != nil:
		in.Participant = group.CreateParticipants[0].legacy()
	default:
		in.Rate = &rateInput{Price: money(m.Tiers[0].Price)}
		e.setBounds(&in, nil, m.Tiers[0].span())
	}
	return in
}

// tieredFeature names what the legacy input cannot say of a method, if anything.
func tieredFeature(tiers []Tier, free bool) string {
	switch {
	case len(tiers) > 1:
		return "a method with several tiers"
	case free:
		return "a method with a free threshold"
	case slices.ContainsFunc(tiers, Tier.hasTransit):
		return "a transit time"
	}
	return ""
}

// currency returns the one currency of a method's amounts, which must be want
// unless that is empty.
func (e *encoder) currency(m *Method, want string) string {
	for _, amount := range m.amounts() {
		if want = cmp.Or(want, amount.Currency); amount.Currency != want {
			e.fail(fmt.Errorf("mixed currencies: the method would be in %s and have a price, fee or free threshold of %v", want, amount))
		}
	}
	return want
}

// free returns an empty list, not nil, for no threshold.
func (e *encoder) free(from carrierkit.Money) []rangeInput {
	if from.IsZero() {
		return []rangeInput{}
	}
	e.fail(cmp.Or(checkMoney("free threshold", from), checkFloat("free threshold", from.Amount)))
	return span{unit: from.Currency, min: from.Amount}.ranges()
}

// ranges returns an empty list, not nil, for no range.
func (s span) ranges() []rangeInput {
	if s.unit == "" {
		return []rangeInput{}
	}
	r := rangeInput{Subject: subjectValue, Min: wire.Number(s.min), Unit: s.unit}
	if s.byWeight {
		r.Subject, r.Unit = subjectWeight, weightUnits[WeightUnit(s.unit)].symbol
	}
	if s.max != nil {
		r.Max = wire.Number(*s.max)
	}
	return []rangeInput{r}
}

func newRate(t Tier) rateInput {
	in := rateInput{Price: money(t.Price)}
	if s := t.span(); s.unit != "" {
		in.Ranges = s.ranges()
	}
	if t.MinTransit != 0 {
		in.MinTransit = seconds(&t.MinTransit)
	}
	if t.MaxTransit != 0 {
		in.MaxTransit = seconds(&t.MaxTransit)
	}
	return in
}

// seconds is absent for nil, and null for zero.
func seconds(d *time.Duration) wire.Raw {
	switch {
	case d == nil:
		return nil
	case *d == 0:
		return wire.Raw("null")
	}
	return strconv.AppendInt(nil, int64(*d/time.Second), 10)
}

// setBounds writes a range as legacy conditions. It moves the bounds that exist
// where it can. Otherwise it replaces them all, since the two bounds of a range
// may not survive each other.
func (e *encoder) setBounds(in *methodInput, existing []conditionNode, s span) {
	wanted := map[string]*carrierkit.Decimal{}
	if s.unit != "" {
		wanted[atLeast], wanted[atMost] = &s.min, s.max
	}
	immovable := func(c conditionNode) bool {
		return wanted[c.Operator] == nil || cmp.Or(string(c.Criteria.Unit), c.Criteria.Currency) != s.unit
	}
	replace := slices.ContainsFunc(existing, immovable)
	for _, c := range existing {
		if replace {
			e.deleteConditions = append(e.deleteConditions, c.ID)
			continue
		}
		if bound := *wanted[c.Operator]; !bound.Equal(*cmp.Or(c.Criteria.Value, c.Criteria.Amount)) {
			in.UpdateBounds = append(in.UpdateBounds, boundUpdate{ID: c.ID, Criteria: wire.Number(bound)})
		}
		delete(wanted, c.Operator)
	}
	for _, operator := range []string{atLeast, atMost} {
		b := boundCreate{Operator: operator, Criteria: &quantityInput{wanted[operator], s.unit, s.byWeight}}
		switch {
		case wanted[operator] == nil:
			continue
		case s.byWeight:
			in.CreateWeightBounds = append(in.CreateWeightBounds, b)
		default:
			in.CreateValueBounds = append(in.CreateValueBounds, b)
		}
		e.adds = true
	}
}

// asUpdate returns the update that makes c out of nothing.
func (c *CarrierRateCreate) asUpdate() CarrierRateUpdate {
	u := CarrierRateUpdate{FixedFee: &c.FixedFee, HideNewServices: &c.HideNewServices}
	if !c.PercentFee.IsZero() {
		u.PercentFee = &c.PercentFee
	}
	if len(c.Services) > 0 {
		u.Services = c.Services
	}
	return u
}

func (e *encoder) createCarrier(c CarrierRateCreate) participantInput {
	e.adds = true
	in := e.updateCarrier(c.asUpdate())
	in.CarrierID = e.id(kindCarrier, c.CarrierID)
	e.checkShown(c.Services, c.HideNewServices)
	return in
}

func (e *encoder) checkShown(services []Service, hideNew bool) {
	if hideNew && !slices.ContainsFunc(services, func(s Service) bool { return s.Active }) {
		e.fail(errors.New("HideNewServices needs an Active one among Services, or no rate could ever show"))
	}
}

func (e *encoder) updateCarrier(u CarrierRateUpdate) participantInput {
	var in participantInput
	if u.FixedFee != nil {
		e.fail(checkOptionalMoney("fixed fee", *u.FixedFee))
		in.FixedFee = money(*u.FixedFee)
	}
	if u.PercentFee != nil {
		e.fail(checkFloat("percent fee", *u.PercentFee))
		in.PercentFee = wire.Number(*u.PercentFee)
	}
	if u.HideNewServices != nil {
		in.Adapt = new(!*u.HideNewServices)
	}
	if u.Services != nil {
		in.Services = []serviceJSON{}
	}
	e.limit("services", len(u.Services))
	for _, s := range u.Services {
		if s.Name = pasted.Trim(s.Name); s.Name == "" {
			e.fail(errors.New("a service has no name"))
		}
		in.Services = append(in.Services, serviceJSON(s))
	}
	return in
}
