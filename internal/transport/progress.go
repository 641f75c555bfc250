package transport

import (
	"errors"
	"fmt"
	"hash/maphash"
	"reflect"
)

const (
	// maxPages stops a collection that never ends.
	maxPages = 100_000
	// maxIdlePages is how many pages in a row may show nothing new. A filter can
	// leave a page empty.
	maxIdlePages = 20
)

var idSeed = maphash.MakeSeed()

// progress tells whether a collection's pages advance.
type progress[T any] struct {
	cursors  map[string]bool
	contents map[uint64]bool
	previous []T
	idle     int
}

// add notes a page and the cursor that follows it, or says why paging must stop.
func (p *progress[T]) add(items []T, next string) error {
	if p.cursors == nil {
		if next == "" {
			return nil // the only page
		}
		p.cursors, p.contents = map[string]bool{}, map[uint64]bool{}
	}
	content, identified := hashIDs(items)
	if p.idle++; identified || len(items) > 0 && !reflect.DeepEqual(items, p.previous) {
		p.idle = 0
	}
	switch {
	case p.cursors[next], identified && p.contents[content]:
		return errors.New("the list repeats an earlier page, so it would never end")
	case next == "":
	case p.idle >= maxIdlePages:
		return fmt.Errorf("the list has more pages, but the last %d had nothing new", maxIdlePages)
	case len(p.cursors) >= maxPages:
		return fmt.Errorf("the pages go past the limit of %d", maxPages)
	}
	p.cursors[next], p.contents[content], p.previous = true, true, items
	return nil
}

// hashIDs hashes the items' ids in any order, and reports whether there are any.
func hashIDs[T any](items []T) (sum uint64, identified bool) {
	t := reflect.TypeFor[T]()
	if t.Kind() != reflect.Struct {
		return 0, false
	}
	field, ok := t.FieldByName("ID")
	if !ok || field.Type.Kind() != reflect.String {
		return 0, false
	}
	for i := range items {
		if id, err := reflect.ValueOf(&items[i]).Elem().FieldByIndexErr(field.Index); err == nil && id.String() != "" {
			sum, identified = sum+maphash.String(idSeed, id.String()), true
		}
	}
	return sum, identified
}
