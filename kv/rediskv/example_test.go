package rediskv_test

import (
	"context"
	"fmt"
	"log"

	"github.com/redis/go-redis/v9"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/kv/rediskv"
	"github.com/carrierkit/carrierkit/webhook"
)

// One store serves pacing, webhook claims and tokens. Nothing connects until it
// is first used.
func ExampleNew() {
	options, err := redis.ParseURL("redis://127.0.0.1:6379/0")
	if err != nil {
		log.Fatal(err)
	}
	client := redis.NewClient(options) // or redis.NewClusterClient
	defer func() { _ = client.Close() }()
	state := rediskv.New(client, "acme-post:")

	_, err = webhook.NewHandler(
		webhook.Config{Platform: carrierkit.Shopify, Secrets: []string{"client-secret"}, State: state},
		func(context.Context, *webhook.Event) error { return nil },
	)
	fmt.Println(state, err)
	// Output: rediskv.Store <nil>
}
