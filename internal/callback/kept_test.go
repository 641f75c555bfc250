package callback_test

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/shopline"
)

// The engine reuses buffers, and users keep what they are given.
func TestRequestsAndRepliesOutliveLaterCallbacks(t *testing.T) {
	var requests []*quote.Request
	keeper := quote.Func(func(_ context.Context, req *quote.Request) ([]quote.Rate, error) {
		requests = append(requests, req)
		return []quote.Rate{{Code: req.Items[0].SKU, Name: "Standard", Price: carrierkit.MustMoney("5", "USD")}}, nil
	})
	c := shopline.Callback{InsecureSkipVerify: true}
	handler, err := c.Handler(keeper, quote.Options{})
	if err != nil {
		t.Fatal(err)
	}
	respond, err := c.Responder(keeper, quote.Options{})
	if err != nil {
		t.Fatal(err)
	}

	var bodies, answers []string
	var replies []quote.Reply
	for i, padding := range []int{0, 300 << 10, 0, 300 << 10} {
		body := fmt.Sprintf(`{"padding":"%s","items":[{"quantity":1,"sku":"sku-%d"}]}`, strings.Repeat(fmt.Sprint(i), padding), i)
		replies = append(replies, respond(t.Context(), quote.Call{Body: []byte(body)}))
		w := httptest.NewRecorder()
		handler.ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", strings.NewReader(body)))
		bodies, answers = append(bodies, body), append(answers, w.Body.String())
	}

	sameBytes := cmp.Comparer(bytes.Equal) // cmp is slow over a long slice
	for i, body := range bodies {
		want, err := c.Decode([]byte(body))
		if err != nil {
			t.Fatal(err)
		}
		if !cmp.Equal(want, requests[2*i], sameBytes) || !cmp.Equal(want, requests[2*i+1], sameBytes) {
			t.Errorf("request %d has changed", i)
		}
		if got := string(replies[i].Body); got != answers[i] || !strings.Contains(got, want.Items[0].SKU) {
			t.Errorf("reply %d is %s, and the handler's was %s", i, got, answers[i])
		}
	}
}
