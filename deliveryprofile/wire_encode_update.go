package deliveryprofile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pasted"
)

func (e *encoder) updateMethod(zone carrierkit.ID, u MethodUpdate) methodInput {
	id := e.require(e.once(kindMethod, u.ID), func(s *snapshot, id carrierkit.ID) bool { return s.hasMethod(id) && s.methods[id].zone == zone })
	defer e.enter("method", string(u.ID))()
	in := methodInput{ID: id, Name: e.name(u.Name), Description: pasted.Optional(u.Description), Active: u.Active}
	if u.FreeFrom != nil {
		in.Free = e.free(*u.FreeFrom)
	}
	if u.Currency != nil {
		code, err := carrierkit.ParseCurrency(pasted.Trim(*u.Currency))
		e.fail(err)
		in.Currency = code
	}
	group := e.rateChanges(u)
	if feature := u.tieredFeature(); feature != "" && !e.tiered {
		e.fail(needsTiers(feature))
	}
	if e.current == nil || e.err != nil {
		return in
	}

	stored := e.current.methods[carrierkit.ID(id)]
	if feature := tieredFeature(stored.Tiers, !stored.FreeFrom.IsZero()); feature != "" && !e.tiered {
		e.fail(needsTiers("any change to " + feature))
	}
	if !u.changesRates() && u.FreeFrom == nil && u.Currency == nil {
		return in
	}
	result := e.predict(stored.Method, u, &group)
	currency := e.currency(&result, in.Currency)
	switch {
	case e.err != nil:
	case !e.tiered:
		e.legacyChanges(&in, stored, &result, u, &group)
	default:
		if currency != stored.ownCurrency {
			in.Currency = currency
		}
		if u.changesRates() {
			group.ID = stored.rateGroup
			in.UpdateRateGroups = []rateGroupInput{group}
		}
	}
	return in
}

func (u *MethodUpdate) changesRates() bool {
	return len(u.CreateTiers)+len(u.UpdateTiers)+len(u.DeleteTiers) > 0 || u.CreateCarrier != nil || u.UpdateCarrier != nil || u.DeleteCarrier
}

// tieredFeature names what the legacy input cannot say of u, if anything.
func (u *MethodUpdate) tieredFeature() string {
	switch {
	case len(u.CreateTiers)+len(u.DeleteTiers) > 0 || len(u.UpdateTiers) > 1:
		return "adding, removing or changing one of several tiers"
	case u.CreateCarrier != nil || u.DeleteCarrier:
		return "swapping a method's carrier"
	case u.FreeFrom != nil:
		return "a free threshold"
	case u.Currency != nil:
		return "a method's currency"
	case len(u.UpdateTiers) == 1 && cmp.Or(u.UpdateTiers[0].MinTransit, u.UpdateTiers[0].MaxTransit) != nil:
		return "a transit time"
	}
	return ""
}

func (u *TierUpdate) changesRange() bool {
	return u.Weight != nil || u.CartValue != nil || u.RemoveRange
}

// rateChanges encodes what needs no knowledge of the method. predict adds the rest.
func (e *encoder) rateChanges(u MethodUpdate) rateGroupInput {
	e.limit("tiers to update", len(u.UpdateTiers))
	e.limit("tiers to delete", len(u.DeleteTiers))
	group := rateGroupInput{
		CreateRates: mapped(u.CreateTiers, newRate),
		UpdateRates: mapped(u.UpdateTiers, e.updateTier),
		DeleteRates: mapped(u.DeleteTiers, func(id carrierkit.ID) string { return e.once(kindTier, id) }),
	}
	e.deleted = append(e.deleted, group.DeleteRates...)
	if len(u.CreateTiers) > 0 {
		e.adds = true
		e.fail(checkTiers(u.CreateTiers))
	}
	if u.CreateCarrier != nil {
		group.CreateParticipants = []participantInput{e.createCarrier(*u.CreateCarrier)}
	}
	if u.UpdateCarrier != nil {
		group.UpdateParticipants = []participantInput{e.updateCarrier(*u.UpdateCarrier)}
		if u.CreateCarrier != nil || u.DeleteCarrier {
			e.fail(errors.New("UpdateCarrier cannot be set together with CreateCarrier or DeleteCarrier"))
		}
	}
	return group
}

func (e *encoder) updateTier(u TierUpdate) rateInput {
	in := rateInput{ID: e.once(kindTier, u.ID), MinTransit: seconds(u.MinTransit), MaxTransit: seconds(u.MaxTransit)}
	defer e.enter("tier", string(u.ID))()
	if u.Price != nil {
		e.fail(checkMoney("price", *u.Price))
		in.Price = money(*u.Price)
	}
	if u.RemoveRange && (u.Weight != nil || u.CartValue != nil) {
		e.fail(errors.New("RemoveRange cannot be set together with Weight or CartValue"))
	}
	changed := u.applyTo(Tier{})
	e.fail(cmp.Or(checkRange(u.Weight, u.CartValue), checkTransit(changed.MinTransit), checkTransit(changed.MaxTransit)))
	return in
}

func (u *TierUpdate) applyTo(t Tier) Tier {
	t.Price = *cmp.Or(u.Price, &t.Price)
	t.MinTransit, t.MaxTransit = *cmp.Or(u.MinTransit, &t.MinTransit), *cmp.Or(u.MaxTransit, &t.MaxTransit)
	if u.changesRange() {
		t.Weight, t.CartValue = u.Weight, u.CartValue
	}
	return t
}

// predict returns m as it will be after u, and refuses a result that is not a
// sound method.
func (e *encoder) predict(m Method, u MethodUpdate, group *rateGroupInput) Method {
	m.Tiers = e.predictTiers(m.Tiers, u, group)
	m.Carrier = e.predictCarrier(m.Carrier, u, group)
	m.FreeFrom = *cmp.Or(u.FreeFrom, &m.FreeFrom)
	if (m.Carrier == nil) == (len(m.Tiers) == 0) {
		e.fail(errors.New("a method must be left with either tiers or a carrier"))
	}
	return m
}

func (e *encoder) predictTiers(existing []Tier, u MethodUpdate, group *rateGroupInput) []Tier {
	tiers := slices.Clone(existing)
	index := func(id string) int {
		i := slices.IndexFunc(tiers, func(t Tier) bool { return string(t.ID) == id })
		if i < 0 {
			e.fail(notInProfile(id))
		}
		return i
	}
	for _, id := range group.DeleteRates {
		if i := index(id); i >= 0 {
			tiers = slices.Delete(tiers, i, i+1)
		}
	}
	reshaped := len(u.CreateTiers) > 0
	for n, change := range u.UpdateTiers {
		i := index(group.UpdateRates[n].ID)
		if i < 0 {
			continue
		}
		tiers[i] = change.applyTo(tiers[i])
		if change.changesRange() {
			reshaped, group.UpdateRates[n].Ranges = true, tiers[i].span().ranges()
		}
		if err := tiers[i].checkAgreement(); err != nil {
			e.fail(fmt.Errorf("%s: %w", label(tiers, i), err))
		}
	}
	// New tiers come first, so that an error counts them as the caller does. Ranges
	// that the merchant left overlapping do not stand in the way of a new price.
	if tiers = slices.Concat(u.CreateTiers, tiers); reshaped {
		e.fail(checkTiers(tiers))
	}
	return tiers
}

func (e *encoder) predictCarrier(carrier *CarrierRate, u MethodUpdate, group *rateGroupInput) *CarrierRate {
	if carrier == nil && (u.DeleteCarrier || u.UpdateCarrier != nil) {
		e.fail(errors.New("the method has no carrier"))
		return nil
	}
	if u.DeleteCarrier {
		group.DeleteParticipants, carrier = []carrierkit.ID{carrier.ID}, nil
	}
	switch {
	case u.CreateCarrier != nil && carrier != nil:
		e.fail(errors.New("the method has a carrier, so CreateCarrier needs DeleteCarrier"))
	case u.CreateCarrier != nil:
		return &CarrierRate{FixedFee: u.CreateCarrier.FixedFee}
	case u.UpdateCarrier != nil && carrier != nil:
		in := &group.UpdateParticipants[0]
		in.ID = carrier.ID
		if hideNew, services := u.UpdateCarrier.HideNewServices, u.UpdateCarrier.Services; hideNew != nil {
			if services == nil {
				services = carrier.Services
			}
			e.checkShown(services, *hideNew)
		}
		if fee := u.UpdateCarrier.FixedFee; fee != nil {
			if fee.IsZero() {
				in.FixedFee = money(carrierkit.Money{Currency: carrier.FixedFee.Currency})
			}
			return &CarrierRate{FixedFee: *fee}
		}
	}
	return carrier
}

// legacyChanges writes the change to a method's one tier or its carrier.
func (e *encoder) legacyChanges(in *methodInput, stored *storedMethod, result *Method, u MethodUpdate, group *rateGroupInput) {
	if u.UpdateCarrier != nil {
		in.Participant = group.UpdateParticipants[0].legacy()
		in.Participant.CarrierID = e.id(kindCarrier, stored.Carrier.CarrierID)
		return
	}
	if rate := group.UpdateRates[0]; rate.Price != nil {
		in.Rate = &rateInput{ID: rate.ID, Price: rate.Price}
	}
	if u.UpdateTiers[0].changesRange() {
		e.setBounds(in, stored.conditions, result.Tiers[0].span())
	}
}
