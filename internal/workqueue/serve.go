package workqueue

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/stored"
)

const (
	// PollEvery is how often [Queue.Serve] looks for the groups that other replicas have woken.
	PollEvery = 10 * time.Second
	// groupsAtOnce is how many groups Serve works on together.
	groupsAtOnce = 64
)

// Serve calls look for each group whose time has come, until ctx ends and those calls have
// returned. look is expected to call [Queue.RetryDue]. Groups are served in the order of their
// times, and each by one call at a time, so that one that hangs cannot take every worker.
// As it ends, it leaves the groups that still wait to the other replicas.
func (q *Queue) Serve(ctx context.Context, look func(ctx context.Context, group string)) {
	s := &server{ctx: ctx, wakes: q.wakes(), look: look, alarms: map[string]*alarm{}}
	q.mu.Lock()
	q.servers = append(q.servers, s)
	q.mu.Unlock()

	for ctx.Err() == nil {
		s.poll()
		_ = pace.Sleep(ctx, PollEvery)
	}

	q.mu.Lock()
	q.servers = slices.DeleteFunc(q.servers, func(other *server) bool { return other == s })
	q.mu.Unlock()
	s.stop()
}

// server is one call of Serve.
type server struct {
	ctx     context.Context
	wakes   table
	look    func(context.Context, string)
	running sync.WaitGroup

	mu      sync.Mutex
	alarms  map[string]*alarm
	ready   []string // the groups whose alarms have rung, oldest first
	workers int
}

// alarm is when a group is looked at next.
type alarm struct {
	at    time.Time // zero if no time is set
	timer *time.Timer
	busy  bool   // it is ready or being looked at, and at waits for that to end
	stamp string // its entry's on the wake list, or empty if it is not known to be there
}

// poll sets an alarm for each group that is on the wake list with a stamp that is new here.
func (s *server) poll() {
	listed := map[string]bool{}
	complete := true
	for wake, err := range s.wakes.all(s.ctx) {
		if err != nil {
			complete = false
			continue
		}
		listed[wake.Key] = true
		s.mu.Lock()
		s.adopt(wake)
		s.mu.Unlock()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for group, a := range s.alarms {
		if complete && !listed[group] {
			a.stamp = ""
		}
	}
}

// adopt sets an alarm for an entry of the wake list, unless it has. The caller holds s.mu.
func (s *server) adopt(wake Listed) {
	a := s.alarms[wake.Key]
	if a == nil || a.stamp != wake.Stamp {
		s.set(wake.Key, wake.Next).stamp = wake.Stamp
	}
}

// setAlarm sets a group's alarm, and reports whether the other replicas need not hear of it:
// the group is on the wake list, and the time brings nothing forward.
func (s *server) setAlarm(group string, at time.Time) (known bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	a := s.alarms[group]
	known = a != nil && a.stamp != "" && (a.busy || !at.Before(a.at)) && s.ctx.Err() == nil
	s.set(group, at)
	return known
}

// noteListed notes that this process has written stamp over an entry, which no poll will see now.
func (s *server) noteListed(replaced Listed, stamp string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if replaced.Exists() {
		s.adopt(replaced)
	}
	if a := s.alarms[replaced.Key]; a != nil {
		a.stamp = stamp
	}
}

// set makes a group's alarm ring no later than at. The caller holds s.mu.
func (s *server) set(group string, at time.Time) *alarm {
	a := s.alarms[group]
	if a == nil {
		a = &alarm{}
		s.alarms[group] = a
	}
	if a.at.IsZero() || at.Before(a.at) {
		a.at = at
		s.arm(group, a)
	}
	return a
}

// arm starts an alarm's timer. The caller holds s.mu.
func (s *server) arm(group string, a *alarm) {
	switch {
	case a.busy || s.ctx.Err() != nil:
	case a.timer == nil:
		a.timer = time.AfterFunc(time.Until(a.at), func() { s.ring(group, a) })
	default:
		a.timer.Reset(time.Until(a.at))
	}
}

func (s *server) ring(group string, a *alarm) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if a.busy || a.at.IsZero() || s.ctx.Err() != nil {
		return
	}
	a.busy = true
	a.at = time.Time{}
	s.ready = append(s.ready, group)
	if s.workers < groupsAtOnce {
		s.workers++
		s.running.Go(s.work)
	}
}

func (s *server) work() {
	for {
		group, ok := s.take()
		if !ok {
			return
		}
		s.look(s.ctx, group)
		if stamp := s.finish(group); stamp != "" {
			// If this fails, the group is looked at once more.
			_ = s.wakes.update(s.ctx, group, func(e *Entry) bool { return e.Exists() && e.Stamp != stamp })
		}
	}
}

// take returns the next group that is ready, or ends the worker.
func (s *server) take() (group string, ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.ready) == 0 || s.ctx.Err() != nil {
		s.workers--
		return "", false
	}
	group, s.ready = s.ready[0], s.ready[1:]
	return group, true
}

// finish ends a look at a group. If no other is wanted, it returns the stamp under which to
// take the group off the wake list.
func (s *server) finish(group string) (stamp string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	a := s.alarms[group]
	a.busy = false
	if !a.at.IsZero() || s.ctx.Err() != nil {
		s.arm(group, a)
		return ""
	}
	delete(s.alarms, group)
	return a.stamp
}

// stop waits for the looks under way, and writes the times that only this process knew to the
// wake list. It gives a slow store one time limit in which to begin those writes.
func (s *server) stop() {
	waiting := map[string]time.Time{}
	s.mu.Lock()
	for group, a := range s.alarms {
		if a.timer != nil {
			a.timer.Stop()
		}
		waiting[group] = notBefore(stored.Now(), a.at)
		if a.busy {
			waiting[group] = stored.Now()
		}
	}
	s.mu.Unlock()
	s.running.Wait()

	ctx, cancel := context.WithTimeout(context.WithoutCancel(s.ctx), lease.StoreTimeout)
	defer cancel()
	writers := NewPool(groupsAtOnce)
	defer writers.Wait()
	for group, at := range waiting {
		writers.Run(ctx, func() { _, _, _ = listWake(ctx, s.wakes, group, at) })
	}
}
