package callback

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit/quote"
)

// maxLoggedProblems keeps one callback from flooding the log. The Report has all.
const maxLoggedProblems = 20

func (s *session) noteworthy() bool { return s.report.Err != nil || len(s.report.Problems) > 0 }

func (e *Engine) finish(ctx context.Context, s *session) {
	s.report.Platform, s.report.Duration = e.codec.Platform, time.Since(s.start)
	log := cmp.Or(e.opts.Logger, slog.Default())
	if s.noteworthy() {
		s.log(ctx, log)
	}
	if e.opts.Report == nil {
		return
	}
	defer func() {
		if v := recover(); v != nil {
			log.ErrorContext(ctx, "carrierkit: the Report hook panicked", "panic", v)
		}
	}()
	// The platform hangs up once it has its answer, which must not stop the hook.
	e.opts.Report(context.WithoutCancel(ctx), s.report)
}

func (s *session) log(ctx context.Context, log *slog.Logger) {
	r := &s.report
	attrs := []any{"platform", r.Platform, "shop", r.Shop, "outcome", r.Outcome, "status", r.Status, "duration", r.Duration}
	if r.Err != nil {
		attrs = append(attrs, "error", s.scrub(r.Err.Error()))
	}
	if p, ok := errors.AsType[*panicError](r.Err); ok {
		attrs = append(attrs, "stack", string(p.stack))
	}
	var problems []string
	for _, p := range r.Problems[:min(len(r.Problems), maxLoggedProblems)] {
		problems = append(problems, s.scrub(p.String()))
	}
	if problems != nil {
		attrs = append(attrs, "problems", problems)
	}
	level := slog.LevelWarn
	if r.Outcome == quote.OutcomeFailed {
		level = slog.LevelError
	}
	log.Log(ctx, level, "carrierkit: rate callback", attrs...)
}

func personalData(req *quote.Request) [13]string {
	to := &req.Destination
	var customer quote.Customer
	if req.Customer != nil {
		customer = *req.Customer
	}
	return [...]string{to.Name, to.Company, to.Address1, to.Address2, to.Address3, to.Locality, to.City, to.PostalCode, to.Phone, to.Fax, to.Email, customer.Email, customer.Phone}
}

// scrub removes the buyer's details from a Quoter's error, which often quotes them,
// plainly or in the URL of a carrier's API.
func (s *session) scrub(text string) string {
	slices.SortFunc(s.buyer, func(a, b string) int { return len(b) - len(a) }) // a whole before its part
	for _, detail := range s.buyer {
		if len(detail) < 3 {
			break
		}
		for _, form := range [...]string{detail, url.QueryEscape(detail), url.PathEscape(detail)} {
			text = strings.ReplaceAll(text, form, "\x00")
		}
	}
	return strings.ReplaceAll(text, "\x00", "[personal]") // last, so that no detail can match inside it
}
