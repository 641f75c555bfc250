package carrierapp

import "time"

const (
	// overlap is how far each pass reaches back into the last one, since a platform's search lags
	// and its clock is not ours.
	overlap = 10 * time.Minute
	// lateBy is how much later than its time a pass must seem to be for its clock to be doubted.
	lateBy = 4 * time.Minute
	// doubtedReach is how much further the next pass then reaches back.
	doubtedReach = 30 * time.Minute
)

// isAhead reports whether a stored time is further in the future than good clocks differ.
func isAhead(t time.Time) bool { return time.Until(t) > time.Minute }

// windowStart returns the time from which a pass lists changed orders. A pass whose clock was
// ahead saw less than Synced says. That is plain while Synced is in the future. Afterwards the
// pass only seems to have come late.
func (r shopRecord) windowStart(every time.Duration) time.Time {
	since := r.Synced
	prior := later(r.Prior, r.Start)
	switch {
	case isAhead(r.Synced):
		since = time.Now().Add(-time.Hour) // Prior may be from the same clock
		if !r.Prior.IsZero() && r.Prior.Before(since) {
			since = r.Prior
		}
	case r.Synced.Sub(prior) > every+lateBy:
		since = later(prior, r.Synced.Add(-doubtedReach))
	}
	return later(since.Add(-overlap), r.Start)
}

// noteWindow notes a complete pass. It takes back a time that a wrong clock has set.
func (r *shopRecord) noteWindow(began time.Time) {
	switch {
	case isAhead(r.Synced):
		r.Prior, r.Synced = began, began
	case began.After(r.Synced):
		r.Prior, r.Synced = r.Synced, began
	}
}

// wasTriedSince reports whether a Sync has begun since a time, by a clock that can be believed.
func (r shopRecord) wasTriedSince(t time.Time) bool { return !r.Tried.Before(t) && !isAhead(r.Tried) }

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
