package main

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"

	"github.com/carrierkit/carrierkit/fake"
)

func (s *store) clearCache(context.Context, url.Values) (outcome, error) {
	s.shop.Load().ClearCache()
	return outcome{text: "The cache is empty, so the next checkout asks the app again."}, nil
}

func (s *store) checkOut(ctx context.Context, form url.Values) (outcome, error) {
	text := cartOfForm(form, s.snapshot().Cart)
	var result *fake.Checkout
	cart, err := text.cart()
	if err == nil {
		if s.checkouts++; s.checkouts%maxCached == 0 {
			s.shop.Load().ClearCache()
		}
		result, err = s.shop.Load().Checkout(ctx, cart)
	}
	s.update(func(state *storeState) { state.Cart, state.Checkout, state.checked = text, result, cart })
	return outcome{}, err
}

func (s *store) place(ctx context.Context, form url.Values) (outcome, error) {
	state := s.snapshot()
	switch {
	case state.Checkout == nil:
		return outcome{}, errors.New("check out first, and choose a rate")
	case len(state.orders) >= maxOrders:
		return outcome{}, fmt.Errorf("a shop keeps %d orders; restart carrierkit shop for empty ones", maxOrders)
	}
	payment := form.Get("payment")
	order, err := s.shop.Load().Place(ctx, state.checked, fake.OrderOptions{
		Code: form.Get("code"), Unpaid: payment == "unpaid", Authorized: payment == "authorized", OnDelivery: payment == "on-delivery",
	})
	if err == nil {
		s.update(func(state *storeState) { state.orders = append(slices.Clip(state.orders), order.ID) })
	}
	return outcome{}, err
}
