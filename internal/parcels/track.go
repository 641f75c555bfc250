package parcels

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/valid"
	"github.com/carrierkit/carrierkit/ship"
)

const opTrack = "track parcel"

// Events is a platform's tracking events.
type Events[N any] struct {
	Words        map[ship.Status]Word
	NeedsMessage bool
	MaxMessage   int // in characters; 0 if there is no known limit
	// List returns all of a shipment's events, and whether the platform takes it
	// for delivered by some other sign.
	List func(ctx context.Context, part *Part[N], s *ship.Shipment) (_ []Recorded, delivered bool, _ error)
	// Add makes one write, like [Backend.Create]. It may return [ErrDuplicate].
	Add func(ctx context.Context, part *Part[N], s *ship.Shipment, word string, e ship.Event) error
}

// Word is a platform's word for a status.
type Word struct {
	Text  string
	Vague bool // it loses meaning, which the message must then carry
}

// Recorded is an event that the platform holds.
type Recorded struct {
	Word, Message string
	At            time.Time
}

// ErrDuplicate is a platform's own finding that it has an event already.
var ErrDuplicate = errors.New("the platform has this event already")

var defaultMessages = map[ship.Status]string{
	ship.Booked:         "Booked with the carrier",
	ship.PickedUp:       "Picked up by the carrier",
	ship.InTransit:      "In transit",
	ship.OutForDelivery: "Out for delivery",
	ship.ReadyForPickup: "Ready for pickup",
	ship.Attempted:      "Delivery was attempted",
	ship.Delayed:        "Delayed",
	ship.Delivered:      "Delivered",
	ship.Returned:       "Returned to the sender",
	ship.Lost:           "Lost in transit",
	ship.Failed:         "Delivery failed",
}

// Track adds an event to a box, unless the box has it already or is delivered.
func (b Backend[N]) Track(ctx context.Context, key ship.Key, e ship.Event) (carrierkit.Change, error) {
	e, err := b.cleanEvent(e)
	if err = errors.Join(b.checkKey(key), err); err != nil {
		return carrierkit.Unchanged, b.API.Invalid(opTrack, "%w", err)
	}
	if b.Events == nil {
		_, _, err := b.findBox(ctx, key, e.TrackingNumber)
		return carrierkit.Unchanged, err
	}
	var part *Part[N]
	var box *ship.Shipment
	_, change, err := ensure.Run(ctx, b.API, ensure.Plan[done]{
		Op: opTrack, Resource: resource("track", key), Strict: true,
		Subject: fmt.Sprintf("%q %s %q %d", e.TrackingNumber, e.Status, e.Message, e.At.Unix()),
		Find: func(ctx context.Context) (_ *done, err error) {
			if part, box, err = b.findBox(ctx, key, e.TrackingNumber); err != nil {
				return nil, err
			}
			recorded, delivered, err := b.Events.List(ctx, part, box)
			if err != nil || !delivered && !slices.ContainsFunc(recorded, func(r Recorded) bool { return b.Events.covers(r, e) }) {
				return nil, b.unlessClosed(ctx, key, err)
			}
			return &done{}, nil
		},
		Create: func(ctx context.Context) (*done, error) {
			if err := b.Events.Add(ctx, part, box, b.Events.Words[e.Status].Text, e); err != nil {
				return nil, b.unlessClosed(ctx, key, err)
			}
			return &done{}, nil
		},
	})
	if errors.Is(err, ErrDuplicate) {
		return carrierkit.Unchanged, nil
	}
	return change, err
}

func (b Backend[N]) cleanEvent(e ship.Event) (ship.Event, error) {
	e.TrackingNumber, e.Message, e.At = pasted.Trim(e.TrackingNumber), pasted.Trim(e.Message), e.At.Truncate(time.Second)
	fallback, known := defaultMessages[e.Status]
	if !known {
		return e, fmt.Errorf("the Status %.40q is not one of package ship's, such as ship.InTransit", e.Status)
	}
	if err := errors.Join(valid.UTF8("Message", e.Message), valid.FieldsUTF8("Place.", e.Place)); err != nil {
		return e, err
	}
	if events := b.Events; events != nil {
		if events.NeedsMessage || events.Words[e.Status].Vague {
			e.Message = cmp.Or(e.Message, fallback)
		}
		if n := utf8.RuneCountInString(e.Message); events.MaxMessage > 0 && n > events.MaxMessage {
			return e, fmt.Errorf("the Message has %d characters, and the platform takes %d", n, events.MaxMessage)
		}
	}
	return e, errors.Join(valid.Text("TrackingNumber", e.TrackingNumber), orders.CheckEvent(string(e.Status), e.Place.Coordinates))
}

// covers reports whether r makes e needless: it is the same event, or the delivery,
// which a later write would undo.
func (events *Events[N]) covers(r Recorded, e ship.Event) bool {
	if strings.EqualFold(r.Word, events.Words[ship.Delivered].Text) {
		return true
	}
	return strings.EqualFold(r.Word, events.Words[e.Status].Text) &&
		slices.Equal(strings.Fields(r.Message), strings.Fields(e.Message)) &&
		(e.At.IsZero() || e.At.Equal(r.At.Truncate(time.Second)))
}

// findBox returns the parcel's shipment with a tracking number.
func (b Backend[N]) findBox(ctx context.Context, key ship.Key, number string) (*Part[N], *ship.Shipment, error) {
	parts, err := b.Read(ctx, key.OrderID)
	if err != nil {
		return nil, nil, err
	}
	parts = holders(parts, key)
	if part, box := findShipment(parts, number, false); box != nil {
		return part, box, nil
	}
	if _, box := findShipment(parts, number, true); box != nil {
		return nil, nil, b.API.Fail(opTrack, carrierkit.ErrConflict, "the shipment with tracking number %.60q was cancelled", number)
	}
	return nil, nil, b.API.Fail(opTrack, carrierkit.ErrConflict, "the parcel has not been shipped with tracking number %.60q; call Ship first", number)
}
