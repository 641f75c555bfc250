package nuvemshop_test

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/hmac"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/quote"
)

// urlToken is store 4242's under "callback-secret". Stores hold such tokens in their
// carriers, so a change to this value breaks every installed app.
const urlToken = "a3c311ff3167f02de1328428808e0ae24a0eb6ccf27461712c67b013fa38fce5"

// untrimmedToken is the same under pastedSecret as it stands, which stores may hold too.
const untrimmedToken = "b46e32f915197d00f91c43b36110e387aa9cd64d9de9839a4e02b129d79ba8e3"

var pastedSecret = nuvemshop.Callback{Secrets: []string{"callback-secret\n"}}

const smallCart = `{"store_id":4242,"currency":"BRL","items":[{"quantity":1,"grams":10,"price":5}]}`

func TestCallbackURL(t *testing.T) {
	for base, want := range map[string]string{
		"https://app.example":             "https://app.example/" + urlToken,
		"https://app.example/rates/":      "https://app.example/rates/" + urlToken,
		"https://app.example/a%20b?env=1": "https://app.example/a%20b/" + urlToken + "?env=1",
	} {
		equal(t, must.Get(callback.URL(base, " 4242")), want)
		equal(t, must.Get(pastedSecret.URL(base+"\n", "\ufeff4242")), want)
	}
	equal(t, must.Get(nuvemshop.Callback{InsecureSkipVerify: true}.URL("https://app.example/r", "1")), "https://app.example/r/unverified")

	fails(t, errOf(callback.URL("http://app.example", "4242")), carrierkit.ErrInvalid, "the base URL must use https")
	fails(t, errOf(callback.URL("https://app.example", "acme")), carrierkit.ErrInvalid, "the store's id")
	fails(t, errOf(nuvemshop.Callback{}.URL("https://app.example", "4242")), carrierkit.ErrInvalid, "set Callback.Secrets")
	fails(t, errOf(nuvemshop.Callback{}.Handler(fixed(), quiet)), carrierkit.ErrInvalid, "set Callback.Secrets")
}

func TestURLTokenIsChecked(t *testing.T) {
	path := func(c nuvemshop.Callback, shop string) string {
		return strings.TrimPrefix(must.Get(c.URL("https://app.example/rates", shop)), "https://app.example")
	}
	rotating := nuvemshop.Callback{Secrets: []string{"newer-secret", "callback-secret"}}
	rotated := nuvemshop.Callback{Secrets: rotating.Secrets[:1]}
	for name, tc := range map[string]struct {
		callback   nuvemshop.Callback
		path, body string
		status     int
		says       string
	}{
		"right":                {callback, "/rates/" + urlToken, smallCart, 200, "Standard"},
		"a slash and a query":  {callback, "/rates/" + urlToken + "/?a=b/c", smallCart, 200, "Standard"},
		"the id as a string":   {callback, "/rates/" + urlToken, `{"store_id":"4242"}`, 200, "Standard"},
		"old while rotating":   {rotating, "/rates/" + urlToken, smallCart, 200, "Standard"},
		"new while rotating":   {rotating, path(rotated, "4242"), smallCart, 200, "Standard"},
		"new after rotating":   {rotated, path(rotating, "4242"), smallCart, 200, "Standard"},
		"old after rotating":   {rotated, "/rates/" + urlToken, smallCart, 401, "check Callback.Secrets"},
		"another store's":      {callback, path(callback, "4243"), smallCart, 401, "not that of the body's store_id"},
		"no store":             {callback, "/rates/" + urlToken, `{}`, 401, "store_id"},
		"none":                 {callback, "/rates/", smallCart, 401, "register the URL that Callback.URL returns"},
		"a body's signature":   {callback, "/rates/" + hmac.Sign("callback-secret", []byte(smallCart), hmac.Hex), smallCart, 401, "its token"},
		"right, with bad JSON": {callback, "/rates/" + urlToken, `{"items":[{}]}`, 400, "items[0].quantity: is missing"},
		"wrong, with bad JSON": {callback, "/rates/" + urlToken, `{"items":[{}],"store_id":1}`, 401, "its token"},
		"then another store":   {callback, "/rates/" + urlToken, `{"store_id":4242,"store_id":1}`, 401, "its token"},
		"after another store":  {callback, "/rates/" + urlToken, `{"store_id":1,"store_id":4242}`, 401, "its token"},
		"a pasted secret":      {pastedSecret, "/rates/" + urlToken, smallCart, 200, "Standard"},
		"registered untrimmed": {pastedSecret, "/rates/" + untrimmedToken, smallCart, 200, "Standard"},
		"opted out":            {nuvemshop.Callback{InsecureSkipVerify: true}, "/rates", smallCart, 200, "Standard"},
	} {
		t.Run(name, func(t *testing.T) {
			w := httptest.NewRecorder()
			must.Get(tc.callback.Handler(fixed(standard), quiet)).ServeHTTP(w, httptest.NewRequest(http.MethodPost, tc.path, strings.NewReader(tc.body)))
			if w.Code != tc.status || !strings.Contains(w.Body.String(), tc.says) {
				t.Errorf("the answer is %d %s, want %d with %q", w.Code, w.Body, tc.status, tc.says)
			}
			reply := must.Get(tc.callback.Responder(fixed(standard), quiet))(ctx, quote.Call{Path: tc.path, Body: []byte(tc.body)})
			equal(t, reply, quote.Reply{Status: w.Code, Body: w.Body.Bytes()})
		})
	}
}

func ask(q quote.Quoter, body string) (reply quote.Reply, report quote.Report) {
	opts := quiet
	opts.Report = func(_ context.Context, r quote.Report) { report = r }
	reply = must.Get(callback.Responder(q, opts))(ctx, quote.Call{Path: "/" + urlToken, Body: []byte(body)})
	return reply, report
}

func TestCallbackOutcomes(t *testing.T) {
	for name, tc := range map[string]struct {
		err    error
		takes  time.Duration
		status int
	}{
		"cannot ship": {nil, 0, 200},
		"backup":      {quote.ErrUseBackup, 0, 422},
		"failure":     {errors.New("down"), 0, 503},
		"slow":        {nil, 4499 * time.Millisecond, 200},
		"too slow":    {nil, 4501 * time.Millisecond, 503},
	} {
		run(t, name, func(t *testing.T) {
			reply, report := ask(quote.Func(func(context.Context, *quote.Request) ([]quote.Rate, error) {
				time.Sleep(tc.takes)
				return nil, tc.err
			}), smallCart)
			equal(t, []any{reply.Status, report.Shop, report.Duration}, []any{tc.status, "4242", min(tc.takes, 4500*time.Millisecond)})
			if tc.status == http.StatusOK {
				equal(t, string(reply.Body), `{"rates":[]}`)
			}
			time.Sleep(time.Second) // lets a late Quoter end
		})
	}
}

func TestRatesAreHeldToTheListedOptions(t *testing.T) {
	rates := fixed(standard, quote.Rate{Code: "econômico", Name: "Econômico", Price: brl("9")})
	for carrier, refused := range map[string][]string{
		`{"options":[{"code":"std"},{"code":"econômico"}]}`: nil,
		`{"options":[{"code":"std"},{"code":"economico"}]}`: {"econômico"},
		`{"options":[{"code":"STD"},{"code":"econômico"}]}`: {"std"},
		`{"options":[]}`: {"std", "econômico"},
		`{"options":[{"code":"std"},{"code":null}]}`: nil,
		`{"options":null}`:                           nil,
		`null`:                                       nil,
	} {
		t.Run(carrier, func(t *testing.T) {
			_, report := ask(rates, `{"store_id":4242,"carrier":`+carrier+`}`)
			var got []string
			for _, p := range report.Problems {
				got = append(got, p.Code)
				equal(t, strings.Contains(p.Reason, "CarrierOptions.Ensure"), true)
			}
			equal(t, got, refused)
			equal(t, report.Rates, 2-len(refused))
		})
	}
}

func TestFreeShippingPrices(t *testing.T) {
	free, paid := quote.Item{Quantity: 1, FreeShipping: true}, quote.Item{Quantity: 1}
	for name, tc := range map[string]struct {
		items          []quote.Item
		share          carrierkit.Money
		price, refusal string
	}{
		"none free":           {[]quote.Item{paid, paid}, brl("12"), "30", ""},
		"all free":            {[]quote.Item{free, free}, brl("30"), "30", ""},
		"mixed":               {[]quote.Item{free, paid}, brl("12.10"), "17.90", ""},
		"mixed, all of it":    {[]quote.Item{paid, free}, brl("30"), "0", ""},
		"free and not posted": {[]quote.Item{free, {Quantity: 1, NoShipping: true}, {}}, brl("12"), "30", ""},
		"too large a share":   {[]quote.Item{free, paid}, brl("30.01"), "", "not between 0 and the full cost"},
		"a negative share":    {[]quote.Item{free, paid}, brl("-1"), "", "not between 0 and the full cost"},
		"another currency":    {[]quote.Item{free, paid}, carrierkit.MustMoney("1", "ARS"), "", "ARS"},
	} {
		t.Run(name, func(t *testing.T) {
			price, merchantPrice, err := nuvemshop.FreeShippingPrices(&quote.Request{Items: tc.items}, brl("30"), tc.share)
			if tc.refusal == "" {
				equal(t, []any{price, merchantPrice, err}, []any{brl(tc.price), brl("30"), nil})
			} else if err == nil || !strings.Contains(err.Error(), tc.refusal) {
				t.Errorf("the error is %v, want %q", err, tc.refusal)
			}
		})
	}
}

func TestManyRatesAreCheckedAgainstManyOptions(t *testing.T) {
	var options []string
	rates := make([]quote.Rate, 100)
	for i := range rates {
		rates[i] = standard
		rates[i].Code = "c" + strconv.Itoa(i)
		options = append(options, `{"code":"c`+strconv.Itoa(i+1)+`"}`)
	}
	_, report := ask(fixed(rates...), `{"store_id":4242,"carrier":{"options":[`+strings.Join(options, ",")+`]}}`)
	if report.Rates != 99 || len(report.Problems) != 1 || report.Problems[0].Code != "c0" {
		t.Errorf("got %+v", report)
	}
}

func TestDirectionsInARateRequest(t *testing.T) {
	req := must.Get(callback.Decode([]byte(`{"destination":{"reference":"Blue gate","between_streets":"Um e Dois"}}`)))
	equal(t, req.Destination, quote.Address{Reference: "Blue gate", BetweenStreets: "Um e Dois"})
}
