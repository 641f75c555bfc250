package verify

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/ship"
)

const (
	// listOverlap allows for a search that lags, and for clocks that differ.
	listOverlap = 5 * time.Minute
	// shipTimeout bounds shipping and tracking, which an interrupt does not cut in half.
	shipTimeout = 30 * time.Second
)

// pollEvery is how often the shop is asked, since its webhooks are among what is being checked.
func (s *Session) pollEvery() time.Duration { return min(s.cfg.WebhookWait, 5*time.Second) }

// testOrder is the one order that is shipped.
type testOrder struct {
	*ship.Order
	rates []ship.ShippingLine // that it chose
}

// followOrder takes the test order from its checkout to its tracking.
func (s *Session) followOrder(ctx context.Context, r *Report) {
	order := s.awaitOrder(ctx, r)
	if order == nil {
		return
	}
	s.say("Found the test order %.40s.", order.Name)
	r.set("charged", s.judgeCharge(order.rates))
	r.set("owner", notSeen("the run ended before the order was booked"))

	due := time.Now().Add(s.cfg.WebhookWait)
	for !s.heardOf(order.ID).created && time.Now().Before(due) && ctx.Err() == nil {
		s.notice("Waiting up to %v for its webhook.", s.cfg.WebhookWait)
		s.pause(ctx, time.Until(due))
	}
	overdue := !time.Now().Before(due)

	bookings := s.awaitBookings(ctx, r, order.ID)
	var parts []ship.Key
	for _, b := range bookings {
		parts = append(parts, b.Key)
	}
	if len(bookings) > 0 && ctx.Err() == nil {
		r.set("lines", s.judgeLines(bookings))
		s.shipAll(ctx, r, bookings)
	}
	r.set("webhooks", s.judgeWebhooks(s.heardOf(order.ID, parts...), overdue))
}

// awaitOrder finds the test order without the app, whose way of knowing its orders is being checked.
func (s *Session) awaitOrder(ctx context.Context, r *Report) *testOrder {
	listed := time.Now()
	since := listed
	for s.pause(ctx, s.pollEvery()-time.Since(listed)) {
		var orders []*ship.Order
		var failure error
		for _, id := range s.takeUnread() {
			order, err := s.api.orders.Get(ctx, id)
			if err == nil {
				orders = append(orders, order)
			}
			failure = errors.Join(failure, err)
		}
		if time.Since(listed) >= s.pollEvery() {
			listed = time.Now()
			changed, err := s.changedOrders(ctx, since)
			if err == nil {
				since = listed
			}
			orders = append(orders, changed...)
			failure = errors.Join(failure, err)
		}
		for _, order := range orders {
			found, err := s.recognise(ctx, order)
			if found != nil {
				return found
			}
			failure = errors.Join(failure, err)
		}
		if failure != nil && ctx.Err() == nil {
			s.notice("Cannot read the shop's orders, and will try again: %s", describe(failure))
			r.set("owner", notSeen("no test order was found: %s", describe(failure)))
		}
		if errors.Is(failure, carrierkit.ErrForbidden) {
			r.set("owner", broken(s.platform.setUpRemedy, "the app may not read orders: %s", describe(failure)))
		}
	}
	return nil
}

// changedOrders returns those that may be the test order. It asks for none before the test cart has come.
func (s *Session) changedOrders(ctx context.Context, since time.Time) (orders []*ship.Order, failure error) {
	if s.ratesSoFar().firstQuoted.IsZero() {
		return nil, nil
	}
	for order, err := range s.api.orders.All(ctx, ship.OrderFilter{UpdatedSince: since.Add(-listOverlap)}) {
		if err != nil {
			failure = err
		} else if hasOnlyTestProduct(order.Lines) {
			orders = append(orders, &order)
		}
	}
	return orders, failure
}

func hasOnlyTestProduct(lines []ship.Line) bool {
	return len(lines) > 0 && !slices.ContainsFunc(lines, func(l ship.Line) bool { return !isTestSKU(l.SKU) })
}

// mayBeTestProduct allows for a platform that gives no SKU, if the order has this run's rate:
// only the test cart was offered that.
func mayBeTestProduct(lines []ship.Line) bool {
	return hasOnlyTestProduct(lines) || len(lines) == 1 && lines[0].SKU == ""
}

// recognise returns nil unless the order has the test product alone, and chose this run's rate.
func (s *Session) recognise(ctx context.Context, order *ship.Order) (*testOrder, error) {
	if order.Cancelled || !mayBeTestProduct(order.Lines) {
		return nil, nil
	}
	rates, err := s.api.chosenRates(ctx, order)
	if err != nil || len(rates) == 0 {
		return nil, err
	}
	h := s.heardOf(order.ID)
	isNamed := func(l ship.ShippingLine) bool { return l.Code != "" || l.Name != "" }
	isOurs := func(l ship.ShippingLine) bool {
		return strings.EqualFold(l.Code, s.code) || strings.Contains(l.Name, s.name)
	}
	isNew := !order.CreatedAt.Before(s.ratesSoFar().firstQuoted.Truncate(time.Second))
	switch {
	case slices.ContainsFunc(rates, isOurs), h.namesRate && !slices.ContainsFunc(rates, isNamed):
		return &testOrder{order, rates}, nil
	case !isNew || !hasOnlyTestProduct(order.Lines):
		return nil, nil
	case !slices.ContainsFunc(rates, isNamed) && s.judgeCharge(rates).Status == Held:
		return &testOrder{order, rates}, nil // nothing names its rate, but it was charged this one's price
	}
	s.notice("The order %.40s has the test product, but does not show the rate %q. It is left alone.", order.Name, s.name)
	return nil, nil
}

// book is the app's Book. It only remembers: awaitBookings picks the test order's.
func (s *Session) book(_ context.Context, b *carrierapp.Booking) error {
	if !mayBeTestProduct(b.Order.Lines) {
		return carrierapp.Reject("it is not the test order")
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.bookings[b.ID] = *b
	return nil
}

func (s *Session) bookingsOf(status *carrierapp.OrderStatus) (bookings []carrierapp.Booking) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, p := range status.Parcels {
		if b, ok := s.bookings[p.BookingID]; ok && p.Stage == carrierapp.StageBooked {
			bookings = append(bookings, b)
		}
	}
	return bookings
}

// awaitBookings has the app book the order, and judges whether it knew the order for its own.
func (s *Session) awaitBookings(ctx context.Context, r *Report, order carrierkit.ID) []carrierapp.Booking {
	for ; ctx.Err() == nil; s.pause(ctx, s.pollEvery()) {
		status, err := s.app.Retry(ctx, s.shop, order)
		if err != nil {
			if ctx.Err() == nil {
				s.notice("Cannot read the test order, and will try again: %s", describe(err))
				r.set("owner", notSeen("the app could not read the order: %s", describe(err)))
			}
			continue
		}
		if bookings := s.bookingsOf(status); len(bookings) > 0 {
			r.set("owner", s.judgeRoute(bookings[0].Route))
			return bookings
		}
		switch p := status.Parcels[0]; {
		case p.Stage == carrierapp.StageUnpaid, p.Trouble == carrierapp.TroublePaysLater:
			s.notice("The order is not paid. Pay it, or mark it as paid in the shop's admin.")
			r.set("owner", notSeen("the order was not paid"))
		case p.Stage == carrierapp.StageHeld, p.Stage == carrierapp.StageDue && !s.lacksOwnerWebhook(order):
			s.notice("Waiting, since the order is %s: %s", p.Stage, p.Why)
		case p.Stage == carrierapp.StageCancelled, p.Stage == carrierapp.StageShipped:
			r.set("owner", notSeen("the order was %s before the app booked it", p.Stage))
			return nil
		case p.Trouble == carrierapp.TroubleNoAddress:
			r.set("lines", broken("Check that the app may read buyers' addresses. On Shopify they are protected customer data.", "the order has no address to ship to"))
			return nil
		default:
			return s.bookAnyway(ctx, r, order, p)
		}
	}
	return nil
}

// lacksOwnerWebhook reports whether the one webhook is missing that says whose the order is.
func (s *Session) lacksOwnerWebhook(order carrierkit.ID) bool {
	return s.cfg.Platform == carrierkit.LaunchMyStore && !s.heardOf(order).created
}

// bookAnyway lets the later checks be made on an order that the app would not book.
func (s *Session) bookAnyway(ctx context.Context, r *Report, order carrierkit.ID, p carrierapp.ParcelStatus) []carrierapp.Booking {
	switch {
	case p.Trouble == carrierapp.TroubleUnknownPayment:
		r.set("owner", broken("Decide in Config.ShouldBook, from Order.Raw.", "the app cannot tell whether its order is paid"))
	case s.lacksOwnerWebhook(order):
		r.set("owner", notSeen("only the order's webhook says whose rate it chose"))
	default:
		r.set("owner", broken(s.platform.ownerRemedy, "the order chose the test rate, but the app did not book it: %s", p.Why))
	}
	status, err := s.app.BookAnyway(ctx, s.shop, order)
	if err != nil {
		r.set("lines", notSeen("the order could not be booked: %s", describe(err)))
		return nil
	}
	return s.bookingsOf(status)
}

// shipAll ships each parcel of the test order once. Neither the shipment nor an event that is
// merely in transit notifies the buyer.
func (s *Session) shipAll(ctx context.Context, r *Report, bookings []carrierapp.Booking) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), shipTimeout)
	defer cancel()
	number := func(i int) string { return strings.ToUpper(s.code) + "-" + strconv.Itoa(i+1) }
	for i, b := range bookings {
		if _, err := s.app.Ship(ctx, b.ID, ship.Dispatch{Tracking: ship.Tracking{Company: s.name, Number: number(i)}}); err != nil {
			r.set("ship", broken(s.platform.shipRemedy, "%s", describe(err)))
			return
		}
	}
	switch shown, err := s.showsShipment(ctx, bookings[0].Key.OrderID, number(0)); {
	case err != nil:
		r.set("ship", notSeen("the shop took the shipment, but it could not be read back: %s", describe(err)))
	case !shown:
		r.set("ship", broken("See in the admin whether the shipment is missing or pending, and please report it.",
			"the shop took the shipment, but does not show the order as shipped with its tracking number"))
		return
	default:
		r.set("ship", held("the shop shows the order as shipped, with the tracking number %s", number(0)))
	}
	r.Shipped = true
	s.say("Shipped it, without notifying the buyer.")
	r.set("track", s.track(ctx, bookings[0].ID, number(0)))
}

func (s *Session) showsShipment(ctx context.Context, order carrierkit.ID, number string) (bool, error) {
	parcels, err := s.api.parcels(ctx, order)
	shown := slices.ContainsFunc(parcels, func(p ship.Parcel) bool {
		return p.State == ship.Shipped && slices.ContainsFunc(p.Tracking, func(t ship.Tracking) bool { return t.Number == number })
	})
	if !shown || s.api.isPending == nil {
		return shown, err
	}
	pending, err := s.api.isPending(ctx, order)
	return !pending, err
}

// track reports one event twice. The repeat changes nothing only if the shop shows the first.
func (s *Session) track(ctx context.Context, booking, number string) Check {
	if s.cfg.Platform == carrierkit.LaunchMyStore {
		return notSeen("LaunchMyStore has no tracking events")
	}
	event := ship.Event{TrackingNumber: number, Status: ship.InTransit, At: time.Now()}
	change, err := s.app.Track(ctx, booking, event)
	if err == nil {
		change, err = s.app.Track(ctx, booking, event)
	}
	switch {
	case err != nil:
		return broken(s.platform.shipRemedy, "%s", describe(err))
	case change != carrierkit.Unchanged:
		return broken("Call App.Track only once for each event, and please report it.", "the shop took an event, but does not show it as it was sent")
	}
	return held("the shop shows the event in_transit")
}
