package tokens

import (
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/statekey"
)

type entryID struct {
	platform       carrierkit.Platform
	clientID, shop string
}

// entry is what this process knows of one shop.
type entry struct {
	cached
	renewal renewal
	calm    calm

	sessions int
	listed   time.Time    // the grant that is known to be in the directory
	retrying bool         // a timer will try the save again
	lease    *lease.Lease // of the refresh whose result is not saved yet
}

func (e *entry) busy() bool { return e.sessions > 0 || e.needsSave() }

// session is a piece of work on one shop. It keeps the entry in the cache.
type session struct {
	k   *Keeper
	cfg Config
	id  entryID
	e   *entry
}

func (k *Keeper) open(cfg Config, shop string) *session {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.openLocked(cfg, shop)
}

func (k *Keeper) openLocked(cfg Config, shop string) *session {
	id := cfg.id(shop)
	e := k.entry(id)
	e.sessions++
	return &session{k, cfg, id, e}
}

func (s *session) close() {
	s.k.mu.Lock()
	defer s.k.mu.Unlock()
	s.e.sessions--
	if !s.e.busy() && !s.e.rec.hasToken() {
		delete(s.k.entries, s.id)
	}
}

func (s *session) leaseKey() string {
	return statekey.Key("refresh", s.id.platform, s.id.shop, pasted.Trim(s.id.clientID))
}

func (c Config) id(shop string) entryID { return entryID{c.Platform, c.ClientID, shop} }

// entry finds or adds an entry. k.mu is held.
func (k *Keeper) entry(id entryID) *entry {
	e := k.entries[id]
	if e == nil {
		if len(k.entries) >= k.sweepAt {
			k.sweep()
		}
		e = new(entry)
		k.entries[id] = e
	}
	return e
}

// sweep drops the expired tokens and, from a full cache, some others. It runs
// when the cache has doubled, which makes its cost constant for each entry.
func (k *Keeper) sweep() {
	now := time.Now()
	kept := map[entryID]*entry{}
	for id, e := range k.entries {
		if e.busy() || e.rec.usable(now, nil) && len(kept) < maxCached*3/4 {
			kept[id] = e
		}
	}
	k.entries = kept
	k.sweepAt = max(min(2*len(kept), maxCached), len(kept)+64)
}
