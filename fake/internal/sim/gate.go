package sim

import (
	"bytes"
	"cmp"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/carrierkit/carrierkit/fake"
)

const maxRequestBytes = 16 << 20

// Reply is a platform's answer to an API call.
type Reply struct {
	Status    int
	Header    http.Header
	Body      []byte
	Throttled bool // for the request log; a 429 always counts
}

// JSON returns a reply whose body is v.
func JSON(status int, v any) Reply {
	return Reply{Status: status, Header: http.Header{"Content-Type": {"application/json; charset=utf-8"}}, Body: Marshal(v)}
}

// With returns the reply with a header set.
func (r Reply) With(name, value string) Reply {
	if r.Header == nil {
		r.Header = http.Header{}
	}
	r.Header.Set(name, value)
	return r
}

// Gate is the front of a shop's API: it adds latency, applies faults and keeps
// the request log.
type Gate struct {
	Latency time.Duration
	MaxLog  int // how many of the latest calls are logged; zero is all
	// Serve answers a call, whose body has been read.
	Serve func(r *http.Request, body []byte) Reply
	// Refuse returns the platform's own error for a status. With a 429 it says to
	// wait retryAfter, which is zero if the fault named no time.
	Refuse func(r *http.Request, status int, retryAfter time.Duration) Reply
	// Closed, if set, holds the status with which a closed shop refuses every call, or 0.
	Closed *atomic.Int64

	mu     sync.Mutex
	faults []*armedFault
	log    []*fake.Request
}

type armedFault struct {
	fake.Fault
	dice *rand.Rand
}

// Inject adds a fault.
func (g *Gate) Inject(f fake.Fault) {
	if f.Times == 0 && f.Chance == 0 {
		f.Times = 1
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	// The position is part of the seed, or faults with equal seeds would draw alike.
	g.faults = append(g.faults, &armedFault{f, rand.New(rand.NewPCG(f.Seed, uint64(len(g.faults))))})
}

// ClearFaults removes every fault.
func (g *Gate) ClearFaults() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.faults = nil
}

// Requests returns a copy of the log, in order of arrival.
func (g *Gate) Requests() []fake.Request {
	g.mu.Lock()
	defer g.mu.Unlock()
	var log []fake.Request
	for _, entry := range g.log {
		r := *entry
		r.Body, r.Reply = bytes.Clone(r.Body), bytes.Clone(r.Reply)
		log = append(log, r)
	}
	return log
}

// ServeHTTP breaks a connection by panicking with http.ErrAbortHandler.
func (g *Gate) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(io.LimitReader(r.Body, maxRequestBytes+1))
	if err != nil {
		panic(http.ErrAbortHandler)
	}
	var fault fake.Fault
	if len(body) > maxRequestBytes {
		body, fault.Status = nil, http.StatusRequestEntityTooLarge
	}
	if g.Closed != nil {
		fault.Status = cmp.Or(int(g.Closed.Load()), fault.Status)
	}
	entry := g.arrive(r, body, &fault)
	defer g.leave(entry)
	if Sleep(r.Context(), g.Latency+fault.Delay) != nil {
		panic(http.ErrAbortHandler)
	}

	var reply Reply
	if fault.AfterWrite || fault.CutBody || fault.Status == 0 && !fault.Lose {
		reply = g.Serve(r, body)
	}
	if fault.Lose {
		panic(http.ErrAbortHandler)
	}
	if fault.Status != 0 {
		reply = g.Refuse(r, fault.Status, fault.RetryAfter)
		if fault.Body != "" {
			reply.Status, reply.Body = fault.Status, []byte(fault.Body)
		}
	}
	g.mu.Lock()
	entry.Status, entry.Reply = reply.Status, reply.Body
	entry.Throttled = reply.Throttled || reply.Status == http.StatusTooManyRequests
	g.mu.Unlock()
	write(w, reply, fault.CutBody)
}

func (g *Gate) leave(entry *fake.Request) {
	g.mu.Lock()
	defer g.mu.Unlock()
	entry.Duration = time.Since(entry.Time)
}

// appendLog adds to a log, and drops its oldest entry if it has more than limit,
// unless that is zero.
func appendLog[T any](log []*T, entry *T, limit int) []*T {
	if log = append(log, entry); limit > 0 && len(log) > limit {
		log[0], log = nil, log[1:]
	}
	return log
}

func write(w http.ResponseWriter, reply Reply, cut bool) {
	if cut && len(reply.Body) == 0 {
		panic(http.ErrAbortHandler) // the headers alone would be the whole reply
	}
	maps.Copy(w.Header(), reply.Header)
	w.Header().Set("Content-Length", strconv.Itoa(len(reply.Body)))
	w.WriteHeader(reply.Status)
	if !cut {
		_, _ = w.Write(reply.Body)
		return
	}
	_, _ = w.Write(reply.Body[:len(reply.Body)/2])
	_ = http.NewResponseController(w).Flush()
	panic(http.ErrAbortHandler)
}

// arrive logs a call and, unless it is already refused, finds the fault it meets.
func (g *Gate) arrive(r *http.Request, body []byte, met *fake.Fault) *fake.Request {
	g.mu.Lock()
	defer g.mu.Unlock()
	entry := &fake.Request{Time: time.Now(), Method: r.Method, Path: r.URL.Path, Query: r.URL.RawQuery, Body: body}
	g.log = appendLog(g.log, entry, g.MaxLog)
	for i, f := range g.faults {
		if met.Status != 0 || !f.meets(r, body) {
			continue
		}
		*met = f.Fault
		if f.Times == 1 {
			g.faults = slices.Delete(g.faults, i, i+1)
		} else if f.Times > 1 {
			f.Times--
		}
		break
	}
	return entry
}

func (f *armedFault) meets(r *http.Request, body []byte) bool {
	return (f.Method == "" || strings.EqualFold(f.Method, r.Method)) &&
		(strings.Contains(r.URL.Path, f.Match) || bytes.Contains(body, []byte(f.Match))) &&
		(f.Chance == 0 || f.dice.Float64() < f.Chance)
}
