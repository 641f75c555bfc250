package carrierservice_test

import (
	"testing"

	"github.com/carrierkit/carrierkit"
	cs "github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
)

func TestAnXMLSubscriptionIsNotTheOneAskedFor(t *testing.T) {
	onEveryVersion(t, func(t *testing.T, _ *fakeshopify.Shop, c *cs.Client) {
		const subscribe = `mutation($uri: String) { webhookSubscriptionCreate(topic: ORDERS_PAID, webhookSubscription: {uri: $uri, format: XML}) { userErrors { message } } }`
		if err := c.GraphQL(t.Context(), subscribe, map[string]any{"uri": hooksURL}, nil); err != nil {
			t.Fatal(err)
		}
		for _, want := range []carrierkit.Change{carrierkit.Created, carrierkit.Unchanged} {
			got, change, err := c.Subscriptions.Ensure(t.Context(), cs.SubscriptionCreate{Topic: " orders/paid\n", URL: hooksURL + "\n"})
			if err != nil || change != want || got.XML || got.URL != hooksURL {
				t.Errorf("got %+v, %v, %v; want %v", got, change, err, want)
			}
		}
		all := must.Get(c.Subscriptions.List(t.Context()))
		wiretest.WantResult(t, []bool{all[0].XML, all[1].XML}, []bool{true, false})
	})
}
