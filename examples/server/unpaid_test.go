package main

import (
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
)

func (w *world) ask(args ...string) string {
	w.Helper()
	var out strings.Builder
	w.check(answer(w.Context(), (*w.app.Load()).(*carrierapp.App), args, &out))
	return out.String()
}

func TestAnUnpaidOrderIsBookedOnlyIfAskedFor(t *testing.T) {
	on(t, carrierkit.Nuvemshop, func(w *world) {
		w.install()
		place := func(opts fake.OrderOptions) *fake.Order {
			opts.Code = standard
			order, err := w.shop.Place(w.Context(), cart("ordinary"), opts)
			w.check(err)
			w.settle()
			order, _ = w.shop.Order(order.ID)
			return order
		}
		if order := place(fake.OrderOptions{OnDelivery: true}); len(order.Shipments) != 0 {
			w.Error("a cash order was shipped unasked")
		}
		stuck := w.ask("stuck")
		if strings.Count(stuck, "\n") != 1 {
			w.Errorf("stuck printed %q", stuck)
		}
		var listed carrierapp.StuckOrder
		for order, err := range (*w.app.Load()).(*carrierapp.App).Stuck(w.Context()) {
			w.check(err)
			listed = order
		}
		if why := w.ask("explain", "nuvemshop", listed.Shop.Name, listed.Name); !strings.Contains(why, "blocked") {
			w.Errorf("explain printed %q", why)
		}

		w.env["BOOK_UNPAID"] = "true"
		w.start()
		w.wantShipped(place(fake.OrderOptions{OnDelivery: true}), 1)
		if !strings.Contains(w.log.String(), "collect=") {
			w.Error("the amount to collect was not logged")
		}
		if order := place(fake.OrderOptions{Unpaid: true}); len(order.Shipments) != 0 {
			w.Error("an order that is to be paid first was shipped")
		}

		w.env["BOOK_UNPAID"] = "cash"
		if _, err := readConfig(func(name string) string { return w.env[name] }); err == nil {
			w.Error("BOOK_UNPAID=cash was accepted")
		}
	})
}
