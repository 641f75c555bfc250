package booking

import "testing"

func TestRespeltNumber(t *testing.T) {
	sent := all(booked, youShip("A", "N1", "mug:1"))
	for _, c := range []struct {
		name  string
		given given
		want  string
	}{
		{"by the shipment's id", given{sent, planned, renumbered(" X9 ")}, "X9"},
		{"by its letters and digits", given{sent, renumbered("n-1")}, "n-1"},
		{"also when the record has expired", given{sent, renumbered("n 1"), forgotten}, "n 1"},
		{"another number, by its lines", given{sent, renumbered("X9")}, "X9"},
		{"not when the record has expired", given{sent, renumbered("X9"), forgotten}, ""},
		{"two that are alike", given{sent, renumbered("n-1"), shopShows("A", "n 1", "mug:1"), forgotten}, ""},
		{"a cancelled shipment", given{sent, planned, renumbered("n-1"), shopCancels("A")}, ""},
	} {
		w := newWorld(t, c.given...)
		if got := w.Record.RespeltNumber(w.lastID("A"), "N1", w.Reading.Parcels); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}
