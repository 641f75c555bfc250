package carrierapp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/internal/lease"
)

const (
	// leaseTime is how long a replica that died keeps the others from its work.
	leaseTime = 10 * time.Second
	// settleTimeout bounds the work on one order, with its Book and Void calls.
	settleTimeout = 5 * time.Minute
	firstRetry    = 2 * time.Second
	// failingFor is how long a failure lasts before it is trouble.
	failingFor = time.Hour
	// maxRounds bounds how often one attempt goes back to an order that keeps changing.
	maxRounds = 3
)

// partPrefix starts the id of a due fulfillment order whose order is not known yet.
const partPrefix = "part/"

var errStillRunning = errors.New("the shop, Book or Void is slow, and the work goes on in the background")

// outcome is how an attempt on an order ended.
type outcome struct {
	// failed is why the order is still due. Waiting for a new order to show, or for
	// another replica, is no failure.
	failed error
	// unsaved says that the order is neither settled nor noted as due, so whatever
	// asked for the attempt must ask again.
	unsaved error
	// await, if the work goes on in the background, waits until it or its context ends.
	await func() outcome
}

// attempt tries to settle an order, and leaves it due unless that is done. After
// patience it returns, and the work goes on until ctx ends. news says that the order
// may have changed since another replica began to work on it.
func (a *App) attempt(ctx context.Context, s *shopSession, id string, news bool, patience time.Duration) outcome {
	leave, room := a.working.enter(s.Shop)
	if !room {
		return outcome{unsaved: a.postpone(ctx, s, id, news)}
	}
	done := make(chan outcome, 1)
	ctx, cancel := context.WithTimeout(ctx, settleTimeout)
	go func() {
		defer leave()
		defer cancel()
		done <- a.work(ctx, s, id, news)
	}()
	timer := time.NewTimer(patience)
	defer timer.Stop()
	select {
	case result := <-done:
		return result
	case <-timer.C:
	}
	return outcome{failed: errStillRunning, unsaved: a.postpone(ctx, s, id, false), await: func() outcome {
		if <-ctx.Done(); len(done) == 0 {
			return outcome{failed: errStillRunning}
		}
		return <-done
	}}
}

// postpone leaves an order to Run, or to the next Sync.
func (a *App) postpone(ctx context.Context, s *shopSession, id string, news bool) error {
	note, wait := a.keepDue, leaseTime
	if news {
		note, wait = a.markDue, firstRetry
	}
	err := note(ctx, s, id)
	if err == nil {
		a.wake(ctx, s.Shop, now().Add(wait))
	}
	return err
}

func (a *App) work(ctx context.Context, s *shopSession, id string, news bool) (result outcome) {
	_, resolves := s.api.(adapter.PartResolver)
	if part, ok := strings.CutPrefix(id, partPrefix); ok && resolves {
		return a.workOnPart(ctx, s, id, carrierkit.ID(part))
	}
	for range maxRounds {
		held, err := a.takeOrder(ctx, s, id, news)
		if held == nil {
			return outcome{failed: err, unsaved: err}
		}
		var again bool
		if result, again = a.workUnder(ctx, held, s, id); !again {
			break
		}
		news = false // it is noted already
	}
	return result
}

// takeOrder returns the order's lease, or nil once the order is noted for its holder.
func (a *App) takeOrder(ctx context.Context, s *shopSession, id string, news bool) (*lease.Lease, error) {
	key := s.key("settling", id)
	if held, _, _ := lease.TryAcquire(ctx, a.cfg.State, key, leaseTime); held != nil {
		return held, nil
	}
	if err := a.postpone(ctx, s, id, news); err != nil {
		return nil, err
	}
	// The holder may have left before the note, and then has not seen it.
	held, _, _ := lease.TryAcquire(ctx, a.cfg.State, key, leaseTime)
	return held, nil
}

// workUnder settles an order and releases its lease. again says that there is news.
func (a *App) workUnder(ctx context.Context, held *lease.Lease, s *shopSession, id string) (_ outcome, again bool) {
	next := never
	// The turn comes first, so that one reading answers all the news that came while waiting.
	doneReading, waitErr := a.working.awaitRead(ctx, s.Shop)
	defer doneReading()
	before, err := a.loadDue(context.WithoutCancel(ctx), s, id)
	if err = cmp.Or(waitErr, err); err == nil {
		guarded, stop := held.Guard(ctx)
		err = recoverPanic(func() (err error) {
			next, err = a.settle(guarded, s, carrierkit.ID(id), doneReading)
			return err
		})
		if cause := context.Cause(guarded); err == nil && errors.Is(cause, lease.ErrLost) {
			err = cause // what the next holder saw is newer
		}
		stop()
	}
	told := err != nil && a.tellOfFailure(ctx, s, id, before, err)
	_ = held.Release(ctx) // failing that, it lapses
	return a.conclude(ctx, s, id, before.Stamp, next, err, told)
}

// workOnPart works on a fulfillment order's order. Sync finds the order of one that
// does not show.
func (a *App) workOnPart(ctx context.Context, s *shopSession, id string, part carrierkit.ID) outcome {
	var result outcome
	before, err := a.loadDue(ctx, s, id)
	if err == nil {
		var order carrierkit.ID
		if order, err = s.api.(adapter.PartResolver).OrderOf(ctx, part); err == nil {
			result = a.work(ctx, s, string(order), true)
			err = result.unsaved
		} else if errors.Is(err, carrierkit.ErrNotFound) || errors.Is(err, carrierkit.ErrInvalid) {
			err = nil
		}
	}
	own, _ := a.conclude(ctx, s, id, before.Stamp, never, err, false)
	return outcome{failed: errors.Join(own.failed, result.failed), unsaved: own.unsaved}
}

// tellOfFailure logs a failure, and reports whether it told of it as the order's trouble.
func (a *App) tellOfFailure(ctx context.Context, s *shopSession, id string, before dueOrder, err error) (told bool) {
	if !errors.Is(err, errNotShown) {
		a.reporter.log(s.Shop).WarnContext(ctx, "carrierapp: an order failed, and will be tried again", "order", id, "error", err)
	}
	if kind, ok := shopTroubleKind(err); ok {
		a.shops.reportTrouble(ctx, s, kind, err)
		return false
	}
	if !errors.Is(err, errHook) && s.record.Synced.Before(s.record.Tried) {
		return false // the whole shop cannot be read, which is one trouble
	}
	if told = !before.Told && !before.Failing.IsZero() && time.Since(before.Failing) >= failingFor; told {
		a.reporter.report(ctx, Trouble{Kind: TroubleOrderFailing, Shop: s.Shop, OrderID: carrierkit.ID(id), Err: err})
	}
	return told
}

// conclude saves when an order is to be read next. stamp is its entry's from before the
// reading, and again says that news came since.
func (a *App) conclude(ctx context.Context, s *shopSession, id, stamp string, next followUp, failure error, told bool) (result outcome, again bool) {
	var wakeAt time.Time
	result.unsaved = a.updateDue(ctx, s, id, func(d *dueOrder) bool {
		again, wakeAt = d.Stamp != stamp, time.Time{}
		d.Told = d.Told || told
		stays := d.schedule(next, failure, a.cfg.SyncEvery)
		if again {
			d.Watched, d.Next = false, now().Add(firstRetry)
		} else {
			d.Stamp = newNonce() // the lease is gone, and an older attempt may have yet to end
		}
		if stays = stays || again; stays && !d.Watched && time.Until(d.Next) < a.cfg.SyncEvery/2 {
			wakeAt = d.Next
		}
		return stays
	})
	if _, shopWide := shopTroubleKind(failure); !wakeAt.IsZero() && !shopWide {
		a.wake(ctx, s.Shop, wakeAt)
	}
	if failure != nil && !errors.Is(failure, errNotShown) {
		result.failed = fmt.Errorf("order %.60q: %w", id, failure)
	}
	return result, again && result.failed == nil
}

// schedule sets when an order is read next, and reports whether it is to be.
func (d *dueOrder) schedule(next followUp, failure error, syncEvery time.Duration) (stays bool) {
	if failure == nil {
		d.Failing, d.Told = time.Time{}, false
	} else if next = soon; d.Failing.IsZero() {
		d.Failing = now()
	}
	if errors.Is(failure, errNotShown) {
		// Some never show, such as a platform's sample order. Any change lists them again.
		switch waited := time.Since(d.Failing); {
		case waited > keepFinished:
			next = never
		case waited > day:
			next = daily
		}
	}
	wait, waiting := syncEvery, cmp.Or(d.Waiting, now())
	d.Watched, d.Waiting = next == daily, time.Time{}
	switch next {
	case soon: // the wait doubles with time, however many webhooks cause attempts meanwhile
		wait, d.Waiting = min(max(time.Since(waiting), firstRetry), syncEvery), waiting
	case daily:
		wait = day
	}
	d.Next = now().Add(wait)
	return next != never
}
