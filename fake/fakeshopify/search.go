package fakeshopify

import (
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

// indexed is an order as a search sees it from some time on.
type indexed struct {
	*order
	since, updated         time.Time
	cancelled              bool
	financial, fulfillment string
	parts                  []indexedPart
}

type indexedPart struct {
	*sim.Part
	updated  time.Time
	status   string
	location int64
}

func (o *order) indexPart(p *sim.Part) indexedPart {
	return indexedPart{p, p.Updated, o.partStatus(p), numberOf(p.Location.ID)}
}

func (st *store) reindex(o *order) { st.reindexAt(o, time.Now()) }

// reindexAt notes a change that was made at the given time.
func (st *store) reindexAt(o *order, at time.Time) {
	entry := indexed{
		order: o, since: at.Add(st.opts.SearchLag), updated: o.Updated,
		cancelled: o.IsCancelled(), financial: o.financialStatus(), fulfillment: o.fulfillmentStatus(),
	}
	if o.routed {
		entry.parts = sim.Map(o.Parts, o.indexPart)
	}
	o.index = append(o.index, entry)
	o.index = slices.Delete(o.index, 0, max(0, o.seen(time.Now())))
}

// seen returns the place of the entry that a search finds, or -1.
func (o *order) seen(now time.Time) int {
	i := len(o.index) - 1
	for i >= 0 && o.index[i].since.After(now) {
		i--
	}
	return i
}

// searchable yields the orders that the caller's searches can find.
func (r resolver) searchable(yield func(*indexed) bool) {
	now, orders := time.Now(), r.store.orders
	// The orders are oldest first, so those out of reach come first.
	first, _ := slices.BinarySearchFunc(orders, r.call, func(o *order, c call) int {
		if c.reaches(o) {
			return 1
		}
		return -1
	})
	for _, o := range orders[first:] {
		if i := o.seen(now); i >= 0 && !yield(&o.index[i]) {
			return
		}
	}
}

func (r resolver) searchOrders(in args) []*object {
	matches, nodes := parseSearch(in.String("query"), orderFilters), []*object{}
	for entry := range r.searchable {
		if o := entry.order; matches(entry) {
			nodes = append(nodes, graphql.Deferred(sortKey(in, entry.updated, numberOf(o.ID)), func() *object { return r.view(o).node() }))
		}
	}
	return nodes
}

func (r resolver) searchParts(in args) any {
	matches, nodes := parseSearch(in.String("query"), partFilters), []*object{}
	for entry := range r.searchable {
		for _, p := range entry.parts {
			if o := entry.order; (p.status != "CLOSED" || in.Bool("includeClosed")) && matches(p) && r.sees(p.Part) {
				nodes = append(nodes, graphql.Deferred(sortKey(in, p.updated, numberOf(p.ID)), func() *object { return r.view(o).partNode(p.Part) }))
			}
		}
	}
	return nodes
}

// sortKey needs only the id for the other orders of sorting, since ids grow with time.
func sortKey(in args, updated time.Time, id int64) string {
	if in.String("sortKey") == "UPDATED_AT" {
		return graphql.Key(updated.Unix(), id)
	}
	return graphql.Key(id)
}

var fulfillmentWords = map[string][]string{
	"UNFULFILLED": {"unshipped", "unfulfilled"}, "PARTIALLY_FULFILLED": {"partial", "unfulfilled"},
	"FULFILLED": {"shipped", "fulfilled"}, "ON_HOLD": {"on_hold"},
}

var orderFilters = filters[*indexed]{
	"id":           byNumber(func(o *indexed) int64 { return numberOf(o.ID) }),
	"updated_at":   byTime(func(o *indexed) time.Time { return o.updated }),
	"created_at":   byTime(func(o *indexed) time.Time { return o.Created }),
	"processed_at": byTime(func(o *indexed) time.Time { return o.Created }),
	"name":         byWord(func(o *indexed) []string { return []string{o.Name, o.Name[1:]} }),
	"test":         byWord(func(*indexed) []string { return []string{"false"} }),
	"status": byWord(func(o *indexed) []string {
		if !o.cancelled {
			return []string{"any", "open", "not_closed"}
		}
		return []string{"any", "cancelled", "closed"}
	}),
	"financial_status":   byWord(func(o *indexed) []string { return []string{o.financial} }),
	"fulfillment_status": byWord(func(o *indexed) []string { return fulfillmentWords[o.fulfillment] }),
	"delivery_method": byWord(func(o *indexed) []string {
		return sim.Map(o.parts, func(p indexedPart) string { return strings.ReplaceAll(p.Method, "_", "-") })
	}),
}

var partFilters = filters[indexedPart]{
	"id":                   byNumber(func(p indexedPart) int64 { return numberOf(p.ID) }),
	"assigned_location_id": byNumber(func(p indexedPart) int64 { return p.location }),
	"updated_at":           byTime(func(p indexedPart) time.Time { return p.updated }),
	"status":               byWord(func(p indexedPart) []string { return []string{p.status} }),
}
