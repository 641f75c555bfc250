package transport

import (
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit/internal/pace"
)

// Usage is what a reply says of the rate limit.
type Usage struct {
	pace.Reading
	Remaining int           // -1 if not said
	Wait      time.Duration // before a refused call may be repeated, if Retry-After does not say
	Cost      pace.Cost     // of the call when it is repeated; zero if unchanged
	// Exact says that Used explains a refusal, which then does not mean that the
	// bucket is full: a dear query is refused where a cheap one fits.
	Exact bool
}

// CountedBucket is the Usage of a bucket whose headers count whole requests. A
// negative number was not sent.
func CountedBucket(used, size, rate float64) Usage {
	if used < 0 || size < 1 {
		return Usage{Remaining: -1}
	}
	// The count is rounded up, so only one less is certain.
	return Usage{Reading: pace.Reading{Used: used - 1, Capacity: size, Rate: rate}, Remaining: int(min(max(size-used, 0), 1<<30))}
}

// maxRetryAfter keeps an absurd header from overflowing a Duration.
const maxRetryAfter = 365 * 24 * time.Hour

// retryAfter reads the header as decimal seconds or as a date.
func retryAfter(h http.Header, now time.Time) time.Duration {
	text := strings.TrimSpace(h.Get("Retry-After"))
	if date, err := http.ParseTime(text); err == nil {
		if sent, err := http.ParseTime(h.Get("Date")); err == nil {
			now = sent // the platform's clock, which ours may be far from
		}
		return min(max(date.Sub(now), 0), maxRetryAfter)
	}
	return Seconds(Number(text))
}

// Seconds returns a Duration that is neither negative nor overflown.
func Seconds(n float64) time.Duration {
	if !(n > 0) {
		return 0
	}
	return time.Duration(min(n, maxRetryAfter.Seconds()) * float64(time.Second))
}

// Number reads a header's non-negative decimal number, or returns -1.
func Number(text string) float64 {
	if text = strings.TrimSpace(text); text == "" || len(text) > 40 {
		return -1
	}
	if n, err := strconv.ParseUint(text, 10, 32); err == nil {
		return float64(n)
	}
	if strings.Trim(text, "0123456789.") != "" {
		return -1
	}
	n, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return -1
	}
	return min(n, 1e15)
}
