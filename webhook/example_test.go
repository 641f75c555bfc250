package webhook_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/hmac"
	"github.com/carrierkit/carrierkit/webhook"
)

func ExampleNewHandler() {
	router := webhook.Router{
		webhook.TopicOrderCreated: func(_ context.Context, e *webhook.Event) error {
			fmt.Println("a new order at", e.Shop)
			return nil
		},
	}
	h, err := webhook.NewHandler(webhook.Config{Platform: carrierkit.Shopify, Secrets: []string{"client-secret"}}, router.Handle)
	if err != nil {
		log.Fatal(err)
	}

	// Shopify sends the same delivery twice.
	const body = `{"id":1001}`
	for range 2 {
		r := httptest.NewRequest(http.MethodPost, "/webhooks", strings.NewReader(body))
		r.Header.Set("X-Shopify-Hmac-Sha256", hmac.Sign("client-secret", []byte(body), hmac.Base64))
		r.Header.Set("X-Shopify-Topic", "orders/create")
		r.Header.Set("X-Shopify-Shop-Domain", "acme.myshopify.com")
		r.Header.Set("X-Shopify-Webhook-Id", "delivery-1")
		w := httptest.NewRecorder()
		h.ServeHTTP(w, r)
		fmt.Println(w.Code)
	}
	// Output:
	// a new order at acme.myshopify.com
	// 200
	// 200
}

// Nuvemshop's privacy deliveries name no topic, so the URL's Config does.
func ExampleNewResponder() {
	respond, err := webhook.NewResponder(
		webhook.Config{Platform: carrierkit.Nuvemshop, Secrets: []string{"client-secret"}, Topic: webhook.TopicCustomerRedact},
		func(_ context.Context, e *webhook.Event) error {
			demand, err := e.Privacy()
			if err != nil {
				return err
			}
			fmt.Println("erase customer", demand.Customer.ID, "and orders", demand.Orders, "of store", e.Shop)
			return nil
		})
	if err != nil {
		log.Fatal(err)
	}

	body := []byte(`{"store_id":1001,"customer":{"id":7},"orders_to_redact":[51,52]}`)
	header := http.Header{"X-Linkedstore-Hmac-Sha256": {hmac.Sign("client-secret", body, hmac.Hex)}}
	fmt.Println(respond(context.Background(), webhook.Call{Header: header, Body: body}).Status)
	// Output:
	// erase customer 7 and orders [51 52] of store 1001
	// 200
}

func ExampleParse() {
	body := []byte(`{"store_id":1001,"event":"order/paid","id":51}`)
	header := http.Header{"X-Linkedstore-Hmac-Sha256": {hmac.Sign("client-secret", body, hmac.Hex)}}

	cfg := webhook.Config{Platform: carrierkit.Nuvemshop, Secrets: []string{"client-secret"}}
	e, err := webhook.Parse(cfg, webhook.Call{Header: header, Body: body})
	if err != nil {
		log.Fatal(err)
	}
	order, err := e.NuvemshopOrder()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(e.Topic, e.Shop, order.OrderID)
	// Output: order/paid 1001 51
}
