// Package lease lets one holder at a time, across all replicas, own a key of a
// kv.Store. A lease is renewed until it is released, and lapses by itself if its
// holder dies.
package lease

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit/kv"
)

// ErrLost means that a lease lapsed while it was held, so that another holder
// may be doing the same work.
var ErrLost = errors.New("the lease was lost")

// StoreTimeout bounds each exchange with the store, so that one that hangs is
// treated like one that is down.
const StoreTimeout = 2 * time.Second

// Lease is a held key. Its holder must call Release or Finish.
type Lease struct {
	store kv.Store
	key   string
	value []byte
	ttl   time.Duration

	held context.Context // ends with the lease
	end  context.CancelCauseFunc

	mu              sync.Mutex
	renewal, expiry *time.Timer
	closed          bool
}

// keep starts renewing a lease that was asked for at the given time.
func (l *Lease) keep(ctx context.Context, asked time.Time) *Lease {
	l.held, l.end = context.WithCancelCause(context.WithoutCancel(ctx))
	l.mu.Lock()
	defer l.mu.Unlock()
	l.expiry = time.AfterFunc(l.ttl-time.Since(asked), func() { l.end(ErrLost) })
	l.renewal = time.AfterFunc(l.ttl/3-time.Since(asked), l.renew)
	return l
}

func (l *Lease) renew() {
	ctx, cancel := context.WithTimeout(l.held, StoreTimeout)
	defer cancel()
	asked := time.Now()
	ok, err := l.store.Swap(ctx, l.key, l.value, l.value, l.ttl)

	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case l.held.Err() != nil:
	case err != nil:
		l.renewal.Reset(l.ttl / 10)
	case ok:
		l.expiry.Reset(l.ttl - time.Since(asked))
		l.renewal.Reset(l.ttl / 3)
	default:
		l.end(ErrLost)
	}
}

// Guard returns a context that also ends when the lease does. If the lease was
// lost, its [context.Cause] is [ErrLost].
func (l *Lease) Guard(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	stop := context.AfterFunc(l.held, func() { cancel(context.Cause(l.held)) })
	if l.held.Err() != nil {
		cancel(context.Cause(l.held))
	}
	return ctx, func() { stop(); cancel(nil) }
}

// Release frees the key, even if ctx has ended. After an error the lease lapses
// by itself. After Release or Finish it does nothing.
func (l *Lease) Release(ctx context.Context) error {
	if !l.close() {
		return nil
	}
	return l.remove(ctx, StoreTimeout)
}

func (l *Lease) remove(ctx context.Context, timeout time.Duration) (err error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), timeout)
	defer cancel()
	for range 2 {
		if _, err = l.store.Swap(ctx, l.key, l.value, nil, 0); err == nil {
			return nil
		}
	}
	return fmt.Errorf("release %s: %w", l.key, err)
}

// Finish ends the lease by leaving value in the key for ttl, even if ctx has
// ended or the lease has lapsed. It returns [ErrLost] if someone else has the
// key now. value must pass statekey.CheckValue.
func (l *Lease) Finish(ctx context.Context, value []byte, ttl time.Duration) error {
	l.close()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), StoreTimeout)
	defer cancel()
	prev, cause := l.value, ErrLost
	for range 3 {
		ok, err := l.store.Swap(ctx, l.key, prev, value, ttl)
		if err != nil {
			cause = err
		} else if ok {
			return nil
		}
		now, err := l.store.Get(ctx, l.key)
		switch {
		case err != nil:
			cause = err
		case bytes.Equal(now, value):
			return nil
		case now == nil, bytes.Equal(now, l.value):
			prev = now
		default:
			return fmt.Errorf("finish %s: %w", l.key, ErrLost)
		}
	}
	return fmt.Errorf("finish %s: %w", l.key, cause)
}

// close stops the renewals, and reports whether it was the first to.
func (l *Lease) close() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.end(nil)
	l.renewal.Stop()
	l.expiry.Stop()
	first := !l.closed
	l.closed = true
	return first
}
