package shopline

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// DecodeOrder reads the body of an orders/… webhook, or an order from the API. The
// shipping line of a local pickup has the Source "Pickup". The destination has no
// ProvinceCode in orders/create, where SHOPLINE sends only a number of its own.
func DecodeOrder(body []byte) (*ship.Order, error) {
	order, err := decodeOrder(orders.Unwrap(body, "order"))
	if err != nil {
		return nil, orders.Malformed(platform.Name, err)
	}
	return &order, nil
}

type wireOrder struct {
	orders.RESTOrder
	Status    string      `json:"status"`
	Address   wireAddress `json:"shipping_address"`
	Lines     []wireLine  `json:"line_items"`
	Service   string      `json:"service"`
	Misspelt  string      `json:"serivce"` // so spelled in webhooks
	Locations wire.Raw    `json:"locations"`
	Note      string      `json:"buyer_note"`
	TaxID     string      `json:"tax_number"`
	wireSums
}

type wireLine struct {
	orders.RESTLine
	wireCustoms
}

type wireCustoms struct {
	HSCode        string `json:"harmonized_system_code"`
	OriginCountry string `json:"country_code_of_origin"`
}

// wireAddress is a buyer's address or a location's.
type wireAddress struct {
	LocationID   carrierkit.ID `json:"location_id"`
	Name         string        `json:"name"`
	FirstName    string        `json:"first_name"`
	LastName     string        `json:"last_name"`
	Company      string        `json:"company"`
	Phone        string        `json:"phone"`
	Email        string        `json:"email"`
	Address1     string        `json:"address1"`
	Address2     string        `json:"address2"`
	Neighborhood string        `json:"neighborhood"`
	District     string        `json:"district"`
	City         string        `json:"city"`
	Province     string        `json:"province"`
	OwnCode      string        `json:"province_code"` // a number of SHOPLINE's
	StandardCode string        `json:"standard_province_code"`
	PostalCode   string        `json:"zip"`
	Country      string        `json:"country"`
	CountryCode  string        `json:"country_code"`
	StoreCode    string        `json:"delivery_store_code"`
	StoreName    string        `json:"delivery_store_name"`
	Latitude     string        `json:"latitude"`
	Longitude    string        `json:"longitude"`
}

func (w *wireAddress) address() quote.Address {
	a := quote.Address{
		Name: cmp.Or(w.Name, strings.TrimSpace(w.FirstName+" "+w.LastName)), Company: w.Company, Phone: w.Phone, Email: w.Email,
		Address1: w.Address1, Address2: w.Address2, Neighborhood: w.Neighborhood, Locality: w.District, City: w.City,
		Province: w.Province, ProvinceCode: w.StandardCode, PostalCode: w.PostalCode, StoreCode: w.StoreCode, StoreName: w.StoreName,
		LocationID: w.LocationID, Coordinates: orders.ParseCoordinates(w.Latitude, w.Longitude),
	}
	if a.ProvinceCode == "" && strings.Trim(w.OwnCode, "0123456789 ") != "" {
		a.ProvinceCode = w.OwnCode
	}
	callback.SetCountry(&a, w.Country)
	callback.SetCountry(&a, w.CountryCode)
	return a
}

func decodeOrder(raw []byte) (ship.Order, error) {
	var w wireOrder
	if err := w.Decode(raw, &w); err != nil {
		return ship.Order{}, err
	}
	currency := orders.Currency(w.Currency)
	order := ship.Order{
		ID: w.ID, Name: w.Name, Currency: currency, Cancelled: orders.Word(w.Status) == "cancelled" || orders.Happened(w.CancelledAt),
		Destination: w.Address.address(), Payment: orders.PaymentOrCOD(w.Payment, w.Gateways), Gateways: append([]string(nil), w.Gateways...),
		CreatedAt: w.CreatedAt, UpdatedAt: w.UpdatedAt, Note: w.Note, Raw: raw,
	}
	orders.FillContact(&order.Destination, quote.Address{Phone: w.Phone, Email: w.Email, TaxID: w.TaxID})
	w.fill(&order, w.Payment)
	for i := range w.Lines {
		line, err := w.Lines[i].Line(currency)
		if err != nil {
			return ship.Order{}, fmt.Errorf("line_items[%d].%w", i, err)
		}
		line.HSCode, line.OriginCountry = w.Lines[i].HSCode, w.Lines[i].OriginCountry
		order.Lines = append(order.Lines, line)
	}
	var err error
	order.ShippingLines, err = w.shippingLines()
	return order, err
}

func (w *wireOrder) shippingLines() (lines []ship.ShippingLine, _ error) {
	var sent []struct {
		ID      carrierkit.ID `json:"id"`
		Source  wire.Raw      `json:"source"`
		Code    string        `json:"code"`
		Title   string        `json:"title"`
		Price   wire.Raw      `json:"price"`
		Removed bool          `json:"is_removed"`
	}
	_ = wire.UnmarshalForgiving(w.Shipping, &sent) // what is not a list has no lines
	for i, s := range sent {
		var price wire.Amount
		if err := wire.UnmarshalForgiving(s.Price, &price); s.Price != nil && err != nil {
			return nil, fmt.Errorf("shipping_lines[%d].price: %w", i, err)
		}
		line := ship.ShippingLine{ID: s.ID, Code: s.Code, Name: s.Title, Price: orders.MoneyOf(price, w.Currency), Removed: s.Removed}
		// An odd source is kept, since an empty one means the merchant's own rate.
		_ = wire.ReadValue(s.Source, func(r *wire.Reader) { line.Source = r.TextOrJSON() })
		lines = append(lines, line)
	}
	if orders.Word(cmp.Or(w.Service, w.Misspelt)) != sourcePickup {
		return lines, nil
	}
	if lines == nil {
		lines = make([]ship.ShippingLine, 1)
	}
	id, name := w.pickupLocation()
	for i := range lines {
		lines[i].Source, lines[i].LocationID, lines[i].LocationName = "Pickup", id, name
	}
	return lines, nil
}

// wireLocation is a place that an order leaves from, or is collected at.
type wireLocation struct {
	wireAddress
	Type       string `json:"type"`
	Street     string `json:"address"`
	StreetMore string `json:"address_add"`
}

func decodeLocations(raw wire.Raw) (locations []wireLocation) {
	_ = wire.UnmarshalForgiving(raw, &locations) // what is not a list has none
	return locations
}

func (w *wireOrder) pickupLocation() (id carrierkit.ID, name string) {
	for _, l := range decodeLocations(w.Locations) {
		if strings.EqualFold(l.Type, "pickupLocation") {
			return l.LocationID, l.Name
		}
	}
	return "", ""
}

// originsOf returns the addresses that an order has for its locations.
func originsOf(order *ship.Order) map[carrierkit.ID]quote.Address {
	raw, _ := wire.Member(order.Raw, "locations") // the order has been decoded once
	origins := map[carrierkit.ID]quote.Address{}
	for _, l := range decodeLocations(raw) {
		l.Address1, l.Address2 = cmp.Or(l.Street, l.Address1), cmp.Or(l.StreetMore, l.Address2)
		if l.LocationID != "" && l.Address1 != "" {
			origins[l.LocationID] = l.address()
		}
	}
	return origins
}

// namesNoRate reports whether an order says that it has no rate, as against saying nothing:
// its list of shipping lines is empty, or has the blank line of an order made through the API.
func namesNoRate(order *ship.Order) bool {
	if len(order.ShippingLines) > 0 {
		return !slices.ContainsFunc(order.ShippingLines, func(l ship.ShippingLine) bool { return l.Source+l.Code+l.Name != "" })
	}
	raw, _ := wire.Member(order.Raw, "shipping_lines") // Raw may be empty
	return raw.Kind() == '[' || raw.Kind() == 'n'
}
