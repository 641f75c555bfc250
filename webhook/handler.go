package webhook

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"runtime/debug"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/inbound"
)

// readTimeout is longer than any platform waits for its answer.
const readTimeout = 15 * time.Second

var errNotPost = errors.New("a webhook must be a POST")

// NewHandler returns the handler for a webhook URL.
func NewHandler(cfg Config, fn Func) (http.Handler, error) {
	r, err := newReceiver(cfg, fn)
	if err != nil {
		return nil, err
	}
	return http.HandlerFunc(r.serve), nil
}

// Responder does all that a handler does, for servers that are not built on
// net/http. The [Func]'s context ends with the one passed here.
type Responder func(context.Context, Call) Reply

// Call is a POST to the webhook URL.
type Call struct {
	Header http.Header // the names may be in any case
	// Body is the exact bytes. It becomes [Event.Body], so copy a buffer that
	// your server reuses.
	Body []byte
}

// Reply is the answer to a [Call]. Send Body as text/plain.
type Reply struct {
	Status int
	Body   []byte
}

// NewResponder is [NewHandler] for servers that are not built on net/http.
func NewResponder(cfg Config, fn Func) (Responder, error) {
	r, err := newReceiver(cfg, fn)
	if err != nil {
		return nil, err
	}
	return r.respond, nil
}

type receiver struct {
	parser  *parser
	claims  *claims
	fn      Func
	timeout time.Duration
	logger  *slog.Logger
	hook    func(context.Context, Report)
}

func newReceiver(cfg Config, fn Func) (*receiver, error) {
	p, err := newParser(cfg)
	switch {
	case err != nil:
		return nil, err
	case fn == nil:
		return nil, configError(errors.New("the Func is nil"))
	case min(cfg.Timeout, cfg.Retention) < 0:
		return nil, configError(errors.New("Config.Timeout and Config.Retention cannot be negative"))
	case cfg.Lease != 0 && cfg.Lease < minLease:
		return nil, configError(fmt.Errorf("Config.Lease %v is too short to renew; the least is %v", cfg.Lease, minLease))
	}
	return &receiver{p, newClaims(cfg), fn, cmp.Or(cfg.Timeout, time.Minute), cfg.Logger, cfg.Report}, nil
}

func (r *receiver) serve(w http.ResponseWriter, req *http.Request) {
	// Work cut short whenever the platform hangs up might never finish.
	ctx, x := context.WithoutCancel(req.Context()), r.begin()
	if req.Method != http.MethodPost {
		inbound.AllowOnlyPost(w, req)
		x.end(OutcomeRejected, http.StatusMethodNotAllowed, errNotPost.Error(), errNotPost)
	} else if body, err := readBody(w, req); err != nil {
		r.refuse(ctx, x, err)
	} else {
		r.handle(ctx, x, Call{req.Header, body})
	}
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if err := inbound.Answer(w, x.Status, "text/plain; charset=utf-8", x.answer, r.hook != nil); err != nil {
		x.Err = errors.Join(x.Err, err) // the platform sends again what it has no answer to
	}
	r.report(ctx, x)
}

func readBody(w http.ResponseWriter, req *http.Request) ([]byte, error) {
	ctx, cancel := context.WithTimeout(req.Context(), readTimeout)
	defer cancel()
	return inbound.ReadBody(ctx, w, req, maxBody)
}

func (r *receiver) respond(ctx context.Context, call Call) Reply {
	x := r.begin()
	r.handle(ctx, x, call)
	r.report(context.WithoutCancel(ctx), x)
	return Reply{x.Status, x.answer}
}

func (r *receiver) handle(ctx context.Context, x *exchange, call Call) {
	e, err := r.parser.parse(call)
	if err != nil {
		r.refuse(ctx, x, err)
		return
	}
	x.Shop, x.Topic, x.ID = e.Shop, e.Topic, e.ID
	about := []any{"topic", e.Topic, "shop", e.Shop, "id", e.ID}

	claim, err := r.claims.take(ctx, e)
	switch {
	case errors.Is(err, errFinished):
		x.end(OutcomeDuplicate, http.StatusOK, err.Error(), nil)
		return
	case errors.Is(err, errRunning):
		x.end(OutcomeBusy, http.StatusServiceUnavailable, err.Error(), nil)
		return
	case err != nil:
		r.log(ctx, slog.LevelError, "webhook not run, because State failed", err, about...)
		x.end(OutcomeFailed, http.StatusServiceUnavailable, "the delivery could not be checked for duplicates", err)
		return
	}
	defer claim.release(ctx)

	if err := r.run(ctx, x, claim, e); err != nil {
		r.log(ctx, slog.LevelError, "webhook failed", err, about...)
		x.end(OutcomeFailed, http.StatusInternalServerError, "the delivery could not be handled", err)
		return
	}
	// The work is done, and anything but 200 would have it done again.
	if err = claim.finish(ctx, r.claims.retention); err != nil {
		r.log(ctx, slog.LevelWarn, "webhook handled but not recorded, so a duplicate would run", err, about...)
	}
	outcome := OutcomeHandled
	if x.unrouted.Load() {
		outcome = OutcomeIgnored
	}
	x.end(outcome, http.StatusOK, "ok", err)
}

func (r *receiver) run(ctx context.Context, x *exchange, claim claim, e *Event) (err error) {
	ctx, cancel := context.WithTimeout(ctx, r.timeout)
	defer cancel()
	for _, l := range claim {
		var stop context.CancelFunc
		ctx, stop = l.Guard(ctx)
		defer stop()
	}
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
		}
	}()
	return r.fn(context.WithValue(ctx, unroutedKey{}, func() {
		x.unrouted.Store(true)
		cmp.Or(r.logger, slog.Default()).InfoContext(ctx, "carrierkit: webhook acknowledged unhandled: the Router has no entry for its topic",
			"platform", e.Platform, "shop", e.Shop, "topic", e.Topic)
	}), e)
}

func (r *receiver) refuse(ctx context.Context, x *exchange, err error) {
	status, level := http.StatusServiceUnavailable, slog.LevelWarn
	switch {
	case errors.Is(err, inbound.ErrTooLarge):
		status = http.StatusRequestEntityTooLarge
	case errors.Is(err, carrierkit.ErrUnauthorized):
		status = http.StatusUnauthorized
	case errors.Is(err, carrierkit.ErrInvalid):
		status, level = http.StatusBadRequest, slog.LevelError
		if errors.Is(err, errNoTopic) || r.parser.dialect.refusalFinal {
			status = http.StatusInternalServerError
		}
	}
	r.log(ctx, level, "webhook refused", err, "status", status)
	x.end(OutcomeRejected, status, err.Error(), err)
}

func (r *receiver) log(ctx context.Context, level slog.Level, message string, err error, args ...any) {
	cmp.Or(r.logger, slog.Default()).With("platform", r.parser.platform).
		Log(ctx, level, "carrierkit: "+message, append(args, "error", err)...)
}
