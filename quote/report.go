package quote

import (
	"fmt"
	"time"

	"github.com/carrierkit/carrierkit"
)

// Report says how one callback went.
type Report struct {
	Platform carrierkit.Platform
	Shop     string // empty if the callback was rejected
	Outcome  Outcome
	Status   int // the HTTP status of the answer
	Duration time.Duration
	Rates    int // how many were sent
	Problems []Problem
	// Err is why the callback was rejected, failed or was abandoned, or why the
	// Fallback was asked.
	Err error
}

// Outcome is how a callback ended. Its values suit a metric's label.
type Outcome string

// The outcomes of a callback.
const (
	OutcomeQuoted     Outcome = "quoted"      // the Quoter's rates were sent
	OutcomeCannotShip Outcome = "cannot_ship" // the Quoter had none
	OutcomeBackup     Outcome = "backup"      // ErrUseBackup was returned
	OutcomeFallback   Outcome = "fallback"    // the Fallback answered
	OutcomeFailed     Outcome = "failed"      // nobody answered: 503
	OutcomeRejected   Outcome = "rejected"    // the method, signature, size or body was bad
	OutcomeAbandoned  Outcome = "abandoned"   // the caller hung up, or the answer could not be sent
)

// Problem is a rate that was left out, because the platform would have hidden
// or misread it, or a Quoter within [Merge] that failed.
type Problem struct {
	// Index is the rate's position in the list, or the Quoter's among the
	// arguments of Merge.
	Index  int
	Code   string // the rate's
	Field  string // the field of [Rate] at fault, such as "Price"
	Reason string
	Err    error // the Quoter's error; nil for a rate
}

// String returns one line that names the rate or the Quoter and says why.
func (p Problem) String() string {
	if p.Err != nil {
		return fmt.Sprintf("merged quoter %d: %s", p.Index, p.Reason)
	}
	return fmt.Sprintf("rate %d (%.60q): %s: %s", p.Index, p.Code, p.Field, p.Reason)
}
