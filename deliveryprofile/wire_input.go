package deliveryprofile

import (
	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// The shapes of Shopify's inputs. omitzero sends an empty list and leaves out a
// nil one; omitempty leaves out both.

type profileInput struct {
	Name               *string      `json:"name,omitzero"`
	CoversAllItems     *bool        `json:"coversAllItems,omitzero"`
	CreateGroups       []groupInput `json:"locationGroupsToCreate,omitempty"`
	UpdateGroups       []groupInput `json:"locationGroupsToUpdate,omitempty"`
	DeleteGroups       []string     `json:"locationGroupsToDelete,omitempty"`
	DeleteZones        []string     `json:"zonesToDelete,omitempty"`
	DeleteMethods      []string     `json:"methodDefinitionsToDelete,omitempty"`
	DeleteConditions   []string     `json:"conditionsToDelete,omitempty"`
	AddVariants        []string     `json:"variantsToAssociate,omitempty"`
	RemoveVariants     []string     `json:"variantsToDissociate,omitempty"`
	AddSellingPlans    []string     `json:"sellingPlanGroupsToAssociate,omitempty"`
	RemoveSellingPlans []string     `json:"sellingPlanGroupsToDissociate,omitempty"`
}

type groupInput struct {
	ID              string      `json:"id,omitzero"`
	Locations       []string    `json:"locations,omitempty"`
	AddLocations    []string    `json:"locationsToAdd,omitempty"`
	RemoveLocations []string    `json:"locationsToRemove,omitempty"`
	CreateZones     []zoneInput `json:"zonesToCreate,omitempty"`
	UpdateZones     []zoneInput `json:"zonesToUpdate,omitempty"`
}

type zoneInput struct {
	ID            string         `json:"id,omitzero"`
	Name          *string        `json:"name,omitzero"`
	Countries     []countryInput `json:"countries,omitempty"`
	CreateMethods []methodInput  `json:"methodDefinitionsToCreate,omitempty"`
	UpdateMethods []methodInput  `json:"methodDefinitionsToUpdate,omitempty"`
}

type countryInput struct {
	Code         string          `json:"code,omitzero"`
	RestOfWorld  bool            `json:"restOfWorld,omitzero"`
	AllProvinces bool            `json:"includeAllProvinces,omitzero"`
	Provinces    []provinceInput `json:"provinces,omitempty"`
}

type provinceInput struct {
	Code string `json:"code"`
}

// methodInput has either legacy or tiered fields. Shopify refuses a mix.
type methodInput struct {
	ID          string  `json:"id,omitzero"`
	Name        *string `json:"name,omitzero"`
	Description *string `json:"description,omitzero"`
	Active      *bool   `json:"active,omitzero"`

	Rate               *rateInput        `json:"rateDefinition,omitzero"`
	Participant        *participantInput `json:"participant,omitzero"`
	CreateWeightBounds []boundCreate     `json:"weightConditionsToCreate,omitempty"`
	CreateValueBounds  []boundCreate     `json:"priceConditionsToCreate,omitempty"`
	UpdateBounds       []boundUpdate     `json:"conditionsToUpdate,omitempty"`

	Currency         string           `json:"currencyCode,omitzero"`
	Free             []rangeInput     `json:"freeConditions,omitzero"`
	CreateRateGroups []rateGroupInput `json:"rateGroupsToCreate,omitempty"`
	UpdateRateGroups []rateGroupInput `json:"rateGroupsToUpdate,omitempty"`
}

type rateGroupInput struct {
	ID                 carrierkit.ID      `json:"id,omitzero"`
	CreateRates        []rateInput        `json:"rateDefinitionsToCreate,omitempty"`
	UpdateRates        []rateInput        `json:"rateDefinitionsToUpdate,omitempty"`
	DeleteRates        []string           `json:"rateDefinitionsToDelete,omitempty"`
	CreateParticipants []participantInput `json:"participantsToCreate,omitempty"`
	UpdateParticipants []participantInput `json:"participantsToUpdate,omitempty"`
	DeleteParticipants []carrierkit.ID    `json:"participantsToDelete,omitempty"`
}

type rateInput struct {
	ID         string       `json:"id,omitzero"`
	Price      *moneyInput  `json:"price,omitzero"`
	Ranges     []rangeInput `json:"conditions,omitzero"`
	MinTransit wire.Raw     `json:"minTransitTime,omitzero"` // seconds, or null
	MaxTransit wire.Raw     `json:"maxTransitTime,omitzero"`
}

type participantInput struct {
	ID             carrierkit.ID `json:"id,omitzero"`
	CarrierID      string        `json:"carrierServiceId,omitzero"`
	FixedFee       *moneyInput   `json:"fixedFee,omitzero"`
	PercentFee     wire.Raw      `json:"percentageOfRateFee,omitzero"`
	Adapt          *bool         `json:"adaptToNewServices,omitzero"`
	LegacyServices []serviceJSON `json:"participantServices,omitzero"`
	Services       []serviceJSON `json:"services,omitzero"`
}

// legacy returns p as the legacy input spells it.
func (p participantInput) legacy() *participantInput {
	p.LegacyServices, p.Services = p.Services, nil
	return &p
}

type rangeInput struct {
	Subject string   `json:"subject"`
	Min     wire.Raw `json:"min"`
	Max     wire.Raw `json:"max,omitzero"`
	Unit    string   `json:"unit"`
}

type boundCreate struct {
	Operator string         `json:"operator"`
	Criteria *quantityInput `json:"criteria"`
}

type boundUpdate struct {
	ID       string   `json:"id"`
	Criteria wire.Raw `json:"criteria"`
}

type moneyInput struct {
	Amount   string `json:"amount"`
	Currency string `json:"currencyCode"`
}

// money is nil for the zero Money.
func money(m carrierkit.Money) *moneyInput {
	if m.IsZero() {
		return nil
	}
	return &moneyInput{Amount: m.Amount.String(), Currency: m.Currency}
}
