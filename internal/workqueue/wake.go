package workqueue

import (
	"context"
	"time"

	"github.com/carrierkit/carrierkit/internal/stored"
)

// wakeTTL is how long a wake list that nobody serves is kept.
const wakeTTL = time.Hour

// wakes has an entry for each group, of which only Stamp and Next are used.
func (q *Queue) wakes() table {
	return table{tables: &q.tables, ttl: wakeTTL, key: func(page ...string) string { return q.cfg.Key("wake", "", page...) }}
}

// Wake has some replica that serves look at a group no later than at, give or take [PollEvery].
// Only a group's earliest time is kept, so each look must wake the group for what is left.
// If the store fails and this process does not serve, the group waits for its pass.
func (q *Queue) Wake(ctx context.Context, group string, at time.Time) {
	at = notBefore(stored.Now(), at)
	s := q.server()
	if s != nil && s.setAlarm(group, at) {
		return
	}
	replaced, stamp, err := listWake(ctx, q.wakes(), group, at)
	if s != nil && err == nil {
		s.noteListed(Listed{group, replaced}, stamp)
	}
}

// listWake puts a group on the wake list under a new stamp.
func listWake(ctx context.Context, wakes table, group string, at time.Time) (replaced Entry, stamp string, err error) {
	stamp = newStamp()
	err = wakes.update(ctx, group, func(e *Entry) bool {
		replaced = *e
		e.Stamp = stamp
		if !e.Exists() || at.Before(e.Next) {
			e.Next = at
		}
		return true
	})
	return replaced, stamp, err
}

func (q *Queue) wakeFor(ctx context.Context, group string, e Entry) {
	if e.isPrompt(q.cfg.PassEvery) {
		q.Wake(ctx, group, e.Next)
	}
}

// server returns this process's server, or nil.
func (q *Queue) server() *server {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.servers) == 0 {
		return nil
	}
	return q.servers[0]
}
