package workqueue

import (
	"context"
	"fmt"
	"iter"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/kv"
)

const (
	// LeaseTime is how long a replica that died keeps the others from its work.
	LeaseTime = 10 * time.Second
	// RunTimeout bounds the work on one key, with its wait for a turn.
	RunTimeout = 5 * time.Minute
	// FirstRetry is the shortest wait before a key is run again.
	FirstRetry = 2 * time.Second
)

// Config says where a [Queue] is stored.
type Config struct {
	Store kv.Store
	// Key names one of the store's keys. group is empty for what is of the whole queue.
	Key func(kind, group string, more ...string) string
	// PassEvery is how often each group gets a [Pass]. No backoff is longer. It must be positive.
	PassEvery time.Duration
}

// Queue is one process's hold on a queue. It is safe for concurrent use.
type Queue struct {
	cfg    Config
	tables tables

	mu      sync.Mutex
	groups  map[string]*activeGroup
	stops   int // how many calls of Stop have not been resumed
	servers []*server
}

// New returns a queue. It does not touch the store.
func New(cfg Config) *Queue {
	return &Queue{cfg: cfg, tables: tables{store: cfg.Store}, groups: map[string]*activeGroup{}}
}

// Item is a key in its group.
type Item struct{ Group, Key string }

func (q *Queue) due(group string) table {
	return table{tables: &q.tables, key: func(page ...string) string { return q.cfg.Key("due", group, page...) }}
}

func (q *Queue) leaseKey(item Item) string { return q.cfg.Key("settling", item.Group, item.Key) }

// Enqueue puts a key on the due list, to be run in a moment even if it is running now. It goes
// on when ctx has ended, since that is often why the key is due.
func (q *Queue) Enqueue(ctx context.Context, item Item) error {
	next := stored.Now().Add(FirstRetry)
	err := q.due(item.Group).update(ctx, item.Key, func(e *Entry) bool {
		e.markChanged(next)
		return true
	})
	if err == nil {
		q.Wake(ctx, item.Group, next)
	}
	return err
}

// Lookup returns a key's entry, which is the zero Entry if the key is not on the due list.
func (q *Queue) Lookup(ctx context.Context, item Item) (Entry, error) {
	return q.due(item.Group).get(ctx, item.Key)
}

// Entries yields a group's due list, a page at a time. It goes on after an error.
func (q *Queue) Entries(ctx context.Context, group string) iter.Seq2[Listed, error] {
	return q.due(group).all(ctx)
}

// AwaitRuns waits for the runs of a group that any replica has under way. The store must be
// a [kv.Lister].
func (q *Queue) AwaitRuns(ctx context.Context, group string) error {
	ctx, cancel := context.WithTimeout(ctx, RunTimeout)
	defer cancel()
	for key, err := range stored.Keys(ctx, q.cfg.Store, q.leaseKey(Item{Group: group})) {
		if err != nil {
			return err
		}
		held, err := lease.Acquire(ctx, q.cfg.Store, key, LeaseTime)
		if err != nil {
			return fmt.Errorf("work is still under way: %w", err)
		}
		_ = held.Release(ctx) // failing that, it lapses
	}
	return nil
}

// Erase forgets a group. A run that has yet to be rescheduled can put its key back, even just
// after [Queue.AwaitRuns].
func (q *Queue) Erase(ctx context.Context, group string) error {
	if err := q.due(group).erase(ctx); err != nil {
		return err
	}
	return q.wakes().update(ctx, group, func(*Entry) bool { return false })
}
