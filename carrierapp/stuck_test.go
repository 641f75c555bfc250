package carrierapp_test

import (
	"context"
	"fmt"
	"iter"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
	"github.com/carrierkit/carrierkit/kv"
)

func (b *bench) dismiss(id carrierkit.ID) {
	b.Helper()
	b.must(b.app.Dismiss(b.Context(), b.shop, id))
}

// tallyStore counts the values that are read and the keys that are listed.
type tallyStore struct {
	*kv.Memory
	seen atomic.Int32
}

func (s *tallyStore) Get(ctx context.Context, key string) ([]byte, error) {
	s.seen.Add(1)
	return s.Memory.Get(ctx, key)
}

func (s *tallyStore) Keys(ctx context.Context, prefix string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		for key, err := range s.Memory.Keys(ctx, prefix) {
			s.seen.Add(1)
			if !yield(key, err) {
				return
			}
		}
	}
}

func TestStuckOverTenThousandShopsReadsOnlyWhatIsStuck(t *testing.T) {
	on(t, onShopify, func(b *bench) {
		b.booked()
		b.place(fake.OrderOptions{Unpaid: true})
		healthy := b.stored("")
		bookSaid(errNoAccount)(b)
		stuck := b.stored("")

		state := &tallyStore{Memory: kv.NewMemory()}
		name := func(i int) string { return fmt.Sprintf("shop%d.myshopify.com", i) }
		for i := range 10_000 {
			values := healthy
			if i%2000 == 0 {
				values = stuck
			}
			for key, value := range values {
				_, err := state.Swap(b.Context(), strings.Replace(key, b.shop.Name, name(i), 1), nil, []byte(value), 0)
				b.must(err)
			}
		}
		b.redeploy(func(cfg *carrierapp.Config) { cfg.State = state })
		calls := len(b.Requests())
		if list := b.stuck(); len(list) != 5 || state.seen.Load() > 10 || len(b.Requests()) != calls {
			b.Errorf("Stuck saw %d keys and values to yield %v", state.seen.Load(), list)
		}
		shop := func(i int) carrierapp.Shop { return carrierapp.Shop{Platform: b.Platform, Name: name(i)} }
		if list := b.stuck(shop(2000), shop(1), shop(2000)); len(list) != 1 || list[0].Shop != shop(2000) {
			b.Errorf("of two shops, Stuck has %v", list)
		}
		for _, err := range b.app.Stuck(b.Context()) {
			b.must(err)
			break
		}
	})
}

func TestDismissedTroubleIsToldAgainWhenItEndsAndComesBack(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		id := withNoAddress(b)
		b.wantTroubles(carrierapp.TroubleNoAddress)
		since := b.stuck()[0].Since
		b.retry(id)
		if now := b.stuck()[0].Since; !now.Equal(since) {
			b.Errorf("it is stuck since %v, and was since %v", now, since)
		}
		b.dismiss(id)
		b.wantStuck()
		status := b.retry(id)
		if b.wantStatus(status, "blocked no_address"); !status.Parcels[0].Dismissed {
			b.Errorf("got %v", status)
		}
		b.wantStuck()
		b.wantTroubles()

		b.change(id, fake.OrderChange{Destination: &home})
		b.change(id, fake.OrderChange{Destination: nowhere})
		b.wantCalls(bookAll, "void changed")
		b.wantTroubles(carrierapp.TroubleNoAddress)
		b.wantStuck("blocked no_address")
		b.change(id, fake.OrderChange{Cancel: true})
		b.wantStuck()
	})
}

func TestADismissedTroubleDoesNotHideThatTheOrderFails(t *testing.T) {
	on(t, only(carrierkit.LaunchMyStore), func(b *bench) {
		id := b.place(inCash)
		b.mustShip(b.last(), "AP1")
		b.change(id, fake.OrderChange{PayPart: usd("10.00")})
		b.dismiss(id)
		b.bookReturns(errDepot)
		b.change(id, secondTea)
		b.run(b.app)
		time.Sleep(2 * time.Hour)
		b.wantStuck("due order_failing")
		status := b.explain(id)
		if b.wantStatus(status, "due order_failing"); status.Parcels[0].Dismissed {
			b.Errorf("got %v", status)
		}
	})
}

func TestAFailureThatWasToldAndNotListedCanBeDismissed(t *testing.T) {
	var store *flakykv.Store
	on(t, only(carrierkit.Shopify), func(b *bench) {
		id := bookSaid(errDepot)(b)
		b.run(b.app)
		store.SetFor(":stuck:", flakykv.ReadOnly)
		time.Sleep(2 * time.Hour)
		b.wantTroubles(carrierapp.TroubleOrderFailing)
		store.Set(flakykv.Up)
		b.dismiss(id)
		time.Sleep(time.Hour)
		b.wantStuck("due")
	}, func(cfg *carrierapp.Config, _ *fakeapp.Options) {
		store = flakykv.Wrap(kv.NewMemory())
		cfg.State = store
	})
}

// OnTrouble is called before the due list says that the failure is over.
func TestDismissAsAFailureEndsDoesNotHideTheNext(t *testing.T) {
	on(t, onShopify, func(b *bench) {
		b.redeploy(func(cfg *carrierapp.Config) {
			cfg.OnTrouble = func(ctx context.Context, trouble carrierapp.Trouble) {
				if trouble.Kind == carrierapp.TroubleRejected {
					b.wantErr(b.app.Dismiss(ctx, trouble.Shop, trouble.OrderID), nil)
				}
			}
		})
		id := bookSaid(errDepot)(b)
		b.run(b.app)
		time.Sleep(2 * time.Hour)
		b.wantStuck("due order_failing")
		b.bookReturns(errTooHeavy)
		time.Sleep(time.Hour)
		b.wantStuck("rejected")

		b.bookReturns(errDepot)
		b.retry(id)
		time.Sleep(2 * time.Hour)
		b.wantStuck("due order_failing")
		if status := b.explain(id); status.Parcels[0].Dismissed {
			b.Errorf("got %v", status)
		}
	})
}

func TestWhatIsRejectedOrFailingStaysListedWithoutItsTrouble(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		rejected := bookSaid(errTooHeavy)(b)
		failing := bookSaid(errDepot)(b)
		b.run(b.app)
		time.Sleep(90 * time.Minute)
		b.wantTroubles(carrierapp.TroubleRejected, carrierapp.TroubleOrderFailing)
		b.wantStuck("due order_failing", "rejected rejected")
		b.wantStages(failing, "due order_failing")
		b.dismiss(rejected)
		b.dismiss(failing)
		b.wantStuck("due", "rejected")
		time.Sleep(time.Hour)
		b.wantStuck("due", "rejected")
		b.wantTroubles()

		b.bookReturns(nil)
		b.wantStatus(b.retry(failing), "booked")
		b.voidReturns(errDepot)
		b.change(failing, fake.OrderChange{Cancel: true})
		time.Sleep(90 * time.Minute)
		b.wantTroubles(carrierapp.TroubleOrderFailing)
		b.wantStuck("due order_failing", "rejected")
	})
}

func TestOnTroubleFindsTheOrderInStuckAndMayDismissIt(t *testing.T) {
	on(t, onShopify, func(b *bench) {
		var found atomic.Int32
		b.redeploy(func(cfg *carrierapp.Config) {
			cfg.OnTrouble = func(ctx context.Context, trouble carrierapp.Trouble) {
				for _, err := range b.app.Stuck(ctx, trouble.Shop) {
					b.wantErr(err, nil)
					found.Add(1)
				}
				b.wantErr(b.app.Dismiss(ctx, trouble.Shop, trouble.OrderID), nil)
			}
		})
		b.retry(withNoAddress(b))
		if b.wantStuck(); found.Load() != 1 {
			b.Errorf("OnTrouble found %d", found.Load())
		}
	})
}

func TestTroubleIsToldAgainUntilItIsHeard(t *testing.T) {
	for name, tc := range map[string]struct {
		given situation
		stuck string
	}{
		"no_address":    {withNoAddress, "blocked no_address"},
		"rejected":      {bookSaid(errTooHeavy), "rejected rejected"},
		"too_late":      {voidSaid(carrierapp.ErrTooLate, fake.OrderChange{Cancel: true}), "cancelled too_late"},
		"order_failing": {bookSaid(errDepot), "due order_failing"},
	} {
		t.Run(name, func(t *testing.T) {
			on(t, allPlatforms, func(b *bench) {
				var told atomic.Int32
				b.redeploy(func(cfg *carrierapp.Config) {
					cfg.OnTrouble = func(ctx context.Context, _ carrierapp.Trouble) {
						switch told.Add(1) {
						case 1:
							panic("the pager is down")
						case 2:
							<-ctx.Done()
						}
					}
				})
				b.run(b.app)
				tc.given(b)
				time.Sleep(3 * time.Hour)
				if b.wantStuck(tc.stuck); told.Load() != 3 {
					b.Errorf("it was told %d times", told.Load())
				}
			})
		})
	}
}

func TestAShopsTroubleIsListedUntilItEndsOrIsDismissed(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		b.run(b.app)
		for _, dismiss := range []bool{true, false} {
			b.Inject(fake.Fault{Status: 503, Times: -1})
			time.Sleep(2 * time.Hour)
			b.wantTroubles(carrierapp.TroubleShopFailing)
			b.wantStuck("blocked shop_failing")
			if dismiss {
				b.dismiss("")
				time.Sleep(time.Hour)
				b.wantStuck()
			}
			b.ClearFaults()
			time.Sleep(time.Hour)
			b.wantStuck()
		}
	})
}

func TestAShopsTroubleIsListedThoughItCannotBeTold(t *testing.T) {
	on(t, onShopify, func(b *bench) {
		b.redeploy(func(cfg *carrierapp.Config) {
			cfg.OnTrouble = func(context.Context, carrierapp.Trouble) { panic("the pager is down") }
		})
		b.Inject(fake.Fault{Status: 503, Times: -1})
		for range 2 {
			b.wantErr(b.app.Sync(b.Context(), b.shop), carrierkit.ErrUnavailable)
			time.Sleep(2 * time.Hour)
		}
		b.wantStuck("blocked shop_failing")
		b.ClearFaults()
		b.sync()
		b.wantStuck()
	})
}

func TestAShopLeavesStuckThoughItsNoteCouldNotBeWrittenAsItRecovered(t *testing.T) {
	store := flakykv.Wrap(kv.NewMemory())
	on(t, only(carrierkit.Shopline), func(b *bench) {
		b.run(b.app)
		b.Inject(fake.Fault{Status: 503, Times: -1})
		time.Sleep(2 * time.Hour)
		b.wantTroubles(carrierapp.TroubleShopFailing)
		store.SetFor("stuck", flakykv.ReadOnly)
		b.ClearFaults()
		time.Sleep(time.Hour)
		b.wantStuck("blocked shop_failing")
		store.Set(flakykv.Up)
		time.Sleep(time.Hour)
		b.wantStuck()
	}, func(cfg *carrierapp.Config, _ *fakeapp.Options) { cfg.State = store })
}

func TestWhatAReleaseLeftInTroubleIsListedOnceItIsReadAgain(t *testing.T) {
	for name, want := range map[string]string{
		"too_late": "blocked too_late", "reopened": "blocked reopened", "no_address": "blocked no_address",
		"unknown_payment": "blocked unknown_payment", "maybe_yours": "blocked maybe_yours", "order_failing": "due order_failing",
	} {
		for _, platform := range pinned[name].on {
			t.Run(name+"/"+string(platform), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					defer time.Sleep(10 * time.Minute) // for work in the background
					s := replay(t, platform, "testdata/72e56cc/"+name+"."+string(platform)+".jsonl")
					s.bookReturns(errDepot)
					s.retry(s.order)
					s.wantStuck(want)
					s.wantTroubles()
				})
			})
		}
	}
}
