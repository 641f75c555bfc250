package shopify

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
)

type step = wiretest.Step

const (
	query    = `{ shop { name } }`
	mutation = `mutation { carrierServiceDelete(id: "gid://shopify/DeliveryCarrierService/1") { userErrors { field message } } }`
)

func scripted(t *testing.T, steps ...step) *Client {
	t.Helper()
	c, err := New("acme", carrierkit.StaticToken("token"), "", wiretest.Script(t, steps...))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func cost(requested int, actual string, available int) string {
	return fmt.Sprintf(`"extensions":{"cost":{"requestedQueryCost":%d,"actualQueryCost":%s,`+
		`"throttleStatus":{"maximumAvailable":2000.0,"currentlyAvailable":%d,"restoreRate":100.0}}}`, requested, actual, available)
}

func TestThrottledInsideA200IsRepeatedAfterTheCostIsRestored(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := scripted(t,
			step{Reply: `{"errors":[{"message":"Throttled","extensions":{"code":"THROTTLED"}}],` + cost(310, "null", 10) + `}`},
			step{Reply: `{"data":{}}`},
			step{Reply: `{"errors":[{"message":"Throttled"}]}`},
			step{Reply: `{"data":{}}`},
		)
		start := time.Now()
		err := c.GraphQL(t.Context(), mutation+" # throttled", nil, nil)
		if took := time.Since(start); err != nil || took < 3*time.Second || took > 3500*time.Millisecond {
			t.Errorf("got %v after %v", err, took)
		}
		if err := c.GraphQL(t.Context(), mutation, nil, nil); err != nil {
			t.Errorf("without a code or a cost: %v", err)
		}
	})
}

func TestQueriesArePacedByWhatTheyCost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := scripted(t, slices.Repeat([]step{{Reply: `{"data":{},` + cost(600, "600", 100) + `}`}}, 2)...)
		start := time.Now()
		for range 2 {
			if err := c.GraphQL(t.Context(), query+" # dear", nil, nil); err != nil {
				t.Fatal(err)
			}
		}
		if took := time.Since(start); took != 5200*time.Millisecond {
			t.Errorf("500 missing points and 20 of headroom took %v", took)
		}
	})
}

func TestFailuresInsideA200(t *testing.T) {
	coded := func(code string) string {
		return `{"errors":[{"message":"no","extensions":{"code":"` + code + `","requiredAccess":"write_shipping"}}]}`
	}
	refused := func(message string) string {
		return `{"data":{"alias":{"userErrors":[{"field":["input",0,"name"],"message":"` + message + `"}]}}}`
	}
	for _, tc := range []struct {
		reply string
		kind  error
		text  string
	}{
		{coded("ACCESS_DENIED"), carrierkit.ErrForbidden, "the app needs write_shipping"},
		{coded("SHOP_INACTIVE"), carrierkit.ErrPaymentRequired, "SHOP_INACTIVE"},
		{coded("RESOURCE_NOT_FOUND"), carrierkit.ErrNotFound, "no"},
		{coded("MAX_COST_EXCEEDED"), carrierkit.ErrInvalid, "smaller pages"},
		{coded("INTERNAL_SERVER_ERROR"), carrierkit.ErrOutcomeUnknown, "check in the shop before you retry"},
		{`{"errors":"plain text"}`, carrierkit.ErrInvalid, "plain text"},
		{`{"errors":[{"message":"one"},{"message":"two","path":["a",1]}]}`, carrierkit.ErrInvalid, "one; a.1: two"},
		{`{"data":{"m":{"userErrors":[]}},"errors":[{"message":"no","extensions":{"code":"ACCESS_DENIED"}}]}`, carrierkit.ErrOutcomeUnknown, "no"},
		{`{"data":null}`, carrierkit.ErrOutcomeUnknown, "neither data nor errors"},
		{`{"errors":[{"message":"Type Shopp does not exist"}]}`, carrierkit.ErrInvalid, "does not exist"},
		{`{"data":null,"errors":[{"message":"Argument 'x' has already been taken"}]}`, carrierkit.ErrInvalid, "been taken"},
		{refused("is blank"), carrierkit.ErrInvalid, "input.0.name: is blank"},
		{refused("It could not be found."), carrierkit.ErrNotFound, "could not be found"},
		{refused("Does not exist is already configured"), carrierkit.ErrConflict, "already configured"},
	} {
		err := scripted(t, step{Reply: tc.reply}).GraphQL(t.Context(), mutation, nil, nil)
		if !errors.Is(err, tc.kind) || !strings.Contains(err.Error(), tc.text) {
			t.Errorf("%s gave %v; want %v and %q", tc.reply, err, tc.kind, tc.text)
		}
	}
}

func TestAQueryIsRepeatedThoughItIsAPost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := scripted(t, step{Err: wiretest.ErrLost}, step{Reply: `{"errors":[{"message":"x","extensions":{"code":"INTERNAL_SERVER_ERROR"}}]}`},
			step{Reply: `{"data":{"shop":{"name":"Acme"}},"errors":[{"message":"partly"}]}`})
		var out struct{ Shop struct{ Name string } }
		if err := c.GraphQL(t.Context(), query, nil, &out); !errors.Is(err, carrierkit.ErrInvalid) || out.Shop.Name != "Acme" {
			t.Errorf("got %v and %+v; want the error with the data that came with it", err, out)
		}
	})
}

func TestTheWordMutationAloneIsNoMutation(t *testing.T) {
	for _, text := range []string{"# mutation\n{ mutation }", `query mutations($a: String = "} mutation") { a }`, `{ a(b: """ \""" }} mutation """) }`} {
		if IsMutation(text) {
			t.Errorf("%q was taken for a mutation", text)
		}
	}
}

func TestAThrottledQueryWaitsOnlyForTheMissingPoints(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := scripted(t, step{Reply: `{"errors":[{"message":"Throttled"}],` + cost(900, "null", 800) + `}`}, step{Reply: `{"data":{}}`})
		start := time.Now()
		err := c.GraphQL(t.Context(), query+" # nearly fits", nil, nil)
		if took := time.Since(start); err != nil || took < time.Second || took > 1500*time.Millisecond {
			t.Errorf("100 missing points gave %v after %v", err, took)
		}
	})
}

func TestAThrottledQueryIsRateLimitedEvenAfterALostReply(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := scripted(t, step{Err: wiretest.ErrLost}, step{Status: 429, ReplyHeader: map[string][]string{"Retry-After": {"600"}}})
		if err := c.GraphQL(t.Context(), query, nil, nil); !errors.Is(err, carrierkit.ErrRateLimited) {
			t.Errorf("got %v", err)
		}
	})
}

func TestADocumentThatRanInPartIsNotRepeated(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := scripted(t, step{Reply: `{"data":{"a":{"userErrors":[]},"b":{"userErrors":[{"message":"no"}]},"c":null},"errors":[{"message":"Throttled"}]}`})
		if err := c.GraphQL(t.Context(), mutation, nil, nil); !errors.Is(err, carrierkit.ErrOutcomeUnknown) {
			t.Errorf("got %v", err)
		}
	})
}

func TestEndlessErrorsTakeLittleMemory(t *testing.T) {
	many := strings.Repeat("{},", 100_000) + "{}"
	for _, reply := range []string{`{"errors":[` + many + `]}`, `{"data":{"m":{"userErrors":[` + many + `]}}}`} {
		c := scripted(t, step{Reply: reply})
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		err := c.GraphQL(t.Context(), mutation, nil, nil)
		runtime.ReadMemStats(&after)
		if size := after.TotalAlloc - before.TotalAlloc; !errors.Is(err, carrierkit.ErrInvalid) || size > 20*uint64(len(reply)) {
			t.Errorf("%.20s… took %d bytes for %d, and gave %v", reply, size, len(reply), err)
		}
	}
}
