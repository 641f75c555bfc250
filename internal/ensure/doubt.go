package ensure

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// Doubt is how long after its reply was lost a write may still land.
const Doubt = 30 * time.Second

// Mark says in the State that a create may still land. It is a lease while the
// create is on its way, so that it outlives a process that dies. After a lost
// reply it is value, for the time of [Doubt].
//
// The process keeps a note of its own lost replies, for when the State fails.
type Mark struct {
	*turn
	value []byte
	// ours says that a mark with this value is about the plan's own object.
	ours  bool
	lost  bool // a create of this turn has an unknown outcome
	looks int  // since then
}

// The values of the process's note.
const (
	noteOfStored = iota // the State has the mark too
	noteOnly
)

// LockMarked is [Lock] for a writer that adds things in a loop of its own, where
// [Run] does not fit. It must ask Stands before each look, and write only During.
func LockMarked(ctx context.Context, c *transport.Client, op, resource string) (held context.Context, _ *Mark, unlock func(), err error) {
	return (&turn{c: c, op: op, resource: resource}).takeMarked(ctx, "")
}

func (t *turn) takeMarked(ctx context.Context, subject string) (held context.Context, _ *Mark, unlock func(), err error) {
	sum := sha256.Sum256([]byte(subject))
	held, unlock, err = t.take(ctx)
	return held, &Mark{turn: t, value: fmt.Appendf(nil, `{"v":1,"subject":"%x"}`, sum[:8]), ours: subject != ""}, unlock, err
}

func (m *Mark) storeKey() string { return m.key("creating") }
func (m *Mark) noteKey() string  { return m.storeKey() + ":note" }

// Stands reports whether an earlier create may still land.
func (m *Mark) Stands(ctx context.Context) (bool, error) {
	var stored []byte
	err := m.persist(ctx, func() (done bool, err error) {
		ctx, cancel := context.WithTimeout(ctx, lease.StoreTimeout)
		defer cancel()
		stored, err = m.c.HTTP.State.Get(ctx, m.storeKey())
		return true, err
	})
	note, _ := pace.Local.Get(ctx, m.noteKey())
	return stored != nil || note != nil && (m.alone || note[0] == noteOnly), err
}

// Pause waits for the next look while the mark stands. It fails if ctx ends first.
func (m *Mark) Pause(ctx context.Context) error {
	m.looks++
	if pace.Sleep(ctx, transport.Backoff(min(m.looks+2, 5))) == nil {
		return nil
	}
	if m.lost {
		return notSeen(m.c, m.op, ended(ctx))
	}
	e := m.c.Fail(m.op, carrierkit.ErrUnavailable, "not sent, since the reply to an earlier write was lost and that write may still be applied")
	e.Hint, e.Err = "call again; it waits for that write for up to "+Doubt.String(), ended(ctx)
	return e
}

// During runs create under the mark, which stays unless the outcome is known.
func (m *Mark) During(ctx context.Context, create func() error) error {
	// A lease is renewed after a third of its time, so Doubt is always left of it.
	l, err := m.acquire(ctx, m.storeKey(), Doubt*3/2)
	if err != nil {
		return err
	}
	known := false
	defer func() {
		if known {
			if l != nil {
				_ = l.Release(ctx) // failing that, the next create waits until it lapses
			}
			return
		}
		m.ours, m.lost, m.looks = true, true, 0
		if l != nil && l.Finish(ctx, m.value, Doubt) == nil {
			m.setNote(ctx, []byte{noteOfStored})
		} else {
			m.setNote(ctx, []byte{noteOnly})
		}
	}()
	err = create()
	known = !errors.Is(err, carrierkit.ErrOutcomeUnknown)
	return err
}

// setNote needs no retry, since the turn keeps the process's other callers out.
func (m *Mark) setNote(ctx context.Context, note []byte) {
	ctx = context.WithoutCancel(ctx)
	old, _ := pace.Local.Get(ctx, m.noteKey())
	if note != nil {
		note = append(note, m.value...)
	} else if !bytes.HasSuffix(old, m.value) {
		return
	}
	_, _ = pace.Local.Swap(ctx, m.noteKey(), old, note, Doubt)
}

// Landed clears the mark if it is about the object that was found.
func (m *Mark) Landed(ctx context.Context) {
	if !m.ours {
		return
	}
	m.setNote(ctx, nil)
	if !m.alone {
		ctx, cancel := context.WithTimeout(ctx, lease.StoreTimeout)
		defer cancel()
		_, _ = m.c.HTTP.State.Swap(ctx, m.storeKey(), m.value, nil, 0) // failing that, it lapses
	}
}
