package launchmystore_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

const (
	orderMembers = `"orderId":"o-1","invoiceId":"A7","status":"canceled","currency":"inr","finalPrice":590,"name":"Buyer","email":"b@example.test","mobileNumber":900,
		"address":"2 Fort Rd","addressLine2":"Flat 3","city":"Panaji","state":"GA","country":"India","pinCode":"403001",
		"shippingMethod":{"appHandle":"acme","serviceCode":"acme-1","serviceName":"Air","price":90}`
	productsMember = `"orderProducts":[{"orderProductId":"l-1","productId":"p-1","variantId":"v-1","name":"Tea","sku":"T-1","quantity":2,"price":250},{"orderProductId":"l-2"}]`
	shippingMember = `"shipping_lines":[{"source":"acme","code":"acme-1"}]`
	orderEvent     = `{"order":{` + orderMembers + `},` + productsMember + `,` + shippingMember + `}`
)

func TestDecodeOrder(t *testing.T) {
	full := &ship.Order{
		ID: "o-1", Name: "A7", Currency: "INR", Cancelled: true,
		Destination: quote.Address{Name: "Buyer", Email: "b@example.test", Phone: "900", Address1: "2 Fort Rd", Address2: "Flat 3", City: "Panaji", ProvinceCode: "GA", CountryName: "India", PostalCode: "403001"},
		Lines: []ship.Line{
			{ID: "l-1", Item: quote.Item{Name: "Tea", SKU: "T-1", ProductID: "p-1", VariantID: "v-1", Quantity: 2, GramsUnknown: true, PriceUnknown: true}},
			{ID: "l-2", Item: quote.Item{GramsUnknown: true, PriceUnknown: true}},
		},
		ShippingLines: []ship.ShippingLine{{Source: "acme", Code: "acme-1", Name: "Air"}},
	}
	for name, tc := range map[string]struct {
		body string
		want *ship.Order
	}{
		"newer":         {orderEvent, full},
		"older":         {`{"id":"d-1","topic":"orders/create","data":` + orderEvent + `}`, full},
		"all inside it": {`{"order":{` + orderMembers + `,` + productsMember + `,` + shippingMember + `}}`, full},
		"a test event": {`{"id":7,"name":"#7","currency":"USD","line_items":[{"id":8,"title":"Mug","quantity":1,"price":"5.00"}]}`, &ship.Order{
			ID: "7", Name: "#7", Currency: "USD", Lines: []ship.Line{{ID: "8", Item: quote.Item{Name: "Mug", Quantity: 1, GramsUnknown: true, PriceUnknown: true}}},
		}},
	} {
		t.Run(name, func(t *testing.T) {
			got := must.Get(launchmystore.DecodeOrder([]byte(tc.body)))
			equal(t, got, tc.want)
			equal(t, string(got.Raw), tc.body)
		})
	}
	for body, want := range map[string]string{
		`{"order":{}}`:           "order.orderId: is missing",
		`{"id":"d-1","data":{}}`: "order.orderId: is missing",
		`{"order":`:              "is not valid JSON",
		`{"order":{"orderId":"o"},"orderProducts":[{"quantity":"two"}]}`: "orderProducts[0].quantity",
	} {
		fails(t, errOf(launchmystore.DecodeOrder([]byte(body))), carrierkit.ErrInvalid, want)
	}
}

// route routes an order with more members, and these shipping lines.
func route(me launchmystore.Identity, members, lines string) ship.Route {
	got := me.Route(must.Get(launchmystore.DecodeOrder([]byte(`{"order":{"orderId":"o-1"` + members + `},"shipping_lines":[` + lines + `]}`))))
	got.Reason = ""
	return got
}

var (
	me     = launchmystore.Identity{AppHandle: "acme"}
	pusher = launchmystore.Identity{AppHandle: "acme", AutoPush: true}
)

func TestRoute(t *testing.T) {
	const (
		mine, other, null = `{"source":"acme","code":"acme-1"}`, `{"source":"rival","code":"acme-1"}`, `{"source":null,"code":"zone"}`
		pickup, where     = `{"source":"local_pickup"}`, `"pickupLocationId":"w-1","pickupLocationName":"Depot"`
	)
	collected := ship.Route{Outcome: ship.LocalPickup, LocationID: "w-1", LocationName: "Depot"}
	for name, tc := range map[string]struct {
		me             launchmystore.Identity
		members, lines string
		want           ship.Route
	}{
		"mine":                  {me, "", mine, ship.Route{Outcome: ship.Mine, Code: "acme-1"}},
		"mine among others":     {me, "", other + "," + mine, ship.Route{Outcome: ship.Mine, Code: "acme-1"}},
		"no code":               {me, "", `{"source":"acme"}`, ship.Route{Outcome: ship.MineCodeLost}},
		"another app's":         {pusher, "", other, ship.Route{Outcome: ship.OtherApp}},
		"another case":          {me, "", `{"source":"Acme"}`, ship.Route{Outcome: ship.MineCodeLost}},
		"a pasted handle":       {launchmystore.Identity{AppHandle: " ACME\n"}, "", other + "," + mine, ship.Route{Outcome: ship.Mine, Code: "acme-1"}},
		"an odd source":         {pusher, "", `{"source":{}}`, ship.Route{Outcome: ship.CannotTell}},
		"mine by its method":    {me, `,"shippingMethod":{"appHandle":"acme","serviceCode":"acme-1"}`, "", ship.Route{Outcome: ship.Mine, Code: "acme-1"}},
		"null, but a rival's":   {pusher, `,"shippingMethod":{"appHandle":"rival"}`, null, ship.Route{Outcome: ship.OtherApp}},
		"the merchant's":        {me, "", null, ship.Route{Outcome: ship.Merchant}},
		"auto-push":             {pusher, "", null, ship.Route{Outcome: ship.AutoPush}},
		"auto-push and a rival": {pusher, "", null + "," + other, ship.Route{Outcome: ship.CannotTell}},
		"no source":             {pusher, "", `{"code":"zone"}`, ship.Route{Outcome: ship.CannotTell}},
		"a method in words":     {pusher, `,"shippingMethod":"Flat rate"`, null, ship.Route{Outcome: ship.AutoPush}},
		"an empty source":       {pusher, "", `{"source":""}`, ship.Route{Outcome: ship.CannotTell}},
		"null and no source":    {pusher, "", null + `,{"code":"rival-1"}`, ship.Route{Outcome: ship.CannotTell}},
		"null, but a pickup":    {pusher, `,"shippingMethod":{"source":"local_pickup",` + where + `}`, null, collected},
		"no lines":              {pusher, "", "", ship.Route{Outcome: ship.CannotTell}},
		"no handle":             {launchmystore.Identity{AutoPush: true}, "", null, ship.Route{Outcome: ship.CannotTell}},
		"pickup":                {pusher, "," + where, pickup, collected},
		"pickup by its method":  {pusher, `,"shippingMethod":{"source":"local_pickup",` + where + `}`, "", collected},
	} {
		t.Run(name, func(t *testing.T) { equal(t, route(tc.me, tc.members, tc.lines), tc.want) })
	}
	equal(t, me.Route(nil).Outcome, ship.CannotTell)
}

// lastOrder decodes the latest webhook.
func (s store) lastOrder() *ship.Order {
	deliveries := s.Deliveries()
	return must.Get(launchmystore.DecodeOrder(deliveries[len(deliveries)-1].Body))
}

func TestTwoAppsRouteOneStoresOrders(t *testing.T) {
	onEachRevision(t, "", func(t *testing.T, s store) {
		rival := s.AddApp(withApp("rival", fixed(standard), fakelaunchmystore.Options{}))
		for _, tc := range []struct {
			seller        fake.Shop
			code          string
			want, pushing ship.Outcome
		}{
			{s.Shop, "acme-1", ship.Mine, ship.Mine},
			{rival, "acme-1", ship.OtherApp, ship.OtherApp},
			{s.Shop, fake.MerchantRate, ship.Merchant, ship.AutoPush},
			{s.Shop, fake.LocalPickup, ship.LocalPickup, ship.LocalPickup},
		} {
			placed := must.Get(tc.seller.PlaceOrder(ctx, cart(), tc.code))
			order := s.lastOrder()
			got := me.Route(order)
			equal(t, []any{order.ID, got.Outcome, pusher.Route(order).Outcome}, []any{placed.ID, tc.want, tc.pushing})
			equal(t, []any{got.Name, got.LocationID != "" && got.LocationName != ""}, []any{placed.Rate.Name, tc.want == ship.LocalPickup})
		}
	})
}

func FuzzDecodeOrder(f *testing.F) {
	f.Add([]byte(orderEvent))
	f.Add([]byte(`{"data":{"id":7,"shippingMethod":{"source":"local_pickup"},"shipping_lines":[{"source":null},{}]}}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		order, err := launchmystore.DecodeOrder(body)
		if err != nil {
			if order != nil || !errors.Is(err, carrierkit.ErrInvalid) || len(err.Error()) > 2000 {
				t.Fatalf("got %v with %v, want only a short ErrInvalid", order, err)
			}
			return
		}
		named := slices.ContainsFunc(order.ShippingLines, func(l ship.ShippingLine) bool { return l.Source == me.AppHandle })
		if order.ID == "" || me.Route(order).IsMine() != named {
			t.Fatalf("%+v is routed %+v", order, me.Route(order))
		}
	})
}
