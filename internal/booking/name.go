package booking

import (
	"fmt"
	"slices"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/ship"
)

// TakenName says when another app's carrier had one of the app's names in a shop. It is stored.
type TakenName struct {
	Noticed time.Time `json:"noticed"`
	Until   time.Time `json:"until,omitzero"` // when the app's own carrier got the name
	// OnceOurs says that orders from before Noticed may be the app's.
	OnceOurs bool `json:"once_ours,omitempty"`

	Unknown jsontext.Value `json:",embed"`
}

// Stands reports whether the name is still the other app's.
func (t TakenName) Stands() bool { return !t.Noticed.IsZero() && t.Until.IsZero() }

// RestsOnName reports whether [Policy.Taken] could change the decision.
func (in Input) RestsOnName() bool {
	isMine := func(p ship.Parcel) bool { return p.Route.IsMine() }
	return len(in.Record.Bookings) == 0 && slices.ContainsFunc(in.Reading.Parcels, isMine)
}

// unlessNameIsTaken corrects a route that rests on a name which was not the app's when the
// order was placed. An order that has been booked stays the app's.
func (d *decision) unlessNameIsTaken(route ship.Route) ship.Route {
	if !route.IsMine() || len(d.record.Bookings) > 0 {
		return route
	}
	placed := d.order.CreatedAt
	for _, line := range d.order.ShippingLines {
		taken, ok := d.in.Policy.Taken[pasted.Trim(line.Source)]
		ofThisParcel := !line.Removed && (route.Code == "" || route.Code == line.Code)
		if !ok || !ofThisParcel || !taken.Stands() && !placed.Before(taken.Until.Truncate(time.Second)) {
			continue
		}
		reason := fmt.Sprintf("another app's carrier has had the name %.80q", line.Source)
		if taken.OnceOurs && placed.Before(taken.Noticed.Truncate(time.Second)) {
			return ship.Route{Outcome: ship.CannotTell, Name: route.Name, Reason: reason}
		}
		return ship.Route{Outcome: ship.OtherApp, Name: route.Name, Reason: reason}
	}
	return route
}
