package carrierapp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/workqueue"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

// reconciler is that of a shop which is installed and healthy.
func (r *simReplica) reconciler() *reconciler {
	return r.app.orders.of(&shopSession{
		Shop: r.shop, adapter: r.app.adapters[r.shop.Platform], api: simShop{r: r},
		record: shopRecord{Start: r.w.began, Welcomed: true},
	})
}

// deliver hands some webhook to a replica, as onWebhook would but with no goroutine.
func (w *simWorld) deliver() {
	if len(w.webhooks) == 0 {
		return
	}
	i := oneOf(w, len(w.webhooks)-1, w.rand.IntN(len(w.webhooks)))
	hook := w.webhooks[i]
	w.webhooks = slices.Delete(w.webhooks, i, i+1)
	w.start(hook.topic, hook.order, func(r *simReplica) {
		ctx, rec, o := context.Background(), r.reconciler(), hook.order
		isNews := hook.topic == webhook.TopicOrderCreated && w.traits.RouteOnlyInWebhook && !o.hasHeard
		if isNews {
			o.mayHaveHeard = true
			w.noteCauses(o)
		}
		r.webhook = hook
		event := &webhook.Event{Platform: r.shop.Platform, Shop: r.shop.Name, Topic: hook.topic}
		var read bool
		var err error
		if !rec.isOldNews(ctx, event, hook.key) {
			read, err = rec.webhookNeedsReading(ctx, event, hook.key)
		}
		if read && err == nil {
			err = rec.queue.Do(ctx, rec.item(hook.key), workqueue.Changed, rec.work).Unsaved
		}
		switch {
		case err != nil || r.dead:
			// A platform gives up in the end, but the oracle must know what the app has heard.
			if isNews || !w.chance(4) {
				w.webhooks = append(w.webhooks, hook)
			}
		case isNews:
			o.hasHeard = true
			o.version++
		default:
			o.answered = max(o.answered, hook.version)
		}
	})
}

// pass is catchUp, one order after the other.
func (r *simReplica) pass() {
	ctx, rec, began := context.Background(), r.reconciler(), time.Now()
	var failed error
	var started []string
	run := func(key string) {
		started = append(started, key)
		failed = cmp.Or(failed, rec.queue.Do(ctx, rec.item(key), workqueue.Changed, rec.work).Unsaved)
		r.order = nil
	}
	for due, err := range rec.queue.Entries(ctx, r.shop.Name) {
		failed = cmp.Or(failed, err)
		if err == nil && (!due.Watched || !due.Next.After(began)) {
			run(due.Key)
		}
	}
	for order, err := range rec.shop.api.ChangedOrders(ctx, r.w.synced.Add(-overlap)) {
		failed = cmp.Or(failed, err)
		if err != nil || slices.Contains(started, string(order.ID)) {
			continue
		}
		if read, _ := rec.screenListed(ctx, &order); read {
			run(string(order.ID))
		}
	}
	if failed == nil && !r.dead && began.After(r.w.synced) {
		r.w.synced = began
	}
}

// retryDue is Queue.RetryDue, one order after the other.
func (r *simReplica) retryDue() {
	ctx, rec := context.Background(), r.reconciler()
	for due, err := range rec.queue.Entries(ctx, r.shop.Name) {
		if err == nil && !due.Watched && !due.Next.After(time.Now()) {
			rec.queue.Do(ctx, rec.item(due.Key), workqueue.Due, rec.work)
			r.order = nil
		}
	}
}

// dispatch has the depot send a box of one of an order's labels.
func (w *simWorld) dispatch(o *simOrder) {
	ready := slices.DeleteFunc(slices.Clone(o.labels), func(l *simLabel) bool { return !l.mayShip() })
	if len(ready) > 0 {
		box := w.pack(oneOf(w, ready...))
		w.start("Ship", o, func(r *simReplica) { r.ship(context.Background(), box) })
	}
}

// finishBoxes calls Ship again for each box that has had no final answer, as the docs ask.
func (w *simWorld) finishBoxes(o *simOrder) {
	for _, l := range o.labels {
		if box := l.packed; box != nil {
			w.do("Ship", o, func(r *simReplica) { r.ship(context.Background(), box) })
		}
	}
}

// pack returns the box whose Ship has had no final answer, or a new one.
func (w *simWorld) pack(l *simLabel) *simBox {
	if l.packed == nil {
		w.serial++
		l.packed = &simBox{label: l, number: "K" + strconv.Itoa(w.serial), lines: l.rest()}
		if !w.traits.ShipsWholeParcels && w.chance(2) {
			l.packed.lines = w.some(l.rest())
		}
		l.packed.namesLines = l.packed.lines != l.rest() || w.chance(2)
		l.boxes = append(l.boxes, l.packed)
	}
	return l.packed
}

func (r *simReplica) ship(ctx context.Context, box *simBox) {
	w, l := r.w, box.label
	d := ship.Dispatch{Tracking: ship.Tracking{Number: box.number}}
	if box.namesLines {
		d.Lines = box.lines.quantities()
	}
	r.box = box
	_, err := r.app.Ship(ctx, l.id, d)
	if r.dead {
		return
	}
	r.say("ships box %s, %v of label %d: %v", box.number, box.lines, l.number, firstLine(err))
	refused := errors.Is(err, carrierkit.ErrConflict) || errors.Is(err, carrierkit.ErrUnsupported)
	switch {
	case err == nil && box.shipment == nil:
		w.fail(l.order, "Ship returned nil, and the shop does not have box %s", box.number)
	case errors.Is(err, carrierkit.ErrNotFound), errors.Is(err, carrierkit.ErrInvalid):
		w.fail(l.order, "Ship does not take a box of label %d: %v", l.number, err)
	case refused && box.shipment == nil:
		w.tally["boxes refused"]++
		l.dropped = errors.Is(err, carrierkit.ErrConflict)
	}
	if l.packed == box && (err == nil || refused) {
		l.packed = nil
	}
}

// firstLine leaves out a panic's stack, which no two runs share.
func firstLine(err error) string {
	line, _, _ := strings.Cut(fmt.Sprint(err), "\n")
	return line
}
