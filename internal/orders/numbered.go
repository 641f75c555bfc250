package orders

import (
	"cmp"
	"errors"
	"iter"
	"net/url"
	"strconv"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/ship"
)

// Numbered is a list of orders in numbered pages, whose sort order is not known.
//
// Such pages shift when an order changes, and can then hide one that did not. A
// shift always shows, as an order that comes twice or a total that falls. The list
// is then read again, and if need be in narrower windows of time, down to those
// that fit on one page.
type Numbered struct {
	API       *transport.Client
	SizeParam string // the name of the page's size in a query
	MaxSize   int
	// Capped says that a query for too many orders is refused as invalid, and that
	// there is an updated_at_max to narrow it with.
	Capped bool
	// Fetch reads a page. before is how many orders the earlier pages had.
	Fetch func(query url.Values, before int) (Page, error)
}

// Page is a page of a [Numbered] list.
type Page struct {
	Entries []Entry
	Total   int // of all pages; negative if not said
	More    bool
}

const (
	// maxWindow is the most orders that Nuvemshop lets a query reach. It also bounds
	// the ids that are held to check a window.
	maxWindow = 10_000
	// maxWalks is how often a window that cannot be narrowed is read.
	maxWalks = 12
)

// All yields the orders that pass filter.
func (n Numbered) All(filter ship.OrderFilter) iter.Seq2[ship.Order, error] {
	return Stream(n.API, filter, func(sink *Sink) error {
		return n.read(sink, window{updated: span{from: sink.Since}})
	})
}

// read passes on all orders of a window.
func (n Numbered) read(sink *Sink, w window) error {
	t := tally{total: -1}
	for walks := 1; ; walks++ {
		// Another size puts the seams between pages elsewhere.
		whole, narrower, err := n.walk(sink, w, n.MaxSize-7*(walks-1), &t)
		if err != nil || whole {
			return err
		}
		if narrower == nil && walks >= 2 && !t.unfiltered {
			narrower = w.byCreation(t.created)
		}
		for _, half := range narrower {
			if err := n.read(sink, half); err != nil {
				return err
			}
		}
		if narrower != nil {
			return nil
		}
		if walks == maxWalks {
			return n.API.Fail(OpList, carrierkit.ErrUnavailable, "the list kept changing or repeating while it was read %d times, so orders may be missing; retry later", walks)
		}
	}
}

// tally is what the walks through one window have seen.
type tally struct {
	ids        idSet // since the total last fell
	distinct   int
	total      int
	created    span // of the orders
	unfiltered bool // an order lay outside the window, so narrowing it is no use
}

// walk reads a window's pages once. It reports whether no order was missed, or
// else returns narrower windows if this one holds too many.
func (n Numbered) walk(sink *Sink, w window, size int, t *tally) (whole bool, narrower []window, _ error) {
	var met idSet
	steady, earlierTotal := true, t.total
	for number, before := 1, 0; ; number++ {
		query := w.query()
		query.Set("page", strconv.Itoa(number))
		query.Set(n.SizeParam, strconv.Itoa(size))
		page, err := n.Fetch(query, before)
		before += len(page.Entries)
		t.note(w, page)
		if refused := n.Capped && errors.Is(err, carrierkit.ErrInvalid); refused || max(page.Total, before) >= maxWindow {
			if narrower = n.narrow(w, t); narrower != nil {
				return false, narrower, nil
			}
		}
		if err != nil {
			return false, nil, err
		}
		if page.Total >= 0 && page.Total < t.total {
			t.ids, t.distinct, steady = idSet{}, 0, steady && number == 1
		}
		if page.Total >= 0 {
			t.total = page.Total
		}
		if len(page.Entries) == 0 {
			// The list has shrunk, unless its total was just as wrong the last time.
			return number == 1 || steady && t.total == earlierTotal, nil, nil
		}
		progress := false
		for i, e := range page.Entries {
			id := cmp.Or(e.Order.ID, carrierkit.ID("#"+strconv.Itoa(before-len(page.Entries)+i)))
			fresh := met.add(id)
			steady, progress = steady && (fresh || number == 1), progress || fresh
			if t.ids.add(id) {
				t.distinct++
			}
			if err := sink.Put(e); err != nil {
				return false, nil, err
			}
		}
		// Orders can leave a window with an end, and one that has left must not count.
		counted := page.Total >= 0 && t.distinct == page.Total && w.updated.to.IsZero()
		if !page.More || !progress || counted && (!steady || earlierTotal >= 0) {
			return counted || steady && !page.More, nil, nil
		}
	}
}

func (t *tally) note(w window, page Page) {
	for _, e := range page.Entries {
		if at := e.Order.CreatedAt.Truncate(time.Second); !at.IsZero() {
			t.created = t.created.with(at)
			t.unfiltered = t.unfiltered || !w.created.near(at)
		}
	}
}

// narrow halves a window that holds too many orders. The later half comes last, so
// an order that changes moves into a window that is still to be read.
func (n Numbered) narrow(w window, t *tally) []window {
	ever := span{time.Unix(0, 0), time.Now().Add(24 * time.Hour).Truncate(time.Second)}
	if early, late, ok := w.updated.halves(ever); ok && n.Capped {
		return []window{{w.created, early}, {w.created, late}}
	}
	if t.unfiltered {
		return nil
	}
	return w.byCreation(ever)
}
