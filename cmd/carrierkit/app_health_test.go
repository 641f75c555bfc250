package main

import (
	"testing"
	"time"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/ship"
)

func TestOnlyAnAppThatNeverReadTheOrderIsSilent(t *testing.T) {
	placed := time.Now().Add(-time.Minute)
	webhook := func(topic string, at time.Duration) exchange {
		return exchange{Kind: "webhook", Label: topic, Status: 200, At: placed.Add(at)}
	}
	call := func(at time.Duration) exchange { return exchange{Kind: "API", At: placed.Add(at)} }
	order := &fake.Order{Payment: ship.Paid, Rate: fake.Rate{Carrier: "1"}}
	for name, tc := range map[string]struct {
		newestFirst []exchange
		want        bool
	}{
		"read at the first webhook": {[]exchange{webhook("orders/paid", 3), call(2), webhook("orders/create", 1)}, false},
		"never read":                {[]exchange{webhook("orders/paid", 2), webhook("orders/create", 1), call(-1)}, true},
		"told only of an older one": {[]exchange{webhook("orders/paid", -1)}, false},
		"only just told":            {[]exchange{webhook("orders/paid", time.Hour), webhook("orders/create", 1)}, false},
	} {
		v := view{Mall: &mall{}, Orders: []orderView{{Order: order}}, Traffic: tc.newestFirst, storeState: storeState{placed: placed}}
		if got := v.Silent(); got != tc.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}
