package fakeshopline

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

func (s *Shop) listOrders(c call) sim.Reply {
	query := c.URL.Query()
	limit, err := sim.Count(query, "limit", 50, 100)
	if err != nil {
		return unprocessable(err.Error())
	}
	// A cursor carries the first page's filters, and others are ignored beside it.
	if query.Has("page_info") {
		cursor, err := base64.RawURLEncoding.DecodeString(query.Get("page_info"))
		if query, _ = url.ParseQuery(string(cursor)); err != nil || !query.Has("since_id") {
			return unprocessable("page_info is not valid")
		}
	}
	if strings.Count(query.Get("ids"), ",") >= 100 {
		return unprocessable("ids must have at most 100 entries")
	}
	matches, err := s.store.filter(query)
	if err != nil {
		return unprocessable(err.Error())
	}
	var page []*order
	for _, o := range s.store.candidates(query) {
		if !matches(o) {
			continue
		}
		if len(page) == limit {
			query.Set("since_id", string(page[limit-1].ID))
			cursor := base64.RawURLEncoding.EncodeToString([]byte(query.Encode()))
			link := fmt.Sprintf(`<%s%s?limit=%d&page_info=%s>; rel="next"`, sim.Origin(c.Request), c.URL.Path, limit, cursor)
			return success("orders", sim.Map(page, (*order).wire)).With("link", link)
		}
		page = append(page, o)
	}
	return success("orders", sim.Map(page, (*order).wire))
}

// candidates returns the orders that ids and since_id allow, oldest first.
func (st *store) candidates(query url.Values) []*order {
	orders := st.orders
	if query.Get("ids") != "" {
		orders = nil
		for _, id := range slices.Compact(slices.Sorted(strings.SplitSeq(query.Get("ids"), ","))) {
			if o := st.byID[carrierkit.ID(id)]; o != nil {
				orders = append(orders, o)
			}
		}
	}
	i, found := slices.BinarySearchFunc(orders, carrierkit.ID(query.Get("since_id")), func(o *order, since carrierkit.ID) int {
		return cmp.Or(cmp.Compare(len(o.ID), len(since)), cmp.Compare(o.ID, since))
	})
	if found {
		i++
	}
	return orders[i:]
}

func (st *store) filter(query url.Values) (func(*order) bool, error) {
	created, createdErr := sim.ReadSpan(query, "created_at")
	updated, updatedErr := sim.ReadSpan(query, "updated_at")
	status, statusErr := sim.Choice(query, "status", "open", "cancelled", "any")
	progress, progressErr := sim.Choice(query, "fulfillment_status", "unshipped", "partial", "shipped")
	hidden, hiddenErr := sim.Choice(query, "hidden_order", "true", "false")
	if st.opts.StrictFilters {
		status, progress, hidden = cmp.Or(status, "open"), cmp.Or(progress, "unshipped"), cmp.Or(hidden, "false")
	} else if status != "any" && query.Get("ids") == "" {
		hidden = cmp.Or(hidden, "false")
	}
	search := sim.Search{Lag: st.opts.SearchLag}
	return func(o *order) bool {
		return search.Within(created, o.Created, time.Second) && search.Finds(updated, o.Updated, time.Second) &&
			(hidden == "" || o.archived == (hidden == "true")) &&
			(status == "" || status == "any" || o.IsCancelled() == (status == "cancelled")) &&
			(progress == "" || progress == progressWords[o.Status()])
	}, cmp.Or(createdErr, updatedErr, statusErr, progressErr, hiddenErr)
}

var progressWords = map[fake.OrderStatus]string{
	fake.Unshipped: "unshipped", fake.Partial: "partial", fake.Shipped: "shipped", fake.Delivered: "shipped",
}
