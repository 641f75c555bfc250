package fakelaunchmystore

import (
	"context"
	"net/http"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
)

const cacheLifetime = 10 * time.Minute

var quoteRetries = []time.Duration{250 * time.Millisecond, 500 * time.Millisecond, time.Second}

var remedies = sim.Remedies{"total_price": `Send total_price as a string in major units: "12.95", not 12.95 or "1295".`}

// checkout remembers which app each rate came from.
type checkout = sim.Checkout[*Shop]

// Checkout asks every app's rate providers for rates, and returns what the buyer
// sees. A provider has the time that its manifest asks for, up to nine seconds. A
// 5xx or a panic is retried three times over 1.75 seconds, and then the checkout
// goes on without it. An answer is reused for ten minutes for the same destination
// and items.
//
// A provider's failure is in the result. The error is for a bad cart or an ended
// context.
func (s *Shop) Checkout(ctx context.Context, cart quote.Request) (*fake.Checkout, error) {
	return sim.CheckOut(ctx, "fakelaunchmystore", cart, s.store.currency, s.store.checkout)
}

func (st *store) checkout(ctx context.Context, cart sim.Cart) (*checkout, error) {
	result := new(checkout)
	if len(sim.Shippable(cart.Items)) == 0 {
		return result, ctx.Err()
	}
	for _, app := range st.installed() {
		m := app.manifest.Load()
		if m.problem != "" {
			result.Hide("", m.name, "the app is skipped because of its manifest: "+m.problem)
		}
		body, fingerprint, err := app.quoteRequest(cart)
		if err != nil {
			return nil, err
		}
		for _, p := range m.providers {
			post := sim.Post{URL: p.endpoint, Header: app.signed(body, HexSignatures), Body: body, Timeout: p.timeout}
			key := string(app.id) + " " + p.handle + " " + fingerprint
			answer, cached := result.Recall(&st.rates, key, post)
			if !cached {
				answer = app.ask(ctx, result, post)
			}
			if result.Offer(m.name, app, answer, readRate, remedies) && !cached {
				st.rates.Put(key, answer, cacheLifetime)
			}
		}
	}
	return result, ctx.Err()
}

func (s *Shop) ask(ctx context.Context, result *checkout, post sim.Post) sim.Answer {
	for attempt := 0; ; attempt++ {
		start := time.Now()
		answer := result.Ask(ctx, s.opts.App, post)
		broken := answer.Status == 0 && time.Since(start) < post.Timeout
		if !broken && answer.Status < http.StatusInternalServerError ||
			attempt == len(quoteRetries) || sim.Sleep(ctx, quoteRetries[attempt]) != nil {
			return answer
		}
	}
}

func readRate(f sim.Fields) fake.Rate {
	f.Require("service_name", "service_code", "total_price", "currency")
	f.String("total_price")
	dates := []string{time.RFC3339, "2006-01-02T15:04:05Z0700", time.DateOnly}
	return fake.Rate{
		Code: f.String("service_code"), Name: f.String("service_name"), Description: f.String("description"),
		Price:    carrierkit.Money{Amount: f.Amount("total_price"), Currency: f.Currency("currency")},
		Earliest: f.Time("min_delivery_date", dates...), Latest: f.Time("max_delivery_date", dates...),
	}
}
