package shopline_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/ship"
	sl "github.com/carrierkit/carrierkit/shopline"
)

func TestStatusesAndErrorShapes(t *testing.T) {
	for _, tc := range []struct {
		status int
		reply  string
		kind   error
		says   string
	}{
		{400, `{"code":"BAD_PARAM","message":"Wrong type"}`, carrierkit.ErrInvalid, "Wrong type (HTTP 400, code BAD_PARAM"},
		{401, `{"errors":"Bad token ` + token + `"}`, carrierkit.ErrUnauthorized, "Bad token [redacted]; check that the token is for this shop"},
		{402, `{"errors":"Frozen"}`, carrierkit.ErrPaymentRequired, "a bill to settle"},
		{403, `{"errors":"No"}`, carrierkit.ErrForbidden, "access scopes"},
		{404, ``, carrierkit.ErrNotFound, "Not Found"},
		{406, ``, carrierkit.ErrInvalid, "Not Acceptable"},
		{412, ``, carrierkit.ErrInvalid, "script tag"},
		{422, `{"errors":["one","two"]}`, carrierkit.ErrInvalid, "one; two"},
		{422, `{"errors":{"name":"is blank","callback_url":["is odd"]}}`, carrierkit.ErrInvalid, "name: is blank; callback_url: is odd"},
		{423, `{"errors":"Locked store"}`, carrierkit.ErrForbidden, "Locked store"},
		{429, `{"errors":"Too many request"}`, carrierkit.ErrRateLimited, "Too many request"},
		{433, `<html></html>`, carrierkit.ErrForbidden, "wait before trying again"},
		{434, `<html>Slow down</html>`, carrierkit.ErrRateLimited, "Slow down"},
		{435, ``, carrierkit.ErrForbidden, "security layer"},
		{436, ``, carrierkit.ErrInvalid, "security layer"},
		{500, `{"errors":"Missing scope"}`, carrierkit.ErrUnavailable, "Missing scope"},
		{501, ``, carrierkit.ErrUnsupported, "Not Implemented"},
		{503, ``, carrierkit.ErrUnavailable, "Service Unavailable"},
		{504, ``, carrierkit.ErrUnavailable, "Gateway Timeout"},
		{200, `{"errors":"Refused after all"}`, carrierkit.ErrInvalid, "Refused after all"},
		{200, `{}`, carrierkit.ErrUnavailable, "it has no carrier_service"},
	} {
		t.Run(fmt.Sprint(tc.status), func(t *testing.T) {
			opts := wiretest.Script(t, wiretest.Step{Status: tc.status, Reply: tc.reply, ReplyHeader: http.Header{http.CanonicalHeaderKey("traceId"): {"trace-1"}}})
			opts.MaxAttempts = 1
			c := must.Get(sl.New(sl.Config{Shop: "acme", Token: carrierkit.StaticToken(token), HTTP: opts}))
			wiretest.WantError(t, errOf(c.Carriers.Get(t.Context(), "77")), tc.kind, "shopline: get carrier", tc.says, fmt.Sprint("HTTP ", tc.status), "trace-1")
		})
	}
}

func TestSeeOtherIsNotFollowed(t *testing.T) {
	c := scripted(t, wiretest.Step{Status: 303, ReplyHeader: http.Header{"Location": {apiRoot + "other.json"}}})
	if _, err := c.Carriers.Get(t.Context(), "77"); !strings.Contains(fmt.Sprint(err), "redirects are not followed") {
		t.Error(err)
	}
}

func TestBadInputIsRefusedBeforeAnyRequest(t *testing.T) {
	ctx, c, ref, source := t.Context(), scripted(t), ship.Ref{OrderID: "7", FulfillmentID: "8"}, carrierkit.StaticToken(token)
	noOrder := ship.Ref{FulfillmentID: "8"}
	ensure := func(keys ...sl.MetafieldKey) error {
		_, _, err := c.Carriers.Ensure(ctx, sl.CarrierCreate{Name: "A", CallbackURL: ratesURL, Metafields: keys})
		return err
	}
	subscribe := func(topic, url string) error {
		_, _, err := c.Subscriptions.Ensure(ctx, sl.SubscriptionCreate{Topic: topic, URL: url})
		return err
	}
	send := func(in sl.FulfillmentCreate) error { return errOf(c.Fulfillments.Create(ctx, in)) }
	for _, tc := range []struct {
		err  error
		says string
	}{
		{errOf(sl.New(sl.Config{Shop: "acme"})), "Config.Token is required"},
		{errOf(sl.New(sl.Config{Shop: "acme.myshopify.com", Token: source})), "such as acme.myshopline.com"},
		{errOf(sl.New(sl.Config{Shop: "acme", Token: source, Version: "2026-10"})), "not of the form v20260901"},
		{errOf(c.Carriers.Create(ctx, sl.CarrierCreate{CallbackURL: ratesURL})), "create carrier: invalid: Name is required"},
		{errOf(c.Carriers.Create(ctx, sl.CarrierCreate{Name: "A", CallbackURL: "app.example"})), "CallbackURL must be an absolute URL"},
		{ensure(slices.Repeat([]sl.MetafieldKey{depth, level, depth}, 17)...), "51 keys, and SHOPLINE takes at most 50"},
		{ensure(depth, sl.MetafieldKey{Resource: "Product", Namespace: "n", Key: "k"}), `Metafields[1].Resource "Product" is neither Customer nor ProductVariant`},
		{errOf(c.Carriers.Update(ctx, "77", sl.CarrierUpdate{Metafields: []sl.MetafieldKey{{Resource: sl.ResourceCustomer}}})), "needs a Namespace and a Key"},
		{errOf(c.Carriers.Update(ctx, "77", sl.CarrierUpdate{Name: new("")})), "Name is required"},
		{c.Carriers.Delete(ctx, "../7"), `id "../7"`},
		{subscribe("", hooksURL), "Topic is required"},
		{subscribe("orders/create", hooksURL+strings.Repeat("x", 256-len(hooksURL))), "256 characters"},
		{errOf(c.Subscriptions.Create(ctx, sl.SubscriptionCreate{Topic: "orders/create"})), "URL is required"},
		{errOf(c.Subscriptions.Update(ctx, "5", sl.SubscriptionUpdate{URL: new("")})), "URL is required"},
		{errOf(c.Subscriptions.Get(ctx, "")), "id is empty"},
		{send(sl.FulfillmentCreate{FulfillmentOrderID: "4"}), "OrderID"},
		{send(sl.FulfillmentCreate{OrderID: "7", Lines: []ship.Quantity{}}), "leave it nil to ship everything"},
		{send(sl.FulfillmentCreate{OrderID: "7", Lines: []ship.Quantity{{LineID: "4e1", Quantity: 1}}}), `Lines[0].LineID "4e1" is not all digits`},
		{send(sl.FulfillmentCreate{OrderID: "7", Tracking: make([]ship.Tracking, 11)}), "at most 10"},
		{errOf(c.Fulfillments.UpdateTracking(ctx, ref, sl.TrackingUpdate{})), "Tracking is required"},
		{errOf(c.TrackingEvents.Create(ctx, ref, sl.TrackingEventCreate{})), "Status is required"},
		{errOf(c.TrackingEvents.Create(ctx, ref, sl.TrackingEventCreate{Status: sl.EventFailure, Message: strings.Repeat("é", 513)})), "513 characters"},
		{errOf(c.TrackingEvents.Get(ctx, ref, "")), "id is empty"},
		{errOf(c.Fulfillments.UpdateTracking(ctx, noOrder, sl.TrackingUpdate{Tracking: []ship.Tracking{{Number: "1"}}})), "Ref.OrderID"},
		{errOf(c.Fulfillments.Cancel(ctx, ship.Ref{OrderID: "7"})), "Ref.FulfillmentID"},
		{errOf(c.TrackingEvents.Create(ctx, noOrder, sl.TrackingEventCreate{Status: sl.EventDelivered})), "Ref.OrderID"},
		{errOf(c.TrackingEvents.List(ctx, noOrder)), "Ref.OrderID"},
		{c.TrackingEvents.Delete(ctx, noOrder, "9"), "Ref.OrderID"},
	} {
		wiretest.WantError(t, tc.err, carrierkit.ErrInvalid, tc.says)
	}
}
