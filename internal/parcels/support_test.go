package parcels_test

import (
	"cmp"
	"context"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

type part = parcels.Part[struct{}]

var (
	key   = ship.Key{Platform: carrierkit.Nuvemshop, Shop: "42", OrderID: "7", PartID: "1"}
	order = &ship.Order{ID: "7", Lines: []ship.Line{line("mug", 3), line("pot", 1), line("lid", 1)}}
)

func line(id carrierkit.ID, quantity int) ship.Line {
	return ship.Line{ID: id, Item: quote.Item{Quantity: quantity}}
}

func parcel(id carrierkit.ID, state ship.State, shipments ...ship.Shipment) part {
	p := ship.Parcel{Key: key, Order: order, State: state, Lines: []ship.Line{line("mug", 3), line("pot", 1)}, Shipments: shipments}
	p.Key.PartID = id
	parcels.Complete(&p)
	return part{Parcel: p}
}

func sent(number string) ship.Shipment {
	return ship.Shipment{ID: carrierkit.ID(number), Tracking: []ship.Tracking{{Number: number}}}
}

func cancelled(number string) ship.Shipment {
	s := sent(number)
	s.Cancelled = true
	return s
}

// shop takes every write, however often it comes.
type shop struct {
	parcels.Backend[struct{}]
	reads     int
	boxes     []parcels.Box
	events    []parcels.Recorded
	delivered bool
}

func newShop(t *testing.T, parts ...part) *shop {
	api, err := transport.New(transport.Config{Platform: &transport.Platform{Name: key.Platform}, Shop: key.Shop, Anonymous: true, HTTP: carrierkit.HTTPOptions{State: kv.NewMemory()}})
	wiretest.WantResult(t, err, nil)
	s := &shop{}
	s.API = api
	s.Read = func(context.Context, carrierkit.ID) ([]part, error) {
		s.reads++
		return parts, nil
	}
	s.Create = func(_ context.Context, p *part, box parcels.Box) error {
		shipment := ship.Shipment{ID: carrierkit.ID(box.Tracking.Number), Tracking: box.AllTracking()}
		s.boxes, p.Shipments = append(s.boxes, box), append(p.Shipments, shipment)
		return nil
	}
	s.Events = &parcels.Events[struct{}]{
		Words:      map[ship.Status]parcels.Word{ship.InTransit: {Text: "moving"}, ship.Delivered: {Text: "done"}, ship.Failed: {Text: "failure"}, ship.Lost: {Text: "failure", Vague: true}},
		MaxMessage: 40,
		List: func(context.Context, *part, *ship.Shipment) ([]parcels.Recorded, bool, error) {
			return s.events, s.delivered, nil
		},
		Add: func(_ context.Context, _ *part, _ *ship.Shipment, word string, e ship.Event) error {
			s.events = append(s.events, parcels.Recorded{Word: word, Message: e.Message, At: cmp.Or(e.At, time.Now())})
			return nil
		},
	}
	return s
}

// outcome returns a check of what Ship or Track returned: a Change, or an error of a kind.
func outcome(t *testing.T, want carrierkit.Change, kind error, says ...string) func(carrierkit.Change, error) {
	return func(got carrierkit.Change, err error) {
		t.Helper()
		if wiretest.WantResult(t, got, want); kind != nil {
			wiretest.WantError(t, err, kind, says...)
		} else if err != nil {
			t.Error(err)
		}
	}
}
