package carrierapp

import "github.com/carrierkit/carrierkit"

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
