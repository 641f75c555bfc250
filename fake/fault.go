package fake

import "time"

// Fault makes a shop's API misbehave. Faults are tried in the order in which
// they were injected, and a call meets at most one.
type Fault struct {
	// Method and Match choose the calls: those with that method, and with Match
	// in their path or body, such as the name of a GraphQL mutation. Empty
	// matches all.
	Method, Match string
	// Times is how many calls meet the fault. Zero is one, or with a Chance no
	// limit; negative is no limit.
	Times int
	// Chance, between 0 and 1, is the share of the chosen calls that meet the
	// fault, drawn from Seed. Zero is all of them.
	Chance float64
	Seed   uint64

	Delay time.Duration // before the call is served
	// Status answers in place of the platform, with Body or else the platform's
	// own error body. A 429 says to wait RetryAfter, as that platform would.
	Status     int
	Body       string
	RetryAfter time.Duration
	// Lose breaks the connection without a reply.
	Lose bool
	// AfterWrite lets the call take effect before Status or Lose hides that.
	AfterWrite bool
	// CutBody lets the call take effect and breaks the connection in the middle
	// of the reply.
	CutBody bool
}
