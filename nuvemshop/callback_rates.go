package nuvemshop

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
)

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
	fewCodes       = 16 // up to here, searching a list is quicker than building a set
)

func encodeRates(buf []byte, req *quote.Request, rates []quote.Rate) ([]byte, []quote.Problem) {
	var options []OptionDetails
	if details := DetailsOf(req); details != nil {
		options = details.Options
	}
	offered := func(code string) bool {
		return options == nil || slices.ContainsFunc(options, func(o OptionDetails) bool { return o.Code == code })
	}
	if min(len(options), len(rates)) > fewCodes {
		codes := make(map[string]bool, len(options))
		for i := range options {
			codes[options[i].Code] = true
		}
		offered = func(code string) bool { return codes[code] }
	}
	return callback.Encode(buf, rates, callback.Rules{PickupsPerCode: pickupsPerCode}, func(w *wire.Writer, r quote.Rate, net carrierkit.Money) *quote.Problem {
		if !offered(r.Code) {
			return callback.Faultf("Code", "the carrier has no option with this code, in this case and with these accents; add one with CarrierOptions.Ensure")
		}
		return writeRate(w, &r, net)
	})
}

func writeRate(w *wire.Writer, r *quote.Rate, net carrierkit.Money) *quote.Problem {
	w.Text("name", r.Name)
	w.Text("code", r.Code)
	w.Number("price", callback.Major(net))
	w.Text("currency", net.Currency)
	w.TextIfSet("min_delivery_date", wire.FormatTime(r.Earliest, dateLayout))
	w.TextIfSet("max_delivery_date", wire.FormatTime(r.Latest, dateLayout))
	w.Bool("phone_required", r.PhoneRequired, false)
	w.Bool("id_required", r.IDRequired, false)
	w.Bool("accepts_cod", !r.NoCashOnDelivery, true)
	w.TextIfSet("reference", r.Reference) // null would hide the rate
	if !r.MerchantPrice.IsZero() {
		if problem := callback.CheckPrice("MerchantPrice", &r.MerchantPrice); problem != nil {
			return problem
		}
		if r.MerchantPrice.Currency != net.Currency {
			return callback.Faultf("MerchantPrice", "%v is not in the price's currency, %s", r.MerchantPrice, net.Currency)
		}
		w.Number("price_merchant", callback.Major(r.MerchantPrice))
	}
	if r.Pickup != nil {
		return writePickup(w, r.Pickup)
	}
	w.Text("type", string(TypeShip))
	return nil
}

func writePickup(w *wire.Writer, p *quote.Pickup) *quote.Problem {
	a := &p.Address
	switch {
	case strings.TrimSpace(a.Address1) == "":
		return callback.Faultf("Pickup.Address", "Address1 is required")
	case a.Coordinates != nil && !callback.OnEarth(*a.Coordinates):
		return callback.Faultf("Pickup.Address", "the Coordinates are not degrees of latitude and longitude")
	case len(p.Hours) == 0:
		return callback.Faultf("Pickup.Hours", "are required")
	}
	var hours []wireHours
	for i, h := range p.Hours {
		if h.Day < time.Sunday || h.Day > time.Saturday {
			return callback.Faultf("Pickup.Hours", "entry %d: day %d is not from 0, Sunday, to 6", i, h.Day)
		}
		for _, clock := range [...]string{h.Start, h.End} {
			if _, err := time.Parse("1504", clock); err != nil || len(clock) != 4 {
				return callback.Faultf("Pickup.Hours", "entry %d: %.20q is not a time from 0000 to 2359", i, clock)
			}
		}
		hours = append(hours, wireHours(h))
	}
	latitude, longitude := callback.Degrees(a.Coordinates)
	null := wire.OrNull
	w.Text("type", string(TypePickup))
	w.Value("availability", !p.Unavailable)
	w.Value("hours", hours)
	w.Value("address", wireAddress{
		Address: a.Address1, Number: null(a.Number), Floor: null(cmp.Or(a.Floor, a.Address2)), Locality: null(a.Locality),
		City: null(a.City), Province: null(cmp.Or(a.Province, a.ProvinceCode)), Country: null(a.Country), Phone: null(a.Phone),
		Zipcode: null(a.PostalCode), Latitude: null(latitude), Longitude: null(longitude),
	})
	return nil
}
