package carrierapp

import (
	"context"
	"sync"
)

// maxWorkPerShop bounds the orders of one shop that a process works on at once. More
// are noted as due.
const maxWorkPerShop = 128

// workCount counts the orders being worked on, by shop.
type workCount struct {
	mu    sync.Mutex
	shops map[Shop]int
}

func (c *workCount) enter(shop Shop) (leave func(), room bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.shops[shop] >= maxWorkPerShop {
		return nil, false
	}
	if c.shops == nil {
		c.shops = map[Shop]int{}
	}
	c.shops[shop]++
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.shops[shop]--; c.shops[shop] == 0 {
			delete(c.shops, shop)
		}
	}, true
}

func (c *workCount) full(shop Shop) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.shops[shop] >= maxWorkPerShop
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
