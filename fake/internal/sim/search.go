package sim

import (
	"fmt"
	"net/url"
	"slices"
	"time"
)

// Search is how a list of orders behaves where its platform does not say.
type Search struct {
	Lag              time.Duration // for which a changed order is not found by its update time
	ExcludeEnds      bool
	LastUpdatedFirst bool
}

// Span is the times between two ends, of which a zero one is open.
type Span struct{ From, To time.Time }

// ReadSpan reads the query parameters name_min and name_max, in ISO 8601 with a zone.
func ReadSpan(query url.Values, name string) (span Span, err error) {
	for key, end := range map[string]*time.Time{name + "_min": &span.From, name + "_max": &span.To} {
		if !query.Has(key) {
			continue
		}
		if *end, err = time.Parse(time.RFC3339, query.Get(key)); err != nil {
			return span, fmt.Errorf("%s must be an ISO 8601 time with an offset", key)
		}
	}
	return span, nil
}

// Within reports whether t is in a span, once it is cut to the precision in which
// the platform writes it.
func (s Search) Within(span Span, t time.Time, precision time.Duration) bool {
	t = t.Truncate(precision)
	if s.ExcludeEnds && (t.Equal(span.From) || t.Equal(span.To)) {
		return false
	}
	return !t.Before(span.From) && (span.To.IsZero() || !t.After(span.To))
}

// Finds is Within for an update time, which the search may not have seen yet.
func (s Search) Finds(span Span, updated time.Time, precision time.Duration) bool {
	return span == Span{} || s.Within(span, updated, precision) && (s.Lag == 0 || time.Since(updated) >= s.Lag)
}

// Sort puts a list that is oldest first into the search's order.
func Sort[T any](s Search, list []T, updated func(T) time.Time) {
	if s.LastUpdatedFirst {
		slices.Reverse(list)
		slices.SortStableFunc(list, func(a, b T) int { return updated(b).Compare(updated(a)) })
	}
}

// Choice reads a query parameter that is absent or one of the words.
func Choice(query url.Values, name string, words ...string) (string, error) {
	if word := query.Get(name); word == "" || slices.Contains(words, word) {
		return word, nil
	}
	return "", fmt.Errorf("%s must be one of %q", name, words)
}
