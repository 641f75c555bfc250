package nuvemshop

import (
	"fmt"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

type wireFulfillmentOrder struct {
	ID          carrierkit.ID          `json:"id"`
	Number      string                 `json:"number"`
	Status      FulfillmentOrderStatus `json:"status"`
	Destination wirePlace              `json:"destination"`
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
	Zipcode  string    `json:"zipcode"`
	Street   string    `json:"street"`
	Number   string    `json:"number"`
	Floor    string    `json:"floor"`
	Locality string    `json:"locality"`
	City     string    `json:"city"`
	Province wireNamed `json:"province"`
	Country  wireNamed `json:"country"`
}

type wireNamed struct {
	Code string `json:"code"`
	Name string `json:"name"`
}

type wireMoney struct {
	Value    *carrierkit.Decimal `json:"value"`
	Currency string              `json:"currency"`
}

type wireLine struct {
	ID       carrierkit.ID `json:"id"`
	Quantity *int          `json:"quantity"`
	Variant  struct {
		ID carrierkit.ID `json:"variant_id"`
	} `json:"variant"`
	Product struct {
		ID carrierkit.ID `json:"product_id"`
	} `json:"product"`
	Price wireMoney `json:"unit_price"`
	Size  struct {
		Width  float64 `json:"width"`
		Height float64 `json:"height"`
		Depth  float64 `json:"depth"`
	} `json:"unit_dimension"`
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
}

// fulfillmentOrderOf decodes the fulfillment orders of one order, whose id they lack.
func fulfillmentOrderOf(orderID carrierkit.ID) transport.Decoder[FulfillmentOrder] {
	return func(raw []byte) (FulfillmentOrder, error) {
		var w wireFulfillmentOrder
		if err := transport.Identified(raw, &w, &w.ID); err != nil {
			return FulfillmentOrder{}, err
		}
		f := FulfillmentOrder{
			ID: w.ID, OrderID: orderID, Number: w.Number, Status: w.Status, Origin: w.Location.Address.address(), Destination: w.Destination.address(),
			RecipientID: w.Recipient.Identifier, LocationID: w.Location.ID, LocationName: w.Location.Name, Shipping: w.Shipping.shipping(),
			Tracking: ship.Tracking{Number: w.Tracking.Code, URL: w.Tracking.URL}, FulfilledAt: w.FulfilledAt, Raw: raw,
		}
		f.Destination.Name, f.Destination.Phone, f.Destination.Email = w.Recipient.Name, w.Recipient.Phone, w.Recipient.Email
		for i, l := range w.Lines {
			if l.Quantity == nil {
				return f, fmt.Errorf("line_items[%d].quantity: is missing", i)
			}
			price := l.Price.money()
			f.Lines = append(f.Lines, ship.Line{ID: l.ID, Item: quote.Item{
				ProductID: l.Product.ID, VariantID: l.Variant.ID, Quantity: *l.Quantity,
				Price: price, PriceUnknown: price.IsZero(), GramsUnknown: true, Dimensions: quote.Dimensions(l.Size),
			}})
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
	}
}

func (w *wirePlace) address() quote.Address {
	return quote.Address{
		Country: w.Country.Code, CountryName: w.Country.Name, PostalCode: w.Zipcode, Province: w.Province.Name, ProvinceCode: w.Province.Code,
		City: w.City, Locality: w.Locality, Address1: w.Street, Number: w.Number, Floor: w.Floor,
	}
}

// money is the zero Money if the value or the currency is missing.
func (w wireMoney) money() carrierkit.Money {
	currency, err := carrierkit.ParseCurrency(w.Currency)
	if w.Value == nil || err != nil {
		return carrierkit.Money{}
	}
	return carrierkit.Money{Amount: *w.Value, Currency: currency}
}
