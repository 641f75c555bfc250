package main

import (
	"context"
	"net/url"
)

func (s *store) install(ctx context.Context, _ url.Values) (outcome, error) {
	start, err := s.installURL(ctx)
	return outcome{next: start}, err
}

func (s *store) uninstall(ctx context.Context, _ url.Values) (outcome, error) {
	s.update(func(state *storeState) { state.Checkout = nil })
	return outcome{text: "The app is uninstalled."}, s.shop.Load().Uninstall(ctx)
}

func (s *store) resend(ctx context.Context, _ url.Values) (outcome, error) {
	return outcome{text: "Each webhook that the app had not acknowledged was sent again."}, s.shop.Load().RedeliverWebhooks(ctx)
}
