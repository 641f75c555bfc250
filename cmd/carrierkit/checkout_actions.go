package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/url"
	"reflect"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit/fake"
)

func (s *store) clearCache(_ context.Context, form url.Values) (outcome, error) {
	s.shop.ClearCache()
	s.keepCart(form)
	return outcome{text: "The cache is empty, so the next checkout asks the app again."}, nil
}

// keepCart stores the cart as it was typed. If that is not the cart that was checked
// out, the checkout is over.
func (s *store) keepCart(form url.Values) {
	if !form.Has("item") {
		return
	}
	s.update(func(state *storeState) {
		state.Cart = cartOfForm(form, state.Cart)
		if cart, err := state.Cart.cart(); err != nil || !reflect.DeepEqual(cart, state.checked) {
			state.Checkout = nil
		}
	})
}

func (s *store) checkOut(ctx context.Context, form url.Values) (outcome, error) {
	text := cartOfForm(form, s.snapshot().Cart)
	carriers := s.shop.Carriers()
	var result *fake.Checkout
	cart, err := text.cart()
	if err == nil {
		err = checkProvince(cart.Destination)
	}
	if err == nil {
		s.checkouts++
		if s.checkouts%maxCached == 0 {
			s.shop.ClearCache()
		}
		text.Destination = textOfAddress(cart.Destination)
		s.traffic.newCheckout()
		result, err = s.shop.Checkout(ctx, cart)
	}
	if err == nil {
		err = s.doubtPrices(cart, result)
	}
	if err != nil {
		result = nil
	}
	s.update(func(state *storeState) {
		state.Cart, state.Checkout = text, result
		state.CheckoutID, state.checked, state.carriers = rand.Text(), cart, carriers
	})
	return outcome{}, err
}

// place places the order that the page showed, or none.
func (s *store) place(ctx context.Context, form url.Values) (outcome, error) {
	s.keepCart(form)
	state := s.snapshot()
	switch {
	case !state.offers(s.shop.Carriers()) || form.Has("checkout") && form.Get("checkout") != state.CheckoutID:
		return outcome{}, errors.New("no order was placed, since the cart or the shop has changed; check out again")
	case len(state.orders) >= maxOrders:
		return outcome{}, fmt.Errorf("a shop keeps %d orders; restart carrierkit shop for empty ones", maxOrders)
	}
	rate, err := s.confirmRate(ctx, state, form.Get("code"))
	if err != nil {
		s.update(func(state *storeState) { state.Checkout = nil })
		return outcome{}, fmt.Errorf("no order was placed, since %w; check out again", err)
	}
	payment := form.Get("payment")
	placed := time.Now()
	s.traffic.newCheckout()
	order, err := s.shop.Place(ctx, state.checked, fake.OrderOptions{
		Code: rate.Code, Reference: rate.Reference,
		Unpaid: payment == "unpaid", Authorized: payment == "authorized", OnDelivery: payment == "on-delivery",
	})
	if err == nil {
		s.update(func(state *storeState) {
			state.orders = append(slices.Clip(state.orders), order.ID)
			state.placed = placed
		})
	}
	return outcome{}, err
}

// confirmRate returns the chosen rate if it is still on offer. A fake prices an order
// anew when it is placed, from the answer that this leaves in its cache.
func (s *store) confirmRate(ctx context.Context, state storeState, choice string) (fake.Rate, error) {
	if choice == fake.MerchantRate {
		return fake.Rate{Code: choice}, nil
	}
	shown, found := findChoice(state.Checkout.Shown, choice)
	if !found {
		return shown, fmt.Errorf("the checkout has no rate %.40q", choice)
	}
	s.traffic.newCheckout()
	now, err := s.shop.Checkout(ctx, state.checked)
	if err != nil {
		return shown, err
	}
	i := slices.IndexFunc(now.Shown, func(rate fake.Rate) bool { // as a fake picks it
		return rate.Code == shown.Code && (shown.Reference == "" || rate.Reference == shown.Reference)
	})
	if i < 0 {
		return shown, fmt.Errorf("%s is not offered any more", shown.Name)
	}
	if rate := now.Shown[i]; rate.Name != shown.Name || !rate.Price.Equal(shown.Price) {
		return shown, fmt.Errorf("it would be for %s at %v, not %s at %v", rate.Name, rate.Price, shown.Name, shown.Price)
	}
	return shown, nil
}

// choiceOf returns what the form calls a rate. Some share a code, as pickup points do.
func choiceOf(rates []fake.Rate, i int) string {
	code := rates[i].Code
	if slices.IndexFunc(rates, func(rate fake.Rate) bool { return rate.Code == code }) == i {
		return code
	}
	return fmt.Sprintf("%s #%d", code, i+1)
}

func findChoice(rates []fake.Rate, choice string) (fake.Rate, bool) {
	for i, rate := range rates {
		if choiceOf(rates, i) == choice {
			return rate, true
		}
	}
	return fake.Rate{}, false
}
