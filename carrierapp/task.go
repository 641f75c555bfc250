package carrierapp

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/carrierkit/carrierkit"
)

// Task is a piece of the app's work, for [Config.Observe].
type Task struct {
	Kind TaskKind
	// Shop has no Name for a request, which has not been verified yet. Its Report
	// comes with the task's context before the task ends.
	Shop    Shop
	OrderID carrierkit.ID // for TaskBook and TaskVoid
}

// TaskKind says what a [Task] does. Its values suit a metric's label, and later
// releases may add some.
type TaskKind string

// The kinds of task.
const (
	TaskRates   TaskKind = "rates"   // a rate callback
	TaskWebhook TaskKind = "webhook" // a webhook's request
	TaskBook    TaskKind = "book"    // a call of Config.Book
	TaskVoid    TaskKind = "void"    // a call of Config.Void
	TaskSync    TaskKind = "sync"    // one shop's Sync
)

func (a *App) perform(ctx context.Context, task Task, do func(context.Context) error) error {
	return contain(func() (err error) {
		if a.cfg.Observe != nil {
			var done func(error)
			if ctx, done = a.cfg.Observe(ctx, task); done != nil {
				defer func() { done(err) }()
			}
		}
		return contain(func() error { return do(ctx) })
	})
}

// contain turns a panic into an error, so that one order cannot end the process.
func contain(do func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
		}
	}()
	return do()
}

// errUsers marks the error of one of the user's functions, whose kind says nothing
// of the shop: a depot has its own ErrNotFound.
var errUsers = errors.New("failed")

func usersError(function string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s %w: %w", function, errUsers, err)
}
