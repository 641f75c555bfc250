package carrierapp_test

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/hmac"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/webhook"
)

// slowDeletes is a store in which a delete takes 5 ms.
type slowDeletes struct{ *kv.Memory }

func (s slowDeletes) Swap(ctx context.Context, key string, prev, next []byte, ttl time.Duration) (bool, error) {
	if next == nil {
		time.Sleep(5 * time.Millisecond)
	}
	return s.Memory.Swap(ctx, key, prev, next, ttl)
}

func (b *bench) plant(kind, last, value string) {
	_, err := b.cfg.State.Swap(b.Context(), statekey.Key(kind, b.Platform, b.Name, "4001", last), nil, []byte(value), 0)
	b.must(err)
}

func (b *bench) wantErased() {
	b.Helper()
	if left := slices.Sorted(maps.Keys(b.stored("order", "shop", "due", "stuck", "erasing"))); len(left) != 0 {
		b.Errorf("State has %d keys, such as %s", len(left), left[0])
	}
}

func TestAnErasureOutlastsItsWebhook(t *testing.T) {
	on(t, only(carrierkit.Shopify), func(b *bench) {
		for i := range 60_000 {
			b.plant("order", fmt.Sprint(i), `{"v":1,"name":"#1"}`)
		}
		b.must(b.Uninstall(b.Context()))
		time.Sleep(2 * day)
		b.requestErasure()
		time.Sleep(time.Minute)
		if len(b.stored("shop")) == 0 {
			b.Fatal("the webhook had time for it all")
		}
		b.run(b.replica())
		time.Sleep(10 * time.Minute)
		b.wantErased()
	}, func(cfg *carrierapp.Config, _ *fakeapp.Options) { cfg.State = slowDeletes{kv.NewMemory()} })
}

func TestAnErasureOutlastsAFailingOnPrivacy(t *testing.T) {
	ways := map[string]func(*bench, time.Duration){
		"by Run": func(b *bench, d time.Duration) {
			stop := b.run(b.replica())
			time.Sleep(d)
			stop()
		},
		"by another shop's Sync": func(b *bench, d time.Duration) {
			for range d / (20 * time.Minute) {
				time.Sleep(20 * time.Minute)
				b.wantErr(b.replica().Sync(b.Context(), carrierapp.Shop{Platform: b.Platform, Name: "7"}), carrierkit.ErrNotFound)
			}
		},
	}
	for name, goOn := range ways {
		var failing atomic.Bool
		var passed atomic.Int32
		onPrivacy := func(cfg *carrierapp.Config, _ *fakeapp.Options) {
			failing.Store(true)
			passed.Store(0)
			cfg.OnPrivacy = func(_ context.Context, _ carrierapp.Shop, request *webhook.Privacy) error {
				if failing.Load() {
					return errDepot
				}
				if request.Topic == webhook.TopicShopRedact {
					passed.Add(1)
				}
				return nil
			}
		}
		t.Run(name, func(t *testing.T) {
			on(t, allPlatforms, func(b *bench) {
				b.booked()
				b.must(b.Uninstall(b.Context()))
				b.requestErasure() // and it is never repeated
				time.Sleep(3 * day)
				goOn(b, time.Hour)
				if len(b.stored("order")) != 1 {
					b.Error("the order was erased before OnPrivacy returned nil")
				}
				failing.Store(false)
				goOn(b, time.Hour)
				b.wantErased()
				if passed.Load() != 1 {
					b.Errorf("OnPrivacy returned nil %d times", passed.Load())
				}
			}, onPrivacy)
		})
	}
}

func TestAnErasureIsSweptUnlessTheShopIsBack(t *testing.T) {
	for name, back := range map[string]bool{"gone": false, "back": true} {
		t.Run(name, func(t *testing.T) {
			on(t, only(carrierkit.Shopline), func(b *bench) {
				b.run(b.app)
				b.booked()
				b.must(b.Uninstall(b.Context()))
				b.requestErasure()
				if back {
					b.must(b.Install(b.Context(), b.cfg.URL+"/shopline/install"))
					b.booked()
					time.Sleep(10 * time.Minute)
					if len(b.stored("order")) == 0 || len(b.stored("erasing")) != 0 {
						b.Errorf("State has %v", b.stored("order", "erasing"))
					}
					return
				}
				b.plant("due", "7", `{"v":1,"orders":{"1":{"next":"2000-01-01T00:00:00Z"}}}`) // as a run that was ending would
				time.Sleep(10 * time.Minute)
				b.wantErased()
			})
		})
	}
}

func TestARestartWithinThePeriodCatchesUpAtOnce(t *testing.T) {
	on(t, withParts, func(b *bench) {
		stop := b.run(b.app)
		time.Sleep(time.Minute)
		stop()
		b.deaf.Store(true)
		b.place(fake.OrderOptions{})
		time.Sleep(2 * time.Minute)
		b.run(b.replica())
		time.Sleep(10 * time.Second)
		b.wantCalls(bookAll)
	})
}

// deafOnce is a store whose next listing gets no answer.
type deafOnce struct {
	*flakykv.Store
	deaf atomic.Bool
}

func (s *deafOnce) Keys(ctx context.Context, prefix string) iter.Seq2[string, error] {
	if s.deaf.Swap(false) {
		<-ctx.Done()
	}
	return s.Store.Keys(ctx, prefix)
}

func TestRunOutlivesAStoreThatDoesNotAnswer(t *testing.T) {
	hangs := map[string]func(*deafOnce){
		"one listing": func(s *deafOnce) { s.deaf.Store(true) },
		"every call": func(s *deafOnce) {
			s.Set(flakykv.Hung)
			time.AfterFunc(30*time.Second, func() { s.Set(flakykv.Up) })
		},
	}
	for name, hang := range hangs {
		t.Run(name, func(t *testing.T) {
			on(t, only(carrierkit.Shopify), func(b *bench) {
				b.deaf.Store(true)
				b.place(fake.OrderOptions{})
				store := &deafOnce{Store: flakykv.Wrap(b.cfg.State)}
				b.cfg.State = store
				hang(store)
				b.run(b.replica())
				time.Sleep(2 * time.Minute)
				b.wantCalls(bookAll)
			})
		})
	}
}

// syncAhead leaves the shop's record as a Sync would whose clock is ahead.
func (b *bench) syncAhead(by time.Duration) {
	b.sync()
	ahead := time.Now().Add(by).UTC().Format(time.RFC3339)
	for key, value := range b.stored("shop:") {
		skewed := regexp.MustCompile(`"(synced|tried)":"[^"]*"`).ReplaceAllString(value, `"$1":"`+ahead+`"`)
		_, err := b.cfg.State.Swap(b.Context(), key, []byte(value), []byte(skewed), 0)
		b.must(err)
	}
}

func TestAClockThatWasAheadLosesNoOrder(t *testing.T) {
	cases := []struct{ ahead, unnoticed time.Duration }{
		{20 * time.Minute, time.Minute}, {20 * time.Minute, 2 * time.Hour}, {365 * day, time.Minute},
	}
	for _, c := range cases {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			on(t, withParts, func(b *bench) {
				time.Sleep(time.Hour)
				b.sync()
				b.syncAhead(c.ahead)
				b.deaf.Store(true)
				b.place(fake.OrderOptions{})
				time.Sleep(c.unnoticed)
				b.run(b.app)
				time.Sleep(time.Minute)
				b.wantCalls(bookAll)

				b.place(fake.OrderOptions{})
				time.Sleep(15 * time.Minute)
				b.wantCalls(bookAll)
			})
		})
	}
}

// deliver sends the app a signed webhook about an id, and returns its answer.
func (b *bench) deliver(topic, id string) int {
	body := fmt.Sprintf(`{"id":%q,"order_id":%[1]q,"store_id":%q,"event":%q}`, id, b.Name, topic)
	if strings.HasPrefix(topic, "fulfillment_orders/") {
		body = fmt.Sprintf(`{"fulfillment_order":{"id":%q}}`, id)
	}
	prefix, encoding := "X-"+string(b.Platform), hmac.Base64
	switch b.Platform {
	case carrierkit.Nuvemshop:
		prefix, encoding = "X-Linkedstore", hmac.Hex
	case carrierkit.LaunchMyStore:
		prefix = "X-Lms"
	}
	r := httptest.NewRequest(http.MethodPost, b.cfg.URL+"/"+string(b.Platform)+"/webhooks", strings.NewReader(body))
	r.Header.Set(prefix+"-Hmac-Sha256", hmac.Sign("test-secret", []byte(body), encoding))
	r.Header.Set(prefix+"-Topic", topic)
	r.Header.Set(prefix+"-Shop-Domain", b.Name)
	answer := httptest.NewRecorder()
	b.app.ServeHTTP(answer, r)
	return answer.Code
}

func TestAnIDThatCannotExistFailsNoSync(t *testing.T) {
	topics := map[carrierkit.Platform][]string{
		carrierkit.Shopify:       {"orders/paid", "fulfillment_orders/hold_released"},
		carrierkit.Shopline:      {"orders/paid"},
		carrierkit.Nuvemshop:     {"order/paid", "fulfillment_order/status_updated"},
		carrierkit.LaunchMyStore: {"orders/paid"},
	}
	ids := []string{
		"abc", "12x", "-1", "0", "007", "1.5", "+5", " 12", "1 2", "../1", "part/1", "part/x", "é", "gid://shopify/Product/1",
		strings.Repeat("9", 30), strings.Repeat("9", 5000),
	}
	on(t, allPlatforms, func(b *bench) {
		for _, topic := range topics[b.Platform] {
			for _, id := range ids {
				if status := b.deliver(topic, id); status != http.StatusOK {
					b.Errorf("%s about %.40q was answered with %d", topic, id, status)
				}
			}
		}
		b.sync()
		for _, page := range b.stored("due") {
			if len(page) > 5000 {
				b.Error("the longest id is due")
			}
		}
		time.Sleep(2 * day)
		b.sync()
		b.booked()
	})
}

func TestSyncOfAClosedShopSaysToCallAgain(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		time.Sleep(day) // so that the daily check is due
		b.sync()
		time.Sleep(day - time.Minute)
		b.sync()
		time.Sleep(2 * time.Minute)
		b.Inject(fake.Fault{Status: 404, Times: -1})
		err := b.app.Sync(b.Context(), b.shop)
		if errors.Is(err, carrierkit.ErrNotFound) || !errors.Is(err, carrierkit.ErrUnavailable) {
			b.Errorf("got %v", err)
		}
	})
}
