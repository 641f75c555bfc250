package fakenuvemshop_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
)

func Example() {
	app := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `{"rates":[
			{"name":"Ground","code":"ground","type":"ship","currency":"USD","price":12},
			{"name":"Air","code":"air","type":"ship","currency":"USD","price":24}]}`)
	})
	shop := fakenuvemshop.NewShop(fakenuvemshop.Options{App: app})

	// An app would do this with a client made from shop.Config().
	ctx := context.Background()
	post := func(path, body string) {
		token, _ := shop.Config().Token.Token(ctx)
		r := httptest.NewRequest(http.MethodPost, "/2025-03/1001/"+path, strings.NewReader(body))
		r.Header = http.Header{"Authorization": {"Bearer " + token}, "Content-Type": {"application/json"}, "User-Agent": {"Acme (dev@acme.example)"}}
		shop.ServeHTTP(httptest.NewRecorder(), r)
	}
	post("shipping_carriers", `{"name":"Acme","callback_url":"https://app.example/rates","types":"ship"}`)
	carrier := shop.Carriers()[0].ID
	post("shipping_carriers/"+string(carrier)+"/options", `{"code":"ground","name":"Ground"}`)

	// The merchant adds a charge for packing.
	if err := shop.SetOption(carrier, "ground", fakenuvemshop.OptionSettings{AdditionalCost: carrierkit.MustDecimal("1.50")}); err != nil {
		log.Fatal(err)
	}
	checkout, err := shop.Checkout(ctx, fake.Carts()[0].Request)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(checkout.Shown[0].Name, checkout.Shown[0].Price)
	fmt.Println(checkout.Hidden[0].Name, "is hidden:", checkout.Hidden[0].Reason)
	// Output:
	// Ground 13.50 USD
	// Air is hidden: the carrier has no option with exactly the code "air"
}
