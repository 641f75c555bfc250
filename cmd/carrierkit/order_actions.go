package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"strconv"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/internal/pasted"
)

var changes = map[string]fake.OrderChange{
	"pay": {Pay: true}, "hold": {Hold: true}, "release": {Release: true}, "refund": {Refund: true}, "cancel": {Cancel: true},
}

func (s *store) change(ctx context.Context, form url.Values) (outcome, error) {
	do := form.Get("do")
	change := changes[do]
	order, found := s.shop.Order(carrierkit.ID(form.Get("order")))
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
	defer s.forget(order.ID)
	return outcome{}, s.shop.Change(ctx, order.ID, change)
}

// editOfForm returns only what was changed in the form, since the order may have changed
// meanwhile, and not every platform can change everything.
func editOfForm(form url.Values, order *fake.Order) (change fake.OrderChange, err error) {
	now := textOfAddress(order.Destination)
	to, err := addressOfForm(form, now).applyTo(now).address()
	if err == nil {
		err = checkProvince(to)
	}
	if err != nil {
		return change, err
	}
	if textOfAddress(to) != now {
		change.Destination = &to
	}
	for _, line := range order.Lines {
		field := quantityOfForm(form, line)
		if field.Typed == field.Was {
			continue
		}
		quantity, err := number(field.Typed).whole("a quantity", 0, maxQuantity)
		if err != nil {
			return change, err
		}
		if quantity != line.Quantity {
			change.Quantities = append(change.Quantities, fake.Line{ID: line.ID, Quantity: quantity})
		}
	}
	if change.Destination == nil && change.Quantities == nil {
		err = errors.New("nothing in the order was changed")
	}
	return change, err
}

// quantityForm is a line's field in an order's form, as [addressForm] is the address's.
type quantityForm struct{ Name, Typed, Was string }

func quantityOfForm(form url.Values, line fake.Line) quantityForm {
	field := quantityForm{Name: "quantity-" + string(line.ID)}
	field.Was = cmp.Or(form.Get("was-"+field.Name), strconv.Itoa(line.Quantity))
	field.Typed = field.Was
	if form.Has(field.Name) {
		field.Typed = pasted.Trim(form.Get(field.Name))
	}
	return field
}

// CanHold reports whether the platform's merchants can hold an order.
func (p platform) CanHold() bool {
	return p.Name == carrierkit.Shopify || p.Name == carrierkit.Shopline
}
