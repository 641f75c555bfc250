package orders

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/valid"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// Decode reads an order, or a part of one, into the wire struct w, forgiving odd
// optional members. It needs one of ids, which are fields of w, and puts it in the first.
func Decode(raw []byte, w any, ids ...*carrierkit.ID) error {
	if err := CheckSize(raw); err != nil {
		return err
	}
	if err := wire.UnmarshalForgiving(raw, w); err != nil {
		return err
	}
	for _, id := range ids {
		if *id != "" {
			*ids[0] = *id
			return nil
		}
	}
	return errors.New("id: is missing, or is neither a string nor a whole number, so the object has no id")
}

// Happened reports whether a member such as cancelled_at holds a time, in whatever
// spelling. False, "null" and a date of zeros do not.
func Happened(at wire.Raw) bool {
	text := strings.Trim(string(at), `"`)
	kind := at.Kind()
	return kind == 't' || (kind == '"' || kind == '0') && strings.ContainsAny(text, "123456789") && !strings.HasPrefix(text, "000")
}

// Word returns a status as it is compared: trimmed, in lower case, and with one
// spelling of "cancelled".
func Word[S ~string](status S) string {
	word := strings.ToLower(strings.TrimSpace(string(status)))
	if word == "canceled" {
		return "cancelled"
	}
	return word
}

var payments = map[string]ship.Payment{
	"paid": ship.Paid, "partially_refunded": ship.Paid, "authorized": ship.Authorized,
	"pending": ship.Pending, "unpaid": ship.Pending, "partially_paid": ship.Pending,
	"refunded": ship.Refunded, "voided": ship.Refunded, "expired": ship.Refunded, "abandoned": ship.Refunded,
}

// PaymentOf reads the status of a payment. No two platforms give a word different meanings.
func PaymentOf(status string) ship.Payment { return payments[Word(status)] }

// PaymentOrCOD is [PaymentOf] on a platform whose gateway "COD" is cash on delivery.
func PaymentOrCOD(status string, gateways []string) ship.Payment {
	payment := PaymentOf(status)
	if (payment == ship.Pending || status == "") && slices.ContainsFunc(gateways, func(g string) bool { return Word(g) == "cod" }) {
		return ship.OnDelivery
	}
	return payment
}

// Currency returns a currency's code, or "" if text is not one.
func Currency(text string) string {
	code, _ := carrierkit.ParseCurrency(strings.TrimSpace(text))
	return code
}

// MoneyOf returns an amount in major units, or the zero Money without an amount or a currency.
func MoneyOf(amount wire.Amount, currency string) carrierkit.Money {
	if currency = Currency(currency); !amount.Sent || currency == "" {
		return carrierkit.Money{}
	}
	return carrierkit.Money{Amount: amount.Value, Currency: currency}
}

// Figures are the members of a line that must never be misread.
type Figures struct {
	Quantity *int
	Price    carrierkit.Money
	Grams    *float64
}

// Fill puts the figures into item. Its error starts with the member's name.
func (f Figures) Fill(item *quote.Item) error {
	switch {
	case f.Quantity == nil:
		return errors.New("quantity: is missing")
	case *f.Quantity < 0:
		return errors.New("quantity: is negative")
	case f.Price.Amount.Sign() < 0:
		return errors.New("price: is negative")
	case f.Grams != nil && *f.Grams < 0:
		return errors.New("grams: is negative")
	}
	item.Quantity, item.Price, item.PriceUnknown, item.GramsUnknown = *f.Quantity, f.Price, f.Price.IsZero(), f.Grams == nil
	if f.Grams != nil {
		item.Grams = *f.Grams
	}
	return nil
}

// UsableTracking keeps what can be written back: the entries with a number, each
// with its URL if a buyer could open that.
func UsableTracking(entries ...ship.Tracking) (usable []ship.Tracking) {
	for _, t := range entries {
		if t.Number, t.URL = pasted.Trim(t.Number), UsableURL(t.URL); valid.Text("", t.Number) == nil {
			usable = append(usable, t)
		}
	}
	return usable
}

// UsableURL returns a tracking URL, or "" if a client would refuse to write it.
func UsableURL(text string) string {
	if text = pasted.Trim(text); valid.URL("", text, false) != nil {
		return ""
	}
	return text
}

// FillContact gives an address the recipient's details that it lacks.
func FillContact(a *quote.Address, from quote.Address) {
	a.Name, a.Phone, a.Email, a.TaxID = cmp.Or(a.Name, from.Name), cmp.Or(a.Phone, from.Phone), cmp.Or(a.Email, from.Email), cmp.Or(a.TaxID, from.TaxID)
}

// LinesByID indexes an order's lines.
func LinesByID(order *ship.Order) map[carrierkit.ID]ship.Line {
	byID := make(map[carrierkit.ID]ship.Line, len(order.Lines))
	for _, line := range order.Lines {
		byID[line.ID] = line
	}
	return byID
}

// Shipped adds up the lines of the shipments that stand.
func Shipped(shipments []ship.Shipment) map[carrierkit.ID]int {
	shipped := map[carrierkit.ID]int{}
	for _, s := range shipments {
		for _, line := range s.Lines {
			if !s.Cancelled {
				shipped[line.LineID] += line.Quantity
			}
		}
	}
	return shipped
}

// ParseCoordinates returns nil unless both texts are degrees.
func ParseCoordinates(latitude, longitude string) *quote.Coordinates {
	north, err1 := strconv.ParseFloat(strings.TrimSpace(latitude), 64)
	east, err2 := strconv.ParseFloat(strings.TrimSpace(longitude), 64)
	if at := (quote.Coordinates{Latitude: north, Longitude: east}); err1 == nil && err2 == nil && callback.OnEarth(at) {
		return &at
	}
	return nil
}

// Street returns the part of an address that comes before its city, in one line.
func Street(a quote.Address) string {
	return Join(strings.TrimSpace(a.Address1+" "+a.Number), a.Address2, a.Locality)
}

// Join lists the texts that are not blank, with commas.
func Join(texts ...string) string {
	return strings.Join(slices.DeleteFunc(texts, func(text string) bool { return strings.TrimSpace(text) == "" }), ", ")
}

// SentQuantity is a line of a fulfillment as a platform sent it.
type SentQuantity struct {
	LineID   carrierkit.ID `json:"id"`
	Quantity *int          `json:"quantity"`
}

// ShippedLines returns a fulfillment's lines so that they can be written back: each
// once, and none of zero. They are nil, for unknown, if one lacks its id or quantity.
func ShippedLines(sent []SentQuantity) (lines []ship.Quantity, _ error) {
	at := make(map[carrierkit.ID]int, len(sent))
	for i, line := range sent {
		switch j, repeated := at[line.LineID]; {
		case line.LineID == "" || line.Quantity == nil:
			return nil, nil
		case *line.Quantity < 0:
			return nil, fmt.Errorf("line_items[%d]: its quantity is negative", i)
		case repeated:
			lines[j].Quantity += *line.Quantity
		case *line.Quantity > 0:
			at[line.LineID], lines = len(lines), append(lines, ship.Quantity{LineID: line.LineID, Quantity: *line.Quantity})
		}
	}
	return lines, nil
}

// Unwrap returns raw's member if that is an object, or else raw.
func Unwrap(raw []byte, name string) []byte {
	if inner, _ := wire.Member(raw, name); inner.Kind() == '{' {
		return inner
	}
	return raw
}
