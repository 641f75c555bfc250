package fakeshopify_test

import (
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
)

func (a admin) finds(query, want string) {
	a.t.Helper()
	found := a.query(`query($q: String) { orders(first: 9, query: $q) { nodes { number } } }`, "q", query)
	equal(a.t, query, found.text("orders.nodes.*.number"), want)
}

func TestSearch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAdmin(t, fakeshopify.Options{})
		first, _, third := a.place(fake.OrderOptions{}), a.place(fake.OrderOptions{Unpaid: true}), a.place(fake.OrderOptions{})
		time.Sleep(time.Hour + time.Second/2)
		a.happens(third, fake.OrderChange{Cancel: true})
		time.Sleep(time.Hour)
		a.happens(first, fake.OrderChange{Ship: &fake.Shipment{}})

		const all = "[1001 1002 1003]"
		for query, want := range map[string]string{
			"":                                    all,
			"updated_at:>='2000-01-01T01:00:00Z'": "[1001 1003]",
			`updated_at:>"2000-01-01T02:00:00+01:00"`:                  "[1001]",
			"updated_at:>=2000-01-01T01:00:00Z":                        all,
			"updated_at:>'soon'":                                       all,
			"created_at:<2000-01-01":                                   "[]",
			"carrier:acme":                                             all,
			"carrier:acme AND status:open":                             "[1001 1002]",
			"-status:open":                                             "[1003]",
			"fulfillment_status:shipped":                               "[1001]",
			"id:>" + string(first) + " test:false":                     "[1002 1003]",
			"status:open financial_status:pending OR status:cancelled": "[1002]",
			"NOT (name:#1001 OR name:1002) delivery_method:shipping":   "[1003]",
			strings.Repeat("(", 100_000):                               all,
		} {
			a.finds(query, want)
		}

		const page = `query($after: String) { orders(first: 2, after: $after, sortKey: UPDATED_AT) { nodes { number } pageInfo { hasNextPage endCursor } } }`
		one := a.query(page).at("orders")
		two := a.query(page, "after", one.text("pageInfo.endCursor")).at("orders")
		equal(t, "pages", one.text("nodes.*.number")+two.text("nodes.*.number")+two.text("pageInfo.hasNextPage"), "[1002 1003][1001]false")

		parts := a.query(`{ some: fulfillmentOrders(first: 9) { nodes { status } } open: fulfillmentOrders(first: 9, query: "status:open") { nodes { status } }
			all: fulfillmentOrders(first: 9, includeClosed: true, sortKey: UPDATED_AT, reverse: true) { nodes { status } } }`)
		equal(t, "parts", parts.text("some.nodes.*.status")+parts.text("open.nodes.*.status")+parts.text("all.nodes.*.status"),
			"[OPEN CANCELLED][OPEN][CLOSED CANCELLED OPEN]")
		adminOf(t, a.AddApp(fakeshopify.Options{Scopes: []string{"read_assigned_fulfillment_orders"}})).
			query(`{ fulfillmentOrders(first: 9) { nodes { id } } }`).is(t, "fulfillmentOrders.nodes", "[]")
	})
}

func TestSearchLags(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAdmin(t, fakeshopify.Options{SearchLag: time.Minute})
		id := a.place(fake.OrderOptions{Unpaid: true})
		a.finds("", "[]")
		time.Sleep(time.Minute)
		a.happens(id, fake.OrderChange{Pay: true})
		a.finds("updated_at:>'2000-01-01T00:00:30Z'", "[]")
		a.query(`{ orders(first: 9, query: "financial_status:pending") { nodes { displayFinancialStatus } } }`).is(t, "orders.nodes.*.displayFinancialStatus", `["PAID"]`)
		time.Sleep(time.Minute)
		a.finds("updated_at:>'2000-01-01T00:00:30Z'", "[1001]")
	})
}

func TestOldOrders(t *testing.T) {
	for hide, status := range map[bool]int{false: 200, true: 404} {
		synctest.Test(t, func(t *testing.T) {
			a := newAdmin(t, fakeshopify.Options{Scopes: []string{"read_orders"}, HideOldOrders: hide})
			old := a.place(fake.OrderOptions{})
			time.Sleep(61 * 24 * time.Hour)
			a.place(fake.OrderOptions{})
			a.finds("", "[1002]")
			a.rest(http.MethodGet, "orders/"+string(old)+".json", "", status)
			equal(t, "hidden by id", a.order(old, "name").v == nil, hide)
			adminOf(t, a.AddApp(fakeshopify.Options{Scopes: []string{"read_orders", "read_all_orders"}})).finds("", "[1001 1002]")
		})
	}
}
