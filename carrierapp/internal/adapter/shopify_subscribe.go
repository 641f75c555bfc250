package adapter

import (
	"context"
	"strings"

	"github.com/carrierkit/carrierkit/carrierservice"
)

// subscribeBeside is for a topic that an earlier release left to the user, who may have it sent
// to a handler of their own. It moves only a subscription that is to the app's own route.
func (s *shopifyShop) subscribeBeside(ctx context.Context, sub Subscription) error {
	all, err := s.client.Subscriptions.List(ctx)
	if err != nil {
		return err
	}
	for _, have := range all {
		if have.Topic == sub.Topic && !have.XML && strings.HasSuffix(have.URL, s.app.at.Path("/webhooks")) {
			_, err = s.client.Subscriptions.Update(ctx, have.ID, carrierservice.SubscriptionUpdate{URL: &sub.URL})
			return err
		}
	}
	_, err = s.client.Subscriptions.Create(ctx, carrierservice.SubscriptionCreate{Topic: sub.Topic, URL: sub.URL})
	return err
}
