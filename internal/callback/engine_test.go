package callback_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"runtime"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/hmac"
	"github.com/carrierkit/carrierkit/quote"
)

// The engine is tested through Shopify's codec, the plainest of the four.
var shopify = carrierservice.Callback{Secrets: []string{"new", "old"}}

const (
	cart   = `{"rate":{"destination":{"address1":"9 Quiet Lane","postal_code":"Q1 2ZZ"},"items":[{"quantity":1,"grams":5,"price":100}],"currency":"USD"}}`
	budget = 9500 * time.Millisecond
)

func rate(code string) quote.Rate {
	return quote.Rate{Code: code, Name: "Name " + code, Price: carrierkit.MustMoney("1", "USD")}
}

func answering(err error, rates ...quote.Rate) quote.Func {
	return func(context.Context, *quote.Request) ([]quote.Rate, error) { return rates, err }
}

var (
	errDown              = errors.New("the carrier is down")
	panicking quote.Func = func(context.Context, *quote.Request) ([]quote.Rate, error) { panic("oops") }
	exiting   quote.Func = func(context.Context, *quote.Request) ([]quote.Rate, error) { runtime.Goexit(); return nil, nil }
	hanging   quote.Func = func(context.Context, *quote.Request) ([]quote.Rate, error) { time.Sleep(time.Hour); return nil, nil }
)

// app is a handler with what it logged and reported.
type app struct {
	http.Handler
	mu      sync.Mutex
	log     bytes.Buffer
	reports []quote.Report
}

func newApp(t *testing.T, q quote.Quoter, opts quote.Options) *app {
	t.Helper()
	a := new(app)
	opts.Logger = slog.New(slog.NewTextHandler(&a.log, nil))
	opts.Report = func(_ context.Context, r quote.Report) {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.reports = append(a.reports, r)
	}
	var err error
	if a.Handler, err = shopify.Handler(q, opts); err != nil {
		t.Fatal(err)
	}
	return a
}

func signed(body string) *http.Request {
	r := httptest.NewRequest(http.MethodPost, "/", strings.NewReader(body))
	r.Header.Set("X-Shopify-Hmac-Sha256", hmac.Sign("old", []byte(body), hmac.Base64))
	r.Header.Set("X-Shopify-Shop-Domain", "acme.myshopify.com")
	return r
}

func (a *app) serve(r *http.Request) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	a.ServeHTTP(w, r)
	return w
}

func (a *app) onlyReport(t *testing.T) quote.Report {
	t.Helper()
	if len(a.reports) != 1 {
		t.Fatalf("got %d reports", len(a.reports))
	}
	return a.reports[0]
}

func TestOutcomes(t *testing.T) {
	good, spare := answering(nil, rate("a")), answering(nil, rate("spare"))
	for name, tc := range map[string]struct {
		quoter, fallback quote.Quoter
		outcome          quote.Outcome
		status           int
		body, err        string
		problems         int
		took             time.Duration
	}{
		"rates":            {good, spare, quote.OutcomeQuoted, 200, `"a"`, "", 0, 0},
		"no rates":         {answering(nil), spare, quote.OutcomeCannotShip, 200, `{"rates":[]}`, "", 0, 0},
		"backup":           {answering(fmt.Errorf("remote: %w", quote.ErrUseBackup)), spare, quote.OutcomeBackup, 404, "backup", "", 0, 0},
		"one bad rate":     {answering(nil, rate(""), rate("a")), spare, quote.OutcomeQuoted, 200, `"a"`, "", 1, 0},
		"only bad rates":   {answering(nil, rate("")), nil, quote.OutcomeFailed, 503, "no rates", "none of the 1 rates", 1, 0},
		"error":            {answering(errDown, rate("a")), nil, quote.OutcomeFailed, 503, "no rates", "is down", 0, 0},
		"panic":            {panicking, nil, quote.OutcomeFailed, 503, "no rates", "panicked: oops", 0, 0},
		"Goexit":           {exiting, nil, quote.OutcomeFailed, 503, "no rates", "exited", 0, 0},
		"hang":             {hanging, nil, quote.OutcomeFailed, 503, "no rates", "within the budget", 0, budget},
		"error, fallback":  {answering(errDown), spare, quote.OutcomeFallback, 200, `"spare"`, "is down", 0, 0},
		"panic, fallback":  {panicking, spare, quote.OutcomeFallback, 200, `"spare"`, "oops", 0, 0},
		"bad, fallback":    {answering(nil, rate("")), spare, quote.OutcomeFallback, 200, `"spare"`, "none of", 1, 0},
		"hang, fallback":   {hanging, spare, quote.OutcomeFallback, 200, `"spare"`, "within the budget", 0, 9 * time.Second},
		"fallback, backup": {panicking, answering(quote.ErrUseBackup), quote.OutcomeBackup, 404, "backup", "oops", 0, 0},
		"both fail":        {answering(errDown), panicking, quote.OutcomeFailed, 503, "no rates", "is down; and the Fallback: ", 0, 0},
		"both hang":        {hanging, hanging, quote.OutcomeFailed, 503, "no rates", "and the Fallback", 0, budget},
		"merged, one late": {quote.Merge(hanging, good), nil, quote.OutcomeQuoted, 200, `"a"`, "", 1, budget - 50*time.Millisecond},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				defer time.Sleep(time.Hour) // for those that hang
				a := newApp(t, tc.quoter, quote.Options{Fallback: tc.fallback})
				w := a.serve(signed(cart))
				if w.Code != tc.status || !strings.Contains(w.Body.String(), tc.body) || w.Header().Get("Content-Type") != "application/json" {
					t.Errorf("answered %d %s", w.Code, w.Body)
				}
				r := a.onlyReport(t)
				if r.Platform != carrierkit.Shopify || r.Shop != "acme.myshopify.com" || r.Outcome != tc.outcome || r.Status != tc.status ||
					r.Duration != tc.took || len(r.Problems) != tc.problems || r.Rates != strings.Count(w.Body.String(), "service_code") {
					t.Errorf("reported %+v", r)
				}
				if (r.Err == nil) != (tc.err == "") || !strings.Contains(fmt.Sprint(r.Err), tc.err) {
					t.Errorf("reported the error %v, want %q", r.Err, tc.err)
				}
				if logged := a.log.Len() > 0; logged != (tc.err != "" || tc.problems > 0) {
					t.Errorf("logged %q", &a.log)
				}
			})
		})
	}
}

func TestBudget(t *testing.T) {
	for _, tc := range []struct {
		option time.Duration
		header string
		want   time.Duration
	}{
		{0, "3000", 2500 * time.Millisecond}, {0, "1000", 800 * time.Millisecond}, {0, "60000", budget}, {0, "soon", budget}, {0, "0", budget},
		{time.Second, "", time.Second}, {time.Minute, "", budget}, {5 * time.Second, "3000", 2500 * time.Millisecond},
	} {
		synctest.Test(t, func(t *testing.T) {
			var got time.Duration
			r := signed(cart)
			r.Header.Set("X-Shopify-Timeout", tc.header)
			newApp(t, quote.Func(func(ctx context.Context, _ *quote.Request) ([]quote.Rate, error) {
				deadline, _ := ctx.Deadline()
				got = time.Until(deadline)
				return nil, nil
			}), quote.Options{Budget: tc.option}).serve(r)
			if got != tc.want {
				t.Errorf("Budget %v and header %q gave %v, want %v", tc.option, tc.header, got, tc.want)
			}
		})
	}
}

func TestQuotesInFlightAreLimitedUntilTheyReturn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newApp(t, hanging, quote.Options{MaxInFlight: 2, Fallback: answering(nil, rate("spare"))})
		for range 3 {
			a.serve(signed(cart))
		}
		if r := a.reports[2]; r.Duration != 0 || r.Outcome != quote.OutcomeFallback || !strings.Contains(r.Err.Error(), "MaxInFlight") {
			t.Errorf("the third callback: %+v", r)
		}
		time.Sleep(time.Hour)
		if a.serve(signed(cart)); a.reports[3].Duration == 0 {
			t.Error("the Quoter was not asked again after its calls returned")
		}
		time.Sleep(time.Hour)
	})
}

func TestTheFallbackGetsAnUntouchedRequest(t *testing.T) {
	var grams float64
	newApp(t, quote.Func(func(_ context.Context, req *quote.Request) ([]quote.Rate, error) {
		req.Items[0].Grams = 0
		return nil, errDown
	}), quote.Options{Fallback: quote.Func(func(_ context.Context, req *quote.Request) ([]quote.Rate, error) {
		grams = req.Items[0].Grams
		return nil, nil
	})}).serve(signed(cart))
	if grams != 5 {
		t.Errorf("the Fallback saw %v grams", grams)
	}
}

func TestRejections(t *testing.T) {
	with := func(r *http.Request, change func(*http.Request)) *http.Request { change(r); return r }
	huge := cart + strings.Repeat(" ", 4<<20)
	for name, tc := range map[string]struct {
		request *http.Request
		status  int
		text    string
	}{
		"no signature":   {with(signed(cart), func(r *http.Request) { r.Header.Del("X-Shopify-Hmac-Sha256") }), 401, "missing"},
		"another's body": {with(signed("{"), func(r *http.Request) { r.Header = signed(cart).Header }), 401, "does not match"},
		"GET":            {with(signed(cart), func(r *http.Request) { r.Method = http.MethodGet }), 405, "POST"},
		"too large":      {signed(huge), 413, "4194304"},
		"undeclared":     {with(signed(huge), func(r *http.Request) { r.ContentLength = -1 }), 413, "4194304"},
		"malformed":      {signed(`{"rate":{"items":[{"quantity":1},{"grams":"heavy"}]}}`), 400, "rate.items[1].grams"},
	} {
		a := newApp(t, panicking, quote.Options{Fallback: panicking})
		w := a.serve(tc.request)
		if r := a.onlyReport(t); w.Code != tc.status || !strings.Contains(w.Body.String(), tc.text) || r.Outcome != quote.OutcomeRejected || r.Status != tc.status || a.log.Len() == 0 {
			t.Errorf("%s: answered %d %s, and reported %+v", name, w.Code, w.Body, r)
		}
	}
	if w := newApp(t, answering(nil), quote.Options{}).serve(signed(huge[:4<<20])); w.Code != 200 {
		t.Errorf("a body at the limit got %d", w.Code)
	}
}

func TestATricklingBodyCannotHoldTheHandler(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		body, sender := io.Pipe()
		defer func() { _ = sender.Close() }()
		r := signed(cart)
		r.Body = body
		a := newApp(t, panicking, quote.Options{})
		if w := a.serve(r); w.Code != http.StatusRequestTimeout || a.onlyReport(t).Duration != budget {
			t.Errorf("answered %d after %v", w.Code, a.onlyReport(t).Duration)
		}
	})
}

func TestLogsHaveNoPersonalData(t *testing.T) {
	leaky := quote.Func(func(_ context.Context, req *quote.Request) ([]quote.Rate, error) {
		return nil, fmt.Errorf("no route to %s: GET /rates?zip=%s", req.Destination.Address1, url.QueryEscape(req.Destination.PostalCode))
	})
	var log bytes.Buffer
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.NewTextHandler(&log, nil)))
	h, err := shopify.Handler(quote.Merge(leaky), quote.Options{})
	if err != nil {
		t.Fatal(err)
	}
	h.ServeHTTP(httptest.NewRecorder(), signed(cart))
	if text := log.String(); !strings.Contains(text, "no route to [personal]") || strings.Contains(text, "Quiet") || strings.Contains(text, "2ZZ") {
		t.Errorf("logged %q", text)
	}
}

func TestTheAnswerDoesNotDependOnTheReportHook(t *testing.T) {
	w := httptest.NewRecorder()
	var flushed bool
	h, err := shopify.Handler(answering(nil), quote.Options{Logger: slog.New(slog.DiscardHandler), Report: func(context.Context, quote.Report) {
		flushed = w.Flushed
		panic("oops")
	}})
	if err != nil {
		t.Fatal(err)
	}
	if h.ServeHTTP(w, signed(cart)); w.Code != 200 || !flushed {
		t.Errorf("answered %d; sent before the hook: %t", w.Code, flushed)
	}
}

func TestResponder(t *testing.T) {
	var kept *quote.Request
	respond, err := shopify.Responder(quote.Func(func(_ context.Context, req *quote.Request) ([]quote.Rate, error) {
		kept = req
		return nil, nil
	}), quote.Options{MaxBodyBytes: int64(len(cart)), Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	call := quote.Call{Body: []byte(cart), Header: http.Header{"x-shopify-hmac-sha256": {hmac.Sign("new", []byte(cart), hmac.Base64)}}}
	if reply := respond(t.Context(), call); reply.Status != 200 || string(reply.Body) != `{"rates":[]}` {
		t.Fatalf("got %d %s", reply.Status, reply.Body)
	}
	if clear(call.Body); string(kept.Raw) != cart {
		t.Error("Raw shares the caller's buffer")
	}
	unsigned, large := respond(t.Context(), call), respond(t.Context(), quote.Call{Body: []byte(cart + " ")})
	if unsigned.Status != 401 || large.Status != 413 {
		t.Errorf("got %d and %d", unsigned.Status, large.Status)
	}
}

func TestSetUpIsChecked(t *testing.T) {
	ok := answering(nil)
	for name, tc := range map[string]struct {
		callback carrierservice.Callback
		quoter   quote.Quoter
		opts     quote.Options
	}{
		"no secret":       {carrierservice.Callback{}, ok, quote.Options{}},
		"an empty secret": {carrierservice.Callback{Secrets: []string{""}}, ok, quote.Options{}},
		"both":            {carrierservice.Callback{Secrets: []string{"s"}, InsecureSkipVerify: true}, ok, quote.Options{}},
		"places":          {carrierservice.Callback{InsecureSkipVerify: true, PricePlaces: map[string]int{"kwd": 3}}, ok, quote.Options{}},
		"no Quoter":       {shopify, nil, quote.Options{}},
		"a nil Func":      {shopify, quote.Func(nil), quote.Options{}},
		"negative":        {shopify, ok, quote.Options{Budget: -1}},
	} {
		if h, err := tc.callback.Handler(tc.quoter, tc.opts); h != nil || !errors.Is(err, carrierkit.ErrInvalid) {
			t.Errorf("%s: got %v, %v", name, h, err)
		}
	}
}

func TestANilPointerAsTheErrorIsAFaultLikeAnyOther(t *testing.T) {
	for _, broken := range []error{(*carrierkit.Error)(nil), (*url.Error)(nil), fmt.Errorf("wrapped: %w", (*url.Error)(nil))} {
		for _, a := range []*app{
			newApp(t, answering(broken), quote.Options{Fallback: answering(nil, rate("spare"))}),
			newApp(t, quote.Merge(answering(broken), answering(nil, rate("spare"))), quote.Options{}),
		} {
			if w := a.serve(signed(cart)); w.Code != http.StatusOK || !strings.Contains(w.Body.String(), "spare") || !strings.Contains(a.log.String(), "nil pointer") {
				t.Errorf("%T gave %d %s, and logged %q", broken, w.Code, w.Body, &a.log)
			}
		}
	}
}
