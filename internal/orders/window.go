package orders

import (
	"net/url"
	"time"
)

// window chooses orders by when they were made and when they last changed.
type window struct{ created, updated span }

// span is a range of whole seconds with both ends included. A zero end is open.
type span struct{ from, to time.Time }

// query asks for a second more at each end, since a platform may leave the ends out.
func (w window) query() url.Values {
	query := url.Values{}
	for name, s := range map[string]span{"created_at": w.created, "updated_at": w.updated} {
		if s.from.Unix() > 0 {
			query.Set(name+"_min", QueryTime(s.from.Add(-time.Second)))
		}
		if !s.to.IsZero() {
			query.Set(name+"_max", QueryTime(s.to.Add(time.Second)))
		}
	}
	return query
}

// QueryTime writes a time for a filter, with the offset that the platforms ask for.
func QueryTime(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05-07:00") }

// byCreation halves the window in the middle of what it shares with likely, or returns nil.
func (w window) byCreation(likely span) []window {
	early, late, ok := w.created.halves(likely)
	if !ok {
		return nil
	}
	return []window{{early, w.updated}, {late, w.updated}}
}

// halves cuts s in the middle of what it shares with likely. Its open ends stay open.
func (s span) halves(likely span) (early, late span, ok bool) {
	from, to := max(s.from.Unix(), likely.from.Unix()), likely.to.Unix()
	if !s.to.IsZero() {
		to = min(to, s.to.Unix())
	}
	middle := time.Unix(from+(to-from)/2, 0)
	return span{s.from, middle}, span{middle.Add(time.Second), s.to}, from < to
}

// with widens s to hold at. The zero span holds nothing here.
func (s span) with(at time.Time) span {
	if s.from.IsZero() || at.Before(s.from) {
		s.from = at
	}
	if at.After(s.to) {
		s.to = at
	}
	return s
}

// near reports whether a query for s may return an order of that time.
func (s span) near(at time.Time) bool {
	return !at.Add(time.Second).Before(s.from) && (s.to.IsZero() || !at.Add(-time.Second).After(s.to))
}
