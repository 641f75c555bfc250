package ratecard

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
)

// Warning is something in a table that does not stop it from loading, but may not be meant.
type Warning struct {
	Table   string // empty if it is about the Config
	Line    int    // from 1; 0 if it is about the whole table
	Column  string // the file's own header, or "#3" for a third column that has none
	Message string // what is wrong, and what to do
}

// String returns one line, with the position first.
func (w Warning) String() string {
	where := cmp.Or(w.Table, "ratecard")
	if w.Line > 0 {
		where += fmt.Sprintf(", line %d", w.Line)
	}
	if w.Column != "" {
		where += fmt.Sprintf(", column %.60q", w.Column)
	}
	return where + ": " + w.Message
}

// Fault is a reason to refuse a table or a Config. It is [carrierkit.ErrInvalid].
//
//nolint:errname // it pairs with Warning
type Fault Warning

// Error returns one line, with the position first.
func (f Fault) Error() string { return Warning(f).String() }

// Unwrap returns [carrierkit.ErrInvalid].
func (Fault) Unwrap() error { return carrierkit.ErrInvalid }

// position is where something was written.
type position struct {
	table  string
	line   int
	column string
}

func (p position) String() string { return fmt.Sprintf("line %d of %s", p.line, p.table) }

func (p position) note(format string, args ...any) Warning {
	return Warning{p.table, p.line, p.column, fmt.Sprintf(format, args...)}
}

// notes is a set, since a row may be met again for each of its places and services.
type notes map[Warning]bool

func (n notes) sorted() []Warning {
	return slices.SortedFunc(maps.Keys(n), func(a, b Warning) int {
		return cmp.Or(strings.Compare(a.Table, b.Table), a.Line-b.Line, strings.Compare(a.Column, b.Column), strings.Compare(a.Message, b.Message))
	})
}

func (l *loader) fault(at position, format string, args ...any) {
	l.faults[at.note(format, args...)] = true
}

func (l *loader) warn(at position, format string, args ...any) {
	l.warnings[at.note(format, args...)] = true
}
