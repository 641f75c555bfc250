package ensure

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/internal/transport"
)

const (
	// leaseTime is how long a crashed holder delays the others, and how long a
	// failing State is waited for when there is no going on without it.
	leaseTime = 10 * time.Second
	// shortOutage is how long it is waited for otherwise.
	shortOutage = 2 * time.Second

	firstPoll, lastPoll = 2 * time.Millisecond, 200 * time.Millisecond
)

// Lock keeps other clients, in this process or sharing the State, from looking
// for and writing the same resource, since some platforms would accept both. It
// is not reentrant.
//
// Every call under the lock must use held, which ends when the lease is lost. A
// call that this cuts off fails with ErrOutcomeUnknown if it is a write that was
// sent and cannot be repeated, and otherwise with ErrUnavailable.
//
// A short failure of the State is waited out. If it stays down, Lock fails with
// ErrUnavailable if another holder was seen, and else locks within the process.
func Lock(ctx context.Context, c *transport.Client, op, resource string) (held context.Context, unlock func(), err error) {
	return (&turn{c: c, op: op, resource: resource}).take(ctx)
}

// turn is one caller's hold on a resource.
type turn struct {
	c            *transport.Client
	op, resource string
	strict       bool // there is no going on without the State
	alone        bool // it goes on without the State
}

// taken has the keys that are held in this process. They do not lapse, since the
// holders cannot die without it.
var taken sync.Map

func (t *turn) key(kind string) string {
	return statekey.Key(kind, t.c.Platform.Name, t.c.Shop, t.resource)
}

func (t *turn) take(ctx context.Context) (held context.Context, unlock func(), err error) {
	key := t.key("ensure")
	for poll := firstPoll; ; poll = min(2*poll, lastPoll) {
		if _, busy := taken.LoadOrStore(key, nil); !busy {
			break
		}
		if err := pace.Sleep(ctx, poll); err != nil {
			return nil, nil, t.notSent(err)
		}
	}
	leave := sync.OnceFunc(func() { taken.Delete(key) })
	l, err := t.acquire(ctx, key, leaseTime)
	switch {
	case err != nil:
		leave()
		return nil, nil, err
	case l == nil:
		return ctx, leave, nil
	}
	held, cancel := l.Guard(ctx)
	return held, func() {
		cancel()
		_ = l.Release(ctx) // a lease that is not released runs out
		leave()
	}, nil
}

// acquire waits for a lease in the State. It returns nil if the turn goes on alone.
func (t *turn) acquire(ctx context.Context, key string, ttl time.Duration) (l *lease.Lease, _ error) {
	err := t.persist(ctx, func() (done bool, err error) {
		var other []byte
		l, other, err = lease.TryAcquire(ctx, t.c.HTTP.State, key, ttl)
		t.strict = t.strict || other != nil || errors.Is(err, statekey.ErrFormat)
		return l != nil, err
	})
	return l, err
}

// persist calls try, which uses the State, until it is done. When the State has
// failed for too long, it returns an error or lets the turn go on alone.
func (t *turn) persist(ctx context.Context, try func() (done bool, err error)) error {
	patience := shortOutage
	if deadline, ok := ctx.Deadline(); ok {
		patience = min(patience, time.Until(deadline)/2)
	}
	worked := time.Now()
	for poll := firstPoll; !t.alone; poll = min(2*poll, lastPoll) {
		done, err := try()
		switch down := time.Since(worked); {
		case err == nil && done:
			return nil
		case err == nil:
			worked = time.Now()
		case ctx.Err() != nil:
			return t.notSent(ended(ctx))
		case t.strict && down >= leaseTime, errors.Is(err, statekey.ErrFormat):
			return t.stateFailed(err)
		case !t.strict && down >= patience:
			if log := t.c.HTTP.Logger; log != nil {
				log.WarnContext(ctx, "carrierkit: State failed; the lock on this write covers only this process", "shop", t.c.Shop, "op", t.op, "error", err)
			}
			t.alone = true
			return nil
		}
		if pace.Sleep(ctx, poll) != nil {
			if err != nil {
				return t.stateFailed(errors.Join(err, ended(ctx)))
			}
			return t.notSent(ended(ctx))
		}
	}
	return nil
}

// ended is ctx.Err, except that a lost lease is not the caller's cancellation.
func ended(ctx context.Context) error {
	if errors.Is(context.Cause(ctx), lease.ErrLost) {
		return lease.ErrLost
	}
	return ctx.Err()
}

func (t *turn) notSent(cause error) *carrierkit.Error {
	e := t.c.Fail(t.op, nil, "not sent")
	if e.Err = cause; errors.Is(cause, lease.ErrLost) {
		e.Kind = carrierkit.ErrUnavailable
	}
	return e
}

func (t *turn) stateFailed(cause error) error {
	e := t.c.Fail(t.op, carrierkit.ErrUnavailable, "not sent, since HTTP.State failed and another replica may be making the same write")
	e.Err = cause
	return e
}
