package carrierapp

import (
	"context"
	"maps"
	"slices"

	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/internal/booking"
	"github.com/carrierkit/carrierkit/internal/stored"
)

// Where an order records only its carrier's name, that name proves nothing while another
// app's carrier has it, as when staging has production's.

func (s *shopSession) isRegistered() bool {
	return s.record.Registered == s.forGrant(s.adapter.Registration...)
}

// checkNames notes which of the carrier's names another app has, and returns all that were ever
// noted. A name counts as the app's until the shop has shown that it is not.
func (l *shopLife) checkNames(ctx context.Context, s *shopSession) map[string]booking.TakenName {
	checker, ok := s.api.(adapter.NameChecker)
	if !ok {
		return nil
	}
	known := s.record.Taken
	names := slices.DeleteFunc(slices.Clone(s.record.Names), func(name string) bool { return known[name].Stands() })
	if len(names) == 0 {
		return known
	}
	taken, err := checker.TakenNames(ctx, names)
	if err != nil {
		l.reporter.log(s.Shop).WarnContext(ctx, "carrierapp: the carrier's name could not be checked", "error", err)
	}
	if len(taken) == 0 {
		return known
	}
	l.reporter.log(s.Shop).WarnContext(ctx, "carrierapp: another app's carrier has this app's name, so its orders are left alone", "names", taken)
	rec := s.record
	rec.noteTaken(taken)
	_ = l.update(ctx, s, func(saved *shopRecord) { // failing that, the next check finds the same
		saved.noteTaken(taken)
		rec = *saved
	})
	return rec.Taken
}

func (r *shopRecord) noteTaken(names []string) {
	taken := map[string]booking.TakenName{}
	maps.Copy(taken, r.Taken) // a session may share the old one
	hadCarrier := r.Registered != "" || !r.Left.IsZero()
	for _, name := range names {
		if !taken[name].Stands() {
			taken[name] = booking.TakenName{Noticed: stored.Now(), OnceOurs: hadCarrier}
		}
	}
	r.Taken = taken
}

// noteOwned notes that the app's own carrier has a name.
func (r *shopRecord) noteOwned(name string) {
	if taken := r.Taken[name]; taken.Stands() {
		taken.Until = stored.Now()
		r.Taken[name] = taken
	}
}

// takenNames is for an order that is about to be decided. Until set-up has made the carrier,
// the record may not know yet.
func (l *shopLife) takenNames(ctx context.Context, s *shopSession, in booking.Input) map[string]booking.TakenName {
	if _, byName := s.api.(adapter.NameChecker); !byName || s.isRegistered() || !in.RestsOnName() {
		return s.record.Taken
	}
	now := *s
	if rec, err := l.load(ctx, s); err == nil {
		now.record = rec
	}
	if now.isRegistered() {
		return now.record.Taken
	}
	return l.checkNames(ctx, &now)
}
