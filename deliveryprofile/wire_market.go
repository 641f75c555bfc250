package deliveryprofile

import "github.com/carrierkit/carrierkit"

type marketNode struct {
	ID       string `json:"id"`
	Settings struct {
		Base struct {
			Currency string `json:"currencyCode"`
		} `json:"baseCurrency"`
	} `json:"currencySettings"`
	Delivery struct {
		Shipping *struct { // nil if inherited
			Enabled *bool                  `json:"isEnabled"`
			Options connection[optionNode] `json:"optionDefinitions"`
		} `json:"shipping"`
	} `json:"delivery"`
}

// switchedOff reports whether the market has shipping of its own, and offers none of it.
func (n *marketNode) switchedOff() bool {
	shipping := n.Delivery.Shipping
	return shipping != nil && shipping.Enabled != nil && !*shipping.Enabled
}

// optionNode is empty unless the option is priced by carriers.
type optionNode struct {
	ID     string `json:"id"`
	Active bool   `json:"isActive"`
	Groups connection[struct {
		ID      string `json:"id"`
		Carrier idNode `json:"carrierService"`
	}] `json:"rateGroups"`
}

type shippingInput struct {
	Create []optionInput `json:"optionDefinitionsToCreate,omitempty"`
	Update []optionInput `json:"optionDefinitionsToUpdate,omitempty"`
	Delete []string      `json:"optionDefinitionsToDelete,omitempty"`
}

type optionInput struct {
	Carrier carrierOptionInput `json:"carrierCalculated"`
}

type carrierOptionInput struct {
	ID           string             `json:"id,omitzero"`
	Currency     string             `json:"currency,omitzero"`
	Active       bool               `json:"isActive,omitzero"`
	Groups       []optionGroupInput `json:"rateGroups,omitempty"`
	DeleteGroups []string           `json:"rateGroupsToDelete,omitempty"`
}

type optionGroupInput struct {
	CarrierID  carrierkit.ID        `json:"carrierServiceId"`
	IncludeNew bool                 `json:"autoIncludeNewServices"`
	FixedFee   *moneyInput          `json:"absoluteAdjustment,omitzero"`
	PercentFee int64                `json:"percentageAdjustment,omitzero"`
	Services   []optionServiceInput `json:"serviceConfiguration,omitempty"`
}

type optionServiceInput struct {
	Name   string `json:"name"`
	Status string `json:"status"`
}
