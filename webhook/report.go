package webhook

import (
	"context"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/carrierkit/carrierkit"
)

// Report says how one request to the webhook URL went.
type Report struct {
	Platform carrierkit.Platform
	// Shop, Topic and ID are the [Event]'s. They are empty if the request was
	// rejected, so a stranger cannot choose them.
	Shop, Topic, ID string
	Outcome         Outcome
	Status          int // the HTTP status of the answer
	Duration        time.Duration
	// Err is why the request was rejected or failed. With another outcome it says
	// that the success could not be recorded, or that the answer could not be sent.
	Err error
}

// Outcome is how a request ended. Its values suit a metric's label.
type Outcome string

// The outcomes of a request.
const (
	OutcomeHandled   Outcome = "handled"   // the Func returned nil
	OutcomeIgnored   Outcome = "ignored"   // the Router has no entry for the topic
	OutcomeDuplicate Outcome = "duplicate" // an earlier copy was handled
	OutcomeBusy      Outcome = "busy"      // a copy is still running: 503
	OutcomeFailed    Outcome = "failed"    // the Func or State failed
	OutcomeRejected  Outcome = "rejected"  // the method, signature, size or body was bad
)

// exchange is one request, from its arrival to its report.
type exchange struct {
	Report
	start    time.Time
	answer   []byte
	unrouted atomic.Bool
}

func (r *receiver) begin() *exchange {
	return &exchange{Report: Report{Platform: r.parser.platform}, start: time.Now()}
}

func (x *exchange) end(outcome Outcome, status int, answer string, err error) {
	x.Outcome, x.Status, x.answer, x.Err = outcome, status, []byte(answer+"\n"), err
}

func (r *receiver) report(ctx context.Context, x *exchange) {
	if r.hook == nil {
		return
	}
	defer func() {
		if v := recover(); v != nil {
			r.log(ctx, slog.LevelError, "the Report hook panicked", fmt.Errorf("%v", v))
		}
	}()
	x.Duration = time.Since(x.start)
	r.hook(ctx, x.Report)
}
