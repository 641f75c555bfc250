package kv

import (
	"bytes"
	"container/heap"
	"context"
	"fmt"
	"iter"
	"maps"
	"strings"
	"sync"
	"time"
)

// Memory is a [Store] and a [Lister] for one process. It runs no goroutine: every
// call first drops the keys that have expired, and gives back the room that they
// took.
type Memory struct {
	mu       sync.Mutex
	entries  map[string]*entry
	expiring expiryHeap
	peak     int // the most entries since the map was made
}

type entry struct {
	key     string
	value   []byte
	expires time.Time
	index   int // in Memory.expiring; -1 without a ttl
}

// NewMemory returns an empty store.
func NewMemory() *Memory { return new(Memory) }

// Get implements [Store].
func (m *Memory) Get(ctx context.Context, key string) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.sweep(time.Now())
	if e := m.entries[key]; e != nil {
		return bytes.Clone(e.value), nil
	}
	return nil, nil
}

// Swap implements [Store].
func (m *Memory) Swap(ctx context.Context, key string, prev, next []byte, ttl time.Duration) (bool, error) {
	if err := CheckSwap(prev, next, ttl); err != nil {
		return false, err
	}
	if err := ctx.Err(); err != nil {
		return false, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	now := time.Now()
	m.sweep(now)

	e := m.entries[key]
	switch {
	case e == nil && prev != nil, e != nil && !bytes.Equal(e.value, prev):
		return false, nil
	case next == nil:
		if e != nil {
			m.remove(e)
		}
		return true, nil
	case e == nil:
		e = m.add(key)
	}
	e.value = append(e.value[:0], next...)
	e.expires = now.Add(ttl)
	switch {
	case ttl == 0:
		m.unschedule(e)
	case e.index < 0:
		heap.Push(&m.expiring, e)
	default:
		heap.Fix(&m.expiring, e.index)
	}
	return true, nil
}

// Keys implements [Lister]. It yields the keys as they were when the loop began.
func (m *Memory) Keys(ctx context.Context, prefix string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		for _, key := range m.keys(prefix) {
			if ctx.Err() != nil {
				break
			}
			if !yield(key, nil) {
				return
			}
		}
		if err := ctx.Err(); err != nil {
			yield("", err)
		}
	}
}

func (m *Memory) keys(prefix string) []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.sweep(time.Now())
	var keys []string
	for key := range m.entries {
		if strings.HasPrefix(key, prefix) {
			keys = append(keys, key)
		}
	}
	return keys
}

// Format prints no contents, whatever the verb: they may be tokens.
func (m *Memory) Format(f fmt.State, _ rune) { _, _ = fmt.Fprint(f, "kv.Memory") }

func (m *Memory) add(key string) *entry {
	if m.entries == nil {
		m.entries = map[string]*entry{}
	}
	e := &entry{key: key, index: -1}
	m.entries[key] = e
	m.peak = max(m.peak, len(m.entries))
	return e
}

func (m *Memory) remove(e *entry) {
	m.unschedule(e)
	delete(m.entries, e.key)
}

func (m *Memory) unschedule(e *entry) {
	if e.index >= 0 {
		heap.Remove(&m.expiring, e.index)
	}
}

func (m *Memory) sweep(now time.Time) {
	for len(m.expiring) > 0 && !m.expiring[0].expires.After(now) {
		m.remove(m.expiring[0])
	}
	// A Go map never shrinks, so one that is mostly empty is replaced.
	if m.peak > 64 && len(m.entries) < m.peak/4 {
		m.entries = maps.Collect(maps.All(m.entries))
		m.expiring = append(expiryHeap(nil), m.expiring...)
		m.peak = len(m.entries)
	}
}

// expiryHeap is a [heap.Interface] with the entry that expires first on top.
type expiryHeap []*entry

func (h *expiryHeap) Len() int           { return len(*h) }
func (h *expiryHeap) Less(i, j int) bool { return (*h)[i].expires.Before((*h)[j].expires) }

func (h *expiryHeap) Swap(i, j int) {
	s := *h
	s[i], s[j] = s[j], s[i]
	s[i].index, s[j].index = i, j
}

func (h *expiryHeap) Push(x any) {
	e := x.(*entry)
	e.index = len(*h)
	*h = append(*h, e)
}

func (h *expiryHeap) Pop() any {
	last := len(*h) - 1
	e := (*h)[last]
	(*h)[last], *h = nil, (*h)[:last]
	e.index = -1
	return e
}
