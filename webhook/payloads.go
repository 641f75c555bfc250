package webhook

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// ErrOtherTopic means that an event is not of the kind whose payload was asked for.
var ErrOtherTopic = errors.New("webhook: the event is of another kind")

// Uninstall says that a merchant removed the app from [Event.Shop], whose token
// no longer works. A field is empty where the platform does not send it.
type Uninstall struct {
	ShopID carrierkit.ID // the platform's own id
	AppID  carrierkit.ID // on SHOPLINE, the app key
	// At is when it happened. A delivery can be so late that the shop has installed
	// the app again, so check that the token has stopped working before App.Forget.
	At time.Time
}

// Uninstall returns the payload of an uninstall on any platform. For any other
// event, SHOPLINE's install too, the error is [ErrOtherTopic]. If the body is not an
// uninstall's, or is another shop's, it matches [carrierkit.ErrInvalid].
func (e *Event) Uninstall() (*Uninstall, error) {
	o, _, err := e.notice(TopicAppUninstalled)
	if err != nil {
		return nil, err
	}
	u := &Uninstall{ShopID: o.id("store_id"), AppID: cmp.Or(o.id("app_id"), o.id("appkey")), At: e.TriggeredAt}
	switch ms, err := strconv.ParseInt(o.get("timestamp").text, 10, 64); {
	case e.Platform == carrierkit.Shopify:
		u.ShopID = o.id("id")
	case e.Platform == carrierkit.Nuvemshop:
		u.AppID = o.id("id")
	case e.Platform == carrierkit.Shopline && err == nil && ms > 0:
		u.At = time.UnixMilli(ms).UTC()
	}
	return u, nil
}

// Privacy is a demand to report or erase personal data of [Event.Shop]. A field
// is empty where the platform does not send it. LaunchMyStore does not document
// its bodies, so keep [Event.Body] there.
type Privacy struct {
	// Topic is [TopicCustomerDataRequest], [TopicCustomerRedact] or
	// [TopicShopRedact], whatever the platform calls it.
	Topic       string
	ShopID      carrierkit.ID // the platform's own id
	RequestID   carrierkit.ID // of a data request
	Customer    Customer      // empty for TopicShopRedact
	Orders      []carrierkit.ID
	Checkouts   []carrierkit.ID // Nuvemshop only
	DraftOrders []carrierkit.ID // Nuvemshop only
}

// Customer is whom a [Privacy] demand is about.
type Customer struct {
	ID             carrierkit.ID `json:"id"`
	Email          string        `json:"email"`
	Phone          string        `json:"phone"`
	Identification string        `json:"identification"` // a tax or identity number; Nuvemshop only
}

// Privacy returns the payload of a privacy delivery on any platform. For any
// other event the error is [ErrOtherTopic]. If the body is not such a demand, or is
// another shop's, it matches [carrierkit.ErrInvalid].
func (e *Event) Privacy() (*Privacy, error) {
	o, topic, err := e.notice(TopicCustomerDataRequest, TopicCustomerRedact, TopicShopRedact)
	if err != nil {
		return nil, err
	}
	p := &Privacy{Topic: topic, ShopID: cmp.Or(o.id("shop_id"), o.id("store_id"))}
	err = wire.Read(e.payload(), func(r *wire.Reader, name string) {
		switch name {
		case "customer":
			p.Customer = readCustomer(r)
		case "data_request":
			p.RequestID = memberID(r, "id")
		case "orders_requested", "orders_to_redact":
			p.Orders = append(p.Orders, readIDs(r)...)
		case "checkouts_requested":
			p.Checkouts = readIDs(r)
		case "drafts_orders_requested":
			p.DraftOrders = readIDs(r)
		}
	})
	if err != nil {
		return nil, e.invalid(err)
	}
	return p, nil
}

func readCustomer(r *wire.Reader) (c Customer) {
	for name := range r.Members() {
		switch name {
		case "id":
			c.ID = readID(r)
		case "email":
			c.Email = readText(r)
		case "phone":
			c.Phone = readText(r)
		case "identification":
			c.Identification = readText(r)
		}
	}
	return c
}

// readIDs leaves out what is no id. One that has been through a float is an error,
// since it stands for data that would then never be erased.
func readIDs(r *wire.Reader) (ids []carrierkit.ID) {
	inList := r.Kind() == '['
	oneOrEach(r, func() {
		var id carrierkit.ID
		switch kind := r.Kind(); {
		case kind == '0':
			if id = readID(r); id == "" {
				r.Fail(errors.New("is an id that is written as a floating-point number, so it may have lost digits"))
			}
		case inList && kind == '{':
			id = memberID(r, "id")
		case inList:
			id = readID(r)
		}
		if id != "" {
			ids = append(ids, id)
		}
	})
	return ids
}

// NuvemshopOrder is all that Nuvemshop tells of an order. Its client reads the rest.
type NuvemshopOrder struct {
	OrderID carrierkit.ID
	// These come only with the "fulfillment_order/" topics. Status is the tracking
	// event's if there is one, and otherwise the fulfillment order's.
	FulfillmentOrderID, TrackingEventID carrierkit.ID
	Status                              string
}

// NuvemshopOrder returns the ids in one of Nuvemshop's "order/" or
// "fulfillment_order/" events. For any other event the error is [ErrOtherTopic].
func (e *Event) NuvemshopOrder() (*NuvemshopOrder, error) {
	resource := e.resource()
	if e.Platform != carrierkit.Nuvemshop || resource != "order" && resource != "fulfillment_order" {
		return nil, e.otherTopic()
	}
	o, err := readOutline(e.Body)
	if err != nil {
		return nil, e.invalid(err)
	}
	order := &NuvemshopOrder{o.id("order_id"), o.id("fulfillment_id"), o.id("tracking_event_id"), o.get("status").text}
	if resource == "order" {
		order = &NuvemshopOrder{OrderID: o.id("id")}
	}
	if order.OrderID == "" {
		return nil, e.invalid(errors.New("the body has no order id"))
	}
	return order, nil
}

func (e *Event) invalid(err error) error { return refusal(e.Platform, carrierkit.ErrInvalid, err) }

func (e *Event) otherTopic() error {
	return fmt.Errorf("%w: %s sent %q", ErrOtherTopic, e.Platform, e.Topic)
}
