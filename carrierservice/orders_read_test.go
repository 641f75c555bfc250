package carrierservice_test

import (
	"encoding/json"
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	cs "github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

var identity = cs.Identity{CarrierName: "Acme Post"}

// merchant is a shop on which Acme Post is installed, with a client for it.
type merchant struct {
	*fakeshopify.Shop
	t *testing.T
	c *cs.Client
}

func newMerchant(t *testing.T, opts fakeshopify.Options) merchant {
	opts.App = quoting("std", "Standard")
	shop := fakeshopify.NewShop(opts)
	install(t, shop, identity.CarrierName)
	return merchant{shop, t, must.Get(cs.New(shop.Config()))}
}

func cartNamed(name string) quote.Request {
	carts := fake.Carts()
	return carts[slices.IndexFunc(carts, func(c fake.Cart) bool { return c.Name == name })].Request
}

func (m merchant) place(cart quote.Request) carrierkit.ID {
	cart.Destination.Email = "b@buyer.example"
	return must.Get(m.Place(m.t.Context(), cart, fake.OrderOptions{Code: "std"})).ID
}

func (m merchant) change(id carrierkit.ID, change fake.OrderChange) {
	m.t.Helper()
	if err := m.Change(m.t.Context(), id, change); err != nil {
		m.t.Fatal(err)
	}
}

// calls returns the requests that do makes.
func (m merchant) calls(do func()) []fake.Request {
	before := len(m.Requests())
	do()
	return m.Requests()[before:]
}

func (m merchant) changedSince(since time.Time) (ids []carrierkit.ID) {
	for order, err := range m.c.Orders.All(m.t.Context(), ship.OrderFilter{UpdatedSince: since}) {
		ids = append(ids, must.Get(order, err).ID)
	}
	return ids
}

func requestedPoints(r fake.Request) float64 {
	var reply struct {
		Extensions struct {
			Cost struct{ RequestedQueryCost float64 }
		}
	}
	return must.Get(&reply, json.Unmarshal(r.Reply, &reply)).Extensions.Cost.RequestedQueryCost
}

// wantSameAsWebhook compares the order in the last webhook with what GraphQL gives.
func (m merchant) wantSameAsWebhook() *ship.Order {
	m.t.Helper()
	deliveries := m.Deliveries()
	want := must.Get(cs.DecodeOrder(deliveries[len(deliveries)-1].Body))
	for i := range want.Lines {
		want.Lines[i].FulfillmentService = ""
	}
	wiretest.WantResult(m.t, must.Get(m.c.Orders.Get(m.t.Context(), want.ID)), want)
	wiretest.WantResult(m.t, must.Get(m.c.Parcels.List(m.t.Context(), identity, want.ID))[0].Order, want)
	return want
}

func TestAnOrderIsTheSameFromAWebhookAndFromGraphQL(t *testing.T) {
	for _, cart := range fake.Carts() {
		inBubble(t, cart.Name, func(t *testing.T) {
			m := newMerchant(t, fakeshopify.Options{Currency: cart.Request.Currency})
			must.Get(m.Place(t.Context(), cart.Request, fake.OrderOptions{Code: fake.MerchantRate}))
			want := m.wantSameAsWebhook()
			for order, err := range m.c.Orders.All(t.Context(), ship.OrderFilter{}) {
				wiretest.WantResult(t, must.Get(&order, err), want)
			}
		})
	}
	onEveryVersion(t, func(t *testing.T, shop *fakeshopify.Shop, c *cs.Client) {
		m := merchant{shop, t, c}
		install(t, shop, identity.CarrierName)
		must.Get(c.Subscriptions.Create(t.Context(), cs.SubscriptionCreate{Topic: "orders/updated", URL: hooksURL}))
		id := must.Get(shop.Place(t.Context(), cartNamed("ordinary"), fake.OrderOptions{Code: "std", Unpaid: true})).ID
		wiretest.WantResult(t, m.wantSameAsWebhook().Payment, ship.Pending)
		for _, step := range []struct {
			change fake.OrderChange
			want   ship.Payment
		}{
			{fake.OrderChange{Pay: true}, ship.Paid},
			{fake.OrderChange{Quantities: []fake.Line{{SKU: "MUG", Quantity: 5}, {SKU: "POT"}}}, ship.Paid},
			{fake.OrderChange{Refund: true, Cancel: true}, ship.Refunded},
		} {
			time.Sleep(time.Minute)
			m.change(id, step.change)
			if got := m.wantSameAsWebhook(); got.Payment != step.want || got.Cancelled != step.change.Cancel || !got.UpdatedAt.After(got.CreatedAt) || len(got.Gateways) == 0 {
				t.Errorf("after %+v, got %+v", step.change, got)
			}
		}
		wiretest.WantError(t, errOf(c.Orders.Get(t.Context(), "1")), carrierkit.ErrNotFound)
	})
}

func TestAllFindsEachChangeOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := newMerchant(t, fakeshopify.Options{QuietParts: true})
		var ids []carrierkit.ID
		for range 55 {
			ids = append(ids, m.place(cartNamed("several origins")))
		}
		wiretest.WantResult(t, m.changedSince(time.Time{}), ids)
		wiretest.WantResult(t, m.changedSince(time.Now()), ids)

		time.Sleep(time.Hour)
		since := time.Now().Add(time.Millisecond).In(time.FixedZone("", -5*3600))
		idle := m.calls(func() { wiretest.WantResult(t, m.changedSince(since), []carrierkit.ID(nil)) })
		if len(idle) != 2 {
			t.Fatalf("an idle shop took %d calls", len(idle))
		}
		t.Logf("an idle shop: %v and %v points", requestedPoints(idle[0]), requestedPoints(idle[1]))

		m.change(ids[7], fake.OrderChange{Hold: true}) // of both parts, and not of the order
		m.change(ids[8], fake.OrderChange{Cancel: true})
		m.change(ids[9], fake.OrderChange{Ship: &fake.Shipment{}})
		wiretest.WantResult(t, m.changedSince(since), ids[7:10])
	})
}

func TestAllNeedsOnlyTheOrderScope(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := newMerchant(t, fakeshopify.Options{Scopes: []string{"write_shipping", "read_orders"}})
		id := m.place(cartNamed("ordinary"))
		wiretest.WantResult(t, m.changedSince(time.Now()), []carrierkit.ID{id})
	})
}

func orderNode(id, updated, lines string) string {
	return `{"id":"gid://shopify/Order/` + id + `","currencyCode":"USD","updatedAt":"` + updated + `",
		"shippingLines":{"nodes":[],` + lastPage + `},"lineItems":{` + lines + `}}`
}

func oneLine(members string) string {
	return `"nodes":[{"id":"gid://shopify/LineItem/1",` + members + `}],` + lastPage
}

func TestAllOnTheWire(t *testing.T) {
	const (
		search     = `"search":"updated_at:>='2027-01-05T10:00:00Z'"`
		old, fresh = "2027-01-05T09:59:59Z", "2027-01-05T10:00:00Z"
	)
	part := func(updated, order string) string {
		return `{"updatedAt":"` + updated + `","order":{"id":"gid://shopify/Order/` + order + `","updatedAt":"` + old + `"}}`
	}
	good, endless := oneLine(`"currentQuantity":1`), `"nodes":[],`+morePages
	synctest.Test(t, func(t *testing.T) {
		c := scripted(t, false,
			graphQL(t, "fulfillmentOrders", `{`+search+`}`, `{"fulfillmentOrders":{"nodes":[`+part(old, "1")+`,`+part(fresh, "2")+`,`+part(fresh, "3")+`],`+lastPage+`}}`),
			graphQL(t, "order", `{"id":"gid://shopify/Order/2"}`, `{"order":null}`),
			graphQL(t, "order", `{"id":"gid://shopify/Order/3"}`, `{"order":`+orderNode("3", old, good)+`}`),
			graphQL(t, "orders", `{`+search+`}`, `{"orders":{"nodes":[`+orderNode("4", old, good)+`,`+orderNode("5", fresh, oneLine(`"currentQuantity":1.5`))+`],`+morePages+`}}`),
			graphQL(t, "orders", `{`+search+`,"after":"next"}`, `{"orders":{"nodes":[`+orderNode("6", fresh, good)+`,`+orderNode("7", fresh, endless)+`,`+orderNode("8", fresh, good)+`],`+lastPage+`}}`),
			wiretest.Step{Status: 404, Reply: `{"errors":"Not Found"}`},
		)
		var got []string
		for order, err := range c.Orders.All(t.Context(), ship.OrderFilter{UpdatedSince: time.Date(2027, 1, 5, 11, 0, 0, 9, time.FixedZone("", 3600))}) {
			text := string(order.ID)
			if e, ok := errors.AsType[*carrierkit.Error](err); ok {
				text += ": " + e.Kind.Error()
			}
			got = append(got, text)
		}
		wiretest.WantResult(t, got, []string{"3", "5: unavailable", "6", ": unavailable"})
	})
}

func TestGraphQLNumbersAreNeverMisread(t *testing.T) {
	get := func(t *testing.T, members string) (*ship.Order, error) {
		reply := `{"order":` + orderNode("7", "", oneLine(members)) + `}`
		return scripted(t, false, graphQL(t, "order", `{"id":"gid://shopify/Order/7"}`, reply)).Orders.Get(t.Context(), "gid://shopify/Order/7")
	}
	for weight, want := range map[string]float64{
		`{"value":1.001,"unit":"KILOGRAMS"}`: 1001, `{"value":16,"unit":"OUNCES"}`: 453.59237, `{"value":2,"unit":"POUNDS"}`: 907.18474,
		`{"value":0,"unit":"GRAMS"}`: 0, `{"value":2,"unit":"STONES"}`: -1, `{"unit":"GRAMS"}`: -1, `null`: -1,
	} {
		wiretest.WantResult(t, must.Get(get(t, `"currentQuantity":1,"weight":`+weight)).Lines[0].Item,
			quote.Item{Quantity: 1, Grams: max(want, 0), GramsUnknown: want < 0, PriceUnknown: true})
	}
	for members, says := range map[string]string{
		`"sku":"A"`:            "quantity: is missing",
		`"currentQuantity":-1`: "quantity: is negative",
		`"currentQuantity":1,"weight":{"value":"1kg","unit":"GRAMS"}`:                                    "not a number",
		`"currentQuantity":1,"originalUnitPriceSet":{"shopMoney":{"amount":"5,0","currencyCode":"USD"}}`: "amount",
	} {
		wiretest.WantError(t, errOf(get(t, members)), carrierkit.ErrUnavailable, `order "7"`, says)
	}
}
