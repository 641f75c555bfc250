package nuvemshop

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

type wireFulfillmentOrder struct {
	ID          carrierkit.ID `json:"id"`
	Number      string        `json:"number"`
	Status      string        `json:"status"`
	Destination wirePlace     `json:"destination"`
	Recipient   struct {
		Name       string `json:"name"`
		Phone      string `json:"phone"`
		Email      string `json:"email"`
		Identifier string `json:"identifier"`
	} `json:"recipient"`
	Location wireLocation `json:"assigned_location"`
	Lines    []wireLine   `json:"line_items"`
	Shipping wireShipping `json:"shipping"`
	Tracking struct {
		Code string `json:"code"`
		URL  string `json:"url"`
	} `json:"tracking_info"`
	FulfilledAt time.Time `json:"fulfilled_at"`
}

type wireLocation struct {
	ID      carrierkit.ID `json:"location_id"`
	Name    string        `json:"name"`
	Address wirePlace     `json:"address"`
}

type wirePlace struct {
	wireDoor
	Street   string    `json:"street"`
	Province wireNamed `json:"province"`
	Country  wireNamed `json:"country"`
}

type wireNamed struct {
	Code string `json:"code"`
	Name string `json:"name"`
}

type wireMoney struct {
	Value    wire.Amount `json:"value"`
	Currency string      `json:"currency"`
}

type wireLine struct {
	ID          carrierkit.ID `json:"id"`
	OrderLineID carrierkit.ID `json:"external_id"`
	Quantity    *int          `json:"quantity"`
	Variant     struct {
		ID carrierkit.ID `json:"variant_id"`
	} `json:"variant"`
	Product struct {
		ID carrierkit.ID `json:"product_id"`
	} `json:"product"`
	Price wireMoney `json:"unit_price"`
	Size  wireSize  `json:"unit_dimension"`
}

type wireShipping struct {
	Type    ShippingType `json:"type"`
	Carrier struct {
		ID    carrierkit.ID `json:"carrier_id"`
		Kind  string        `json:"code"`
		Name  string        `json:"name"`
		AppID carrierkit.ID `json:"app_id"`
	} `json:"carrier"`
	Option struct {
		Code      string `json:"code"`
		Name      string `json:"name"`
		Reference string `json:"reference"`
	} `json:"option"`
	MerchantCost wireMoney    `json:"merchant_cost"`
	ConsumerCost wireMoney    `json:"consumer_cost"`
	Earliest     time.Time    `json:"min_delivery_date"`
	Latest       time.Time    `json:"max_delivery_date"`
	Pickup       wireLocation `json:"pickup_details"`
	Extras       struct {
		Shippable *bool `json:"shippable"`
	} `json:"extras"`
}

// fulfillmentOrderOf decodes the fulfillment orders of one order, whose id they lack.
func fulfillmentOrderOf(orderID carrierkit.ID) transport.Decoder[FulfillmentOrder] {
	return func(raw []byte) (FulfillmentOrder, error) {
		var w wireFulfillmentOrder
		if err := orders.Decode(raw, &w, &w.ID); err != nil {
			return FulfillmentOrder{}, err
		}
		f := FulfillmentOrder{
			ID: w.ID, OrderID: orderID, Number: w.Number, Status: FulfillmentOrderStatus(strings.ToUpper(strings.TrimSpace(w.Status))), Origin: w.Location.Address.address(), Destination: w.Destination.address(),
			RecipientID: given(w.Recipient.Identifier), LocationID: w.Location.ID, LocationName: w.Location.Name, Shipping: w.Shipping.shipping(),
			Tracking: ship.Tracking{Number: w.Tracking.Code, URL: orders.UsableURL(w.Tracking.URL)}, FulfilledAt: w.FulfilledAt, Raw: raw,
		}
		orders.FillContact(&f.Destination, quote.Address{Name: given(w.Recipient.Name), Phone: given(w.Recipient.Phone), Email: given(w.Recipient.Email), TaxID: f.RecipientID})
		for i, l := range w.Lines {
			line := ship.Line{ID: cmp.Or(l.OrderLineID, l.ID), Item: quote.Item{ProductID: l.Product.ID, VariantID: l.Variant.ID}}
			if err := l.Size.fill(&line.Item, l.Quantity, l.Price.money()); err != nil {
				return f, fmt.Errorf("line_items[%d].%w", i, err)
			}
			f.Lines = append(f.Lines, line)
		}
		return f, nil
	}
}

func (w *wireShipping) shipping() Shipping {
	return Shipping{
		Type: w.Type, CarrierKind: w.Carrier.Kind, CarrierID: w.Carrier.ID, AppID: w.Carrier.AppID, CarrierName: w.Carrier.Name,
		OptionCode: w.Option.Code, OptionName: w.Option.Name, Reference: w.Option.Reference,
		Price: w.ConsumerCost.money(), MerchantPrice: w.MerchantCost.money(), Earliest: w.Earliest, Latest: w.Latest,
		PickupLocationID: w.Pickup.ID, PickupLocationName: w.Pickup.Name, PickupAddress: w.Pickup.Address.address(),
		NotShippable: w.Type == TypePickup && orders.IsFalse(w.Extras.Shippable),
	}
}

func (w *wirePlace) address() quote.Address {
	a := w.on(w.Street)
	a.Country, a.CountryName, a.Province, a.ProvinceCode = given(w.Country.Code), given(w.Country.Name), given(w.Province.Name), given(w.Province.Code)
	return a
}

func (w wireMoney) money() carrierkit.Money { return orders.MoneyOf(w.Value, w.Currency) }
