package sim

import (
	"bytes"
	"context"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit/fake"
)

// Policy is how a platform delivers a webhook.
type Policy struct {
	Timeout time.Duration
	Retries []time.Duration       // the wait before each attempt after the first
	Accept  func(status int) bool // nil accepts any 2xx
	Final   func(status int) bool // a refusal that is not retried; may be nil
}

// Message is one webhook for one subscription.
type Message struct {
	ID, Topic, URL string
	Body           []byte
	Header         func(attempt int) http.Header // attempts count from 1
	Policy         Policy
	Delay          time.Duration // before Retry makes the first attempt
	// Abandon, if set, is called with no lock held when the last attempt has
	// failed and no message of the topic got through since this one was queued.
	Abandon func()
}

// Outbox holds one app's webhooks. It sends only inside its methods.
type Outbox struct {
	App    http.Handler
	Copies int // of each attempt, sent at once; zero is one
	MaxLog int // how many of the latest messages Deliveries returns; zero is all

	mu       sync.Mutex
	all      []*Delivery
	pending  []*Delivery
	accepted map[string]int // by topic
}

// Delivery is a queued message.
type Delivery struct {
	outbox  *Outbox
	message Message

	// Guarded by the outbox's lock.
	statuses                 []int
	attempts, acceptedBefore int
	due                      time.Time
	busy, done, acknowledged bool
}

// Queue adds a message without sending it, so it may be called under a lock.
// Its first attempt is made by Send, Retry or Redeliver.
func (o *Outbox) Queue(m Message) *Delivery {
	o.mu.Lock()
	defer o.mu.Unlock()
	d := &Delivery{outbox: o, message: m, due: time.Now().Add(m.Delay), acceptedBefore: o.accepted[m.Topic]}
	if len(o.pending) == cap(o.pending) {
		o.sweep()
		o.pending = slices.Grow(o.pending, len(o.pending))
	}
	o.all, o.pending = appendLog(o.all, d, o.MaxLog), append(o.pending, d)
	return d
}

// Send makes one attempt of each delivery in turn. Only the end of the context
// is an error: what the app answered is in Deliveries.
func Send(ctx context.Context, deliveries ...*Delivery) error {
	return attemptEach(ctx, deliveries, early)
}

// occasion is why an attempt is made.
type occasion int

const (
	scheduled occasion = iota // only if it is due
	early                     // the schedule's next attempt, without its wait
	extra                     // of one that has failed, beside the schedule
)

func attemptEach(ctx context.Context, deliveries []*Delivery, why occasion) error {
	for _, d := range deliveries {
		if ctx.Err() == nil {
			d.attempt(ctx, why)
		}
	}
	return ctx.Err()
}

// SendDue makes the attempts whose time has come.
func (o *Outbox) SendDue(ctx context.Context) error { return attemptEach(ctx, o.waiting(), scheduled) }

// Resend makes an extra attempt of each failed delivery that is pending or in the log.
func (o *Outbox) Resend(ctx context.Context) error {
	waiting := o.waiting()
	o.mu.Lock()
	givenUp := Keep(o.all, func(d *Delivery) bool { return d.done })
	o.mu.Unlock()
	return attemptEach(ctx, append(givenUp, waiting...), extra)
}

// Redeliver makes one attempt of each pending delivery now.
func (o *Outbox) Redeliver(ctx context.Context) error { return Send(ctx, o.waiting()...) }

// Retry sleeps through the schedule until no delivery is waiting.
func (o *Outbox) Retry(ctx context.Context) error {
	for {
		waiting := o.waiting()
		if len(waiting) == 0 {
			return ctx.Err()
		}
		o.mu.Lock()
		next := slices.MinFunc(waiting, func(a, b *Delivery) int { return a.due.Compare(b.due) }).due
		o.mu.Unlock()
		if err := Sleep(ctx, time.Until(next)); err != nil {
			return err
		}
		if err := attemptEach(ctx, waiting, scheduled); err != nil {
			return err
		}
	}
}

// waiting returns the pending deliveries that nobody is sending.
func (o *Outbox) waiting() []*Delivery {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.sweep()
	return slices.DeleteFunc(slices.Clone(o.pending), func(d *Delivery) bool { return d.busy })
}

func (o *Outbox) sweep() {
	o.pending = slices.DeleteFunc(o.pending, func(d *Delivery) bool { return d.done })
}

// Deliveries returns a copy of every delivery, oldest first.
func (o *Outbox) Deliveries() []fake.Delivery {
	o.mu.Lock()
	defer o.mu.Unlock()
	var list []fake.Delivery
	for _, d := range o.all {
		list = append(list, fake.Delivery{
			ID: d.message.ID, Topic: d.message.Topic, URL: d.message.URL, Body: bytes.Clone(d.message.Body),
			Statuses: slices.Clone(d.statuses), Acknowledged: d.acknowledged, Pending: !d.done,
		})
	}
	return list
}

// wants is called under the outbox's lock.
func (d *Delivery) wants(why occasion) bool {
	if why == extra {
		return d.attempts > 0 && !d.acknowledged
	}
	return !d.done && (why == early || !d.due.After(time.Now()))
}

func (d *Delivery) attempt(ctx context.Context, why occasion) {
	o, m := d.outbox, d.message
	o.mu.Lock()
	if d.busy || !d.wants(why) {
		o.mu.Unlock()
		return
	}
	d.busy = true
	number := d.attempts + 1
	if why != extra {
		d.attempts++
	}
	o.mu.Unlock()

	post := Post{URL: m.URL, Header: m.Header(number), Body: m.Body, Timeout: m.Policy.Timeout}
	statuses := make([]int, max(1, o.Copies))
	var copies sync.WaitGroup
	for i := range statuses {
		copies.Go(func() { statuses[i] = post.Send(ctx, o.App).Status })
	}
	copies.Wait()
	if d.record(statuses, why) && m.Abandon != nil {
		m.Abandon()
	}
}

func (d *Delivery) record(statuses []int, why occasion) (abandoned bool) {
	o, topic, policy := d.outbox, d.message.Topic, d.message.Policy
	accept := policy.Accept
	if accept == nil {
		accept = func(status int) bool { return status/100 == 2 }
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	d.busy = false
	d.statuses = append(d.statuses, statuses...)
	switch {
	case slices.ContainsFunc(statuses, accept):
		d.done, d.acknowledged = true, true
		if o.accepted == nil {
			o.accepted = map[string]int{}
		}
		o.accepted[topic]++
	case why == extra: // the schedule stays as it was
	case d.attempts > len(policy.Retries), policy.Final != nil && slices.ContainsFunc(statuses, policy.Final):
		d.done = true
		return o.accepted[topic] == d.acceptedBefore
	default:
		d.due = time.Now().Add(policy.Retries[d.attempts-1])
	}
	return false
}
