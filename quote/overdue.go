package quote

import "sync"

const (
	// maxOverdue bounds the goroutines that one hanging Quoter can hold.
	maxOverdue = 1024
	// fewOverdue is how many of them a shop may have whatever the others have.
	fewOverdue = 8
)

// overdue counts a Quoter's calls that are still running after their deadline.
//
// A call is counted only once it is late, so a burst from one shop can pass any
// limit on the total. Each shop's first few therefore have a limit of their own.
type overdue struct {
	mu         sync.Mutex
	byShop     map[string]int
	all, first int
}

func (o *overdue) admits(shop string) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.all < maxOverdue || o.byShop[shop] < fewOverdue && o.first < maxOverdue
}

func (o *overdue) add(shop string, n int) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.byShop == nil {
		o.byShop = map[string]int{}
	}
	before := o.byShop[shop]
	o.all += n
	o.first += min(before+n, fewOverdue) - min(before, fewOverdue)
	if o.byShop[shop] = before + n; before+n == 0 {
		delete(o.byShop, shop)
	}
}
