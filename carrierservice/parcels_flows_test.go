package carrierservice_test

import (
	"bytes"
	"errors"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/carrierkit/carrierkit"
	cs "github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/ship"
)

func (m merchant) placeWith(opts fake.OrderOptions) *fake.Order {
	return must.Get(m.Place(m.t.Context(), cartNamed("ordinary"), opts))
}

func TestOrdersThatArePaidLater(t *testing.T) {
	for name, tc := range map[string]struct {
		opts  fake.OrderOptions
		terms ship.Terms
	}{
		"cash":                   {fake.OrderOptions{OnDelivery: true, Note: "side door"}, ship.CashOnDelivery},
		"cash after a gift card": {fake.OrderOptions{OnDelivery: true, Prepaid: usd("25")}, ship.CashOnDelivery},
		"cash in Spanish":        {fake.OrderOptions{OnDelivery: true, Gateway: "Pago contra entrega"}, ship.CashOnDelivery},
		"terms after a deposit":  {fake.OrderOptions{Invoice: true, Prepaid: usd("10")}, ship.Invoice},
		"a transfer":             {fake.OrderOptions{Unpaid: true}, ""},
	} {
		inBubble(t, name, func(t *testing.T) {
			m := newMerchant(t, fakeshopify.Options{NoAddressName: true})
			tc.opts.Code = "std"
			placed := m.placeWith(tc.opts)
			want := payment{ship.Pending, placed.Total, must.Get(placed.Total.Sub(tc.opts.Prepaid)), tc.terms}
			for order, err := range m.c.Orders.All(t.Context(), ship.OrderFilter{}) {
				wiretest.WantResult(t, paymentOf(must.Get(&order, err)), want)
			}
			order := m.wantSameAsWebhook()
			wiretest.WantResult(t, paymentOf(order), want)
			wiretest.WantResult(t, order.Note, tc.opts.Note)

			m.change(placed.ID, fake.OrderChange{Pay: true})
			wiretest.WantResult(t, paymentOf(m.parcels(placed.ID)[0].Order), payment{ship.Paid, placed.Total, usd("0"), ""})
		})
	}
}

func TestAShopWithoutTheScopeForTermsCostsNoCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := newMerchant(t, fakeshopify.Options{Scopes: []string{"write_shipping", "read_orders", "read_products", "read_locations", "write_merchant_managed_fulfillment_orders"}})
		id := m.placeWith(fake.OrderOptions{Code: "std", Invoice: true}).ID
		for _, first := range []bool{true, false} {
			calls := m.calls(func() { wiretest.WantResult(t, m.parcels(id)[0].Order.Terms, ship.Terms("")) })
			wiretest.WantResult(t, len(calls), 1)
			wiretest.WantResult(t, bytes.Contains(calls[0].Reply, []byte("accessScopes")), first)
			m.c = must.Get(cs.New(m.Config()))
		}
	})
}

func TestACaptureForEachParcel(t *testing.T) {
	onEveryVersion(t, func(t *testing.T, shop *fakeshopify.Shop, c *cs.Client) {
		m := merchant{shop, t, c}
		install(t, shop, identity.CarrierName)
		cart := cartNamed("ordinary")
		cart.Destination.Country, cart.Destination.ProvinceCode, cart.Destination.TaxID = "BR", "SP", "52998224725"
		placed := must.Get(m.Place(t.Context(), cart, fake.OrderOptions{Code: "std", Authorized: true, DutiesPaid: true}))
		m.change(placed.ID, fake.OrderChange{PayPart: usd("10")})
		p := m.parcels(placed.ID)[0]
		wiretest.WantResult(t, paymentOf(p.Order), payment{ship.Authorized, placed.Total, usd("0"), ""})
		wiretest.WantResult(t, []string{p.Incoterm, p.To.TaxID}, []string{"DDP", "52998224725"})

		d := box("A1")
		d.Also = []ship.Tracking{{Number: "A2", URL: "https://t.example/A2"}, {Number: "A3"}}
		wiretest.WantResult(t, must.Get(c.Parcels.Ship(t.Context(), p.Key, d)), carrierkit.Created)
		wiretest.WantResult(t, must.Get(c.Parcels.Ship(t.Context(), p.Key, d)), carrierkit.Unchanged)
		p = m.wantStates(placed.ID, ship.Shipped)[0]
		wiretest.WantResult(t, []int{len(p.Shipments), len(p.Tracking)}, []int{1, 3})
	})
}

func TestOrdersThatAreNotPlainlyYours(t *testing.T) {
	for name, tc := range map[string]struct {
		opts     fake.OrderOptions
		change   *fake.OrderChange
		loseCode bool
		want     ship.Outcome
	}{
		"a till":               {opts: fake.OrderOptions{Code: fake.NoRate, Till: true}, want: ship.NoRate},
		"a draft":              {opts: fake.OrderOptions{Code: fake.NoRate}, want: ship.NoRate},
		"a custom rate":        {opts: fake.OrderOptions{Code: fake.CustomRate}, want: ship.Merchant},
		"merged":               {fake.OrderOptions{Code: "std", SecondCode: "fast"}, &fake.OrderChange{Merge: true}, false, ship.CannotTell},
		"merged the other way": {fake.OrderOptions{Code: "fast", SecondCode: "std"}, &fake.OrderChange{Merge: true}, false, ship.CannotTell},
		"replaced":             {fake.OrderOptions{Code: "std"}, &fake.OrderChange{ReplaceRate: "Gift"}, false, ship.CannotTell},
		"replaced, code lost":  {fake.OrderOptions{Code: "std"}, &fake.OrderChange{ReplaceRate: "Gift"}, true, ship.CannotTell},
		"a rival's, replaced":  {fake.OrderOptions{Code: "fast"}, &fake.OrderChange{ReplaceRate: "Gift"}, false, ship.Merchant},
	} {
		inBubble(t, name, func(t *testing.T) {
			m := newMerchant(t, fakeshopify.Options{PartsLoseCode: tc.loseCode})
			install(t, m.AddApp(fakeshopify.Options{App: quoting("fast", "Fast")}), "Rival")
			must.Get(m.c.Subscriptions.Create(t.Context(), cs.SubscriptionCreate{Topic: "orders/updated", URL: hooksURL}))
			id := m.placeWith(tc.opts).ID
			if tc.change != nil {
				m.change(id, *tc.change)
			}
			list := m.parcels(id)
			got := []ship.Outcome{identity.Route(m.wantSameAsWebhook()).Outcome}
			for _, p := range list {
				if p.State != ship.Cancelled {
					got = append(got, p.Route.Outcome)
				}
			}
			wiretest.WantResult(t, got, []ship.Outcome{tc.want, tc.want})
		})
	}
}

func TestAnotherAppsServiceCannotBeShipped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := newMerchant(t, fakeshopify.Options{})
		id := m.place(cartNamed("ordinary"))
		m.change(id, fake.OrderChange{ToOtherService: true})
		list := m.parcels(id)
		p := list[len(list)-1]
		wiretest.WantResult(t, p.State, ship.OtherService)
		wiretest.WantError(t, errOf(m.c.Parcels.Ship(t.Context(), p.Key, box("A1"))), carrierkit.ErrForbidden)
		wiretest.WantError(t, errOf(m.c.Fulfillments.Create(t.Context(), cs.FulfillmentCreate{FulfillmentOrderID: p.Key.PartID})), carrierkit.ErrForbidden)
	})
}

func TestAShopClosesAndOpensAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := newMerchant(t, fakeshopify.Options{})
		id := m.place(cartNamed("ordinary"))
		key := m.parcels(id)[0].Key
		for _, status := range []int{401, 402, 403, 404, 423} {
			m.Close(status)
			for _, err := range []error{errOf(m.c.Parcels.Ship(t.Context(), key, box("A1"))), errOf(clientOf(m.Shop, true).Carriers.Get(t.Context(), "1"))} {
				if err == nil || errors.Is(err, carrierkit.ErrNotFound) || strings.Contains(err.Error(), "scope") {
					t.Errorf("%d gives %v", status, err)
				}
			}
		}
		m.Reopen()
		wiretest.WantResult(t, must.Get(m.c.Parcels.Ship(t.Context(), key, box("A1"))), carrierkit.Created)
		m.change(id, fake.OrderChange{Delete: true})
		wiretest.WantError(t, errOf(m.c.Parcels.List(t.Context(), identity, id)), carrierkit.ErrNotFound)
	})
}
