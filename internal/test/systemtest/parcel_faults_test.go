package systemtest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/internal/test/long"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/ship"
)

// laggard loses the replies to a share of the writes, which reach the shop only later.
type laggard struct {
	next     http.RoundTripper
	share    float64
	onTheWay sync.WaitGroup

	mu   sync.Mutex
	dice *rand.Rand
	late int
}

func (l *laggard) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.Method == http.MethodGet {
		return l.next.RoundTrip(r)
	}
	body, _ := io.ReadAll(r.Body)
	_ = r.Body.Close()
	isQuery := bytes.Contains(body, []byte(`"query":"query`))
	l.mu.Lock()
	late, delay := !isQuery && l.dice.Float64() < l.share, time.Duration(1+l.dice.IntN(25))*time.Second
	if late {
		l.late++
	}
	l.mu.Unlock()
	r = r.Clone(context.WithoutCancel(r.Context()))
	if r.Body = io.NopCloser(bytes.NewReader(body)); !late {
		return l.next.RoundTrip(r)
	}
	l.onTheWay.Go(func() {
		time.Sleep(delay)
		if resp, err := l.next.RoundTrip(r); err == nil {
			_ = resp.Body.Close()
		}
	})
	return nil, io.ErrUnexpectedEOF
}

// stormy returns four callers with a client each, who share a State and meet faults.
func stormy(t *testing.T, shop fake.Merchant, seed uint64) (callers []shipper, _ *laggard) {
	for _, fault := range faults {
		fault.Seed, fault.Chance = seed, 1-math.Pow(1-faultShare, 1/float64(len(faults)))
		shop.Inject(fault)
	}
	state, wire := kv.NewMemory(), &laggard{next: shop.HTTP().Client.Transport, share: 0.2, dice: rand.New(rand.NewPCG(seed, 3))}
	for i := range 4 {
		callers = append(callers, newShipper(t, shop, func(opts *carrierkit.HTTPOptions) {
			opts.Client, opts.State, opts.MaxAttempts = &http.Client{Transport: wire}, state, (int(seed)+i)%3
		}))
	}
	return callers, wire
}

// insist repeats a call at once for as long as its errors are passing ones.
func insist(call func() (carrierkit.Change, error)) (change carrierkit.Change, err error) {
	for range 200 {
		change, err = call()
		if !errors.Is(err, carrierkit.ErrUnavailable) && !errors.Is(err, carrierkit.ErrRateLimited) && !errors.Is(err, carrierkit.ErrOutcomeUnknown) {
			break
		}
		time.Sleep(time.Second)
	}
	return change, err
}

// eventsByNumber returns the events of each shipment, and fails if a number is on two.
func (s shipper) eventsByNumber(id carrierkit.ID) map[string][]string {
	found := map[string][]string{}
	for _, shipment := range s.inShop(id).Shipments {
		number := shipment.TrackingNumbers[0]
		if _, twice := found[number]; twice {
			s.t.Errorf("%s was shipped twice", number)
		}
		found[number] = shipment.Events
	}
	return found
}

func TestFourCallersShipAndTrackTheSameParcels(t *testing.T) {
	onEach(t, platforms, func(t *testing.T, platform carrierkit.Platform) {
		late := 0
		for seed := range long.Pick[uint64](2, 4) {
			if late += shipTogether(t, platform, seed); t.Failed() {
				t.Fatalf("with seed %d", seed)
			}
		}
		if late == 0 {
			t.Error("no write landed late")
		}
	})
}

func shipTogether(t *testing.T, platform carrierkit.Platform, seed uint64) (late int) {
	ctx, can, s := t.Context(), traits[platform], newShipper(t, awkwardShop(platform), nil)
	id := s.place(fromDepots(2, 1, 10)) // units are left over, so the shop would take a box twice
	keys, boxes := map[string]ship.Key{}, []ship.Dispatch{}
	for _, p := range s.parcels(id) {
		contents := [][]ship.Quantity{nil}
		if can.boxes {
			contents = slices.Repeat([][]ship.Quantity{{{LineID: p.Lines[0].ID, Quantity: 1}}}, 2)
		}
		for _, lines := range contents {
			number := fmt.Sprint("A", len(boxes))
			keys[number], boxes = p.Key, append(boxes, boxOf(number, lines...))
		}
	}
	events := []ship.Event{{Status: ship.InTransit, At: time.Now()}, {Status: ship.OutForDelivery}, {Status: ship.Delivered}}

	callers, wire := stormy(t, s.shop, seed)
	var all sync.WaitGroup
	for i, c := range callers {
		all.Go(func() {
			for _, j := range rand.New(rand.NewPCG(seed, uint64(i))).Perm(len(boxes)) {
				number := boxes[j].Tracking.Number
				_, err := insist(func() (carrierkit.Change, error) { return c.Ship(ctx, keys[number], boxes[j]) })
				if _, there := s.eventsByNumber(id)[number]; err != nil || !there {
					t.Errorf("Ship of %s gave %v, and that the shop has it is %t", number, err, there)
				}
				for _, e := range events {
					e.TrackingNumber = number
					_, err := insist(func() (carrierkit.Change, error) { return c.Track(ctx, keys[number], e) })
					if got := s.eventsByNumber(id)[number]; err != nil || can.events && !slices.Contains(got, string(e.Status)) {
						t.Errorf("Track of %s as %s gave %v, and the shop has %v", number, e.Status, err, got)
					}
				}
			}
		})
	}
	all.Wait()
	wire.onTheWay.Wait()

	want := map[string][]string{}
	for number := range keys {
		if want[number] = nil; can.events {
			want[number] = []string{"in_transit", "out_for_delivery", "delivered"}
		}
	}
	wantSame(t, "shipments and events", s.eventsByNumber(id), want)
	return wire.late
}

// A caller gives up on a write that is still on its way, and the next one wants
// something else. The first write must not land on top of the second.
func TestALateWriteUndoesNothing(t *testing.T) {
	onEach(t, platforms, func(t *testing.T, platform carrierkit.Platform) {
		s := newShipper(t, awkwardShop(platform), nil)
		ctx, id := t.Context(), s.place(ordinaryCart())
		key := s.parcels(id)[0].Key
		wire := &laggard{next: s.shop.HTTP().Client.Transport, share: 1, dice: rand.New(rand.NewPCG(1, 1))}
		defer wire.onTheWay.Wait()
		hasty := newShipper(t, s.shop, func(opts *carrierkit.HTTPOptions) { opts.Client, opts.MaxAttempts = &http.Client{Transport: wire}, 1 })
		briefly := func() context.Context {
			ctx, cancel := context.WithTimeout(ctx, 500*time.Millisecond)
			t.Cleanup(cancel)
			return ctx
		}

		if _, err := hasty.Ship(briefly(), key, boxOf("A1")); err == nil {
			t.Error("a write that has not landed was reported")
		}
		s.refuses(carrierkit.ErrConflict, "A1")(s.Ship(ctx, key, boxOf("B1")))
		wire.onTheWay.Wait()

		_, _ = hasty.Track(briefly(), key, ship.Event{TrackingNumber: "A1", Status: ship.InTransit})
		_, err := s.Track(ctx, key, ship.Event{TrackingNumber: "A1", Status: ship.Delivered})
		check(t, err)
		wire.onTheWay.Wait()
		want := map[string][]string{"A1": nil}
		if traits[platform].events {
			want["A1"] = []string{"in_transit", "delivered"}
		}
		wantSame(t, "shipments and events", s.eventsByNumber(id), want)
	})
}
