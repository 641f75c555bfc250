package webhook

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// OrderID returns the order that an event is about, as the order's own ID has it.
// It reads the topics of orders, their edits, refunds and fulfillments on every
// platform.
//
// The error is [ErrOtherTopic] if events of its topic never name an order. Those
// include Shopify's "fulfillment_orders/" topics, for which there is
// [Event.FulfillmentOrders]. It matches [carrierkit.ErrInvalid] if this one should and does not.
func (e *Event) OrderID() (carrierkit.ID, error) {
	var isOrder bool
	switch e.resource() {
	case "orders", "order":
		isOrder = true
	case "refunds", "order_transactions", "fulfillments", "fulfillment", "fulfillment_events", "fulfillment_order":
	default:
		return "", e.otherTopic()
	}
	var own, named carrierkit.ID // the body's own id, and the order's where it is called that
	err := wire.Read(e.payload(), func(r *wire.Reader, name string) {
		switch name {
		case "id":
			own = readID(r)
		case "order_id", "orderId":
			named = cmp.Or(readID(r), named)
		case "order":
			named = cmp.Or(named, memberID(r, "orderId", "order_id", "id"))
		case "order_edit", "refund", "fulfillment", "fulfillment_order":
			named, isOrder = cmp.Or(named, memberID(r, "order_id", "orderId")), isOrder && name != "order_edit"
		}
	})
	if isOrder {
		named = cmp.Or(named, own)
	}
	if named = e.bare("Order", named); err != nil || named == "" {
		return "", e.invalid(cmp.Or(err, errors.New("the body has no order id")))
	}
	return named, nil
}

// FulfillmentOrders returns every fulfillment order that one of Shopify's
// "fulfillment_orders/" events names, once each and as its own ID has it: for a
// move, say, both the old one and the new, in no set sequence. Such an event does
// not name the order, so read them again to learn what changed.
//
// For any other event the error is [ErrOtherTopic]. If the body names none, it
// matches [carrierkit.ErrInvalid].
func (e *Event) FulfillmentOrders() ([]carrierkit.ID, error) {
	if e.Platform != carrierkit.Shopify || e.resource() != "fulfillment_orders" {
		return nil, e.otherTopic()
	}
	var ids []carrierkit.ID
	seen := map[carrierkit.ID]bool{"": true}
	visit := func(r *wire.Reader, name string) {
		var id carrierkit.ID
		if strings.HasSuffix(name, "fulfillment_order") {
			id = memberID(r, "id")
		} else if name == "fulfillment_order_id" {
			id = readID(r)
		}
		if id = e.bare("FulfillmentOrder", id); !seen[id] {
			seen[id], ids = true, append(ids, id)
		}
	}
	err := wire.Read(e.Body, func(r *wire.Reader, name string) {
		if name != "merge_intents" && name != "fulfillment_order_merges" {
			visit(r, name)
			return
		}
		oneOrEach(r, func() {
			for name := range r.Members() {
				visit(r, name)
			}
		})
	})
	if err != nil || ids == nil {
		return nil, e.invalid(cmp.Or(err, errors.New("the body names no fulfillment order")))
	}
	return ids, nil
}

// resource returns the part of the topic before its slash.
func (e *Event) resource() string {
	resource, _, _ := strings.Cut(e.Topic, "/")
	return resource
}

// bare returns the digits of a Shopify id, or "" if it is not an id of that kind.
func (e *Event) bare(kind string, id carrierkit.ID) carrierkit.ID {
	if e.Platform != carrierkit.Shopify || id == "" {
		return id
	}
	if digits, err := shopify.Digits(kind, id); err == nil {
		return digits
	}
	return ""
}

// readText returns "" for anything but a string or a whole number. The result does
// not keep the body alive.
func readText(r *wire.Reader) string {
	if kind := r.Kind(); kind != '"' && kind != '0' {
		return ""
	}
	return strings.Clone(string(r.ID()))
}

func readID(r *wire.Reader) carrierkit.ID { return carrierkit.ID(readText(r)) }

// memberID returns the id in an object under the first of the names that has one.
func memberID(r *wire.Reader, names ...string) carrierkit.ID {
	ids := make([]carrierkit.ID, len(names))
	for name := range r.Members() {
		if i := slices.Index(names, name); i >= 0 {
			ids[i] = readID(r)
		}
	}
	return cmp.Or(ids...)
}

// oneOrEach calls read for each element of an array, or once for any other value.
func oneOrEach(r *wire.Reader, read func()) {
	if r.Kind() != '[' {
		read()
		return
	}
	for range r.Elements() {
		read()
	}
}
