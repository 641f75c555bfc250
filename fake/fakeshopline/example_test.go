package fakeshopline_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
)

func Example() {
	app := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `{"rates":[
			{"service_name":"Ground","service_code":"ground","currency":"USD","total_price":"1200",
			 "shipping_discount":{"type":"percentage","value":"25"}},
			{"service_name":"Air","service_code":"air","currency":"USD","total_price":"24.00"}]}`)
	})
	shop := fakeshopline.NewShop(fakeshopline.Options{App: app})

	// An app would do this with a client made from shop.Config().
	ctx := context.Background()
	token, _ := shop.Config().Token.Token(ctx)
	create := httptest.NewRequest(http.MethodPost, "/admin/openapi/v20260901/carrier_services.json",
		strings.NewReader(`{"name":"Acme","callback_url":"https://app.example/rates","service_discovery":false}`))
	create.Header.Set("Authorization", "Bearer "+token)
	create.Header.Set("Content-Type", "application/json")
	shop.ServeHTTP(httptest.NewRecorder(), create)

	checkout, err := shop.Checkout(ctx, fake.Carts()[0].Request)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(checkout.Shown[0].Name, checkout.Shown[0].Price)
	fmt.Println(checkout.Hidden[0].Name, "is hidden:", checkout.Hidden[0].Reason)
	// Output:
	// Ground 9.00 USD
	// Air is hidden: total_price must be a whole number of hundredths
}
