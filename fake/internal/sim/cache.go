package sim

import (
	"maps"
	"sync"
	"time"
)

// Cache is a map whose entries expire. The zero value is empty.
type Cache[V any] struct {
	mu      sync.Mutex
	entries map[string]cached[V]
	sweepAt int
}

type cached[V any] struct {
	value   V
	expires time.Time // zero for never
}

func (e cached[V]) expired() bool { return !e.expires.IsZero() && !time.Now().Before(e.expires) }

// Put stores a value for ttl, or for ever if that is zero.
func (c *Cache[V]) Put(key string, value V, ttl time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.entries == nil {
		c.entries = map[string]cached[V]{}
	}
	if len(c.entries) >= c.sweepAt {
		maps.DeleteFunc(c.entries, func(_ string, e cached[V]) bool { return e.expired() })
		c.sweepAt = 2*len(c.entries) + 16
	}
	entry := cached[V]{value: value}
	if ttl != 0 {
		entry.expires = time.Now().Add(ttl)
	}
	c.entries[key] = entry
}

// Get returns a value that has not expired.
func (c *Cache[V]) Get(key string) (V, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.get(key)
}

// Take is Get, and removes the entry: of concurrent callers one gets it.
func (c *Cache[V]) Take(key string) (V, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	defer delete(c.entries, key)
	return c.get(key)
}

func (c *Cache[V]) get(key string) (value V, ok bool) {
	if e, found := c.entries[key]; found && !e.expired() {
		return e.value, true
	}
	return value, false
}

// ExpireIn makes every present entry expire within d. Zero empties the cache.
func (c *Cache[V]) ExpireIn(d time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	limit := time.Now().Add(d)
	for key, e := range c.entries {
		if d == 0 {
			delete(c.entries, key)
		} else if e.expires.IsZero() || e.expires.After(limit) {
			c.entries[key] = cached[V]{e.value, limit}
		}
	}
}
