package webhook

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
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
// event, SHOPLINE's install too, the error is [ErrOtherTopic].
func (e *Event) Uninstall() (*Uninstall, error) {
	var body struct {
		ID        carrierkit.ID `json:"id"`
		StoreID   carrierkit.ID `json:"store_id"`
		AppID     carrierkit.ID `json:"app_id"`
		AppKey    carrierkit.ID `json:"appkey"`
		Timestamp int64         `json:"timestamp"`
	}
	if _, err := e.decodeNotice(&body, TopicAppUninstalled); err != nil {
		return nil, err
	}
	u := &Uninstall{ShopID: body.StoreID, AppID: cmp.Or(body.AppID, body.AppKey), At: e.TriggeredAt}
	switch {
	case e.Platform == carrierkit.Shopify:
		u.ShopID = body.ID
	case e.Platform == carrierkit.Nuvemshop:
		u.AppID = body.ID
	case e.Platform == carrierkit.Shopline && body.Timestamp > 0:
		u.At = time.UnixMilli(body.Timestamp).UTC()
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
// other event the error is [ErrOtherTopic].
func (e *Event) Privacy() (*Privacy, error) {
	var body struct {
		ShopID      carrierkit.ID   `json:"shop_id"`
		StoreID     carrierkit.ID   `json:"store_id"`
		Customer    Customer        `json:"customer"`
		Requested   []carrierkit.ID `json:"orders_requested"`
		ToRedact    []carrierkit.ID `json:"orders_to_redact"`
		Checkouts   []carrierkit.ID `json:"checkouts_requested"`
		DraftOrders []carrierkit.ID `json:"drafts_orders_requested"`
		DataRequest struct {
			ID carrierkit.ID `json:"id"`
		} `json:"data_request"`
	}
	topic, err := e.decodeNotice(&body, TopicCustomerDataRequest, TopicCustomerRedact, TopicShopRedact)
	if err != nil {
		return nil, err
	}
	return &Privacy{
		Topic: topic, ShopID: cmp.Or(body.ShopID, body.StoreID), RequestID: body.DataRequest.ID, Customer: body.Customer,
		Orders: slices.Concat(body.Requested, body.ToRedact), Checkouts: body.Checkouts, DraftOrders: body.DraftOrders,
	}, nil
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
	resource, _, _ := strings.Cut(e.Topic, "/")
	if e.Platform != carrierkit.Nuvemshop || resource != "order" && resource != "fulfillment_order" {
		return nil, e.otherTopic()
	}
	var body struct {
		ID              carrierkit.ID `json:"id"`
		OrderID         carrierkit.ID `json:"order_id"`
		FulfillmentID   carrierkit.ID `json:"fulfillment_id"`
		TrackingEventID carrierkit.ID `json:"tracking_event_id"`
		Status          string        `json:"status"`
	}
	if err := e.decode(&body); err != nil {
		return nil, err
	}
	order := &NuvemshopOrder{body.OrderID, body.FulfillmentID, body.TrackingEventID, body.Status}
	if resource == "order" {
		order = &NuvemshopOrder{OrderID: body.ID}
	}
	if order.OrderID == "" {
		return nil, e.invalid(errors.New("the body has no order id"))
	}
	return order, nil
}

// decodeNotice decodes an event that has one of the topics, and returns which.
// Such events have data erased, so the unsigned shop header must agree with the
// signed body.
func (e *Event) decodeNotice(body any, topics ...string) (string, error) {
	topic, err := e.commonTopic()
	if !slices.Contains(topics, topic) {
		return "", e.otherTopic()
	}
	var names shopNames
	if err := cmp.Or(err, e.decode(body), e.decode(&names)); err != nil {
		return "", err
	}
	// How LaunchMyStore's host names relate to its slugs is not known.
	if named := names.shop(e.Platform); named != "" && named != e.Shop && e.Platform != carrierkit.LaunchMyStore {
		return "", e.invalid(fmt.Errorf("the body is about %q but the delivery is for %q", named, e.Shop))
	}
	return topic, nil
}

// payload returns the body without the envelope that LaunchMyStore may put around it.
func (e *Event) payload() []byte {
	if e.Platform == carrierkit.LaunchMyStore {
		data, _ := wire.Member(e.Body, "data")
		if data.Kind() == '{' {
			return data
		}
		if topic, _ := wire.Member(e.Body, "topic"); data != nil && topic != nil {
			return []byte("{}") // an empty envelope, whose id is not the payload's
		}
	}
	return e.Body
}

func (e *Event) decode(body any) error {
	if err := wire.Unmarshal(e.payload(), body); err != nil {
		return e.invalid(err)
	}
	return nil
}

func (e *Event) invalid(err error) error { return refusal(e.Platform, carrierkit.ErrInvalid, err) }

func (e *Event) otherTopic() error {
	return fmt.Errorf("%w: %s sent %q", ErrOtherTopic, e.Platform, e.Topic)
}
