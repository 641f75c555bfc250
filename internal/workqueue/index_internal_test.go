package workqueue

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit/kv"
)

func TestASlowRunIndexesAKeyThatLeftTheListAfterItsPin(t *testing.T) {
	key := func(kind, group string, more ...string) string { return kind + group + strings.Join(more, ":") }
	q, item := New(Config{Store: kv.NewMemory(), Key: key, PassEvery: time.Hour}), Item{"shop", "1"}
	count := func() (n int) {
		for _, err := range q.Entries(t.Context(), item.Group) {
			if err != nil {
				t.Fatal(err)
			}
			n++
		}
		return n
	}
	slow := &Job{Item: item, queue: q, pinStamp: newStamp()}
	if err := slow.Pin(t.Context()); err != nil {
		t.Fatal(err)
	}
	q.Do(t.Context(), item, Changed, func(context.Context, *Job) Result { return Result{} })
	count() // takes the empty page out of the index
	q.reschedule(t.Context(), slow, Result{Again: Soon})
	if count() != 1 {
		t.Error("the key is due, and no pass will find it")
	}
}
