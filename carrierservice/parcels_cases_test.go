package carrierservice_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/carrierkit/carrierkit"
	cs "github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/ship"
)

var mugKey = ship.Key{Platform: carrierkit.Shopify, Shop: "acme.myshopify.com", OrderID: "7", PartID: "4"}

func TestEachLinesOwnShippingLineCounts(t *testing.T) {
	const (
		mine, express = `{"source":"Acme Post","code":"std"}`, `{"source":"Acme Post","code":"express"}`
		rivals, twin  = `{"source":"Rival","code":"fast"}`, `{"source":"Rival","code":"std"}`
		custom, flat  = `{"source":"shopify","code":"custom"}`, `{"source":"shopify","code":"Flat"}`
		removed       = `{"source":"Acme Post","code":"std","isRemoved":true}`
	)
	type list = []string
	for name, tc := range map[string]struct {
		order, own   list // the order's shipping lines, and that of each of the part's lines
		method, code string
		want         ship.Outcome
		wantCode     string
	}{
		"merged under my code":         {list{mine, rivals}, list{mine, rivals}, "SHIPPING", "std", ship.CannotTell, ""},
		"merged under the rival's":     {list{mine, rivals}, list{mine, rivals}, "SHIPPING", "fast", ship.CannotTell, ""},
		"merged with the merchant's":   {list{mine, flat}, list{flat, mine}, "SHIPPING", "Flat", ship.CannotTell, ""},
		"merged, and both are mine":    {list{mine, express}, list{mine, express}, "SHIPPING", "express", ship.Mine, "express"},
		"merged, and neither is mine":  {list{mine, rivals, flat}, list{rivals, flat}, "SHIPPING", "fast", ship.OtherApp, ""},
		"a line without one":           {list{mine, rivals}, list{mine, "null"}, "SHIPPING", "std", ship.Mine, "std"},
		"my code on the rival's lines": {list{mine, rivals}, list{rivals}, "SHIPPING", "std", ship.CannotTell, ""},
		"a shared code, mine":          {list{mine, twin}, list{mine}, "SHIPPING", "std", ship.Mine, "std"},
		"a shared code, theirs":        {list{mine, twin}, list{twin}, "SHIPPING", "std", ship.OtherApp, ""},
		"a pickup":                     {list{mine, rivals}, list{mine, rivals}, "PICK_UP", "", ship.LocalPickup, ""},
		"replaced, with my code":       {list{removed, custom}, list{removed}, "SHIPPING", "std", ship.CannotTell, ""},
		"replaced, with the new code":  {list{removed, custom}, list{custom}, "SHIPPING", "custom", ship.CannotTell, ""},
		"replaced beside a rival":      {list{removed, rivals}, list{"null"}, "SHIPPING", "std", ship.CannotTell, ""},
		"my other part is as it was":   {list{removed, custom, express}, list{express}, "SHIPPING", "express", ship.Mine, "express"},
		"only removed":                 {list{removed}, list{"null"}, "SHIPPING", "", ship.CannotTell, ""},
		"a till":                       {nil, list{"null"}, "RETAIL", "", ship.NoRate, ""},
		"a draft without a rate":       {nil, list{"null"}, "SHIPPING", "", ship.NoRate, ""},
		"a draft without a method":     {nil, list{"null"}, "NONE", "", ship.NoRate, ""},
		"a code without a line":        {nil, list{"null"}, "SHIPPING", "std", ship.CannotTell, ""},
		"a custom rate":                {list{custom}, list{custom}, "SHIPPING", "custom", ship.Merchant, ""},
		"a custom rate with no source": {list{`{"code":"custom"}`}, list{"null"}, "SHIPPING", "custom", ship.Merchant, ""},
	} {
		t.Run(name, func(t *testing.T) {
			var lines []string
			for i, own := range tc.own {
				lines = append(lines, fmt.Sprintf(`{"id":"4%d","totalQuantity":1,"remainingQuantity":1,%s,"shippingLine":%s}`, i, mugLine, own))
			}
			// A line that an edit took off has no say.
			lines = append(lines, `{"id":"49","totalQuantity":0,"remainingQuantity":0,`+mugLine+`,"shippingLine":`+rivals+`}`)
			step := mugOrder(t, page(fmt.Sprintf(`{"id":"4","status":"OPEN","deliveryMethod":{"methodType":%q,"serviceCode":%q},"lineItems":%s}`, tc.method, tc.code, page(lines...))))
			step.Reply = strings.Replace(step.Reply, page(), page(tc.order...), 1)
			got := must.Get(scripted(t, false, step).Parcels.List(t.Context(), identity, "7"))[0].Route
			if got.Outcome != tc.want || got.Code != tc.wantCode || got.Reason == "" {
				t.Errorf("got %+v, want %s %q", got, tc.want, tc.wantCode)
			}
		})
	}
}

func TestRoutingAWebhooksOrder(t *testing.T) {
	const custom = `{"source":"shopify","code":"custom"}`
	for lines, want := range map[string]ship.Outcome{
		`[]`: ship.NoRate, `null`: ship.CannotTell, `{}`: ship.CannotTell, `[` + custom + `]`: ship.Merchant,
		`[{"source":"Acme Post","code":"std","is_removed":true},` + custom + `]`: ship.CannotTell,
		`[{"source":"Rival","code":"std","is_removed":true},` + custom + `]`:     ship.Merchant,
		`[{"source":"Rival","code":"std","is_removed":true}]`:                    ship.NoRate,
	} {
		if got := identity.Route(must.Get(cs.DecodeOrder([]byte(`{"id":7,"shipping_lines":` + lines + `}`)))); got.Outcome != want {
			t.Errorf("%s is %+v, want %s", lines, got, want)
		}
	}
}

func TestAPartAtAnotherService(t *testing.T) {
	const theirs, ours = `,"supportedActions":[{"action":"REQUEST_FULFILLMENT"}]`, `,"supportedActions":[{"action":"HOLD"},{"action":"CREATE_FULFILLMENT"}]`
	var got []ship.State
	for _, p := range listMugs(t, page(mugPart(4, "OPEN", 2, 2, theirs), mugPart(5, "IN_PROGRESS", 2, 2, `,"supportedActions":[]`),
		mugPart(6, "OPEN", 2, 2, ours), mugPart(7, "ON_HOLD", 2, 2, theirs), mugPart(8, "OPEN", 0, 0, theirs))) {
		got = append(got, p.State)
	}
	wiretest.WantResult(t, got, []ship.State{ship.OtherService, ship.OtherService, ship.Open, ship.Held, ship.Cancelled})

	synctest.Test(t, func(t *testing.T) {
		open := mugOrder(t, page(mugPart(4, "OPEN", 2, 2, ours)))
		refusal := wiretest.Step{Reply: `{"data":{"fulfillmentCreate":{"userErrors":[{"field":["fulfillment"],"message":"The api_client does not have access to the fulfillment order."}]}}}`}
		c := scripted(t, false, mugOrder(t, page(mugPart(4, "OPEN", 2, 2, theirs))), open, refusal)
		for range 2 { // the second part moves after it was read
			wiretest.WantError(t, errOf(c.Parcels.Ship(t.Context(), mugKey, box("A1"))), carrierkit.ErrForbidden, "another app's")
		}
	})
}

func TestWhatALabelNeedsBesides(t *testing.T) {
	field := func(key, value string) string { return fmt.Sprintf(`{"key":%q,"value":%q}`, key, value) }
	for fields, want := range map[string]string{
		page(field("SHIPPING_CREDENTIAL_KR", " P123456789012 ")):                                                                "P123456789012",
		page(field("TAX_CREDENTIAL_BR", "111"), field("SHIPPING_CREDENTIAL_BR", "222")):                                         "222",
		page(field("SHIPPING_CREDENTIAL_TYPE_CO", "CC"), field("SHIPPING_CREDENTIAL_CO", ""), field("TAX_CREDENTIAL_CO", "33")): "33",
		page(field("TAX_EMAIL_IT", "a@pec.example"), field("TAX_CREDENTIAL_USE_MX", "G03")):                                     "",
	} {
		step := mugOrder(t, page(mugPart(4, "OPEN", 2, 2, `,"internationalDuties":{"incoterm":"DDP"},"destination":{"city":"Seoul"}`)))
		step.Reply = strings.Replace(step.Reply, `"shippingLines"`, `"note":"side door, ring twice","localizedFields":`+fields+`,"shippingLines"`, 1)
		p := must.Get(scripted(t, false, step).Parcels.List(t.Context(), identity, "7"))[0]
		wiretest.WantResult(t, []string{p.Incoterm, p.Order.Note, p.To.TaxID, p.Order.Destination.TaxID}, []string{"DDP", "side door, ring twice", want, want})
	}

	step := orderWith(t, `"localizedFields":null`)
	step.Reply = `{"errors":[{"message":"This app is not approved to use the value field.","path":["order","localizedFields","nodes",0,"value"]}],` + step.Reply[1:]
	wiretest.WantResult(t, must.Get(scripted(t, false, step).Orders.Get(t.Context(), "7")).Withheld, ship.Withheld{})

	for address, want := range map[string]string{
		`{"first_name":"Ana ","last_name":"Lima"}`: "Ana Lima", `{"name":" ","first_name":null,"last_name":"Lima"}`: "Lima", `{"name":"A. Lima","first_name":"Ana"}`: "A. Lima",
	} {
		order := must.Get(cs.DecodeOrder([]byte(`{"id":7,"note":"side door","shipping_address":` + address + `}`)))
		wiretest.WantResult(t, []string{order.Destination.Name, order.Note}, []string{want, "side door"})
	}
}

func TestSeveralBoxesOnTheWire(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := scripted(t, false, mugOrder(t, page(mugPart(4, "OPEN", 1, 1, ""))),
			graphQL(t, "fulfillmentCreate", `{"input":{"notifyCustomer":false,"trackingInfo":{"company":"Acme","numbers":["A1","A3","A2"],"urls":["https://t.example/A1","https://t.example/A3"]},
				"lineItemsByFulfillmentOrder":[{"fulfillmentOrderId":"gid://shopify/FulfillmentOrder/4","fulfillmentOrderLineItems":[{"id":"gid://shopify/FulfillmentOrderLineItem/40","quantity":1}]}]}}`,
				`{"fulfillmentCreate":{"fulfillment":{"id":"8"}}}`))
		wiretest.WantResult(t, must.Get(c.Parcels.Ship(t.Context(), mugKey, ship.Dispatch{
			Tracking: ship.Tracking{Company: "Acme", Number: "A1", URL: "https://t.example/A1"},
			Also:     []ship.Tracking{{Number: "A2"}, {Number: "A3", URL: "https://t.example/A3"}},
		})), carrierkit.Created)
	})
}

func TestAClosedShopIsNeverNotFound(t *testing.T) {
	closed := wiretest.Step{Status: 404, Reply: `{"errors":"Not Found"}`}
	shop := wiretest.Step{Request: "POST " + apiRoot + "graphql.json", Check: func([]byte) {}, Reply: `{"data":{"shop":{"id":"1"}}}`}
	wantClosed := func(t *testing.T, err error) {
		t.Helper()
		wiretest.WantError(t, err, carrierkit.ErrUnavailable, "call again later", "HTTP 404")
		if errors.Is(err, carrierkit.ErrNotFound) || strings.Contains(err.Error(), "scope") {
			t.Errorf("got %v", err)
		}
	}
	synctest.Test(t, func(t *testing.T) {
		ctx := t.Context()
		answering := func(rest bool, steps ...wiretest.Step) *cs.Client {
			return must.Get(cs.New(cs.Config{Shop: "acme", Token: carrierkit.StaticToken(token), REST: rest, HTTP: wiretest.Script(t, steps...)}))
		}
		wantClosed(t, errOf(answering(false, closed).Orders.Get(ctx, "7")))
		wantClosed(t, errOf(answering(false, closed).Parcels.Ship(ctx, mugKey, box("A1"))))
		wantClosed(t, errOf(answering(false, closed).Fulfillments.Create(ctx, cs.FulfillmentCreate{FulfillmentOrderID: "4"})))
		wantClosed(t, answering(false, wiretest.Step{Err: wiretest.ErrLost}, closed).Subscriptions.Delete(ctx, "1"))
		wantClosed(t, errOf(answering(true, closed).Carriers.List(ctx)))

		// Over REST an unknown id gets the same reply, so the shop is asked whether it is there.
		for _, call := range []func(*cs.Client) error{
			func(c *cs.Client) error { return errOf(c.Carriers.Get(ctx, "1")) },
			func(c *cs.Client) error {
				return errOf(c.Carriers.Update(ctx, "1", cs.CarrierUpdate{Active: new(true)}))
			},
			func(c *cs.Client) error { return c.Carriers.Delete(ctx, "1") },
			func(c *cs.Client) error { return errOf(c.Do(ctx, carrierkit.Request{Path: "orders/7.json"}, nil)) },
		} {
			wantClosed(t, call(answering(true, closed, closed)))
			wiretest.WantError(t, call(answering(true, closed, shop)), carrierkit.ErrNotFound)
		}

		for _, status := range []int{403, 423} {
			err := errOf(answering(false, wiretest.Step{Status: status, Reply: `{"errors":"Unavailable Shop"}`}).Orders.Get(ctx, "7"))
			wiretest.WantError(t, err, carrierkit.ErrForbidden, "call again later")
			wiretest.WantResult(t, strings.Contains(err.Error(), "scope"), false)
		}
	})
}
