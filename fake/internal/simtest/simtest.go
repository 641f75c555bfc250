// Package simtest lets the fakes' own tests speak raw HTTP, so that they depend
// on no client.
package simtest

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/google/go-cmp/cmp"
)

// Equal fails the test if two values differ.
func Equal[T any](t testing.TB, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

// OK stops the test on an error.
func OK(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Fails checks that an error mentions its cause.
func Fails(t testing.TB, err error, cause string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("got the error %v, want one with %q", err, cause)
	}
}

// MAC returns an HMAC-SHA256.
func MAC(secret, message string) []byte {
	h := hmac.New(sha256.New, []byte(secret))
	h.Write([]byte(message))
	return h.Sum(nil)
}

// Query returns the parameters of a URL.
func Query(t testing.TB, location string) url.Values {
	t.Helper()
	u, err := url.Parse(location)
	OK(t, err)
	return u.Query()
}

// Message is a reply from a shop, or a request to an app.
type Message struct {
	T      testing.TB
	Status int
	URL    string
	Time   time.Time
	Header http.Header
	Body   string
}

// JSON returns the JSON text at a dotted path, or "absent".
func (m Message) JSON(path string) string {
	value := json.RawMessage(m.Body)
	for key := range strings.SplitSeq(path, ".") {
		var object map[string]json.RawMessage
		var array []json.RawMessage
		if i, err := strconv.Atoi(key); err == nil && json.Unmarshal(value, &array) == nil && i < len(array) {
			value = array[i]
		} else if json.Unmarshal(value, &object) == nil && object[key] != nil {
			value = object[key]
		} else {
			return "absent"
		}
	}
	return string(value)
}

// Text returns the string or the number at a path.
func (m Message) Text(path string) string { return strings.Trim(m.JSON(path), `"`) }

// Each returns a member of each element of the array at a path, which is empty for
// the body itself.
func (m Message) Each(path, member string) (values []string) {
	for i := 0; ; i++ {
		value := m.Text(strings.TrimPrefix(path+"."+strconv.Itoa(i)+"."+member, "."))
		if value == "absent" {
			return values
		}
		values = append(values, value)
	}
}

// Has checks pairs of a path and the JSON text there.
func (m Message) Has(pairs ...string) Message {
	m.T.Helper()
	for pair := range slices.Chunk(pairs, 2) {
		if got := m.JSON(pair[0]); got != pair[1] {
			m.T.Errorf("%s is %s, want %s, in %.600s", pair[0], got, pair[1], m.Body)
		}
	}
	return m
}

// Says checks that the body contains a text.
func (m Message) Says(text string) Message {
	m.T.Helper()
	if !strings.Contains(m.Body, text) {
		m.T.Errorf("%.600s does not say %q", m.Body, text)
	}
	return m
}

// API makes raw calls to a shop.
type API struct {
	T      testing.TB
	Client *http.Client
	Base   string
	Header http.Header
}

// With returns the API with a header set, or removed if the value is empty.
func (a API) With(name, value string) API {
	header := http.Header{}
	if a.Header != nil {
		header = a.Header.Clone()
	}
	if header.Set(name, value); value == "" {
		header.Del(name)
	}
	a.Header = header
	return a
}

// At returns the API with another base URL.
func (a API) At(base string) API {
	a.Base = base
	return a
}

// Try makes a call such as "GET shop.json".
func (a API) Try(call, body string) (Message, error) {
	method, path, _ := strings.Cut(call, " ")
	r, err := http.NewRequestWithContext(a.T.Context(), method, a.Base+path, strings.NewReader(body))
	if err != nil {
		return Message{}, err
	}
	if a.Header != nil {
		r.Header = a.Header.Clone()
	}
	resp, err := a.Client.Do(r)
	if err != nil {
		return Message{}, err
	}
	defer func() { _ = resp.Body.Close() }()
	text, err := io.ReadAll(resp.Body)
	return Message{T: a.T, Status: resp.StatusCode, Header: resp.Header, Body: string(text)}, err
}

// Do makes a call, and stops the test unless it gets the status.
func (a API) Do(status int, call, body string) Message {
	a.T.Helper()
	reply, err := a.Try(call, body)
	if err != nil || reply.Status != status {
		a.T.Fatalf("%s %.200s: got %d %.600s (%v), want %d", call, body, reply.Status, reply.Body, err, status)
	}
	return reply
}

// App is a handler that records requests and gives each the same answer. Change
// its fields only between requests.
type App struct {
	T      testing.TB
	Status int // zero is 200
	Body   string
	Delay  time.Duration

	mu       sync.Mutex
	received []Message
}

func (a *App) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var body bytes.Buffer
	_, _ = body.ReadFrom(r.Body)
	a.mu.Lock()
	a.received = append(a.received, Message{T: a.T, URL: r.Host + r.RequestURI, Time: time.Now(), Header: r.Header, Body: body.String()})
	a.mu.Unlock()
	select {
	case <-time.After(a.Delay):
	case <-r.Context().Done():
		return
	}
	w.WriteHeader(max(a.Status, http.StatusOK))
	_, _ = io.WriteString(w, a.Body)
}

// Received returns the requests so far.
func (a *App) Received() []Message {
	a.mu.Lock()
	defer a.mu.Unlock()
	return slices.Clone(a.received)
}

// Last returns the latest request.
func (a *App) Last() Message {
	a.T.Helper()
	received := a.Received()
	if len(received) == 0 {
		a.T.Fatal("the app has received nothing")
	}
	return received[len(received)-1]
}

// Cart returns one of fake.Carts.
func Cart(name string) quote.Request {
	carts := fake.Carts()
	return carts[slices.IndexFunc(carts, func(c fake.Cart) bool { return c.Name == name })].Request
}

// Checkout checks out, and stops the test on an error.
func Checkout(t testing.TB, shop fake.Shop, cart quote.Request) *fake.Checkout {
	t.Helper()
	checkout, err := shop.Checkout(t.Context(), cart)
	OK(t, err)
	return checkout
}

// Sees checks what a buyer sees: "code price" for each shown rate, then "hidden: "
// and a part of the reason for each hidden one.
func Sees(t testing.TB, checkout *fake.Checkout, want ...string) {
	t.Helper()
	var got []string
	for _, rate := range checkout.Shown {
		got = append(got, rate.Code+" "+rate.Price.String())
	}
	for _, hidden := range checkout.Hidden {
		line := "hidden: " + hidden.Reason
		if i := len(got); i < len(want) {
			if part, ok := strings.CutPrefix(want[i], "hidden: "); ok && strings.Contains(hidden.Reason, part) {
				line = want[i]
			}
		}
		got = append(got, line)
	}
	Equal(t, got, want)
}

// Place places an order, and stops the test on an error.
func Place(t testing.TB, shop fake.Shop, cart quote.Request, code string) *fake.Order {
	t.Helper()
	order, err := shop.PlaceOrder(t.Context(), cart, code)
	OK(t, err)
	return order
}

// Reload returns an order as it is now.
func Reload(t testing.TB, shop fake.Shop, order *fake.Order) *fake.Order {
	t.Helper()
	now, ok := shop.Order(order.ID)
	if !ok {
		t.Fatalf("the shop has no order %s", order.ID)
	}
	return now
}
