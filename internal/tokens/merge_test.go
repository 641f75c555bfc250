package tokens

import (
	"testing"
	"time"
)

func TestMerge(t *testing.T) {
	now := time.Now().UTC()
	earlier := now.Add(-time.Hour)
	var (
		grant     = &record{Granted: earlier, Access: "a"}
		refreshed = &record{Granted: earlier, Serial: 1, Access: "b"}
		refused   = &record{Granted: earlier, Access: "a", Refused: now}
		regrant   = &record{Granted: now, Access: "c"}
		forgotten = &record{Granted: now, Forgotten: true}

		imported         = &record{Granted: now, Access: "a", Imported: fingerprint("a")}
		importRefreshed  = &record{Granted: earlier, Serial: 1, Access: "b", Imported: fingerprint("a")}
		importedAndDated = &record{Granted: earlier, Access: "a", Imported: fingerprint("a"), Expires: now}
	)
	tests := []struct {
		name         string
		standing     standing
		mine, stored *record
		unseen       time.Duration
		want         move
	}{
		{"nothing was read yet", inStep, nil, grant, 0, takeStored},
		{"nothing has changed", inStep, grant, grant, 0, keepMine},
		{"another process refreshed", inStep, grant, refreshed, 0, takeStored},
		{"the store lost a refresh", inStep, refreshed, grant, 0, writeMine},
		{"a refresh is saved", unsaved, refreshed, grant, 0, writeMine},
		{"a refresh loses to a Forget", unsaved, refreshed, forgotten, 0, takeStored},
		{"a new grant beats a clock that is ahead", justGranted, grant, regrant, 0, restamp},
		{"but not after a failed save", unsaved, grant, regrant, 0, takeStored},

		{"a first grant is saved", justGranted, grant, nil, 0, writeMine},
		{"also after a failed save", unsaved, grant, nil, 0, writeMine},
		{"a refresh brings no shop back", unsaved, refreshed, nil, 0, takeStored},
		{"the store lost the key", inStep, refreshed, nil, time.Hour, keepLost},
		{"or a Forget has expired", lost, refreshed, nil, forgottenTTL, takeStored},
		{"a lost key comes back with a refresh", restoring, refreshed, nil, 0, writeMine},
		{"but not with a refusal", restoring, refused, nil, 0, takeStored},
		{"a Forget is not restored", inStep, forgotten, nil, 0, takeStored},

		{"an import loses to its own refresh", justGranted, imported, importRefreshed, 0, takeStored},
		{"an import corrects its details", justGranted, imported, importedAndDated, 0, writeMine},
		{"but not after a failed save, since a refresh may have begun", unsaved, imported, importedAndDated, 0, takeStored},
		{"a refresh beats the repeat of its import", inStep, importRefreshed, imported, 0, restamp},
		{"a new grant remembers the last import", justGranted, regrant, importRefreshed, 0, inheritImport},
	}
	for _, tt := range tests {
		seal := func(r *record) *record {
			if r == nil {
				return nil
			}
			sealed, err := r.sealed()
			if err != nil {
				t.Fatal(err)
			}
			return sealed
		}
		mine := cached{rec: seal(tt.mine), standing: tt.standing, seen: now.Add(-tt.unseen)}
		if got := mine.merge(seal(tt.stored), now); got != tt.want {
			t.Errorf("%s: got move %d, want %d", tt.name, got, tt.want)
		}
	}
}
