package transport

import (
	"context"
	"errors"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
)

// doubts are the failures after which a request may have run.
var doubts = map[string]step{
	"network error":      {Err: wiretest.ErrLost},
	"cut-off body":       {Reply: `{"thing":`, Cut: true},
	"cut-off JSON alone": {Reply: `{"thing":{"id":7}`},
	"500":                {Status: 500},
	"502":                {Status: 502, Reply: "<html>"},
	"503":                {Status: 503},
	"504":                {Status: 504},
}

func TestReadsUpdatesAndDeletesAreRepeated(t *testing.T) {
	for name, failure := range doubts {
		for _, method := range []string{http.MethodGet, http.MethodPut, http.MethodDelete} {
			simulate(t, method+" after "+name, func(t *testing.T) {
				if got, err := fetch(t.Context(), scripted(t, failure, failure, step{Reply: okThing}), method); err != nil || got.ID != "7" {
					t.Errorf("got %v, %v", got, err)
				}
			})
		}
	}
}

func TestACutOffRefusal(t *testing.T) {
	for status, kind := range map[int]error{400: carrierkit.ErrInvalid, 403: carrierkit.ErrForbidden, 404: carrierkit.ErrNotFound} {
		simulate(t, http.StatusText(status), func(t *testing.T) {
			cut := step{Status: status, Reply: `{"errors":"Wh`, Cut: true}
			_, err := fetch(t.Context(), scripted(t, cut, step{Status: status, Reply: `{"errors":"Whole"}`}), http.MethodGet)
			if !errors.Is(err, kind) || asError(t, err).Message != "Whole" {
				t.Errorf("a read got %v, want the whole refusal", err)
			}
			if _, err := fetch(t.Context(), scripted(t, cut), http.MethodPost); !errors.Is(err, kind) {
				t.Errorf("a create got %v, want %v", err, kind)
			}
		})
	}
}

func TestTheBodyIsSentAgainWhole(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := scripted(t, step{Body: `{"a":1}`, Status: 503}, step{Body: `{"a":1}`})
		if err := c.Send(t.Context(), Call{Method: http.MethodPost, Idempotent: true, Body: map[string]int{"a": 1}}); err != nil {
			t.Error(err)
		}
	})
}

func TestBackoffGrowsWithJitterUntilTheAttemptsRunOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		totals := map[time.Duration]bool{}
		for range 5 {
			start := time.Now()
			_, err := fetch(t.Context(), scripted(t, slices.Repeat([]step{{Status: 503, Reply: "busy"}}, 5)...), http.MethodGet)
			if e := asError(t, err); !errors.Is(e, carrierkit.ErrUnavailable) || e.Status != 503 || e.Body != "busy" {
				t.Errorf("got %#v", e)
			}
			// The four waits are each half to all of 250, 500, 1000 and 2000 ms.
			if took := time.Since(start); took < 1875*time.Millisecond || took > 3750*time.Millisecond {
				t.Errorf("the waits took %v", took)
			}
			totals[time.Since(start)] = true
		}
		if len(totals) == 1 {
			t.Error("the waits have no jitter")
		}
	})
}

func TestADeleteThatFindsNothing(t *testing.T) {
	for name, tc := range map[string]struct {
		before []step
		want   error
	}{
		"at once":            {nil, carrierkit.ErrNotFound},
		"after a 429":        {[]step{{Status: 429}}, carrierkit.ErrNotFound},
		"after no dial":      {[]step{{Err: &net.OpError{Op: "dial", Err: errors.New("refused")}}}, carrierkit.ErrNotFound},
		"after a lost reply": {[]step{{Err: wiretest.ErrLost}, {Status: 429}}, nil},
	} {
		simulate(t, name, func(t *testing.T) {
			c := scripted(t, append(tc.before, step{Status: 404})...)
			if err := c.Send(t.Context(), Call{Method: http.MethodDelete}); !errors.Is(err, tc.want) {
				t.Errorf("got %v, want %v", err, tc.want)
			}
		})
	}
}

func TestAWriteThatAddsIsNotRepeated(t *testing.T) {
	failures := map[string]step{"2xx without the object": {Status: 201, Reply: `{}`}}
	for name, failure := range doubts {
		failures[name] = failure
	}
	for name, failure := range failures {
		for _, method := range []string{http.MethodPost, http.MethodPatch} {
			simulate(t, method+" after "+name, func(t *testing.T) {
				_, err := fetch(t.Context(), scripted(t, failure), method)
				if !errors.Is(err, carrierkit.ErrOutcomeUnknown) || errors.Is(err, carrierkit.ErrUnavailable) {
					t.Errorf("got %v", err)
				}
			})
		}
	}
}

func TestAWriteThatCannotHaveRunIsRepeated(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := scripted(t, step{Err: &net.OpError{Op: "dial", Err: errors.New("refused")}}, step{Err: &net.DNSError{}}, step{Status: 429}, step{Reply: okThing})
		if _, err := fetch(t.Context(), c, http.MethodPost); err != nil {
			t.Error(err)
		}
	})
}

func throttled(retryAfter string) step {
	return step{Status: 429, ReplyHeader: http.Header{"Retry-After": {retryAfter}}}
}

func TestAThrottledCallWaitsAsTold(t *testing.T) {
	skewed := throttled("Tue, 01 Jan 2030 00:00:09 GMT")
	skewed.ReplyHeader.Set("Date", "Tue, 01 Jan 2030 00:00:00 GMT")
	for want, refusal := range map[time.Duration]step{
		2500 * time.Millisecond: throttled("2.5"),
		7 * time.Second:         throttled("Sat, 01 Jan 2000 00:00:07 GMT"), // a bubble starts at midnight
		9 * time.Second:         skewed,
		4 * time.Second:         {Status: 503, ReplyHeader: http.Header{"Retry-After": {"4"}}},
	} {
		simulate(t, want.String(), func(t *testing.T) {
			start := time.Now()
			_, err := fetch(t.Context(), scripted(t, refusal, step{Reply: okThing}), http.MethodGet)
			if took := time.Since(start); err != nil || took < want || took > want+firstBackoff {
				t.Errorf("got %v after %v", err, took)
			}
		})
	}
}

func TestAWaitThatIsTooLongReturnsAtOnce(t *testing.T) {
	for name, tc := range map[string]struct {
		header           string
		maxWait, timeout time.Duration
		want             time.Duration
	}{
		"default MaxWait": {"61", 0, time.Hour, 61 * time.Second},
		"MaxWait":         {"3", 2 * time.Second, time.Hour, 3 * time.Second},
		"deadline":        {"3", 0, 2 * time.Second, 3 * time.Second},
		"absurd":          {strings.Repeat("9", 30), 0, time.Hour, maxRetryAfter},
	} {
		simulate(t, name, func(t *testing.T) {
			opts := wiretest.Script(t, throttled(tc.header))
			opts.MaxWait = tc.maxWait
			ctx, cancel := context.WithTimeout(t.Context(), tc.timeout)
			defer cancel()
			start := time.Now()
			_, err := fetch(ctx, mustNew(t, testConfig(opts)), http.MethodPost)
			if !errors.Is(err, carrierkit.ErrRateLimited) || asError(t, err).RetryAfter != tc.want || time.Since(start) != 0 {
				t.Errorf("got %v after %v", err, time.Since(start))
			}
		})
	}
}

func TestAWaitEndsWithTheContextAndKeepsTheRefusal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(time.Second, cancel)
		start := time.Now()
		c := scripted(t, throttled("30"))
		_, err := fetch(ctx, c, http.MethodGet)
		if !errors.Is(err, context.Canceled) || !errors.Is(err, carrierkit.ErrRateLimited) || time.Since(start) != time.Second {
			t.Errorf("got %v after %v", err, time.Since(start))
		}
		if _, err := fetch(ctx, c, http.MethodPost); !errors.Is(err, context.Canceled) || errors.Is(err, carrierkit.ErrOutcomeUnknown) {
			t.Errorf("a call that was never sent gave %v", err)
		}
	})
}

func TestCallsArePacedAcrossClientsAndShopByShop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		platform := testPlatform
		platform.Limit = pace.Limit{Capacity: 2, Rate: 1}
		opts := wiretest.Script(t, make([]step, 6)...)
		opts.MaxWait = 3 * time.Second
		send := func(shop string) error {
			cfg := testConfig(opts)
			cfg.Platform, cfg.Shop = &platform, shop
			return mustNew(t, cfg).Send(t.Context(), Call{Method: http.MethodGet})
		}
		start := time.Now()
		var wg sync.WaitGroup
		for range 5 {
			wg.Go(func() {
				if err := send("busy"); err != nil {
					t.Error(err)
				}
			})
		}
		synctest.Wait()
		if err := send("busy"); !errors.Is(err, carrierkit.ErrRateLimited) || asError(t, err).RetryAfter != 4*time.Second {
			t.Errorf("a call past MaxWait gave %v", err)
		}
		if err := send("other"); err != nil || time.Since(start) != 0 {
			t.Errorf("another shop got %v after %v", err, time.Since(start))
		}
		if wg.Wait(); time.Since(start) != 3*time.Second {
			t.Errorf("five calls took %v", time.Since(start))
		}
	})
}

type rotating struct {
	tokens   []string
	rejected []string
	err      error // once a token has been rejected
}

func (r *rotating) Invalidate(_ context.Context, token string) {
	r.rejected = append(r.rejected, token)
}

func (r *rotating) Token(context.Context) (string, error) {
	if len(r.rejected) > 0 && r.err != nil {
		return "", r.err
	}
	return r.tokens[min(len(r.rejected), len(r.tokens)-1)], nil
}

func TestA401IsRepeatedOnceWithANewToken(t *testing.T) {
	with := func(token string, status int) step {
		return step{Header: map[string]string{"X-Token": "Key " + token}, Status: status, Reply: okThing}
	}
	for name, tc := range map[string]struct {
		source rotating
		steps  []step
		want   error
	}{
		"new token":    {rotating{tokens: []string{"a", "b"}}, []step{with("a", 401), with("b", 200)}, nil},
		"only once":    {rotating{tokens: []string{"a", "b", "c"}}, []step{with("a", 401), with("b", 401)}, carrierkit.ErrUnauthorized},
		"same token":   {rotating{tokens: []string{"a"}}, []step{with("a", 401)}, carrierkit.ErrUnauthorized},
		"a dead grant": {rotating{tokens: []string{"a"}, err: carrierkit.ErrReauthorize}, []step{with("a", 401)}, carrierkit.ErrReauthorize},
	} {
		simulate(t, name, func(t *testing.T) {
			cfg := testConfig(wiretest.Script(t, tc.steps...))
			cfg.Token, cfg.HTTP.MaxAttempts = &tc.source, 1
			if _, err := fetch(t.Context(), mustNew(t, cfg), http.MethodPost); !errors.Is(err, tc.want) || !slices.Equal(tc.source.rejected, []string{"a"}) {
				t.Errorf("got %v, with %q rejected", err, tc.source.rejected)
			}
		})
	}
}

func TestALostRefreshIsNotTheCallsOutcome(t *testing.T) {
	cfg := testConfig(wiretest.Script(t))
	cfg.Token = &rotating{rejected: []string{"a"}, err: &carrierkit.Error{Kind: carrierkit.ErrOutcomeUnknown}}
	if _, err := fetch(t.Context(), mustNew(t, cfg), http.MethodPost); errors.Is(err, carrierkit.ErrOutcomeUnknown) || !errors.Is(err, carrierkit.ErrUnavailable) {
		t.Errorf("got %v", err)
	}
}

func FuzzRetryAfter(f *testing.F) {
	for _, seed := range []string{"2.0", "-1", "1e999", "NaN", "Sat, 01 Jan 2000 00:00:07 GMT", "Fri, 31 Dec 9999 23:59:59 GMT"} {
		f.Add(seed, "")
	}
	f.Fuzz(func(t *testing.T, header, date string) {
		if got := retryAfter(http.Header{"Retry-After": {header}, "Date": {date}}, time.Unix(0, 0)); got < 0 || got > maxRetryAfter {
			t.Errorf("%q is %v", header, got)
		}
	})
}

func TestAWriteThatMayHaveRunIsNeverSaidNotToHave(t *testing.T) {
	for method, want := range map[string]error{http.MethodGet: carrierkit.ErrRateLimited, http.MethodPut: carrierkit.ErrUnavailable, http.MethodDelete: carrierkit.ErrUnavailable} {
		simulate(t, method, func(t *testing.T) {
			_, err := fetch(t.Context(), scripted(t, step{Err: wiretest.ErrLost}, throttled("600")), method)
			if !errors.Is(err, want) || asError(t, err).RetryAfter != 10*time.Minute {
				t.Errorf("got %v, want %v", err, want)
			}
		})
	}
}
