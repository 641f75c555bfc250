package carrierapp

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/kv"
)

func TestAShopMovesThroughItsStates(t *testing.T) {
	at := time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)
	synced := func(complete bool, err error) func(*shopRecord) {
		return func(r *shopRecord) { r.noteSync(syncResult{began: at, complete: complete, err: err}) }
	}
	down := errors.New("the shop is down")
	var rec shopRecord
	for _, step := range []struct {
		name string
		do   func(*shopRecord)
		want shopState
		// reauthorize says that a dead token would be reported.
		reauthorize bool
	}{
		{"nothing", func(*shopRecord) {}, shopUnknown, false},
		{"a token", func(r *shopRecord) { r.Start = at }, shopSettingUp, true},
		{"OnInstall", func(r *shopRecord) { r.Welcomed = true }, shopActive, true},
		{"a failed Sync", synced(false, down), shopFailing, true},
		{"a hook's own dead token", synced(false, hookError("OnInstall", carrierkit.ErrReauthorize)), shopFailing, true},
		{"a refused token", synced(false, carrierkit.ErrReauthorize), shopRefused, true},
		{"a failure that says nothing of the token", synced(false, down), shopRefused, true},
		{"a whole pass, and a failed set-up", synced(true, down), shopFailing, true},
		{"a report", func(r *shopRecord) { r.Told = []TroubleKind{TroubleReauthorize} }, shopFailing, false},
		{"a good Sync", synced(true, nil), shopActive, true},
		{"a webhook", func(r *shopRecord) { r.Notice = noticeUninstall }, shopNoticed, false},
		{"OnUninstall", func(r *shopRecord) { r.leave(noticeUninstall, at) }, shopLeaving, false},
		{"a forgotten token", func(r *shopRecord) { r.Notice = "" }, shopUninstalled, false},
		{"a new token", func(r *shopRecord) { r.Gone = false }, shopSettingUp, true},
	} {
		step.do(&rec)
		if got := rec.state(); got != step.want {
			t.Fatalf("after %s the shop is %s, want %s", step.name, got, step.want)
		}
		if got := rec.isUnreported(TroubleReauthorize); got != step.reauthorize {
			t.Errorf("after %s, a dead token is reported: %v", step.name, got)
		}
	}
}

func TestOnlyACompleteSyncMovesTheCursorAndNeverBack(t *testing.T) {
	at := time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)
	later := at.Add(time.Hour)
	var rec shopRecord
	rec.noteSync(syncResult{began: at, complete: true})
	rec.noteSync(syncResult{began: later, err: errors.New("the shop is down")})
	rec.noteSync(syncResult{began: at.Add(-time.Hour), complete: true})
	if !rec.Synced.Equal(at) || !rec.Tried.Equal(later) {
		t.Errorf("synced at %v, and tried at %v", rec.Synced, rec.Tried)
	}
}

func TestAnUninstallKeepsWhatALaterReleaseStored(t *testing.T) {
	ctx, state := t.Context(), kv.NewMemory()
	if _, err := state.Swap(ctx, "shop", nil, []byte(`{"v":1,"start":"2026-03-01T00:00:00Z","carrier":"7","plan":{"tier":2}}`), 0); err != nil {
		t.Fatal(err)
	}
	err := stored.Update(ctx, state, "shop", func(rec *shopRecord) error {
		rec.leave(noticeUninstall, stored.Now())
		return nil
	})
	raw, _ := state.Get(ctx, "shop")
	if err != nil || !strings.Contains(string(raw), `"plan":{"tier":2}`) || strings.Contains(string(raw), "carrier") {
		t.Errorf("got %s and %v", raw, err)
	}
}
