package fakeshopline_test

import (
	"encoding/hex"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/fake/internal/simtest"
)

const (
	newCarrier = `{"name":"Acme","callback_url":"https://app.example/rates","service_discovery":false}`
	oneRate    = `{"rates":[{"service_name":"Standard","service_code":"std","currency":"USD","total_price":"1250"}]}`
)

func connect(t *testing.T, shop *fakeshopline.Shop) simtest.API {
	config := shop.Config()
	token, err := config.Token.Token(t.Context())
	simtest.OK(t, err)
	api := simtest.API{T: t, Client: config.HTTP.Client, Base: "https://" + config.Shop + "/admin/openapi/v20260901/"}
	return api.With("Authorization", "Bearer "+token).With("Content-Type", "application/json; charset=utf-8")
}

// rig is a shop with one carrier, whose app answers oneRate.
type rig struct {
	*fakeshopline.Shop
	simtest.API
	app     *simtest.App
	carrier carrierkit.ID
}

func newRig(t *testing.T, opts fakeshopline.Options) rig {
	app := &simtest.App{T: t, Body: oneRate}
	opts.App = app
	shop := fakeshopline.NewShop(opts)
	api := connect(t, shop)
	return rig{shop, api, app, carrierkit.ID(api.Do(200, "POST carrier_services.json", newCarrier).Text("carrier_service.id"))}
}

func (r rig) carrierPath() string { return "carrier_services/" + string(r.carrier) + ".json" }

func TestCarrierLifecycle(t *testing.T) {
	r := newRig(t, fakeshopline.Options{})
	r.Do(200, "PUT "+r.carrierPath(), `{"carrier_service":{"name":"Ignored","callback_url":"https://other.example"}}`).
		Has("carrier_service.name", `"Acme"`, "carrier_service.callback_url", `"https://app.example/rates"`)
	r.Do(200, "PUT "+r.carrierPath(), `{"carrier_service":{"service_name":"Acme Post","active":false}}`)
	r.Do(422, "PUT "+r.carrierPath(), `{"service_name":"Flat"}`).Says("carrier_service is required")
	r.Do(400, "PUT "+r.carrierPath(), `{"carrier_service":{"service_name":"Half","active":"yes"}}`)
	simtest.Equal(t, r.Carriers(), []fake.Carrier{{ID: r.carrier, Name: "Acme Post", CallbackURL: "https://app.example/rates"}})

	other := connect(t, r.AddApp(fakeshopline.Options{}))
	other.Do(200, "GET carrier_services.json", "").Has("carrier_services.0.id", strconv.Quote(string(r.carrier)))
	other.Do(200, "GET "+r.carrierPath(), "").Has("carrier_service.carrier_service_type", `"api"`)
	other.Do(403, "DELETE "+r.carrierPath(), "")
	r.Do(200, "DELETE "+r.carrierPath(), "")
	r.Do(404, "GET "+r.carrierPath(), "")
}

func TestCarrierValidation(t *testing.T) {
	api := connect(t, fakeshopline.NewShop(fakeshopline.Options{}))
	withKeys := func(resource string, n int) string {
		keys := strings.Repeat(`,{"namespace":"n","key":"k"}`, n)[1:]
		return strings.TrimSuffix(newCarrier, "}") + `,"metafield":[{"resource":"` + resource + `","identifiers":[` + keys + `]}]}`
	}
	api.Do(200, "POST carrier_services.json", withKeys("Customer", 50))
	for body, cause := range map[string]string{
		`{"carrier_service":` + newCarrier + `}`:                    "name is required",
		`{"name":"A","callback_url":"https://a.example"}`:           "service_discovery is required",
		`{"name":"A","callback_url":"/x","service_discovery":true}`: "callback_url must be",
		withKeys("Customer", 51):                                    "at most 50",
		withKeys("Order", 1):                                        "Customer or ProductVariant",
	} {
		api.Do(422, "POST carrier_services.json", body).Says(cause)
	}
}

func TestCallsAreRefused(t *testing.T) {
	api := connect(t, fakeshopline.NewShop(fakeshopline.Options{Scopes: []string{"write_shipping"}}))
	simtest.Equal(t, len(api.Do(200, "GET carrier_services.json", "").Header.Get("traceId")), 32)
	api.With("Authorization", "Bearer wrong").Do(401, "GET carrier_services.json", "")
	api.With("Content-Type", "").Do(400, "GET carrier_services.json", "")
	api.At("https://x.example/admin/openapi/2026-10/").Do(404, "GET carrier_services.json", "")
	api.Do(400, "POST carrier_services.json", "{")
	api.Do(403, "GET orders.json", "").Says("read_orders")
}

func TestRateLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shop := fakeshopline.NewShop(fakeshopline.Options{})
		api, unlimited := connect(t, shop), connect(t, shop.AddApp(fakeshopline.Options{Enterprise: true}))
		for range 40 {
			api.Do(200, "GET webhooks.json", "")
			unlimited.Do(200, "GET webhooks.json", "")
		}
		unlimited.Do(200, "GET webhooks.json", "")
		refusal := api.Do(429, "GET webhooks.json", "").Has("errors", `"Too many request"`)
		simtest.Equal(t, refusal.Header.Get("Retry-After"), "")
		time.Sleep(250 * time.Millisecond)
		api.Do(200, "GET webhooks.json", "")
		api.Do(429, "GET webhooks.json", "")
		simtest.Equal(t, shop.Requests()[42].Throttled, true)
	})
}

func TestOAuth(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, fakeshopline.Options{Secret: "s", ClientID: "k"})
		sign := func(text string) string { return hex.EncodeToString(simtest.MAC("s", text)) }
		now := func() string { return strconv.FormatInt(time.Now().UnixMilli(), 10) }
		oauth := r.At("https://example.myshopline.com/admin/oauth/token/").With("appkey", "k")
		token := func(action, body string) simtest.Message {
			return oauth.With("timestamp", now()).With("sign", sign(body+now())).Do(200, "POST "+action, body)
		}
		as := func(m simtest.Message) simtest.API {
			return r.With("Authorization", "Bearer "+m.Text("data.accessToken"))
		}

		install, err := r.InstallURL("https://app.example/install")
		simtest.OK(t, err)
		simtest.Equal(t, simtest.Query(t, install).Get("sign"), sign("appkey=k&handle=example&timestamp="+now()))
		const params = "oauth/authorize?appKey=k&responseType=code&scope=read_shipping&customField=n1&redirectUri=https%3A%2F%2Fapp.example%2Fback"
		_, err = r.Authorize("https://example.myshopline.com/admin/oauth-web/" + params)
		simtest.Fails(t, err, "#/oauth/authorize")
		back, err := r.Authorize("https://example.myshopline.com/admin/oauth-web/#/" + params)
		simtest.OK(t, err)
		code := simtest.Query(t, back).Get("code")
		simtest.Equal(t, simtest.Query(t, back).Get("sign"), sign("appkey=k&code="+code+"&customField=n1&handle=example&timestamp="+now()))

		oauth.With("timestamp", now()).With("sign", "00").Do(200, "POST create", `{"code":"`+code+`"}`).Has("i18nCode", `"SIGN_INVALID"`)
		first := token("create", `{"code":"`+code+`"}`).Has("code", "200", "data.expireTime", `"2000-01-01T10:00:00.000+00:00"`)
		token("create", `{"code":"`+code+`"}`).Has("i18nCode", `"OAUTH_CODE_INVALID"`, "data", "null")
		as(first).Do(403, "POST carrier_services.json", newCarrier)

		second := token("refresh", "")
		time.Sleep(5*time.Minute - 1)
		as(first).Do(200, "GET carrier_services.json", "")
		time.Sleep(time.Nanosecond)
		as(first).Do(401, "GET carrier_services.json", "")
		as(second).Do(200, "GET carrier_services.json", "")
		r.ExpireTokens()
		as(second).Do(401, "GET carrier_services.json", "")

		r.subscribe("apps/installed_uninstalled")
		simtest.OK(t, r.Uninstall(t.Context()))
		r.app.Last().Has("operate", `"UNINSTALL"`, "handle", `"example"`)
		token("refresh", "").Has("i18nCode", `"STORE_NOT_INSTALL_APP"`)
		r.Do(401, "GET carrier_services.json", "")
		simtest.Equal(t, []int{r.Refreshes(), len(r.Carriers()), len(r.Subscriptions())}, []int{1, 0, 0})
	})
}
