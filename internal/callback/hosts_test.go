package callback_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit/quote"
)

func TestOneShopCannotTakeEveryPlace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		defer time.Sleep(time.Hour)
		var hung atomic.Int32
		a := newApp(t, quote.Func(func(ctx context.Context, req *quote.Request) ([]quote.Rate, error) {
			if req.Shop == "acme.myshopify.com" {
				return []quote.Rate{rate("a")}, nil
			}
			req.Shop = "changed by the Quoter"
			hung.Add(1)
			return hanging(ctx, req)
		}), quote.Options{})
		flood := func(n int, shop func(i int) string) {
			var wg sync.WaitGroup
			for i := range n {
				r := signed(cart)
				r.Header.Set("X-Shopify-Shop-Domain", shop(i))
				wg.Go(func() { a.serve(r) })
			}
			wg.Wait()
		}
		flood(1024, func(int) string { return "slow" })
		if w := a.serve(signed(cart)); w.Code != http.StatusOK || hung.Load() != 768 {
			t.Errorf("with %d calls hung, a healthy shop got %d", hung.Load(), w.Code)
		}
		if flood(300, strconv.Itoa); hung.Load() != 1024 {
			t.Errorf("%d calls are in flight", hung.Load())
		}
		time.Sleep(time.Hour)
		if flood(1, func(int) string { return "slow" }); hung.Load() != 1025 {
			t.Error("the slow shop did not get its places back")
		}
	})
}

func TestTheBudgetEndsBeforeTheHostsDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		defer time.Sleep(time.Hour)
		ctx, cancel := context.WithTimeout(t.Context(), 3*time.Second)
		defer cancel()
		a := newApp(t, hanging, quote.Options{Fallback: answering(nil, rate("spare"))})
		a.serve(signed(cart).WithContext(ctx))
		if r := a.onlyReport(t); r.Outcome != quote.OutcomeFallback || r.Duration != 2*time.Second {
			t.Errorf("reported %+v", r)
		}
	})
}

type unflushable struct{ *httptest.ResponseRecorder }

func (unflushable) Flush() { panic("the writer does not support flushing") }

type closed struct{ *httptest.ResponseRecorder }

func (closed) Write([]byte) (int, error) { return 0, http.ErrHandlerTimeout }

type closedOnFlush struct{ *httptest.ResponseRecorder }

func (closedOnFlush) FlushError() error { return http.ErrHandlerTimeout }

func TestAwkwardWriters(t *testing.T) {
	a, w := newApp(t, answering(nil, rate("a")), quote.Options{}), httptest.NewRecorder()
	a.ServeHTTP(unflushable{w}, signed(cart))
	if r := a.onlyReport(t); r.Outcome != quote.OutcomeQuoted || r.Err != nil || !strings.Contains(w.Body.String(), `"a"`) {
		t.Errorf("answered %s, and reported %+v", w.Body, r)
	}
	for _, w := range []http.ResponseWriter{closed{httptest.NewRecorder()}, closedOnFlush{httptest.NewRecorder()}} {
		a := newApp(t, answering(nil, rate("a")), quote.Options{})
		a.ServeHTTP(w, signed(cart))
		if r := a.onlyReport(t); r.Outcome != quote.OutcomeAbandoned || r.Rates != 0 || !errors.Is(r.Err, http.ErrHandlerTimeout) || a.log.Len() == 0 {
			t.Errorf("%T: reported %+v", w, r)
		}
	}
}

func TestACallerThatHangsUpIsNotTheQuotersFault(t *testing.T) {
	obedient := quote.Func(func(ctx context.Context, _ *quote.Request) ([]quote.Rate, error) { <-ctx.Done(); return nil, ctx.Err() })
	for _, q := range []quote.Quoter{hanging, obedient, quote.Merge(hanging, answering(nil, rate("a")))} {
		synctest.Test(t, func(t *testing.T) {
			defer time.Sleep(time.Hour)
			ctx, hangUp := context.WithCancel(t.Context())
			time.AfterFunc(time.Second, hangUp)
			a := newApp(t, q, quote.Options{Fallback: panicking})
			a.serve(signed(cart).WithContext(ctx))
			r := a.onlyReport(t)
			if log := a.log.String(); r.Outcome != quote.OutcomeAbandoned || !errors.Is(r.Err, context.Canceled) || r.Problems != nil ||
				strings.Contains(log, "Quoter") || strings.Contains(log, "Fallback") || strings.Contains(log, "ERROR") {
				t.Errorf("reported %+v, and logged %s", r, log)
			}
		})
	}
}

func TestTheRequestsValuesReachQuotersAndTheHook(t *testing.T) {
	type spanKey struct{}
	var seen []any
	look := quote.Func(func(ctx context.Context, _ *quote.Request) ([]quote.Rate, error) {
		seen = append(seen, ctx.Value(spanKey{}))
		return nil, errDown
	})
	opts := quote.Options{Fallback: look, Logger: slog.New(slog.DiscardHandler), Report: func(ctx context.Context, _ quote.Report) { _, _ = look(ctx, nil) }}
	h, err := shopify.Handler(quote.Merge(look), opts)
	if err != nil {
		t.Fatal(err)
	}
	h.ServeHTTP(httptest.NewRecorder(), signed(cart).WithContext(context.WithValue(t.Context(), spanKey{}, "span")))
	if fmt.Sprint(seen) != "[span span span]" {
		t.Errorf("saw %v", seen)
	}
}
