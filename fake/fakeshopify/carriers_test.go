package fakeshopify_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
)

const newCarrier = `{"carrier_service": {"name": "Acme Post", "callback_url": "https://app.example"}}`

func TestRESTAndGraphQLShareCarriers(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{})
	created := a.rest(http.MethodPost, "carrier_services.json", newCarrier, 201).at("carrier_service")
	id, gid := created.text("id"), created.text("admin_graphql_api_id")
	path := "carrier_services/" + id + ".json"
	created.is(t, "", fmt.Sprintf(`{"id": %s, "admin_graphql_api_id": "gid://shopify/DeliveryCarrierService/%[1]s", "name": "Acme Post",
		"callback_url": "https://app.example/", "active": true, "service_discovery": false, "carrier_service_type": "api", "format": "json"}`, id))

	a.rest(http.MethodPut, path, `{"carrier_service": {"active": false}}`, 200).is(t, "carrier_service.name", `"Acme Post"`)
	a.rest(http.MethodGet, "carrier_services.json", "", 200).is(t, "carrier_services", "[]")
	a.query(`{ off: carrierServices(first: 9, query: "active:false") { nodes { name } }
		on: carrierServices(first: 9, query: "active:true") { nodes { name } } availableCarrierServices { locations { id } } }`).
		is(t, "", `{"off": {"nodes": [{"name": "Acme Post"}]}, "on": {"nodes": []}, "availableCarrierServices": []}`)

	a.change(fmt.Sprintf(`carrierServiceUpdate(input: {id: %q, name: "Acme Air"})`, gid), "")
	a.rest(http.MethodGet, path, "", 200).is(t, "carrier_service.name", `"Acme Air"`)
	equal(t, "carriers", a.Carriers(), []fake.Carrier{{ID: carrierkit.ID(id), Name: "Acme Air", CallbackURL: "https://app.example/"}})

	a.rest(http.MethodDelete, path, "", 200)
	a.rest(http.MethodGet, path, "", 404).is(t, "errors", `"Not Found"`)
	a.query(`query($id: ID!) { carrierService(id: $id) { id } }`, "id", gid).is(t, "carrierService", "null")
}

func TestCarrierRefusals(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{NoCarrierShipping: true})
	a.change(createCarrier("Taken", "https://app.example", false), "")
	for _, c := range []struct{ name, url, message string }{
		{" ", "https://app.example", "can't be blank"},
		{"A", "http://app.example", "must use HTTPS"},
		{"A", "https://localhost/rates", "invalid host"},
		{"Taken", "https://app.example", "Taken is already configured"},
		{"A", "https://app.example", "Carrier Calculated Shipping must be enabled"},
	} {
		r := a.query("mutation { it: " + createCarrier(c.name, c.url, true) + " { carrierService { id } userErrors { code field message } } }")
		r.says(t, "it.userErrors.0.message", c.message)
		r.is(t, "it.userErrors.0.code", `"CARRIER_SERVICE_CREATE_FAILED"`)
		r.is(t, "it.carrierService", "null")
		body := fmt.Sprintf(`{"carrier_service": {"name": %q, "callback_url": %q}}`, c.name, c.url)
		a.rest(http.MethodPost, "carrier_services.json", body, 422).says(t, "errors.base.0", c.message)
	}
	a.rest(http.MethodPost, "carrier_services.json", `{"name": "A"}`, 400).says(t, "errors.carrier_service", "Required parameter")
	a.rest(http.MethodPost, "carrier_services.json", `{"carrier_service": {"active": "no"}}`, 422).says(t, "errors.active", "boolean")
	a.rest(http.MethodPost, "carrier_services.json", `{`, 400)
	equal(t, "carriers", len(a.Carriers()), 1)
}

func TestOnlyTheOwnerWritesACarrier(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{})
	gid := a.carrier("Acme Post")
	path := "carrier_services/" + string(a.Carriers()[0].ID) + ".json"
	other := adminOf(t, a.AddApp(fakeshopify.Options{}))
	other.rest(http.MethodGet, path, "", 200)
	other.rest(http.MethodPut, path, newCarrier, 404)
	other.rest(http.MethodDelete, path, "", 404)
	other.mutate(fmt.Sprintf("carrierServiceDelete(id: %q)", gid), "deletedId").
		is(t, "", `{"deletedId": null, "userErrors": [{"field": ["id"], "message": "The carrier or app could not be found."}]}`)
	other.with(a.token).rest(http.MethodGet, path, "", 401)
	equal(t, "carriers", []int{len(a.Carriers()), len(other.Carriers())}, []int{1, 1})
}

func TestScopesAndVersions(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{Scopes: []string{"read_shipping"}, Version: "unstable", Shop: "Acme"})
	equal(t, "config", []string{a.Config().Shop, a.Config().Version, a.ProfileConfig().Version}, []string{"acme.myshopify.com", "unstable", "unstable"})
	a.rest(http.MethodPost, "carrier_services.json", newCarrier, 403).says(t, "errors", "write_shipping")
	a.with("").rest(http.MethodGet, "shop.json", "", 401)
	equal(t, "served version", a.on("2024-10").rest(http.MethodGet, "shop.json", "", 200).header.Get("X-Shopify-API-Version"), "2026-01")
	a.on("2040-01").rest(http.MethodGet, "shop.json", "", 404)
}

func TestRESTBucket(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAdmin(t, fakeshopify.Options{})
		for used := 1; used <= 40; used++ {
			equal(t, "call limit", a.rest(http.MethodGet, "shop.json", "", 200).header.Get("X-Shopify-Shop-Api-Call-Limit"), fmt.Sprint(used, "/40"))
		}
		r := a.rest(http.MethodGet, "shop.json", "", 429)
		r.says(t, "errors", "Exceeded 2 calls per second")
		equal(t, "Retry-After", r.header.Get("Retry-After"), "0.5")
		a.query(`{ shop { id } }`)
		adminOf(t, a.AddApp(fakeshopify.Options{})).rest(http.MethodGet, "shop.json", "", 200)
		time.Sleep(500 * time.Millisecond)
		a.rest(http.MethodGet, "shop.json", "", 200)
	})
}

func TestFaults(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{})
	a.Inject(fake.Fault{Status: 429, RetryAfter: 2500 * time.Millisecond})
	equal(t, "Retry-After", a.rest(http.MethodGet, "shop.json", "", 429).header.Get("Retry-After"), "2.5")
	a.Inject(fake.Fault{Status: 502, AfterWrite: true})
	a.rest(http.MethodPost, "carrier_services.json", newCarrier, 502)
	equal(t, "carriers", len(a.Carriers()), 1)
	a.Inject(fake.Fault{Status: 500})
	a.ClearFaults()
	a.rest(http.MethodGet, "shop.json", "", 200)
}

func TestServesOverASocket(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{})
	server := httptest.NewServer(a.Shop)
	defer server.Close()
	req := must.Get(http.NewRequestWithContext(t.Context(), http.MethodGet, server.URL+"/admin/api/2026-10/shop.json", nil))
	req.Header.Set("X-Shopify-Access-Token", a.token)
	resp, err := server.Client().Do(req)
	if err != nil {
		t.Fatal(err)
	}
	_ = resp.Body.Close()
	equal(t, "status", resp.StatusCode, 200)
	equal(t, "has a request id", resp.Header.Get("X-Request-Id") != "", true)
}
