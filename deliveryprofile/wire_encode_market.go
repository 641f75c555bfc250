package deliveryprofile

import (
	"cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// The shapes of Shopify's inputs for markets. Each serves both to create and to
// update, and what goes into them has been checked.

type shippingInput struct {
	Create []optionInput `json:"optionDefinitionsToCreate,omitempty"`
	Update []optionInput `json:"optionDefinitionsToUpdate,omitempty"`
	Delete []string      `json:"optionDefinitionsToDelete,omitempty"`
}

func (in shippingInput) size() int { return len(in.Create) + len(in.Update) + len(in.Delete) }

// optionInput has one entry, under the option's kind.
type optionInput map[string]optionFields

type optionFields struct {
	ID           string             `json:"id,omitzero"`
	Name         string             `json:"name,omitzero"`
	Description  *string            `json:"description,omitzero"`
	Currency     string             `json:"currency,omitzero"`
	Active       *bool              `json:"isActive,omitzero"`
	FreeFrom     *quantityInput     `json:"freeDeliveryMinimumValue,omitzero"`
	Groups       []optionGroupInput `json:"rateGroups,omitempty"`
	UpdateGroups []optionGroupInput `json:"rateGroupsToUpdate,omitempty"`
	DeleteGroups []string           `json:"rateGroupsToDelete,omitempty"`
}

type optionGroupInput struct {
	ID         string    `json:"id,omitzero"`
	Conditions *struct{} `json:"conditions,omitzero"` // required of new rates by range

	CarrierID  carrierkit.ID       `json:"carrierServiceId,omitzero"`
	IncludeNew *bool               `json:"autoIncludeNewServices,omitzero"`
	FixedFee   *moneyInput         `json:"absoluteAdjustment,omitzero"`
	PercentFee *int64              `json:"percentageAdjustment,omitzero"`
	Services   []optionServiceJSON `json:"serviceConfiguration,omitzero"`

	Rate        *optionRateInput  `json:"rate,omitzero"`
	Rates       []optionRateInput `json:"rates,omitempty"`
	CreateRates []optionRateInput `json:"ratesToCreate,omitempty"`
	UpdateRates []optionRateInput `json:"ratesToUpdate,omitempty"`
	DeleteRates []carrierkit.ID   `json:"ratesToDelete,omitempty"`
}

type optionRateInput struct {
	ID         carrierkit.ID  `json:"id,omitzero"`
	Price      *moneyInput    `json:"price,omitzero"`
	MinWeight  *quantityInput `json:"minWeight,omitzero"`
	MaxWeight  *quantityInput `json:"maxWeight,omitzero"`
	MinValue   *quantityInput `json:"minValue,omitzero"`
	MaxValue   *quantityInput `json:"maxValue,omitzero"`
	MinTransit wire.Raw       `json:"transitTimeMinSeconds,omitzero"`
	MaxTransit wire.Raw       `json:"transitTimeMaxSeconds,omitzero"`
}

// quantityInput is a weight or money. Without a number it is null, which clears it.
type quantityInput struct {
	number   *carrierkit.Decimal
	unit     string
	byWeight bool
}

func (q *quantityInput) MarshalJSON() ([]byte, error) {
	switch {
	case q.number == nil:
		return []byte("null"), nil
	case q.byWeight:
		return wire.Marshal(struct {
			Value wire.Raw `json:"value"`
			Unit  string   `json:"unit"`
		}{wire.Number(*q.number), q.unit})
	}
	return wire.Marshal(moneyInput{Amount: q.number.String(), Currency: q.unit})
}

func threshold(from carrierkit.Money) *quantityInput {
	if from.IsZero() {
		return &quantityInput{}
	}
	return &quantityInput{number: &from.Amount, unit: from.Currency}
}

func kindOf(m *MethodCreate) string {
	switch {
	case m.Carrier != nil:
		return carrierCalculated
	case m.Tiers[0].Weight != nil:
		return weightBased
	case m.Tiers[0].CartValue != nil:
		return valueBased
	}
	return flatRate
}

// newOption gives an option that has no amount the market's currency.
func newOption(m *MethodCreate, marketCurrency string) optionInput {
	in := optionFields{Name: pasted.Trim(m.Name), Currency: cmp.Or(m.currency(), marketCurrency), Active: new(!m.Inactive)}
	if description := pasted.Trim(m.Description); description != "" {
		in.Description = &description
	}
	if !m.FreeFrom.IsZero() {
		in.FreeFrom = threshold(m.FreeFrom)
	}
	var group optionGroupInput
	kind := kindOf(m)
	switch kind {
	case carrierCalculated:
		in.Name, group = "", carrierGroup(m.Carrier.asUpdate())
		group.CarrierID = fullID(kindCarrier, m.Carrier.CarrierID)
	case flatRate:
		group.Rate = new(newOptionRate(m.Tiers[0]))
	default:
		group.Conditions, group.Rates = &struct{}{}, mapped(m.Tiers, newOptionRate)
	}
	in.Groups = []optionGroupInput{group}
	return optionInput{kind: in}
}

// changedOption returns u as the update of an option that keeps its kind. currency
// is that of its new amounts, if it has any.
func changedOption(o *optionNode, u MethodUpdate, currency string) optionInput {
	in := optionFields{ID: o.ID, Description: u.Description, Active: u.Active}
	if currency != o.Currency {
		in.Currency = currency
	}
	if u.FreeFrom != nil {
		in.FreeFrom = threshold(*u.FreeFrom)
	}
	if !u.changesRates() {
		return optionInput{o.kind(): in}
	}
	var group optionGroupInput
	changedRate := func(t TierUpdate) optionRateInput { return changedOptionRate(t, currency) }
	switch o.kind() {
	case carrierCalculated:
		group = carrierGroup(*u.UpdateCarrier)
	case flatRate:
		group.Rate = new(changedRate(u.UpdateTiers[0]))
		group.Rate.ID = "" // its group's is enough
	default:
		group.CreateRates, group.UpdateRates, group.DeleteRates = mapped(u.CreateTiers, newOptionRate), mapped(u.UpdateTiers, changedRate), u.DeleteTiers
	}
	group.ID = o.Groups.Nodes[0].ID
	in.UpdateGroups = []optionGroupInput{group}
	return optionInput{o.kind(): in}
}

func carrierGroup(u CarrierRateUpdate) (in optionGroupInput) {
	if u.HideNewServices != nil {
		in.IncludeNew = new(!*u.HideNewServices)
	}
	if u.FixedFee != nil {
		in.FixedFee = money(*u.FixedFee)
	}
	if u.PercentFee != nil {
		percent, _ := u.PercentFee.Scaled(0) // checkMarketFee has seen to it
		in.PercentFee = &percent
	}
	if u.Services != nil {
		in.Services = []optionServiceJSON{}
	}
	for _, s := range u.Services {
		status := excluded
		if s.Active {
			status = included
		}
		in.Services = append(in.Services, optionServiceJSON{Name: pasted.Trim(s.Name), Status: status})
	}
	return in
}

func newOptionRate(t Tier) optionRateInput {
	rate := newRate(t)
	in := optionRateInput{Price: rate.Price, MinTransit: rate.MinTransit, MaxTransit: rate.MaxTransit}
	s := t.span()
	in.setRange(s)
	if s.max == nil {
		in.MaxWeight, in.MaxValue = nil, nil // there is none to clear
	}
	return in
}

func changedOptionRate(u TierUpdate, currency string) optionRateInput {
	in := optionRateInput{ID: u.ID, MinTransit: seconds(u.MinTransit), MaxTransit: seconds(u.MaxTransit)}
	if u.Price != nil {
		in.Price = money(*u.Price)
	}
	in.setRange(spanOf(u.Weight, u.CartValue, currency))
	return in
}

func (in *optionRateInput) setRange(s span) {
	low, high := &quantityInput{&s.min, s.unit, s.byWeight}, &quantityInput{s.max, s.unit, s.byWeight}
	switch {
	case s.byWeight:
		in.MinWeight, in.MaxWeight = low, high
	case s.unit != "":
		in.MinValue, in.MaxValue = low, high
	}
}
