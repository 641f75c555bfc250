package carrierapp

import (
	"context"
	"errors"
	"fmt"

	"github.com/carrierkit/carrierkit"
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

// reconcile is an order's whole path, under the order's lease. It returns the last plan.
func (r *reconciler) reconcile(ctx context.Context, job *workqueue.Job) (booking.Plan, error) {
	in, err := r.read(ctx, carrierkit.ID(job.Key))
	job.EndTurn()
	if err != nil {
		return booking.Plan{}, err
	}
	in.FailingSince = job.Before.Failing
	for {
		plan, err := r.plan(ctx, in)
		if err != nil {
			return plan, err
		}
		if len(plan.Asks) > 0 {
			r.askHooks(ctx, plan.Asks, in.Answers)
			continue
		}
		err = r.apply(ctx, job, plan)
		if err != nil || len(plan.Voids) == 0 {
			return plan, err
		}
		// The voids are done, so what replaces them can be booked.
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
		},
		Policy: booking.Policy{
			App: r.shop.adapter.ClientID, Since: r.cfg.Since,
			Installed: shop.Start, Left: shop.Left, Back: shop.Back,
			HasShouldBook: r.cfg.ShouldBook != nil,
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

func (r *reconciler) askHook(_ context.Context, hook booking.Hook, parcel *ship.Parcel) (answer booking.Answer, err error) {
	switch hook {
	case booking.ShouldBook:
		answer.Yes = r.cfg.ShouldBook(parcel)
	default:
		err = fmt.Errorf("there is no hook %q", hook)
	}
	return answer, err
}

func (r *reconciler) loadRecord(ctx context.Context, order carrierkit.ID) (booking.Record, error) {
	return stored.Load[booking.Record](ctx, r.cfg.State, r.shop.key("order", string(order)))
}

// updateRecord returns the record as it is afterwards. change may run several times, so it calls no hook.
func (r *reconciler) updateRecord(ctx context.Context, order carrierkit.ID, change func(booking.Record) booking.Record) (after booking.Record, _ error) {
	err := stored.Update(ctx, r.cfg.State, r.shop.key("order", string(order)), func(rec *booking.Record) error {
		*rec = change(*rec)
		after = *rec
		return nil
	})
	return after, err
}
