package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/quote"
)

// A fake forgets no order, and no webhook that is still pending, so each shop takes
// only so many.
const (
	maxOrders    = 100
	maxChanges   = 2000
	maxCached    = 200 // checkouts, after which the cache is cleared
	maxFormBytes = 256 << 10
)

var changes = map[string]fake.OrderChange{
	"pay": {Pay: true}, "hold": {Hold: true}, "release": {Release: true}, "refund": {Refund: true}, "cancel": {Cancel: true},
}

// serveAction does what a button asks, and sends the browser back to the page.
func (s *store) serveAction(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, maxFormBytes)
	if err := r.ParseForm(); err != nil {
		http.Error(w, "The form cannot be read: "+err.Error(), http.StatusBadRequest)
		return
	}
	s.acting.Lock()
	defer s.acting.Unlock()
	// Leaving the page does not stop the webhooks halfway.
	ctx, next := context.WithoutCancel(r.Context()), "/?shop="+string(s.Name)
	var text string
	var err error
	if r.PostForm.Get("do") == "install" {
		var start string
		if start, err = s.installURL(ctx); err == nil {
			next = start
		}
	} else {
		text, err = s.act(ctx, r.PostForm)
	}
	if err != nil {
		text = s.mall.secret.hide(err.Error())
	}
	s.update(func(state *storeState) { state.Notice = notice{text, err != nil} })
	http.Redirect(w, r, next, http.StatusSeeOther)
}

// act returns what to tell the user, if the page does not show it.
func (s *store) act(ctx context.Context, form url.Values) (string, error) {
	shop := s.shop.Load()
	switch do := form.Get("do"); do {
	case "uninstall":
		s.update(func(state *storeState) { state.Checkout = nil })
		return "The app is uninstalled.", shop.Uninstall(ctx)
	case "resend":
		return "Each webhook that the app had not acknowledged was sent again.", shop.RedeliverWebhooks(ctx)
	case "clear":
		shop.ClearCache()
		return "The cache is empty, so the next checkout asks the app again.", nil
	case "checkout":
		return "", s.checkOut(ctx, form)
	case "place":
		return "", s.place(ctx, form)
	default:
		return "", s.change(ctx, do, form)
	}
}

func (s *store) checkOut(ctx context.Context, form url.Values) error {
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
	return err
}

func (s *store) place(ctx context.Context, form url.Values) error {
	state := s.snapshot()
	switch {
	case state.Checkout == nil:
		return errors.New("check out first, and choose a rate")
	case len(state.orders) >= maxOrders:
		return fmt.Errorf("a shop keeps %d orders; restart carrierkit shop for empty ones", maxOrders)
	}
	payment := form.Get("payment")
	order, err := s.shop.Load().Place(ctx, state.checked, fake.OrderOptions{
		Code: form.Get("code"), Unpaid: payment == "unpaid", Authorized: payment == "authorized", OnDelivery: payment == "on-delivery",
	})
	if err == nil {
		s.update(func(state *storeState) { state.orders = append(slices.Clip(state.orders), order.ID) })
	}
	return err
}

func (s *store) change(ctx context.Context, do string, form url.Values) error {
	shop := s.shop.Load()
	change, known := changes[do]
	order, found := shop.Order(carrierkit.ID(form.Get("order")))
	switch {
	case !known && do != "edit":
		return fmt.Errorf("%.40q is not something that the shop does", do)
	case !found:
		return fmt.Errorf("the shop has no order %.40q", form.Get("order"))
	case s.changes >= maxChanges:
		return fmt.Errorf("a shop takes %d changes; restart carrierkit shop for empty ones", maxChanges)
	case do == "edit":
		var err error
		if change, err = editOfForm(form, order); err != nil {
			return err
		}
	}
	s.changes++
	return shop.Change(ctx, order.ID, change)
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

// addressOfForm keeps the members of old that the form does not have.
func addressOfForm(form url.Values, old addressText) addressText {
	for name, field := range map[string]*string{
		"country": &old.Country, "postal_code": &old.PostalCode, "province": &old.Province, "province_code": &old.ProvinceCode,
		"city": &old.City, "address1": &old.Address1, "recipient": &old.Name,
	} {
		if form.Has(name) {
			*field = form.Get(name)
		}
	}
	return old
}

// cartOfForm leaves out an empty row and one whose quantity is 0. What the form does not
// show of a row stays as it was.
func cartOfForm(form url.Values, old cartText) cartText {
	cart := cartText{Currency: form.Get("currency"), Locale: old.Locale, Origin: old.Origin, Destination: addressOfForm(form, old.Destination)}
	cell := func(column string, row int) number {
		if row < len(form[column]) {
			return number(pasted.Trim(form[column][row]))
		}
		return ""
	}
	for row := range form["item"] {
		var item itemText
		if row < len(old.Items) {
			item = old.Items[row]
		}
		item.Name, item.Quantity, item.Grams, item.Price = string(cell("item", row)), cell("quantity", row), cell("grams", row), cell("price", row)
		if item.Quantity == "0" || item.Name == "" && item.Grams == "" && item.Price == "" {
			continue
		}
		if item.Grams == "" {
			item.Grams = null
		}
		cart.Items = append(cart.Items, item)
	}
	return cart
}

func textOfCart(cart quote.Request) cartText {
	measure := func(value float64) number { return number(strconv.FormatFloat(value, 'f', -1, 64)) }
	text := cartText{Currency: cart.Currency, Locale: cart.Locale, Origin: textOfAddress(cart.Origin), Destination: textOfAddress(cart.Destination)}
	for _, item := range cart.Items {
		grams, size := measure(item.Grams), item.Dimensions
		if item.GramsUnknown {
			grams = null
		}
		text.Items = append(text.Items, itemText{
			Name: item.Name, SKU: item.SKU, Quantity: number(strconv.Itoa(item.Quantity)), Grams: grams,
			Price: number(item.Price.Round(carrierkit.RoundDown).Amount.String()),
			Width: measure(size.Width), Height: measure(size.Height), Depth: measure(size.Depth),
			FreeShipping: item.FreeShipping, NoShipping: item.NoShipping, Properties: item.Properties,
		})
	}
	return text
}
