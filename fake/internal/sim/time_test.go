package sim_test

import (
	"context"
	"net/http"
	"slices"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/fake/internal/simtest"
)

func TestBucket(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := sim.Bucket{Size: 100, PerSecond: 10}
		level, ok := b.Take(90)
		simtest.Equal(t, []any{level, ok}, []any{sim.Level{Used: 90, Free: 10, Empty: 9 * time.Second}, true})
		level, ok = b.Take(12.5)
		simtest.Equal(t, []any{level.Wait, level.Used, ok}, []any{250 * time.Millisecond, 90.0, false})
		time.Sleep(level.Wait)
		_, ok = b.Take(12.5)
		simtest.Equal(t, ok, true)
		simtest.Equal(t, b.Refund(40).Used, 60)
		time.Sleep(time.Hour)
		simtest.Equal(t, b.Refund(5).Free, 100)
	})
}

func TestCacheExpires(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var c sim.Cache[int]
		held := func() []string {
			return sim.Keep([]string{"short", "long", "ever"}, func(key string) bool { _, ok := c.Get(key); return ok })
		}
		c.Put("short", 1, time.Minute)
		c.Put("long", 2, time.Hour)
		c.Put("ever", 3, 0)
		c.ExpireIn(2 * time.Minute)
		time.Sleep(time.Minute)
		simtest.Equal(t, held(), []string{"long", "ever"})
		value, _ := c.Take("long")
		simtest.Equal(t, []any{value, held()}, []any{2, []string{"ever"}})
		time.Sleep(time.Minute)
		simtest.Equal(t, held(), []string{})
	})
}

func TestPostFailures(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		post := sim.Post{URL: "https://app.example/a%2Fb?c=d", Timeout: time.Second}
		app := &simtest.App{T: t, Delay: time.Second - 1}
		simtest.Equal(t, post.Send(t.Context(), app).Status, 200)
		simtest.Equal(t, app.Last().URL, "app.example/a%2Fb?c=d")
		simtest.Fails(t, post.Send(t.Context(), &simtest.App{Delay: time.Second}).Err, "within 1s")
		simtest.Fails(t, post.Send(t.Context(), http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic("boom") })).Err, "boom")
		simtest.Fails(t, post.Send(t.Context(), nil).Err, "Options.App")
		simtest.Fails(t, sim.Post{URL: "/rates"}.Send(t.Context(), app).Err, "not an http")
	})
}

func message(topic string, abandon func()) sim.Message {
	return sim.Message{
		Topic: topic, URL: "https://app.example/", Abandon: abandon,
		Header: func(attempt int) http.Header { return http.Header{"Attempt": {strconv.Itoa(attempt)}} },
		Policy: sim.Policy{Timeout: time.Second, Retries: []time.Duration{time.Minute, time.Hour}},
	}
}

func TestOutboxSendsCopiesAtOnceAndGivesUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		app := &simtest.App{T: t, Status: 500, Delay: time.Millisecond}
		outbox, start, abandoned := sim.Outbox{App: app, Copies: 2}, time.Now(), 0
		outbox.Queue(message("a", func() { abandoned++ }))
		simtest.OK(t, outbox.Retry(t.Context()))
		simtest.Equal(t, time.Since(start), time.Hour+time.Minute+3*time.Millisecond)
		simtest.Equal(t, outbox.Deliveries(), []fake.Delivery{{Topic: "a", URL: "https://app.example/", Statuses: slices.Repeat([]int{500}, 6)}})
		simtest.Equal(t, []any{abandoned, app.Last().Header.Get("Attempt")}, []any{1, "3"})
	})
}

func TestOutboxDoesNotAbandonATopicThatGotThrough(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		app := &simtest.App{T: t}
		outbox := sim.Outbox{App: app}
		outbox.Queue(message("a", func() { t.Error("abandoned") }))
		simtest.OK(t, sim.Send(t.Context(), outbox.Queue(message("a", nil))))
		app.Status = 500
		simtest.OK(t, outbox.Retry(t.Context()))
		simtest.Equal(t, sim.Map(outbox.Deliveries(), func(d fake.Delivery) []int { return d.Statuses }), [][]int{{500, 500, 500}, {200}})
	})
}

func TestOutboxKeepsADeliveryWhenTheContextEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		app := &simtest.App{T: t, Status: 500}
		outbox := sim.Outbox{App: app}
		outbox.Queue(message("a", nil))
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		simtest.Fails(t, outbox.Retry(ctx), "deadline")
		simtest.Equal(t, outbox.Deliveries()[0].Pending, true)
		app.Status = 204
		simtest.OK(t, outbox.Redeliver(t.Context()))
		simtest.Equal(t, outbox.Deliveries()[0].Acknowledged, true)
	})
}

func TestOutboxResendsBesideItsSchedule(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		app := &simtest.App{T: t, Status: 500}
		outbox := sim.Outbox{App: app}
		outbox.Queue(message("a", nil))
		step := func(send func(context.Context) error, requests int, pending bool) {
			t.Helper()
			simtest.OK(t, send(t.Context()))
			d := outbox.Deliveries()[0]
			simtest.Equal(t, []any{len(d.Statuses), d.Pending}, []any{requests, pending})
		}
		step(outbox.Resend, 0, true) // it has not failed yet
		step(outbox.SendDue, 1, true)
		step(outbox.SendDue, 1, true)
		step(outbox.Resend, 2, true)
		step(outbox.Resend, 3, true)
		time.Sleep(time.Minute)
		step(outbox.SendDue, 4, true)
		step(outbox.Retry, 5, false)
		app.Status = 200
		step(outbox.Resend, 6, false)
		step(outbox.Resend, 6, false)
		simtest.Equal(t, outbox.Deliveries()[0].Acknowledged, true)
	})
}
