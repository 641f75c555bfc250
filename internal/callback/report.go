package callback

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/carrierkit/carrierkit/quote"
)

// maxLoggedProblems keeps one callback from flooding the log. The Report has all.
const maxLoggedProblems = 20

func (s *session) noteworthy() bool { return s.report.Err != nil || len(s.report.Problems) > 0 }

func (e *Engine) finish(ctx context.Context, s *session) {
	if e.opts.Report == nil && !s.noteworthy() {
		return
	}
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
		attrs = append(attrs, "error", scrub(r.Err.Error(), s.buyer))
	}
	if p, ok := errors.AsType[*panicError](r.Err); ok {
		attrs = append(attrs, "stack", string(p.stack))
	}
	var problems []string
	for _, p := range r.Problems[:min(len(r.Problems), maxLoggedProblems)] {
		problems = append(problems, scrub(p.String(), s.buyer))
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
