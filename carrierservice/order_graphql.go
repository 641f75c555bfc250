package carrierservice

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

const (
	// A connection's cost grows in steps with its page size, and these sizes are each
	// the largest of a step. They hold an ordinary order.
	firstFew, firstLines, laterPage = `first: 4`, `first: 33`, `first: 250`

	moneyFields        = `{ shopMoney { amount currencyCode } }`
	weightFields       = `weight { value unit }`
	withRemovals       = `, includeRemovals: true`
	shippingLineFields = `id source code title isRemoved originalPriceSet ` + moneyFields
)

func (r *orderReader) orderFields() string {
	return `id name email phone currencyCode test createdAt updatedAt cancelledAt displayFinancialStatus paymentGatewayNames ` +
		`shippingAddress { name company phone address1 address2 city zip province provinceCode country countryCodeV2 latitude longitude } ` +
		selectNodes("shippingLines", firstFew+withRemovals, shippingLineFields) + ` ` + selectNodes("lineItems", firstLines, r.lineFields())
}

func (r *orderReader) lineFields() string {
	fields := `id name sku vendor currentQuantity requiresShipping taxable customAttributes { key value } ` + weightFields + ` originalUnitPriceSet ` + moneyFields
	variant := `id`
	if r.forLabels {
		fields += ` discountedUnitPriceAfterAllDiscountsSet ` + moneyFields
		variant += ` inventoryItem { harmonizedSystemCode countryCodeOfOrigin }`
	}
	return fields + r.ifGranted(productsScope, ` product { id } variant { `+variant+` }`)
}

type orderNode struct {
	ID          carrierkit.ID                `json:"id"`
	Name        string                       `json:"name"`
	Email       string                       `json:"email"`
	Phone       string                       `json:"phone"`
	Currency    string                       `json:"currencyCode"`
	Test        bool                         `json:"test"`
	CreatedAt   time.Time                    `json:"createdAt"`
	UpdatedAt   time.Time                    `json:"updatedAt"`
	CancelledAt string                       `json:"cancelledAt"`
	Financial   string                       `json:"displayFinancialStatus"`
	Gateways    []string                     `json:"paymentGatewayNames"`
	Address     addressNode                  `json:"shippingAddress"`
	Shipping    connection[shippingLineNode] `json:"shippingLines"`
	Lines       connection[lineNode]         `json:"lineItems"`
}

type shippingLineNode struct {
	ID      carrierkit.ID `json:"id"`
	Source  string        `json:"source"`
	Code    string        `json:"code"`
	Title   string        `json:"title"`
	Removed bool          `json:"isRemoved"`
	Price   moneyNode     `json:"originalPriceSet"`
}

type lineNode struct {
	ID               carrierkit.ID `json:"id"`
	Name             string        `json:"name"`
	SKU              string        `json:"sku"`
	Vendor           string        `json:"vendor"`
	Quantity         *int          `json:"currentQuantity"`
	RequiresShipping *bool         `json:"requiresShipping"`
	Taxable          bool          `json:"taxable"`
	Properties       wire.Raw      `json:"customAttributes"`
	Weight           weightNode    `json:"weight"`
	Price            moneyNode     `json:"originalUnitPriceSet"`
	Discounted       moneyNode     `json:"discountedUnitPriceAfterAllDiscountsSet"`
	Product          reference     `json:"product"`
	Variant          struct {
		ID      carrierkit.ID `json:"id"`
		Customs struct {
			HSCode  string `json:"harmonizedSystemCode"`
			Country string `json:"countryCodeOfOrigin"`
		} `json:"inventoryItem"`
	} `json:"variant"`
}

// addressNode has the members of all of Shopify's types of address.
type addressNode struct {
	Name         string   `json:"name"`
	FirstName    string   `json:"firstName"`
	LastName     string   `json:"lastName"`
	Company      string   `json:"company"`
	Phone        string   `json:"phone"`
	Email        string   `json:"email"`
	Address1     string   `json:"address1"`
	Address2     string   `json:"address2"`
	City         string   `json:"city"`
	Zip          string   `json:"zip"`
	Province     string   `json:"province"`
	ProvinceCode string   `json:"provinceCode"`
	Country      string   `json:"country"`
	CountryCode  string   `json:"countryCode"`
	CountryV2    string   `json:"countryCodeV2"`
	Latitude     *float64 `json:"latitude"`
	Longitude    *float64 `json:"longitude"`
}

func (w *addressNode) address() quote.Address {
	a := quote.Address{
		Name: cmp.Or(w.Name, strings.TrimSpace(w.FirstName+" "+w.LastName)), Company: w.Company, Phone: w.Phone, Email: w.Email,
		Address1: w.Address1, Address2: w.Address2, City: w.City, PostalCode: w.Zip, Province: w.Province, ProvinceCode: w.ProvinceCode,
	}
	callback.SetCountry(&a, w.Country)
	callback.SetCountry(&a, cmp.Or(w.CountryV2, w.CountryCode))
	if at := orders.Coordinates(w.Latitude, w.Longitude); at != nil && callback.OnEarth(*at) {
		a.Coordinates = at
	}
	return a
}

// moneyNode is an amount in the shop's currency, as a webhook's prices are.
type moneyNode struct {
	Shop struct {
		Amount   string `json:"amount"`
		Currency string `json:"currencyCode"`
	} `json:"shopMoney"`
}

func (w moneyNode) money() (carrierkit.Money, error) {
	currency, _ := carrierkit.ParseCurrency(w.Shop.Currency)
	return parsePrice(w.Shop.Amount, currency)
}

type weightNode struct {
	Value *float64 `json:"value"`
	Unit  string   `json:"unit"`
}

var gramsPer = map[string]float64{"GRAMS": 1, "KILOGRAMS": 1000, "OUNCES": 28.349523125, "POUNDS": 453.59237}

// grams is not known without a value, or in a unit that Shopify has added since.
func (w weightNode) grams() (_ float64, known bool) {
	factor, known := gramsPer[w.Unit]
	if !known || w.Value == nil {
		return 0, false
	}
	return math.Round(*w.Value*factor*1e9) / 1e9, true // so that 1.001 kg is 1001 g, not a hair less
}

func (w *lineNode) line() (ship.Line, error) {
	price, err := w.Price.money()
	if err != nil {
		return ship.Line{}, fmt.Errorf("price: %w", err)
	}
	if w.Quantity == nil {
		return ship.Line{}, errors.New("quantity: is missing")
	}
	grams, known := w.Weight.grams()
	item := quote.Item{
		Name: w.Name, SKU: w.SKU, Vendor: w.Vendor, ProductID: shopify.Bare(w.Product.ID), VariantID: shopify.Bare(w.Variant.ID),
		Quantity: *w.Quantity, Price: price, PriceUnknown: price.IsZero(), Grams: grams, GramsUnknown: !known,
		NoShipping: w.RequiresShipping != nil && !*w.RequiresShipping, Taxable: w.Taxable,
	}
	if !wire.IsNull(w.Properties) {
		_ = wire.ReadValue(w.Properties, func(r *wire.Reader) { item.Properties = callback.ReadProperties(r) }) // it is valid JSON
	}
	return ship.Line{ID: shopify.Bare(w.ID), Item: item}, checkItem(&item)
}

// wholeOrder decodes an order into w, and reads what its first pages did not hold.
func (r *orderReader) wholeOrder(ctx context.Context, id carrierkit.ID, raw []byte, w *orderNode) (*ship.Order, error) {
	if err := shopify.Node(raw, w, &w.ID); err != nil {
		return nil, r.unreadable(id, err)
	}
	if err := w.Lines.complete(ctx, r, laterPages{id, orderType, id, "lineItems", laterPage, r.lineFields}); err != nil {
		return nil, err
	}
	if err := w.Shipping.complete(ctx, r, laterPages{id, orderType, id, "shippingLines", laterPage + withRemovals, fixed(shippingLineFields)}); err != nil {
		return nil, err
	}
	order, err := w.order()
	if err != nil {
		return nil, r.unreadable(id, err)
	}
	order.Raw, order.Withheld = raw, r.withheld[""]
	return order, nil
}

func fixed(fields string) func() string { return func() string { return fields } }

func (w *orderNode) order() (*ship.Order, error) {
	currency, _ := carrierkit.ParseCurrency(w.Currency)
	order := &ship.Order{
		ID: w.ID, Name: w.Name, Currency: currency, Cancelled: saysCancelled(w.CancelledAt), Destination: withContact(w.Address.address(), w.Phone, w.Email),
		Payment: paymentOf(w.Financial), Gateways: append([]string(nil), w.Gateways...), Test: w.Test, CreatedAt: w.CreatedAt.UTC(), UpdatedAt: w.UpdatedAt.UTC(),
	}
	for i := range w.Lines.Nodes {
		line, err := w.Lines.Nodes[i].line()
		if err != nil {
			return nil, fmt.Errorf("lineItems[%d]: %w", i, err)
		}
		order.Lines = append(order.Lines, line)
	}
	for i, s := range w.Shipping.Nodes {
		price, err := s.Price.money()
		if err != nil {
			return nil, fmt.Errorf("shippingLines[%d]: price: %w", i, err)
		}
		order.ShippingLines = append(order.ShippingLines, ship.ShippingLine{ID: shopify.Bare(s.ID), Source: s.Source, Code: s.Code, Name: s.Title, Price: price, Removed: s.Removed})
	}
	return order, nil
}
