package fakenuvemshop

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
)

// ratesPerCode is how many rates of each type one code may have.
var ratesPerCode = map[string]int{"ship": 1, "pickup": 10}

var remedies = sim.Remedies{
	"name":           `Give every rate a name, such as "Standard".`,
	"code":           "Give every rate the code of one of the carrier's options.",
	"price":          `Send price as a JSON number in major units: 12.95, not "12.95" or 1295.`,
	"price_merchant": "Send price_merchant as a JSON number in major units, or leave it out.",
	"type":           `Give every rate the type "ship" or "pickup".`,
	"reference":      "Send reference as a string, or leave it out.",
}

var hhmm = regexp.MustCompile(`^(([01]\d|2[0-3])[0-5]\d|2400)$`)

// quoted is a rate for one origin, with the merchant's settings applied.
type quoted struct {
	fake.Rate
	allowFreeShipping bool
	pickupDetails     sim.Object
}

func (q quoted) sameService(other quoted) bool {
	return q.Code == other.Code && q.Pickup == other.Pickup && (!q.Pickup || q.Name == other.Name)
}

func (q quoted) kind() string {
	if q.Pickup {
		return "pickup"
	}
	return "ship"
}

// accept returns the rates that the buyer may choose, and hides the others.
func (c *carrier) accept(result *checkout, rates []sim.Fields, part quote.Request) (accepted []quoted) {
	allFree := !slices.ContainsFunc(sim.Shippable(part.Items), func(item quote.Item) bool { return !item.FreeShipping })
	counts, named := map[[2]string]int{}, map[string]bool{}
	for _, f := range rates {
		q := c.readRate(f)
		o, group := c.option(q.Code), [2]string{q.kind(), q.Code}
		counts[group]++
		if result.Reject(q.Rate, f, remedies) {
			continue
		}
		// A reason with no field is the merchant's doing, and nothing for the app to mend.
		var reason, field, remedy string
		switch {
		case o == nil:
			reason = fmt.Sprintf("the carrier has no option with exactly the code %q", q.Code)
			field, remedy = "code", "Register an option with this code, or send the code of one that is registered."
		case o.Inactive:
			reason = "the merchant has switched its option off"
		case !slices.Contains(c.types, q.kind()):
			reason = "the carrier's types do not include " + q.kind()
			field, remedy = "type", "Register the carrier with this type too."
		case counts[group] > ratesPerCode[q.kind()]:
			reason = fmt.Sprintf("a code has room for only %d of type %s", ratesPerCode[q.kind()], q.kind())
			field, remedy = "code", "Give each service a code of its own, and register an option for each."
		case q.apply(o.OptionSettings, allFree) != nil:
			reason = "price is out of range"
			field, remedy = "price", remedies["price"]
		}
		if field != "" {
			result.Note(fake.Problem{Code: q.Code, Field: field, Reason: reason, Remedy: remedy})
		}
		if reason != "" {
			result.Hide(q.Code, q.Name, reason)
			continue
		}
		if !q.Pickup {
			if named[q.Name] {
				result.NoteNamesake(q.Rate, "name", false)
			}
			named[q.Name] = true
		}
		accepted = append(accepted, q)
	}
	return accepted
}

func (q *quoted) apply(settings OptionSettings, allFree bool) (err error) {
	for _, date := range []*time.Time{&q.Earliest, &q.Latest} {
		if !date.IsZero() {
			*date = date.AddDate(0, 0, settings.AdditionalDays)
		}
	}
	q.allowFreeShipping = settings.AllowFreeShipping
	if allFree && settings.AllowFreeShipping {
		q.Price.Amount = carrierkit.Decimal{}
		return nil
	}
	q.Price.Amount, err = q.Price.Amount.Add(settings.AdditionalCost)
	return err
}

func (c *carrier) readRate(f sim.Fields) quoted {
	f.Require("name", "code", "price", "currency", "type")
	kind, currency := f.String("type"), f.Currency("currency")
	f.Check(ratesPerCode[kind] > 0, "type", "must be ship or pickup")
	f.Check(f.Has("reference") || !f.Mentions("reference"), "reference", "must be a string, not null")
	q := quoted{Rate: fake.Rate{
		Code: f.String("code"), Name: f.String("name"), Carrier: c.name, Reference: f.String("reference"),
		Price:    carrierkit.Money{Amount: readPrice(f, "price"), Currency: currency},
		Earliest: f.Time("min_delivery_date"), Latest: f.Time("max_delivery_date"),
		Pickup: kind == "pickup", PhoneRequired: f.Bool("phone_required", false),
		IDRequired: f.Bool("id_required", false), NoCashOnDelivery: !f.Bool("accepts_cod", true),
	}}
	q.MerchantPrice = q.Price
	if f.Has("price_merchant") {
		q.MerchantPrice.Amount = readPrice(f, "price_merchant")
	}
	if q.Pickup {
		q.pickupDetails = readPickup(f)
	}
	return q
}

// readPickup returns a pickup point as a fulfillment order describes it.
func readPickup(f sim.Fields) sim.Object {
	f.Require("address", "hours")
	f.Bool("availability", true)
	at := f.Object("address")
	for _, key := range []string{"latitude", "longitude", "phone"} {
		at.String(key)
	}
	return sim.Object{
		"location_id": nil, "name": f.String("name"),
		"address": parcelAddress(quote.Address{
			Address1: at.String("address"), Number: at.String("number"), Floor: at.String("floor"), Locality: at.String("locality"),
			City: at.String("city"), Province: at.String("province"), Country: at.String("country"), PostalCode: at.String("zipcode"),
		}),
		"pickup_hours": sim.Map(f.Objects("hours"), func(hours sim.Fields) sim.Object {
			hours.Require("day")
			day := hours.Int("day")
			hours.Check(day >= 0 && day <= 6, "day", "must be from 0 to 6")
			for _, key := range []string{"start", "end"} {
				hours.Check(hhmm.MatchString(hours.String(key)), key, "must be a time as HHMM")
			}
			return sim.Object{"day": strings.ToUpper(time.Weekday(day).String()), "start": hours.String("start"), "end": hours.String("end")}
		}),
	}
}
