package fakeshopify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/shipping"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
)

// mergedName is the name and code of a rate that was merged from unlike ones.
const mergedName = "Shipping"

var errMethodInactive = errors.New("the method is not active")

// checkout remembers which app each rate came from.
type checkout = sim.Checkout[*Shop]

// option is a rate for one package.
type option struct {
	fake.Rate
	app *Shop // nil for the merchant's own
}

// parcel is a package, with all that pricing it needs once the lock is released.
type parcel struct {
	shipping.Package
	request  quote.Request
	offers   []shipping.Offer
	carriers []carrier
}

type carrier struct {
	shipping.Carrier
	app *Shop
}

// Checkout returns what the buyer sees, cheapest first. The cart is split into a
// package for each origin and profile, and each package is priced by the methods
// of its zone or market, with one callback to each carrier among them. An Origin
// whose LocationID is not one of the shop's ships under the main location's zones.
//
// A carrier has 10 seconds, or 5 from 1,500 callbacks a minute and 3 above 3,000.
// Its answer is reused for 15 minutes and its failure for 30 seconds, whatever
// the prices, totals and customer are.
//
// A carrier's failure is in the result. The error is for a bad cart or an ended
// context.
func (s *Shop) Checkout(ctx context.Context, cart quote.Request) (*fake.Checkout, error) {
	checked, err := s.store.newCart(cart)
	if err != nil {
		return nil, err
	}
	result, err := s.store.checkout(ctx, checked)
	if err != nil {
		return nil, err
	}
	return &result.Checkout, nil
}

// ClearCache forgets the carriers' answers, so that the next checkout asks again.
func (s *Shop) ClearCache() { s.store.rates.ExpireIn(0) }

// newCart checks a cart and fills in its totals.
func (st *store) newCart(req quote.Request) (sim.Cart, error) {
	cart, err := sim.NewCart(req, st.currency)
	if err == nil {
		cart.Totals, err = totals(cart.Request)
		cart.Price = cart.Totals.Total
	}
	if err != nil {
		return sim.Cart{}, fmt.Errorf("fakeshopify: %w", err)
	}
	return cart, nil
}

func totals(cart quote.Request) (quote.Totals, error) {
	t := cart.Totals
	sum, err := sim.Subtotal(cart.Items)
	if err != nil {
		return t, err
	}
	for _, amount := range []carrierkit.Money{sum, t.Subtotal, t.Discount, t.Total} {
		if !amount.IsZero() && amount.Currency != cart.Currency {
			return t, fmt.Errorf("cart: it is in %s but has an amount in %q, and Shopify sends only one currency", cart.Currency, amount.Currency)
		}
	}
	if t.Subtotal.IsZero() {
		t.Subtotal = sum
	}
	t.Discount.Currency = cart.Currency
	if t.Total.IsZero() {
		t.Total, err = t.Subtotal.Sub(t.Discount)
	}
	return t, err
}

func (st *store) checkout(ctx context.Context, cart sim.Cart) (*checkout, error) {
	parcels, err := st.pack(cart)
	if err != nil {
		return nil, err
	}
	result := new(checkout)
	var options [][]option
	for _, p := range parcels {
		priced, err := st.price(ctx, result, p)
		if err != nil {
			return nil, err
		}
		options = append(options, cheapestByName(result, priced))
	}
	shown := combine(result, options)
	slices.SortStableFunc(shown, byPrice)
	for _, o := range shown {
		result.Show(o.Rate, o.app)
	}
	return result, ctx.Err()
}

func byPrice(a, b option) int { return a.Price.Amount.Cmp(b.Price.Amount) }

// origin returns the location that an address stands for, and the address to send.
func (st *store) origin(given quote.Address) (*shipping.Location, quote.Address) {
	location := cmp.Or(st.shipping.Location(numberOf(given.LocationID)), st.shipping.Locations[0])
	if given == (quote.Address{LocationID: given.LocationID}) {
		return location, location.Address
	}
	return location, given
}

func (st *store) pack(cart sim.Cart) ([]*parcel, error) {
	value, err := cart.Totals.Subtotal.Sub(cart.Totals.Discount)
	if err != nil {
		return nil, fmt.Errorf("fakeshopify: cart: %w", err)
	}
	defer st.lock()()
	setup := st.shipping
	carriers := sim.Map(setup.Carriers, func(c *shipping.Carrier) carrier { return carrier{*c, st.apps[c.Owner-1]} })
	var parcels []*parcel
	for _, part := range cart.Parts {
		location, address := st.origin(part.Origin)
		byProfile := map[*shipping.Profile]*parcel{}
		for _, item := range sim.Shippable(part.Items) {
			profile := setup.ProfileOf(numberOf(item.VariantID))
			if setup.MarketDriven && profile.Owner == shipping.Merchant {
				profile = setup.Profiles[0]
			}
			p := byProfile[profile]
			if p == nil {
				p = &parcel{request: cart.Request, carriers: carriers}
				p.Package = shipping.Package{Profile: profile, Location: location.ID, Destination: cart.Destination, CartValue: value}
				p.request.Origin, p.request.Items = address, nil
				p.offers = setup.Offers(p.Package)
				byProfile[profile], parcels = p, append(parcels, p)
			}
			p.request.Items = append(p.request.Items, item)
			p.Grams += grams(item) * int64(item.Quantity)
		}
	}
	return parcels, nil
}

// grams returns the weight of one unit as Shopify keeps it.
func grams(item quote.Item) int64 {
	if item.GramsUnknown {
		return 0
	}
	return int64(math.Round(min(item.Grams, math.MaxInt32)))
}

func (st *store) price(ctx context.Context, result *checkout, p *parcel) ([]option, error) {
	var options []option
	add := func(offer shipping.Offer, o option, err error) {
		if err == nil {
			o.Price, err = offer.Charge(o.Price, p.Package)
		}
		if err != nil {
			result.Hide(o.Code, o.Name, err.Error())
			return
		}
		options = append(options, o)
	}
	for _, offer := range p.offers {
		if offer.Participant == nil {
			rate, err := ownRate(offer, p.Package)
			add(offer, option{Rate: rate}, err)
		}
	}

	failed := false
	for _, c := range p.carriers {
		offers, reason := c.offers(p)
		if len(offers) == 0 {
			result.Hide("", c.Name, reason)
			continue
		}
		rates, ok, err := c.quote(ctx, result, p.request)
		if err != nil {
			return nil, err
		}
		failed = failed || !ok
		for _, offer := range offers {
			for _, rate := range rates {
				add(offer, option{rate, c.app}, offer.Participant.Shows(rate.Name))
			}
		}
	}
	if failed {
		options = append(options, sim.Map(st.opts.BackupRates, func(rate fake.Rate) option { return option{Rate: rate} })...)
	}
	return options, nil
}

func ownRate(offer shipping.Offer, p shipping.Package) (fake.Rate, error) {
	shown := fake.Rate{Code: offer.Name, Name: offer.Name, Description: offer.Description}
	if !offer.Active {
		return shown, errMethodInactive
	}
	rate, err := offer.Rate(p)
	if err != nil {
		return shown, err
	}
	after := func(seconds *int) time.Time {
		if seconds == nil {
			return time.Time{}
		}
		return time.Now().Add(time.Duration(*seconds) * time.Second)
	}
	shown.Price, shown.Earliest, shown.Latest = rate.Price, after(rate.MinTransit), after(rate.MaxTransit)
	return shown, nil
}

// offers returns the methods through which the carrier quotes a package, or why
// there are none.
func (c carrier) offers(p *parcel) (offers []shipping.Offer, reason string) {
	if !c.Active {
		return nil, "the carrier is not active"
	}
	reason = "the carrier is not attached to a zone or market that ships this package; from API version 2026-10, creating a carrier does not attach it"
	for _, offer := range p.offers {
		if offer.Participant == nil || offer.Participant.Carrier != c.ID {
			continue
		}
		switch met, err := p.Meets(offer.Participant.Conditions...); {
		case !offer.Active:
			reason = errMethodInactive.Error()
		case err != nil:
			reason = err.Error()
		case !met:
			reason = "the package does not meet the method's conditions"
		default:
			offers = append(offers, offer)
		}
	}
	return offers, reason
}

// cheapestByName keeps, of each carrier's rates with one name, the cheapest.
func cheapestByName(result *checkout, options []option) []option {
	slices.SortStableFunc(options, byPrice)
	seen := map[[2]string]string{}
	return slices.DeleteFunc(options, func(o option) bool {
		key := [2]string{o.Carrier, o.Name}
		kept, repeated := seen[key]
		if repeated {
			result.Hide(o.Code, o.Name, "a rate with the same name costs no more")
			// One rate that two of the merchant's methods offer is not the app's doing.
			if o.app != nil && o.Code != kept {
				result.NoteNamesake(o.Rate, "service_name", true)
			}
		} else {
			seen[key] = o.Code
		}
		return repeated
	})
}

// combine turns the options of each package, cheapest first, into those of the cart.
func combine(result *checkout, packages [][]option) []option {
	if len(packages) == 0 {
		return nil
	}
	if len(packages) == 1 {
		return packages[0]
	}
	var groups [][]option
	common := map[string]bool{}
	for _, first := range packages[0] {
		if group := namesakes(first, packages); group != nil {
			groups, common[first.Name] = append(groups, group), true
		}
	}
	reason := "not every package of the cart has a rate with this name"
	if groups == nil && !slices.ContainsFunc(packages, func(options []option) bool { return len(options) == 0 }) {
		groups = [][]option{sim.Map(packages, func(options []option) option { return options[0] })}
		reason = fmt.Sprintf("the cart's packages have no rate name in common, so their cheapest rates were merged into %q", mergedName)
	}
	for _, o := range slices.Concat(packages...) {
		if !common[o.Name] {
			result.Hide(o.Code, o.Name, reason)
		}
	}
	var combined []option
	for _, group := range groups {
		if sum, err := merge(group); err != nil {
			result.Hide(sum.Code, sum.Name, "the rates of the cart's packages cannot be added: "+err.Error())
		} else {
			combined = append(combined, sum)
		}
	}
	return combined
}

// namesakes returns a rate like first from every package, of the same carrier if
// it can, or nil if a package has none with that name.
func namesakes(first option, packages [][]option) []option {
	var group []option
	for _, options := range packages {
		i := slices.IndexFunc(options, func(o option) bool { return o.Name == first.Name && o.Carrier == first.Carrier })
		if i < 0 {
			i = slices.IndexFunc(options, func(o option) bool { return o.Name == first.Name })
		}
		if i < 0 {
			return nil
		}
		group = append(group, options[i])
	}
	return group
}

func merge(group []option) (option, error) {
	sum := group[0]
	for _, o := range group[1:] {
		if o.Name != sum.Name {
			sum.Name, sum.Code, sum.Description = mergedName, mergedName, ""
		}
		if o.Code != sum.Code {
			sum.Code = mergedName
		}
		if sum.app == nil {
			sum.app, sum.Carrier = o.app, o.Carrier
		}
		sum.PhoneRequired = sum.PhoneRequired || o.PhoneRequired
		sum.Earliest, sum.Latest = sim.Later(sum.Earliest, o.Earliest), sim.Later(sum.Latest, o.Latest)
		var err error
		if sum.Price, err = sum.Price.Add(o.Price); err != nil {
			return sum, err
		}
	}
	return sum, nil
}
