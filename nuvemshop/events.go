package nuvemshop

import (
	"fmt"
	"time"

	"github.com/carrierkit/carrierkit/internal/wire"
)

// EventStatus is what happened to a parcel. A tracking event may also have a status
// of your own that starts with "custom_".
type EventStatus string

// The statuses of an event.
const (
	EventDispatched        EventStatus = "dispatched"
	EventPickedUp          EventStatus = "received_by_post_office"
	EventInTransit         EventStatus = "in_transit"
	EventOutForDelivery    EventStatus = "out_for_delivery"
	EventAttemptedDelivery EventStatus = "delivery_attempt_failed"
	EventDelayed           EventStatus = "delayed"
	EventReadyForPickup    EventStatus = "ready_for_pickup"
	EventDelivered         EventStatus = "delivered"
	EventReturnedToSender  EventStatus = "returned_to_sender"
	EventLost              EventStatus = "lost"
	EventFailure           EventStatus = "failure"
)

// ParseTime reads a date in any spelling that Nuvemshop accepts for an event:
// 2026-03-04, alone or followed by T or a space, hh:mm or hh:mm:ss, and optionally
// Z, ±hhmm or ±hh:mm. Without a zone it is taken as UTC.
func ParseTime(text string) (time.Time, error) { return wire.ParseTime(text) }

// eventTimes are an event's two dates. They are the point of an event, so one that
// cannot be read is an error.
type eventTimes struct {
	HappenedAt          string `json:"happened_at,omitzero"`
	EstimatedDeliveryAt string `json:"estimated_delivery_at,omitzero"`
}

func (w eventTimes) parse() (happened, estimated time.Time, err error) {
	parse := func(field, text string) (t time.Time) {
		if text != "" && err == nil {
			if t, err = wire.ParseTime(text); err != nil {
				err = fmt.Errorf("%s: %w", field, err)
			}
		}
		return t
	}
	happened, estimated = parse("happened_at", w.HappenedAt), parse("estimated_delivery_at", w.EstimatedDeliveryAt)
	return happened, estimated, err
}
