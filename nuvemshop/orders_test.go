package nuvemshop_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

func TestRoute(t *testing.T) {
	type (
		identity = nuvemshop.Identity
		shipping = nuvemshop.Shipping
	)
	both := identity{ClientID: "77", CarrierID: "555"}
	for name, tc := range map[string]struct {
		me       identity
		shipping shipping
		want     ship.Outcome
	}{
		"my app, reinstalled":   {both, shipping{CarrierKind: "api", AppID: "77", CarrierID: "1", OptionCode: "std"}, ship.Mine},
		"my carrier":            {both, shipping{CarrierKind: "api", CarrierID: "555", OptionCode: "std"}, ship.Mine},
		"the older id":          {both, shipping{CarrierKind: "api", CarrierID: "api_555", OptionCode: "std"}, ship.Mine},
		"my pickup point":       {both, shipping{CarrierKind: "api", AppID: "77", OptionCode: "std", Type: nuvemshop.TypePickup}, ship.Mine},
		"no code":               {both, shipping{CarrierKind: "api", AppID: "77"}, ship.MineCodeLost},
		"another app":           {both, shipping{CarrierKind: "api", AppID: "78", CarrierID: "555", OptionCode: "std"}, ship.OtherApp},
		"another carrier":       {both, shipping{CarrierKind: "api", CarrierID: "556", OptionCode: "std"}, ship.OtherApp},
		"built in":              {both, shipping{CarrierKind: "native", CarrierID: "9"}, ship.OtherApp},
		"the merchant's":        {both, shipping{CarrierKind: "custom", CarrierID: "9", OptionCode: "std"}, ship.Merchant},
		"a backup rate":         {both, shipping{CarrierKind: "fallback"}, ship.Merchant},
		"an id outranks a kind": {both, shipping{CarrierKind: "drone", AppID: "77", OptionCode: "std"}, ship.Mine},
		"any, and mine":         {both, shipping{CarrierKind: "any", CarrierID: "555", OptionCode: "std"}, ship.Mine},
		"any, and another's":    {both, shipping{CarrierKind: "any", CarrierID: "9", OptionCode: "std"}, ship.OtherApp},
		"a pasted app id":       {identity{ClientID: "77\n"}, shipping{CarrierKind: "api", AppID: "77", OptionCode: "std"}, ship.Mine},
		"a pasted carrier id":   {identity{" ", " api_555\n"}, shipping{CarrierKind: "api", AppID: "77", CarrierID: "555", OptionCode: "std"}, ship.Mine},
		"nothing to compare":    {identity{ClientID: "77"}, shipping{CarrierKind: "api", CarrierID: "555"}, ship.CannotTell},
		"an empty identity":     {identity{}, shipping{CarrierKind: "api"}, ship.CannotTell},
		"a new kind":            {both, shipping{CarrierKind: "drone"}, ship.CannotTell},
	} {
		t.Run(name, func(t *testing.T) {
			got := tc.me.RouteFulfillmentOrder(&nuvemshop.FulfillmentOrder{Shipping: tc.shipping})
			equal(t, []any{got.Outcome, got.Code == "std", got.Reason != ""}, []any{tc.want, tc.want == ship.Mine, true})
		})
	}
	equal(t, both.RouteFulfillmentOrder(nil).Outcome, ship.CannotTell)
}

func TestTwoAppsRouteOneStoresOrders(t *testing.T) {
	run(t, "", func(t *testing.T) {
		s := newStore(fixed(standard), fakenuvemshop.Options{ClientID: "77"})
		rival := storeOf(s.AddApp(fakenuvemshop.Options{App: must.Get(callback.Handler(fixed(standard), quiet))}))
		carrierID := s.install("std")
		rival.install("std")
		for _, tc := range []struct {
			seller store
			code   string
			want   ship.Outcome
		}{{s, "std", ship.Mine}, {rival, "std", ship.OtherApp}, {s, fake.MerchantRate, ship.Merchant}, {s, fake.LocalPickup, ship.LocalPickup}} {
			order := must.Get(tc.seller.PlaceOrder(ctx, cart(), tc.code))
			part := &must.Get(s.FulfillmentOrders.List(ctx, order.ID))[0]
			for _, me := range []nuvemshop.Identity{{ClientID: "77"}, {CarrierID: carrierID}} {
				got := me.RouteFulfillmentOrder(part)
				equal(t, []any{got.Outcome, got.Name, got.LocationID != "" && got.LocationName != ""}, []any{tc.want, order.Rate.Name, tc.want == ship.LocalPickup})
			}
			equal(t, []any{part.Shipping.Price, part.Shipping.Reference}, []any{order.Rate.Price, order.Rate.Reference})
		}
	})
}

var dispatch = nuvemshop.FulfillmentOrderUpdate{Status: nuvemshop.FulfillmentOrderDispatched, Tracking: &ship.Tracking{Number: "AC1", URL: "https://t.example/AC1"}}

// sold returns a store with an order, and its one fulfillment order.
func sold() (store, ship.Ref) {
	s := newStore(fixed(standard), fakenuvemshop.Options{})
	s.install("std")
	return s, must.Get(s.FulfillmentOrders.List(ctx, must.Get(s.PlaceOrder(ctx, cart(), "std")).ID))[0].Ref()
}

func (s store) order(ref ship.Ref) *fake.Order {
	order, _ := s.Order(ref.OrderID)
	return order
}

func TestDispatchFromTwoOrigins(t *testing.T) {
	run(t, "", func(t *testing.T) {
		s := newStore(fixed(standard), fakenuvemshop.Options{})
		s.install("std")
		far := cart()
		far.Origin.PostalCode, far.Origin.LocationID = "99999", "01FAR"
		parts := must.Get(s.FulfillmentOrders.List(ctx, must.Get(s.PlaceOrder(ctx, fake.Split(cart(), far), "std")).ID))
		for i, want := range []fake.OrderStatus{fake.Partial, fake.Shipped} {
			got := must.Get(s.FulfillmentOrders.Update(ctx, parts[i].Ref(), dispatch))
			equal(t, []any{got.Status, got.Tracking, s.order(got.Ref()).Status}, []any{dispatch.Status, *dispatch.Tracking, want})
		}
		_, err := s.FulfillmentOrders.Update(ctx, parts[0].Ref(), nuvemshop.FulfillmentOrderUpdate{Status: nuvemshop.FulfillmentOrderPacked})
		fails(t, err, carrierkit.ErrInvalid, "cannot go back")
	})
}

func TestRepeatedDispatchThatIsRefused(t *testing.T) {
	for now, kind := range map[string]error{
		`{"id":"01FO","status":"DISPATCHED","tracking_info":{"code":"AC1","url":"https://t.example/AC1"}}`: nil,
		`{"id":"01FO","status":"DISPATCHED","tracking_info":{"code":"ZZ9","url":"https://t.example/AC1"}}`: carrierkit.ErrInvalid,
		`{"id":"01FO","status":"PACKED","tracking_info":{"code":"AC1","url":"https://t.example/AC1"}}`:     carrierkit.ErrInvalid,
	} {
		run(t, now, func(t *testing.T) {
			c := scripted(t, step{Err: wiretest.ErrLost}, step{Status: 400, Reply: `{"message":"No such move"}`}, step{Request: "GET " + root + "orders/31/fulfillment-orders/01FO", Reply: now})
			fails(t, errOf(c.FulfillmentOrders.Update(ctx, ref, dispatch)), kind)
		})
	}
}

func TestLostRepliesNeverDoubleAnEvent(t *testing.T) {
	for name, fault := range map[string]fake.Fault{
		"lost before": {Lose: true},
		"lost after":  {Lose: true, AfterWrite: true},
		"lost twice":  {Lose: true, AfterWrite: true, Times: 2},
		"503 after":   {Status: 503, AfterWrite: true},
		"cut off":     {CutBody: true},
	} {
		run(t, name, func(t *testing.T) {
			s, ref := sold()
			s.Inject(fault)
			must.Get(s.FulfillmentOrders.Update(ctx, ref, dispatch))
			now := time.Now().Add(123 * time.Millisecond)
			for _, in := range []nuvemshop.TrackingEventCreate{
				{Status: nuvemshop.EventInTransit, Message: "Left", Address: "Santos", Coordinates: &quote.Coordinates{Latitude: -23.96, Longitude: -46.33}, HappenedAt: now, EstimatedDeliveryAt: now.Add(time.Hour)},
				{Status: nuvemshop.EventDelivered, Message: "Handed over"},
			} {
				s.Inject(fault)
				got := must.Get(s.TrackingEvents.Create(ctx, ref, in))
				equal(t, got, must.Get(s.TrackingEvents.Get(ctx, ref, got.ID)))
				equal(t, got.Status, in.Status)
			}
			order := s.order(ref)
			equal(t, []any{order.Status, len(order.Shipments), order.Shipments[0].Events}, []any{fake.Delivered, 1, []string{"in_transit", "delivered"}})
		})
	}
}

func TestTrackingEventRules(t *testing.T) {
	run(t, "", func(t *testing.T) {
		s, ref := sold()
		left := nuvemshop.TrackingEventCreate{Status: nuvemshop.EventInTransit, Message: "Left"}
		fails(t, errOf(s.TrackingEvents.Create(ctx, ref, left)), carrierkit.ErrInvalid, "must be dispatched")
		must.Get(s.FulfillmentOrders.Update(ctx, ref, dispatch))
		first := must.Get(s.TrackingEvents.Create(ctx, ref, left))
		fails(t, errOf(s.TrackingEvents.Create(ctx, ref, left)), carrierkit.ErrConflict, "identical")

		mistake := must.Get(s.TrackingEvents.Create(ctx, ref, nuvemshop.TrackingEventCreate{Status: nuvemshop.EventLost, Message: "Gone"}))
		s.Inject(fake.Fault{Lose: true, AfterWrite: true})
		fails(t, s.TrackingEvents.Delete(ctx, ref, mistake.ID), nil)

		// The lost update closes the fulfillment order, so its repeat is refused.
		s.Inject(fake.Fault{Lose: true, AfterWrite: true})
		got := must.Get(s.TrackingEvents.Update(ctx, ref, first.ID, nuvemshop.TrackingEventCreate{Status: nuvemshop.EventDelivered, Message: "Handed over"}))
		equal(t, must.Get(s.TrackingEvents.List(ctx, ref)), []nuvemshop.TrackingEvent{*got})
		equal(t, s.order(ref).Status, fake.Delivered)
		fails(t, s.TrackingEvents.Delete(ctx, ref, first.ID), carrierkit.ErrInvalid, "cannot change")
	})
}

func TestFulfillmentEvents(t *testing.T) {
	run(t, "", func(t *testing.T) {
		s, ref := sold()
		for _, status := range []nuvemshop.EventStatus{
			nuvemshop.EventDispatched, nuvemshop.EventPickedUp, nuvemshop.EventInTransit, nuvemshop.EventOutForDelivery, nuvemshop.EventAttemptedDelivery, nuvemshop.EventDelayed,
			nuvemshop.EventReadyForPickup, nuvemshop.EventReturnedToSender, nuvemshop.EventLost, nuvemshop.EventFailure, nuvemshop.EventDelivered,
		} {
			got := must.Get(s.FulfillmentEvents.Create(ctx, ref.OrderID, nuvemshop.FulfillmentEventCreate{Status: status, HappenedAt: created}))
			equal(t, []any{got.Status, got.HappenedAt}, []any{status, created})
		}
		before := s.sent(http.MethodPost)
		s.Inject(fake.Fault{Lose: true, AfterWrite: true})
		fails(t, errOf(s.FulfillmentEvents.Create(ctx, ref.OrderID, nuvemshop.FulfillmentEventCreate{Status: nuvemshop.EventLost})), carrierkit.ErrOutcomeUnknown)
		equal(t, []int{s.sent(http.MethodPost) - before, len(must.Get(s.FulfillmentEvents.List(ctx, ref.OrderID)))}, []int{1, 12})
	})
}

func TestAnOlderEventIsNotTakenForALostOne(t *testing.T) {
	type event = nuvemshop.TrackingEventCreate
	for name, edit := range map[string]func(*event){
		"estimate": func(e *event) { e.EstimatedDeliveryAt = updated },
		"place":    func(e *event) { e.Coordinates = &quote.Coordinates{Latitude: -23} },
		"time":     func(e *event) { e.HappenedAt = created.Add(30 * time.Second) },
	} {
		run(t, name, func(t *testing.T) {
			s, ref := sold()
			must.Get(s.FulfillmentOrders.Update(ctx, ref, dispatch))
			in := event{Status: nuvemshop.EventInTransit, Message: "Left", HappenedAt: created, Coordinates: &quote.Coordinates{Latitude: -22}}
			id := must.Get(s.TrackingEvents.Create(ctx, ref, in)).ID
			must.Get(s.TrackingEvents.Create(ctx, ref, event{Status: nuvemshop.EventDelivered, Message: "Handed over"}))
			edit(&in)
			s.Inject(fake.Fault{Lose: true})
			fails(t, errOf(s.TrackingEvents.Update(ctx, ref, id, in)), carrierkit.ErrInvalid, "cannot change")
		})
	}
}
