package fakeshopify_test

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/quote"
)

var standard = quoting(rate("std", "Standard", "1295"))

func shopWith(t *testing.T, app http.HandlerFunc) admin {
	a := newAdmin(t, fakeshopify.Options{App: app})
	a.attached("Acme Post")
	return a
}

func mac(message string) []byte {
	h := hmac.New(sha256.New, []byte("test-secret"))
	h.Write([]byte(message))
	return h.Sum(nil)
}

func TestCallbackOnTheWire(t *testing.T) {
	var header http.Header
	a := shopWith(t, func(w http.ResponseWriter, r *http.Request) {
		header = r.Header
		_, _ = io.WriteString(w, `{"rates": [{"service_code": "air", "service_name": "Air", "description": "Fast", "total_price": 90000,
			"currency": "JPY", "phone_required": true, "min_delivery_date": "2027-03-01 09:00:00 -0500", "max_delivery_date": null}]}`)
	})
	yen := func(amount string) carrierkit.Money { return carrierkit.MustMoney(amount, "JPY") }
	checkout := a.checkout(quote.Request{
		Currency: "JPY", Destination: quote.Address{Country: "CA", Province: "Quebec", PostalCode: "H2X 1Y4"},
		Totals: quote.Totals{Discount: yen("100")}, Customer: &quote.Customer{ID: "9007199254740993"},
		Items: []quote.Item{
			{Name: "Fan", Quantity: 2, Grams: 120.4, Price: yen("700"), ProductID: "1", VariantID: "2"},
			{Name: "Gift card", Quantity: 1, Price: yen("500"), NoShipping: true},
			{Name: "Odd", Quantity: 1, GramsUnknown: true, PriceUnknown: true},
		},
	})

	body := checkout.Callbacks[0].Request
	equal(t, "headers", []string{header.Get("X-Shopify-Hmac-Sha256"), header.Get("X-Shopify-Shop-Domain"), header.Get("X-Shopify-Timeout")},
		[]string{base64.StdEncoding.EncodeToString(mac(string(body))), "example.myshopify.com", "10000"})
	sent := parse(t, body).at("rate")
	sent.is(t, "destination", `{"country": "CA", "province": "QC", "postal_code": "H2X 1Y4", "city": null, "name": null, "company_name": null,
		"address1": null, "address2": null, "address3": null, "phone": null, "fax": null, "email": null, "address_type": null,
		"latitude": null, "longitude": null}`)
	sent.is(t, "origin.city", `"Portland"`)
	sent.is(t, "items.*.price", `[70000, null]`)
	sent.is(t, "items.*.grams", `[120, null]`)
	sent.is(t, "items.0.variant_id", "2")
	sent.is(t, "order_totals", `{"subtotal_price": 190000, "discount_amount": 10000, "total_price": 180000}`)
	sent.is(t, "customer", `{"id": 9007199254740993, "tags": []}`)
	equal(t, "shown", checkout.Shown, []fake.Rate{{
		Code: "air", Name: "Air", Description: "Fast", Carrier: "Acme Post", Price: yen("900"), PhoneRequired: true,
		Earliest: time.Date(2027, 3, 1, 14, 0, 0, 0, time.UTC),
	}})
}

func TestANewCarrierMustBeAttached(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{App: standard})
	id := a.carrier("Acme Post")
	hides(t, a.shows(plainCart()), "not attached")
	for range 2 {
		equal(t, "error", a.AttachCarrier(a.Carriers()[0].ID), nil)
	}
	a.query(`{ deliveryProfiles(first: 1) { nodes { activeMethodDefinitionsCount } } }`).is(t, "deliveryProfiles.nodes.*.activeMethodDefinitionsCount", "[2]")
	a.shows(cartTo("NZ", 1, "1"), "std 12.95 USD")
	a.change(fmt.Sprintf(`carrierServiceUpdate(input: {id: %q, active: false})`, id), "")
	hides(t, a.shows(plainCart()), "not active")
	equal(t, "an unknown carrier fails", a.AttachCarrier("7") != nil, true)

	a.on("2026-07").carrier("Older")
	a.shows(plainCart(), "std 12.95 USD")
}

func TestReadsRatesStrictly(t *testing.T) {
	checkout := shopWith(t, quoting(
		rate("major", "Major units", "12.95"), rate("dear", "Twin", "900"), rate("cheap", "Twin", "800"), rate("cheap", "Again", "1"),
		rate("", "No code", "1"), rate("minus", "Negative", "-1"),
		`{"service_code": "late", "service_name": "Late", "total_price": 1, "currency": "USD", "max_delivery_date": "soon"}`,
	)).shows(plainCart(), "major 0.13 USD", "cheap 8.00 USD")
	for _, reason := range []string{"same name", "service_code is repeated", "service_code is required", "total_price", "max_delivery_date"} {
		hides(t, checkout, reason)
	}
	equal(t, "backup", checkout.Backup, false)
}

func TestBackupRates(t *testing.T) {
	redirect := func(to string) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/moved" {
				standard(w, r)
				return
			}
			http.Redirect(w, r, to, http.StatusFound)
		}
	}
	for name, c := range map[string]struct {
		app    http.HandlerFunc
		reason string
		shown  []string
	}{
		"404":            {app: http.NotFound, reason: "answered 404"},
		"panic":          {app: func(http.ResponseWriter, *http.Request) { panic("oops") }, reason: "oops"},
		"null rates":     {app: func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, `{"rates":null}`) }, reason: "rates is required"},
		"other domain":   {app: redirect("https://other.example/moved"), reason: "another domain"},
		"redirect loop":  {app: redirect("/rates"), reason: "more than 5"},
		"same domain":    {app: redirect("/moved"), shown: []string{"std 12.95 USD"}},
		"cannot ship it": {app: quoting()},
	} {
		t.Run(name, func(t *testing.T) {
			a := newAdmin(t, fakeshopify.Options{App: c.app, BackupRates: []fake.Rate{{Code: "backup", Name: "Backup", Price: usd("30")}}})
			a.attached("Acme Post")
			if c.reason == "" {
				equal(t, "backup", a.shows(plainCart(), c.shown...).Backup, false)
				return
			}
			checkout := a.shows(plainCart(), "backup 30.00 USD")
			hides(t, checkout, c.reason)
			equal(t, "backup", checkout.Backup, true)
		})
	}
}

func TestCacheLifetimes(t *testing.T) {
	for lifetime, app := range map[time.Duration]http.HandlerFunc{15 * time.Minute: standard, 30 * time.Second: http.NotFound} {
		synctest.Test(t, func(t *testing.T) {
			a, cart := shopWith(t, app), plainCart()
			cart.Items[0].VariantID = "1"
			cached := func() bool { return a.checkout(cart).Callbacks[0].Cached }
			equal(t, "cached at first", cached(), false)
			time.Sleep(lifetime - time.Millisecond)
			cart.Items[0].Price, cart.Customer = usd("999"), &quote.Customer{ID: "5"}
			equal(t, "cached whatever the price", cached(), true)
			time.Sleep(time.Millisecond)
			equal(t, "cached after its lifetime", cached(), false)
			cart.Items[0].Quantity++
			equal(t, "cached for another quantity", cached(), false)
		})
	}
}

func TestTimeoutShrinksWithTraffic(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var hang atomic.Bool
		a := shopWith(t, func(w http.ResponseWriter, r *http.Request) {
			if hang.Load() {
				<-r.Context().Done()
			}
			quoting()(w, r)
		})
		want := map[int]time.Duration{1499: 10 * time.Second, 1500: 5 * time.Second, 3000: 5 * time.Second, 3001: 3 * time.Second}
		for n := 1; n <= 3001; n++ {
			hang.Store(want[n] != 0)
			start := time.Now()
			checkout := a.checkout(cartTo("US", float64(n), "1"))
			if took := time.Since(start); took != want[n] || checkout.Backup != hang.Load() {
				t.Fatalf("callback %d took %v, want %v; backup: %t", n, took, want[n], checkout.Backup)
			}
		}
		time.Sleep(time.Minute)
		start := time.Now()
		a.checkout(cartTo("CA", 1, "1"))
		equal(t, "timeout after a quiet minute", time.Since(start), 10*time.Second)
	})
}

func twoOrigins() quote.Request {
	return fake.Split(plainCart(), quote.Request{
		Origin: quote.Address{Country: "US", City: "Tulsa"},
		Items:  []quote.Item{{Name: "Shade", SKU: "SHADE", Quantity: 3, Price: usd("5")}},
	})
}

func byOrigin(tulsa, other http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(string(must.Get(io.ReadAll(r.Body))), "Tulsa") {
			tulsa(w, r)
		} else {
			other(w, r)
		}
	}
}

func TestSeveralOrigins(t *testing.T) {
	checkout := shopWith(t, byOrigin(quoting(rate("std", "Standard", "100"), rate("air", "Air", "5")), standard)).shows(twoOrigins(), "std 13.95 USD")
	hides(t, checkout, "not every package")
	for i, sku := range []string{`["LAMP"]`, `["SHADE"]`} {
		sent := parse(t, checkout.Callbacks[i].Request)
		sent.is(t, "rate.items.*.sku", sku)
		sent.is(t, "rate.order_totals.subtotal_price", "3500")
	}

	recoded := shopWith(t, byOrigin(quoting(rate("tulsa", "Standard", "100")), standard)).shows(twoOrigins(), "Shipping 13.95 USD")
	equal(t, "name", recoded.Shown[0].Name, "Standard")
	shopWith(t, byOrigin(quoting(), standard)).shows(twoOrigins())

	a := shopWith(t, byOrigin(quoting(rate("air", "Air", "900"), rate("van", "Van", "200")), standard))
	a.shows(twoOrigins(), "Shipping 14.95 USD")
	order := must.Get(a.PlaceOrder(t.Context(), twoOrigins(), "Shipping"))
	line := a.rest(http.MethodGet, "orders/"+string(order.ID)+".json", "", 200).at("order.shipping_lines.0")
	equal(t, "shipping line", []string{line.text("code"), line.text("title"), line.text("source")}, []string{"Shipping", "Shipping", "Acme Post"})
}

func TestAwkwardCartsGetRates(t *testing.T) {
	for _, cart := range fake.Carts() {
		if shown := shopWith(t, standard).checkout(cart.Request).Shown; len(shown) != 1 || shown[0].Code != "std" {
			t.Errorf("%s: shown %v", cart.Name, shown)
		}
	}
}

func TestCheckoutErrors(t *testing.T) {
	a := shopWith(t, standard)
	mixed := plainCart()
	mixed.Currency = "CAD"
	if _, err := a.Checkout(t.Context(), mixed); err == nil || !strings.Contains(err.Error(), "one currency") {
		t.Errorf("a cart in two currencies: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := a.Checkout(ctx, plainCart()); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled checkout: %v", err)
	}
	a.shows(plainCart(), "std 12.95 USD") // the cancellation was not cached
}
