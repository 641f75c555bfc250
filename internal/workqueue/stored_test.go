package workqueue

import (
	"context"
	"regexp"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
)

// The keys under which the second release stored this order.
const (
	releasedIndex = "carrierkit:v1:due:shopline:example.myshopline.com:4001"
	releasedPage  = releasedIndex + ":23"
	releasedLease = "carrierkit:v1:settling:shopline:example.myshopline.com:4001:21000000000000000000000009"
)

var (
	releasedItem = Item{"example.myshopline.com", "21000000000000000000000009"}
	randomText   = regexp.MustCompile(`"([A-Z2-7]{12}|[A-Z2-7]{26})"`)
)

// wantStored compares a key's bytes, with * for each stamp.
func (w *world) wantStored(key, want string) {
	w.Helper()
	equal(w, key, randomText.ReplaceAllString(w.raw(key), `"*"`), want)
}

func releasedPageWith(members string) string {
	return `{"v":1,"orders":{"21000000000000000000000009":{` + members + `}}}`
}

func TestWhatIsWrittenHasTheReleasedFormat(t *testing.T) {
	inWorld(t, func(w *world) {
		r := w.replica()
		sleep(1500 * time.Microsecond)
		r.Do(w.ctx, releasedItem, Changed, func(context.Context, *Job) Result {
			w.wantStored(releasedLease, `{"v":1,"lease":"*"}`)
			return Result{Again: Soon, Err: errWork, Escalated: true}
		})
		w.wantStored(releasedPage, releasedPageWith(`"stamp":"*","next":"2000-01-01T00:00:02.001Z",`+
			`"waiting":"2000-01-01T00:00:00.001Z","failing":"2000-01-01T00:00:00.001Z","told":true`))

		at := time.Now().Add(time.Hour).In(time.FixedZone("", 3600))
		w.wantOK(r.Do(w.ctx, releasedItem, Changed, answer(Result{Again: Later, At: at})))
		sleep(1000 * time.Hour) // only the wake list expires
		w.wantStored(releasedPage, releasedPageWith(`"stamp":"*","next":"2000-01-01T01:00:00.002Z","watched":true`))
		w.wantStored(releasedIndex, `{"v":1,"pages":{"23":"*"}}`)
		w.wantWakes()
	})
}

func TestAReleasedPinAndLeaseAreHonoured(t *testing.T) {
	inWorld(t, func(w *world) {
		r, runs := w.replica(), w.recorder()
		w.put(releasedIndex, `{"v":1,"pages":{"23":"2MAWXDR2QCFP"}}`)
		w.put(releasedPage, releasedPageWith(`"next":"2000-01-01T00:00:00Z"`))
		w.put(releasedLease, `{"v":1,"lease":"OTHER"}`)
		r.RetryDue(w.ctx, releasedItem.Group, runs.of(succeed))
		sleep(time.Second)
		w.put(releasedLease, "")
		r.RetryDue(w.ctx, releasedItem.Group, runs.of(succeed))
		runs.want(1)
		w.wantStored(releasedPage, "")
	})
}

func TestUnknownMembersAreKept(t *testing.T) {
	inWorld(t, func(w *world) {
		w.put(releasedIndex, `{"v":1,"pages":{"23":"A"},"i":[1]}`)
		w.put(releasedPage, `{"v":1,"orders":{"21000000000000000000000009":{"next":"2000-01-01T00:00:00Z","e":9007199254740993}},"p":{}}`)
		w.wantOK(w.replica().Do(w.ctx, releasedItem, Changed, answer(Result{Again: NextPass})))
		w.wantStored(releasedIndex, `{"v":1,"pages":{"23":"*"},"i":[1]}`)
		w.wantStored(releasedPage,
			`{"v":1,"orders":{"21000000000000000000000009":{"stamp":"*","next":"2000-01-01T00:15:00Z","e":9007199254740993}},"p":{}}`)
	})
}

func TestAPageOfAnotherFormatIsNotOverwritten(t *testing.T) {
	inWorld(t, func(w *world) {
		w.put(releasedPage, `{"v":2}`)
		w.wantOutcome(w.replica().Do(w.ctx, releasedItem, Changed, succeed), statekey.ErrFormat, statekey.ErrFormat)
		w.wantStored(releasedPage, `{"v":2}`)
	})
}

func TestEraseForgetsOneGroup(t *testing.T) {
	inWorld(t, func(w *world) {
		r, other := w.replica(), Item{item.Group + "2", "key"}
		for i := range 20 {
			w.must(r.Enqueue(w.ctx, numbered(i)))
		}
		w.must(r.Enqueue(w.ctx, other))
		w.put(storeKey("due", item.Group), "") // pages that the index does not name go too
		r.Set(flakykv.ReadOnly)
		w.wantErr(r.Erase(w.ctx, item.Group), flakykv.ErrDown)
		r.Set(flakykv.Up)
		w.must(r.Erase(w.ctx, item.Group))
		w.wantWakes(other.Group)
		equal(w, "the other group's keys", w.list(r.due(other.Group)), []string{other.Key})
		w.must(r.Erase(w.ctx, other.Group))
		w.wantWakes()
		w.wantEmptyStore()
	})
}

func TestAwaitRunsWaitsForAnyReplicaButOneGroup(t *testing.T) {
	inWorld(t, func(w *world) {
		r := w.replica()
		w.replica().goDo(item, Changed, taking(20*time.Second, Result{}))
		w.replica().goDo(Item{item.Group + "2", "key"}, Changed, until(nil))
		ctx, cancel := context.WithTimeout(w.ctx, time.Second)
		defer cancel()
		w.wantErr(r.AwaitRuns(ctx, item.Group), context.DeadlineExceeded)
		w.must(r.AwaitRuns(w.ctx, item.Group))
		equal(w, "the wait", time.Since(w.began).Truncate(time.Second), 20*time.Second)
		r.Set(flakykv.Down)
		w.wantErr(r.AwaitRuns(w.ctx, item.Group), flakykv.ErrDown)
	})
}
