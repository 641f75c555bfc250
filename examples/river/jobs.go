package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivertype"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/ship"
)

type (
	syncAll struct{}
	syncOne struct{ Shop carrierapp.Shop }
	// scan is the job that the depot's software queues: jobs.Insert(ctx, scan{...}, nil).
	scan struct {
		Number string      `json:"number"`
		Status ship.Status `json:"status"`
		At     time.Time   `json:"at"`
	}
)

func (syncAll) Kind() string { return "sync_all" }
func (syncOne) Kind() string { return "sync" }
func (scan) Kind() string    { return "scan" }

// A repeated scan makes no second job while River keeps the first. After that, Track ignores it.
func (scan) InsertOpts() river.InsertOpts {
	return river.InsertOpts{Queue: "scans", UniqueOpts: river.UniqueOpts{ByArgs: true}}
}

// syncOpts allow a shop one unfinished job, so that those of a slow shop do not pile up.
// A failed one is not retried: the next round does that, and River's backoff would grow to days.
var syncOpts = &river.InsertOpts{Queue: "syncs", MaxAttempts: 1, UniqueOpts: river.UniqueOpts{
	ByArgs:  true,
	ByState: []rivertype.JobState{"available", "pending", "running", "scheduled"},
}}

func (c *carrier) newJobs(syncEvery time.Duration) (*river.Client[pgx.Tx], error) {
	workers := river.NewWorkers()
	river.AddWorker(workers, river.WorkFunc(c.queueSyncs))
	river.AddWorker(workers, river.WorkFunc(c.syncShop))
	river.AddWorker(workers, river.WorkFunc(c.reportScan))
	round := func() (river.JobArgs, *river.InsertOpts) { return syncAll{}, syncOpts }
	schedule := river.NewPeriodicJob(river.PeriodicInterval(syncEvery), round, &river.PeriodicJobOpts{RunOnStart: true})
	return river.NewClient(riverpgxv5.New(c.db), &river.Config{
		Workers:              workers,
		PeriodicJobs:         []*river.PeriodicJob{schedule},
		Queues:               map[string]river.QueueConfig{"syncs": {MaxWorkers: 10}, "scans": {MaxWorkers: 20}},
		JobTimeout:           5 * time.Minute,
		RescueStuckJobsAfter: 6 * time.Minute, // such a job was on a worker that died
		SoftStopTimeout:      25 * time.Second,
		Logger:               slog.Default(),
	})
}

func (c *carrier) queueSyncs(ctx context.Context, _ *river.Job[syncAll]) (failed error) {
	for shop, err := range c.app.Shops(ctx) {
		if err == nil {
			_, err = river.ClientFromContext[pgx.Tx](ctx).Insert(ctx, syncOne{shop}, syncOpts)
		}
		failed = errors.Join(failed, err) // one shop's error does not stop the others
	}
	return failed
}

func (c *carrier) syncShop(ctx context.Context, job *river.Job[syncOne]) error {
	return c.app.Sync(ctx, job.Args.Shop)
}

// hopeless are the errors that another try cannot mend.
var hopeless = []error{pgx.ErrNoRows, carrierkit.ErrConflict, carrierkit.ErrNotFound, carrierkit.ErrInvalid, carrierkit.ErrUnsupported}

// reportScan gives up at a hopeless error, or when River has retried another for three weeks.
func (c *carrier) reportScan(ctx context.Context, job *river.Job[scan]) error {
	err := c.shipAndTrack(ctx, job.Args)
	if _, waits := errors.AsType[*river.JobSnoozeError](err); err == nil || waits {
		return err
	}
	if job.Attempt >= job.MaxAttempts || slices.ContainsFunc(hopeless, func(kind error) bool { return errors.Is(err, kind) }) {
		slog.Error("a scan needs a look", "number", job.Args.Number, "status", job.Args.Status, "error", err)
		return river.JobCancel(err)
	}
	return err
}

// shipAndTrack can be cut off anywhere and run again, since Ship and Track are safe to repeat.
func (c *carrier) shipAndTrack(ctx context.Context, s scan) error {
	var booking string
	err := c.db.QueryRow(ctx, `UPDATE bookings SET state = 'scanned' WHERE number = $1 AND state <> 'voided' RETURNING id`, s.Number).Scan(&booking)
	if err != nil {
		return fmt.Errorf("find the label, which may be unknown or voided: %w", err)
	}
	// River keeps no order, and Track adds nothing to a delivered box, so wait for its earlier scans.
	var earlier *time.Time
	err = c.db.QueryRow(ctx, `
		SELECT max(scheduled_at) FROM river_job WHERE kind = 'scan' AND finalized_at IS NULL
		AND args @> jsonb_build_object('number', $1::text) AND (args->>'at')::timestamptz < $2`, s.Number, s.At).Scan(&earlier)
	if err != nil {
		return err
	}
	if earlier != nil {
		return river.JobSnooze(max(time.Until(*earlier), 0) + time.Second)
	}
	// Every scan ships, because the first may have been missed.
	dispatch := ship.Dispatch{Tracking: ship.Tracking{Company: "Acme Post", Number: s.Number}, NotifyCustomer: true}
	if _, err := c.app.Ship(ctx, booking, dispatch); err != nil {
		return err
	}
	_, err = c.app.Track(ctx, booking, ship.Event{TrackingNumber: s.Number, Status: s.Status, At: s.At})
	return err
}
