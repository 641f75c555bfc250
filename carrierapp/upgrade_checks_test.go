package carrierapp_test

import (
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/ship"
)

// unheardOrder checks that Sync goes on from where the release's last one ended.
func (s *stage) unheardOrder() {
	s.Helper()
	if s.Platform == carrierkit.LaunchMyStore {
		return // nothing but its webhook says whose it is
	}
	s.deaf.Store(true)
	s.place(fake.OrderOptions{})
	s.deaf.Store(false)
	time.Sleep(time.Hour)
	s.sync()
	s.wantCalls(bookAll)
}

func (s *stage) unheardChange(change fake.OrderChange) {
	s.Helper()
	s.deaf.Store(true)
	s.change(s.order, change)
	s.deaf.Store(false)
	s.sync()
}

// wantSetUp checks that after a Sync the shop sells the rate, and that its orders are heard of.
func (s *stage) wantSetUp(welcomes int32) {
	s.Helper()
	s.sync()
	s.want(s.bench, welcomes, 0, 0)
	if shops := s.shops(); !slices.Equal(shops, []carrierapp.Shop{s.shop}) || s.shown() != 1 {
		s.Fatalf("the shops are %v, and the rate is shown %d times", shops, s.shown())
	}
	s.booked()
}

func (s *stage) wantGone() {
	s.Helper()
	s.wantErr(s.app.Sync(s.Context(), s.shop), carrierkit.ErrNotFound)
	if shops := s.shops(); len(shops) != 0 {
		s.Errorf("the shops are %v", shops)
	}
}

func (s *stage) wantLeftAlone() {
	s.Helper()
	s.sync()
	s.wantCalls()
}

// wantBookedAsBefore checks that Book is called once more for each of the release's bookings.
func (s *stage) wantBookedAsBefore() {
	s.Helper()
	s.wantCalls(slices.Repeat([]string{bookAll}, len(s.ids))...)
	var got []string
	for _, booking := range s.bookings[len(s.bookings)-len(s.ids):] {
		got = append(got, booking.ID)
	}
	if slices.Sort(got); len(got) == 0 || !slices.Equal(got, slices.Sorted(slices.Values(s.ids))) {
		s.Errorf("booked %v, want %v", got, s.ids)
	}
}

// wantNotDue checks that a settled order is not read at every Sync.
func (s *stage) wantNotDue() {
	s.Helper()
	time.Sleep(time.Hour)
	before := len(s.Requests())
	s.sync()
	for _, r := range s.Requests()[before:] {
		if strings.Contains(r.Path+r.Query+string(r.Body), string(s.order)) {
			s.Errorf("the order is still read: %s %s", r.Method, r.Path)
		}
	}
}

func (s *stage) wantBookedBySync() {
	s.Helper()
	time.Sleep(time.Minute) // for a dead replica's lease
	s.sync()
	s.wantBookedAsBefore()
	s.wantLive()
}

func (s *stage) wantVoided(id string, calls ...string) {
	s.Helper()
	s.wantCalls(calls...)
	if got := s.withdrawals[0].ID; got != id {
		s.Errorf("voided %s, want %s", got, id)
	}
	if len(s.bookings) > 0 && s.last().ID == id {
		s.Errorf("%s was used again", id)
	}
}

// wantLive checks that the release's last booking stands, and can be shipped and tracked.
func (s *stage) wantLive() {
	s.Helper()
	s.wantLeftAlone()
	s.wantShip(s.ids[len(s.ids)-1], "AP1", shipped)
	s.wantDelivered("AP1")
}

func (s *stage) wantShippedAlready() {
	s.Helper()
	s.wantLeftAlone()
	s.wantShip(s.ids[0], "AP1", repeated)
	s.wantShip(s.ids[0], "AP2", refused)
	s.wantDelivered("AP1")
}

type shipResult struct {
	change carrierkit.Change
	err    error
}

var (
	shipped  = shipResult{change: carrierkit.Created}
	repeated = shipResult{change: carrierkit.Unchanged}
	refused  = shipResult{carrierkit.Unchanged, carrierkit.ErrConflict}
)

func (s *stage) wantShip(id, number string, want shipResult) {
	s.Helper()
	change, err := s.ship(&carrierapp.Booking{ID: id}, number)
	if s.wantErr(err, want.err); change != want.change {
		s.Errorf("Ship of %s: got %v, want %v", number, change, want.change)
	}
}

// wantDelivered tracks the boxes, and checks that the shop has these and no others.
func (s *stage) wantDelivered(numbers ...string) {
	s.Helper()
	for _, number := range numbers {
		_, err := s.app.Track(s.Context(), s.ids[len(s.ids)-1], ship.Event{TrackingNumber: number, Status: ship.Delivered, At: time.Now()})
		s.must(err)
	}
	var got []string
	for _, shipment := range s.shipments() {
		got = append(got, shipment.TrackingNumbers...)
	}
	order, _ := s.Order(s.order)
	takesEvents := s.Platform != carrierkit.LaunchMyStore
	if !slices.Equal(got, numbers) || takesEvents && order.Status != fake.Delivered {
		s.Errorf("the order is %s, with the boxes %v; want %v delivered", order.Status, got, numbers)
	}
}
