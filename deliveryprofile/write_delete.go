package deliveryprofile

import (
	"context"
	"errors"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// DeleteOptions tunes [Client.Delete].
type DeleteOptions struct {
	// Wait is how long to wait for the profile to go. Zero returns once Shopify has
	// queued the job.
	Wait time.Duration
}

const removeMutation = `mutation($id: ID!) { deliveryProfileRemove(id: $id) { job { id } userErrors { field message } } }`

// Delete removes a profile, whose products go back to the default one. If it waits
// and the profile is still there at the end, the error is
// [carrierkit.ErrOutcomeUnknown].
func (c *Client) Delete(ctx context.Context, id carrierkit.ID, opts DeleteOptions) error {
	const op = "delete profile"
	full, err := gid(kindProfile, id)
	if err == nil && opts.Wait < 0 {
		err = invalid(errors.New("DeleteOptions.Wait is negative"))
	}
	if err != nil {
		return during(op, err)
	}
	r := c.reader(op, true)
	if err := c.checkWritable(ctx, r, full); err != nil {
		return err
	}
	call := shopify.Operation{Op: op, Query: removeMutation, Variables: shopify.Variables{"id": full}, Idempotent: true, AlreadyDone: transport.NotFound}
	job, err := shopify.One(ctx, c.api, call, decode[idNode], "deliveryProfileRemove", "job")
	if job == nil || opts.Wait == 0 {
		return explainRefusal(c.api, err)
	}
	return during(op, r.awaitRemoval(ctx, full, string(job.ID), time.Now().Add(opts.Wait)))
}

// awaitRemoval goes by the profile, since a job has no way to say that it failed.
func (r *reader) awaitRemoval(ctx context.Context, id, job string, deadline time.Time) error {
	type status struct {
		Job struct {
			Done bool `json:"done"`
		} `json:"job"`
		Profile wire.Raw `json:"deliveryProfile"`
	}
	queued := refusal(carrierkit.ErrOutcomeUnknown, "check later whether Get still finds it", "the removal of %s is queued, but had not finished when the wait ended", id)
	for polls := 1; ; polls++ {
		if queued.Err = pace.Sleep(ctx, min(transport.Backoff(polls), time.Until(deadline))); queued.Err != nil {
			return queued
		}
		s, err := query[status](ctx, r, map[string]string{"id": id, "job": job}, func() string {
			return "job(id: $job) { done } deliveryProfile(id: $id) { id }"
		})
		switch {
		case err != nil:
			queued.Message, queued.Err = queued.Message+": "+err.Error(), ctx.Err() // not wrapped, since its kind is not the write's
			return queued
		case string(s.Profile) == "null":
			return nil
		case s.Job.Done:
			return refusal(carrierkit.ErrConflict, "delete it again, or in the admin", "the removal job ended, and %s is still there", id)
		case !time.Now().Before(deadline):
			return queued
		}
	}
}
