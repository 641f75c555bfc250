package wire

import (
	"fmt"
	"regexp"
	"strings"
	"time"
)

// isoTime is a date, then optionally a time with or without seconds, and a zone.
var isoTime = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d{1,9})?)? ?(?:Z|([+-](?:[01]\d|2[0-3])):?([0-5]\d))?)?$`)

// ParseTime reads every spelling of ISO 8601 that the platforms use. A time
// without a zone is taken as UTC.
func ParseTime(text string) (time.Time, error) {
	if part := isoTime.FindStringSubmatch(strings.TrimSpace(text)); part != nil {
		date, clock, seconds, zone := part[1], part[2], part[3], "Z"
		if clock == "" {
			clock = "00:00"
		}
		if seconds == "" {
			seconds = ":00"
		}
		if part[4] != "" {
			zone = part[4] + ":" + part[5]
		}
		if t, err := time.Parse(time.RFC3339, date+"T"+clock+seconds+zone); err == nil {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("%.40q is not an ISO 8601 date such as 2026-03-04 or 2026-03-04T10:00:00-03:00", text)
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
