package fakelaunchmystore_test

import (
	"crypto/sha256"
	"encoding/base64"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/internal/simtest"
)

const (
	manifest = `{"handle":"acme","name":"Acme","extensions":{
		"liveRateProviders":[{"handle":"domestic","endpoint":"${APP_URL}/rates"}],
		"webhooks":[{"topic":"orders/create","endpoint":"${APP_URL}/hook"}]}}`
	oneRate = `{"rates":[{"service_name":"Standard","service_code":"acme-1","currency":"USD","total_price":"12.50"}]}`
)

// rig is a shop with an app that answers oneRate.
type rig struct {
	*fakelaunchmystore.Shop
	simtest.API
	app *simtest.App
}

func newRig(t *testing.T, opts fakelaunchmystore.Options) rig {
	return install(t, fakelaunchmystore.NewShop, opts)
}

func install(t *testing.T, add func(fakelaunchmystore.Options) *fakelaunchmystore.Shop, opts fakelaunchmystore.Options) rig {
	app := &simtest.App{T: t, Body: oneRate}
	if opts.App = app; opts.Manifest == nil {
		opts.Manifest = []byte(manifest)
	}
	shop := add(opts)
	token, err := shop.Config().Token.Token(t.Context())
	simtest.OK(t, err)
	api := simtest.API{T: t, Client: shop.Config().HTTP.Client, Base: "https://api.example/api/v1/"}
	return rig{shop, api.With("Authorization", "Bearer "+token).With("Content-Type", "application/json"), app}
}

func TestEnvelopes(t *testing.T) {
	const domain = `"example.launchmystore.io"`
	mixed := newRig(t, fakelaunchmystore.Options{})
	mixed.Do(200, "GET shop.json", "").Has("success", "true", "data.mylaunchmystore_domain", domain)
	mixed.Do(404, "GET orders/1.json", "").Has("success", "false", "error.code", `"RESOURCE_NOT_FOUND"`)
	mixed.Do(400, "POST metafields.json", "{").Has("state", `"error"`, "status", "400")
	mixed.With("Authorization", "").Do(401, "GET shop.json", "")
	newRig(t, fakelaunchmystore.Options{Revision: fakelaunchmystore.NewerRevision}).
		Do(200, "GET shop.json", "").Has("state", `"success"`, "data.shop.mylaunchmystore_domain", domain)
	newRig(t, fakelaunchmystore.Options{Revision: fakelaunchmystore.OlderRevision}).
		Do(200, "GET metafields.json", "").Has("data.items", "[]", "data.pagination.hasMore", "false")
	newRig(t, fakelaunchmystore.Options{Manifest: []byte(`{"handle":"a","name":"A","scopes":["read_orders"]}`)}).
		Do(403, "GET metafields.json", "").Says("read_metafields")
}

func TestRateLimitSlides(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, fakelaunchmystore.Options{})
		first := r.Do(200, "GET shop.json", "").Header
		simtest.Equal(t, []string{first.Get("X-RateLimit-Limit"), first.Get("X-RateLimit-Remaining"), first.Get("X-RateLimit-Reset")},
			[]string{"20", "19", strconv.FormatInt(time.Now().Unix()+1, 10)})
		time.Sleep(600 * time.Millisecond)
		for range 19 {
			r.Do(200, "GET shop.json", "")
		}
		simtest.Equal(t, r.Do(429, "GET shop.json", "").Header.Get("Retry-After"), "1")
		time.Sleep(400 * time.Millisecond)
		r.Do(200, "GET shop.json", "")
		r.Do(429, "GET shop.json", "")
	})
}

func TestMetafields(t *testing.T) {
	r := newRig(t, fakelaunchmystore.Options{})
	set := func(status int, key, kind, value string) simtest.Message {
		return r.Do(status, "POST metafields.json", `{"ownerType":"shop","namespace":"app_acme","key":"`+key+`","type":"`+kind+`","value":`+value+`}`)
	}
	id := set(200, "push", "boolean", `"true"`).Has("data.metafield.value", "true", "data.metafield.raw_value", `"true"`).JSON("data.metafield.id")
	set(200, "push", "boolean", "false").Has("data.metafield.id", id)
	set(200, "config", "json", `{"boxes":3}`).Has("data.metafield.value.boxes", "3")
	set(200, "note", "single_line_text_field", `"7"`).Has("data.metafield.value", `"7"`)
	set(400, "boxes", "number_integer", "1.5")
	r.Do(400, "POST metafields.json", `{"ownerType":"order","namespace":"n","key":"k","type":"json","value":1}`).Says("ownerId")
	r.Do(200, "GET metafields.json?ownerType=shop&key=push", "").Has("data.total", "1", "data.metafields.0.value", "false")
	r.Do(200, "GET metafields.json?limit=2&page=2", "").Has("data.total", "3", "data.metafields.0.key", `"note"`)
	r.Do(400, "GET metafields.json?limit=251", "")
	install(t, r.AddApp, fakelaunchmystore.Options{}).Do(200, "GET metafields.json", "").Has("data.total", "0")
}

func TestFulfillmentServices(t *testing.T) {
	r := newRig(t, fakelaunchmystore.Options{})
	r.Do(400, "POST fulfillment_services.json", `{"name":"Acme","callback_url":"https://app.example/f"}`).Says("callbackUrl")
	r.Do(201, "POST fulfillment_services.json", `{"name":"Acme","callbackUrl":"https://app.example/f"}`)
	r.Do(200, "GET fulfillment_services.json", "").Has("data.total", "1", "data.fulfillment_services.0.tracking_support", "true")
}

func (r rig) token(status int, members string) simtest.Message {
	r.T.Helper()
	return r.At("https://api.example/apps/oauth/").Do(status, "POST token", `{"client_id":"test-client","client_secret":"test-secret",`+members+`}`)
}

func (r rig) refresh(status int, pair simtest.Message) simtest.Message {
	r.T.Helper()
	return r.token(status, `"grant_type":"refresh_token","refresh_token":`+pair.JSON("data.refresh_token"))
}

func (r rig) as(pair simtest.Message) simtest.API {
	return r.With("Authorization", "Bearer "+pair.Text("data.access_token"))
}

func codeGrant(t *testing.T, location string) string {
	query := simtest.Query(t, location)
	return `"grant_type":"authorization_code","code":"` + query.Get("code") + `","state":"` + query.Get("state") + `"`
}

func TestTokensRotate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, fakelaunchmystore.Options{})
		grant := func() string {
			location, err := r.InstallURL("https://app.example/")
			simtest.OK(t, err)
			simtest.Equal(t, strings.HasPrefix(location, "https://app.example/auth?"), true)
			return codeGrant(t, location)
		}
		r.token(400, grant()+`,"state":"other"`).Says("Invalid state parameter")
		once := grant()
		first := r.token(200, once).Has("data.expires_in", "86400")
		r.token(400, once)
		r.as(first).Do(200, "GET shop.json", "")
		time.Sleep(24 * time.Hour)
		r.as(first).Do(401, "GET shop.json", "")
		second := r.refresh(200, first)
		r.refresh(401, first).Says("Token has been revoked")

		revoke := r.At("https://api.example/apps/oauth/")
		revoke.Do(200, "POST revoke", `{"token":`+second.JSON("data.refresh_token")+`}`)
		third := r.refresh(200, second)
		r.as(second).Do(401, "GET shop.json", "")
		revoke.Do(200, "POST revoke", `{"token":`+third.JSON("data.access_token")+`}`)
		r.as(third).Do(401, "GET shop.json", "")
		for range 7 {
			r.refresh(401, third)
		}
		simtest.Equal(t, []any{r.refresh(429, third).Header.Get("Retry-After"), r.Refreshes()}, []any{"60", 2})
	})
}

func TestAuthorizeAndUninstall(t *testing.T) {
	r := newRig(t, fakelaunchmystore.Options{})
	proof := sha256.Sum256([]byte("verifier"))
	grant := func() string {
		back, err := r.Authorize("https://api.example/apps/oauth/authorize?client_id=test-client&response_type=code&scope=read_orders&state=n1" +
			"&redirect_uri=https://app.example/back&code_challenge_method=S256&code_challenge=" + base64.RawURLEncoding.EncodeToString(proof[:]))
		simtest.OK(t, err)
		simtest.Equal(t, simtest.Query(t, back).Get("state"), "n1")
		return codeGrant(t, back)
	}
	_, err := r.Authorize("https://api.example/apps/oauth/authorize?client_id=other")
	simtest.Fails(t, err, "client_id")
	r.token(400, grant()+`,"code_verifier":"wrong"`)
	pair := r.token(200, grant()+`,"code_verifier":"verifier"`)
	r.as(pair).Do(403, "GET metafields.json", "")
	r.ExpireTokens()
	r.as(pair).Do(401, "GET shop.json", "")
	pair = r.refresh(200, pair)

	r.Do(400, "POST webhooks.json", `{"topic":"app/gone","endpoint":"https://app.example/bye"}`).Says("topic").Says("address")
	r.Do(201, "POST webhooks.json", `{"topic":"app/uninstalled","address":"https://app.example/bye","format":"json"}`)
	simtest.Equal(t, len(r.Subscriptions()), 2)
	simtest.OK(t, r.Uninstall(t.Context()))
	got := r.app.Last()
	simtest.Equal(t, got.Header.Get("X-LMS-Hmac-SHA256"), base64.StdEncoding.EncodeToString(simtest.MAC("test-secret", got.Body)))
	r.refresh(401, pair)
	simtest.Sees(t, simtest.Checkout(t, r, simtest.Cart("ordinary")))
}
