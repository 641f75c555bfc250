package carrierapp

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/ship"
)

const (
	maxOrderName = 255
	// findLimit is how many orders FindOrder reads from one list.
	findLimit = 10_000
)

// FindOrder returns the id of the order that the merchant calls name, such as "#1042" or "1042".
// Capitals and the space around it do not count. No such order is [carrierkit.ErrNotFound], and
// several are [carrierkit.ErrConflict]. It changes nothing.
//
// Shopify is searched, and shows the last 60 days unless the app has read_all_orders. Elsewhere it
// lists the orders that changed in the last 2 days, then 14, then 90, and then all, and stops
// after the first list that has the name. It gives up on a list after 10,000 orders, so on a
// large shop it may take minutes: give ctx a deadline.
func (a *App) FindOrder(ctx context.Context, shop Shop, name string) (carrierkit.ID, error) {
	if a.cfg.Book == nil {
		return "", fmt.Errorf("carrierapp: %w: an app with no Config.Book reads no orders", carrierkit.ErrUnsupported)
	}
	bare := bareOrderName(name)
	if bare == "" || len(bare) > maxOrderName || !utf8.ValidString(bare) {
		return "", fmt.Errorf("carrierapp: %w: %.60q is not an order's name, such as \"#1042\"", carrierkit.ErrInvalid, name)
	}
	s, err := a.shops.inspect(ctx, shop)
	if err != nil {
		return "", err
	}
	id, err := findOrder(listsToSearch(ctx, s, bare), bare)
	if err != nil {
		return "", fmt.Errorf("carrierapp: %v: find the order %.60q: %w", s.Shop, bare, err)
	}
	return id, nil
}

func bareOrderName(name string) string {
	return pasted.Trim(strings.TrimPrefix(pasted.Trim(name), "#"))
}

type orderList = iter.Seq2[ship.Order, error]

// listsToSearch widens a window, since no platform's list is known to start with the newest.
func listsToSearch(ctx context.Context, s *shopSession, name string) (lists []orderList) {
	if searcher, ok := s.api.(adapter.OrderSearcher); ok {
		return []orderList{searcher.SearchOrders(ctx, name)}
	}
	for _, age := range []time.Duration{2 * day, 14 * day, 90 * day} {
		lists = append(lists, s.api.ChangedOrders(ctx, time.Now().Add(-age)))
	}
	return append(lists, s.api.ChangedOrders(ctx, time.Time{}))
}

func findOrder(lists []orderList, name string) (carrierkit.ID, error) {
	var found matches
	for _, list := range lists {
		if err := found.read(list, name); err != nil {
			return "", err
		}
		switch {
		case len(found.ids) == 1:
			return found.ids[0], nil
		case len(found.ids) > 1:
			return "", fmt.Errorf("%w: the orders %q have that name", carrierkit.ErrConflict, found.ids)
		case found.cutShort:
			return "", fmt.Errorf("%w among the %d orders that were read; take its id from the shop's admin", carrierkit.ErrNotFound, findLimit)
		}
	}
	if found.unreadable != nil {
		return "", fmt.Errorf("it may be one that cannot be read: %w", found.unreadable)
	}
	return "", carrierkit.ErrNotFound
}

// matches are what has been learnt from the lists so far.
type matches struct {
	ids        []carrierkit.ID
	unreadable error // of an order whose name is not known
	cutShort   bool
}

func (m *matches) read(list orderList, name string) error {
	read := 0
	for order, err := range list {
		switch {
		case err != nil && order.ID == "":
			return err
		case err != nil:
			m.unreadable = err
		case strings.EqualFold(bareOrderName(order.Name), name) && !slices.Contains(m.ids, order.ID):
			m.ids = append(m.ids, order.ID)
		}
		read++
		m.cutShort = read >= findLimit
		if m.cutShort || len(m.ids) > 1 {
			break
		}
	}
	return nil
}
