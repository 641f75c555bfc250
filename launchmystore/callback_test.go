package launchmystore_test

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/hmac"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/quote"
)

func TestEncode(t *testing.T) {
	body, problems := callback.Encode([]quote.Rate{
		{Code: "acme-1", Name: "Air", Description: "2 days", Price: inr("1290.5"), Earliest: noon, Latest: noon.Add(time.Hour).In(time.FixedZone("", 19800)), Reference: "has no place"},
		{Code: "acme-2", Name: "Air", Price: inr("0")},
		{Code: "acme-3", Name: "Yen", Price: carrierkit.MustMoney("500", "JPY")},
		{Code: "acme-4", Name: "Dinar", Price: carrierkit.MustMoney("1.255", "KWD")},
		{Code: "acme-5", Name: "Sale", Price: inr("100"), Discount: quote.Discount{Amount: inr("0.01")}},
		{Code: "acme-1", Name: "Again", Price: inr("1")},
		{Code: "acme-6", Name: "Locker", Price: inr("1"), Pickup: &quote.Pickup{}},
	})
	equal(t, wiretest.DiffJSON(`{"rates":[
		{"service_name":"Air","service_code":"acme-1","total_price":"1290.50","currency":"INR","description":"2 days",
			"min_delivery_date":"2026-03-04T12:00:00Z","max_delivery_date":"2026-03-04T18:30:00+05:30"},
		{"service_name":"Air","service_code":"acme-2","total_price":"0.00","currency":"INR"},
		{"service_name":"Yen","service_code":"acme-3","total_price":"500","currency":"JPY"},
		{"service_name":"Dinar","service_code":"acme-4","total_price":"1.255","currency":"KWD"},
		{"service_name":"Sale","service_code":"acme-5","total_price":"99.99","currency":"INR"}]}`, string(body)), "")
	equal(t, []any{len(problems), problems[0].Field, problems[1].Field}, []any{2, "Code", "Pickup"})
}

func TestParseServiceCode(t *testing.T) {
	for code, want := range map[string]carrierkit.ID{launchmystore.ServiceCode("acme-post", "7-b"): "7-b", launchmystore.ServiceCode("Acme-Post\n", "8"): "8", "acme-post-": "", "acme-postal-7": "", "acme-7": ""} {
		got, ok := launchmystore.ParseServiceCode(" acme-post", code)
		equal(t, []any{got, ok}, []any{want, want != ""})
	}
}

func TestSignature(t *testing.T) {
	const hex, base64 = "X-LMS-Signature", "X-LMS-Hmac-SHA256"
	sign := func(key string, enc hmac.Encoding) []string {
		return []string{hmac.Sign(key, []byte(wrappedCart), enc)}
	}
	rotating := launchmystore.Callback{Secrets: []string{"newer-secret", secret}}
	for name, tc := range map[string]struct {
		header http.Header
		status int
	}{
		"hex":              {http.Header{hex: sign(secret, hmac.Hex)}, 200},
		"base64":           {http.Header{base64: sign("newer-secret", hmac.Base64)}, 200},
		"one of two right": {http.Header{hex: sign("other", hmac.Hex), base64: sign(secret, hmac.Base64)}, 200},
		"both wrong":       {http.Header{hex: sign("other", hmac.Hex), base64: sign("other", hmac.Base64)}, 401},
		"neither":          {http.Header{"X-Shopify-Hmac-Sha256": sign(secret, hmac.Base64)}, 401},
	} {
		t.Run(name, func(t *testing.T) {
			w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, "/rates", strings.NewReader(wrappedCart))
			for name, values := range tc.header {
				r.Header.Set(name, values[0])
			}
			must.Get(rotating.Handler(fixed(standard), quiet)).ServeHTTP(w, r)
			reply := must.Get(rotating.Responder(fixed(standard), quiet))(ctx, quote.Call{Header: tc.header, Body: []byte(wrappedCart)})
			equal(t, reply, quote.Reply{Status: tc.status, Body: w.Body.Bytes()})
			equal(t, w.Code, tc.status)
		})
	}
	fails(t, errOf(launchmystore.Callback{}.Handler(fixed(), quiet)), carrierkit.ErrInvalid, "set Callback.Secrets")
}

func TestBudgetFollowsTheProvidersTimeout(t *testing.T) {
	hangs := quote.Func(func(ctx context.Context, _ *quote.Request) ([]quote.Rate, error) {
		<-ctx.Done()
		return nil, ctx.Err()
	})
	for timeout, want := range map[time.Duration]time.Duration{0: 4500 * time.Millisecond, time.Second: 800 * time.Millisecond, 9 * time.Second: 8500 * time.Millisecond} {
		run(t, timeout.String(), func(t *testing.T) {
			start := time.Now()
			reply := must.Get(launchmystore.Callback{InsecureSkipVerify: true, Timeout: timeout}.Responder(hangs, quiet))(ctx, quote.Call{Body: []byte(wrappedCart)})
			equal(t, []any{reply.Status, time.Since(start)}, []any{503, want})
		})
	}
	fails(t, errOf(launchmystore.Callback{InsecureSkipVerify: true, Timeout: 10 * time.Second}.Handler(hangs, quiet)), carrierkit.ErrInvalid, "Timeout is 10s")
}

func TestCheckoutOutcomes(t *testing.T) {
	for name, tc := range map[string]struct {
		err      error
		statuses []int
	}{
		"cannot ship": {nil, []int{200}},
		"backup":      {quote.ErrUseBackup, []int{422}},
		"failure":     {errors.New("down"), []int{503, 503, 503, 503}},
	} {
		run(t, name, func(t *testing.T) {
			s := newStore(quote.Func(func(context.Context, *quote.Request) ([]quote.Rate, error) { return nil, tc.err }), fakelaunchmystore.Options{})
			checkout := must.Get(s.Checkout(ctx, cart()))
			var statuses []int
			for _, call := range checkout.Callbacks {
				statuses = append(statuses, call.Status)
			}
			equal(t, []any{statuses, checkout.Backup}, []any{tc.statuses, tc.err != nil})
		})
	}
}

func TestAwkwardCartsArriveIntact(t *testing.T) {
	essence := func(req *quote.Request) (items []quote.Item) {
		for _, i := range req.Items {
			if !i.NoShipping {
				items = append(items, quote.Item{SKU: i.SKU, Quantity: i.Quantity, Grams: i.Grams, GramsUnknown: i.GramsUnknown, Price: i.Price})
			}
		}
		return items
	}
	rate := quote.Rate{Code: "acme-1", Name: "Air", Description: "2 days", Price: inr("90.50"), Earliest: noon, Latest: noon.AddDate(0, 0, 2)}
	for _, opts := range []fakelaunchmystore.Options{{}, {BareQuotes: true, Signature: fakelaunchmystore.Base64Signatures}} {
		for _, c := range fake.Carts() {
			run(t, c.Name, func(t *testing.T) {
				checkout := must.Get(newStore(fixed(rate), opts).Checkout(ctx, c.Request))
				equal(t, checkout.Shown, []fake.Rate{{Code: "acme-1", Name: "Air", Description: "2 days", Carrier: "acme", Price: rate.Price, Earliest: noon, Latest: rate.Latest}})
				got := must.Get(callback.Decode(checkout.Callbacks[0].Request))
				equal(t, essence(got), essence(&c.Request))
				equal(t, got.Shop, "example")
			})
		}
	}
}
