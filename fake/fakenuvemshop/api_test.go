package fakenuvemshop_test

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/fake/internal/simtest"
)

const newCarrier = `{"name":"Acme","callback_url":"https://app.example/rates","types":"ship,pickup"}`

// rate is a valid rate, in which later members replace earlier ones.
func rate(members string) string {
	return `{"name":"Standard","code":"std","type":"ship","currency":"USD","price":12.5` + members + `}`
}

func rates(list ...string) string { return `{"rates":[` + strings.Join(list, ",") + `]}` }

func connect(t *testing.T, shop *fakenuvemshop.Shop) simtest.API {
	config := shop.Config()
	token, err := config.Token.Token(t.Context())
	simtest.OK(t, err)
	api := simtest.API{T: t, Client: config.HTTP.Client, Base: "https://api.example/2025-03/" + config.Shop + "/"}
	return api.With("Authentication", "bearer "+token).With("Content-Type", "application/json").With("User-Agent", config.HTTP.UserAgent)
}

// rig is a shop with one carrier that has the option "std", and quotes it.
type rig struct {
	*fakenuvemshop.Shop
	simtest.API
	app     *simtest.App
	carrier carrierkit.ID
	path    string // of the carrier
}

func newRig(t *testing.T) rig { return install(t, fakenuvemshop.NewShop) }

func install(t *testing.T, add func(fakenuvemshop.Options) *fakenuvemshop.Shop) rig {
	app := &simtest.App{T: t, Body: rates(rate(""))}
	shop := add(fakenuvemshop.Options{App: app, LargePlan: true})
	api := connect(t, shop)
	id := api.Do(201, "POST shipping_carriers", newCarrier).JSON("id")
	api.Do(201, "POST shipping_carriers/"+id+"/options", `{"code":"std","name":"Standard"}`)
	return rig{shop, api, app, carrierkit.ID(id), "shipping_carriers/" + id}
}

func (r rig) subscribe(topic string) string {
	return r.Do(201, "POST webhooks", `{"event":"`+topic+`","url":"https://app.example/hook"}`).JSON("id")
}

func TestCarrierLifecycle(t *testing.T) {
	r := newRig(t)
	r.Do(422, "POST shipping_carriers", `{"callback_url":"http://app.example","types":"air"}`).
		Has("description", `"Validation error"`, "name.0", `"The name is required."`).Says("HTTPS").Says("ship, pickup")
	r.Do(422, "PUT "+r.path, `{"name":"Half","types":["ship"]}`)
	r.Do(200, "PUT "+r.path, `{"types":"ship","active":false,"callback_labels_url":"https://app.example/l"}`).Has("name", `"Acme"`, "types", `"ship"`)
	r.Do(200, "PUT "+r.path, `{"callback_labels_url":null}`).Has("callback_labels_url", "null")
	r.Do(200, "GET "+r.path, "").Has("active", "false", "types", "absent")
	simtest.Equal(t, r.Carriers(), []fake.Carrier{{ID: r.carrier, Name: "Acme", CallbackURL: "https://app.example/rates", Options: []string{"std"}}})

	other := connect(t, r.AddApp(fakenuvemshop.Options{}))
	simtest.Equal(t, other.Do(200, "GET shipping_carriers", "").Body, "[]")
	other.Do(200, "GET shipping_carriers/options", "").Has("0.code", `"std"`)
	other.Do(404, "DELETE "+r.path, "").Has("description", "null")
	r.Do(200, "DELETE "+r.path, "")
	r.Do(404, "GET "+r.path+"/options", "")
}

func TestOptionLifecycle(t *testing.T) {
	r := newRig(t)
	r.Do(422, "POST "+r.path+"/options", `{"code":"std","name":"Again"}`).Has("code.0", `"The code has already been taken."`)
	option := r.path + "/options/" + r.Do(200, "GET "+r.path+"/options", "").Has("0.additional_cost", "0.0", "0.active", "true").JSON("0.id")
	r.Do(422, "PUT "+option, `{"additional_cost":"2"}`).Says("must be a number")
	r.Do(200, "PUT "+option, `{"code":"std","additional_cost":2.25,"additional_days":1,"active":false}`)
	r.Do(200, "GET "+option, "").Has("name", `"Standard"`, "additional_cost", "2.25", "additional_days", "1", "active", "false")
	r.Do(200, "DELETE "+option, "")
	r.Do(404, "GET "+option, "")
	simtest.Fails(t, r.SetOption(r.carrier, "std", fakenuvemshop.OptionSettings{}), "no option")
}

func TestCallsAreRefused(t *testing.T) {
	api := connect(t, fakenuvemshop.NewShop(fakenuvemshop.Options{Scopes: []string{"write_shipping"}}))
	const list = "GET shipping_carriers"
	bare := api.With("Authentication", "")
	bare.With("Authorization", "B"+api.Header.Get("Authentication")[1:]).Do(200, list, "")
	bare.Do(401, list, "").Says("Required access token is missing")
	api.With("Authentication", "bearer x").With("User-Agent", "").Do(401, list, "").Says("Invalid access token")
	api.With("User-Agent", "").Do(400, list, "")
	api.At("https://api.example/2025-03/1002/").Do(401, list, "")
	api.At("https://api.example/v2/1001/").Do(404, list, "").Says("2025-03")
	api.With("Content-Type", "").Do(415, "POST shipping_carriers", newCarrier)
	api.Do(400, "POST shipping_carriers", "{").Has("error", `"Problems parsing JSON"`)
	api.Do(403, "GET orders", "").Says("Missing required scope: read_orders")
	api.Do(403, "POST webhooks", `{"event":"order/paid","url":"https://app.example/"}`)
}

func TestRateLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shop := fakenuvemshop.NewShop(fakenuvemshop.Options{})
		api := connect(t, shop)
		call := func(status int) string {
			h := api.Do(status, "GET shipping_carriers", "").Header
			return h.Get("x-rate-limit-remaining") + "/" + h.Get("x-rate-limit-limit") + " " + h.Get("x-rate-limit-reset")
		}
		simtest.Equal(t, call(200), "39/40 500")
		for range 39 {
			call(200)
		}
		simtest.Equal(t, call(429), "0/40 20000")
		time.Sleep(500 * time.Millisecond)
		simtest.Equal(t, call(200), "0/40 20000")
		shop.Inject(fake.Fault{Status: 429, RetryAfter: 3 * time.Second})
		simtest.Equal(t, call(429), "0/40 22500")
	})
}

func TestSubscriptionsArePaged(t *testing.T) {
	r := newRig(t)
	r.Do(404, "GET webhooks", "").Has("description", `"Last page is 0"`)
	r.Do(422, "POST webhooks", `{"event":"order/lost","url":"https://localhost/x"}`).Has("code", "absent").Says(`"event":[`).Says(`"url":[`)
	first := r.subscribe("order/paid")
	for range 31 {
		r.subscribe("order/created")
	}
	page := r.Do(200, "GET webhooks?event=order%2Fcreated", "").Has("29.event", `"order/created"`, "30", "absent")
	next := "<" + r.Base + "webhooks?event=order%2Fcreated&page=2>"
	simtest.Equal(t, []string{page.Header.Get("x-total-count"), page.Header.Get("Link")}, []string{"31", next + `; rel="next", ` + next + `; rel="last"`})
	r.Do(404, "GET webhooks?page=3", "").Says("Last page is 2")
	r.Do(422, "GET webhooks?per_page=201", "")
	r.Do(422, "GET webhooks?created_at_min=today", "")
	r.Do(404, "GET webhooks?updated_at_max=1999-01-01", "")
	r.Do(200, "GET webhooks?fields=event&since_id="+first, "").Has("0", `{"event":"order/created"}`)
	r.Do(200, "PUT webhooks/"+first, `{"url":"https://app.example/new"}`).Has("event", `"order/paid"`)
	r.Do(200, "GET webhooks/"+first, "").Has("url", `"https://app.example/new"`)
	r.Do(200, "DELETE webhooks/"+first, "")
	simtest.Equal(t, len(r.Subscriptions()), 31)
}

func TestSuspension(t *testing.T) {
	r := newRig(t)
	for _, topic := range []string{"app/suspended", "app/resumed", "order/created"} {
		r.subscribe(topic)
	}
	simtest.OK(t, r.Suspend(t.Context()))
	r.Do(402, "GET "+r.path, "")
	simtest.Place(t, r, simtest.Cart("ordinary"), fake.MerchantRate)
	r.app.Last().Has("event", `"app/suspended"`)
	simtest.OK(t, r.Resume(t.Context()))
	r.app.Last().Has("event", `"app/resumed"`)
	r.Do(200, "GET "+r.path, "")
}

func TestOAuth(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		oauth := r.At("https://www.example/apps/authorize/")
		code := func() string {
			back, err := r.Authorize("https://www.example/apps/4001/authorize?state=n1")
			simtest.OK(t, err)
			simtest.Equal(t, simtest.Query(t, back).Get("state"), "n1")
			return simtest.Query(t, back).Get("code")
		}
		exchange := func(secret, code string) simtest.Message {
			return oauth.Do(200, "POST token", `{"client_id":"4001","client_secret":"`+secret+`","grant_type":"authorization_code","code":"`+code+`"}`)
		}
		as := func(m simtest.Message) simtest.API { return r.With("Authentication", "bearer "+m.Text("access_token")) }
		_, err := r.Authorize("https://www.example/apps/9/authorize")
		simtest.Fails(t, err, "/apps/4001/authorize")

		used, stale := code(), code()
		exchange("wrong", used).Has("error", `"invalid_client"`)
		first := exchange("test-secret", used).Has("user_id", "1001")
		exchange("test-secret", used).Has("error", `"invalid_grant"`)
		time.Sleep(5 * time.Minute)
		exchange("test-secret", stale).Has("error", `"invalid_grant"`)
		as(first).Do(200, "GET "+r.path, "")
		second := oauth.With("Content-Type", "application/x-www-form-urlencoded").
			Do(200, "POST token", "client_id=4001&client_secret=test-secret&grant_type=authorization_code&code="+code())
		as(first).Do(401, "GET "+r.path, "")
		as(second).Do(200, "GET "+r.path, "")

		r.subscribe("app/uninstalled")
		simtest.OK(t, r.Uninstall(t.Context()))
		simtest.Equal(t, r.app.Last().Body, `{"event":"app/uninstalled","id":4001,"store_id":1001}`)
		as(second).Do(401, "GET "+r.path, "")
		as(exchange("test-secret", code())).Do(404, "GET "+r.path, "")

		simtest.OK(t, r.RequestPrivacy(t.Context(), "store/redact", "https://app.example/redact"))
		simtest.Equal(t, r.app.Last().Body, `{"store_id":1001}`)
	})
}
