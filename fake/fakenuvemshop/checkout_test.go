package fakenuvemshop_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/fake/internal/simtest"
	"github.com/carrierkit/carrierkit/quote"
)

const pickup = `,"type":"pickup","address":{"address":"Rua A","zipcode":"1"},"hours":[{"day":1,"start":"0900","end":"1800"}]`

func TestCallback(t *testing.T) {
	r := newRig(t)
	cart := simtest.Cart("gift card")
	cart.Destination = quote.Address{Country: "BR", PostalCode: "01001000"}
	cart.Items[0].VariantID, cart.Items[0].FreeShipping, cart.Items[1].GramsUnknown = "9007199254740993", true, true
	simtest.Sees(t, simtest.Checkout(t, r, cart), "std 12.50 USD")
	r.app.Last().Has(
		"store_id", "1001", "destination.city", "null", "origin.province", `"Nevada"`, "total_price", "104.00",
		"items.0.id", "9007199254740993", "items.0.price", "18.50", "items.0.free_shipping", "true", "items.0.dimensions.width", "12",
		"items.1.grams", "null", "items.2", "absent", "carrier.id", strconv.Quote(string(r.carrier)), "carrier.options.0.code", `"std"`,
	)
}

func TestHiddenRates(t *testing.T) {
	for members, reason := range map[string]string{
		`,"code":"STD"`:                            "no option with exactly",
		`,"price":"12.5"`:                          "price must be a number",
		`,"price":-1`:                              "price must be an amount",
		`,"reference":null`:                        "not null",
		`,"type":"pickup"`:                         "address is required",
		`,"min_delivery_date":"tomorrow"`:          "min_delivery_date",
		strings.Replace(pickup, "1800", "2500", 1): "hours.0.end",
		strings.Replace(pickup, `y":1`, `y":7`, 1): "hours.0.day",
	} {
		r := newRig(t)
		r.app.Body = rates(rate(members))
		simtest.Sees(t, simtest.Checkout(t, r, simtest.Cart("ordinary")), "hidden: "+reason)
	}
}

func TestRatesPerCode(t *testing.T) {
	r := newRig(t)
	r.app.Body = rates(append(slices.Repeat([]string{rate(pickup)}, 11), rate(`,"price":1`), rate(`,"price":2`))...)
	want := append(slices.Repeat([]string{"std 12.50 USD"}, 10), "std 1.00 USD", "hidden: only 10", "hidden: only 1 of")
	simtest.Sees(t, simtest.Checkout(t, r, simtest.Cart("ordinary")), want...)
	r.Do(200, "PUT "+r.path, `{"types":"ship"}`)
	simtest.Equal(t, len(simtest.Checkout(t, r, simtest.Cart("ordinary")).Shown), 1)
}

func TestMerchantSettings(t *testing.T) {
	r := newRig(t)
	r.app.Body = rates(rate(`,"max_delivery_date":"2027-01-30T12:00:00-0300","accepts_cod":false,"reference":"q1"`))
	simtest.OK(t, r.SetOption(r.carrier, "std", fakenuvemshop.OptionSettings{AdditionalCost: carrierkit.MustDecimal("1.25"), AdditionalDays: 2, AllowFreeShipping: true}))
	simtest.Equal(t, simtest.Checkout(t, r, simtest.Cart("mixed free shipping")).Shown, []fake.Rate{{
		Code: "std", Name: "Standard", Carrier: "Acme", Reference: "q1", NoCashOnDelivery: true,
		Price: carrierkit.MustMoney("13.75", "USD"), MerchantPrice: carrierkit.MustMoney("12.50", "USD"),
		Latest: time.Date(2027, 2, 1, 15, 0, 0, 0, time.UTC),
	}})
	free := simtest.Cart("all free shipping")
	simtest.Sees(t, simtest.Checkout(t, r, free), "std 0.00 USD")
	simtest.OK(t, r.SetOption(r.carrier, "std", fakenuvemshop.OptionSettings{}))
	simtest.Sees(t, simtest.Checkout(t, r, free), "std 12.50 USD")
	simtest.OK(t, r.SetOption(r.carrier, "std", fakenuvemshop.OptionSettings{Inactive: true}))
	simtest.Sees(t, simtest.Checkout(t, r, free), "hidden: switched its option off")
	simtest.OK(t, r.SetActive(r.carrier, false))
	simtest.Sees(t, simtest.Checkout(t, r, free), "hidden: not active")
}

func TestSeveralOrigins(t *testing.T) {
	r := newRig(t)
	r.app.Body = rates(rate(""), rate(pickup))
	first := simtest.Cart("several origins")
	first.Items = first.Items[:1]
	first.Details = nil
	simtest.Checkout(t, r, first) // the first origin's answer is now cached
	r.app.Body = rates(rate(`,"price":3`))
	checkout := simtest.Checkout(t, r, simtest.Cart("several origins"))
	simtest.Sees(t, checkout, "std 15.50 USD", "hidden: not every origin")
	r.app.Last().Has("origin.city", `"Columbus"`, "items.0.sku", `"POT"`, "items.1", "absent")
}

func TestCacheAndFallback(t *testing.T) {
	for _, tt := range []struct {
		status int
		body   string
		kept   time.Duration
		backup bool
	}{
		{200, rates(), 15 * time.Minute, false},
		{200, `{"error":"no"}`, 15 * time.Minute, false},
		{422, "", time.Minute, true},
		{404, "", 0, true},
		{503, "", 0, true},
	} {
		synctest.Test(t, func(t *testing.T) {
			r, cart, start := newRig(t), simtest.Cart("ordinary"), time.Now()
			r.app.Status, r.app.Body = tt.status, tt.body
			simtest.Equal(t, simtest.Checkout(t, r, cart).Backup, tt.backup)
			cart.Currency = "BRL" // not part of the key
			for simtest.Checkout(t, r, cart).Callbacks[0].Cached {
				time.Sleep(30 * time.Second)
			}
			simtest.Equal(t, time.Since(start), tt.kept)
		})
	}
}

func TestTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		r.app.Delay = time.Minute
		simtest.Sees(t, simtest.Checkout(t, r, simtest.Cart("ordinary")), "hidden: within 5s")
	})
}

func TestCircuitBreaker(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		// reached returns how many of n checkouts got as far as the app.
		reached := func(n, status int) (count int) {
			r.app.Status = status
			for range n {
				count += len(simtest.Checkout(t, r, simtest.Cart("ordinary")).Callbacks)
			}
			return count
		}
		simtest.Equal(t, reached(300, 500), 300)
		time.Sleep(31 * time.Minute)
		simtest.Equal(t, reached(250, 404), 250)
		simtest.Equal(t, reached(260, 500), 250)
		simtest.Sees(t, simtest.Checkout(t, r, simtest.Cart("ordinary")), "hidden: circuit breaker")
		time.Sleep(5 * time.Minute)
		simtest.Equal(t, reached(20, 500), 10)
		time.Sleep(5 * time.Minute)
		simtest.Equal(t, reached(10, 404), 10)
		simtest.Equal(t, reached(20, 500), 20)
	})
}
