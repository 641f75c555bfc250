package carrierservice

import (
	"fmt"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// DecodeOrder reads the body of an orders/… webhook. An odd value in a member that
// an order can do without counts as not sent. An odd price, weight or quantity is
// [carrierkit.ErrInvalid].
//
// A webhook does not say which of the buyer's details were withheld, so the
// order's Withheld is zero. Nor does it have the buyer's TaxID, or say how much of a
// partly paid order is still authorized. [Orders.Get] knows all three.
func DecodeOrder(body []byte) (*ship.Order, error) {
	order, err := decodeRESTOrder(orders.Unwrap(body, "order")) // the REST API wraps it
	if err != nil {
		return nil, orders.Malformed(carrierkit.Shopify, err)
	}
	return order, nil
}

// restOrder is an order as a webhook and the REST API send it.
type restOrder struct {
	orders.RESTOrder
	restBalance
	Note    string            `json:"note"`
	Test    bool              `json:"test"`
	Address wire.Raw          `json:"shipping_address"`
	Lines   []orders.RESTLine `json:"line_items"`
}

func decodeRESTOrder(body []byte) (_ *ship.Order, err error) {
	var w restOrder
	if err := w.Decode(body, &w); err != nil {
		return nil, err
	}
	currency := orders.Currency(w.Currency)
	order := &ship.Order{
		ID: w.ID, Name: w.Name, Currency: currency, Cancelled: orders.Happened(w.CancelledAt), Destination: restAddress(w.Address), Raw: body,
		Note: w.Note, Gateways: append([]string(nil), w.Gateways...), Test: w.Test, CreatedAt: w.CreatedAt.UTC(), UpdatedAt: w.UpdatedAt.UTC(),
	}
	w.balance(w.Payment, currency).fill(order)
	orders.FillContact(&order.Destination, quote.Address{Phone: w.Phone, Email: w.Email})
	for i := range w.Lines {
		line, err := w.Lines[i].Line(currency)
		if err != nil {
			return nil, fmt.Errorf("line_items[%d].%w", i, err)
		}
		order.Lines = append(order.Lines, line)
	}
	if w.Shipping.Kind() == '[' { // without them an order routes as CannotTell, which is safe
		if order.ShippingLines, err = decodeRESTShipping(body, currency); err != nil {
			return nil, err
		}
	}
	return order, nil
}

func restAddress(raw wire.Raw) quote.Address {
	address := callback.Address(raw)
	if strings.TrimSpace(address.Name) == "" {
		var w struct {
			First string `json:"first_name"`
			Last  string `json:"last_name"`
		}
		_ = wire.UnmarshalForgiving(raw, &w) // an odd address has no name
		address.Name = strings.Join(strings.Fields(w.First+" "+w.Last), " ")
	}
	return address
}

// decodeRESTShipping takes the whole order, so that an error has its member's path.
func decodeRESTShipping(body []byte, currency string) (lines []ship.ShippingLine, _ error) {
	var w struct {
		Lines []struct {
			ID      carrierkit.ID `json:"id"`
			Source  string        `json:"source"`
			Code    string        `json:"code"`
			Title   string        `json:"title"`
			Price   wire.Amount   `json:"price"`
			Removed bool          `json:"is_removed"`
		} `json:"shipping_lines"`
	}
	err := wire.UnmarshalForgiving(body, &w)
	for _, s := range w.Lines {
		lines = append(lines, ship.ShippingLine{ID: s.ID, Source: s.Source, Code: s.Code, Name: s.Title, Price: orders.MoneyOf(s.Price, currency), Removed: s.Removed})
	}
	return lines, err
}
