package carrierapp

import (
	"context"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/kv"
)

// watchdog reports an app on which nothing runs Sync.
type watchdog struct {
	state    kv.Store
	key      string
	oldKey   string // the second release's, which apps with one handle shared
	grace    time.Duration
	reporter *reporter
	started  time.Time
	running  atomic.Int32 // how many calls of Run have not returned
}

// appKey is a key of the whole app's. Two apps may have one handle, but not the same client ids.
func appKey(cfg *Config, kind string) string {
	var clientIDs []string
	for _, name := range slices.Sorted(maps.Keys(cfg.Platforms)) {
		clientIDs = append(clientIDs, pasted.Trim(cfg.Platforms[name].ClientID))
	}
	return statekey.Key(kind, "", "", cfg.Handle, digest(clientIDs...))
}

func newWatchdog(cfg *Config, reporter *reporter) *watchdog {
	return &watchdog{
		state:    cfg.State,
		key:      appKey(cfg, "unsynced"),
		oldKey:   statekey.Key("unsynced", "", "", cfg.Handle),
		grace:    max(4*cfg.SyncEvery, time.Hour),
		reporter: reporter,
		started:  time.Now(),
	}
}

// unsynced is the app's note that a shop's Sync is overdue.
type unsynced struct {
	Noticed time.Time      `json:"noticed,omitzero"`
	Told    bool           `json:"told,omitempty"`
	Unknown stored.Unknown `json:",embed"`
}

func (unsynced) TTL() time.Duration { return 30 * day }

// isOverdue reports whether a shop has gone without a Sync for too long since its install.
func (w *watchdog) isOverdue(s *shopSession) bool {
	last := slices.MaxFunc([]time.Time{s.record.Tried, s.record.Start, s.record.Back}, time.Time.Compare)
	return time.Since(last) >= 2*w.grace
}

// check is called on a shop's webhook. After an outage webhooks may come before the first
// Sync does, so it first waits for one.
func (w *watchdog) check(ctx context.Context, s *shopSession) {
	if !s.grant.Present || w.running.Load() > 0 || !w.isOverdue(s) {
		return
	}
	first := false
	old, _ := stored.Load[unsynced](ctx, w.state, w.oldKey)             // failing that, it may be told twice
	_ = stored.Update(ctx, w.state, w.key, func(note *unsynced) error { // the next webhook looks again
		if note.Noticed.IsZero() {
			*note = old
		}
		if note.Noticed.IsZero() || note.Noticed.Before(s.record.Tried) {
			note.Noticed = stored.Now()
			note.Told = false
		}
		waited := max(time.Since(note.Noticed), time.Since(w.started))
		first = !note.Told && waited >= w.grace
		note.Told = note.Told || first
		return nil
	})
	if first && !w.reporter.report(ctx, Trouble{Kind: TroubleNoSync, Shop: s.Shop}) {
		_ = stored.Update(context.WithoutCancel(ctx), w.state, w.key, func(note *unsynced) error { // failing that, it is in the log
			note.Told = false
			return nil
		})
	}
}
