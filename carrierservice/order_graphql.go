package carrierservice

import (
	"cmp"
	"context"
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
	// No country has more than four such fields.
	taxIDFields = `localizedFields(` + firstFew + `, purposes: [SHIPPING, TAX]) { nodes { key value } }`
)

func (r *orderReader) orderFields() string {
	rateFields := shippingLineFields
	if r.brief {
		rateFields = `id source code title isRemoved`
	}
	return `id name email phone currencyCode test createdAt updatedAt cancelledAt note paymentGatewayNames ` +
		balanceFields + r.scopes.ifGranted(termsScope, ` paymentTerms { paymentTermsType }`) + r.unlessBrief(` `+taxIDFields) + ` ` +
		`shippingAddress { name company phone address1 address2 city zip province provinceCode country countryCodeV2 latitude longitude } ` +
		selectNodes("shippingLines", firstFew+withRemovals, rateFields) + ` ` + selectNodes("lineItems", firstLines, r.lineFields())
}

func (r *orderReader) lineFields() string {
	if r.brief {
		return `id name sku currentQuantity requiresShipping`
	}
	fields := `id name sku vendor currentQuantity requiresShipping taxable customAttributes { key value } ` + weightFields + ` originalUnitPriceSet ` + moneyFields
	variant := `id`
	if r.forLabels {
		fields += ` discountedUnitPriceAfterAllDiscountsSet ` + moneyFields
		variant += ` inventoryItem { harmonizedSystemCode countryCodeOfOrigin }`
	}
	return fields + r.scopes.ifGranted(productsScope, ` product { id } variant { `+variant+` }`)
}

type orderNode struct {
	balanceNode
	ID          carrierkit.ID                `json:"id"`
	Name        string                       `json:"name"`
	Email       string                       `json:"email"`
	Phone       string                       `json:"phone"`
	Currency    string                       `json:"currencyCode"`
	Test        bool                         `json:"test"`
	CreatedAt   time.Time                    `json:"createdAt"`
	UpdatedAt   time.Time                    `json:"updatedAt"`
	CancelledAt wire.Raw                     `json:"cancelledAt"`
	Note        string                       `json:"note"`
	Localized   connection[localizedNode]    `json:"localizedFields"`
	Gateways    []string                     `json:"paymentGatewayNames"`
	Address     addressNode                  `json:"shippingAddress"`
	Shipping    connection[shippingLineNode] `json:"shippingLines"`
	Lines       connection[lineNode]         `json:"lineItems"`
}

type localizedNode struct {
	Key   string `json:"key"`
	Value string `json:"value"`
}

type shippingLineNode struct {
	ID      carrierkit.ID `json:"id"`
	Source  string        `json:"source"`
	Code    string        `json:"code"`
	Title   string        `json:"title"`
	Removed bool          `json:"isRemoved"`
	Price   moneyNode     `json:"originalPriceSet"`
}

func (w *shippingLineNode) line() ship.ShippingLine {
	return ship.ShippingLine{ID: shopify.Bare(w.ID), Source: w.Source, Code: w.Code, Name: w.Title, Price: w.Price.Shop.money(), Removed: w.Removed}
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
	Name         string `json:"name"`
	FirstName    string `json:"firstName"`
	LastName     string `json:"lastName"`
	Company      string `json:"company"`
	Phone        string `json:"phone"`
	Email        string `json:"email"`
	Address1     string `json:"address1"`
	Address2     string `json:"address2"`
	City         string `json:"city"`
	Zip          string `json:"zip"`
	Province     string `json:"province"`
	ProvinceCode string `json:"provinceCode"`
	Country      string `json:"country"`
	CountryCode  string `json:"countryCode"`
	CountryV2    string `json:"countryCodeV2"`
	Latitude     string `json:"latitude"`
	Longitude    string `json:"longitude"`
}

func (w *addressNode) address() quote.Address {
	a := quote.Address{
		Name: cmp.Or(w.Name, strings.TrimSpace(w.FirstName+" "+w.LastName)), Company: w.Company, Phone: w.Phone, Email: w.Email,
		Address1: w.Address1, Address2: w.Address2, City: w.City, PostalCode: w.Zip, Province: w.Province, ProvinceCode: w.ProvinceCode,
	}
	callback.SetCountry(&a, w.Country)
	callback.SetCountry(&a, cmp.Or(w.CountryV2, w.CountryCode))
	a.Coordinates = orders.ParseCoordinates(w.Latitude, w.Longitude)
	return a
}

// moneyNode is an amount in two currencies. Prices are read in the shop's, as a
// webhook has them, and what is owed in the buyer's.
type moneyNode struct {
	Shop  amountNode `json:"shopMoney"`
	Buyer amountNode `json:"presentmentMoney"`
}

type amountNode struct {
	Amount   wire.Amount `json:"amount"`
	Currency string      `json:"currencyCode"`
}

func (w amountNode) money() carrierkit.Money { return orders.MoneyOf(w.Amount, w.Currency) }

type weightNode struct {
	Value *float64 `json:"value"`
	Unit  string   `json:"unit"`
}

var gramsPer = map[string]float64{"GRAMS": 1, "KILOGRAMS": 1000, "OUNCES": 28.349523125, "POUNDS": 453.59237}

// grams is nil without a value, and for a unit that Shopify has added since.
func (w weightNode) grams() *float64 {
	factor, known := gramsPer[w.Unit]
	if !known || w.Value == nil {
		return nil
	}
	return new(math.Round(*w.Value*factor*1e9) / 1e9) // so that 1.001 kg is 1001 g, not a hair less
}

func (w *lineNode) line() (ship.Line, error) {
	line := ship.Line{ID: shopify.Bare(w.ID), Item: quote.Item{
		Name: w.Name, SKU: w.SKU, Vendor: w.Vendor, ProductID: shopify.Bare(w.Product.ID), VariantID: shopify.Bare(w.Variant.ID),
		NoShipping: orders.IsFalse(w.RequiresShipping), Taxable: w.Taxable, Properties: orders.Properties(w.Properties),
	}}
	err := orders.Figures{Quantity: w.Quantity, Price: w.Price.Shop.money(), Grams: w.Weight.grams()}.Fill(&line.Item)
	return line, err
}

// wholeOrder decodes an order into w, and reads what its first pages did not hold.
func (r *orderReader) wholeOrder(ctx context.Context, raw []byte, w *orderNode) (*ship.Order, error) {
	if err := orders.Decode(raw, w, &w.ID); err != nil {
		return nil, unreadable{err}
	}
	if err := w.Lines.complete(ctx, r, laterPages{orderType, w.ID, "lineItems", laterPage, r.lineFields}); err != nil {
		return nil, err
	}
	if err := w.Shipping.complete(ctx, r, laterPages{orderType, w.ID, "shippingLines", laterPage + withRemovals, fixed(shippingLineFields)}); err != nil {
		return nil, err
	}
	currency, _ := carrierkit.ParseCurrency(w.Currency)
	order := &ship.Order{
		ID: shopify.Bare(w.ID), Name: w.Name, Currency: currency, Cancelled: orders.Happened(w.CancelledAt), Destination: w.Address.address(), Raw: raw,
		Note: w.Note, Gateways: append([]string(nil), w.Gateways...), Test: w.Test,
		CreatedAt: w.CreatedAt.UTC(), UpdatedAt: w.UpdatedAt.UTC(), Withheld: r.withheld[""],
	}
	w.balance(currency).fill(order)
	orders.FillContact(&order.Destination, w.contact())
	for i := range w.Lines.Nodes {
		line, err := w.Lines.Nodes[i].line()
		if err != nil {
			return nil, unreadable{fmt.Errorf("lineItems[%d].%w", i, err)}
		}
		order.Lines = append(order.Lines, line)
	}
	for _, s := range w.Shipping.Nodes {
		order.ShippingLines = append(order.ShippingLines, s.line())
	}
	return order, nil
}

func (w *orderNode) contact() quote.Address {
	return quote.Address{Phone: w.Phone, Email: w.Email, TaxID: cmp.Or(w.credential("SHIPPING"), w.credential("TAX"))}
}

// credential returns the buyer's number for a purpose. Its key ends in a country's
// code, and longer keys hold other things, such as the number's type.
func (w *orderNode) credential(purpose string) string {
	for _, field := range w.Localized.Nodes {
		country, ok := strings.CutPrefix(field.Key, purpose+"_CREDENTIAL_")
		value := strings.TrimSpace(field.Value)
		if ok && len(country) == 2 && value != "" {
			return value
		}
	}
	return ""
}

func fixed(fields string) func() string { return func() string { return fields } }
