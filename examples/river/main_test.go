package main

import (
	"errors"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/riverqueue/river"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/ship"
)

var (
	journey  = []ship.Status{ship.PickedUp, ship.InTransit, ship.Delivered}
	pickedUp = time.Now().Add(-time.Hour)
	// events are the journey in each platform's words. LaunchMyStore has no tracking events.
	events = map[carrierkit.Platform][]string{
		carrierkit.Shopify:   {"carrier_picked_up", "in_transit", "delivered"},
		carrierkit.Shopline:  {"picked_up", "in_transit", "delivered"},
		carrierkit.Nuvemshop: {"received_by_post_office", "in_transit", "delivered"},
	}
)

// scan queues each scan twice.
func (f *fleet) scan(b *box, statuses ...ship.Status) {
	f.Helper()
	for _, status := range slices.Concat(statuses, statuses) {
		at := pickedUp.Add(time.Duration(slices.Index(journey, status)) * time.Minute)
		_, err := f.depot.Insert(f.Context(), scan{Number: b.number, Status: status, At: at}, nil)
		f.check(err)
	}
}

const scanJobs = `river_job WHERE kind = 'scan' `

func TestEveryOrderIsBookedAndEveryScanArrivesOnce(t *testing.T) {
	t.Parallel()
	f := newFleet(t)
	shopline := f.world.Shops[1]

	workers := []*worker{f.start(), f.start()}
	f.sendTo(workers...)
	var boxes []*box
	for _, shop := range f.world.Shops {
		boxes = append(boxes, f.place(shop))
	}
	for _, b := range boxes {
		f.awaitLabel(b)
	}
	victim := f.killWhileShipping(workers, boxes[0])
	workers[victim] = f.start()
	f.sendTo(workers...)

	// Only Sync can find these. On LaunchMyStore, nothing but the webhook says whose an order is.
	f.loseWebhooks.Store(true)
	for _, shop := range f.world.Shops[:3] {
		boxes = append(boxes, f.place(shop))
	}
	f.loseWebhooks.Store(false)

	// The shop stays down until a scan has failed.
	shopline.Inject(fake.Fault{Status: http.StatusServiceUnavailable, Times: -1})
	boxes = append(boxes, f.place(shopline))
	for _, b := range boxes[:4] {
		f.scan(b, journey...)
	}
	f.await("a scan fails", func() bool {
		return f.count(scanJobs+`AND args->>'number' = $1 AND errors IS NOT NULL`, boxes[1].number) > 0
	})
	shopline.ClearFaults()

	// These boxes' scans come in reverse.
	for _, b := range boxes[4:] {
		f.awaitLabel(b)
	}
	f.whileNoJobStarts(func() {
		for _, b := range boxes[4:] {
			f.scan(b, ship.Delivered, ship.InTransit, ship.PickedUp)
		}
	})
	f.await("the scans are reported", func() bool {
		f.exec(`UPDATE river_job SET scheduled_at = now() WHERE state = 'retryable' AND scheduled_at > now()`) // skips the backoff
		return f.count(scanJobs+`AND finalized_at IS NULL`) == 0
	})

	for _, b := range boxes {
		got, want := b.shipments(), events[b.shop.Platform]
		if len(got) != 1 || !slices.Equal(got[0].TrackingNumbers, []string{b.number}) || !slices.Equal(got[0].Events, want) {
			t.Errorf("order %s on %s has %+v, want one shipment %s with %q", b.order, b.shop.Platform, got, b.number, want)
		}
	}
	for rows, want := range map[string]int{
		`bookings`:                           len(boxes),
		`bookings WHERE state = 'scanned'`:   len(boxes),
		scanJobs:                             len(boxes) * len(journey),
		scanJobs + `AND state = 'completed'`: len(boxes) * len(journey),
		scanJobs + `AND errors::text LIKE '%rescued%'`: 1,
	} {
		if got := f.count(rows); got != want {
			t.Errorf("%s: %d rows, want %d", rows, got, want)
		}
	}
	f.stop(workers...)
}

// killWhileShipping scans a box, and kills whichever of two workers has the job, once the shop has
// made the shipment and before it replies. It returns that worker's index.
func (f *fleet) killWhileShipping(workers []*worker, b *box) int {
	killed := make(chan struct{})
	defer close(killed)
	f.afterCall.Store(new(func() {
		if len(b.shipments()) > 0 {
			<-killed
		}
	}))
	f.scan(b, ship.PickedUp)
	f.await("the box ships", func() bool { return len(b.shipments()) > 0 })

	var client string
	f.check(f.db.QueryRow(`SELECT attempted_by[attempt] FROM ` + scanJobs + `AND state = 'running'`).Scan(&client))
	victim := slices.IndexFunc(workers, func(w *worker) bool { return strings.Contains(w.log(), "client_id="+client) })
	f.sendTo(workers[1-victim])
	f.check(workers[victim].Process.Kill())
	_ = workers[victim].Wait() // reports the signal

	// Skip the wait for the rescue: age its jobs, and call an election, since a new leader looks for them at once.
	f.exec(`UPDATE river_job SET attempted_at = now() - interval '7 minutes' WHERE attempted_by[attempt] = $1`, client)
	f.exec(`DELETE FROM river_leader`)
	return victim
}

// whileNoJobStarts stands for a backlog: new jobs fall due only when queue has returned.
func (f *fleet) whileNoJobStarts(queue func()) {
	f.exec(`CREATE FUNCTION later() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.scheduled_at = ''2100-01-01''; RETURN NEW; END';
		CREATE TRIGGER later BEFORE INSERT ON river_job FOR EACH ROW WHEN (NEW.kind = 'scan') EXECUTE FUNCTION later()`)
	queue()
	f.exec(`DROP TRIGGER later ON river_job`)
	f.exec(`UPDATE river_job SET scheduled_at = now() WHERE scheduled_at = '2100-01-01'`)
}

func (f *fleet) stop(workers ...*worker) {
	for _, w := range workers {
		f.check(w.Process.Signal(syscall.SIGTERM))
	}
	for _, w := range workers {
		if err := w.Wait(); err != nil {
			f.Errorf("after SIGTERM: %v", err)
		}
	}
}

func TestScansThatCannotBeReported(t *testing.T) {
	t.Parallel()
	f := newFleet(t)
	w := f.start()
	f.sendTo(w)
	shop := f.world.Shops[0]
	cancelled, deleted, garbled := f.place(shop), f.place(shop), f.place(shop)
	for _, b := range []*box{cancelled, deleted, garbled} {
		f.awaitLabel(b)
	}
	wantGivenUp := func(b *box, status ship.Status) {
		t.Helper()
		f.scan(b, status)
		f.await("the scan is cancelled at once", func() bool {
			return f.count(scanJobs+`AND args->>'number' = $1 AND state = 'cancelled' AND attempt = 1`, b.number) == 1
		})
		if !strings.Contains(w.log(), "a scan needs a look number="+b.number) {
			t.Errorf("nobody was told of the scan of %s", b.number)
		}
	}

	wantGivenUp(&box{number: "AP0123456789ABCDEF"}, ship.PickedUp)
	f.check(shop.Change(t.Context(), cancelled.order, fake.OrderChange{Cancel: true}))
	f.await("the booking is voided", func() bool { return f.count(`bookings WHERE state = 'voided'`) == 1 })
	wantGivenUp(cancelled, ship.PickedUp)

	// The box is scanned first, or a Sync might void it.
	f.scan(deleted, ship.PickedUp)
	f.await("the box ships", func() bool { return f.count(scanJobs+`AND state = 'completed'`) == 1 })
	f.check(shop.Change(t.Context(), deleted.order, fake.OrderChange{Delete: true}))
	wantGivenUp(deleted, ship.InTransit)
	wantGivenUp(garbled, "teleported")
	f.stop(w)
}

func TestAScanThatRunsOutOfAttemptsNeedsALook(t *testing.T) {
	t.Parallel()
	f := newFleet(t)
	w := f.start()
	f.sendTo(w)
	b := f.place(f.world.Shops[0])
	f.awaitLabel(b)
	b.shop.Inject(fake.Fault{Status: http.StatusServiceUnavailable, Times: -1})

	// To wait for an earlier scan is no failure, even at the last attempt.
	earlier, err := f.depot.Insert(t.Context(), scan{Number: b.number, Status: ship.PickedUp, At: pickedUp}, &river.InsertOpts{Pending: true})
	f.check(err)
	_, err = f.depot.Insert(t.Context(), scan{Number: b.number, Status: ship.InTransit, At: time.Now()}, &river.InsertOpts{MaxAttempts: 1})
	f.check(err)
	f.await("the scan has had a turn", func() bool { return f.count(scanJobs+`AND attempted_at IS NOT NULL AND state <> 'running'`) == 1 })
	if f.count(scanJobs+`AND finalized_at IS NOT NULL`) > 0 || strings.Contains(w.log(), "a scan needs a look") {
		t.Fatal("a scan that only waited was given up")
	}

	_, err = f.depot.JobDelete(t.Context(), earlier.Job.ID)
	f.check(err)
	f.await("the scan is given up", func() bool { return f.count(scanJobs+`AND finalized_at IS NOT NULL`) == 1 })
	if !strings.Contains(w.log(), "a scan needs a look number="+b.number) {
		t.Error("nobody was told of the scan")
	}
	f.stop(w)
}

func TestShutdownLetsAJobFinish(t *testing.T) {
	t.Parallel()
	f := newFleet(t)
	w := f.start()
	f.sendTo(w)
	b := f.place(f.world.Shops[0])
	f.awaitLabel(b)

	// The signal comes between Ship and Track.
	var signalled atomic.Bool
	f.afterCall.Store(new(func() {
		if len(b.shipments()) > 0 && !signalled.Swap(true) {
			_ = w.Process.Signal(syscall.SIGTERM)
		}
	}))
	f.scan(b, ship.PickedUp)
	f.await("the box ships", signalled.Load)
	f.check(w.Wait())
	if !b.hasEvents() || f.count(scanJobs+`AND state = 'completed'`) != 1 {
		t.Errorf("the job did not finish: the shop has %+v", b.shipments())
	}
}

// A job that it took would wait six minutes for its rescue.
func TestACopyThatCannotListenTakesNoJob(t *testing.T) {
	f := newFleet(t)
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	f.check(err)
	defer func() { _ = taken.Close() }()
	t.Setenv("DATABASE_URL", f.dsn)

	err = run(&http.Server{Addr: taken.Addr().String(), ReadTimeout: limit}, f.world.Config)
	if queues := f.count(`river_queue`); !errors.Is(err, syscall.EADDRINUSE) || queues > 0 {
		t.Errorf("got %v, after it began work on %d queues", err, queues)
	}
}

func TestBookAndVoidInAnyOrder(t *testing.T) {
	t.Parallel()
	ctx := t.Context()
	_, db := newDatabase(t)
	c := &carrier{db: db}
	steps := map[string]func(id string) error{
		"book": func(id string) error { return c.book(ctx, &carrierapp.Booking{ID: id}) },
		"void": func(id string) error { return c.void(ctx, &carrierapp.Withdrawal{ID: id}) },
		"scan": func(id string) error {
			_, err := db.Exec(ctx, `UPDATE bookings SET state = 'scanned' WHERE id = $1`, id)
			return err
		},
	}
	for _, test := range []struct {
		story, state string
		err          error
	}{
		{"book book", "booked", nil},
		{"book void void book", "voided", nil},
		{"void book", "voided", nil},
		{"book scan book void", "scanned", carrierapp.ErrTooLate},
	} {
		var failed error
		for step := range strings.FieldsSeq(test.story) {
			failed = errors.Join(failed, steps[step](test.story))
		}
		var state string
		if err := db.QueryRow(ctx, `SELECT state FROM bookings WHERE id = $1`, test.story).Scan(&state); err != nil {
			t.Fatal(err)
		}
		if state != test.state || !errors.Is(failed, test.err) {
			t.Errorf("%s: got %s and %v, want %s and %v", test.story, state, failed, test.state, test.err)
		}
	}
}
