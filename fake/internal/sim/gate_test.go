package sim_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/fake/internal/simtest"
)

// newGate returns a gate in front of an API that counts its writes.
func newGate() (*sim.Gate, *atomic.Int64) {
	writes := new(atomic.Int64)
	return &sim.Gate{
		Serve: func(*http.Request, []byte) sim.Reply { return sim.JSON(201, sim.Object{"write": writes.Add(1)}) },
		Refuse: func(_ *http.Request, status int, wait time.Duration) sim.Reply {
			return sim.JSON(status, "refused").With("Wait", wait.String())
		},
	}, writes
}

func inMemory(t *testing.T, h http.Handler) simtest.API {
	return simtest.API{T: t, Client: sim.HTTPOptions(h, nil).Client, Base: "https://shop.example/"}
}

func overSocket(t *testing.T, h http.Handler) simtest.API {
	server := httptest.NewServer(h)
	t.Cleanup(server.Close)
	return simtest.API{T: t, Client: server.Client(), Base: server.URL + "/"}
}

func TestFaultsAreAlikeInMemoryAndOverASocket(t *testing.T) {
	type result struct {
		Status, Logged int
		Body           string
		Writes         int64
	}
	tests := map[string]struct {
		fault fake.Fault
		want  result
		err   error
	}{
		"status":             {fake.Fault{Status: 503}, result{503, 503, `"refused"`, 0}, nil},
		"own body":           {fake.Fault{Status: 502, Body: "<html>"}, result{502, 502, "<html>", 0}, nil},
		"status after write": {fake.Fault{Status: 500, AfterWrite: true}, result{500, 500, `"refused"`, 1}, nil},
		"lost":               {fake.Fault{Lose: true}, result{}, io.EOF},
		"lost after write":   {fake.Fault{Lose: true, AfterWrite: true}, result{Writes: 1}, io.EOF},
		"cut":                {fake.Fault{CutBody: true}, result{201, 201, `{"wri`, 1}, io.ErrUnexpectedEOF},
	}
	for way, connect := range map[string]func(*testing.T, http.Handler) simtest.API{"memory": inMemory, "socket": overSocket} {
		for name, tt := range tests {
			t.Run(way+"/"+name, func(t *testing.T) {
				gate, writes := newGate()
				gate.Inject(tt.fault)
				api := connect(t, gate)
				reply, err := api.Try("POST things", "{}")
				if !errors.Is(err, tt.err) {
					t.Errorf("got the error %v, want %v", err, tt.err)
				}
				simtest.Equal(t, result{reply.Status, gate.Requests()[0].Status, reply.Body, writes.Load()}, tt.want)
				api.Do(201, "POST things", "{}")
			})
		}
	}
}

func TestFaultsChooseTheirCalls(t *testing.T) {
	gate, _ := newGate()
	api := inMemory(t, gate)
	gate.Inject(fake.Fault{Method: "PUT", Match: "needle", Times: 2, Status: 429, RetryAfter: time.Second})
	gate.Inject(fake.Fault{Method: "DELETE", Times: -1, Status: 500})
	api.Do(201, "POST needle", "")
	api.Do(201, "PUT hay", "")
	simtest.Equal(t, api.Do(429, "PUT needle", "").Header.Get("Wait"), "1s")
	api.Do(429, "PUT hay", "a needle")
	api.Do(201, "PUT needle", "")
	for range 3 {
		api.Do(500, "DELETE hay", "")
	}
	gate.ClearFaults()
	api.Do(201, "DELETE hay", "")
	logged := gate.Requests()[3]
	simtest.Equal(t, logged, fake.Request{Time: logged.Time, Method: "PUT", Path: "/hay", Body: []byte("a needle"), Status: 429, Throttled: true, Reply: []byte(`"refused"`), Duration: logged.Duration})
	api.Do(413, "POST hay", strings.Repeat(" ", 16<<20+1))
}

func TestChanceIsRepeatable(t *testing.T) {
	run := func(seed uint64) (failed []int) {
		gate, _ := newGate()
		gate.Inject(fake.Fault{Chance: 0.3, Seed: seed, Status: 500})
		for i := range 500 {
			if reply, _ := inMemory(t, gate).Try("GET x", ""); reply.Status == 500 {
				failed = append(failed, i)
			}
		}
		return failed
	}
	first := run(1)
	simtest.Equal(t, run(1), first)
	if len(first) < 110 || len(first) > 190 || slices.Equal(first, run(2)) {
		t.Errorf("%d of 500 calls failed, or the seed is ignored", len(first))
	}
}

func TestDelayEndsWithTheContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		gate, writes := newGate()
		gate.Latency = time.Second
		api, start := inMemory(t, gate), time.Now()
		api.Client.Timeout = 5 * time.Second
		api.Do(201, "GET x", "")
		gate.Inject(fake.Fault{Delay: time.Hour})
		_, err := api.Try("GET x", "")
		simtest.Equal(t, errors.Is(err, context.DeadlineExceeded), true)
		simtest.Equal(t, time.Since(start), 6*time.Second)
		simtest.Equal(t, writes.Load(), 1)
	})
}
