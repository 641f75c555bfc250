package webhook

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/kv"
)

const (
	finished = `{"v":1,"done":true}`
	minLease = 10 * time.Millisecond
)

var (
	errFinished = errors.New("the delivery was handled before")
	errRunning  = errors.New("a copy of the delivery is being handled")
)

// claims decides which copy of a delivery runs.
type claims struct {
	store kv.Store
	// apps has a fingerprint of each secret, as nothing else tells apps apart. A
	// delivery is claimed under all of them, in order, so that replicas agree at
	// every step of a rotation.
	apps             []string
	lease, retention time.Duration
}

func newClaims(cfg Config) *claims {
	c := &claims{store: cfg.State, lease: cmp.Or(cfg.Lease, 10*time.Second), retention: cmp.Or(cfg.Retention, 72*time.Hour)}
	if c.store == nil {
		c.store = kv.NewMemory()
	}
	for _, secret := range cfg.Secrets {
		// Claims may be stored under a secret as it was pasted, and under the clean one.
		for _, form := range []string{secret, pasted.Trim(secret)} {
			sum := sha256.Sum256([]byte("carrierkit:webhook:" + form))
			c.apps = append(c.apps, hex.EncodeToString(sum[:8]))
		}
	}
	slices.Sort(c.apps)
	c.apps = slices.Compact(c.apps)
	return c
}

// claim is the right to run a delivery. It is empty for one without an id.
type claim []*lease.Lease

func (c *claims) take(ctx context.Context, e *Event) (claim, error) {
	if e.ID == "" {
		return nil, nil
	}
	var taken claim
	for _, app := range c.apps {
		l, held, err := lease.TryAcquire(ctx, c.store, statekey.Key("webhook", e.Platform, e.Shop, app, e.ID), c.lease)
		if l == nil {
			taken.release(ctx)
			if string(held) == finished {
				return nil, errFinished
			}
			return nil, cmp.Or(err, errRunning)
		}
		taken = append(taken, l)
	}
	return taken, nil
}

func (c claim) finish(ctx context.Context, retention time.Duration) (err error) {
	for _, l := range c {
		err = errors.Join(err, l.Finish(ctx, []byte(finished), retention))
	}
	return err
}

// release frees a claim that was not finished. The first key goes last, so that
// whoever takes it finds the others free.
func (c claim) release(ctx context.Context) {
	for _, l := range slices.Backward(c) {
		_ = l.Release(ctx) // failing that, it lapses
	}
}
