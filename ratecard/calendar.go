package ratecard

import (
	"cmp"
	"time"
)

// Calendar turns the days column, which counts workdays after the parcel leaves, into
// delivery dates. Each is at noon, or now if that has passed.
type Calendar struct {
	Location *time.Location // where parcels leave from; nil is UTC
	// Cutoff is the time of day from which a parcel leaves on the next workday. Zero is none.
	Cutoff time.Duration
	// Workday is asked about noon of a day, from many goroutines. Nil is Monday to Friday.
	Workday func(time.Time) bool
}

const maxDays = 365

// transit is a range of workdays.
type transit struct {
	least, most int16
	known       bool
}

// widen returns a range that holds both.
func (t transit) widen(u transit) transit {
	return transit{min(t.least, u.least), max(t.most, u.most), t.known && u.known}
}

// extend returns t, ending no sooner than u.
func (t transit) extend(u transit) transit {
	t.most = max(t.most, u.most)
	return t
}

func (c *Calendar) dates(days transit) (earliest, latest time.Time) {
	if c == nil || !days.known {
		return earliest, latest
	}
	now := time.Now().In(cmp.Or(c.Location, time.UTC))
	// The clock's time, not the time since midnight, which differs when clocks change.
	hour, minute, second := now.Clock()
	day := time.Date(now.Year(), now.Month(), now.Day(), 12, 0, 0, 0, now.Location())
	if c.Cutoff > 0 && time.Duration(hour*3600+minute*60+second)*time.Second >= c.Cutoff {
		day = day.AddDate(0, 0, 1)
	}
	for worked, idle := int16(0), 0; idle <= maxDays; day = day.AddDate(0, 0, 1) {
		if !c.works(day) {
			idle++
			continue
		}
		arrival := day
		if arrival.Before(now) {
			arrival = now
		}
		if worked == days.least {
			earliest = arrival
		}
		if worked == days.most {
			return earliest, arrival
		}
		worked, idle = worked+1, 0
	}
	return time.Time{}, time.Time{} // a year without a workday
}

func (c *Calendar) works(day time.Time) bool {
	if c.Workday != nil {
		return c.Workday(day)
	}
	return day.Weekday() != time.Saturday && day.Weekday() != time.Sunday
}
