package deliveryprofile

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/shopify"
)

func (g *methodGoal) planProfile(ctx context.Context, c *Client, op string, current *snapshot, where *scope) (step, error) {
	var (
		u      ProfileUpdate
		places []MethodChange
	)
	for _, group := range current.LocationGroups {
		var zones []ZoneUpdate
		for _, zone := range where.zonesIn(group) {
			have, err := ensure.Only(c.api.Client, op, fmt.Sprintf("methods of zone %.100q are named %.100q", zone.Name, g.name), zone.Methods,
				func(m *Method) carrierkit.ID { return m.ID }, func(m *Method) bool { return ensure.SameName(m.Name, g.name) })
			if err != nil {
				return step{}, err
			}
			place := MethodChange{Place: zone.Name, ProfileName: current.Name, ProfileID: current.ID, ZoneID: zone.ID}
			if have != nil {
				place.MethodID = have.ID
			}
			switch {
			case have == nil && g.want == nil:
			case have == nil:
				place.Change = carrierkit.Created
				zones = append(zones, ZoneUpdate{ID: zone.ID, CreateMethods: []MethodCreate{*g.want}})
			case g.want == nil:
				place.Change = carrierkit.Updated
				u.DeleteMethods = append(u.DeleteMethods, have.ID)
			default:
				if change, differs := g.want.difference(have); differs {
					place.Change = carrierkit.Updated
					zones = append(zones, ZoneUpdate{ID: zone.ID, UpdateMethods: []MethodUpdate{change}})
				}
			}
			places = append(places, place)
		}
		if len(zones) > 0 {
			u.UpdateLocationGroups = append(u.UpdateLocationGroups, LocationGroupUpdate{ID: group.ID, UpdateZones: zones})
		}
	}
	current.sendOnce = true
	return c.profileStep(ctx, op, current, u, 0, carrierkit.Unchanged).in(places...), c.check(u, current)
}

// in returns s as the step that makes the changes in places.
func (s step) in(places ...MethodChange) step {
	s.places, s.final = places, true
	for _, place := range places {
		if place.Change != carrierkit.Unchanged {
			s.size, s.change = s.size+1, stronger(s.change, place.Change)
		}
	}
	return s
}

// difference returns the update that turns have into want.
func (want *MethodCreate) difference(have *Method) (_ MethodUpdate, differs bool) {
	u, size := TierSet{Tiers: want.Tiers, FreeFrom: &want.FreeFrom}.difference(have)
	u.Description = ensure.Differs(have.Description, pasted.Trim(want.Description), ensure.SameName)
	u.Active = ensure.Asked(have.Active, new(!want.Inactive))
	if have.Carrier != nil && want.Carrier != nil && have.Carrier.CarrierID == shopify.Bare(fullID(kindCarrier, want.Carrier.CarrierID)) {
		u.UpdateCarrier = want.Carrier.difference(have.Carrier, want.currency())
	} else {
		u.DeleteCarrier, u.CreateCarrier = have.Carrier != nil, want.Carrier
	}
	return u, size > 0 || u.changesRates() || u.Description != nil || u.Active != nil
}

// currency is empty for a carrier with no fee and no free threshold.
func (want *MethodCreate) currency() string {
	if want.Carrier != nil {
		return cmp.Or(want.Carrier.FixedFee.Currency, want.FreeFrom.Currency)
	}
	return want.Tiers[0].Price.Currency
}

// difference returns nil if have prices and shows every service as want would.
func (want *CarrierRateCreate) difference(have *CarrierRate, currency string) *CarrierRateUpdate {
	var u CarrierRateUpdate
	// No fee may read as a fee of 0, which must then follow the method's currency.
	fee := carrierkit.Money{Amount: want.FixedFee.Amount, Currency: cmp.Or(currency, have.FixedFee.Currency)}
	if !fee.Equal(have.FixedFee) && (!have.FixedFee.IsZero() || !fee.Amount.IsZero()) {
		u.FixedFee = &fee
	}
	u.PercentFee = ensure.Differs(have.PercentFee, want.PercentFee, carrierkit.Decimal.Equal)
	u.HideNewServices = ensure.Asked(have.HideNewServices, &want.HideNewServices)

	// Shopify may list services that it was never sent, so the lists themselves may differ.
	shows := func(list []Service, name string) bool {
		i := slices.IndexFunc(list, func(s Service) bool { return ensure.SameName(s.Name, name) })
		return i < 0 && !want.HideNewServices || i >= 0 && list[i].Active
	}
	shownOtherwise := func(s Service) bool { return shows(have.Services, s.Name) != shows(want.Services, s.Name) }
	if slices.ContainsFunc(slices.Concat(have.Services, want.Services), shownOtherwise) {
		u.Services = append([]Service{}, want.Services...)
	}
	if u.FixedFee == nil && u.PercentFee == nil && u.HideNewServices == nil && u.Services == nil {
		return nil
	}
	return &u
}
