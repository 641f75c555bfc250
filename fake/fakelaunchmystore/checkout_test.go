package fakelaunchmystore_test

import (
	"encoding/hex"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/internal/simtest"
)

func TestQuoteRequest(t *testing.T) {
	r := newRig(t, fakelaunchmystore.Options{AppURL: "https://acme.example/lms/"})
	simtest.Equal(t, r.Carriers(), []fake.Carrier{{ID: "domestic", Name: "Acme", CallbackURL: "https://acme.example/lms/rates", Active: true}})
	simtest.Sees(t, simtest.Checkout(t, r, simtest.Cart("unknown weight")), "acme-1 12.50 USD")
	got := r.app.Last().Has("shop.domainSlug", `"example"`, "rate.items.0.grams", "null", "rate.items.0.price", "1850", "rate.items.1.grams", "900")
	simtest.Equal(t, got.Header.Get("X-LMS-Signature"), hex.EncodeToString(simtest.MAC("test-secret", got.Body)))

	r = newRig(t, fakelaunchmystore.Options{BareQuotes: true, Signature: fakelaunchmystore.Base64Signatures})
	simtest.Checkout(t, r, simtest.Cart("JPY"))
	got = r.app.Last().Has("shop.domainSlug", `"example"`, "rate", "absent", "items.0.price", "280000")
	simtest.Equal(t, []int{len(got.Header.Get("X-LMS-Signature")), len(got.Header.Get("X-LMS-Hmac-SHA256"))}, []int{0, 44})
}

func TestPriceIsAStringInMajorUnits(t *testing.T) {
	for price, want := range map[string]string{`"1250"`: "acme-1 1250.00 USD", `12.5`: "hidden: must be a string", `"12,50"`: "hidden: must be an amount"} {
		r := newRig(t, fakelaunchmystore.Options{})
		r.app.Body = strings.Replace(oneRate, `"12.50"`, price, 1)
		simtest.Sees(t, simtest.Checkout(t, r, simtest.Cart("ordinary")), want)
	}
}

func TestBadManifestSkipsTheApp(t *testing.T) {
	for text, reason := range map[string]string{
		"{": "not JSON",
		strings.Replace(manifest, `"acme"`, `"Acme"`, 1):                      "lower case",
		strings.Replace(manifest, `${APP_URL}/rates`, `/rates`, 1):            "liveRateProviders.0.endpoint",
		strings.Replace(manifest, `/rates"`, `/rates","timeoutMs":"4000"`, 1): "timeoutMs must be a number",
	} {
		r := newRig(t, fakelaunchmystore.Options{Manifest: []byte(text)})
		simtest.Sees(t, simtest.Checkout(t, r, simtest.Cart("ordinary")), "hidden: "+reason)
	}
}

func TestCheckoutFailsOpen(t *testing.T) {
	for _, tt := range []struct {
		timeout     string
		status      int
		delay, took time.Duration
		requests    int
	}{
		{status: 503, took: 1750 * time.Millisecond, requests: 4},
		{status: 422, requests: 1},
		{delay: time.Hour, took: 5 * time.Second, requests: 1},
		{timeout: `,"timeoutMs":20000`, delay: time.Hour, took: 9 * time.Second, requests: 1},
	} {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, fakelaunchmystore.Options{Manifest: []byte(strings.Replace(manifest, `/rates"`, `/rates"`+tt.timeout, 1))})
			install(t, r.AddApp, fakelaunchmystore.Options{})
			r.app.Status, r.app.Delay = tt.status, tt.delay
			start := time.Now()
			checkout := simtest.Checkout(t, r, simtest.Cart("ordinary"))
			simtest.Sees(t, checkout, "acme-1 12.50 USD", "hidden: the app")
			simtest.Equal(t, []any{checkout.Backup, time.Since(start), len(r.app.Received())}, []any{true, tt.took, tt.requests})
		})
	}
}

func TestQuotesAreCached(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, fakelaunchmystore.Options{})
		cached := func(cart string) bool { return simtest.Checkout(t, r, simtest.Cart(cart)).Callbacks[0].Cached }
		simtest.Equal(t, []bool{cached("ordinary"), cached("heavy"), cached("no postal code")}, []bool{false, false, false})
		time.Sleep(10*time.Minute - 1)
		simtest.Equal(t, cached("ordinary"), true)
		time.Sleep(time.Nanosecond)
		simtest.Equal(t, cached("ordinary"), false)
	})
}
