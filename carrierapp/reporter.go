package carrierapp

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"runtime/debug"
	"time"

	"github.com/carrierkit/carrierkit"
)

// reportTimeout bounds a call of OnTrouble.
const reportTimeout = 30 * time.Second

// reporter tells the user what the app does: in the log, as tasks, and as trouble.
type reporter struct {
	logger    *slog.Logger
	onTrouble func(context.Context, Trouble)                             // may be nil
	observe   func(context.Context, Task) (context.Context, func(error)) // may be nil
}

func (r *reporter) log(shop Shop) *slog.Logger {
	return r.logger.With("platform", shop.Platform, "shop", shop.Name)
}

// report reports whether a person has been told. They have not if OnTrouble panicked or ran out
// of time. It goes on when ctx has ended, since the trouble is then saved as told.
func (r *reporter) report(ctx context.Context, t Trouble) (told bool) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), reportTimeout)
	defer cancel()
	if r.onTrouble != nil {
		err := recoverPanic(func() error {
			r.onTrouble(ctx, t)
			if deadline, _ := ctx.Deadline(); !time.Now().Before(deadline) {
				return context.DeadlineExceeded
			}
			return nil
		})
		if err == nil {
			return true
		}
		r.log(t.Shop).ErrorContext(ctx, "carrierapp: OnTrouble failed, and will be told again", "error", err)
	}
	r.log(t.Shop).ErrorContext(ctx, "carrierapp: this needs a look", "kind", t.Kind, "trouble", t.String())
	return r.onTrouble == nil
}

// perform runs do as a task. A panic, in do or in Observe, is its error.
func (r *reporter) perform(ctx context.Context, task Task, do func(context.Context) error) error {
	return recoverPanic(func() error {
		ctx, done := r.begin(ctx, task)
		err := recoverPanic(func() error { return do(ctx) })
		done(err)
		return err
	})
}

// observed makes each request a task. Its Report has the result.
func (r *reporter) observed(kind TaskKind, platform carrierkit.Platform, next http.Handler) http.Handler {
	if r.observe == nil {
		return next
	}
	return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		ctx, done := r.begin(req.Context(), Task{Kind: kind, Shop: Shop{Platform: platform}})
		defer done(nil)
		next.ServeHTTP(w, req.WithContext(ctx))
	})
}

// begin is Observe, with a done that is never nil.
func (r *reporter) begin(ctx context.Context, task Task) (_ context.Context, done func(error)) {
	if r.observe != nil {
		ctx, done = r.observe(ctx, task)
	}
	if done == nil {
		done = func(error) {}
	}
	return ctx, done
}

var errPanic = errors.New("panic")

// recoverPanic turns a panic into an error, so that one order cannot end the process.
func recoverPanic(do func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("%w: %v\n%s", errPanic, p, debug.Stack())
		}
	}()
	return do()
}

// errHook marks the error of one of the user's functions, whose kind says nothing
// of the shop: a depot has its own ErrNotFound.
var errHook = errors.New("failed")

func hookError(function string, err error) error {
	if err == nil {
		return nil
	}
	return &userFuncError{function, err}
}

type userFuncError struct {
	function string
	err      error
}

func (f *userFuncError) Error() string   { return f.function + " failed: " + f.err.Error() }
func (f *userFuncError) Unwrap() []error { return []error{errHook, f.err} }
