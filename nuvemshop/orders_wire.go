package nuvemshop

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

type wireOrder struct {
	ID          carrierkit.ID `json:"id"`
	Number      string        `json:"number"`
	Status      string        `json:"status"`
	CancelledAt wire.Raw      `json:"cancelled_at"`
	Payment     string        `json:"payment_status"`
	Gateway     string        `json:"gateway"`
	GatewayName string        `json:"gateway_name"`
	Currency    string        `json:"currency"`
	Total       wire.Raw      `json:"total"`
	Note        string        `json:"note"`
	CreatedAt   time.Time     `json:"created_at"`
	UpdatedAt   time.Time     `json:"updated_at"`
	Name        string        `json:"contact_name"`
	Email       string        `json:"contact_email"`
	Phone       string        `json:"contact_phone"`
	TaxID       string        `json:"contact_identification"`
	Address     struct {
		Name     string `json:"name"`
		Phone    string `json:"phone"`
		Street   string `json:"address"`
		Province string `json:"province"`
		Country  string `json:"country"`
		wireDoor
	} `json:"shipping_address"`
	Products []struct {
		ID        carrierkit.ID `json:"id"`
		ProductID carrierkit.ID `json:"product_id"`
		VariantID carrierkit.ID `json:"variant_id"`
		Name      string        `json:"name"`
		SKU       string        `json:"sku"`
		Quantity  *int          `json:"quantity"`
		Price     wire.Amount   `json:"price"`
		Free      bool          `json:"free_shipping"`
		wireSize
	} `json:"products"`
}

// wireDoor is what an order's address and a fulfillment order's have in common.
type wireDoor struct {
	Zipcode        string `json:"zipcode"`
	Number         string `json:"number"`
	Floor          string `json:"floor"`
	Locality       string `json:"locality"`
	City           string `json:"city"`
	Reference      string `json:"reference"`
	BetweenStreets string `json:"between_streets"`
}

func (w *wireDoor) on(street string) quote.Address {
	return quote.Address{
		Address1: given(street), Number: given(w.Number), Floor: given(w.Floor), Locality: given(w.Locality), City: given(w.City),
		PostalCode: given(w.Zipcode), Reference: given(w.Reference), BetweenStreets: given(w.BetweenStreets),
	}
}

// wireSize is one unit's, in kilograms and centimetres.
type wireSize struct {
	Weight *float64     `json:"weight"`
	Width  wire.Measure `json:"width"`
	Height wire.Measure `json:"height"`
	Depth  wire.Measure `json:"depth"`
}

func (w wireSize) fill(item *quote.Item, quantity *int, price carrierkit.Money) error {
	item.Dimensions = quote.Dimensions{Width: float64(w.Width), Height: float64(w.Height), Depth: float64(w.Depth)}
	figures := orders.Figures{Quantity: quantity, Price: price}
	if w.Weight != nil {
		if *w.Weight < 0 {
			return errors.New("weight: is negative")
		}
		figures.Grams = new(math.Round(*w.Weight*1e9) / 1e6) // a float times 1000 can be off in its last digit
	}
	return figures.Fill(item)
}

// given drops the words that Nuvemshop puts in place of a missing value.
func given(text string) string {
	if word := strings.TrimSpace(text); strings.EqualFold(word, "No informado") || strings.EqualFold(word, "Não informado") {
		return ""
	}
	return text
}

func decodeOrder(raw []byte) (ship.Order, error) {
	var w wireOrder
	if err := orders.Decode(raw, &w, &w.ID); err != nil {
		return ship.Order{}, err
	}
	currency := orders.Currency(w.Currency)
	to := w.Address.on(w.Address.Street)
	to.Name, to.Phone, to.Province = given(w.Address.Name), given(w.Address.Phone), given(w.Address.Province)
	callback.SetCountry(&to, given(w.Address.Country))
	orders.FillContact(&to, quote.Address{Name: given(w.Name), Phone: given(w.Phone), Email: given(w.Email), TaxID: given(w.TaxID)})
	order := ship.Order{
		ID: w.ID, Name: w.Number, Currency: currency, Cancelled: orders.Word(w.Status) == "cancelled" || w.Status == "" && orders.Happened(w.CancelledAt),
		Destination: to, Payment: orders.PaymentOf(w.Payment), CreatedAt: w.CreatedAt, UpdatedAt: w.UpdatedAt, Raw: raw,
		Total: orders.SumOf(w.Total, currency), Note: w.Note,
	}
	for _, name := range []string{w.Gateway, w.GatewayName} {
		if name != "" && !slices.Contains(order.Gateways, name) {
			order.Gateways = append(order.Gateways, name)
		}
	}
	order.Outstanding = orders.OutstandingByStatus(w.Payment, order.Total, currency)
	order.Terms = orders.TermsFor(&order, false)
	for i, p := range w.Products {
		line := ship.Line{ID: p.ID, Item: quote.Item{Name: p.Name, SKU: p.SKU, ProductID: p.ProductID, VariantID: p.VariantID, FreeShipping: p.Free}}
		if err := p.fill(&line.Item, p.Quantity, orders.MoneyOf(p.Price, currency)); err != nil {
			return ship.Order{}, fmt.Errorf("products[%d].%w", i, err)
		}
		order.Lines = append(order.Lines, line)
	}
	return order, nil
}
