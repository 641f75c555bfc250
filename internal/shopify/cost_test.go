package shopify

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/kv"
)

// refunding holds a query's requested cost while it runs, and keeps only the actual one.
type refunding struct {
	requested, actual float64

	mu        sync.Mutex
	used      float64
	at        time.Time
	throttled int
}

func (s *refunding) change(by float64) (available int, ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.used, s.at = max(s.used-100*time.Since(s.at).Seconds(), 0), time.Now()
	if ok = s.used+by <= 2000; ok {
		s.used = max(s.used+by, 0)
	} else {
		s.throttled++
	}
	return int(2000 - s.used), ok
}

func (s *refunding) RoundTrip(*http.Request) (*http.Response, error) {
	available, ok := s.change(s.requested)
	body := `{"errors":[{"message":"Throttled"}],` + cost(int(s.requested), "null", available) + `}`
	if ok {
		time.Sleep(100 * time.Millisecond)
		available, _ = s.change(s.actual - s.requested)
		body = `{"data":{},` + cost(int(s.requested), fmt.Sprint(s.actual), available) + `}`
	}
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(body))}, nil
}

func TestWaitingQueriesQueueByWhatTheyReallyCost(t *testing.T) {
	for _, actual := range []float64{10, 100} {
		synctest.Test(t, func(t *testing.T) {
			shop := &refunding{requested: 500, actual: actual, at: time.Now()}
			c, err := New("acme", carrierkit.StaticToken("token"), "", carrierkit.HTTPOptions{Client: &http.Client{Transport: shop}, State: kv.NewMemory()})
			if err != nil {
				t.Fatal(err)
			}
			var wg sync.WaitGroup
			start := time.Now()
			for range 32 {
				wg.Go(func() {
					for range 10 {
						if err := c.GraphQL(t.Context(), fmt.Sprint(query, " # ", actual), nil, nil); err != nil {
							t.Errorf("actual cost %v: %v", actual, err)
							return
						}
					}
				})
			}
			wg.Wait()
			t.Logf("actual cost %v: 320 calls took %v, and %d were throttled", actual, time.Since(start), shop.throttled)
			if restored := time.Duration(320*actual/100) * time.Second; time.Since(start) > restored*2 || shop.throttled > 64 {
				t.Fail()
			}
		})
	}
}

// priced answers at once, with the cost that its function gives the request.
type priced func(host, body string) int

func (p priced) RoundTrip(r *http.Request) (*http.Response, error) {
	sent, _ := io.ReadAll(r.Body)
	points := p(r.URL.Host, string(sent))
	time.Sleep(50 * time.Millisecond)
	body := `{"data":{},` + cost(points, fmt.Sprint(points), 2000-points) + `}`
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(body))}, nil
}

func TestADearQueryDoesNotSlowCheapOnesOfTheSameText(t *testing.T) {
	for shop, first := range map[string]int{"small": 250, "large": 1} {
		synctest.Test(t, func(t *testing.T) {
			opts := carrierkit.HTTPOptions{State: kv.NewMemory(), Client: &http.Client{Transport: priced(func(host, body string) int {
				if strings.HasPrefix(host, "large.") && strings.Contains(body, `"first":250`) {
					return 752
				}
				return 5
			})}}
			call := func(shop string, first int) {
				c, _ := New(shop, carrierkit.StaticToken("token"), "", opts)
				if err := c.GraphQL(t.Context(), query, map[string]any{"first": first, "after": `a"b`}, nil); err != nil {
					t.Error(err)
				}
			}
			call("large", 250)
			var wg sync.WaitGroup
			start := time.Now()
			for range 16 {
				wg.Go(func() { call(shop, first) })
			}
			if wg.Wait(); time.Since(start) != 50*time.Millisecond {
				t.Errorf("%s, first %d: took %v", shop, first, time.Since(start))
			}
		})
	}
}
