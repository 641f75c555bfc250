package fakelaunchmystore_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
)

func Example() {
	app := http.NewServeMux()
	app.HandleFunc("POST /rates", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `{"rates":[{"service_name":"Ground","service_code":"acme-1","currency":"USD","total_price":"12.00"}]}`)
	})
	app.HandleFunc("POST /orders", func(_ http.ResponseWriter, r *http.Request) {
		fmt.Println("the app received", r.Header.Get("X-LMS-Topic"))
	})
	shop := fakelaunchmystore.NewShop(fakelaunchmystore.Options{App: app, Manifest: []byte(`{
		"handle": "acme", "name": "Acme",
		"extensions": {
			"liveRateProviders": [{"handle": "domestic", "endpoint": "${APP_URL}/rates"}],
			"webhooks": [{"topic": "orders/create", "endpoint": "${APP_URL}/orders"}]
		}}`)})

	order, err := shop.PlaceOrder(context.Background(), fake.Carts()[0].Request, "acme-1")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(order.Rate.Name, order.Rate.Price, order.Status)
	// Output:
	// the app received orders/create
	// Ground 12.00 USD unshipped
}
