package nuvemshop_test

import (
	"errors"
	"math"
	"net/http"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

func TestNew(t *testing.T) {
	type config = nuvemshop.Config
	for _, tc := range []struct {
		change        func(*config)
		root, refusal string
	}{
		{change: func(c *config) { c.Site = nuvemshop.SiteTiendanube }, root: root},
		{change: func(c *config) { c.Site, c.Version = nuvemshop.SiteNuvemshop, "v1" }, root: "https://api.nuvemshop.com.br/v1/4242/"},
		{change: func(c *config) { c.Shop, c.Version = " 17\n", "unstable" }, root: "https://api.tiendanube.com/unstable/17/"},
		{change: func(c *config) { c.HTTP.UserAgent = " " }, refusal: "HTTP.UserAgent is required, with your app's name and a contact"},
		{change: func(c *config) { c.Shop = "acme.mitiendanube.com" }, refusal: "is not the store's id"},
		{change: func(c *config) { c.Shop = "1/../2" }, refusal: "is not the store's id"},
		{change: func(c *config) { c.Version = "2025-13" }, refusal: "is not of the form 2025-03"},
		{change: func(c *config) { c.Site = "app.example" }, refusal: "neither SiteTiendanube nor SiteNuvemshop"},
		{change: func(c *config) { c.Token = nil }, refusal: "Config.Token is required"},
	} {
		run(t, tc.root+tc.refusal, func(t *testing.T) {
			var steps []step
			if tc.root != "" {
				steps = []step{{Request: "GET " + tc.root + "shipping_carriers", Reply: "[]"}}
			}
			cfg := config{Shop: "4242", Token: carrierkit.StaticToken(accessToken), HTTP: wiretest.Script(t, steps...)}
			tc.change(&cfg)
			if c, err := nuvemshop.New(cfg); tc.refusal != "" {
				fails(t, err, carrierkit.ErrInvalid, tc.refusal)
			} else {
				fails(t, errOf(must.Get(c, err).Carriers.List(ctx)), nil)
			}
		})
	}
}

func TestBadInputIsRefusedBeforeAnyRequest(t *testing.T) {
	c := scripted(t)
	ensureErr := func(_ any, _ carrierkit.Change, err error) error { return err }
	const secure, plain = "https://app.example/r", "http://app.example/r"
	type (
		carrier = nuvemshop.CarrierCreate
		option  = nuvemshop.CarrierOptionCreate
		hook    = nuvemshop.SubscriptionCreate
		event   = nuvemshop.TrackingEventCreate
		change  = nuvemshop.FulfillmentOrderUpdate
	)
	for _, tc := range []struct {
		err  error
		want string
	}{
		{errOf(c.Carriers.Create(ctx, carrier{Name: "A", CallbackURL: plain})), "create carrier: invalid: CallbackURL must use https"},
		{errOf(c.Carriers.Create(ctx, carrier{CallbackURL: secure})), "Name is required"},
		{errOf(c.Carriers.Create(ctx, carrier{Name: "A", CallbackURL: secure, LabelsURL: plain})), "LabelsURL must use https"},
		{errOf(c.Carriers.Create(ctx, carrier{Name: "A", CallbackURL: secure, Types: []nuvemshop.ShippingType{"ship,pickup"}})), "neither ship nor pickup"},
		{ensureErr(c.Carriers.Ensure(ctx, carrier{Name: "A", CallbackURL: "/rates"})), "CallbackURL must be an absolute URL"},
		{errOf(c.Carriers.Update(ctx, "7", nuvemshop.CarrierUpdate{Types: []nuvemshop.ShippingType{}})), "Types is empty"},
		{errOf(c.Carriers.Update(ctx, "7", nuvemshop.CarrierUpdate{CallbackURL: new("")})), "CallbackURL is required"},
		{c.Carriers.Delete(ctx, ""), "an id is empty"},
		{c.CarrierOptions.Delete(ctx, "7", ".."), `id ".."`},
		{errOf(c.CarrierOptions.Create(ctx, "7", option{Name: "A"})), "Code is required"},
		{ensureErr(c.CarrierOptions.Ensure(ctx, "7", option{Code: "a"})), "Name is required"},
		{errOf(c.CarrierOptions.Update(ctx, "7", "8", nuvemshop.CarrierOptionUpdate{Code: new(" ")})), "Code is required"},
		{errOf(c.Subscriptions.Create(ctx, hook{Topic: "order/paid", URL: plain})), "URL must use https"},
		{ensureErr(c.Subscriptions.Ensure(ctx, hook{URL: secure})), "Topic is required"},
		{errOf(c.Subscriptions.Update(ctx, "5", nuvemshop.SubscriptionUpdate{URL: new(plain)})), "URL must use https"},
		{errOf(c.Subscriptions.Update(ctx, "5", nuvemshop.SubscriptionUpdate{Topic: new("")})), "update subscription: invalid: Topic is required"},
		{errOf(c.FulfillmentOrders.Get(ctx, ship.Ref{OrderID: "31"})), "an id is empty"},
		{errOf(c.FulfillmentOrders.Update(ctx, ref, change{Tracking: &ship.Tracking{URL: "t.example/1"}})), "Tracking.URL must be an absolute URL"},
		{errOf(c.TrackingEvents.Create(ctx, ref, event{Status: nuvemshop.EventLost})), "Message is required"},
		{errOf(c.TrackingEvents.Update(ctx, ref, "1", event{Message: "Lost"})), "Status is required"},
		{errOf(c.TrackingEvents.Create(ctx, ref, event{Status: "lost", Message: "Lost", Coordinates: &quote.Coordinates{Latitude: math.NaN()}})), "Coordinates are not degrees"},
		{errOf(c.FulfillmentOrders.Update(ctx, ref, change{Status: nuvemshop.FulfillmentOrderDispatched, NotifyCustomer: true})), "NotifyCustomer needs Tracking"},
		{errOf(c.FulfillmentEvents.Create(ctx, "31", nuvemshop.FulfillmentEventCreate{})), "Status is required"},
	} {
		t.Run(tc.want, func(t *testing.T) { fails(t, tc.err, carrierkit.ErrInvalid, tc.want) })
	}
}

func TestErrorShapes(t *testing.T) {
	for _, tc := range []struct {
		status int
		body   string
		kind   error
		says   string
	}{
		{404, `{"code":404,"message":"Not Found","description":"No such order"}`, carrierkit.ErrNotFound, "not found: No such order (HTTP 404, request r-1)"},
		{404, `{"code":404,"message":"Not Found","description":null}`, carrierkit.ErrNotFound, "not found: Not Found (HTTP 404"},
		{422, `{"code":422,"message":"Unprocessable Entity","description":"Invalid","name":["is blank","is short"]}`, carrierkit.ErrInvalid, "Invalid; name: is blank; name: is short"},
		{422, `{"url":["is local"],"event":["is unknown"]}`, carrierkit.ErrInvalid, "url: is local; event: is unknown"},
		{422, `{"code":["is long"],"description":["is blank"]}`, carrierkit.ErrInvalid, "code: is long; description: is blank"},
		{422, `{"code":["has already been taken"]}`, carrierkit.ErrConflict, "code: has already been taken"},
		{400, `{"error":"Broken JSON"}`, carrierkit.ErrInvalid, "Broken JSON"},
		{400, `{"description":"Bad Request","message":"Not dispatched yet"}`, carrierkit.ErrInvalid, "invalid: Not dispatched yet (HTTP 400"},
		{400, `{"description":"Bad Request","messages":{"shipping.carrier.carrier_id":["is blank"]}}`, carrierkit.ErrInvalid, "shipping.carrier.carrier_id: is blank"},
		{400, `{"description":"Bad Request","messages":[{"recipient.name":["is blank"]}]}`, carrierkit.ErrInvalid, "recipient.name: is blank"},
		{401, `{"code":401,"message":"Unauthorized","description":"Bad token"}`, carrierkit.ErrUnauthorized, "the app is still installed"},
		{402, `{"code":402,"message":"Payment Required","description":null}`, carrierkit.ErrPaymentRequired, "a bill to settle"},
		{402, `{"code":402,"happened_at":["is not a date"]}`, carrierkit.ErrInvalid, "happened_at: is not a date; correct these fields"},
		{403, `{"code":403,"message":"Forbidden","description":"Needs write_shipping"}`, carrierkit.ErrForbidden, "Needs write_shipping; check the app's scopes, and that Nuvemshop has opened"},
		{415, ``, carrierkit.ErrInvalid, "Unsupported Media Type"},
		{502, `<html>Gateway</html>`, carrierkit.ErrOutcomeUnknown, "<html>Gateway</html>; it may have been applied"},
		{201, `{}`, carrierkit.ErrOutcomeUnknown, "the object has no id"},
	} {
		run(t, tc.body, func(t *testing.T) {
			c := scripted(t, step{Status: tc.status, Reply: tc.body, ReplyHeader: http.Header{"X-Request-Id": {"r-1"}}})
			_, err := c.FulfillmentEvents.Create(ctx, "31", nuvemshop.FulfillmentEventCreate{Status: nuvemshop.EventLost})
			fails(t, err, tc.kind, "nuvemshop: create fulfillment event: ", tc.says)
		})
	}
}

func TestPaging(t *testing.T) {
	first := func(host string) step {
		link := "<https://" + host + "/2025-03/4242/webhooks?page=2&per_page=200>"
		return step{Request: "GET " + root + "webhooks?per_page=200", Reply: `[{"id":1}]`, ReplyHeader: http.Header{"Link": {link + `; rel="next", ` + link + `; rel="last"`}}}
	}
	missing := func(description string) step {
		return step{Status: 404, Reply: `{"code":404,"message":"Not Found","description":"` + description + `"}`}
	}
	second := step{Request: "GET " + root + "webhooks?page=2&per_page=200", Reply: `[{"id":2}]`}
	for name, tc := range map[string]struct {
		steps []step
		want  []nuvemshop.Subscription
		kind  error
	}{
		"two pages":         {[]step{first("api.tiendanube.com"), second}, []nuvemshop.Subscription{{ID: "1"}, {ID: "2"}}, nil},
		"the other brand":   {[]step{first("api.nuvemshop.com.br"), second}, []nuvemshop.Subscription{{ID: "1"}, {ID: "2"}}, nil},
		"another origin":    {[]step{first("app.example")}, nil, carrierkit.ErrUnavailable},
		"empty":             {[]step{missing("Last page is 0")}, []nuvemshop.Subscription{}, nil},
		"past the end":      {[]step{first("api.tiendanube.com"), missing("Last page is 1")}, []nuvemshop.Subscription{{ID: "1"}}, nil},
		"any other 404":     {[]step{first("api.tiendanube.com"), missing("No such store")}, nil, carrierkit.ErrNotFound},
		"an object instead": {[]step{{Reply: `{}`}}, nil, carrierkit.ErrUnavailable},
	} {
		run(t, name, func(t *testing.T) {
			got, err := scripted(t, tc.steps...).Subscriptions.List(ctx)
			fails(t, err, tc.kind)
			equal(t, got, tc.want)
		})
	}
}

func TestResetHeaderIsInMilliseconds(t *testing.T) {
	for size, want := range map[string]time.Duration{"40": 500 * time.Millisecond, "400": 50 * time.Millisecond} {
		full := step{Status: 429, ReplyHeader: http.Header{"X-Rate-Limit-Limit": {size}, "X-Rate-Limit-Remaining": {"0"}, "X-Rate-Limit-Reset": {"20000"}}}
		run(t, "reported/"+size, func(t *testing.T) {
			options := wiretest.Script(t, full)
			options.MaxAttempts = 1
			_, err := must.Get(nuvemshop.New(nuvemshop.Config{Shop: "1", Token: carrierkit.StaticToken(accessToken), HTTP: options})).Carriers.List(ctx)
			fails(t, err, carrierkit.ErrRateLimited)
			e, _ := errors.AsType[*carrierkit.Error](err)
			equal(t, e.RetryAfter, want)
		})
		run(t, "waited/"+size, func(t *testing.T) {
			start := time.Now()
			must.Get(scripted(t, full, step{Reply: "[]"}).Carriers.List(ctx))
			if waited := time.Since(start); waited < want || waited > 2*time.Second {
				t.Errorf("waited %v, want %v for one call and not the 20s of the whole bucket", waited, want)
			}
		})
	}
}

func TestDateSpellings(t *testing.T) {
	for text, want := range map[string]string{
		"2026-06-07 08:09:10-0400": "2026-06-07T12:09:10Z",
		"2026-06-07 08:09+02:00":   "2026-06-07T06:09:00Z",
		"2026-06-07 08:09:10Z":     "2026-06-07T08:09:10Z",
		"2026-06-07 08:09Z":        "2026-06-07T08:09:00Z",
		"2026-06-07 08:09:10":      "2026-06-07T08:09:10Z",
		"2026-06-07T08:09:10+0530": "2026-06-07T02:39:10Z",
		"2026-06-07T08:09-04:00":   "2026-06-07T12:09:00Z",
		"2026-06-07T08:09:10Z":     "2026-06-07T08:09:10Z",
		"2026-06-07T08:09Z":        "2026-06-07T08:09:00Z",
		"2026-06-07T08:09:10":      "2026-06-07T08:09:10Z",
		"2026-06-07":               "2026-06-07T00:00:00Z",
		"20260607":                 "",
		"2027-02-29":               "",
		"2026-06-07 0809":          "",
		"2026-06-07T08:09Z-04:00":  "",
		"2026-06-07T08:09:5-04:00": "",
		"07-06-2026":               "",
	} {
		run(t, text, func(t *testing.T) {
			parsed, parseErr := nuvemshop.ParseTime(text)
			event, err := scripted(t, step{Reply: `{"id":1,"happened_at":"` + text + `"}`}).FulfillmentEvents.Get(ctx, "31", "1")
			if want == "" {
				fails(t, err, carrierkit.ErrUnavailable, "happened_at: ", text, "is not an ISO 8601 date")
				equal(t, parseErr != nil, true)
				return
			}
			equal(t, []time.Time{must.Get(parsed, parseErr), must.Get(event, err).HappenedAt}, []time.Time{at(want), at(want)})
		})
	}
}
