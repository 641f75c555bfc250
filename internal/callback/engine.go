// Package callback answers rate callbacks. A platform supplies a Codec; the
// budget, the fallback, the checks on rates and the reporting are here.
package callback

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/inbound"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
)

const (
	defaultMaxInFlight = 1024
	defaultMaxBody     = 4 << 20
)

// Codec is what differs between the platforms' callbacks.
type Codec struct {
	Platform     carrierkit.Platform
	BackupStatus int
	// Timeout is how long the platform waits for this call.
	Timeout func(http.Header) time.Duration
	// Open verifies a call and decodes it. An error from [Unauthorized] is
	// answered with 401, any other with 400.
	Open func(quote.Call) (*quote.Request, error)
	// Encode appends the answer to buf, and reports one problem for each rate that it leaves out.
	Encode func(buf []byte, req *quote.Request, rates []quote.Rate) ([]byte, []quote.Problem)
}

// Engine serves one platform's callback.
type Engine struct {
	codec             Codec
	opts              quote.Options
	primary, fallback guard
}

// New checks the options and fills in the defaults.
func New(codec Codec, quoter quote.Quoter, opts quote.Options) (*Engine, error) {
	if f, isFunc := quoter.(quote.Func); quoter == nil || isFunc && f == nil {
		return nil, Misconfigured(codec.Platform, errors.New("the Quoter is nil"))
	}
	if opts.Budget < 0 || opts.MaxInFlight < 0 || opts.MaxBodyBytes < 0 {
		return nil, Misconfigured(codec.Platform, errors.New("the options Budget, MaxInFlight and MaxBodyBytes cannot be negative"))
	}
	opts.MaxBodyBytes = cmp.Or(opts.MaxBodyBytes, defaultMaxBody)
	limit := cmp.Or(opts.MaxInFlight, defaultMaxInFlight)
	return &Engine{
		codec: codec, opts: opts,
		primary:  guard{quoter: quoter, limit: limit, byShop: map[string]int{}},
		fallback: guard{quoter: opts.Fallback, limit: limit, byShop: map[string]int{}},
	}, nil
}

// Misconfigured returns the error for a callback that cannot be served as set up.
func Misconfigured(platform carrierkit.Platform, cause error) error {
	return transport.Invalid(platform, "configure callback", cause)
}

// Handler returns e as a handler, passing on the error of its constructor.
func Handler(e *Engine, err error) (http.Handler, error) {
	if err != nil {
		return nil, err
	}
	return e, nil
}

// Responder is [Handler] for servers without net/http.
func Responder(e *Engine, err error) (quote.Responder, error) {
	if err != nil {
		return nil, err
	}
	return e.respond, nil
}

// session is one callback, from its arrival to its report.
type session struct {
	start  time.Time
	budget time.Duration
	buyer  []string // what must stay out of the log
	room   []byte   // where the answer may be built; empty, or nil
	body   []byte   // of the answer
	report quote.Report
}

// margin is the part of a time that is kept for what comes after.
func margin(d time.Duration) time.Duration { return min(d/5, 500*time.Millisecond) }

// begin starts the clock, and returns a context that ends with the budget.
func (e *Engine) begin(ctx context.Context, s *session, h http.Header) (context.Context, context.CancelFunc) {
	timeout := e.codec.Timeout(h)
	s.start, s.budget = time.Now(), timeout-margin(timeout)
	s.budget = min(s.budget, cmp.Or(e.opts.Budget, s.budget))
	if deadline, ok := ctx.Deadline(); ok { // the host, such as Lambda, may stop us before the platform would
		left := deadline.Sub(s.start)
		s.budget = min(s.budget, left-margin(left))
	}
	return context.WithDeadline(ctx, s.start.Add(s.budget))
}

// An answerRoom holds a usual answer while it is written. Only the ResponseWriter sees it,
// which may not keep it. What a Quoter, a hook or a Responder's caller gets is never reused.
type answerRoom [4 << 10]byte

var answerRooms = sync.Pool{New: func() any { return new(answerRoom) }}

func (e *Engine) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	room := answerRooms.Get().(*answerRoom)
	defer answerRooms.Put(room)
	s := &session{room: room[:0]}
	ctx, cancel := e.begin(r.Context(), s, r.Header)
	defer cancel()
	if r.Method != http.MethodPost {
		inbound.AllowOnlyPost(w, r)
		s.reject(http.StatusMethodNotAllowed, errors.New("a rate callback must be a POST"))
	} else if body, err := inbound.ReadBody(ctx, w, r, e.opts.MaxBodyBytes); err != nil {
		s.reject(statusOf(err), err)
	} else {
		e.answer(ctx, s, quote.Call{Path: r.URL.Path, Header: r.Header, Body: body})
	}

	if err := inbound.Answer(w, s.report.Status, "application/json", s.body, e.opts.Report != nil || s.noteworthy()); err != nil {
		s.undelivered(err)
	}
	e.finish(r.Context(), s)
}

func (e *Engine) respond(parent context.Context, call quote.Call) quote.Reply {
	s := new(session)
	ctx, cancel := e.begin(parent, s, call.Header)
	defer cancel()
	if limit := e.opts.MaxBodyBytes; int64(len(call.Body)) > limit {
		s.reject(http.StatusRequestEntityTooLarge, inbound.TooLarge(limit))
	} else {
		call.Body = bytes.Clone(call.Body) // it becomes Request.Raw, and some servers reuse it
		e.answer(ctx, s, call)
	}
	e.finish(parent, s)
	return quote.Reply{Status: s.report.Status, Body: s.body}
}

func statusOf(err error) int {
	_, capped := errors.AsType[*http.MaxBytesError](err)
	switch {
	case errors.Is(err, carrierkit.ErrUnauthorized):
		return http.StatusUnauthorized
	case errors.Is(err, inbound.ErrTooLarge) || capped:
		return http.StatusRequestEntityTooLarge
	case errors.Is(err, context.DeadlineExceeded):
		return http.StatusRequestTimeout
	}
	return http.StatusBadRequest
}

func (e *Engine) answer(ctx context.Context, s *session, call quote.Call) {
	req, err := e.codec.Open(call)
	if err != nil {
		s.reject(statusOf(err), err)
		return
	}
	s.report.Shop = req.Shop
	buyer := personalData(req) // now, since a late Quoter may go on writing to req
	if e.opts.Fallback == nil {
		s.report.Err = e.ask(ctx, s, &e.primary, req)
	} else {
		e.askBoth(ctx, s, call, req)
	}
	if s.report.Outcome == "" {
		s.end(quote.OutcomeFailed, http.StatusServiceUnavailable, "no rates could be quoted")
	}
	if s.noteworthy() {
		s.buyer = slices.Clone(buyer[:])
	}
}

func (e *Engine) askBoth(ctx context.Context, s *session, call quote.Call, req *quote.Request) {
	primaryCtx, cancel := context.WithDeadline(ctx, s.start.Add(s.budget-margin(s.budget)))
	s.report.Err = e.ask(primaryCtx, s, &e.primary, req)
	cancel()
	if s.report.Err == nil || s.report.Outcome == quote.OutcomeAbandoned {
		return
	}
	req, err := e.codec.Open(call) // the Quoter may have changed its request, or still be using it
	if err == nil {
		err = e.ask(ctx, s, &e.fallback, req)
	}
	if err != nil {
		s.report.Err = fmt.Errorf("%w; and the Fallback: %w", s.report.Err, err)
	} else if s.report.Outcome != quote.OutcomeBackup {
		s.report.Outcome = quote.OutcomeFallback
	}
}

// ask either settles the session with one Quoter's answer, or returns why not.
func (e *Engine) ask(ctx context.Context, s *session, g *guard, req *quote.Request) error {
	rates, problems, err := g.quote(ctx, req)
	if errors.Is(ctx.Err(), context.Canceled) { // whatever the Quoter made of that, it is not at fault
		s.end(quote.OutcomeAbandoned, http.StatusServiceUnavailable, "the request was cancelled")
		return fmt.Errorf("the caller hung up before the answer: %w", ctx.Err())
	}
	s.report.Problems = append(s.report.Problems, problems...)
	if errors.Is(err, quote.ErrUseBackup) {
		s.end(quote.OutcomeBackup, e.codec.BackupStatus, "use the backup rates")
		return nil
	}
	if err != nil {
		return err
	}
	body, problems := e.codec.Encode(s.room, req, rates)
	s.report.Problems = append(s.report.Problems, problems...)
	switch sent := len(rates) - len(problems); {
	case len(rates) == 0:
		s.report.Outcome = quote.OutcomeCannotShip
	case sent == 0:
		return fmt.Errorf("none of the %d rates could be sent: %v", len(rates), problems[0])
	default:
		s.report.Outcome, s.report.Rates = quote.OutcomeQuoted, sent
	}
	s.report.Status, s.body = http.StatusOK, body
	return nil
}

func (s *session) reject(status int, err error) {
	s.report.Err = err
	s.end(quote.OutcomeRejected, status, err.Error())
}

// undelivered records that the answer did not reach the platform. An outcome that
// is a fault already stays.
func (s *session) undelivered(err error) {
	r := &s.report
	if r.Outcome != quote.OutcomeRejected && r.Outcome != quote.OutcomeFailed {
		r.Outcome, r.Rates = quote.OutcomeAbandoned, 0
	}
	if r.Err != nil {
		err = fmt.Errorf("%w; and %w", r.Err, err)
	}
	r.Err = err
}

func (s *session) end(outcome quote.Outcome, status int, message string) {
	s.report.Outcome, s.report.Status = outcome, status
	s.body, _ = wire.Marshal(map[string]string{"error": message}) // a map of strings always encodes
}
