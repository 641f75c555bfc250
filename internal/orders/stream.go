package orders

import (
	"errors"
	"hash/maphash"
	"iter"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/ship"
)

// OpList names the listing of orders in errors and logs.
const OpList = "list orders"

// Entry is an element of a list of orders. If Err is set, Order has at most its ID.
type Entry struct {
	Order ship.Order
	Err   error
}

// Entries turns an order's decoder into one that never fails a page.
func Entries(decode transport.Decoder[ship.Order]) transport.Decoder[Entry] {
	return func(raw []byte) (Entry, error) {
		order, err := decode(raw)
		if err != nil {
			var w struct {
				ID      carrierkit.ID `json:"id"`
				OrderID carrierkit.ID `json:"orderId"`
			}
			_ = wire.UnmarshalForgiving(raw, &w) // without an id there is only the error to tell
			if order = (ship.Order{ID: w.OrderID}); order.ID == "" {
				order.ID = w.ID
			}
		}
		return Entry{order, err}, nil
	}
}

// Unreadable returns the error for an entry that could not be decoded.
func Unreadable(api *transport.Client, op string, e Entry) error {
	return api.Fail(op, carrierkit.ErrUnavailable, "order %.60q cannot be read: %v", e.Order.ID, e.Err)
}

// Sink passes orders to the caller of Orders.All, each once as far as it remembers.
type Sink struct {
	// Since is the filter's time, to the second, which is all that platforms keep.
	Since time.Time
	// Count is how many orders were passed on.
	Count int

	api      *transport.Client
	yield    func(ship.Order, error) bool
	seen     idSet
	nameless error
}

var errStopped = errors.New("the caller has stopped")

// Stream yields what walk puts into its sink. walk returns the first error of Put.
func Stream(api *transport.Client, filter ship.OrderFilter, walk func(*Sink) error) iter.Seq2[ship.Order, error] {
	return func(yield func(ship.Order, error) bool) {
		sink := &Sink{Since: filter.UpdatedSince.Truncate(time.Second), api: api, yield: yield}
		err := walk(sink)
		if err == nil {
			err = sink.nameless
		}
		if err != nil && !errors.Is(err, errStopped) {
			yield(ship.Order{}, err)
		}
	}
}

// Put passes an entry on, unless it is a repeat or older than the filter.
func (s *Sink) Put(e Entry) error {
	if e.Err != nil {
		e.Err = Unreadable(s.api, OpList, e)
	}
	switch updated := e.Order.UpdatedAt; {
	case e.Order.ID == "": // an error with a zero Order ends the iteration, so it comes last
		s.nameless = e.Err
	case !updated.IsZero() && updated.Before(s.Since), !s.seen.add(e.Order.ID):
	default:
		if s.Count++; !s.yield(e.Order, e.Err) {
			return errStopped
		}
	}
	return nil
}

// Has reports whether an order was lately passed on, so that it need not be fetched.
func (s *Sink) Has(id carrierkit.ID) bool { return s.seen.has(maphash.String(idSeed, string(id))) }

// remembered is how many of the latest ids an idSet holds at least. It holds at
// most twice that, in about a megabyte.
const remembered = 25_000

// idSet is the ids that were lately added, as hashes.
type idSet struct{ newer, older map[uint64]struct{} }

var idSeed = maphash.MakeSeed()

func (s *idSet) has(hash uint64) bool {
	_, inNewer := s.newer[hash]
	_, inOlder := s.older[hash]
	return inNewer || inOlder
}

// add reports whether id is new.
func (s *idSet) add(id carrierkit.ID) bool {
	hash := maphash.String(idSeed, string(id))
	if s.has(hash) {
		return false
	}
	if s.newer == nil || len(s.newer) == remembered {
		s.older, s.newer = s.newer, map[uint64]struct{}{}
	}
	s.newer[hash] = struct{}{}
	return true
}
