package main

import (
	"context"
	"errors"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
)

// syncEvery is also how long an order that failed waits for another try.
var syncEvery = 5 * time.Minute

type syncAll struct{}

func (syncAll) Kind() string { return "sync_all" }

type syncOne struct{ Shop carrierapp.Shop }

func (syncOne) Kind() string { return "sync" }

// syncOpts allow a shop one unfinished job, so that those of a slow shop do not pile up.
// A failed one is not retried: the next round does that, and River's backoff would grow to days.
var syncOpts = &river.InsertOpts{
	Queue:       "syncs",
	MaxAttempts: 1,
	UniqueOpts: river.UniqueOpts{ByArgs: true, ByState: []rivertype.JobState{
		rivertype.JobStateAvailable, rivertype.JobStatePending, rivertype.JobStateRunning, rivertype.JobStateScheduled,
	}},
}

// syncSchedule runs on the one copy that River elects.
func syncSchedule() *river.PeriodicJob {
	round := func() (river.JobArgs, *river.InsertOpts) { return syncAll{}, syncOpts }
	return river.NewPeriodicJob(river.PeriodicInterval(syncEvery), round, &river.PeriodicJobOpts{RunOnStart: true})
}

func (c *carrier) queueSyncs(ctx context.Context, _ *river.Job[syncAll]) (failed error) {
	for shop, err := range c.app.Shops(ctx) {
		if err == nil {
			_, err = c.jobs.Insert(ctx, syncOne{shop}, syncOpts)
		}
		failed = errors.Join(failed, err) // one shop's error does not stop the others
	}
	return failed
}

func (c *carrier) syncShop(ctx context.Context, job *river.Job[syncOne]) error {
	return honorWait(c.app.Sync(ctx, job.Args.Shop))
}

// honorWait puts a job off for as long as a rate limit asks, which uses up no attempt.
func honorWait(err error) error {
	if failure, ok := errors.AsType[*carrierkit.Error](err); ok && failure.RetryAfter > 0 {
		return river.JobSnooze(failure.RetryAfter)
	}
	return err
}
