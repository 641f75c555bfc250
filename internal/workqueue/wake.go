package workqueue

import (
	"context"
	"time"
)

// wakeTTL is how long a wake list that nobody serves is kept.
const wakeTTL = time.Hour

// wakes has an entry for each group, of which only Stamp and Next are used.
func (q *Queue) wakes() table {
	return table{tables: &q.tables, ttl: wakeTTL, key: func(page ...string) string { return q.cfg.Key("wake", "", page...) }}
}

// Wake has some replica that serves look at a group no later than at, give or take [PollEvery].
// If the store fails, the group waits for its pass.
func (q *Queue) Wake(ctx context.Context, group string, at time.Time) {
	server, woken := q.wakeState(group, at)
	if server != nil {
		woken = server.setAlarm(group, at)
	}
	if woken {
		return
	}
	stamp := newStamp()
	err := q.wakes().update(ctx, group, func(e *Entry) bool {
		e.Stamp = stamp
		if !e.Exists() || at.Before(e.Next) {
			e.Next = at
		}
		return true
	})
	if err != nil {
		return
	}
	q.noteWoken(group, at)
	if server != nil {
		server.noteListed(group, stamp)
	}
}

func (q *Queue) wakeFor(ctx context.Context, group string, e Entry) {
	if e.isPrompt(q.cfg.PassEvery) {
		q.Wake(ctx, group, e.Next)
	}
}

// wakeState returns this process's server, if any, and whether the group is known to be on the
// wake list for a time that is still to come and no later than at.
func (q *Queue) wakeState(group string, at time.Time) (s *server, woken bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.servers) > 0 {
		s = q.servers[0]
	}
	g := q.groups[group]
	return s, g != nil && g.wokenFor.After(time.Now()) && !g.wokenFor.After(at)
}

func (q *Queue) noteWoken(group string, at time.Time) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if g := q.groups[group]; g != nil {
		g.wokenFor = at
	}
}
