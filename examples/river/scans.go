package main

import (
	"context"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"regexp"
	"slices"
	"time"

	"github.com/riverqueue/river"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

// scan is both what a scanner posts and the job that reports it.
type scan struct {
	Number string      `json:"number"`
	Status ship.Status `json:"status"`
	At     time.Time   `json:"at"`
}

func (scan) Kind() string { return "scan" }

var (
	trackingNumber = regexp.MustCompile(`^AP[0-9A-F]{16}$`)
	statuses       = []ship.Status{ship.PickedUp, ship.InTransit, ship.OutForDelivery, ship.Attempted, ship.Delivered}
)

func parseScan(body []byte) (s scan, _ error) {
	err := json.Unmarshal(body, &s)
	switch {
	case err != nil:
		return s, err
	case !trackingNumber.MatchString(s.Number):
		return s, errors.New("number must be AP and 16 hexadecimal digits, in capitals")
	case !slices.Contains(statuses, s.Status):
		return s, errors.New("status must be picked_up, in_transit, out_for_delivery, attempted or delivered")
	case time.Since(s.At) > 90*24*time.Hour || time.Until(s.At) > time.Hour:
		return s, errors.New("at must be the time of the scan, within the last 90 days")
	}
	s.At = s.At.UTC().Truncate(time.Second) // one spelling, so that a repeat is seen as one
	return s, nil
}

// acceptScan answers 202 only once the job is stored. It calls no shop, so it works while one is down.
func (c *carrier) acceptScan(w http.ResponseWriter, r *http.Request) {
	if subtle.ConstantTimeCompare([]byte(r.Header.Get("Authorization")), []byte("Bearer "+c.scanToken)) != 1 {
		http.Error(w, "send SCAN_TOKEN as a bearer token", http.StatusUnauthorized)
		return
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, 4096))
	if _, tooLong := errors.AsType[*http.MaxBytesError](err); tooLong {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	if err != nil { // a slow or broken link, which is no fault of the scan
		http.Error(w, "send the scan again", http.StatusServiceUnavailable)
		return
	}
	s, err := parseScan(body)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	queued, err := c.queueScan(r.Context(), s)
	switch {
	case err != nil:
		slog.Error("a scan was not stored", "number", s.Number, "error", err)
		http.Error(w, "send the scan again", http.StatusServiceUnavailable)
	case !queued:
		http.Error(w, "the label is unknown or voided: hold the box", http.StatusConflict)
	default:
		w.WriteHeader(http.StatusAccepted)
	}
}

func (c *carrier) queueScan(ctx context.Context, s scan) (queued bool, _ error) {
	found, err := c.db.Exec(ctx, `UPDATE bookings SET state = 'scanned' WHERE number = $1 AND state <> 'voided'`, s.Number)
	if err != nil || found.RowsAffected() == 0 {
		return false, err
	}
	// A repeat makes no second job while River keeps the first. After that, Track ignores it.
	_, err = c.jobs.Insert(ctx, s, &river.InsertOpts{Queue: "scans", UniqueOpts: river.UniqueOpts{ByArgs: true}})
	return err == nil, err
}

// reportScan gives up on what can never succeed. River retries the rest for three weeks:
// an outage, and also a dead token, which the merchant may yet renew.
func (c *carrier) reportScan(ctx context.Context, job *river.Job[scan]) error {
	wait, err := c.waitForEarlier(ctx, job.Args)
	if err != nil {
		return err
	}
	if wait > 0 {
		return river.JobSnooze(wait)
	}
	err = c.shipAndTrack(ctx, job.Args)
	hopeless := errors.Is(err, carrierkit.ErrConflict) || errors.Is(err, carrierkit.ErrNotFound) ||
		errors.Is(err, carrierkit.ErrInvalid) || errors.Is(err, carrierkit.ErrUnsupported)
	if hopeless || (err != nil && job.Attempt >= job.MaxAttempts) {
		slog.Error("a scan needs a look", "number", job.Args.Number, "status", job.Args.Status, "error", err)
		return river.JobCancel(err)
	}
	return honorWait(err)
}

// waitForEarlier says how long s must wait for its box's earlier scans, or zero. River keeps no
// order, and Track adds nothing to a delivered box, so a delivery must not overtake them.
// A scan that is posted only after the delivery was reported is left out.
func (c *carrier) waitForEarlier(ctx context.Context, s scan) (time.Duration, error) {
	var nextTry *time.Time
	err := c.db.QueryRow(ctx, `
		SELECT max(scheduled_at) FROM river_job
		WHERE kind = 'scan' AND finalized_at IS NULL
		AND args @> jsonb_build_object('number', $1::text) AND (args->>'at')::timestamptz < $2`,
		s.Number, s.At).Scan(&nextTry)
	if err != nil || nextTry == nil {
		return 0, err
	}
	return max(time.Until(*nextTry), 0) + time.Second, nil
}

// shipAndTrack can be cut off anywhere and run again, since both calls are safe to repeat.
// Every scan ships, because the first may have been missed.
func (c *carrier) shipAndTrack(ctx context.Context, s scan) error {
	var booking string
	if err := c.db.QueryRow(ctx, `SELECT id FROM bookings WHERE number = $1`, s.Number).Scan(&booking); err != nil {
		return err
	}
	dispatch := ship.Dispatch{Tracking: ship.Tracking{Company: "Acme Post", Number: s.Number}, NotifyCustomer: true}
	if _, err := c.app.Ship(ctx, booking, dispatch); err != nil {
		return err
	}
	_, err := c.app.Track(ctx, booking, ship.Event{TrackingNumber: s.Number, Status: s.Status, At: s.At})
	return err
}
