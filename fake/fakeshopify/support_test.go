package fakeshopify_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/quote"
)

type object = map[string]any

// value is decoded JSON.
type value struct{ v any }

func parse(t *testing.T, data []byte) value {
	t.Helper()
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	var v any
	if err := decoder.Decode(&v); err != nil {
		t.Fatalf("%v in %q", err, data)
	}
	return value{v}
}

// at follows a path such as "nodes.0.id", where "*" takes every element.
func (v value) at(path string) value {
	if path == "" {
		return v
	}
	step, rest, _ := strings.Cut(path, ".")
	switch container := v.v.(type) {
	case object:
		return value{container[step]}.at(rest)
	case []any:
		if step == "*" {
			all := []any{}
			for _, element := range container {
				all = append(all, value{element}.at(rest).v)
			}
			return value{all}
		}
		if i, err := strconv.Atoi(step); err == nil && i < len(container) {
			return value{container[i]}.at(rest)
		}
	}
	return value{}
}

func (v value) text(path string) string { return fmt.Sprint(v.at(path).v) }

func (v value) list(path string) (list []value) {
	elements, _ := v.at(path).v.([]any)
	for _, element := range elements {
		list = append(list, value{element})
	}
	return list
}

// is checks the value at a path against JSON text.
func (v value) is(t *testing.T, path, want string) {
	t.Helper()
	if diff := cmp.Diff(parse(t, []byte(want)).v, v.at(path).v); diff != "" {
		whole, _ := json.Marshal(v.v)
		t.Errorf("%s (-want +got):\n%s\nin %.1500s", path, diff, whole)
	}
}

// says checks that the text at a path contains want.
func (v value) says(t *testing.T, path, want string) {
	t.Helper()
	if !strings.Contains(v.text(path), want) {
		t.Errorf("%s is %q, want it to contain %q, in %.1500v", path, v.text(path), want, fmt.Sprint(v.v))
	}
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// admin makes raw calls to a shop.
type admin struct {
	*fakeshopify.Shop
	t              *testing.T
	version, token string
}

func newAdmin(t *testing.T, opts fakeshopify.Options) admin {
	return adminOf(t, fakeshopify.NewShop(opts))
}

func adminOf(t *testing.T, shop *fakeshopify.Shop) admin {
	return admin{shop, t, "2026-10", must.Get(shop.Config().Token.Token(t.Context()))}
}

func (a admin) on(version string) admin {
	a.version = version
	return a
}

func (a admin) with(token string) admin {
	a.token = token
	return a
}

type reply struct {
	value
	status int
	header http.Header
}

func (a admin) send(method, path, contentType, body string) reply {
	a.t.Helper()
	req := must.Get(http.NewRequestWithContext(a.t.Context(), method, "https://example.myshopify.com"+path, strings.NewReader(body)))
	req.Header.Set("X-Shopify-Access-Token", a.token)
	req.Header.Set("Content-Type", contentType)
	resp, err := a.Config().HTTP.Client.Do(req)
	if err != nil {
		a.t.Fatal(err)
	}
	defer func() { _ = resp.Body.Close() }()
	return reply{parse(a.t, must.Get(io.ReadAll(resp.Body))), resp.StatusCode, resp.Header}
}

func (a admin) rest(method, path, body string, wantStatus int) reply {
	a.t.Helper()
	r := a.send(method, "/admin/api/"+a.version+"/"+path, "application/json", body)
	if r.status != wantStatus {
		a.t.Fatalf("%s %s: status %d, want %d: %v", method, path, r.status, wantStatus, r.v)
	}
	return r
}

// try returns the whole reply to a query, whose variables come in pairs.
func (a admin) try(query string, variables ...any) value {
	a.t.Helper()
	vars := object{}
	for i := 0; i < len(variables); i += 2 {
		vars[variables[i].(string)] = variables[i+1]
	}
	return a.rest(http.MethodPost, "graphql.json", string(must.Get(json.Marshal(object{"query": query, "variables": vars}))), http.StatusOK).value
}

// query returns the data of a reply that has no top-level error.
func (a admin) query(query string, variables ...any) value {
	a.t.Helper()
	r := a.try(query, variables...)
	if r.at("errors").v != nil {
		a.t.Fatalf("%s: %v", query, r.at("errors").v)
	}
	return r.at("data")
}

// mutate runs one mutation, and returns its payload with userErrors.
func (a admin) mutate(call, selection string) value {
	a.t.Helper()
	return a.query("mutation { it: " + call + " { " + selection + " userErrors { field message } } }").at("it")
}

// change is mutate for a call that must succeed.
func (a admin) change(call, selection string) value {
	a.t.Helper()
	payload := a.mutate(call, selection)
	if len(payload.list("userErrors")) > 0 {
		a.t.Fatalf("%s: %v", call, payload.at("userErrors").v)
	}
	return payload
}

func createCarrier(name, url string, active bool) string {
	return fmt.Sprintf(`carrierServiceCreate(input: {name: %q, callbackUrl: %q, active: %t, supportsServiceDiscovery: true})`, name, url, active)
}

// carrier creates a carrier and returns its global id.
func (a admin) carrier(name string) string {
	a.t.Helper()
	return a.change(createCarrier(name, "https://app.example/rates", true), "carrierService { id }").text("carrierService.id")
}

func (a admin) attached(name string) string {
	a.t.Helper()
	id := a.carrier(name)
	if err := a.AttachCarrier(carrierkit.ID(id)); err != nil {
		a.t.Fatal(err)
	}
	return id
}

func (a admin) checkout(cart quote.Request) *fake.Checkout {
	return must.Get(a.Checkout(a.t.Context(), cart))
}

// shows checks what a buyer sees, each rate as "code price".
func (a admin) shows(cart quote.Request, want ...string) *fake.Checkout {
	a.t.Helper()
	checkout := a.checkout(cart)
	var got []string
	for _, rate := range checkout.Shown {
		got = append(got, rate.Code+" "+rate.Price.String())
	}
	if diff := cmp.Diff(want, got); diff != "" {
		a.t.Errorf("shown (-want +got):\n%s\nhidden: %+v", diff, checkout.Hidden)
	}
	return checkout
}

func hides(t *testing.T, checkout *fake.Checkout, reason string) {
	t.Helper()
	for _, hidden := range checkout.Hidden {
		if strings.Contains(hidden.Reason, reason) {
			return
		}
	}
	t.Errorf("nothing is hidden because %q: %+v", reason, checkout.Hidden)
}

func usd(amount string) carrierkit.Money { return carrierkit.MustMoney(amount, "USD") }

func cartTo(country string, grams float64, price string) quote.Request {
	return quote.Request{
		Destination: quote.Address{Country: country, PostalCode: "10001"},
		Items:       []quote.Item{{Name: "Lamp", SKU: "LAMP", Quantity: 1, Grams: grams, Price: usd(price)}},
	}
}

func plainCart() quote.Request { return cartTo("US", 500, "20") }

func rate(code, name, price string) string {
	return fmt.Sprintf(`{"service_code":%q,"service_name":%q,"total_price":%q,"currency":"USD"}`, code, name, price)
}

func quoting(rates ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `{"rates":[`+strings.Join(rates, ",")+`]}`)
	}
}

func flat(name, price string) fakeshopify.Method {
	return fakeshopify.Method{Name: name, Tiers: []fakeshopify.Tier{{Price: usd(price)}}}
}

// tiered has three weight tiers and a free threshold.
func tiered(name string) fakeshopify.Method {
	return fakeshopify.Method{Name: name, FreeFrom: usd("150"), Tiers: []fakeshopify.Tier{
		{Price: usd("6"), Unit: "kg", Max: "2"},
		{Price: usd("11.50"), Unit: "kg", Min: "2.0001", Max: "8"},
		{Price: usd("24"), Unit: "kg", Min: "8.0001"},
	}}
}
