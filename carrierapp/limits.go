package carrierapp

import (
	"context"
	"sync"
)

const (
	// maxWorkPerShop bounds the orders of one shop that a process works on at once. More
	// are noted as due.
	maxWorkPerShop = 128
	// maxReadsPerShop is how many of those read the shop at once. More would only queue
	// at its rate limit, and there be refused for waiting too long.
	maxReadsPerShop = 16
)

// workCount counts the orders being worked on, by shop.
type workCount struct {
	mu    sync.Mutex
	shops map[Shop]*shopWork
}

type shopWork struct {
	orders int
	reads  chan struct{}
}

func (c *workCount) enter(shop Shop) (leave func(), room bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	work := c.shops[shop]
	if work == nil {
		if c.shops == nil {
			c.shops = map[Shop]*shopWork{}
		}
		work = &shopWork{reads: make(chan struct{}, maxReadsPerShop)}
		c.shops[shop] = work
	}
	if work.orders >= maxWorkPerShop {
		return nil, false
	}
	work.orders++
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		if work.orders--; work.orders == 0 {
			delete(c.shops, shop)
		}
	}, true
}

func (c *workCount) full(shop Shop) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.shops[shop] != nil && c.shops[shop].orders >= maxWorkPerShop
}

// awaitRead waits for a turn to read a shop that the caller has entered. done may be
// called more than once.
func (c *workCount) awaitRead(ctx context.Context, shop Shop) (done func(), err error) {
	c.mu.Lock()
	reads := c.shops[shop].reads
	c.mu.Unlock()
	select {
	case reads <- struct{}{}:
		return sync.OnceFunc(func() { <-reads }), nil
	case <-ctx.Done():
		return func() {}, context.Cause(ctx)
	}
}

// pool runs a bounded number of functions at once.
type pool struct {
	slots chan struct{}
	sync.WaitGroup
}

func newPool(size int) *pool { return &pool{slots: make(chan struct{}, size)} }

// run waits for a free slot and starts do, unless ctx ends first.
func (p *pool) run(ctx context.Context, do func()) (started bool) {
	if ctx.Err() != nil {
		return false
	}
	select {
	case p.slots <- struct{}{}:
	case <-ctx.Done():
		return false
	}
	p.Go(func() {
		defer func() { <-p.slots }()
		do()
	})
	return true
}
