package wire

import (
	"fmt"
	"strings"
	"time"
)

// ParseTime reads every spelling of ISO 8601 that the platforms use: a date, then
// optionally a time with or without seconds, and a zone. Without one it is UTC.
func ParseTime(text string) (time.Time, error) {
	trimmed := strings.TrimSpace(text)
	if layout := layoutOf(trimmed); layout != "" {
		if t, err := time.Parse(layout, trimmed); err == nil {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("%.40q is not an ISO 8601 date such as 2026-03-04 or 2026-03-04T10:00:00-03:00", text)
}

// layoutOf returns the layout that text would have to be in, or "". The time package
// checks the rest, but would let an hour of one digit and an offset of 24 pass.
func layoutOf(text string) string {
	const date, minutes = len(time.DateOnly), len("2006-01-02T15:04")
	if len(text) == date {
		return time.DateOnly
	}
	if len(text) < minutes || len(text) > 40 || text[date+1] == ' ' || text[minutes-3] != ':' || text[date] != 'T' && text[date] != ' ' {
		return ""
	}
	var seconds, space, zoneLayout string
	zone := text[minutes:]
	if strings.HasPrefix(zone, ":") {
		seconds, zone = ":05", strings.TrimLeft(zone[1:], "0123456789.")
	}
	if strings.HasPrefix(zone, " ") {
		space, zone = " ", zone[1:]
	}
	switch {
	case zone == "":
	case len(zone) > 1 && (len(zone) < len("-0700") || zone[1:3] > "23" || zone[len(zone)-2] > '5'):
		return ""
	case len(zone) == len("-0700"):
		zoneLayout = "Z0700"
	case text[date] == 'T' && seconds != "" && space == "":
		return time.RFC3339 // the usual one, which the time package has a fast path for
	default:
		zoneLayout = "Z07:00"
	}
	return time.DateOnly + text[date:date+1] + "15:04" + seconds + space + zoneLayout
}

// FormatTime writes t in layout, or "" if it is zero. An offset with seconds,
// which no layout here can carry, is written as UTC.
func FormatTime(t time.Time, layout string) string {
	if t.IsZero() {
		return ""
	}
	if _, offset := t.Zone(); offset%60 != 0 {
		t = t.UTC()
	}
	return t.Format(layout)
}

// RFC3339 is FormatTime in the layout that most APIs take.
func RFC3339(t time.Time) string { return FormatTime(t, time.RFC3339) }

// OptionalTime is [ParseTime] for a date that no call should fail for: it is zero
// if it cannot be read.
func OptionalTime(text string) time.Time {
	if text == "" {
		return time.Time{}
	}
	t, _ := ParseTime(text)
	return t
}
