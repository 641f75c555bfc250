package deliveryprofile

import (
	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// The shapes of Shopify's replies.

// connection is one page, with either nodes or edges selected.
type connection[T any] struct {
	Nodes    []T               `json:"nodes"`
	Edges    []T               `json:"edges"`
	PageInfo *shopify.PageInfo `json:"pageInfo"`
}

type edge[T any] struct {
	Cursor string `json:"cursor"`
	Node   T      `json:"node"`
}

type idNode struct {
	ID carrierkit.ID `json:"id"`
}

type profileNode struct {
	ID             carrierkit.ID              `json:"id"`
	Name           string                     `json:"name"`
	Default        bool                       `json:"default"`
	Version        int                        `json:"version"`
	CoversAllItems bool                       `json:"coversAllItems"`
	Items          connection[edge[itemNode]] `json:"profileItems"`
	SellingPlans   connection[idNode]         `json:"sellingPlanGroups"`
	Unassigned     connection[locationNode]   `json:"unassignedLocationsPaginated"`
	Groups         []groupNode                `json:"profileLocationGroups"`
}

type itemNode struct {
	ID       carrierkit.ID      `json:"id"`
	Product  idNode             `json:"product"`
	Variants connection[idNode] `json:"variants"`
}

type locationNode struct {
	ID     carrierkit.ID `json:"id"`
	Name   string        `json:"name"`
	Active bool          `json:"isActive"`
}

type groupNode struct {
	Group struct {
		ID        carrierkit.ID            `json:"id"`
		Locations connection[locationNode] `json:"locations"`
	} `json:"locationGroup"`
	Zones connection[edge[zoneNode]] `json:"locationGroupZones"`
}

type zoneNode struct {
	Zone struct {
		ID        carrierkit.ID `json:"id"`
		Name      string        `json:"name"`
		Countries []countryNode `json:"countries"`
	} `json:"zone"`
	Methods connection[wire.Raw] `json:"methodDefinitions"`
}

type countryNode struct {
	Name string `json:"name"`
	Code struct {
		Country     string `json:"countryCode"`
		RestOfWorld bool   `json:"restOfWorld"`
	} `json:"code"`
	Provinces []struct {
		Code string `json:"code"`
		Name string `json:"name"`
	} `json:"provinces"`
}

// methodNode has the fields of both views.
type methodNode struct {
	ID          carrierkit.ID `json:"id"`
	Name        string        `json:"name"`
	Description string        `json:"description"`
	Active      bool          `json:"active"`

	Provider   providerNode    `json:"rateProvider"`
	Conditions []conditionNode `json:"methodConditions"`

	Currency   string      `json:"currencyCode"`
	Free       []rangeNode `json:"freeConditions"`
	RateGroups *connection[struct {
		ID        carrierkit.ID             `json:"id"`
		Providers *connection[providerNode] `json:"rateProviders"`
	}] `json:"rateGroups"`
}

// providerNode is a rate definition or a participant.
type providerNode struct {
	ID carrierkit.ID `json:"id"`

	Price      *quantityNode `json:"price"`
	MinTransit int           `json:"minTransitTime"`
	MaxTransit int           `json:"maxTransitTime"`
	Ranges     []rangeNode   `json:"conditions"`

	Carrier *struct {
		ID   carrierkit.ID `json:"id"`
		Name string        `json:"name"`
	} `json:"carrierService"`
	FixedFee   *quantityNode      `json:"fixedFee"`
	PercentFee carrierkit.Decimal `json:"percentageOfRateFee"`
	Adapt      bool               `json:"adaptToNewServicesFlag"`
	Services   []serviceJSON      `json:"participantServices"`
}

type serviceJSON struct {
	Name   string `json:"name"`
	Active bool   `json:"active"`
}

// quantityNode is money or a weight.
type quantityNode struct {
	Amount   *carrierkit.Decimal `json:"amount"`
	Currency string              `json:"currencyCode"`
	Value    *carrierkit.Decimal `json:"value"`
	Unit     WeightUnit          `json:"unit"`
}

type rangeNode struct {
	Subject string        `json:"subject"`
	Min     *quantityNode `json:"min"`
	Max     *quantityNode `json:"max"`
}

// conditionNode is one bound of a range in the legacy view.
type conditionNode struct {
	ID       string        `json:"id"`
	Field    string        `json:"field"`
	Operator string        `json:"operator"`
	Criteria *quantityNode `json:"conditionCriteria"`
}

// Shopify's enum values.
const (
	subjectWeight = "PACKAGE_WEIGHT"
	subjectValue  = "TOTAL_CART_VALUE"
	fieldWeight   = "TOTAL_WEIGHT"
	fieldValue    = "TOTAL_PRICE"
	atLeast       = "GREATER_THAN_OR_EQUAL_TO"
	atMost        = "LESS_THAN_OR_EQUAL_TO"
)

// mapped converts each element. It returns nil for none.
func mapped[From, To any](list []From, convert func(From) To) []To {
	if len(list) == 0 {
		return nil
	}
	converted := make([]To, len(list))
	for i, element := range list {
		converted[i] = convert(element)
	}
	return converted
}

func (n idNode) id() carrierkit.ID { return n.ID }

func (n locationNode) location() Location { return Location(n) }

func (n countryNode) country() Country {
	c := Country{Code: n.Code.Country, RestOfWorld: n.Code.RestOfWorld, Name: n.Name}
	for _, p := range n.Provinces {
		c.Provinces = append(c.Provinces, Province(p))
	}
	return c
}

func decode[T any](raw []byte) (value T, err error) {
	err = wire.Unmarshal(raw, &value)
	return value, err
}
