package carrierapp

import (
	"context"
	"hash/fnv"
	"iter"
	"maps"
	"slices"
	"strconv"
	"time"
)

// A shop's due orders are spread over pages, so that a long outage does not make each
// write a long one. An index names the pages in use, so that an idle shop costs one read.
const duePages = 64

type duePage struct {
	Orders map[string]dueOrder `json:"orders,omitempty"`
}

type dueIndex struct {
	// Pages has a new stamp after each write to a page. A page is taken out only under
	// the stamp that it had before it was seen to be empty.
	Pages map[string]string `json:"pages,omitempty"`
}

// dueOrder says that an order must be read again.
type dueOrder struct {
	// Stamp changes with each piece of news and as each attempt ends, so that an attempt
	// that began before that does not take the order off the list.
	Stamp string    `json:"stamp,omitempty"`
	Next  time.Time `json:"next"`
	// Watched says that Sync, too, waits until Next.
	Watched bool      `json:"watched,omitempty"`
	Waiting time.Time `json:"waiting,omitzero"` // since when it is tried with backoff
	Failing time.Time `json:"failing,omitzero"`
	Told    bool      `json:"told,omitempty"`
}

func (duePage) ttl() time.Duration  { return 0 }
func (dueIndex) ttl() time.Duration { return 0 }

func pageOf(id string) string {
	h := fnv.New32a()
	_, _ = h.Write([]byte(id))
	return strconv.Itoa(int(h.Sum32() % duePages))
}

func (a *App) loadDue(ctx context.Context, s *shopSession, id string) (dueOrder, error) {
	page, err := load[duePage](ctx, a.cfg.State, s.key("due", pageOf(id)))
	return page.Orders[id], err
}

// updateDue changes an order's entry, which stays if change returns true. It goes on
// when ctx has ended, since that is often why the order is due.
func (a *App) updateDue(ctx context.Context, s *shopSession, id string, change func(*dueOrder) (stays bool)) error {
	ctx, stays := context.WithoutCancel(ctx), false
	err := update(ctx, a.cfg.State, s.key("due", pageOf(id)), func(page *duePage) error {
		entry := page.Orders[id]
		if stays = change(&entry); !stays {
			delete(page.Orders, id)
		} else if page.Orders == nil {
			page.Orders = map[string]dueOrder{id: entry}
		} else {
			page.Orders[id] = entry
		}
		return nil
	})
	if err != nil || !stays {
		return err
	}
	return update(ctx, a.cfg.State, s.key("due"), func(index *dueIndex) error {
		if index.Pages == nil {
			index.Pages = map[string]string{}
		}
		index.Pages[pageOf(id)] = newNonce()
		return nil
	})
}

// keepDue makes sure that Sync will try an order that is being worked on.
func (a *App) keepDue(ctx context.Context, s *shopSession, id string) error {
	return a.updateDue(ctx, s, id, func(d *dueOrder) bool {
		d.Watched, d.Next = false, now().Add(leaseTime)
		return true
	})
}

// markDue notes that an order must be read, even if a reading is under way.
func (a *App) markDue(ctx context.Context, s *shopSession, id string) error {
	return a.updateDue(ctx, s, id, func(d *dueOrder) bool {
		d.Stamp, d.Watched, d.Next = newNonce(), false, now().Add(firstRetry)
		return true
	})
}

type dueEntry struct {
	id string
	dueOrder
}

// dueOrders yields a shop's due orders, a page at a time, and goes on after an error.
func (a *App) dueOrders(ctx context.Context, s *shopSession) iter.Seq2[dueEntry, error] {
	return func(yield func(dueEntry, error) bool) {
		index, err := load[dueIndex](ctx, a.cfg.State, s.key("due"))
		if err != nil {
			yield(dueEntry{}, err)
			return
		}
		empty := map[string]string{}
		for _, name := range slices.Sorted(maps.Keys(index.Pages)) {
			page, err := load[duePage](ctx, a.cfg.State, s.key("due", name))
			if err != nil && !yield(dueEntry{}, err) {
				return
			}
			if err == nil && len(page.Orders) == 0 {
				empty[name] = index.Pages[name]
			}
			for _, id := range slices.Sorted(maps.Keys(page.Orders)) {
				if !yield(dueEntry{id, page.Orders[id]}, nil) {
					return
				}
			}
		}
		if len(empty) > 0 {
			_ = update(ctx, a.cfg.State, s.key("due"), func(index *dueIndex) error { // failing that, they are read again
				maps.DeleteFunc(index.Pages, func(name, stamp string) bool { return empty[name] == stamp })
				return nil
			})
		}
	}
}
