package carrierapp

import (
	"context"
	"errors"
	"fmt"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/internal/booking"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/internal/workqueue"
	"github.com/carrierkit/carrierkit/ship"
)

// reconciler keeps one shop's bookings in step with its orders. It decides nothing: it feeds
// package booking, carries out its plans, and tells package workqueue when to come back.
type reconciler struct {
	*orderWork
	shop  *shopSession
	queue *workqueue.Queue
}

// run is what one call of reconcile has read and done.
type run struct {
	in   booking.Input
	plan booking.Plan // the last one, or the zero Plan after err

	err     error // why no plan could be made
	callErr error // why the plan's calls, or the saving of their results, failed

	hasRead    bool
	wasWaiting bool // the record was, before the run
}

func (run *run) order() carrierkit.ID { return run.in.Key.OrderID }
func (run *run) failure() error       { return errors.Join(run.err, run.callErr, run.plan.Err) }

// isOnlyNotShown reports whether all that is wrong is what is usual just after checkout.
func (run *run) isOnlyNotShown() bool {
	return run.err == nil && run.callErr == nil && errors.Is(run.plan.Err, booking.ErrNotShown)
}

func (run *run) record() booking.Record {
	if run.err != nil {
		return run.in.Record
	}
	return run.plan.Record
}

// reconcile takes an order through its path, under the order's lease. overrule is BookAnyway.
func (r *reconciler) reconcile(ctx context.Context, job *workqueue.Job, overrule bool) *run {
	run := &run{in: r.input(carrierkit.ID(job.Key))}
	run.err = recoverPanic(func() error { return r.follow(ctx, job, run, overrule) })
	if run.err != nil {
		run.plan = booking.Plan{}
	}
	return run
}

// follow is an order's whole path: read, ask the hooks, plan, apply. [reconciler.conclude] then
// reports and reschedules.
func (r *reconciler) follow(ctx context.Context, job *workqueue.Job, run *run, overrule bool) (err error) {
	run.in, err = r.read(ctx, run.order())
	if err == nil {
		run.in.Policy.Taken = r.shops.takenNames(ctx, r.shop, run.in)
	}
	job.EndTurn()
	if err != nil {
		return err
	}
	run.hasRead = true
	run.wasWaiting = run.in.Record.Waiting
	run.in.FailingSince = job.Before.Failing
	run.in.Overrule = overrule
	if err := pinTold(ctx, job, run.in.Record); err != nil {
		return err
	}
	if err := pinAsked(ctx, job, run.in); err != nil {
		return err
	}
	for {
		run.plan, err = r.plan(ctx, run.in)
		if err != nil {
			return err
		}
		if len(run.plan.Asks) > 0 {
			r.askHooks(ctx, run.plan.Asks, run.in.Answers)
			continue
		}
		hadVoids := len(run.plan.Voids) > 0
		run.plan, run.callErr = r.apply(ctx, job, run.in, run.plan)
		if run.callErr != nil || !hadVoids {
			return nil //nolint:nilerr // the plan stands, and run.callErr has the failure
		}
		// The voids are done, so what replaces them can be booked.
		run.in.Overrule = run.in.Overrule && !run.plan.WasTooLate()
	}
}

// input returns what a decision about an order rests on, but for the record and the reading.
func (r *reconciler) input(order carrierkit.ID) booking.Input {
	traits, shop := r.shop.adapter.Traits, r.shop.record
	return booking.Input{
		Key:     ship.Key{Platform: r.shop.Platform, Shop: r.shop.Name, OrderID: order},
		Answers: booking.Answers{},
		Traits: booking.Traits{
			ParcelChangesUnlisted: traits.ParcelChangesUnlisted,
			ShipsWholeParcels:     traits.ShipsWholeParcels,
			RouteOnlyInWebhook:    traits.RouteOnlyInWebhook,
			APIWindow:             traits.APIWindow,
		},
		Policy: booking.Policy{
			App: r.shop.adapter.ClientID, Since: r.cfg.Since,
			Installed: shop.Start, Left: shop.Left, Back: shop.Back, Taken: shop.Taken,
			HasShouldBook: r.cfg.ShouldBook != nil, HasBookUnpaid: r.cfg.BookUnpaid != nil, HasClaim: r.cfg.Claim != nil,
		},
		Now: stored.Now(),
	}
}

// read reads an order's record, and then the order.
func (r *reconciler) read(ctx context.Context, order carrierkit.ID) (in booking.Input, err error) {
	in = r.input(order)
	in.Record, err = r.loadRecord(ctx, order)
	if err != nil {
		return in, err
	}
	mark := in.Record.Mark(stored.Now())
	in.Reading, err = r.readShop(ctx, order)
	in.Reading.Mark = mark
	if shown := in.Reading.Order; shown != nil && shown.ID != order {
		// Under two ids, one order would have two records and be booked twice.
		in.Reading = booking.Reading{NotFound: fmt.Errorf("carrierapp: order %q: %w: the shop calls it %q", order, carrierkit.ErrNotFound, shown.ID)}
	}
	checker, byCode := r.shop.api.(adapter.CodeChecker)
	if err == nil && byCode && len(in.Record.Bookings) == 0 {
		err = checker.CheckCodes(ctx, in.Reading.Parcels)
	}
	return in, err
}

func (r *reconciler) readShop(ctx context.Context, id carrierkit.ID) (booking.Reading, error) {
	parcels, err := r.shop.api.ListParcels(ctx, id)
	if len(parcels) > 0 {
		return booking.Reading{Order: parcels[0].Order, Parcels: parcels}, nil
	}
	var order *ship.Order
	if err == nil {
		order, err = r.shop.api.GetOrder(ctx, id)
	}
	switch {
	case errors.Is(err, carrierkit.ErrNotFound):
		return booking.Reading{NotFound: err}, nil
	case err != nil:
		return booking.Reading{}, err
	}
	return booking.Reading{Order: order, Route: r.shop.api.Route(order)}, nil
}

// plan decides from the record as it is now, which Ship may have changed, and saves the new one.
func (r *reconciler) plan(ctx context.Context, in booking.Input) (plan booking.Plan, _ error) {
	_, err := r.updateRecord(ctx, in.Key.OrderID, func(rec booking.Record) booking.Record {
		in.Record = rec
		in.Now = stored.Now()
		plan = booking.Decide(in)
		if len(plan.Asks) > 0 {
			return rec
		}
		return plan.Record
	})
	return plan, err
}

// askHooks adds the user's answers to those so far.
func (r *reconciler) askHooks(ctx context.Context, asks []booking.Ask, answers booking.Answers) {
	for _, ask := range asks {
		var answer booking.Answer
		err := recoverPanic(func() (err error) {
			answer, err = r.askHook(ctx, ask.Hook, &ask.Parcel)
			return err
		})
		answer.Err = hookError(string(ask.Hook), err)
		answers[ask.Question] = answer
	}
}

func (r *reconciler) askHook(ctx context.Context, hook booking.Hook, parcel *ship.Parcel) (answer booking.Answer, err error) {
	switch hook {
	case booking.ShouldBook:
		answer.Yes = r.cfg.ShouldBook(parcel)
	case booking.Claim:
		answer.Yes, err = r.cfg.Claim(ctx, parcel)
	case booking.BookUnpaid:
		answer.Terms, err = r.cfg.BookUnpaid(ctx, parcel)
		if err == nil && answer.Terms != "" && answer.Terms != ship.CashOnDelivery && answer.Terms != ship.Invoice {
			err = fmt.Errorf(`%w: it returned the terms %.40q; return ship.CashOnDelivery, ship.Invoice or ""`, carrierkit.ErrInvalid, answer.Terms)
		}
	}
	return answer, err
}
