package carrierservice_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/quote"
)

const (
	apiRoot  = "https://acme.myshopify.com/admin/api/2026-10/"
	token    = "shpat_wire_token"
	secret   = "test-secret"
	ratesURL = "https://app.example/rates"
	hooksURL = "https://app.example/hooks"
)

var acmePost = carrierservice.CarrierCreate{Name: "Acme Post", CallbackURL: ratesURL}

var (
	inBubble   = wiretest.Run
	fixedRates = wiretest.Rates
)

func errOf[T any](_ T, err error) error { return err }

func usd(amount string) carrierkit.Money { return carrierkit.MustMoney(amount, "USD") }

// scripted returns a client that must make exactly these requests.
func scripted(t *testing.T, rest bool, steps ...wiretest.Step) *carrierservice.Client {
	for i := range steps {
		steps[i].Header = map[string]string{"X-Shopify-Access-Token": token, "Authorization": "", "Accept": "application/json"}
		if steps[i].Body != "" || steps[i].Check != nil {
			steps[i].Header["Content-Type"] = "application/json"
		}
	}
	return must.Get(carrierservice.New(carrierservice.Config{Shop: "acme", Token: carrierkit.StaticToken(token), REST: rest, HTTP: wiretest.Script(t, steps...)}))
}

// graphQL expects a document that calls field, with exactly these variables.
func graphQL(t *testing.T, field, variables, data string) wiretest.Step {
	return wiretest.Step{Request: "POST " + apiRoot + "graphql.json", Reply: `{"data":` + data + `}`, Check: func(body []byte) {
		var got struct {
			Query     string
			Variables json.RawMessage
		}
		if err := json.Unmarshal(body, &got); err != nil || !strings.Contains(got.Query, "{ "+field) {
			t.Errorf("the request does not call %s: %s", field, body)
		}
		if diff := wiretest.DiffJSON(variables, string(got.Variables)); diff != "" {
			t.Errorf("variables (-want +got):\n%s", diff)
		}
	}}
}

// quoting returns an app that offers one rate and accepts every webhook.
func quoting(code, name string) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("/rates", must.Get(carrierservice.Callback{Secrets: []string{secret}}.Handler(fixedRates(quote.Rate{Code: code, Name: name, Price: usd("7.25")}), quote.Options{})))
	mux.HandleFunc("/hooks", func(http.ResponseWriter, *http.Request) {})
	return mux
}

// onEveryVersion runs a flow against a new shop for each schema that is known.
func onEveryVersion(t *testing.T, flow func(*testing.T, *fakeshopify.Shop, *carrierservice.Client)) {
	for _, version := range []string{"2026-01", "2026-07", "2026-10", "unstable"} {
		inBubble(t, version, func(t *testing.T) {
			shop := fakeshopify.NewShop(fakeshopify.Options{App: quoting("std", "Standard"), Version: version})
			flow(t, shop, must.Get(carrierservice.New(shop.Config())))
		})
	}
}
