package carrierapp_test

import (
	"context"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/webhook"
)

const unknownShop carrierapp.TroubleKind = "unknown_shop"

// loseKeys deletes the kinds of key, and restarts the app.
func (b *bench) loseKeys(kinds ...string) {
	for key, value := range b.stored(kinds...) {
		_, err := b.cfg.State.Swap(b.Context(), key, []byte(value), nil, 0)
		b.must(err)
	}
	b.app = b.replica()
}

func (b *bench) wantStuckKinds(want ...carrierapp.TroubleKind) {
	b.Helper()
	var got []carrierapp.TroubleKind
	for stuck, err := range b.app.Stuck(b.Context()) {
		b.must(err)
		got = append(got, stuck.Trouble)
	}
	if !slices.Equal(got, want) {
		b.Errorf("Stuck has %v, want %v", got, want)
	}
}

func (b *bench) requestErasure() {
	b.Helper()
	address, topic := b.cfg.URL+"/"+string(b.Platform)+"/webhooks", "shop/redact"
	switch b.Platform {
	case carrierkit.Shopline:
		topic = "merchants/redact"
	case carrierkit.Nuvemshop:
		topic = "store/redact"
		address += "/" + topic
	}
	b.must(b.RequestPrivacy(b.Context(), topic, address))
}

func TestALostShopIsToldOnceAndCaughtUp(t *testing.T) {
	losses := map[string]func(*bench){
		"everything": func(b *bench) { b.loseKeys("") },
		"the token":  func(b *bench) { b.loseKeys("token") },
		"refused for a month": func(b *bench) {
			b.Inject(fake.Fault{Status: 401, Times: -1})
			for range 4 {
				_ = b.app.Sync(b.Context(), b.shop)
				time.Sleep(11 * day)
			}
			b.ClearFaults()
			b.wantTroubles(carrierapp.TroubleReauthorize)
		},
	}
	for name, lose := range losses {
		t.Run(name, func(t *testing.T) {
			platforms := allPlatforms
			if name == "refused for a month" { // a bare 401 from SHOPLINE's refresh does not prove a token dead
				platforms = only(carrierkit.Shopify, carrierkit.Nuvemshop, carrierkit.LaunchMyStore)
			}
			on(t, platforms, func(b *bench) {
				lose(b)
				b.place(fake.OrderOptions{})
				b.place(fake.OrderOptions{})
				time.Sleep(45 * day)
				b.wantCalls()
				b.wantTroubles(unknownShop)
				b.wantStuckKinds(unknownShop)

				b.run(b.app)
				time.Sleep(time.Minute)
				b.open()
				b.wantCalls(bookAll, bookAll)
				if code := b.last().Route.Code; code != "acme-std" {
					b.Errorf("the code is %q", code)
				}
				b.wantStuckKinds()
				b.wantTroubles()
			})
		})
	}
}

func TestALostShopLeavesStuckWithoutAnInstall(t *testing.T) {
	ends := map[string]func(*bench){
		"dismissed": func(b *bench) {
			b.must(b.app.Dismiss(b.Context(), b.shop, ""))
			b.place(fake.OrderOptions{})
		},
		"uninstalled": func(b *bench) { b.must(b.Uninstall(b.Context())) },
		"erased": func(b *bench) {
			b.requestErasure()
			time.Sleep(3 * day)
			if left := b.stored(""); len(left) != 0 {
				b.Errorf("State has %v", left)
			}
		},
	}
	for name, end := range ends {
		t.Run(name, func(t *testing.T) {
			on(t, allPlatforms, func(b *bench) {
				b.loseKeys("")
				b.place(fake.OrderOptions{})
				b.wantStuckKinds(unknownShop)
				end(b)
				b.wantStuckKinds()
				b.wantTroubles(unknownShop)
			})
		})
	}
}

func TestALostShopIsToldAgainIfOnTroubleFails(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		var broken atomic.Bool
		broken.Store(true)
		tell := b.cfg.OnTrouble
		b.cfg.OnTrouble = func(ctx context.Context, trouble carrierapp.Trouble) {
			if broken.Load() {
				panic("the pager is down")
			}
			tell(ctx, trouble)
		}
		b.loseKeys("")
		b.run(b.app)
		b.place(fake.OrderOptions{})
		broken.Store(false)
		time.Sleep(time.Hour)
		b.wantTroubles(unknownShop)
	})
}

func TestAnothersOrderOnALostShopIsNoTrouble(t *testing.T) {
	on(t, only(carrierkit.Shopify, carrierkit.Shopline, carrierkit.LaunchMyStore), func(b *bench) {
		b.loseKeys("")
		b.place(fake.OrderOptions{Code: fake.MerchantRate})
		b.wantTroubles()
		if left := b.stored(""); len(left) != 0 {
			b.Errorf("State has %v", left)
		}
	})
}

func TestALateWebhookOfAShopThatLeftIsNoTrouble(t *testing.T) {
	thens := map[string]func(*bench){
		"uninstalled":  func(b *bench) { b.app = b.replica() },
		"erased":       func(b *bench) { b.requestErasure(); time.Sleep(30 * time.Hour); b.app = b.replica() },
		"erased later": func(b *bench) { time.Sleep(2 * day); b.requestErasure() },
	}
	for name, then := range thens {
		t.Run(name, func(t *testing.T) {
			on(t, allPlatforms, func(b *bench) {
				b.down.Store(true)
				b.place(fake.OrderOptions{})
				b.down.Store(false)
				b.must(b.Uninstall(b.Context()))
				then(b)
				before := b.stored("")
				b.must(b.RedeliverWebhooks(b.Context()))
				if late := b.Deliveries()[0]; !late.Acknowledged || len(late.Statuses) < 2 {
					b.Errorf("%s was answered %v", late.Topic, late.Statuses)
				}
				b.wantTroubles()
				if diff := cmp.Diff(before, b.stored("")); diff != "" {
					b.Errorf("State changed:\n%s", diff)
				}
			})
		})
	}
}

func TestAnInstallDuringErasureKeepsItsOrders(t *testing.T) {
	var h hooks
	var meanwhile func()
	on(t, allPlatforms, func(b *bench) {
		b.must(b.Uninstall(b.Context()))
		time.Sleep(2 * day)
		var id carrierkit.ID
		meanwhile = func() {
			b.must(b.Install(b.Context(), b.cfg.URL+"/"+string(b.Platform)+"/install"))
			order, err := b.Place(b.Context(), cart, fake.OrderOptions{Code: "acme-std"})
			b.must(err)
			id = order.ID
		}
		b.requestErasure()
		time.Sleep(time.Minute)
		b.wantCalls(bookAll)
		b.sync()
		_, err := b.app.Retry(b.Context(), b.shop, id)
		b.must(err)
		b.wantCalls()
		b.wantTroubles()
		h.want(b, 2, 1, 0)
	}, h.count, func(cfg *carrierapp.Config, _ *fakeapp.Options) {
		cfg.OnPrivacy = func(context.Context, carrierapp.Shop, *webhook.Privacy) error {
			meanwhile()
			return nil
		}
	})
}
