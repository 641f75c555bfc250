package workqueue

import (
	"cmp"
	"crypto/rand"
	"time"

	"github.com/carrierkit/carrierkit/internal/stored"
)

// Entry says that a key must be run again.
type Entry struct {
	Stamp string    `json:"stamp,omitempty"` // see the package's doc
	Next  time.Time `json:"next"`
	// Watched says that a pass, too, waits until Next.
	Watched bool      `json:"watched,omitempty"`
	Waiting time.Time `json:"waiting,omitzero"` // since when it is tried with backoff
	Failing time.Time `json:"failing,omitzero"` // since when every run has failed
	// Escalated says that [Result.Escalated] was set since it began to fail.
	Escalated bool `json:"told,omitempty"`
	// Raced says that the last run failed, and that a change came during it.
	Raced   bool           `json:"raced,omitempty"`
	Unknown stored.Unknown `json:",embed"`
}

// Listed is an entry with its key.
type Listed struct {
	Key string
	Entry
}

// Exists reports whether the key is on the list.
func (e Entry) Exists() bool { return !e.Next.IsZero() }

// When says when a key is run again. Of two, the greater is the sooner.
type When int

// The times at which a key is run again.
const (
	Never    When = iota
	Later         // by the first pass after [Result.At]
	NextPass      // by every pass
	Soon          // after [FirstRetry], and then at intervals that double
)

// Result is what [Work] answers.
type Result struct {
	Again When
	At    time.Time // for Later
	// Err is why the run failed. The key is still run again only as Again says.
	Err error
	// Expected keeps Err from the caller, for a failure that is usual at first.
	Expected bool
	// Escalated is remembered for as long as the key fails, so that Work raises one alarm.
	Escalated bool
}

// Failed is the Result of a run that is to be retried with backoff.
func Failed(err error) Result { return Result{Again: Soon, Err: err} }

// notBefore returns at as it is stored, or now if that is later. It is never the zero time,
// which stands for no entry and no alarm.
func notBefore(now, at time.Time) time.Time {
	if at.Before(now) {
		return now
	}
	// Rounded up, since a look that comes too early would only ask for the same time again.
	return at.UTC().Add(time.Millisecond - 1).Truncate(time.Millisecond)
}

func newStamp() string { return rand.Text()[:12] }

func (e *Entry) markChanged(next time.Time) {
	e.Stamp = newStamp()
	e.Watched = false
	e.Next = next
}

// reschedule applies a run's result.
func (e *Entry) reschedule(result Result, now time.Time, passEvery time.Duration) {
	e.Stamp = newStamp()
	if result.Err == nil {
		e.Failing = time.Time{}
		e.Escalated = false
	} else {
		e.Failing = cmp.Or(e.Failing, now)
		e.Escalated = e.Escalated || result.Escalated
	}

	waiting := cmp.Or(e.Waiting, now)
	e.Waiting = time.Time{}
	e.Watched = result.Again == Later
	switch result.Again {
	case Soon:
		// The wait doubles with time, however many changes cause runs meanwhile.
		e.Waiting = waiting
		e.Next = now.Add(min(max(now.Sub(waiting), FirstRetry), passEvery))
	case Later:
		e.Next = notBefore(now, result.At)
	case NextPass, Never:
		e.Next = now.Add(passEvery)
	}
}

// noteChange follows reschedule. It brings the key forward if a change came during its run, but
// not for two failed runs in a row: work that changes its own key and fails would never back off.
func (e *Entry) noteChange(changed bool, result Result, now time.Time) {
	backsOff := result.Err != nil && (result.Again == Soon || result.Again == NextPass)
	racedBefore := e.Raced
	e.Raced = changed && backsOff
	if changed && (!backsOff || !racedBefore) {
		e.markChanged(now.Add(FirstRetry))
	}
}

// isPrompt reports whether the key is to be run before the next pass is likely to.
func (e Entry) isPrompt(passEvery time.Duration) bool {
	return e.Exists() && !e.Watched && time.Until(e.Next) < passEvery/2
}
