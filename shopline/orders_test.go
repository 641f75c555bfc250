package shopline_test

import (
	"errors"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
	sl "github.com/carrierkit/carrierkit/shopline"
)

const orderBody = `{"id":"21000000000000000000000007","name":"1001","currency":"USD","cancelled_at":null,"shipping_address":{"country_code":"US","zip":"97205"},
	"line_items":[{"id":"41","title":"Mug","quantity":2,"grams":350.5,"price":"18.50"}],"shipping_lines":[{"id":"51","source":"Api","code":null,"title":"Standard","price":"8.00"}]}`

var me = sl.Identity{CodePrefix: " acme-\n", Codes: []string{"legacy\n"}}

func TestDecodeOrder(t *testing.T) {
	wiretest.WantResult(t, must.Get(sl.DecodeOrder([]byte(orderBody))), &ship.Order{
		ID: "21000000000000000000000007", Name: "1001", Currency: "USD", Destination: quote.Address{Country: "US", PostalCode: "97205"},
		Lines:         []ship.Line{{ID: "41", Item: quote.Item{Name: "Mug", Quantity: 2, Grams: 350.5, Price: usd("18.50")}}},
		ShippingLines: []ship.ShippingLine{{ID: "51", Source: "Api", Name: "Standard", Price: usd("8")}},
	})
}

func FuzzDecodeOrder(f *testing.F) {
	f.Add([]byte(orderBody))
	f.Add([]byte(`{"id":1,"shipping_lines":[{"source":"Api","code":"acme-1"},{"source":"Shipper"}]}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		order, err := sl.DecodeOrder(body)
		if err != nil {
			wiretest.WantError(t, err, carrierkit.ErrInvalid, "shopline: decode order")
		} else if route := me.Route(order); order.ID == "" || (route.Outcome == ship.Mine) != (route.Code == "legacy" || strings.HasPrefix(route.Code, "acme-")) {
			t.Errorf("order %q is routed %+v", order.ID, route)
		}
	})
}

func TestRoute(t *testing.T) {
	for _, tc := range []struct {
		source, code, serviceCode string
		alone, withPart           ship.Outcome
	}{
		{"Api", "", "acme-std", ship.CannotTell, ship.Mine},
		{"SHOPLINE", "", "legacy", ship.Merchant, ship.Mine},
		{"", "", "acme-std", ship.CannotTell, ship.Mine},
		{"Api", "acme-std", "", ship.Mine, ship.Mine},
		{"Api", "", "rival-std", ship.CannotTell, ship.OtherApp},
		{"Api", "acme-std", "rival-std", ship.Mine, ship.CannotTell},
		{"SHOPLINE", "", "rival-std", ship.Merchant, ship.Merchant},
		{"", "Local delivery", "", ship.Merchant, ship.Merchant},
		{"", "", "", ship.CannotTell, ship.CannotTell},
		{"Api", "", "", ship.CannotTell, ship.CannotTell},
		{"Shipper", "acme-std", "acme-std", ship.OtherApp, ship.OtherApp},
		{"Oneship", "", "", ship.OtherApp, ship.OtherApp},
	} {
		order := &ship.Order{ShippingLines: []ship.ShippingLine{{Source: tc.source, Code: tc.code}}}
		part := &sl.FulfillmentOrder{ServiceCode: tc.serviceCode}
		if alone, withPart := me.Route(order), me.RouteFulfillmentOrder(order, part); alone.Outcome != tc.alone || withPart.Outcome != tc.withPart {
			t.Errorf("%+v: got %+v and %+v", tc, alone, withPart)
		}
		if got := (sl.Identity{}).RouteFulfillmentOrder(order, part); got.IsMine() || tc.source == "Api" && got.Outcome != ship.CannotTell {
			t.Errorf("%+v: an empty Identity got %+v", tc, got)
		}
	}
	wiretest.WantResult(t, me.RouteFulfillmentOrder(nil, nil).Outcome, ship.CannotTell)
	wiretest.WantResult(t, me.RouteFulfillmentOrder(&ship.Order{ID: "7"}, &sl.FulfillmentOrder{OrderID: "8", ServiceCode: "acme-std"}).Outcome, ship.CannotTell)
}

func quoting(code string) fakeshopline.Options {
	return fakeshopline.Options{Secret: secret, App: serving(sl.Callback{}, fixedRates(quote.Rate{Code: code, Name: "Standard", Price: usd("8")}))}
}

// buy places an order, and returns it as the app learns of it.
func buy(t *testing.T, shop *fakeshopline.Shop, c *sl.Client, cartName, code string) (*ship.Order, []sl.FulfillmentOrder) {
	if len(shop.Subscriptions()) == 0 {
		must.Get(c.Carriers.Create(t.Context(), acmePost))
		must.Get(c.Subscriptions.Create(t.Context(), sl.SubscriptionCreate{Topic: "orders/create", URL: hooksURL}))
	}
	for _, cart := range fake.Carts() {
		if cart.Name == cartName {
			must.Get(shop.PlaceOrder(t.Context(), cart.Request, code))
		}
	}
	deliveries := shop.Deliveries()
	order := must.Get(sl.DecodeOrder(deliveries[len(deliveries)-1].Body))
	return order, must.Get(c.FulfillmentOrders.List(t.Context(), order.ID))
}

func wantStatus(t *testing.T, shop *fakeshopline.Shop, id carrierkit.ID, status fake.OrderStatus, shipments int) {
	t.Helper()
	if got, _ := shop.Order(id); got.Status != status || len(got.Shipments) != shipments {
		t.Fatalf("the order is %s with %d shipments, want %s with %d", got.Status, len(got.Shipments), status, shipments)
	}
}

func TestTwoAppsEachKnowTheirOrders(t *testing.T) {
	shop, c := newShop(quoting("acme-std"))
	must.Get(must.Get(sl.New(shop.AddApp(quoting("rival-std")).Config())).Carriers.Create(t.Context(), sl.CarrierCreate{Name: "Rival", CallbackURL: "https://rival.example/rates"}))
	for code, want := range map[string][2]ship.Outcome{
		"acme-std": {ship.Mine, ship.OtherApp}, "rival-std": {ship.OtherApp, ship.Mine},
		fake.MerchantRate: {ship.Merchant, ship.Merchant}, fake.LocalPickup: {ship.LocalPickup, ship.LocalPickup},
	} {
		order, parts := buy(t, shop, c, "ordinary", code)
		for i, app := range []sl.Identity{me, {CodePrefix: "rival-"}} {
			if got := app.RouteFulfillmentOrder(order, &parts[0]); got.Outcome != want[i] || got.IsMine() != (got.Code == code) {
				t.Errorf("%+v routes %s as %+v, want %s", app, code, got, want[i])
			}
		}
	}
}

func TestShipAndTrack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx := t.Context()
		shop, c := newShop(quoting("acme-std"))
		order, parts := buy(t, shop, c, "ordinary", "acme-std")
		wiretest.WantResult(t, parts[0].Lines[0].OrderLineID, order.Lines[0].ID)
		some := sl.FulfillmentCreate{OrderID: order.ID, Lines: []ship.Quantity{{LineID: order.Lines[0].ID, Quantity: 99}}, Tracking: []ship.Tracking{{Company: "Acme", Number: "A1"}}}
		wiretest.WantError(t, errOf(c.Fulfillments.Create(ctx, some)), carrierkit.ErrInvalid)
		some.Lines[0].Quantity = 1
		first := must.Get(c.Fulfillments.Create(ctx, some))
		wiretest.WantResult(t, []any{first.Lines, first.Tracking}, []any{some.Lines, some.Tracking})
		wantStatus(t, shop, order.ID, fake.Partial, 1)

		shop.Inject(fake.Fault{Lose: true, AfterWrite: true})
		wiretest.WantResult(t, must.Get(c.Fulfillments.Cancel(ctx, first.Ref())).Status, sl.FulfillmentCancelled)
		wantStatus(t, shop, order.ID, fake.Unshipped, 1)

		shop.Inject(fake.Fault{Lose: true, AfterWrite: true})
		wiretest.WantError(t, errOf(c.Fulfillments.Create(ctx, sl.FulfillmentCreate{OrderID: order.ID, FulfillmentOrderID: parts[0].ID})), carrierkit.ErrOutcomeUnknown)
		wantStatus(t, shop, order.ID, fake.Shipped, 2)
		ref := must.Get(c.Fulfillments.List(ctx, order.ID))[1].Ref()

		shop.Inject(fake.Fault{CutBody: true})
		tracking := []ship.Tracking{{Company: "Acme", Number: "B1", URL: "https://t.example/B1"}, {Company: "Other", Number: "B2"}}
		wiretest.WantResult(t, must.Get(c.Fulfillments.UpdateTracking(ctx, ref, sl.TrackingUpdate{Tracking: tracking})).Tracking, tracking)

		statuses := []sl.EventStatus{
			sl.EventLabelPurchased, sl.EventLabelPrinted, sl.EventConfirmed, sl.EventPickedUp, sl.EventInTransit,
			sl.EventOutForDelivery, sl.EventAttemptedDelivery, sl.EventReadyForPickup, sl.EventFailure,
		}
		for _, status := range statuses {
			wiretest.WantResult(t, must.Get(c.TrackingEvents.Create(ctx, ref, sl.TrackingEventCreate{Status: status, Message: strings.Repeat("é", 512)})).Status, status)
		}
		wiretest.WantResult(t, must.Get(c.Fulfillments.List(ctx, order.ID))[1].ShipmentStatus, sl.EventFailure)
		shop.Inject(fake.Fault{Status: 503, AfterWrite: true})
		wiretest.WantError(t, errOf(c.TrackingEvents.Create(ctx, ref, sl.TrackingEventCreate{Status: sl.EventDelivered})), carrierkit.ErrOutcomeUnknown)
		wantStatus(t, shop, order.ID, fake.Delivered, 2)
		events := must.Get(c.TrackingEvents.List(ctx, ref))
		wiretest.WantResult(t, len(events), len(statuses)+1)
		wiretest.WantResult(t, must.Get(c.TrackingEvents.Get(ctx, ref, events[2].ID)), &events[2])
		if err := c.TrackingEvents.Delete(ctx, ref, events[2].ID); err != nil {
			t.Error(err)
		}
		wiretest.WantError(t, errOf(c.TrackingEvents.Get(ctx, ref, events[2].ID)), carrierkit.ErrNotFound)
	})
}

func TestAnOrderOf500Lines(t *testing.T) {
	shop, c := newShop(quoting("acme-std"))
	order, parts := buy(t, shop, c, "500 lines", "acme-std")
	in := sl.FulfillmentCreate{OrderID: order.ID, FulfillmentOrderID: parts[0].ID}
	for _, line := range parts[0].Lines {
		in.Lines = append(in.Lines, ship.Quantity{LineID: line.ID, Quantity: line.Quantity})
	}
	wiretest.WantResult(t, []int{len(order.Lines), len(must.Get(c.Fulfillments.Create(t.Context(), in)).Lines)}, []int{500, 500})
	wantStatus(t, shop, order.ID, fake.Shipped, 1)
}

func TestARefusedRepeatOfCancelIsChecked(t *testing.T) {
	for status, want := range map[string]error{"cancelled": nil, "success": carrierkit.ErrInvalid} {
		inBubble(t, status, func(t *testing.T) {
			c := scripted(t, wiretest.Step{Err: wiretest.ErrLost}, wiretest.Step{Status: 422, Reply: `{"errors":"No."}`},
				wiretest.Step{Reply: `{"fulfillments":[{"id":"8","status":"` + status + `"},{"id":"9","status":"cancelled"}]}`})
			if got, err := c.Fulfillments.Cancel(t.Context(), ship.Ref{OrderID: "7", FulfillmentID: "8"}); !errors.Is(err, want) || err == nil && got.ID != "8" {
				t.Errorf("got %+v, %v; want %v", got, err, want)
			}
		})
	}
}
