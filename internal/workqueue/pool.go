package workqueue

import (
	"context"
	"sync"
)

// Pool runs a bounded number of functions at once.
type Pool struct {
	slots   chan struct{}
	running sync.WaitGroup
}

// NewPool returns a pool of size slots.
func NewPool(size int) *Pool { return &Pool{slots: make(chan struct{}, size)} }

// Run waits for a free slot and starts do, unless ctx ends first.
func (p *Pool) Run(ctx context.Context, do func()) (started bool) {
	if ctx.Err() != nil {
		return false
	}
	select {
	case p.slots <- struct{}{}:
	case <-ctx.Done():
		return false
	}
	p.running.Go(func() {
		defer func() { <-p.slots }()
		do()
	})
	return true
}

// Wait waits for all that was started.
func (p *Pool) Wait() { p.running.Wait() }
