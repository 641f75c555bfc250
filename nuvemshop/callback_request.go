package nuvemshop

import (
	"cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
)

// Details is what only Nuvemshop's rate request has.
type Details struct {
	// CartID is not in Nuvemshop's cache key, so an answer may serve other carts too.
	CartID      carrierkit.ID
	CarrierID   carrierkit.ID
	CarrierName string
	// Options is nil if the request does not list them. They are for information:
	// Nuvemshop applies the merchant's settings itself.
	Options []OptionDetails
}

// OptionDetails is a carrier option as a rate request describes it.
type OptionDetails struct {
	ID                carrierkit.ID
	Code, Name        string
	AllowFreeShipping bool
	AdditionalCost    carrierkit.Money // assumed to be in major units
	AdditionalDays    int
}

// DetailsOf returns the details of a request from Nuvemshop, or nil for any other.
func DetailsOf(req *quote.Request) *Details {
	details, _ := req.Details.(*Details)
	return details
}

// cheapBody is the size up to which a body is decoded before its sender is known. That
// spares the usual cart a second reading, and says what is wrong with one that names no store.
const cheapBody = 4 << 10

// decodeRequest reads only the store's id of a larger body until admit has accepted it,
// since anyone can send a body that is costly to decode.
func decodeRequest(body []byte, admit func(shop string) bool) (*quote.Request, error) {
	if len(body) > cheapBody {
		if err := checkSender(body, admit); err != nil {
			return nil, err
		}
	}
	req, err := readRequest(body, admit)
	if err != nil {
		return nil, cmp.Or(checkSender(body, admit), err) // a wrong token is the first fault to tell
	}
	return req, nil
}

// checkSender refuses a body by its first store_id, and decodes nothing else.
func checkSender(body []byte, admit func(shop string) bool) error {
	var (
		shop  string
		named bool
	)
	err := wire.ReadInOnePass(body, func(r *wire.Reader) {
		for name := range r.Names() {
			if string(name) == "store_id" && !named {
				shop, named = callback.ReadShop(r, carrierkit.Nuvemshop, string(r.ID())), true
			}
		}
	})
	switch {
	case err != nil:
		return callback.Malformed(carrierkit.Nuvemshop, err)
	case shop == "" && len(body) <= cheapBody, admit(shop):
		return nil
	}
	return callback.Unauthorized("the URL", errWrongToken)
}

func readRequest(body []byte, admit func(shop string) bool) (*quote.Request, error) {
	details := new(Details)
	req := &quote.Request{Platform: carrierkit.Nuvemshop, Raw: body, Details: details}
	var (
		total          callback.OptionalAmount
		named, refused bool
	)
	member := func(r *wire.Reader, name []byte) {
		switch string(name) {
		case "store_id":
			if id := string(r.ID()); !named || id != req.Shop { // each of several must be admitted
				req.Shop = callback.ReadShop(r, carrierkit.Nuvemshop, id)
				named = true
				refused = refused || !admit(req.Shop)
			}
		case "cart_id":
			details.CartID = r.ID()
		case "total_price":
			total.Read(r)
		case "carrier":
			details.readCarrier(r)
		case "items":
			req.Items = callback.ReadItems(r, callback.Lines(r), func(_ int, item *quote.Item, name []byte) { readItem(r, item, name) })
		default:
			callback.ReadCommon(r, req, name)
		}
	}
	err := wire.ReadInOnePass(body, func(r *wire.Reader) {
		r.RequireObject()
		for name := range r.Names() {
			member(r, name)
		}
	})
	if !named {
		refused = !admit("")
	}
	if err == nil && refused {
		return nil, callback.Unauthorized("the URL", errWrongToken)
	}
	if err == nil {
		err = callback.SettlePrices(req, "items", callback.MajorUnits)
	}
	if err != nil {
		return nil, callback.Malformed(carrierkit.Nuvemshop, err)
	}
	req.Totals.Total = total.Money(req.Currency, callback.MajorUnits)
	return req, nil
}

func readItem(r *wire.Reader, item *quote.Item, name []byte) {
	switch string(name) {
	case "id":
		item.VariantID = r.ID()
	case "price":
		callback.ReadPrice(r, item)
	case "free_shipping":
		item.FreeShipping = r.Bool(false)
	case "properties":
		item.Properties = callback.ReadProperties(r)
	case "dimensions":
		for name := range r.Names() {
			side, _ := r.OptionalFloat()
			side = max(side, 0)
			switch string(name) {
			case "width":
				item.Dimensions.Width = side
			case "height":
				item.Dimensions.Height = side
			case "depth":
				item.Dimensions.Depth = side
			}
		}
	}
}

func (d *Details) readCarrier(r *wire.Reader) {
	for name := range r.Names() {
		switch {
		case string(name) == "id":
			d.CarrierID = r.ID()
		case string(name) == "name":
			d.CarrierName = r.Text()
		case string(name) == "options" && r.Kind() == '[':
			d.Options = make([]OptionDetails, 0, 4)
			complete := true
			for range r.Elements() {
				if option := readOption(r); option.Code != "" {
					d.Options = append(d.Options, option)
				} else {
					complete = false
				}
			}
			if !complete {
				d.Options = nil // a list with a hole must not cost a rate its place
			}
		}
	}
}

func readOption(r *wire.Reader) (o OptionDetails) {
	for name := range r.Names() {
		switch string(name) {
		case "id":
			o.ID = r.ID()
		case "code":
			o.Code = r.Text()
		case "name":
			o.Name = r.Text()
		case "allow_free_shipping":
			o.AllowFreeShipping = r.Bool(false)
		case "additional_cost":
			o.AdditionalCost = callback.ReadOptionalMoney(r)
		case "additional_days":
			days, _ := r.OptionalFloat()
			o.AdditionalDays = int(days)
		}
	}
	return o
}
