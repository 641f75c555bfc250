package nuvemshop_test

import (
	"encoding/json"
	"net/url"
	"reflect"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// endpoint is a call, its one request with a path under root, the reply and the result.
type endpoint struct {
	request, body, reply string
	call                 func(*client) (any, error)
	want                 any
}

func testEndpoints(t *testing.T, endpoints []endpoint) {
	t.Helper()
	header := map[string]string{
		"Authentication": "bearer " + accessToken, "Authorization": "Bearer " + accessToken,
		"Content-Type": "application/json; charset=utf-8", "User-Agent": "Wire Test (dev@app.example)",
	}
	for _, e := range endpoints {
		run(t, e.request, func(t *testing.T) {
			got, err := e.call(scripted(t, step{Request: strings.Replace(e.request, " ", " "+root, 1), Header: header, Body: e.body, Reply: e.reply}))
			fails(t, err, nil)
			equal(t, got, e.want)
			if v := reflect.ValueOf(got); v.Kind() == reflect.Pointer {
				equal(t, wiretest.DiffJSON(e.reply, string(v.Elem().FieldByName("Raw").Bytes())), "")
			}
		})
	}
}

const (
	stamps      = `"created_at":"2026-03-04T10:00:00-03:00","updated_at":"2026-03-05T13:00:00+0000"`
	carrierJSON = `{"id":9007199254740993,"name":"Acme","callback_url":"https://app.example/r","callback_labels_url":"https://app.example/l","active":true,"types":"ship, pickup",` + stamps + `}`
	optionJSON  = `{"id":8,"code":"econômico","name":"Econômico","additional_days":2,"additional_cost":10.10,"allow_free_shipping":true,"active":true,` + stamps + `}`
	hookJSON    = `{"id":5,"event":"order/paid","url":"https://app.example/h",` + stamps + `}`
)

var (
	created, updated = at("2026-03-04T13:00:00Z"), at("2026-03-05T13:00:00Z")
	bothTypes        = []nuvemshop.ShippingType{nuvemshop.TypeShip, nuvemshop.TypePickup}
	ref              = ship.Ref{OrderID: "31", FulfillmentID: "01FO"}
)

func TestCarrierEndpoints(t *testing.T) {
	want := nuvemshop.Carrier{
		ID: "9007199254740993", Name: "Acme", CallbackURL: "https://app.example/r", LabelsURL: "https://app.example/l",
		Active: true, Types: bothTypes, CreatedAt: created, UpdatedAt: updated,
	}
	create := func(in nuvemshop.CarrierCreate) func(*client) (any, error) {
		in.Name, in.CallbackURL = "Acme", "https://app.example/r"
		return func(c *client) (any, error) { return c.Carriers.Create(ctx, in) }
	}
	update := func(in nuvemshop.CarrierUpdate) func(*client) (any, error) {
		return func(c *client) (any, error) { return c.Carriers.Update(ctx, "7", in) }
	}
	testEndpoints(t, []endpoint{
		{"POST shipping_carriers", `{"name":"Acme","callback_url":"https://app.example/r","types":"ship"}`, carrierJSON, create(nuvemshop.CarrierCreate{}), &want},
		{
			"POST shipping_carriers", `{"name":"Acme","callback_url":"https://app.example/r","callback_labels_url":"https://app.example/l","types":"ship,pickup","active":false}`, carrierJSON,
			create(nuvemshop.CarrierCreate{LabelsURL: "https://app.example/l", Types: []nuvemshop.ShippingType{"pickup", "ship", "pickup"}, Active: new(false)}), &want,
		},
		{"GET shipping_carriers/7", "", carrierJSON, func(c *client) (any, error) { return c.Carriers.Get(ctx, "7") }, &want},
		{
			"GET shipping_carriers", "", `[` + carrierJSON + `,{"id":"2","callback_labels_url":null}]`,
			func(c *client) (any, error) { return c.Carriers.List(ctx) }, []nuvemshop.Carrier{want, {ID: "2"}},
		},
		{"PUT shipping_carriers/7", `{"active":false,"callback_labels_url":null}`, carrierJSON, update(nuvemshop.CarrierUpdate{Active: new(false), LabelsURL: new("")}), &want},
		{
			"PUT shipping_carriers/7", `{"name":"B","callback_url":"https://b.example","types":"pickup"}`, carrierJSON,
			update(nuvemshop.CarrierUpdate{Name: new("B"), CallbackURL: new("https://b.example"), Types: bothTypes[1:]}), &want,
		},
		{"DELETE shipping_carriers/7", "", `{}`, func(c *client) (any, error) { return nil, c.Carriers.Delete(ctx, "7") }, nil},
	})
}

func TestOptionEndpoints(t *testing.T) {
	want := nuvemshop.CarrierOption{
		ID: "8", Code: "econômico", Name: "Econômico", AdditionalDays: 2, AdditionalCost: carrierkit.MustDecimal("10.1"),
		AllowFreeShipping: true, Active: true, CreatedAt: created, UpdatedAt: updated,
	}
	testEndpoints(t, []endpoint{
		{"POST shipping_carriers/7/options", `{"code":"007","name":"A","allow_free_shipping":false}`, optionJSON, func(c *client) (any, error) {
			return c.CarrierOptions.Create(ctx, "7", nuvemshop.CarrierOptionCreate{Code: "007", Name: "A"})
		}, &want},
		{"POST shipping_carriers/7/options", `{"code":"a","name":"A","additional_days":2,"additional_cost":10.10,"allow_free_shipping":true,"active":false}`, optionJSON, func(c *client) (any, error) {
			return c.CarrierOptions.Create(ctx, "7", nuvemshop.CarrierOptionCreate{
				Code: "a", Name: "A", AdditionalDays: new(2), AdditionalCost: new(carrierkit.MustDecimal("10.10")), AllowFreeShipping: new(true), Active: new(false),
			})
		}, &want},
		{"GET shipping_carriers/7/options/8", "", optionJSON, func(c *client) (any, error) { return c.CarrierOptions.Get(ctx, "7", "8") }, &want},
		{
			"GET shipping_carriers/7/options", "", `[` + optionJSON + `,{"id":9,"code":40010,"additional_cost":"2.50","additional_days":"1"},{"id":10,"additional_cost":null}]`,
			func(c *client) (any, error) { return c.CarrierOptions.List(ctx, "7") },
			[]nuvemshop.CarrierOption{want, {ID: "9", Code: "40010", AdditionalCost: carrierkit.MustDecimal("2.5"), AdditionalDays: 1}, {ID: "10"}},
		},
		{"PUT shipping_carriers/7/options/8", `{"additional_days":0,"additional_cost":0,"allow_free_shipping":false,"active":false}`, optionJSON, func(c *client) (any, error) {
			return c.CarrierOptions.Update(ctx, "7", "8", nuvemshop.CarrierOptionUpdate{
				AdditionalDays: new(0), AdditionalCost: new(carrierkit.Decimal), AllowFreeShipping: new(false), Active: new(false),
			})
		}, &want},
		{"PUT shipping_carriers/7/options/8", `{"code":"b","name":"B"}`, optionJSON, func(c *client) (any, error) {
			return c.CarrierOptions.Update(ctx, "7", "8", nuvemshop.CarrierOptionUpdate{Code: new("b"), Name: new("B")})
		}, &want},
		{"DELETE shipping_carriers/7/options/8", "", `{}`, func(c *client) (any, error) { return nil, c.CarrierOptions.Delete(ctx, "7", "8") }, nil},
	})
}

func TestSubscriptionEndpoints(t *testing.T) {
	want := nuvemshop.Subscription{ID: "5", Topic: "order/paid", URL: "https://app.example/h", CreatedAt: created, UpdatedAt: updated}
	const filters = "created_at_max=2026-03-05T13%3A00%3A00Z&created_at_min=2026-03-04T13%3A00%3A00Z&event=order%2Fpaid&per_page=200&since_id=4" +
		"&updated_at_max=2026-04-02T00%3A00%3A00%2B02%3A00&updated_at_min=2026-04-01T00%3A00%3A00-03%3A00&url=https%3A%2F%2Fapp.example%2Fh%3Fa%3D1%26b"
	testEndpoints(t, []endpoint{
		{"POST webhooks", `{"event":"order/paid","url":"https://app.example/h"}`, hookJSON, func(c *client) (any, error) {
			return c.Subscriptions.Create(ctx, nuvemshop.SubscriptionCreate{Topic: want.Topic, URL: want.URL})
		}, &want},
		{"GET webhooks/5", "", hookJSON, func(c *client) (any, error) { return c.Subscriptions.Get(ctx, "5") }, &want},
		{"GET webhooks?per_page=200", "", `[` + hookJSON + `]`, func(c *client) (any, error) { return c.Subscriptions.List(ctx) }, []nuvemshop.Subscription{want}},
		{"GET webhooks?" + filters, "", `[` + hookJSON + `]`, func(c *client) (any, error) {
			for first, err := range c.Subscriptions.All(ctx, nuvemshop.SubscriptionFilter{
				Topic: want.Topic, URL: want.URL + "?a=1&b", SinceID: "4", CreatedFrom: created, CreatedTo: updated,
				UpdatedFrom: at("2026-04-01T00:00:00-03:00"), UpdatedTo: at("2026-04-02T00:00:00+02:00"),
			}) {
				return first, err
			}
			return nil, nil
		}, want},
		{"PUT webhooks/5", `{"url":"https://app.example/h"}`, hookJSON, func(c *client) (any, error) {
			return c.Subscriptions.Update(ctx, "5", nuvemshop.SubscriptionUpdate{URL: &want.URL})
		}, &want},
		{"DELETE webhooks/5", "", `{}`, func(c *client) (any, error) { return nil, c.Subscriptions.Delete(ctx, "5") }, nil},
	})
}

func TestFulfillmentOrderEndpoints(t *testing.T) {
	const reply = `{"id":"01FO","number":"2","status":"DISPATCHED","fulfilled_at":"2026-03-05T13:00:00.000Z",
		"destination":{"zipcode":"01310100","street":"Rua Um","number":"12","floor":"3","locality":"Centro","city":"Campinas",
			"province":{"code":"SP","name":"São Paulo"},"region":null,"country":{"code":"BR","name":"Brasil"}},
		"recipient":{"name":"Buyer","phone":"+5511","email":"b@example.test","identifier":"123.456"},
		"assigned_location":{"location_id":"01LOC","name":"Depot","address":{"street":"Rua Dois"}},
		"line_items":[{"id":"01LI","quantity":2,"variant":{"variant_id":"11"},"product":{"product_id":"12"},
			"unit_price":{"value":19.90,"currency":"BRL"},"unit_dimension":{"weight":0.5,"width":1,"height":"2.5","depth":3}},
			{"id":"01LJ","quantity":"1","unit_price":null,"unit_dimension":null}],
		"shipping":{"type":"pickup","carrier":{"carrier_id":"555","code":"api","name":"Acme","app_id":"77"},
			"option":{"code":"locker","name":"Locker","reference":"q-7"},
			"merchant_cost":{"value":30,"currency":"BRL"},"consumer_cost":{"value":0,"currency":"BRL"},
			"min_delivery_date":"2026-03-04T10:00:00-03:00","max_delivery_date":"2026-03-05T13:00:00+0000",
			"pickup_details":{"location_id":"L9","name":"Kiosk","address":{"street":"Rua Três"}}},
		"tracking_info":{"code":"AC1","url":"https://t.example/AC1"}}`
	want := nuvemshop.FulfillmentOrder{
		ID: "01FO", OrderID: "31", Number: "2", Status: nuvemshop.FulfillmentOrderDispatched, FulfilledAt: updated,
		Destination: quote.Address{
			Country: "BR", CountryName: "Brasil", PostalCode: "01310100", Province: "São Paulo", ProvinceCode: "SP", City: "Campinas", Locality: "Centro",
			Address1: "Rua Um", Number: "12", Floor: "3", Name: "Buyer", TaxID: "123.456", Phone: "+5511", Email: "b@example.test",
		},
		Origin: quote.Address{Address1: "Rua Dois"}, RecipientID: "123.456", LocationID: "01LOC", LocationName: "Depot",
		Lines: []ship.Line{
			{ID: "01LI", Item: quote.Item{ProductID: "12", VariantID: "11", Quantity: 2, Price: brl("19.90"), Grams: 500, Dimensions: quote.Dimensions{Width: 1, Height: 2.5, Depth: 3}}},
			{ID: "01LJ", Item: quote.Item{Quantity: 1, GramsUnknown: true, PriceUnknown: true}},
		},
		Shipping: nuvemshop.Shipping{
			Type: nuvemshop.TypePickup, CarrierKind: "api", CarrierID: "555", AppID: "77", CarrierName: "Acme",
			OptionCode: "locker", OptionName: "Locker", Reference: "q-7", Price: brl("0"), MerchantPrice: brl("30"), Earliest: created, Latest: updated,
			PickupLocationID: "L9", PickupLocationName: "Kiosk", PickupAddress: quote.Address{Address1: "Rua Três"},
		},
		Tracking: ship.Tracking{Number: "AC1", URL: "https://t.example/AC1"},
	}
	equal(t, want.Ref(), ref)
	update := func(in nuvemshop.FulfillmentOrderUpdate) func(*client) (any, error) {
		return func(c *client) (any, error) { return c.FulfillmentOrders.Update(ctx, ref, in) }
	}
	const path = "orders/31/fulfillment-orders"
	testEndpoints(t, []endpoint{
		{"GET " + path, "", `[` + reply + `]`, func(c *client) (any, error) { return c.FulfillmentOrders.List(ctx, "31") }, []nuvemshop.FulfillmentOrder{want}},
		{"GET " + path + "/01FO", "", reply, func(c *client) (any, error) { return c.FulfillmentOrders.Get(ctx, ref) }, &want},
		{
			"PATCH " + path + "/01FO", `{"status":"DISPATCHED","tracking_info":{"code":"AC1","url":"https://t.example/AC1","notify_customer":true}}`, reply,
			update(nuvemshop.FulfillmentOrderUpdate{Status: want.Status, Tracking: &want.Tracking, NotifyCustomer: true}), &want,
		},
		{"PATCH " + path + "/01FO", `{"status":"PACKED"}`, reply, update(nuvemshop.FulfillmentOrderUpdate{Status: nuvemshop.FulfillmentOrderPacked}), &want},
		{"PATCH " + path + "/01FO", `{"tracking_info":{"code":null,"url":null,"notify_customer":false}}`, reply, update(nuvemshop.FulfillmentOrderUpdate{Tracking: &ship.Tracking{}}), &want},
	})
}

func TestTrackingEventEndpoints(t *testing.T) {
	const (
		path   = "orders/31/fulfillment-orders/01FO/tracking-events"
		fields = `"status":"in_transit","description":"Left","address":"Campinas","geolocation":{"latitude":0,"longitude":-47.06},
			"happened_at":"2026-03-04T10:00:00-03:00","estimated_delivery_at":"2026-03-05T13:00:00Z"}`
		reply = `{"id":"01EV",` + fields
	)
	place := &quote.Coordinates{Longitude: -47.06}
	want := nuvemshop.TrackingEvent{ID: "01EV", Status: nuvemshop.EventInTransit, Message: "Left", Address: "Campinas", Coordinates: place, HappenedAt: created, EstimatedDeliveryAt: updated}
	in := nuvemshop.TrackingEventCreate{Status: want.Status, Message: "Left", Address: "Campinas", Coordinates: place, HappenedAt: at("2026-03-04T10:00:00-03:00"), EstimatedDeliveryAt: updated}
	testEndpoints(t, []endpoint{
		{"POST " + path, `{` + fields, reply, func(c *client) (any, error) { return c.TrackingEvents.Create(ctx, ref, in) }, &want},
		{
			"POST " + path, `{"status":"custom_customs","description":"Held","address":null,"geolocation":null,"happened_at":null,"estimated_delivery_at":null}`,
			`{"id":"01EW","address":null,"geolocation":null,"happened_at":null}`, func(c *client) (any, error) {
				return c.TrackingEvents.Create(ctx, ref, nuvemshop.TrackingEventCreate{Status: "custom_customs", Message: "Held"})
			}, &nuvemshop.TrackingEvent{ID: "01EW"},
		},
		{"GET " + path + "/01EV", "", reply, func(c *client) (any, error) { return c.TrackingEvents.Get(ctx, ref, "01EV") }, &want},
		{"GET " + path, "", `[` + reply + `]`, func(c *client) (any, error) { return c.TrackingEvents.List(ctx, ref) }, []nuvemshop.TrackingEvent{want}},
		{"PUT " + path + "/01EV", `{` + fields, reply, func(c *client) (any, error) { return c.TrackingEvents.Update(ctx, ref, "01EV", in) }, &want},
		{"DELETE " + path + "/01EV", "", "", func(c *client) (any, error) { return nil, c.TrackingEvents.Delete(ctx, ref, "01EV") }, nil},
	})
}

func TestFulfillmentEventEndpoints(t *testing.T) {
	const (
		path   = "orders/31/fulfillments"
		fields = `"status":"delayed","description":"Rain","city":"Santos","province":"SP","country":"BR","happened_at":"2026-03-04T13:00:00Z","estimated_delivery_at":"2026-03-05T13:00:00Z"}`
		reply  = `{"id":3,"order_id":31,` + stamps + `,` + fields
	)
	want := nuvemshop.FulfillmentEvent{
		ID: "3", OrderID: "31", Status: nuvemshop.EventDelayed, Message: "Rain", City: "Santos", Province: "SP", Country: "BR",
		HappenedAt: created, EstimatedDeliveryAt: updated, CreatedAt: created, UpdatedAt: updated,
	}
	testEndpoints(t, []endpoint{
		{"POST " + path, `{` + fields, reply, func(c *client) (any, error) {
			return c.FulfillmentEvents.Create(ctx, "31", nuvemshop.FulfillmentEventCreate{
				Status: want.Status, Message: "Rain", City: "Santos", Province: "SP", Country: "BR", HappenedAt: created, EstimatedDeliveryAt: updated,
			})
		}, &want},
		{"POST " + path, `{"status":"lost"}`, reply, func(c *client) (any, error) {
			return c.FulfillmentEvents.Create(ctx, "31", nuvemshop.FulfillmentEventCreate{Status: nuvemshop.EventLost})
		}, &want},
		{"GET " + path + "/3", "", reply, func(c *client) (any, error) { return c.FulfillmentEvents.Get(ctx, "31", "3") }, &want},
		{"GET " + path, "", `[` + reply + `]`, func(c *client) (any, error) { return c.FulfillmentEvents.List(ctx, "31") }, []nuvemshop.FulfillmentEvent{want}},
		{"DELETE " + path + "/3", "", `{}`, func(c *client) (any, error) { return nil, c.FulfillmentEvents.Delete(ctx, "31", "3") }, nil},
	})
}

func TestDo(t *testing.T) {
	testEndpoints(t, []endpoint{{"POST orders/31/pack?fields=id", `{"a":false}`, `{"id":9007199254740993}`, func(c *client) (any, error) {
		var out map[string]any
		_, err := c.Do(ctx, carrierkit.Request{Method: "POST", Path: "orders/31/pack", Query: url.Values{"fields": {"id"}}, Body: map[string]bool{"a": false}}, &out)
		return out, err
	}, map[string]any{"id": json.Number("9007199254740993")}}})
}
