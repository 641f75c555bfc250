package shopline_test

import (
	"log/slog"
	"net/http"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/shopline"
)

const (
	apiRoot  = "https://acme.myshopline.com/admin/openapi/v20260901/"
	token    = "wire.test.token"
	secret   = "example-secret"
	ratesURL = "https://app.example/rates"
	hooksURL = "https://app.example/hooks"
)

var (
	acmePost = shopline.CarrierCreate{Name: "Acme Post", CallbackURL: ratesURL}
	depth    = shopline.MetafieldKey{Resource: shopline.ResourceProductVariant, Namespace: "dims", Key: "depth"}
	level    = shopline.MetafieldKey{Resource: shopline.ResourceCustomer, Namespace: "club", Key: "level"}
	quiet    = quote.Options{Logger: slog.New(slog.DiscardHandler)}
)

var (
	inBubble   = wiretest.Run
	fixedRates = wiretest.Rates
)

func errOf[T any](_ T, err error) error { return err }

func usd(amount string) carrierkit.Money { return carrierkit.MustMoney(amount, "USD") }

// scripted returns a client that must make exactly these requests.
func scripted(t *testing.T, steps ...wiretest.Step) *shopline.Client {
	for i := range steps {
		steps[i].Header = map[string]string{"Authorization": "Bearer " + token, "Content-Type": "application/json; charset=utf-8"}
	}
	return must.Get(shopline.New(shopline.Config{Shop: "acme", Token: carrierkit.StaticToken(token), HTTP: wiretest.Script(t, steps...)}))
}

// serving returns an app that asks quoter for rates and accepts every webhook.
func serving(callback shopline.Callback, quoter quote.Func) http.Handler {
	callback.Secrets = []string{secret}
	mux := http.NewServeMux()
	mux.Handle("/rates", must.Get(callback.Handler(quoter, quiet)))
	mux.HandleFunc("/hooks", func(http.ResponseWriter, *http.Request) {})
	return mux
}

func newShop(opts fakeshopline.Options) (*fakeshopline.Shop, *shopline.Client) {
	opts.Secret = secret
	shop := fakeshopline.NewShop(opts)
	return shop, must.Get(shopline.New(shop.Config()))
}
