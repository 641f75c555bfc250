package kvtest_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"path"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/kv/kvtest"
)

func ExampleCheck() {
	fmt.Println(kvtest.Check(context.Background(), kv.NewMemory(), kvtest.Options{}))
	// Output: <nil>
}

// table is a store written as one on SQL would be, with one of the usual
// mistakes, or none.
type table struct {
	mistake string
	mu      sync.Mutex
	rows    map[string]row
}

type row struct {
	value   []byte
	expires time.Time
}

func (r row) expired() bool { return !r.expires.IsZero() && !time.Now().Before(r.expires) }

func (s *table) column(key string) string {
	switch s.mistake {
	case "keys ignore case":
		return strings.ToLower(key)
	case "keys are cut":
		return key[:min(len(key), 255)]
	}
	return key
}

func (s *table) Get(ctx context.Context, key string) ([]byte, error) {
	if ctx.Err() != nil && s.mistake != "ignores the context" {
		return nil, ctx.Err()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	r := s.rows[s.column(key)]
	switch {
	case r.value == nil && s.mistake == "absent is an error":
		return nil, errors.New("no rows")
	case r.value == nil && s.mistake == "absent is empty":
		return []byte{}, nil
	case r.expired() && s.mistake != "Get sees expired rows":
		return nil, nil
	case s.mistake == "shares slices":
		return r.value, nil
	}
	return bytes.Clone(r.value), nil
}

func (s *table) Swap(ctx context.Context, key string, prev, next []byte, ttl time.Duration) (bool, error) {
	if err := errors.Join(kv.CheckSwap(prev, next, ttl), ctx.Err()); err != nil && s.mistake != "checks nothing" {
		return false, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	old := s.rows[s.column(key)]
	if old.expired() && s.mistake != "Swap sees expired rows" {
		old = row{}
	}
	if !bytes.Equal(old.value, prev) && (s.mistake != "values ignore case" || !bytes.EqualFold(old.value, prev)) {
		return s.mistake == "next counts as a match" && bytes.Equal(old.value, next), nil
	}
	r := row{value: bytes.Clone(next)}
	if s.mistake == "ttl in whole milliseconds" {
		ttl = ttl.Truncate(time.Millisecond)
	}
	if ttl != 0 {
		r.expires = time.Now().Add(ttl)
	}
	switch {
	case s.mistake == "no transaction":
		s.mu.Unlock()
		time.Sleep(time.Millisecond)
		s.mu.Lock()
	case s.mistake == "counts changed rows" && bytes.Equal(prev, next) && r.expires.Equal(old.expires):
		return false, nil
	case s.mistake == "values are cut":
		r.value = r.value[:min(len(r.value), 65535)]
	case s.mistake == "expires early" && ttl > 0:
		r.expires = time.Now().Add(ttl / 3)
	case s.mistake == "updates keep the expiry" && prev != nil, s.mistake == "zero keeps the expiry" && ttl == 0:
		r.expires = old.expires
	}
	if s.rows[s.column(key)] = r; next == nil {
		delete(s.rows, s.column(key))
	}
	return true, nil
}

func TestCheckFindsMistakes(t *testing.T) {
	for mistake, rule := range map[string]string{
		"absent is an error":        "an absent key is nil",
		"absent is empty":           "an absent key is nil",
		"values ignore case":        "prev must match",
		"next counts as a match":    "Swap is atomic",
		"counts changed rows":       "swapped for itself",
		"values are cut":            "any bytes",
		"keys ignore case":          "kept apart",
		"keys are cut":              "kept apart",
		"shares slices":             "not shared",
		"checks nothing":            "kv.CheckSwap",
		"ignores the context":       "ended context",
		"Get sees expired rows":     "and no longer",
		"expires early":             "was gone after",
		"ttl in whole milliseconds": "very short ttl",
		"Swap sees expired rows":    "absent to Swap",
		"updates keep the expiry":   "lengthen the ttl",
		"zero keeps the expiry":     "zero ttl",
		"no transaction":            "Swap is atomic",
	} {
		synctest.Test(t, func(t *testing.T) {
			err := kvtest.Check(t.Context(), &table{mistake: mistake, rows: map[string]row{}}, kvtest.Options{})
			if err == nil || !strings.Contains(err.Error(), rule) {
				t.Errorf("%s: got %v, want %q", mistake, err, rule)
			}
		})
	}
}

// listingTable is a table that is also a kv.Lister.
type listingTable struct{ *table }

func (s listingTable) matching(prefix string) (keys []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, key := range slices.Sorted(maps.Keys(s.rows)) {
		match := strings.HasPrefix(key, prefix)
		switch s.mistake {
		case "the prefix is a pattern":
			match, _ = path.Match(prefix+"*", key)
		case "the prefix ignores case":
			match = strings.HasPrefix(strings.ToLower(key), strings.ToLower(prefix))
		case "the prefix is ignored":
			match = true
		}
		if match && (!s.rows[key].expired() || s.mistake == "lists expired rows") {
			keys = append(keys, key)
		}
	}
	return keys
}

func (s listingTable) Keys(ctx context.Context, prefix string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		if ctx.Err() != nil && s.mistake != "lists without the context" {
			yield("", ctx.Err())
			return
		}
		keys := s.matching(prefix)
		for i := 0; i < len(keys); i++ {
			if !yield(keys[i], nil) && s.mistake != "does not stop" {
				return
			}
			if s.mistake == "pages by offset" {
				keys = s.matching(prefix)
			}
		}
	}
}

func TestCheckFindsMistakesInListing(t *testing.T) {
	for mistake, rule := range map[string]string{
		"the prefix is a pattern":   "prefix as text",
		"the prefix ignores case":   "prefix as text",
		"the prefix is ignored":     "does not start with the prefix",
		"lists expired rows":        "deleted or expired",
		"pages by offset":           "may use the store",
		"does not stop":             "can stop",
		"lists without the context": "an error to Keys",
	} {
		synctest.Test(t, func(t *testing.T) {
			store := listingTable{&table{mistake: mistake, rows: map[string]row{"theirs": {value: []byte("v")}}}}
			if err := kvtest.Check(t.Context(), store, kvtest.Options{}); err == nil || !strings.Contains(err.Error(), rule) {
				t.Errorf("%s: got %v, want %q", mistake, err, rule)
			}
			if store.rows["theirs"].value == nil {
				t.Errorf("%s: a key of the store's owner was deleted", mistake)
			}
		})
	}
}

func TestCheckPassesAndCleansUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := &table{rows: map[string]row{}}
		for _, store := range []kv.Store{store, listingTable{store}} {
			if err := kvtest.Check(t.Context(), store, kvtest.Options{Precision: time.Second}); err != nil {
				t.Error(err)
			}
		}
		for key, r := range store.rows {
			if !r.expired() {
				t.Errorf("left %s behind", key)
			}
		}
	})
}
