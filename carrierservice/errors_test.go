package carrierservice_test

import (
	"fmt"
	"math"
	"net/http"
	"slices"
	"testing"

	"github.com/carrierkit/carrierkit"
	cs "github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// refused returns the error of a create that meets one reply.
func refused(t *testing.T, rest bool, status int, reply string) error {
	opts := wiretest.Script(t, wiretest.Step{Status: status, Reply: reply, ReplyHeader: http.Header{"X-Request-Id": {"req-1"}, "Retry-After": {"2.0"}}})
	opts.MaxAttempts = 1
	c := must.Get(cs.New(cs.Config{Shop: "acme", Token: carrierkit.StaticToken(token), REST: rest, HTTP: opts}))
	return errOf(c.Carriers.Create(t.Context(), acmePost))
}

func TestStatusesMeanTheSameOnBothAPIs(t *testing.T) {
	for _, tc := range []struct {
		status int
		reply  string
		kind   error
		says   string
	}{
		{400, `{"errors":{"query":"is missing"}}`, carrierkit.ErrInvalid, "query: is missing"},
		{401, `{"errors":"Bad token ` + token + `"}`, carrierkit.ErrUnauthorized, "Bad token [redacted]; check that the token is for this shop"},
		{402, `{"errors":"Frozen"}`, carrierkit.ErrPaymentRequired, "a bill to settle"},
		{403, `{"errors":"Needs write_shipping"}`, carrierkit.ErrForbidden, "write_shipping; check the app's access scopes"},
		{403, `{"errors":"[API] Non-expiring access tokens are no longer accepted"}`, carrierkit.ErrForbidden, "App.MigrateToken"},
		{404, `{"errors":"Not Found"}`, carrierkit.ErrUnavailable, "the shop is closed"},
		{406, ``, carrierkit.ErrInvalid, "Not Acceptable"},
		{409, `{"errors":"Busy"}`, carrierkit.ErrConflict, "Busy"},
		{415, ``, carrierkit.ErrInvalid, "Unsupported Media Type"},
		{422, `{"errors":["one","two"]}`, carrierkit.ErrInvalid, "one; two"},
		{422, `{"errors":{"name":["is too long"],"base":["is odd"]}}`, carrierkit.ErrInvalid, "name: is too long; is odd"},
		{422, `{"error":"Cannot do that"}`, carrierkit.ErrInvalid, "Cannot do that"},
		{423, `{"errors":"This shop is unavailable"}`, carrierkit.ErrForbidden, "This shop is unavailable"},
		{429, ``, carrierkit.ErrRateLimited, "retry after 2s"},
		{430, `<html>Rejected</html>`, carrierkit.ErrForbidden, "Rejected"},
		{500, `<html>Oops</html>`, carrierkit.ErrOutcomeUnknown, "check in the shop before you retry"},
		{501, ``, carrierkit.ErrUnsupported, "Not Implemented"},
		{504, ``, carrierkit.ErrOutcomeUnknown, "Gateway Timeout"},
		{530, ``, carrierkit.ErrOutcomeUnknown, "no body"},
		{540, ``, carrierkit.ErrOutcomeUnknown, "no body"},
		{783, `{"errors":"Unexpected token"}`, carrierkit.ErrInvalid, "Unexpected token"},
		{200, `{}`, carrierkit.ErrOutcomeUnknown, "unusable reply"},
	} {
		t.Run(fmt.Sprint(tc.status), func(t *testing.T) {
			for _, rest := range []bool{false, true} {
				wiretest.WantError(t, refused(t, rest, tc.status, tc.reply), tc.kind, "shopify: create carrier", tc.says, fmt.Sprint("HTTP ", tc.status), "req-1")
			}
		})
	}
}

func TestRefusalsMeanTheSameOnBothAPIs(t *testing.T) {
	const plan = "Carrier Calculated Shipping must be enabled for your store before enabling: "
	for _, tc := range []struct {
		message string
		kind    error
	}{
		{"Acme Post is already configured", carrierkit.ErrConflict},
		{"Does Not Exist Ltd is already configured", carrierkit.ErrConflict},
		{plan + "Acme Post", cs.ErrPlanIneligible},
		{plan + "It is already configured", carrierkit.ErrPaymentRequired},
		{"Shipping rate provider callback url invalid host", carrierkit.ErrInvalid},
		{"The carrier or app could not be found.", carrierkit.ErrNotFound},
	} {
		wiretest.WantError(t, refused(t, true, 422, `{"errors":{"base":["`+tc.message+`"]}}`), tc.kind, tc.message)
		wiretest.WantError(t, refused(t, false, 200, `{"data":{"carrierServiceCreate":{"carrierService":null,"userErrors":[{"field":null,"message":"`+tc.message+`"}]}}}`), tc.kind, tc.message)
	}
}

func TestGraphQLCodes(t *testing.T) {
	for code, kind := range map[string]error{
		"THROTTLED": carrierkit.ErrRateLimited, "ACCESS_DENIED": carrierkit.ErrForbidden, "SHOP_INACTIVE": carrierkit.ErrPaymentRequired,
		"INTERNAL_SERVER_ERROR": carrierkit.ErrOutcomeUnknown, "MAX_COST_EXCEEDED": carrierkit.ErrInvalid, "INVALID_VARIABLE": carrierkit.ErrInvalid,
		"RESOURCE_NOT_FOUND": carrierkit.ErrNotFound, "undefinedField": carrierkit.ErrInvalid,
	} {
		wiretest.WantError(t, refused(t, false, 200, `{"errors":[{"message":"Because","extensions":{"code":"`+code+`"}}]}`), kind, "Because", code)
	}
}

func TestBadConfig(t *testing.T) {
	source := carrierkit.StaticToken(token)
	for says, cfg := range map[string]cs.Config{
		"Config.Token is required":            {Shop: "acme"},
		`shop "" is not`:                      {Token: source},
		"a custom domain does not work":       {Shop: "shop.acme.example", Token: source},
		`"2026-11" is not one of Shopify's`:   {Shop: "acme", Token: source, Version: "2026-11"},
		`"acme.myshopline.com" is not a name`: {Shop: "acme.myshopline.com", Token: source},
	} {
		wiretest.WantError(t, errOf(cs.New(cfg)), carrierkit.ErrInvalid, says)
	}
}

func TestBadInputIsRefusedBeforeAnyRequest(t *testing.T) {
	ctx, ref := t.Context(), ship.Ref{OrderID: "7", FulfillmentID: "8"}
	for _, rest := range []bool{false, true} {
		c := scripted(t, rest)
		ensure := func(in cs.CarrierCreate) error { _, _, err := c.Carriers.Ensure(ctx, in); return err }
		subscribe := func(topic, url string) error {
			_, _, err := c.Subscriptions.Ensure(ctx, cs.SubscriptionCreate{Topic: topic, URL: url})
			return err
		}
		send := func(lines []ship.Quantity, tracking ...ship.Tracking) error {
			return errOf(c.Fulfillments.Create(ctx, cs.FulfillmentCreate{FulfillmentOrderID: "4", Lines: lines, Tracking: tracking}))
		}
		for _, tc := range []struct {
			err  error
			says string
		}{
			{errOf(c.Carriers.Create(ctx, cs.CarrierCreate{Name: " ", CallbackURL: ratesURL})), "create carrier: invalid: Name is required"},
			{errOf(c.Carriers.Create(ctx, cs.CarrierCreate{Name: "A", CallbackURL: "http://app.example"})), "CallbackURL must use https"},
			{ensure(cs.CarrierCreate{Name: "A", CallbackURL: "/rates"}), "ensure carrier: invalid: CallbackURL must be an absolute URL"},
			{errOf(c.Carriers.Get(ctx, "1/../2")), "not a valid DeliveryCarrierService id; give its number, such as 123, or gid://shopify/DeliveryCarrierService/123"},
			{errOf(c.Carriers.Update(ctx, "1", cs.CarrierUpdate{CallbackURL: new("")})), "CallbackURL is required"},
			{c.Carriers.Delete(ctx, "gid://shopify/Order/1"), "not a valid DeliveryCarrierService id; give its number, such as 123, or gid://shopify/DeliveryCarrierService/123"},
			{subscribe("", hooksURL), "Topic is required"},
			{subscribe("orders/create", "http://app.example"), "URL must use https"},
			{subscribe("customers/data_request", hooksURL), "compliance_topics"},
			{errOf(c.Subscriptions.Create(ctx, cs.SubscriptionCreate{Topic: "shop/redact", URL: hooksURL})), "compliance_topics"},
			{errOf(c.Subscriptions.Get(ctx, "")), "WebhookSubscription"},
			{errOf(c.Subscriptions.Update(ctx, "5", cs.SubscriptionUpdate{URL: new("")})), "URL is required"},
			{c.Subscriptions.Delete(ctx, "x"), "WebhookSubscription"},
			{errOf(c.FulfillmentOrders.List(ctx, "#1001")), `"#1001" is not a valid Order id; give its number, such as 123, or gid://shopify/Order/123`},
			{errOf(c.Fulfillments.Create(ctx, cs.FulfillmentCreate{})), "FulfillmentOrderID"},
			{send([]ship.Quantity{}), "leave it nil to ship everything"},
			{send([]ship.Quantity{{LineID: "6"}}), "Lines[0].Quantity is 0"},
			{send([]ship.Quantity{{LineID: "gid://shopify/LineItem/6", Quantity: 1}}), "FulfillmentOrderLineItem"},
			{send(make([]ship.Quantity, 513)), "at most 512"},
			{send(nil, ship.Tracking{Company: "A"}), "Tracking[0].Number is required"},
			{send(nil, ship.Tracking{Company: "A", Number: "1"}, ship.Tracking{Company: "B", Number: "2"}), "only one company, and Tracking[1] names another"},
			{send(nil, ship.Tracking{Number: "1"}, ship.Tracking{Number: "2", URL: hooksURL}), "pairs them by position"},
			{send(nil, slices.Repeat([]ship.Tracking{{Number: "1"}}, 251)...), "at most 250"},
			{errOf(c.Fulfillments.UpdateTracking(ctx, ref, cs.TrackingUpdate{})), "Tracking is required"},
			{errOf(c.Fulfillments.Cancel(ctx, ship.Ref{OrderID: "7"})), "gid://shopify/Fulfillment/"},
			{errOf(c.TrackingEvents.Create(ctx, ref, cs.TrackingEventCreate{})), "Status is required"},
			{errOf(c.TrackingEvents.Create(ctx, ref, cs.TrackingEventCreate{Status: cs.EventDelayed, Coordinates: &quote.Coordinates{Latitude: math.NaN()}})), "Coordinates"},
			{errOf(c.TrackingEvents.List(ctx, ship.Ref{})), "gid://shopify/Fulfillment/"},
			{errOf(c.TrackingEvents.Get(ctx, ref, "")), "gid://shopify/FulfillmentEvent/"},
			{c.TrackingEvents.Delete(ctx, ship.Ref{FulfillmentID: "8"}, "9"), "gid://shopify/Order/"},
		} {
			wiretest.WantError(t, tc.err, carrierkit.ErrInvalid, tc.says)
		}
	}
}
