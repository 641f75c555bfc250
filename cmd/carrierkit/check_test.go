package main

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/carrierkit/carrierkit/fake"
)

var goodRates = map[string]string{
	"shopify":       `{"service_name":"Post","service_code":"a","total_price":"1295","currency":"USD"}`,
	"shopline":      `{"service_name":"Post","service_code":"a","total_price":"1295","currency":"USD"}`,
	"nuvemshop":     `{"name":"Post","code":"a","price":12.95,"currency":"USD","type":"ship"}`,
	"launchmystore": `{"service_name":"Post","service_code":"a","total_price":"12.95","currency":"USD"}`,
}

func wrap(rates ...string) string { return `{"rates":[` + strings.Join(rates, ",") + `]}` }

func onEachPlatform(t *testing.T, test func(t *testing.T, name string)) {
	t.Helper()
	for _, p := range platforms {
		t.Run(string(p.Name), func(t *testing.T) {
			t.Parallel()
			test(t, string(p.Name))
		})
	}
}

// checkOne checks an endpoint with a single cart.
func checkOne(t *testing.T, code int, name, url string, flags ...string) string {
	t.Helper()
	return exits(t, code, append([]string{"check", "-platform", name, "-cart", tempFile(t, cartExample), url}, flags...)...)
}

func TestCheckNamesFaults(t *testing.T) {
	onEachPlatform(t, func(t *testing.T, name string) {
		rate := goodRates[name]
		for _, tc := range []struct {
			status     int
			body, want string
		}{
			{200, wrap(strings.Replace(rate, "currency", "money", 1)), "FAULT in currency of the rate a: currency is required"},
			{200, "[" + rate + "]", `{"rates":[...]}`},
			{200, rate, "FAULT in rates: the answer cannot be read"},
			{200, "<html>", "FAULT in rates: the answer cannot be read"},
			{200, wrap(), "no cart got a rate"},
			{405, "", "FAULT in method"},
			{404, "Cannot POST", "takes POST and not only GET"},
			{401, "my secret is " + testSecret, "same secret"},
		} {
			has(t, checkOne(t, 1, name, answering(t, tc.status, tc.body)), tc.want, "Remedy: ", "FAILED")
		}
	})
}

func TestCheckNamesAMisreadPrice(t *testing.T) {
	for _, tc := range [][4]string{
		{"shopify", "1295", "12.95", `total_price "12.95" is read as 13 cents`},
		{"shopify", `"1295"`, "12.95", "is read as 13 cents"},
		{"shopline", "1295", "12.95", `"1295" for 12.95`},
		{"nuvemshop", "12.95", `"12,95"`, "FAULT in price"},
		{"launchmystore", `"12.95"`, "12.95", "as a string in major units"},
	} {
		has(t, checkOne(t, 1, tc[0], answering(t, 200, wrap(strings.Replace(goodRates[tc[0]], tc[1], tc[2], 1)))), tc[3])
	}
}

func TestCheckNamesRepeatedNames(t *testing.T) {
	onEachPlatform(t, func(t *testing.T, name string) {
		want := map[string]string{"shopify": "FAULT in service_name", "nuvemshop": "WARNING in name"}[name]
		if want == "" {
			want = "WARNING in service_name"
		}
		code := 1 // the signature is not checked
		if name == "nuvemshop" {
			code = 0
		}
		app := answering(t, 200, wrap(goodRates[name], strings.Replace(goodRates[name], `"a"`, `"b"`, 1)))
		has(t, checkOne(t, code, name, app), want, `"Post" is repeated`)
	})
}

func TestCheckFollowsNoRedirect(t *testing.T) {
	onEachPlatform(t, func(t *testing.T, name string) {
		other := serve(t, func(http.ResponseWriter, *http.Request, string) { t.Error("another server was called") })
		for _, to := range []string{"/rates/", "/rates?again", other + "/rates", "/rates"} {
			var calls atomic.Int32
			app := serve(t, func(w http.ResponseWriter, r *http.Request, _ string) {
				if r.RequestURI != "/rates" || calls.Add(1) > 30 {
					t.Errorf("call %d is to %s", calls.Load(), r.RequestURI)
				}
				http.Redirect(w, r, to, http.StatusTemporaryRedirect)
			})
			has(t, checkOne(t, 1, name, app+"/rates"), "FAULT in Location", "trailing slash")
		}
	})
}

func TestCheckTriesWrongSignatures(t *testing.T) {
	for _, name := range []string{"shopify", "shopline", "launchmystore"} {
		has(t, checkOne(t, 1, name, answering(t, 200, wrap(goodRates[name]))), "FAULT in signature", "a wrong signature")

		// This app turns down every signature but the first that it sees, yet needs none.
		var first atomic.Pointer[string]
		app := serve(t, func(w http.ResponseWriter, r *http.Request, _ string) {
			signature := r.Header.Get("X-Shopify-Hmac-Sha256") + r.Header.Get("X-Shopline-Hmac-Sha256") + r.Header.Get("X-Lms-Signature")
			if first.CompareAndSwap(nil, &signature); *first.Load() == "" {
				t.Errorf("%s sent no signature: %v", name, r.Header)
			}
			if signature != "" && signature != *first.Load() {
				w.WriteHeader(http.StatusUnauthorized)
			}
			_, _ = io.WriteString(w, wrap(goodRates[name]))
		})
		has(t, checkOne(t, 1, name, app), "rates to a request with no signature")
	}
}

func TestCheckLetsAnAppDeclineSomeCarts(t *testing.T) {
	for status, want := range map[int]string{200: "no rates (cannot ship)", 422: "WARNING in status", 500: "FAULT in status"} {
		var calls atomic.Int32
		app := serve(t, func(w http.ResponseWriter, _ *http.Request, body string) {
			calls.Add(1)
			rates := wrap(goodRates["nuvemshop"])
			if strings.Contains(body, `"HK"`) {
				w.WriteHeader(status)
				rates = wrap()
			}
			_, _ = io.WriteString(w, rates)
		})
		out := exits(t, status/500, "check", "-platform", "nuvemshop", app)
		if has(t, out, want, "Post, 12.95 USD", "ms / 5s"); strings.Count(out, caveat) != 1 {
			t.Errorf("want the caveat once in:\n%s", out)
		}
		if n, carts := int(calls.Load()), len(fake.Carts()); n < carts || n > 2*carts {
			t.Errorf("%d calls for %d carts", n, carts)
		}
	}
}

func TestCheckGivesUpOnASlowApp(t *testing.T) {
	t.Parallel()
	app := serve(t, func(_ http.ResponseWriter, r *http.Request, _ string) { <-r.Context().Done() })
	code, out := command(t, "check", "-platform", "shopline", app)
	if has(t, out, "FAULT in time", "Answer sooner", "After 2 timeouts"); code != 1 {
		t.Errorf("exit %d, want 1", code)
	}
}

func TestCheckFlagsReachTheApp(t *testing.T) {
	var first atomic.Pointer[string]
	app := serve(t, func(w http.ResponseWriter, _ *http.Request, body string) {
		first.CompareAndSwap(nil, &body)
		_, _ = io.WriteString(w, wrap(goodRates["nuvemshop"]))
	})
	flags := "check -platform nuvemshop -shop 7007 -currency BRL -country br -postal-code 01310100 -codes b " + app
	has(t, exits(t, 1, strings.Fields(flags)...), `no option with exactly the code "a"`)
	has(t, *first.Load(), "7007", `"BRL"`, `"BR"`, "01310100", `"code":"b"`)
}

func TestCheckJSON(t *testing.T) {
	for app, want := range map[string]string{
		answering(t, 200, wrap(goodRates["nuvemshop"])): "exit 0, ok true, faults [], error false",
		answering(t, 405, ""):                           "exit 1, ok false, faults [{method}], error false",
		refusing(t):                                     "exit 1, ok false, faults [], error true",
	} {
		var out output
		code := run(t.Context(), []string{"check", "-json", "-platform", "nuvemshop", "-cart", tempFile(t, cartExample), app}, console{&out, io.Discard, ""})
		var r struct {
			OK     bool
			Faults []struct{ Field string }
			Error  string
		}
		err := json.Unmarshal([]byte(out.String()), &r)
		if got := fmt.Sprintf("exit %d, ok %v, faults %v, error %v", code, r.OK, r.Faults, r.Error != ""); err != nil || got != want {
			t.Errorf("got %s (%v), want %s", got, err, want)
		}
	}
}

func TestCheckHidesTheURLsToken(t *testing.T) {
	const token = "9f2c41d07be35a6890cdef12"
	for _, path := range []string{"/rates/" + token, "/rates?token=" + token} {
		for _, app := range []string{
			serve(t, func(w http.ResponseWriter, r *http.Request, _ string) {
				http.Error(w, "Cannot POST "+r.RequestURI, http.StatusNotFound)
			}),
			serve(t, func(w http.ResponseWriter, r *http.Request, _ string) { // the report's quote ends within the token
				http.Redirect(w, r, "/"+strings.Repeat("x", 176)+r.RequestURI, http.StatusFound)
			}),
			answering(t, 200, wrap(`{"name":"`+token+`","code":"`+testSecret+`"}`)),
			refusing(t),
		} {
			lacks(t, checkOne(t, 1, "nuvemshop", app+path)+checkOne(t, 1, "nuvemshop", app+path, "-json"), token[:8])
		}
		app := answering(t, 200, "")
		lacks(t, checkOne(t, 2, "nuvemshop", strings.TrimPrefix(app, "http://")+path)+exits(t, 2, app+path), token[:8])
	}
}

func TestCheckPrintsAnAppsTextSafely(t *testing.T) {
	rate := goodRates["shopify"]
	many := []string{strings.Replace(rate, "Post", strings.Repeat("n", 100_000), 1)}
	for i := range 300 {
		many = append(many, strings.NewReplacer(`"a"`, fmt.Sprintf(`"c%d"`, i), "Post", fmt.Sprint("Post ", i), "1295", "1295.5").Replace(rate))
	}
	for _, tc := range []struct {
		status     int
		body, want string
	}{
		{200, wrap(strings.Replace(rate, "Post", `P\u001b[2J\nOK\t\u009b\u202e`, 1)), `P\x1b[2J\nOK\t\u009b\u202e`},
		{500, "\x1b[2J\xff" + strings.Repeat("x", 5<<20), `\x1b[2J`},
		{200, strings.Repeat(" ", 5<<20), "longer than 4 MiB"},
		{200, wrap(many...), "281 more rows"},
	} {
		out := checkOne(t, 1, "shopify", answering(t, tc.status, tc.body))
		has(t, out, tc.want)
		if lacks(t, out, "\x1b", "\t", "\u009b", "\u202e", "\nOK"); len(out) > 50_000 {
			t.Errorf("the report has %d bytes", len(out))
		}
	}
}

func TestCheckJSONEscapesWhatATerminalObeys(t *testing.T) {
	const name = "Pós\x7f\u009b\u202e\u2066\u200b\U000e0041"
	rate := strings.Replace(goodRates["nuvemshop"], "Post", name, 1)
	out := checkOne(t, 0, "nuvemshop", answering(t, 200, wrap(rate)), "-json")
	has(t, out, `Pós\u007f\u009b\u202e\u2066\u200b\udb40\udc41`)
	var r report
	if err := json.Unmarshal([]byte(out), &r); err != nil || r.Carts[0].Shown[0].Name != name {
		t.Errorf("the name does not read back (%v):\n%s", err, out)
	}
}

func TestCheckPrintsARefusalAsItWasWritten(t *testing.T) {
	printed := exits(t, 1, "check", "-platform", "shopify", answering(t, 400, `{"error": "no rates"}`))
	has(t, printed, `400: {"error": "no rates"}`)
	lacks(t, printed, `\"`)
}
