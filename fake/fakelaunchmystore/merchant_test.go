package fakelaunchmystore_test

import (
	"encoding/base64"
	"net/http"
	"net/url"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/internal/simtest"
)

func TestChangesReachTheAPIAndWebhooks(t *testing.T) {
	r := newRig(t, fakelaunchmystore.Options{RequestsPerSecond: 100, RefuseRepeats: true})
	simtest.Ordinary(t, r, fake.OrderOptions{OnDelivery: true})
	r.app.Last().Has("order.paymentMethod", `"COD"`, "order.status", `"pending"`)
	for _, topic := range []string{"orders/paid", "orders/updated", "orders/cancelled", "orders/fulfilled", "refunds/create"} {
		r.Do(201, "POST webhooks.json", `{"topic":"`+topic+`","address":"https://app.example/hook"}`)
	}
	order := simtest.Ordinary(t, r, fake.OrderOptions{Unpaid: true})
	path := "orders/" + string(order.ID)
	simtest.Sends(t, r, order, fake.OrderChange{Pay: true}, "orders/paid", "orders/updated")
	r.app.Last().Has("order.paymentMethod", `"ONLINE"`, "order.status", `"paid"`)
	simtest.Sends(t, r, order, fake.OrderChange{Quantities: []fake.Line{{SKU: "POT"}}}, "orders/updated")
	r.Do(200, "GET "+path+".json", "").Has("data.financial_status", `"paid"`, "data.total_price", "4700", "data.line_items.1", "absent", "data.shipping_lines", "absent")
	simtest.Is(t, r.Change(t.Context(), order.ID, fake.OrderChange{Hold: true}), carrierkit.ErrUnsupported)

	simtest.Sends(t, r, order, fake.OrderChange{Ship: &fake.Shipment{TrackingNumbers: []string{"M1"}}}, "orders/updated", "orders/fulfilled")
	r.Do(409, "POST "+path+"/fulfillments.json", `{"tracking_number":"M1"}`)
	r.Do(200, "POST fulfillments/"+string(simtest.Reload(t, r, order).Shipments[0].ID)+"/cancel.json", "")
	simtest.Sends(t, r, order, fake.OrderChange{Refund: true, Cancel: true}, "refunds/create", "orders/updated", "orders/cancelled", "orders/updated")
	r.app.Last().Has("order.status", `"canceled"`)
	r.Do(400, "POST "+path+"/fulfillments.json", `{"tracking_number":"M2"}`).Says("cancelled")
}

func TestOrdersAreFiltered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, fakelaunchmystore.Options{LastUpdatedFirst: true})
		lists := func(query string, want ...string) {
			t.Helper()
			simtest.Equal(t, r.Do(200, "GET orders.json?"+query, "").Each("data.items", "order_number"), want)
		}
		first, start := simtest.Ordinary(t, r, fake.OrderOptions{}), url.QueryEscape(time.Now().Format(time.RFC3339))
		time.Sleep(time.Hour)
		simtest.Ordinary(t, r, fake.OrderOptions{Unpaid: true})
		now := url.QueryEscape(time.Now().Format(time.RFC3339))
		lists("updated_at_min="+now, "1002")
		lists("updated_at_max="+start, "1002", "1001")
		lists("created_at_max="+start, "1001")
		lists("financial_status=pending", "1002")
		time.Sleep(time.Hour)
		simtest.Change(t, r, first, fake.OrderChange{Ship: &fake.Shipment{}})
		lists("updated_at_min="+now, "1001", "1002")
		lists("status=fulfilled", "1001")
		r.Do(400, "GET orders.json?status=any", "")
	})
}

func TestAwkwardInstall(t *testing.T) {
	r := newRig(t, fakelaunchmystore.Options{ClientState: true, StrictScopes: true})
	location, err := r.Authorize("https://admin.example/apps/oauth/authorize?client_id=test-client&response_type=code&scope=read_orders&state=mine&redirect_uri=https://app.example/back")
	simtest.OK(t, err)
	query := simtest.Query(t, location)
	simtest.Equal(t, []any{query.Get("clientState"), len(query.Get("state"))}, []any{"mine", 64})
	token := r.At("https://api.example/").Do(200, "POST apps/oauth/token",
		`{"grant_type":"authorization_code","client_id":"test-client","client_secret":"test-secret","code":"`+query.Get("code")+`","state":"`+query.Get("state")+`"}`)
	r.With("Authorization", "Bearer "+token.Text("data.access_token")).Do(403, "GET shop.json", "").Says("read_shop")
}

func TestAMarketplaceInstallEndsInTheAdmin(t *testing.T) {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /lms/auth", func(w http.ResponseWriter, r *http.Request) {
		admin, err := base64.StdEncoding.DecodeString(r.FormValue("host"))
		if err != nil || r.FormValue("code") == "" {
			http.Error(w, "not an install", http.StatusBadRequest)
			return
		}
		http.Redirect(w, r, string(admin), http.StatusFound)
	})
	simtest.OK(t, fakelaunchmystore.NewShop(fakelaunchmystore.Options{App: mux}).Install(t.Context(), "https://app.example/lms/auth"))
}

func TestShopsShareATokenLimit(t *testing.T) {
	opts := fakelaunchmystore.Options{TokenLimit: new(fakelaunchmystore.TokenLimit)}
	for range 10 {
		newRig(t, opts).At("https://api.example/").Do(401, "POST apps/oauth/token", "{}")
	}
	newRig(t, opts).At("https://api.example/").Do(429, "POST apps/oauth/token", "{}")
}

func TestTheAdminMustBeAbleToFrameTheApp(t *testing.T) {
	for policy, opens := range map[string]bool{"": true, "frame-ancestors http://admin.launchmystore.io": true, "frame-ancestors 'none'": false} {
		for path, exists := range map[string]bool{"/lms": true, "/other": false} {
			mux := http.NewServeMux()
			mux.HandleFunc("GET /lms", func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Content-Security-Policy", policy) })
			manifest := `{"handle":"acme","name":"Acme","appUrl":"https://app.example` + path + `"}`
			err := fakelaunchmystore.NewShop(fakelaunchmystore.Options{App: mux, Manifest: []byte(manifest)}).OpenInAdmin(t.Context())
			if (err == nil) != (opens && exists) {
				t.Errorf("%s with the policy %q: %v", path, policy, err)
			}
		}
	}
}

func TestPermissionsOnlyIgnoresScopes(t *testing.T) {
	for list, status := range map[string]int{"permissions": 200, "scopes": 403} {
		manifest := `{"handle":"acme","name":"Acme","` + list + `":["read_shop"]}`
		newRig(t, fakelaunchmystore.Options{Manifest: []byte(manifest), PermissionsOnly: true, StrictScopes: true}).Do(status, "GET shop.json", "")
	}
}
