package carrierservice_test

import (
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	cs "github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

func TestAWithheldFieldFailsNoCall(t *testing.T) {
	for data, want := range map[fakeshopify.ProtectedData]ship.Withheld{
		fakeshopify.CustomerName:    {Name: true},
		fakeshopify.CustomerAddress: {Address: true},
		fakeshopify.CustomerPhone:   {Phone: true},
		fakeshopify.CustomerEmail:   {Email: true},
	} {
		synctest.Test(t, func(t *testing.T) {
			m, ctx := newMerchant(t, fakeshopify.Options{Withheld: data}), t.Context()
			id := m.place(cartNamed("ordinary"))
			p := m.parcels(id)[0]
			got := []ship.Withheld{
				{Name: p.To.Name == "", Address: p.To.Address1 == "", Phone: p.To.Phone == "", Email: p.To.Email == ""},
				p.Order.Withheld, must.Get(m.c.Orders.Get(ctx, id)).Withheld,
			}
			for order, err := range m.c.Orders.All(ctx, ship.OrderFilter{UpdatedSince: time.Now()}) {
				got = append(got, must.Get(order, err).Withheld)
			}
			wiretest.WantResult(t, got, []ship.Withheld{want, want, want, want})

			must.Get(m.c.Parcels.Ship(ctx, p.Key, box("A1")))
			for _, change := range []carrierkit.Change{carrierkit.Created, carrierkit.Unchanged} {
				wiretest.WantResult(t, must.Get(m.c.Parcels.Track(ctx, p.Key, ship.Event{TrackingNumber: "A1", Status: ship.InTransit, Place: quote.Address{City: "Reno"}})), change)
			}
			event := must.Get(m.c.TrackingEvents.Create(ctx, must.Get(m.c.Fulfillments.List(ctx, id))[0].Ref(), cs.TrackingEventCreate{Status: cs.EventDelayed, City: "Reno"}))
			wiretest.WantResult(t, event.City == "", want.Address)
		})
	}
}

func TestARefusalForProtectedDataSaysSo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, ctx := newMerchant(t, fakeshopify.Options{}), t.Context()
		id := m.place(cartNamed("ordinary"))
		key := m.parcels(id)[0].Key
		m.Withhold(fakeshopify.CustomerData)
		errs := []error{
			errOf(m.c.Orders.Get(ctx, id)), errOf(m.c.Parcels.Ship(ctx, key, box("A1"))), errOf(m.c.FulfillmentOrders.List(ctx, id)),
			errOf(m.c.Do(ctx, carrierkit.Request{Path: "orders/" + string(id) + ".json"}, nil)),
			errOf(m.c.Subscriptions.Create(ctx, cs.SubscriptionCreate{Topic: "orders/paid", URL: hooksURL})),
		}
		for _, err := range m.c.Orders.All(ctx, ship.OrderFilter{UpdatedSince: time.Now()}) {
			errs = append(errs, err)
		}
		m.Withhold(fakeshopify.CustomerEmail) // a caller's own query is told of a withheld field
		errs = append(errs, m.c.GraphQL(ctx, `query($id: ID!) { order(id: $id) { email } }`, map[string]any{"id": "gid://shopify/Order/" + id}, nil))
		wiretest.WantResult(t, len(errs), 7)
		for _, err := range errs {
			wiretest.WantError(t, err, carrierkit.ErrForbidden, "protected customer data")
			if !errors.Is(err, cs.ErrProtectedData) || strings.Contains(err.Error(), "scope") {
				t.Errorf("got %v", err)
			}
		}
	})
}

func TestAWithheldFieldHidesNoOtherError(t *testing.T) {
	const withheld = `{"message":"This app is not approved to use the email field.","path":["order","email"]}`
	reply := func(errs string) wiretest.Step {
		return wiretest.Step{Reply: `{"data":{"order":` + orderNode("7", "", oneLine(`"currentQuantity":1`)) + `},"errors":[` + errs + `]}`}
	}
	c := scripted(t, false, reply(withheld),
		reply(withheld+`,{"message":"Access denied for lineItems field.","extensions":{"code":"ACCESS_DENIED","requiredAccess":"read_orders"}}`))
	wiretest.WantResult(t, must.Get(c.Orders.Get(t.Context(), "7")).Withheld, ship.Withheld{Email: true})
	err := errOf(c.Orders.Get(t.Context(), "7"))
	if wiretest.WantError(t, err, carrierkit.ErrForbidden, "needs read_orders"); errors.Is(err, cs.ErrProtectedData) {
		t.Errorf("the withheld field is blamed: %v", err)
	}
}
