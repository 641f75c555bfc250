package orders_test

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/url"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/ship"
)

type row struct{ id, created, updated int64 }

// pagedShop lists orders in numbered pages. Its filters leave their ends out.
type pagedShop struct {
	rows    []row
	compare func(a, b row) int
	capped  bool
	between func() // runs after each page
	now     int64
	calls   int
}

const firstDay = 1_700_000_000

var sortOrders = map[string]func(a, b row) int{
	"by id":         func(a, b row) int { return cmp.Compare(a.id, b.id) },
	"newest first":  func(a, b row) int { return cmp.Compare(b.id, a.id) },
	"changed last":  func(a, b row) int { return cmp.Or(cmp.Compare(a.updated, b.updated), cmp.Compare(a.id, b.id)) },
	"changed first": func(a, b row) int { return cmp.Or(cmp.Compare(b.updated, a.updated), cmp.Compare(a.id, b.id)) },
}

func newPagedShop(n int, createdStep, updatedStep int64, sortOrder string, capped bool) *pagedShop {
	s := &pagedShop{compare: sortOrders[sortOrder], capped: capped, between: func() {}, now: firstDay + 10_000_000}
	for i := range int64(n) {
		s.rows = append(s.rows, row{i + 1, firstDay + i*createdStep, firstDay + 5_000_000 + i*updatedStep})
	}
	return s
}

func (s *pagedShop) fetch(query url.Values, before int) (orders.Page, error) {
	s.calls++
	defer s.between()
	bound := func(name string, open int64) int64 {
		if at, err := time.Parse(time.RFC3339, query.Get(name)); err == nil && (s.capped || name != "updated_at_max") {
			return at.Unix()
		}
		return open
	}
	from, to := row{0, bound("created_at_min", -1), bound("updated_at_min", -1)}, row{0, bound("created_at_max", 1<<60), bound("updated_at_max", 1<<60)}
	match := slices.DeleteFunc(slices.Clone(s.rows), func(r row) bool {
		return r.created <= from.created || r.created >= to.created || r.updated <= from.updated || r.updated >= to.updated
	})
	if s.capped && len(match) > 10_000 {
		return orders.Page{}, fmt.Errorf("%w: too many orders", carrierkit.ErrInvalid)
	}
	slices.SortFunc(match, s.compare)
	number, _ := strconv.Atoi(query.Get("page"))
	size, _ := strconv.Atoi(query.Get("size"))
	if (number-1)*size >= len(match) {
		return orders.Page{Total: -1}, nil
	}
	page := orders.Page{Total: len(match), More: number*size < len(match)}
	for _, r := range match[before:min(before+size, len(match))] {
		page.Entries = append(page.Entries, orders.Entry{Order: ship.Order{ID: r.key(), CreatedAt: time.Unix(r.created, 0), UpdatedAt: time.Unix(r.updated, 0)}})
	}
	return page, nil
}

func (r row) key() carrierkit.ID { return carrierkit.ID(strconv.FormatInt(r.id, 10)) }

func numbered(capped bool, fetch func(url.Values, int) (orders.Page, error)) orders.Numbered {
	api := &transport.Client{Config: transport.Config{Platform: &transport.Platform{}}}
	return orders.Numbered{API: api, SizeParam: "size", MaxSize: 200, Capped: capped, Fetch: fetch}
}

// wantAll checks that each order that passed the filter at the start, and still exists, comes once.
func (s *pagedShop) wantAll(t *testing.T, since time.Time) {
	t.Helper()
	due, got := map[int64]bool{}, map[carrierkit.ID]int{}
	for _, r := range s.rows {
		due[r.id] = r.updated >= since.Unix()
	}
	for order, err := range numbered(s.capped, s.fetch).All(ship.OrderFilter{UpdatedSince: since}) {
		if got[order.ID]++; err != nil || got[order.ID] > 1 || order.UpdatedAt.Before(since) {
			t.Fatalf("order %q of %v came %d times, with %v", order.ID, order.UpdatedAt, got[order.ID], err)
		}
	}
	for _, r := range s.rows {
		if due[r.id] && got[r.key()] == 0 {
			t.Fatalf("order %d was left out", r.id)
		}
	}
}

func TestNumberedPagesThatShift(t *testing.T) {
	for sortOrder := range sortOrders {
		for seed := range uint64(12) {
			t.Run(fmt.Sprint(sortOrder, " ", seed), func(t *testing.T) {
				random := rand.New(rand.NewPCG(seed, 1))
				s := newPagedShop(1500, int64(min(seed%4, 1))*60, 60, sortOrder, seed%2 == 0)
				s.between = func() {
					s.now++
					for range 3 {
						s.rows[random.IntN(len(s.rows))].updated = s.now
					}
					if i := random.IntN(len(s.rows)); seed%4 == 1 {
						s.rows = slices.Delete(s.rows, i, i+1)
					} else if seed%4 == 2 {
						s.rows = append(s.rows, row{s.now, s.now, s.now})
					}
				}
				s.wantAll(t, time.Unix(s.rows[seed/4*200].updated, 0))
			})
		}
	}
}

func TestNumberedPagesPastTheCap(t *testing.T) {
	for name, s := range map[string]*pagedShop{
		"spread out":          newPagedShop(21_000, 60, 60, "changed last", true),
		"changed at once":     newPagedShop(10_500, 60, 0, "by id", true),
		"made at once":        newPagedShop(10_500, 0, 60, "by id", true),
		"no updated_at_max":   newPagedShop(21_000, 60, 60, "changed last", false),
		"at once, but no cap": newPagedShop(10_500, 0, 0, "by id", false),
	} {
		t.Run(name, func(t *testing.T) {
			if s.between = func() {}; name == "spread out" {
				s.between = func() {
					if s.now++; s.calls%20 == 0 {
						s.rows[s.calls*37%len(s.rows)].updated = s.now
					}
				}
			}
			s.wantAll(t, time.Time{})
			t.Log(s.calls, "calls")
		})
	}
}

func TestAQuietShopCostsACallForEachPage(t *testing.T) {
	for n, calls := range map[int]int{0: 1, 200: 1, 201: 2, 1000: 5} {
		s := newPagedShop(n, 1, 1, "by id", true)
		if s.wantAll(t, time.Time{}); s.calls != calls {
			t.Errorf("%d orders took %d calls, want %d", n, s.calls, calls)
		}
	}
}

func TestNumberedPagesThatCannotBeReadWhole(t *testing.T) {
	stuck := func(url.Values, int) (orders.Page, error) {
		return orders.Page{Entries: []orders.Entry{{Order: ship.Order{ID: "1"}}}, Total: 9, More: true}, nil
	}
	for kind, list := range map[error]orders.Numbered{
		carrierkit.ErrInvalid:     numbered(true, newPagedShop(10_001, 0, 0, "by id", true).fetch),
		carrierkit.ErrUnavailable: numbered(false, stuck),
	} {
		var last error
		for _, last = range list.All(ship.OrderFilter{}) {
			continue
		}
		if !errors.Is(last, kind) {
			t.Errorf("the listing ended with %v, want %v", last, kind)
		}
	}
}
