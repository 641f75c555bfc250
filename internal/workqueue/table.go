package workqueue

import (
	"context"
	"hash/fnv"
	"iter"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/kv"
)

// pageCount is part of the stored format.
const pageCount = 64

// table is a stored map of entries. They are spread over pages, so that a long list does not
// make each write a long one. An index names the pages in use, so that an empty list costs
// one read.
type table struct {
	*tables
	key func(page ...string) string // with no page, the index's
	ttl time.Duration
}

// tables is what all of a queue's tables share.
type tables struct {
	store   kv.Store
	pages   stored.Combiner[page]
	indexes stored.Combiner[index]
}

type page struct {
	Entries map[string]Entry `json:"orders,omitempty"`
	Unknown stored.Unknown   `json:",embed"`
	ttl     time.Duration
}

type index struct {
	Stamps  map[string]string `json:"pages,omitempty"` // by page
	Unknown stored.Unknown    `json:",embed"`
	ttl     time.Duration
}

func (p page) TTL() time.Duration  { return p.ttl }
func (i index) TTL() time.Duration { return i.ttl }

func pageOf(key string) string {
	h := fnv.New32a()
	_, _ = h.Write([]byte(key))
	return strconv.Itoa(int(h.Sum32() % pageCount))
}

func (t table) get(ctx context.Context, key string) (Entry, error) {
	p, err := stored.Load[page](ctx, t.store, t.key(pageOf(key)))
	return p.Entries[key], err
}

// update changes a key's entry, which stays if change returns true. It goes on when ctx has ended.
func (t table) update(ctx context.Context, key string, change func(*Entry) (stays bool)) error {
	stays, err := t.updatePage(ctx, key, change)
	if err != nil || !stays {
		return err
	}
	return t.index(ctx, key)
}

func (t table) updatePage(ctx context.Context, key string, change func(*Entry) (stays bool)) (stays bool, err error) {
	err = t.pages.Update(ctx, t.store, t.key(pageOf(key)), func(p *page) {
		p.ttl = t.ttl
		entry := p.Entries[key]
		stays = change(&entry)
		if stays {
			p.Entries = with(p.Entries, key, entry)
		} else {
			delete(p.Entries, key)
		}
	})
	return stays, err
}

// index follows a write of a key's page, unless its entry is known to have been indexed and
// not to have left the page since.
func (t table) index(ctx context.Context, key string) error {
	return t.indexes.Update(ctx, t.store, t.key(), func(i *index) {
		i.ttl = t.ttl
		i.Stamps = with(i.Stamps, pageOf(key), newStamp())
	})
}

func with[V any](m map[string]V, key string, value V) map[string]V {
	if m == nil {
		m = map[string]V{}
	}
	m[key] = value
	return m
}

// all yields the entries a page at a time, and goes on after an error.
func (t table) all(ctx context.Context) iter.Seq2[Listed, error] {
	return func(yield func(Listed, error) bool) {
		used, err := stored.Load[index](ctx, t.store, t.key())
		if err != nil {
			yield(Listed{}, err)
			return
		}
		empty := map[string]string{}
		for _, name := range slices.Sorted(maps.Keys(used.Stamps)) {
			p, err := stored.Load[page](ctx, t.store, t.key(name))
			if err != nil && !yield(Listed{}, err) {
				return
			}
			if err == nil && len(p.Entries) == 0 {
				empty[name] = used.Stamps[name]
			}
			for _, key := range slices.Sorted(maps.Keys(p.Entries)) {
				if !yield(Listed{key, p.Entries[key]}, nil) {
					return
				}
			}
		}
		t.unindex(ctx, empty)
	}
}

// unindex takes out the pages that still have the given stamps. If that fails, they are read again.
func (t table) unindex(ctx context.Context, stamps map[string]string) {
	if len(stamps) == 0 {
		return
	}
	_ = t.indexes.Update(ctx, t.store, t.key(), func(i *index) {
		i.ttl = t.ttl
		maps.DeleteFunc(i.Stamps, func(name, stamp string) bool { return stamps[name] == stamp })
	})
}

func (t table) erase(ctx context.Context) error {
	for name := range pageCount {
		if err := stored.Erase(ctx, t.store, t.key(strconv.Itoa(name))); err != nil {
			return err
		}
	}
	return stored.Erase(ctx, t.store, t.key())
}
