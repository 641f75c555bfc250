package stored

import (
	"context"
	"sync"

	"github.com/carrierkit/carrierkit/kv"
)

// Combiner is [Update] for keys that many goroutines change at once. The changes that come
// while a key is being written share its next write, where they would otherwise keep
// beating each other. The zero value is ready, and serves one store.
type Combiner[T Value] struct {
	mu     sync.Mutex
	newest map[string]*write[T]
}

type write[T Value] struct {
	changes []func(*T)
	begun   bool
	done    chan struct{}
	err     error
}

// Update goes on when ctx has ended, since the write may be others' too. change may run
// several times, and on another goroutine.
func (c *Combiner[T]) Update(ctx context.Context, store kv.Store, key string, change func(*T)) error {
	c.mu.Lock()
	ahead := c.newest[key]
	if ahead != nil && !ahead.begun {
		ahead.changes = append(ahead.changes, change)
		c.mu.Unlock()
		<-ahead.done
		return ahead.err
	}
	own := &write[T]{changes: []func(*T){change}, done: make(chan struct{})}
	if c.newest == nil {
		c.newest = map[string]*write[T]{}
	}
	c.newest[key] = own
	c.mu.Unlock()

	defer c.end(key, own)
	if ahead != nil {
		<-ahead.done
	}
	c.mu.Lock()
	own.begun = true
	c.mu.Unlock()
	own.err = errUnfinished // stays if the store panics
	own.err = Update(context.WithoutCancel(ctx), store, key, func(value *T) error {
		for _, change := range own.changes {
			change(value)
		}
		return nil
	})
	return own.err
}

var errUnfinished = unavailable(context.Canceled)

func (c *Combiner[T]) end(key string, w *write[T]) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.newest[key] == w {
		delete(c.newest, key)
	}
	close(w.done)
}
