package fakenuvemshop

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
)

// cacheLifetimes are by the status of the answer. Others are not cached.
var cacheLifetimes = map[int]time.Duration{http.StatusOK: 15 * time.Minute, http.StatusUnprocessableEntity: time.Minute}

type checkout = sim.Checkout[offer]

// offer is what stands behind a shown rate. The merchant's own has no carrier.
type offer struct {
	carrier *carrier
	first   quoted         // of the first origin that has it
	parts   map[int]quoted // by index into the cart's parts
}

// Checkout asks every active carrier that has an option for rates, once for each origin,
// and returns what the buyer sees. A rate needs an active option with exactly its
// code, whose additional cost and days are then added.
//
// A carrier has five seconds. Its 200 is reused for 15 minutes and its 422 for
// one, even if prices or the currency change. Once half of 500 callbacks in 30
// minutes have been slow or 5xx, it is left alone for five minutes.
//
// A carrier's failure is in the result. The error is for a bad cart or an ended
// context.
func (s *Shop) Checkout(ctx context.Context, cart quote.Request) (*fake.Checkout, error) {
	return sim.CheckOut(ctx, "fakenuvemshop", cart, s.store.currency, s.store.checkout)
}

func (st *store) checkout(ctx context.Context, cart sim.Cart) (*checkout, error) {
	st.mu.Lock()
	carriers, cartID := sim.Map(st.carriers, (*carrier).snapshot), st.newID()
	st.mu.Unlock()
	result := new(checkout)
	for _, c := range carriers {
		switch {
		case !c.active:
			result.Hide("", c.name, "the carrier is not active")
		case len(c.options) == 0:
			result.Hide("", c.name, "the carrier has no option, so it is not asked")
		default:
			c.quote(ctx, result, cart, cartID)
		}
	}
	return result, ctx.Err()
}

// quote shows the rates that the carrier has for every origin.
func (c *carrier) quote(ctx context.Context, result *checkout, cart sim.Cart, cartID carrierkit.ID) {
	var offers []offer
	parcels := 0
	for i, part := range cart.Parts {
		if len(sim.Shippable(part.Items)) == 0 {
			continue
		}
		parcels++
		post, key := c.rateRequest(cart, part, cartID)
		rates, ok := c.ask(ctx, result, post, key)
		if !ok {
			return
		}
		for _, q := range c.accept(result, rates, part) {
			at := slices.IndexFunc(offers, func(o offer) bool {
				_, taken := o.parts[i]
				return !taken && o.first.sameService(q)
			})
			if at < 0 {
				at, offers = len(offers), append(offers, offer{c, q, map[int]quoted{}})
			}
			offers[at].parts[i] = q
		}
	}
	for _, o := range offers {
		rate, err := o.total(len(cart.Parts))
		switch {
		case len(o.parts) < parcels:
			result.Hide(o.first.Code, o.first.Name, "not every origin has this rate")
		case err != nil:
			result.Hide(o.first.Code, o.first.Name, "its origins' prices cannot be added: "+err.Error())
		default:
			result.Show(rate, o)
		}
	}
}

func (c *carrier) ask(ctx context.Context, result *checkout, post sim.Post, key string) ([]sim.Fields, bool) {
	cache := &c.app.store.rates
	answer, cached := result.Recall(cache, key, post)
	if !cached {
		if c.breaker.open() {
			result.Fail(c.name, "the circuit breaker is open, because half of the recent callbacks failed")
			return nil, false
		}
		answer = result.Ask(ctx, c.app.opts.App, post)
		if ctx.Err() == nil {
			c.breaker.record(answer.Status == 0 || answer.Status >= http.StatusInternalServerError)
		}
		if ttl, ok := cacheLifetimes[answer.Status]; ok {
			cache.Put(key, answer, ttl)
		}
	}
	if answer.Status != http.StatusOK {
		result.Fail(c.name, answer.Failure())
		result.NoteRefused(answer)
		return nil, false
	}
	rates, err := sim.Rates(answer.Body)
	if err != nil {
		// Any 200 is a success, so the store's fallback options do not appear.
		result.Hide("", c.name, "the answer cannot be read: "+err.Error())
		result.NoteUnreadable(err)
	}
	return rates, err == nil
}

// total is the rate for the whole cart.
func (o offer) total(parts int) (sum fake.Rate, err error) {
	for i := range parts {
		q, ok := o.parts[i]
		if !ok {
			continue
		}
		if sum.Code == "" {
			sum = q.Rate
			continue
		}
		var priceErr, merchantErr error
		sum.Price, priceErr = sum.Price.Add(q.Price)
		sum.MerchantPrice, merchantErr = sum.MerchantPrice.Add(q.MerchantPrice)
		if err := cmp.Or(priceErr, merchantErr); err != nil {
			return sum, fmt.Errorf("origin %d: %w", i, err)
		}
		sum.Earliest, sum.Latest = sim.Later(sum.Earliest, q.Earliest), sim.Later(sum.Latest, q.Latest)
		sum.PhoneRequired = sum.PhoneRequired || q.PhoneRequired
		sum.IDRequired = sum.IDRequired || q.IDRequired
		sum.NoCashOnDelivery = sum.NoCashOnDelivery || q.NoCashOnDelivery
	}
	return sum, nil
}
