package main

import (
	"net/url"
	"reflect"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/quote"
)

// storeState is replaced member by member, never changed in place, so a copy can be read
// without the lock.
type storeState struct {
	Cart       cartText // as it was typed, even if it is wrong
	Checkout   *fake.Checkout
	CheckoutID string         // tells it from the checkout that another tab shows
	checked    quote.Request  // the cart of Checkout
	carriers   []fake.Carrier // those that the shop had then
	orders     []carrierkit.ID
	placed     time.Time // when the last of them was

	// The next page that is loaded takes these two.
	Notice  notice
	refused url.Values // the form of an action that failed

	last press
}

// notice is what came of the last action.
type notice struct {
	Text   string
	Failed bool
	While  string // the id of the element with which it leaves an open page, if any
}

// passing is an error that holds only while the page has the element with this id.
type passing struct {
	error
	id string
}

// offers reports whether there is a checkout, and it still holds for the shop's carriers.
func (s storeState) offers(carriers []fake.Carrier) bool {
	return s.Checkout != nil && reflect.DeepEqual(s.carriers, carriers)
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
