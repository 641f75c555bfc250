package main

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/shopline"
)

// writes match the call that ships a parcel.
var writes = map[carrierkit.Platform]fake.Fault{
	carrierkit.Shopify:       {Match: "fulfillmentCreate"},
	carrierkit.Shopline:      {Method: http.MethodPost, Match: "fulfillment"},
	carrierkit.Nuvemshop:     {Method: http.MethodPatch},
	carrierkit.LaunchMyStore: {Method: http.MethodPost, Match: "fulfillments"},
}

// wantLook checks that the log asks for a look at the order.
func (w *world) wantLook(order *fake.Order) {
	w.Helper()
	time.Sleep(2 * time.Hour)
	for line := range strings.Lines(w.log.String()) {
		if strings.Contains(line, "level=ERROR") && strings.Contains(line, "needs a look") && strings.Contains(line, string(order.ID)) {
			return
		}
	}
	w.Errorf("order %s was dropped without a word", order.ID)
}

// lateOrder places an order that the server has yet to read.
func (w *world) lateOrder(cartName string) *fake.Order {
	w.Helper()
	w.shop.Inject(fake.Fault{Status: http.StatusServiceUnavailable, Times: -1})
	defer w.shop.ClearFaults()
	order, err := w.shop.PlaceOrder(w.Context(), cart(cartName), standard)
	w.check(err)
	time.Sleep(patience)
	return order
}

func TestLostReplyShipsOnce(t *testing.T) {
	onEachPlatform(t, func(w *world) {
		w.install()
		for _, applied := range []bool{true, false} {
			fault := writes[w.name]
			fault.Lose, fault.AfterWrite = true, applied
			w.shop.Inject(fault)
			w.wantShipped(w.order(cart("ordinary"), standard), 1)
		}
		lost := 0
		for _, r := range w.shop.Requests() {
			if r.Status == 0 {
				lost++
			}
		}
		if lost != 2 {
			w.Errorf("%d replies were lost, want 2", lost)
		}
	})
}

func TestFulfillmentOrdersComeLateOrNever(t *testing.T) {
	t.Parallel()
	for _, name := range []carrierkit.Platform{carrierkit.Shopify, carrierkit.Shopline, carrierkit.Nuvemshop} {
		for _, delay := range []time.Duration{time.Minute, 1000 * time.Hour} {
			on(t, name, func(w *world) {
				w.partsDelay = delay
				w.newShop()
				w.install()
				order, err := w.shop.PlaceOrder(w.Context(), cart("ordinary"), standard)
				w.check(err)
				if delay > time.Hour {
					w.wantLook(order)
					return
				}
				time.Sleep(5 * time.Minute)
				shipped, _ := w.shop.Order(order.ID)
				if w.wantShipped(shipped, 1); len(order.Shipments) != 0 {
					w.Errorf("%s: the order did not have to wait", name)
				}
			})
		}
	}
}

func TestTheMerchantShippedFirst(t *testing.T) {
	own := []ship.Tracking{{Number: "THEIRS"}}
	on(t, carrierkit.Shopline, func(w *world) {
		w.install()
		merchant, err := shopline.New(w.shop.(*fakeshopline.Shop).Config())
		w.check(err)
		for parcels, cartName := range map[int]string{1: "ordinary", 2: "several origins"} {
			order := w.lateOrder(cartName)
			parts, err := merchant.FulfillmentOrders.List(w.Context(), order.ID)
			w.check(err)
			_, err = merchant.Fulfillments.Create(w.Context(), shopline.FulfillmentCreate{OrderID: order.ID, FulfillmentOrderID: parts[0].ID, Tracking: own})
			w.check(err)
			w.settle()
			order, _ = w.shop.Order(order.ID)
			w.wantShipped(order, parcels)
		}
		if strings.Contains(w.log.String(), "needs a look") {
			w.Error("a parcel was booked for what had left")
		}
	})
	on(t, carrierkit.LaunchMyStore, func(w *world) {
		w.install()
		merchant, err := launchmystore.New(w.shop.(*fakelaunchmystore.Shop).Config())
		w.check(err)
		order := w.lateOrder("ordinary")
		_, err = merchant.Fulfillments.Create(w.Context(), launchmystore.FulfillmentCreate{OrderID: order.ID, Tracking: own})
		w.check(err)
		w.settle()
		if order, _ = w.shop.Order(order.ID); len(order.Shipments) != 1 || order.Shipments[0].TrackingNumbers[0] != "THEIRS" {
			w.Errorf("shipped in %+v, want only the merchant's", order.Shipments)
		}
	})
}

func TestALastingRefusalIsLoggedAndLosesNoOrder(t *testing.T) {
	t.Parallel()
	for _, status := range []int{http.StatusUnprocessableEntity, http.StatusForbidden, http.StatusPaymentRequired, http.StatusNotFound, http.StatusConflict} {
		onEachPlatform(t, func(w *world) {
			w.install()
			fault := writes[w.name]
			fault.Status, fault.Times = status, -1
			w.shop.Inject(fault)
			order := w.order(cart("ordinary"), standard)
			w.wantLook(order)
			w.shop.ClearFaults()
			time.Sleep(time.Hour)
			order, _ = w.shop.Order(order.ID)
			w.wantShipped(order, 1)
		})
	}
}

func TestARefusedPartIsTriedAgain(t *testing.T) {
	for _, name := range []carrierkit.Platform{carrierkit.Shopify, carrierkit.Shopline} {
		on(t, name, func(w *world) {
			w.install()
			fault := writes[name]
			fault.Status = http.StatusUnprocessableEntity
			w.shop.Inject(fault)
			w.wantShipped(w.order(cart("several origins"), standard), 2)
		})
	}
}

func TestAPassingFailureIsRetried(t *testing.T) {
	on(t, carrierkit.Shopline, func(w *world) {
		w.install()
		w.shop.Inject(fake.Fault{Status: http.StatusNotFound, Times: 2})
		w.wantShipped(w.order(cart("ordinary"), standard), 1)

		w.shop.Inject(fake.Fault{Status: http.StatusServiceUnavailable, Times: -1})
		order := w.order(cart("ordinary"), standard)
		time.Sleep(3 * time.Hour)
		w.shop.ClearFaults()
		time.Sleep(time.Hour)
		order, _ = w.shop.Order(order.ID)
		w.wantShipped(order, 1)
	})
}

func TestAClosedShopIsForgotten(t *testing.T) {
	onEachPlatform(t, func(w *world) {
		w.install()
		w.shop.Inject(fake.Fault{Status: http.StatusNotFound, Times: -1})
		w.check(w.shop.Uninstall(w.Context()))
		w.settle()
		if w.hasToken() {
			w.Error("the token outlived the shop")
		}
	})
}
