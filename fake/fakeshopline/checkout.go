package fakeshopline

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
)

const (
	callbackTimeout = 1500 * time.Millisecond
	cacheLifetime   = 10 * time.Minute
)

var remedies = sim.Remedies{"total_price": sim.HundredthsRemedy}

// storeAddress is the origin of a cart that names none, and of every probe.
var storeAddress = quote.Address{
	Country: "US", PostalCode: "89501", Province: "Nevada", ProvinceCode: "NV", City: "Reno",
	Name: "Main warehouse", Address1: "1 Warehouse Way",
}

// checkout remembers which app each rate came from.
type checkout = sim.Checkout[*Shop]

// Checkout asks every active carrier on the store for rates, and returns what
// the buyer sees. A carrier has 1.5 seconds, and its answer to the same request
// is reused for ten minutes. Of the cart's metafields, those that the carrier
// has configured are passed on; one with no Namespace matches by Key alone.
//
// A carrier's failure is in the result. The error is for a bad cart or an ended
// context.
func (s *Shop) Checkout(ctx context.Context, cart quote.Request) (*fake.Checkout, error) {
	return sim.CheckOut(ctx, "fakeshopline", cart, s.store.currency, s.store.checkout)
}

func (st *store) checkout(ctx context.Context, cart sim.Cart) (*checkout, error) {
	result := new(checkout)
	if len(sim.Shippable(cart.Items)) == 0 {
		return result, ctx.Err()
	}
	st.mu.Lock()
	carriers := sim.Map(st.carriers, func(c *carrier) carrier { return *c })
	st.mu.Unlock()
	for _, c := range carriers {
		if !c.active {
			result.Hide("", c.name, "the carrier is not active")
			continue
		}
		post := c.rateRequest(cart.Request)
		key := string(c.id) + " " + post.Header.Get(signatureHeader)
		answer, cached := result.Recall(&st.rates, key, post)
		if !cached {
			answer = result.Ask(ctx, c.app.opts.App, post)
		}
		if result.Offer(c.name, c.app, answer, c.readRate, remedies) && !cached {
			st.rates.Put(key, answer, cacheLifetime)
		}
	}
	return result, ctx.Err()
}

// Discover acts as a merchant who adds a carrier to a shipping profile: the admin
// probes it with a dummy item that has empty ids, and no customer. With service
// discovery there is one probe for each country, by default the six that stand for
// "other countries and regions". Without it there is one, from the store's
// address to itself. Shown lists the services of all the probes.
func (s *Shop) Discover(ctx context.Context, carrierID carrierkit.ID, countries ...string) (*fake.Checkout, error) {
	var c carrier
	if err := s.store.withCarrier(carrierID, func(found *carrier) { c = *found }); err != nil {
		return nil, err
	}
	price, err := carrierkit.ParseMoney("0", s.store.currency)
	if err != nil {
		return nil, fmt.Errorf("fakeshopline: %w", err)
	}
	destinations := []quote.Address{storeAddress}
	if c.discovery {
		if len(countries) == 0 {
			countries = []string{"SG", "GB", "US", "AU", "BR", "ZA"}
		}
		destinations = sim.Map(slices.Compact(slices.Sorted(slices.Values(countries))), func(country string) quote.Address {
			return quote.Address{Country: country, PostalCode: "00000", City: "Sample City", Address1: "1 Sample Street"}
		})
	}
	result := new(checkout)
	for _, destination := range destinations {
		answer := result.Ask(ctx, c.app.opts.App, c.rateRequest(quote.Request{
			Destination: destination, Currency: price.Currency, Locale: "en",
			Items: []quote.Item{{Name: "Sample item", Quantity: 1, Grams: 100, Price: price}},
		}))
		result.Offer(c.name, c.app, answer, c.readRate, remedies)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return &result.Checkout, nil
}

func (c *carrier) readRate(f sim.Fields) fake.Rate {
	f.Require("service_name", "service_code", "currency", "total_price")
	description := []rune(f.String("description"))
	rate := fake.Rate{
		Code: f.String("service_code"), Name: f.String("service_name"),
		Description:   string(description[:min(len(description), 300)]),
		Earliest:      f.Time("min_delivery_date"),
		Latest:        f.Time("max_delivery_date"),
		PhoneRequired: f.Bool("phone_required", false),
	}
	f.Check(sim.Digits(f.Text("total_price")), "total_price", "must be a whole number of hundredths")
	total, err := sim.FromHundredths(f.Amount("total_price"))
	rate.Price = carrierkit.Money{Amount: total, Currency: f.Currency("currency")}
	if err == nil && f.Has("shipping_discount") {
		rate.Price.Amount, err = c.discounted(rate.Price, f.Object("shipping_discount"))
	}
	if err == nil {
		rate.Price.Amount, err = rate.Price.Amount.Add(c.handlingFee)
	}
	f.Check(err == nil, "total_price", "is out of range")
	return rate
}

func (c *carrier) discounted(price carrierkit.Money, discount sim.Fields) (_ carrierkit.Decimal, err error) {
	discount.Require("type", "value")
	discount.Check(len([]rune(discount.String("description"))) <= 100, "description", "must have at most 100 characters")
	off := carrierkit.Money{Amount: discount.Amount("value")}
	switch discount.String("type") {
	case "percentage":
		discount.Check(off.Amount.Cmp(carrierkit.MustDecimal("100")) <= 0, "value", "must be at most 100")
		off, err = sim.Percent(price, off.Amount)
	case "fixed":
		if !c.app.opts.FixedDiscountInMajorUnits {
			off.Amount, err = sim.FromHundredths(off.Amount)
		}
	default:
		discount.Check(false, "type", "must be percentage or fixed")
	}
	if err != nil || off.Amount.Cmp(price.Amount) > 0 {
		return carrierkit.Decimal{}, err
	}
	return price.Amount.Sub(off.Amount)
}
