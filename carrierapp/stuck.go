package carrierapp

import (
	"context"
	"iter"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/booking"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/kv"
)

// The kinds of key under which orders are listed. Each has a key of its own, so that finding
// them reads no other order.
const (
	stuckKind  = "stuck"
	unpaidKind = "unpaid"
)

// stuckList keeps a note for each order that is stuck. A shop's own has the empty order id.
type stuckList struct{ state kv.Store }

// stuckNote is absent unless it has a concern.
type stuckNote struct {
	Name     string         `json:"name,omitempty"`
	Concerns []concern      `json:"concerns,omitempty"` // the one to show is first
	Unknown  stored.Unknown `json:",embed"`
}

func (stuckNote) TTL() time.Duration { return 0 }

type concern struct {
	booking.Concern
	// Failure says that it is about the last run, and not about what the order is like.
	Failure bool           `json:"failure,omitempty"`
	Since   time.Time      `json:"since"`
	Unknown stored.Unknown `json:",embed"`
}

// set replaces the concerns. One that was there before keeps its time.
func (n *stuckNote) set(concerns []concern) {
	concerns = slices.Clone(concerns)
	for i, c := range concerns {
		same := func(old concern) bool { return old.Name == c.Name && (c.Name != "" || old.Stage == c.Stage) }
		if j := slices.IndexFunc(n.Concerns, same); j >= 0 {
			concerns[i].Since = n.Concerns[j].Since
			concerns[i].Unknown = n.Concerns[j].Unknown
		}
	}
	n.Concerns = concerns
}

// drop takes out the troubles of these names.
func (n *stuckNote) drop(names []string) {
	n.Concerns = slices.DeleteFunc(n.Concerns, func(c concern) bool { return slices.Contains(names, c.Name) })
}

func (n stuckNote) troubleNames() (names []string) {
	for _, c := range n.Concerns {
		if c.Name != "" {
			names = append(names, c.Name)
		}
	}
	return names
}

// failure says how the last run failed, if it did.
func (n stuckNote) failure() string {
	for _, c := range n.Concerns {
		if c.Failure {
			return c.Why
		}
	}
	return ""
}

func (l stuckList) load(ctx context.Context, s *shopSession, order carrierkit.ID) (stuckNote, error) {
	return stored.Load[stuckNote](ctx, l.state, s.key(stuckKind, string(order)))
}

// update goes on when ctx has ended, since it records what has happened.
func (l stuckList) update(ctx context.Context, s *shopSession, order carrierkit.ID, change func(*stuckNote)) error {
	return stored.Update(context.WithoutCancel(ctx), l.state, s.key(stuckKind, string(order)), func(n *stuckNote) error {
		change(n)
		if len(n.Concerns) == 0 {
			*n = stuckNote{}
		}
		return nil
	})
}

// list yields the notes of some shops, or of all of the app's. It goes on after an error about one.
func (l stuckList) list(ctx context.Context, life *shopLife, shops []Shop) iter.Seq2[StuckOrder, error] {
	return func(yield func(StuckOrder, error) bool) {
		prefixes, err := stuckPrefixes(life, shops)
		if err != nil {
			yield(StuckOrder{}, err)
			return
		}
		seen := map[string]bool{}
		for _, prefix := range prefixes {
			for key, err := range stored.Keys(ctx, l.state, prefix) {
				if err != nil {
					yield(StuckOrder{}, err)
					return
				}
				noted, ok := parseNoteKey(key)
				if !ok || seen[key] || !life.isOwn(noted.shop.Platform, noted.clientID) {
					continue
				}
				seen[key] = true
				note, err := stored.Load[stuckNote](ctx, l.state, key)
				if (err != nil || len(note.Concerns) > 0) && !yield(note.public(noted), err) {
					return
				}
			}
		}
	}
}

func stuckPrefixes(life *shopLife, shops []Shop) (prefixes []string, _ error) {
	if len(shops) == 0 {
		return []string{statekey.Prefix(stuckKind)}, nil
	}
	for _, shop := range shops {
		s, err := life.locate(shop)
		if err != nil {
			return nil, err
		}
		prefixes = append(prefixes, s.key(stuckKind, ""))
	}
	return prefixes, nil
}

func (n stuckNote) public(key noteKey) StuckOrder {
	stuck := StuckOrder{Shop: key.shop, OrderID: key.order, Name: n.Name}
	if len(n.Concerns) > 0 {
		c := n.Concerns[0]
		stuck.Stage = Stage(c.Stage)
		stuck.Trouble = TroubleKind(c.Trouble)
		stuck.Why = c.Why
		stuck.Since = c.Since
	}
	return stuck
}

type noteKey struct {
	shop     Shop
	clientID string
	order    carrierkit.ID
}

func parseNoteKey(key string) (_ noteKey, ok bool) {
	parts := statekey.Parts(key)
	if len(parts) != 4 {
		return noteKey{}, false
	}
	return noteKey{Shop{carrierkit.Platform(parts[0]), parts[1]}, parts[2], carrierkit.ID(parts[3])}, true
}
