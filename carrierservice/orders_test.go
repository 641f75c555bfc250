package carrierservice_test

import (
	"errors"
	"testing"

	"github.com/carrierkit/carrierkit"
	cs "github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

const orderBody = `{"id":9007199254740993,"name":"#1001","email":"b@buyer.example","currency":"CAD","cancelled_at":"2027-01-05T10:00:00-05:00",
	"shipping_address":{"name":"B","address1":"2 Elm Row","city":"Guelph","zip":"N1H 1A1","province":"Ontario","province_code":"ON","country_code":"CA","country":"Canada"},
	"line_items":[{"id":11,"name":"Mug - Blue","title":"Mug","sku":"MUG","vendor":"Kiln","product_id":21,"variant_id":31,"quantity":3,"current_quantity":2,"grams":350,"price":"18.50","requires_shipping":true,"taxable":true,
		"fulfillment_service":"manual","properties":[{"name":"note","value":"hi"}]}],
	"shipping_lines":[{"id":41,"source":"Acme Post","code":"std","title":"Standard","price":"7.25","is_removed":false}]}`

func TestDecodeOrder(t *testing.T) {
	wiretest.WantResult(t, must.Get(cs.DecodeOrder([]byte(orderBody))), &ship.Order{
		ID: "9007199254740993", Name: "#1001", Currency: "CAD", Cancelled: true,
		Destination: quote.Address{Name: "B", Address1: "2 Elm Row", City: "Guelph", PostalCode: "N1H 1A1", Province: "Ontario", ProvinceCode: "ON", Country: "CA", CountryName: "Canada", Email: "b@buyer.example"},
		Lines: []ship.Line{{ID: "11", Item: quote.Item{
			Name: "Mug - Blue", SKU: "MUG", Vendor: "Kiln", ProductID: "21", VariantID: "31", Quantity: 2, Grams: 350, Price: carrierkit.MustMoney("18.50", "CAD"), Taxable: true,
			FulfillmentService: "manual", Properties: map[string]string{"note": "hi"},
		}}},
		ShippingLines: []ship.ShippingLine{{ID: "41", Source: "Acme Post", Code: "std", Name: "Standard", Price: carrierkit.MustMoney("7.25", "CAD")}},
	})
}

func FuzzDecodeOrder(f *testing.F) {
	f.Add([]byte(orderBody))
	f.Add([]byte(`{"order":{"id":"1","line_items":[{"quantity":"1","grams":null}],"shipping_lines":[null,{}]}}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		order, err := cs.DecodeOrder(body)
		if err != nil {
			wiretest.WantError(t, err, carrierkit.ErrInvalid, "shopify: decode order")
			return
		}
		if route := (cs.Identity{CarrierName: "Acme Post"}).Route(order); order.ID == "" || route.Reason == "" || (route.Code != "") != (route.Outcome == ship.Mine) {
			t.Errorf("order %q is routed %+v", order.ID, route)
		}
	})
}

func TestRoute(t *testing.T) {
	type lines = []ship.ShippingLine
	var (
		me     = cs.Identity{CarrierName: "Acme Post", FormerNames: []string{"Acme"}}
		mine   = ship.ShippingLine{Source: "Acme Post", Code: "std"}
		rivals = ship.ShippingLine{Source: "Rival", Code: "fast"}
	)
	for name, tc := range map[string]struct {
		lines lines
		part  *cs.FulfillmentOrder // nil routes the order alone
		want  ship.Outcome
		code  string
	}{
		"mine":             {lines{mine}, nil, ship.Mine, "std"},
		"a former name":    {lines{{Source: "Acme", Code: "old"}}, nil, ship.Mine, "old"},
		"merged":           {lines{{Source: "Acme Post", Code: "Shipping"}}, nil, ship.MineCodeLost, ""},
		"no code":          {lines{{Source: "Acme Post"}}, nil, ship.MineCodeLost, ""},
		"a rival's std":    {lines{{Source: "Rival", Code: "std"}}, nil, ship.OtherApp, ""},
		"the merchant's":   {lines{{Source: "shopify", Code: "std"}}, nil, ship.Merchant, ""},
		"no source":        {lines{{Code: "std"}}, nil, ship.CannotTell, ""},
		"no line":          {nil, nil, ship.NoRate, ""},
		"mine was removed": {lines{{Source: "Acme Post", Code: "std", Removed: true}, rivals}, nil, ship.OtherApp, ""},
		"two carriers":     {lines{mine, rivals}, nil, ship.CannotTell, ""},
		"my part":          {lines{mine, rivals}, &cs.FulfillmentOrder{ServiceCode: "std"}, ship.Mine, "std"},
		"their part":       {lines{mine, rivals}, &cs.FulfillmentOrder{ServiceCode: "fast"}, ship.OtherApp, ""},
		"a shared code":    {lines{mine, {Source: "Rival", Code: "std"}}, &cs.FulfillmentOrder{ServiceCode: "std"}, ship.CannotTell, ""},
		"another code":     {lines{mine}, &cs.FulfillmentOrder{ServiceCode: "fast"}, ship.CannotTell, ""},
		"a merged part":    {lines{mine}, &cs.FulfillmentOrder{ServiceCode: "Shipping"}, ship.Mine, "std"},
		"another order's":  {lines{mine}, &cs.FulfillmentOrder{OrderID: "8", ServiceCode: "std"}, ship.CannotTell, ""},
		"part, no code":    {lines{mine}, &cs.FulfillmentOrder{}, ship.Mine, "std"},
		"gift card":        {lines{mine}, &cs.FulfillmentOrder{DeliveryMethod: cs.DeliveryNone}, ship.CannotTell, ""},
		"local delivery":   {lines{mine}, &cs.FulfillmentOrder{DeliveryMethod: cs.DeliveryLocal}, ship.Merchant, ""},
	} {
		order := &ship.Order{ID: "7", ShippingLines: tc.lines}
		got := me.Route(order)
		if tc.part != nil {
			got = me.RouteFulfillmentOrder(order, tc.part)
		}
		if got.Outcome != tc.want || got.Code != tc.code || got.Reason == "" {
			t.Errorf("%s: got %+v, want %s %q", name, got, tc.want, tc.code)
		}
	}
	for _, got := range []ship.Route{me.Route(nil), me.RouteFulfillmentOrder(nil, nil), cs.Identity{}.Route(&ship.Order{ShippingLines: lines{mine}})} {
		if got.Outcome != ship.CannotTell {
			t.Errorf("without evidence, got %+v", got)
		}
	}
}

// install registers a carrier that the merchant then attaches, and subscribes to orders.
func install(t *testing.T, shop *fakeshopify.Shop, name string) {
	c := clientOf(shop, false)
	if err := shop.AttachCarrier(wantEnsure(t, c, cs.CarrierCreate{Name: name, CallbackURL: "https://" + string(name[0]) + ".example/rates"}, carrierkit.Created).ID); err != nil {
		t.Fatal(err)
	}
	must.Get(c.Subscriptions.Create(t.Context(), cs.SubscriptionCreate{Topic: "orders/create", URL: hooksURL}))
}

// buy places an order, and returns it as the app learns of it.
func buy(t *testing.T, shop *fakeshopify.Shop, cartName, code string) (*ship.Order, []cs.FulfillmentOrder) {
	for _, cart := range fake.Carts() {
		if cart.Name == cartName {
			must.Get(shop.PlaceOrder(t.Context(), cart.Request, code))
		}
	}
	deliveries := shop.Deliveries()
	order := must.Get(cs.DecodeOrder(deliveries[len(deliveries)-1].Body))
	return order, must.Get(clientOf(shop, false).FulfillmentOrders.List(t.Context(), order.ID))
}

func wantStatus(t *testing.T, shop *fakeshopify.Shop, id carrierkit.ID, status fake.OrderStatus, shipments int) {
	t.Helper()
	if got, _ := shop.Order(id); got.Status != status || len(got.Shipments) != shipments {
		t.Fatalf("the order is %s with %d shipments, want %s with %d", got.Status, len(got.Shipments), status, shipments)
	}
}

func TestTwoAppsEachKnowTheirOrders(t *testing.T) {
	onEveryVersion(t, func(t *testing.T, shop *fakeshopify.Shop, _ *cs.Client) {
		install(t, shop, "Acme Post")
		install(t, shop.AddApp(fakeshopify.Options{App: quoting("fast", "Fast")}), "Rival")
		for code, want := range map[string][2]ship.Outcome{
			"std": {ship.Mine, ship.OtherApp}, "fast": {ship.OtherApp, ship.Mine},
			fake.MerchantRate: {ship.Merchant, ship.Merchant}, fake.LocalPickup: {ship.LocalPickup, ship.LocalPickup},
		} {
			order, parts := buy(t, shop, "ordinary", code)
			for i, name := range []string{"Acme Post", "Rival"} {
				got := cs.Identity{CarrierName: name}.RouteFulfillmentOrder(order, &parts[0])
				located := got.LocationID != "" && got.LocationName != ""
				if got.Outcome != want[i] || got.IsMine() != (got.Code == code) || located != (code == fake.LocalPickup) {
					t.Errorf("%s routes %s as %+v, want %s", name, code, got, want[i])
				}
			}
		}
	})
}

func TestShipAndTrack(t *testing.T) {
	onEveryVersion(t, func(t *testing.T, shop *fakeshopify.Shop, c *cs.Client) {
		ctx := t.Context()
		install(t, shop, "Acme Post")
		order, parts := buy(t, shop, "ordinary", "std")
		some := cs.FulfillmentCreate{
			FulfillmentOrderID: parts[0].ID, Lines: []ship.Quantity{{LineID: parts[0].Lines[0].ID, Quantity: 99}},
			Tracking: []ship.Tracking{{Company: "Acme", Number: "A1", URL: "https://t.example/A1"}},
		}
		wiretest.WantError(t, errOf(c.Fulfillments.Create(ctx, some)), carrierkit.ErrInvalid, "quantity")
		some.Lines[0].Quantity = 1
		first := must.Get(c.Fulfillments.Create(ctx, some))
		wiretest.WantResult(t, first.Tracking, some.Tracking)
		wantStatus(t, shop, order.ID, fake.Partial, 1)
		wiretest.WantResult(t, must.Get(c.FulfillmentOrders.List(ctx, order.ID))[0].Lines[0],
			cs.FulfillmentOrderLine{ID: some.Lines[0].LineID, OrderLineID: order.Lines[0].ID, SKU: "MUG", Quantity: 2, Remaining: 1})

		shop.Inject(fake.Fault{Lose: true, AfterWrite: true})
		wiretest.WantResult(t, must.Get(c.Fulfillments.Cancel(ctx, first.Ref())).Status, cs.FulfillmentCancelled)
		wantStatus(t, shop, order.ID, fake.Unshipped, 1)

		shop.Inject(fake.Fault{Lose: true, AfterWrite: true})
		wiretest.WantError(t, errOf(c.Fulfillments.Create(ctx, cs.FulfillmentCreate{FulfillmentOrderID: parts[0].ID})), carrierkit.ErrOutcomeUnknown)
		wantStatus(t, shop, order.ID, fake.Shipped, 2)
		ref := must.Get(c.Fulfillments.List(ctx, order.ID))[1].Ref()

		shop.Inject(fake.Fault{CutBody: true})
		tracking := []ship.Tracking{{Company: "Acme", Number: "B1", URL: "https://t.example/B1"}, {Company: "Acme", Number: "B2", URL: "https://t.example/B2"}}
		wiretest.WantResult(t, must.Get(c.Fulfillments.UpdateTracking(ctx, ref, cs.TrackingUpdate{Tracking: tracking})).Tracking, tracking)

		statuses := []cs.EventStatus{
			cs.EventLabelPurchased, cs.EventLabelPrinted, cs.EventConfirmed, cs.EventPickedUp, cs.EventInTransit, cs.EventDelayed,
			cs.EventOutForDelivery, cs.EventAttemptedDelivery, cs.EventFailure, cs.EventReadyForPickup,
		}
		for _, status := range statuses {
			wiretest.WantResult(t, must.Get(c.TrackingEvents.Create(ctx, ref, cs.TrackingEventCreate{Status: status})).Status, status)
		}
		shop.Inject(fake.Fault{Status: 503, AfterWrite: true})
		wiretest.WantError(t, errOf(c.TrackingEvents.Create(ctx, ref, cs.TrackingEventCreate{Status: cs.EventDelivered})), carrierkit.ErrOutcomeUnknown)
		wantStatus(t, shop, order.ID, fake.Delivered, 2)
		events := must.Get(c.TrackingEvents.List(ctx, ref))
		wiretest.WantResult(t, len(events), len(statuses)+1)
		wiretest.WantResult(t, must.Get(c.TrackingEvents.Get(ctx, ref, events[2].ID)), &events[2])
		if err := c.TrackingEvents.Delete(ctx, ref, events[2].ID); err != nil {
			t.Error(err)
		}

		none := ship.Ref{OrderID: "1", FulfillmentID: "1"}
		for _, err := range []error{
			errOf(c.TrackingEvents.Get(ctx, ref, events[2].ID)), errOf(c.TrackingEvents.List(ctx, none)), errOf(c.FulfillmentOrders.List(ctx, "1")),
			errOf(c.Fulfillments.List(ctx, "1")), errOf(c.Fulfillments.Cancel(ctx, none)), errOf(c.Fulfillments.UpdateTracking(ctx, none, cs.TrackingUpdate{Tracking: tracking})),
		} {
			wiretest.WantError(t, err, carrierkit.ErrNotFound)
		}
	})
}

func TestAnOrderOf500Lines(t *testing.T) {
	onEveryVersion(t, func(t *testing.T, shop *fakeshopify.Shop, c *cs.Client) {
		install(t, shop, "Acme Post")
		order, parts := buy(t, shop, "500 lines", "std")
		if len(order.Lines) != 500 || len(parts) != 1 || len(parts[0].Lines) != 500 {
			t.Fatalf("got %d lines in %d parts", len(order.Lines), len(parts))
		}
		in := cs.FulfillmentCreate{FulfillmentOrderID: parts[0].ID}
		for _, line := range parts[0].Lines {
			in.Lines = append(in.Lines, ship.Quantity{LineID: line.ID, Quantity: line.Remaining})
		}
		must.Get(c.Fulfillments.Create(t.Context(), in))
		wantStatus(t, shop, order.ID, fake.Shipped, 1)
	})
}

// The fake lets a cancel be repeated. A live shop may refuse the repeat.
func TestARefusedRepeatOfCancelIsChecked(t *testing.T) {
	for status, want := range map[string]error{"CANCELLED": nil, "SUCCESS": carrierkit.ErrInvalid} {
		inBubble(t, status, func(t *testing.T) {
			const id = `{"id":"gid://shopify/Fulfillment/8"}`
			c := scripted(t, false, wiretest.Step{Err: wiretest.ErrLost},
				graphQL(t, "fulfillmentCancel", id, `{"fulfillmentCancel":{"userErrors":[{"message":"No."}]}}`),
				graphQL(t, "fulfillment", id, `{"fulfillment":{"id":"8","status":"`+status+`"}}`))
			if got, err := c.Fulfillments.Cancel(t.Context(), ship.Ref{FulfillmentID: "8"}); !errors.Is(err, want) || (got == nil) == (err == nil) {
				t.Errorf("got %+v, %v; want %v", got, err, want)
			}
		})
	}
}
