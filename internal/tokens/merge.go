package tokens

import (
	"bytes"
	"time"
)

// standing is the state of a copy. The package's doc has the table.
type standing int

const (
	inStep standing = iota
	lost
	justGranted
	unsaved
	restoring
)

// cached is a process's copy of a shop's record.
type cached struct {
	rec      *record // nil if there is none, or it was never read
	standing standing
	seen     time.Time // when the store was last seen to hold rec
}

func (c *cached) needsSave() bool { return c.standing != inStep && c.standing != lost }

func (c *cached) wasLost() bool { return c.standing == lost || c.standing == restoring }

// markUnsaved notes that rec is to be written, if it is the later record.
func (c *cached) markUnsaved() {
	if c.wasLost() {
		c.standing = restoring
	} else {
		c.standing = unsaved
	}
}

// trustClocks ends a new grant's claim to be the latest record.
func (c *cached) trustClocks() {
	if c.standing == justGranted {
		c.standing = unsaved
	}
}

// move is what brings a copy and the store closer.
type move int

const (
	takeStored    move = iota // the store's record stands, or its absence
	keepMine                  // the two are the same
	keepLost                  // the copy stands, and the store stays empty
	writeMine                 // the copy stands once it is written
	restamp                   // the copy is dated just after the store's, and compared again
	inheritImport             // the copy takes the store's fingerprint, and is compared again
)

// merge compares a copy with what the store holds, which may be nil.
func (c *cached) merge(stored *record, now time.Time) move {
	switch {
	case c.rec == nil:
		return takeStored
	case stored == nil:
		return c.mergeWithNothing(now)
	case bytes.Equal(stored.raw, c.rec.raw):
		return keepMine
	case c.isLateImport(stored):
		return takeStored
	case c.isLaterThanDated(stored):
		return restamp
	case c.needsSave() && c.rec.Imported == "" && stored.Imported != "":
		return inheritImport
	case c.rec.supersedes(stored): // in step too, if the store has lost a write
		return writeMine
	}
	return takeStored
}

func (c *cached) mergeWithNothing(now time.Time) move {
	switch {
	case !c.rec.Refused.IsZero():
		return takeStored
	case c.standing == restoring, c.needsSave() && c.rec.Serial == 0:
		return writeMine
	case c.needsSave(): // what came of a refresh must not bring a shop back
		return takeStored
	case c.rec.hasToken() && now.Sub(c.seen) < forgottenTTL: // a Forget would still be there
		return keepLost
	}
	return takeStored
}

// isLateImport reports whether the copy is an import that the stored record has overtaken.
func (c *cached) isLateImport(stored *record) bool {
	if !c.needsSave() || !c.rec.asImported() {
		return false
	}
	// After a failed save, another process may have stored the same token and begun to refresh it.
	mayBeInRefresh := c.standing != justGranted && stored.Access == c.rec.Access
	return mayBeInRefresh || stored.outranks(c.rec)
}

// isLaterThanDated reports whether the copy came after a record with a later date: another
// process's clock is ahead, or the store lost the copy's record and an import was repeated.
func (c *cached) isLaterThanDated(stored *record) bool {
	if !stored.Granted.After(c.rec.Granted) {
		return false
	}
	return c.standing == justGranted || c.rec.cameAfter(stored) && c.rec.Refused.IsZero()
}
