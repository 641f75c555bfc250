package main

import (
	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/quote"
)

// storeState is replaced member by member, never changed in place, so a copy can be read
// without the lock.
type storeState struct {
	Cart     cartText // as it was typed, even if it is wrong
	Checkout *fake.Checkout
	checked  quote.Request // the cart of Checkout
	orders   []carrierkit.ID
	Notice   notice
}

// notice is what came of the last action.
type notice struct {
	Text   string
	Failed bool
}

func (s *store) snapshot() storeState {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.state
}

func (s *store) update(change func(*storeState)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change(&s.state)
}
