package apptest

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/internal/test/testdata/released"
	"github.com/carrierkit/carrierkit/ship"
)

const (
	oldCode = "the release"
	newCode = "the working tree"
)

// TestRollingDeploy is the simulation, with all its faults and checks, on replicas of both
// versions. Every fourth seed has no faults, so that a trouble told twice fails it too.
func TestRollingDeploy(t *testing.T) {
	const perSeed = 60
	orders := 4 * perSeed
	if *totalOrders > 0 {
		orders = *totalOrders
	}
	total, d := tally{}, &deployment{handovers: tally{}}
	for seed := *firstSeed; orders > 0; seed, orders = seed+1, orders-perSeed {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			d.bookedBy, d.starts = map[string]string{}, 0
			simulate(t, scenario{seed: seed, orders: min(orders, perSeed), syncEvery: 4 * time.Hour, healthy: seed%4 == 0, deploy: d.start}, total)
		})
	}
	t.Logf("in all: %v\nof the other's bookings: %v", total, d.handovers)
	for _, code := range []string{oldCode, newCode} {
		for _, verb := range []string{"voided", "shipped", "tracked"} {
			if d.handovers[code+" "+verb] == 0 {
				t.Errorf("%s %s none of the other's bookings, so the simulation proves too little", code, verb)
			}
		}
	}
}

// deployment starts the replicas, and counts what each version does with the other's bookings.
type deployment struct {
	mu        sync.Mutex
	starts    int
	bookedBy  map[string]string
	handovers tally
}

// start gives each version a replica of its own. The third is upgraded and rolled back by turns.
func (d *deployment) start(slot int, cfg carrierapp.Config) (_ application, isOld bool, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if slot == 2 {
		slot = d.starts % 2
		d.starts++
	}
	v := &version{deployment: d, code: []string{oldCode, newCode}[slot], book: cfg.Book, void: cfg.Void}
	cfg.Book, cfg.Void = v.onBook, v.onVoid
	if v.code == oldCode {
		v.application, err = released.New(cfg)
	} else {
		v.application, err = carrierapp.New(cfg)
	}
	return v, v.code == oldCode, err
}

// version is an app of either code.
type version struct {
	application
	*deployment
	code string
	book func(context.Context, *carrierapp.Booking) error
	void func(context.Context, *carrierapp.Withdrawal) error
}

func (v *version) onBook(ctx context.Context, b *carrierapp.Booking) error {
	v.mu.Lock()
	if v.bookedBy[b.ID] == "" {
		v.bookedBy[b.ID] = v.code
	}
	v.mu.Unlock()
	return v.did("booked again", b.ID, v.book(ctx, b))
}

func (v *version) onVoid(ctx context.Context, w *carrierapp.Withdrawal) error {
	return v.did("voided", w.ID, v.void(ctx, w))
}

func (v *version) Ship(ctx context.Context, id string, d ship.Dispatch) (carrierkit.Change, error) {
	change, err := v.application.Ship(ctx, id, d)
	return change, v.did("shipped", id, err)
}

func (v *version) Track(ctx context.Context, id string, e ship.Event) (carrierkit.Change, error) {
	change, err := v.application.Track(ctx, id, e)
	return change, v.did("tracked", id, err)
}

// did counts a call that succeeded on a booking of the other version's, and passes err on.
func (v *version) did(verb, id string, err error) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	if err == nil && v.bookedBy[id] != "" && v.bookedBy[id] != v.code {
		v.handovers[v.code+" "+verb]++
	}
	return err
}
