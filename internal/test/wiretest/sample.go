package wiretest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"testing"
)

// Sample is a vendor's JSON as encoding/json reads it, so that a test can expect
// its values without holding a copy of them.
type Sample struct {
	t      *testing.T
	values map[string]string
	unread map[string]bool
}

// NewSample reads body. The test fails if it ends without having asked for every value.
func NewSample(t *testing.T, body []byte) *Sample {
	t.Helper()
	var root map[string]any
	dec := json.NewDecoder(bytes.NewReader(body))
	dec.UseNumber()
	if err := dec.Decode(&root); err != nil {
		t.Fatal(err)
	}
	s := &Sample{t, map[string]string{}, map[string]bool{}}
	for name, value := range root {
		s.add(name, value)
	}
	t.Cleanup(func() {
		if len(s.unread) > 0 {
			t.Errorf("the test says nothing of %v", slices.Sorted(maps.Keys(s.unread)))
		}
	})
	return s
}

func (s *Sample) add(path string, value any) {
	switch value := value.(type) {
	case map[string]any:
		for name, member := range value {
			s.add(path+"."+name, member)
		}
	case []any:
		for i, element := range value {
			s.add(path+"."+strconv.Itoa(i), element)
		}
	case nil:
		s.values[path], s.unread[path] = "", true
	default:
		s.values[path], s.unread[path] = fmt.Sprint(value), true
	}
}

// Text returns the value at a path such as items.0.sku. Null is "".
func (s *Sample) Text(path string) string {
	s.t.Helper()
	text, ok := s.values[path]
	if !ok {
		s.t.Errorf("the sample has no %s", path)
	}
	delete(s.unread, path)
	return text
}

// Int is Text for a whole number.
func (s *Sample) Int(path string) int {
	s.t.Helper()
	n, err := strconv.Atoi(s.Text(path))
	if err != nil {
		s.t.Errorf("%s: %v", path, err)
	}
	return n
}
