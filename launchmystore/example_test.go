package launchmystore_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"net/http"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// An app from its manifest to a shipped order, on a store in memory.
func Example() {
	manifest, err := json.Marshal(launchmystore.Manifest{
		Handle: "acme", Name: "Acme Post",
		RateProviders: []launchmystore.RateProvider{{Handle: "domestic", Endpoint: launchmystore.AppURL + "/rates"}},
		Webhooks:      []launchmystore.ManifestWebhook{{Topic: "orders/create", Endpoint: launchmystore.AppURL + "/orders"}},
	})
	check(err)
	mux, secrets := http.NewServeMux(), []string{"the client secret"}
	shop := fakelaunchmystore.NewShop(fakelaunchmystore.Options{App: mux, Manifest: manifest, Secret: secrets[0]})
	c, err := launchmystore.New(shop.Config())
	check(err)

	rates, err := launchmystore.Callback{Secrets: secrets}.Handler(quote.Func(func(context.Context, *quote.Request) ([]quote.Rate, error) {
		return []quote.Rate{{Code: launchmystore.ServiceCode("acme", "7"), Name: "Air", Price: carrierkit.MustMoney("90", "INR")}}, nil
	}), quote.Options{})
	check(err)
	mux.Handle("/rates", rates)

	orders, err := webhook.NewHandler(webhook.Config{Platform: carrierkit.LaunchMyStore, Secrets: secrets}, func(ctx context.Context, e *webhook.Event) error {
		order, err := launchmystore.DecodeOrder(e.Body)
		if err != nil {
			return err
		}
		// Every installed app hears of every order.
		if route := (launchmystore.Identity{AppHandle: "acme"}).Route(order); route.IsMine() {
			fmt.Println("shipping by", route.Code)
			_, err = c.Fulfillments.Create(ctx, launchmystore.FulfillmentCreate{OrderID: order.ID, Tracking: []ship.Tracking{{Number: "AC100"}}})
		}
		return err
	})
	check(err)
	mux.Handle("/orders", orders)

	order, err := shop.PlaceOrder(context.Background(), fake.Carts()[0].Request, "acme-7")
	check(err)
	order, _ = shop.Order(order.ID)
	fmt.Println(order.Rate.Price, order.Status)
	// Output:
	// shipping by acme-7
	// 90.00 INR shipped
}

func ExampleManifest() {
	manifest := launchmystore.Manifest{
		Handle: "acme", Name: "Acme Post", Scopes: []string{"write_orders"},
		RateProviders: []launchmystore.RateProvider{{Handle: "domestic", Endpoint: launchmystore.AppURL + "/rates", Timeout: 3 * time.Second}},
	}
	appJSON, err := json.MarshalIndent(manifest, "", "  ")
	check(err)
	fmt.Println(string(appJSON))
	// Output:
	// {
	//   "handle": "acme",
	//   "name": "Acme Post",
	//   "scopes": [
	//     "write_orders"
	//   ],
	//   "extensions": {
	//     "liveRateProviders": [
	//       {
	//         "handle": "domestic",
	//         "endpoint": "${APP_URL}/rates",
	//         "timeoutMs": 3000
	//       }
	//     ]
	//   }
	// }
}

// If a real request shows other units than the assumed ones, name them.
func ExampleCallback_Decode() {
	body := []byte(`{"shop":{"domainSlug":"tea"},"currency":"INR","items":[{"quantity":2,"weight":0.25,"price":499.5}]}`)
	req, err := launchmystore.Callback{MajorUnitPrices: true, WeightUnit: launchmystore.Kilograms}.Decode(body)
	check(err)
	fmt.Println(req.Shop, req.Items[0].Grams, req.Items[0].Price)
	// Output: tea 250 499.50 INR
}
