package launchmystore_test

import (
	"encoding/json"
	"net/http"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/ship"
)

func TestNew(t *testing.T) {
	token := carrierkit.StaticToken(accessToken)
	options := wiretest.Script(t, step{Request: "GET https://api.launchmystore.io/api/v2/shop.json", Reply: older("{}")})
	must.Get(must.Get(launchmystore.New(launchmystore.Config{Shop: "Acme.launchmystore.io", Version: "v2", Token: token, HTTP: options})).Do(ctx, carrierkit.Request{Path: "shop.json"}, nil))
	for want, cfg := range map[string]launchmystore.Config{
		"the store's domain slug":  {Shop: "shop.example", Token: token},
		"is not of the form v1":    {Shop: "acme", Token: token, Version: "v1/.."},
		"Config.Token is required": {Shop: "acme"},
	} {
		fails(t, errOf(launchmystore.New(cfg)), carrierkit.ErrInvalid, want)
	}
}

func TestBadInputIsRefusedBeforeAnyRequest(t *testing.T) {
	c := scripted(t)
	send := func(lines []ship.Quantity, tracking ...ship.Tracking) error {
		return errOf(c.Fulfillments.Create(ctx, launchmystore.FulfillmentCreate{OrderID: "o-1", Lines: lines, Tracking: tracking}))
	}
	key := launchmystore.MetafieldKey{Namespace: "n", Key: "k"}
	_, _, ensureErr := c.FulfillmentServices.Ensure(ctx, launchmystore.FulfillmentServiceCreate{CallbackURL: "https://app.example"})
	for want, err := range map[string]error{
		"OrderID: an id is empty":         errOf(c.Fulfillments.Create(ctx, launchmystore.FulfillmentCreate{})),
		"leave it nil to ship everything": send([]ship.Quantity{}),
		"Lines[0].Quantity is 0":          send([]ship.Quantity{{LineID: "l-1"}}),
		"takes at most 1":                 send(nil, tracking[0], tracking[0]),
		"Tracking[0].Number is required":  send(nil, ship.Tracking{Company: "Acme"}),
		`id "../shop"`:                    errOf(c.Fulfillments.List(ctx, "../shop")),
		"an id is empty":                  errOf(c.Fulfillments.Cancel(ctx, ship.Ref{OrderID: "o-1"})),
		"CallbackURL must use https":      errOf(c.FulfillmentServices.Create(ctx, launchmystore.FulfillmentServiceCreate{Name: "A", CallbackURL: "http://app.example"})),
		"Name is required":                ensureErr,
		"Topic is required":               errOf(c.Subscriptions.Create(ctx, launchmystore.SubscriptionCreate{URL: "https://app.example"})),
		"URL must be an absolute URL":     errOf(c.Subscriptions.Create(ctx, launchmystore.SubscriptionCreate{Topic: "t", URL: launchmystore.AppURL + "/h"})),
		"Namespace is required":           errOf(c.Metafields.Get(ctx, launchmystore.MetafieldKey{Key: "k"})),
		"OwnerID is required":             errOf(c.Metafields.Get(ctx, launchmystore.MetafieldKey{Namespace: "n", Key: "k", OwnerType: "order"})),
		"Type is required":                errOf(c.Metafields.Set(ctx, launchmystore.MetafieldSet{MetafieldKey: key, Value: json.RawMessage("1")})),
		"a string needs its quotes":       errOf(c.Metafields.Set(ctx, launchmystore.MetafieldSet{MetafieldKey: key, Type: "text", Value: json.RawMessage("yes")})),
	} {
		t.Run(want, func(t *testing.T) { fails(t, err, carrierkit.ErrInvalid, want) })
	}
}

func TestErrorShapes(t *testing.T) {
	coded := func(code string) string {
		return `{"success":false,"error":{"code":"` + code + `","message":"Refused","details":{"line_items":["are too many"]}}}`
	}
	for _, tc := range []struct {
		status int
		body   string
		kind   error
		says   string
	}{
		{400, `{"status":400,"state":"error","message":"Too many boxes"}`, carrierkit.ErrInvalid, "invalid: Too many boxes (HTTP 400)"},
		{400, `{"status":400,"state":"error","message":["a is blank","b is blank"]}`, carrierkit.ErrInvalid, "a is blank; b is blank"},
		{200, `{"status":404,"state":"error","message":"No such order","data":null}`, carrierkit.ErrNotFound, "No such order"},
		{200, `{"state":"error","message":"Refused"}`, carrierkit.ErrInvalid, "Refused"},
		{200, `{"status":500,"state":"error","message":"Broke"}`, carrierkit.ErrOutcomeUnknown, "Broke; it may have been applied"},
		{422, coded("VALIDATION_ERROR"), carrierkit.ErrInvalid, "Refused; line_items: are too many (HTTP 422, code VALIDATION_ERROR)"},
		{404, coded("RESOURCE_NOT_FOUND"), carrierkit.ErrNotFound, "code RESOURCE_NOT_FOUND"},
		{200, coded("RESOURCE_NOT_FOUND"), carrierkit.ErrNotFound, "Refused"},
		{200, coded("UNAUTHORIZED"), carrierkit.ErrUnauthorized, "Refused"},
		{200, coded("FORBIDDEN"), carrierkit.ErrForbidden, "Refused"},
		{403, coded("FORBIDDEN"), carrierkit.ErrForbidden, "check the app's access scopes"},
		{200, `{"success":false}`, carrierkit.ErrInvalid, `the reply was {"success":false}`},
		{201, `{"success":true}`, carrierkit.ErrOutcomeUnknown, "it has no data"},
		{201, newer(`{"fulfillment":{}}`), carrierkit.ErrOutcomeUnknown, "the object has no id"},
	} {
		run(t, tc.body, func(t *testing.T) {
			_, err := scripted(t, step{Status: tc.status, Reply: tc.body}).Fulfillments.Create(ctx, launchmystore.FulfillmentCreate{OrderID: "o-1"})
			fails(t, err, tc.kind, "launchmystore: create fulfillment: ", tc.says)
		})
	}
}

func TestA429WaitsOutTheWindow(t *testing.T) {
	for retryAfter, want := range map[string]time.Duration{"": time.Second, "3": 3 * time.Second} {
		run(t, retryAfter, func(t *testing.T) {
			start := time.Now()
			full := step{Status: 429, ReplyHeader: http.Header{"Retry-After": {retryAfter}, "X-Ratelimit-Reset": {"1800000000"}}}
			must.Get(scripted(t, full, step{Reply: newer("[]")}).FulfillmentServices.List(ctx))
			equal(t, time.Since(start).Truncate(time.Second), want)
		})
	}
}

func TestPaging(t *testing.T) {
	const first, second = `[{"id":"1"},{"id":"2"}]`, `[{"id":"3"}]`
	for name, tc := range map[string]struct {
		pages []string
		want  string
		kind  error
	}{
		"by total":        {[]string{newer(`{"total":3,"metafields":` + first + `}`), newer(`{"total":3,"metafields":` + second + `}`)}, "123", nil},
		"by hasMore":      {[]string{older(`{"items":` + first + `,"pagination":{"hasMore":true}}`), older(`{"items":` + second + `,"pagination":{"total":9,"hasMore":false}}`)}, "123", nil},
		"beside the data": {[]string{`{"data":` + first + `,"pagination":{"total":3}}`, `{"data":` + second + `,"pagination":{"total":3}}`}, "123", nil},
		"a wrong total":   {[]string{newer(`{"total":9,"metafields":` + first + `}`), newer(`{"total":9,"metafields":[]}`)}, "12", nil},
		"a failed page":   {[]string{newer(`{"total":3,"metafields":` + first + `}`), `{"status":403,"state":"error"}`}, "12", carrierkit.ErrForbidden},
		"another name":    {[]string{newer(`{"rows":` + first + `}`)}, "", carrierkit.ErrUnavailable},
		"no data":         {[]string{`{"success":true}`}, "", carrierkit.ErrUnavailable},
	} {
		run(t, name, func(t *testing.T) {
			var steps []step
			for i, reply := range tc.pages {
				steps = append(steps, step{Request: "GET " + root + "metafields.json?limit=250&namespace=n" + []string{"", "&page=2"}[i], Reply: reply})
			}
			var got string
			var last error
			for m, err := range scripted(t, steps...).Metafields.All(ctx, launchmystore.MetafieldFilter{Namespace: "n"}) {
				got, last = got+string(m.ID), err
			}
			fails(t, last, tc.kind)
			equal(t, got, tc.want)
		})
	}
}
