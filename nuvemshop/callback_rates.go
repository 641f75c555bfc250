package nuvemshop

import (
	"cmp"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
)

type wireRate struct {
	Name          string       `json:"name"`
	Code          string       `json:"code"`
	Price         wire.Raw     `json:"price"`
	MerchantPrice wire.Raw     `json:"price_merchant,omitzero"`
	Currency      string       `json:"currency"`
	Type          ShippingType `json:"type"`
	Earliest      string       `json:"min_delivery_date,omitzero"`
	Latest        string       `json:"max_delivery_date,omitzero"`
	PhoneRequired bool         `json:"phone_required,omitzero"`
	IDRequired    bool         `json:"id_required,omitzero"`
	AcceptsCOD    *bool        `json:"accepts_cod,omitzero"` // true unless sent
	Reference     string       `json:"reference,omitzero"`   // null would hide the rate
	Address       *wireAddress `json:"address,omitzero"`
	Hours         []wireHours  `json:"hours,omitzero"`
	Availability  *bool        `json:"availability,omitzero"`
}

type wireAddress struct {
	Address   string  `json:"address"`
	Number    *string `json:"number"`
	Floor     *string `json:"floor"`
	Locality  *string `json:"locality"`
	City      *string `json:"city"`
	Province  *string `json:"province"`
	Country   *string `json:"country"`
	Phone     *string `json:"phone"`
	Zipcode   *string `json:"zipcode"`
	Latitude  *string `json:"latitude"`
	Longitude *string `json:"longitude"`
}

type wireHours struct {
	Day   time.Weekday `json:"day"`
	Start string       `json:"start"`
	End   string       `json:"end"`
}

const (
	dateLayout     = "2006-01-02T15:04:05-0700"
	pickupsPerCode = 10
)

func encodeRates(req *quote.Request, rates []quote.Rate) ([]byte, []quote.Problem) {
	details := DetailsOf(req)
	listed, codes := details != nil && details.Options != nil, map[string]bool{}
	if listed {
		for i := range details.Options {
			codes[details.Options[i].Code] = true
		}
	}
	return callback.Encode(rates, callback.Rules{PickupsPerCode: pickupsPerCode}, func(r *quote.Rate, net carrierkit.Money) (wireRate, *quote.Problem) {
		if listed && !codes[r.Code] {
			return wireRate{}, callback.Faultf("Code", "the carrier has no option with this code, in this case and with these accents; add one with CarrierOptions.Ensure")
		}
		return encodeRate(r, net)
	})
}

func encodeRate(r *quote.Rate, net carrierkit.Money) (wireRate, *quote.Problem) {
	w := wireRate{
		Name: r.Name, Code: r.Code, Price: wire.Raw(callback.Major(net)), Currency: net.Currency, Type: TypeShip,
		Earliest: wire.FormatTime(r.Earliest, dateLayout), Latest: wire.FormatTime(r.Latest, dateLayout),
		PhoneRequired: r.PhoneRequired, IDRequired: r.IDRequired, Reference: r.Reference,
	}
	if r.NoCashOnDelivery {
		w.AcceptsCOD = new(false)
	}
	if !r.MerchantPrice.IsZero() {
		if problem := callback.CheckPrice("MerchantPrice", &r.MerchantPrice); problem != nil {
			return w, problem
		}
		if r.MerchantPrice.Currency != net.Currency {
			return w, callback.Faultf("MerchantPrice", "%v is not in the price's currency, %s", r.MerchantPrice, net.Currency)
		}
		w.MerchantPrice = wire.Raw(callback.Major(r.MerchantPrice))
	}
	if r.Pickup == nil {
		return w, nil
	}
	problem := w.setPickup(r.Pickup)
	return w, problem
}

func (w *wireRate) setPickup(p *quote.Pickup) *quote.Problem {
	a := &p.Address
	switch {
	case strings.TrimSpace(a.Address1) == "":
		return callback.Faultf("Pickup.Address", "Address1 is required")
	case a.Coordinates != nil && !callback.OnEarth(*a.Coordinates):
		return callback.Faultf("Pickup.Address", "the Coordinates are not degrees of latitude and longitude")
	case len(p.Hours) == 0:
		return callback.Faultf("Pickup.Hours", "are required")
	}
	for i, h := range p.Hours {
		if h.Day < time.Sunday || h.Day > time.Saturday {
			return callback.Faultf("Pickup.Hours", "entry %d: day %d is not from 0, Sunday, to 6", i, h.Day)
		}
		for _, clock := range [...]string{h.Start, h.End} {
			if _, err := time.Parse("1504", clock); err != nil || len(clock) != 4 {
				return callback.Faultf("Pickup.Hours", "entry %d: %.20q is not a time from 0000 to 2359", i, clock)
			}
		}
		w.Hours = append(w.Hours, wireHours(h))
	}
	latitude, longitude := callback.Degrees(a.Coordinates)
	null := wire.OrNull
	w.Type, w.Availability = TypePickup, new(!p.Unavailable)
	w.Address = &wireAddress{
		Address: a.Address1, Number: null(a.Number), Floor: null(cmp.Or(a.Floor, a.Address2)), Locality: null(a.Locality),
		City: null(a.City), Province: null(cmp.Or(a.Province, a.ProvinceCode)), Country: null(a.Country), Phone: null(a.Phone),
		Zipcode: null(a.PostalCode), Latitude: null(latitude), Longitude: null(longitude),
	}
	return nil
}
