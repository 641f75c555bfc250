package main

import (
	"context"
	"errors"
	"fmt"
	"net/url"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/internal/pasted"
)

var changes = map[string]fake.OrderChange{
	"pay": {Pay: true}, "hold": {Hold: true}, "release": {Release: true}, "refund": {Refund: true}, "cancel": {Cancel: true},
}

func (s *store) change(ctx context.Context, form url.Values) (outcome, error) {
	shop, do := s.shop.Load(), form.Get("do")
	change := changes[do]
	order, found := shop.Order(carrierkit.ID(form.Get("order")))
	switch {
	case !found:
		return outcome{}, fmt.Errorf("the shop has no order %.40q", form.Get("order"))
	case s.changes >= maxChanges:
		return outcome{}, fmt.Errorf("a shop takes %d changes; restart carrierkit shop for empty ones", maxChanges)
	case do == "edit":
		var err error
		if change, err = editOfForm(form, order); err != nil {
			return outcome{}, err
		}
	}
	s.changes++
	return outcome{}, shop.Change(ctx, order.ID, change)
}

// editOfForm returns only what differs, since not every platform can change everything.
func editOfForm(form url.Values, order *fake.Order) (change fake.OrderChange, err error) {
	to, err := addressOfForm(form, textOfAddress(order.Destination)).address()
	if err != nil {
		return change, err
	}
	if textOfAddress(to) != textOfAddress(order.Destination) {
		change.Destination = &to
	}
	for _, line := range order.Lines {
		if field := "quantity-" + string(line.ID); form.Has(field) {
			quantity, err := number(pasted.Trim(form.Get(field))).whole("a quantity", 0, maxQuantity)
			if err != nil {
				return change, err
			}
			if quantity != line.Quantity {
				change.Quantities = append(change.Quantities, fake.Line{ID: line.ID, Quantity: quantity})
			}
		}
	}
	if change.Destination == nil && change.Quantities == nil {
		err = errors.New("nothing in the order was changed")
	}
	return change, err
}
