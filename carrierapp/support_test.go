package carrierapp_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

func TestMain(m *testing.M) {
	debug.SetGCPercent(800) // little is kept, and much is thrown away
	goleak.VerifyTestMain(m)
}

const day = 24 * time.Hour

var (
	allPlatforms = []carrierkit.Platform{carrierkit.Shopify, carrierkit.Shopline, carrierkit.Nuvemshop, carrierkit.LaunchMyStore}

	home = quote.Address{
		Name: "Test Buyer", Address1: "12 Lake St", City: "Portland", Province: "Oregon", ProvinceCode: "OR",
		PostalCode: "97201", Country: "US", Phone: "+15035550100", Email: "buyer@example.test",
	}
	office = quote.Address{
		Name: "Test Buyer", Address1: "9 Mill Rd", City: "Salem", Province: "Oregon", ProvinceCode: "OR",
		PostalCode: "97301", Country: "US", Phone: "+15035550100", Email: "buyer@example.test",
	}
	cart = quote.Request{
		Currency: "USD", Destination: home,
		Origin: quote.Address{Address1: "1 Dock St", City: "Reno", Province: "Nevada", ProvinceCode: "NV", PostalCode: "89501", Country: "US"},
		Items: []quote.Item{
			{Name: "Mug", SKU: "MUG", Quantity: 3, Grams: 350, Price: carrierkit.MustMoney("18.50", "USD")},
			{Name: "Tea", SKU: "TEA", Quantity: 1, Grams: 100, Price: carrierkit.MustMoney("6.00", "USD")},
		},
	}
)

func config() carrierapp.Config {
	return carrierapp.Config{
		Name: "Acme Post", Handle: "acme", URL: "https://app.example", Contact: "dev@acme.example",
		Services: []carrierapp.Service{{Code: "acme-std", Name: "Standard"}},
		State:    kv.NewMemory(), Logger: slog.New(slog.DiscardHandler),
		Quoter: quote.Func(func(context.Context, *quote.Request) ([]quote.Rate, error) {
			return []quote.Rate{{Code: "acme-std", Name: "Standard", Price: carrierkit.MustMoney("12.95", "USD")}}, nil
		}),
	}
}

// bench is an app on one fake shop, with a depot that records what it is asked.
type bench struct {
	*testing.T
	fakeapp.Shop
	app  *carrierapp.App
	cfg  carrierapp.Config
	shop carrierapp.Shop
	deaf atomic.Bool // webhooks are acknowledged and dropped
	down atomic.Bool // webhooks fail, so the shop sends them again

	mu          sync.Mutex
	calls       []string // such as "book 3×MUG 1×TEA to Portland" and "void held"
	bookings    []*carrierapp.Booking
	withdrawals []*carrierapp.Withdrawal
	troubles    []carrierapp.Trouble
	onBook      func(context.Context, *carrierapp.Booking) error
	onVoid      func(*carrierapp.Withdrawal) error
}

type tweak func(*carrierapp.Config, *fakeapp.Options)

// on runs a test on each of the platforms, in fake time.
func on(t *testing.T, platforms []carrierkit.Platform, test func(*bench), tweaks ...tweak) {
	t.Helper()
	for _, platform := range platforms {
		t.Run(string(platform), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				test(newBench(t, platform, tweaks...))
				time.Sleep(10 * time.Minute) // for work in the background
			})
		})
	}
}

func only(platforms ...carrierkit.Platform) []carrierkit.Platform { return platforms }

func newBench(t *testing.T, platform carrierkit.Platform, tweaks ...tweak) *bench {
	b, cfg := &bench{T: t}, config()
	cfg.Platforms = map[carrierkit.Platform]carrierapp.Credentials{platform: {}}
	cfg.Book, cfg.Void = b.book, b.void
	cfg.OnTrouble = func(_ context.Context, trouble carrierapp.Trouble) {
		b.locked(func() { b.troubles = append(b.troubles, trouble) })
	}
	opts := fakeapp.Options{Wrap: func(app http.Handler) http.Handler { b.app = app.(*carrierapp.App); return b }}
	for _, change := range tweaks {
		change(&cfg, &opts)
	}
	world, err := fakeapp.Install(t.Context(), cfg, opts)
	if err != nil {
		t.Fatal(err)
	}
	b.Shop, b.cfg = world.Shops[0], world.Config
	b.shop = carrierapp.Shop{Platform: platform, Name: world.Shops[0].Name}
	time.Sleep(time.Minute)
	return b
}

func (b *bench) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch hook := strings.Contains(r.URL.Path, "/webhooks"); {
	case hook && b.down.Load():
		w.WriteHeader(http.StatusBadGateway)
	case !hook || !b.deaf.Load():
		b.app.ServeHTTP(w, r)
	}
}

func (b *bench) locked(do func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	do()
}

func (b *bench) book(ctx context.Context, booking *carrierapp.Booking) error {
	var lines []string
	for _, line := range booking.Lines {
		lines = append(lines, fmt.Sprintf("%d×%s", line.Quantity, line.SKU))
	}
	var then func(context.Context, *carrierapp.Booking) error
	b.locked(func() {
		b.calls = append(b.calls, "book "+strings.Join(lines, " ")+" to "+booking.To.City)
		b.bookings, then = append(b.bookings, booking), b.onBook
	})
	if then != nil {
		return then(ctx, booking)
	}
	return nil
}

func (b *bench) void(_ context.Context, w *carrierapp.Withdrawal) error {
	var then func(*carrierapp.Withdrawal) error
	b.locked(func() {
		b.calls, b.withdrawals, then = append(b.calls, "void "+string(w.Reason)), append(b.withdrawals, w), b.onVoid
	})
	if then != nil {
		return then(w)
	}
	return nil
}

func (b *bench) whenBooking(then func(context.Context, *carrierapp.Booking) error) {
	b.locked(func() { b.onBook = then })
}

func (b *bench) whenVoiding(then func(*carrierapp.Withdrawal) error) {
	b.locked(func() { b.onVoid = then })
}

func (b *bench) must(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func (b *bench) wantErr(err, kind error) {
	b.Helper()
	if !errors.Is(err, kind) {
		b.Errorf("got error %v, want %v", err, kind)
	}
}

func (b *bench) place(opts fake.OrderOptions) carrierkit.ID {
	b.Helper()
	if opts.Code == "" {
		opts.Code = "acme-std"
	}
	order, err := b.Place(b.Context(), cart, opts)
	b.must(err)
	time.Sleep(30 * time.Second)
	return order.ID
}

const bookAll = "book 3×MUG 1×TEA to Portland"

// booked places an order and returns it with its booking.
func (b *bench) booked() (carrierkit.ID, *carrierapp.Booking) {
	b.Helper()
	id := b.place(fake.OrderOptions{})
	b.wantCalls(bookAll)
	return id, b.last()
}

func (b *bench) last() (booking *carrierapp.Booking) {
	b.Helper()
	b.locked(func() {
		if len(b.bookings) == 0 {
			b.Fatal("nothing was booked")
		}
		booking = b.bookings[len(b.bookings)-1]
	})
	return booking
}

func (b *bench) change(id carrierkit.ID, change fake.OrderChange) {
	b.Helper()
	b.must(b.Change(b.Context(), id, change))
	time.Sleep(30 * time.Second)
}

func (b *bench) sync() {
	b.Helper()
	b.must(b.app.Sync(b.Context(), b.shop))
}

// run runs the app until the test ends or stop is called.
func (b *bench) run(app *carrierapp.App) (stop func()) {
	ctx, cancel := context.WithCancel(b.Context())
	done := make(chan struct{})
	go func() {
		defer close(done)
		b.wantErr(app.Run(ctx), context.Canceled)
	}()
	stop = func() { cancel(); <-done }
	b.Cleanup(stop)
	return stop
}

func (b *bench) replica() *carrierapp.App {
	app, err := carrierapp.New(b.cfg)
	b.must(err)
	return app
}

func (b *bench) ship(booking *carrierapp.Booking, number string, lines ...ship.Quantity) (carrierkit.Change, error) {
	defer time.Sleep(30 * time.Second)
	return b.app.Ship(b.Context(), booking.ID, ship.Dispatch{Tracking: ship.Tracking{Number: number}, Lines: lines})
}

func (b *bench) mustShip(booking *carrierapp.Booking, number string, lines ...ship.Quantity) {
	b.Helper()
	if change, err := b.ship(booking, number, lines...); err != nil || change != carrierkit.Created {
		b.Fatalf("Ship of %s: %v, %v", number, change, err)
	}
}

func mugs(booking *carrierapp.Booking, n int) ship.Quantity {
	i := slices.IndexFunc(booking.Lines, func(l ship.Line) bool { return l.SKU == "MUG" })
	return ship.Quantity{LineID: booking.Lines[i].ID, Quantity: n}
}

func (b *bench) takeCalls() (calls []string) {
	synctest.Wait()
	b.locked(func() { calls, b.calls = b.calls, nil })
	return calls
}

// wantCalls checks the calls of Book and Void since the last check.
func (b *bench) wantCalls(want ...string) {
	b.Helper()
	if diff := cmp.Diff(want, b.takeCalls()); diff != "" {
		b.Fatalf("the depot's calls (-want +got):\n%s", diff)
	}
}

// wantTroubles checks the troubles since the last check.
func (b *bench) wantTroubles(want ...carrierapp.TroubleKind) {
	b.Helper()
	synctest.Wait()
	var got []carrierapp.TroubleKind
	var all []carrierapp.Trouble
	b.locked(func() { all, b.troubles = b.troubles, nil })
	for _, trouble := range all {
		got = append(got, trouble.Kind)
	}
	if !slices.Equal(want, got) {
		b.Errorf("got troubles %v, want %v", all, want)
	}
}

// stored returns what State holds under the kinds of key.
func (b *bench) stored(kinds ...string) map[string]string {
	all := map[string]string{}
	for _, kind := range kinds {
		for key, err := range b.cfg.State.(kv.Lister).Keys(b.Context(), "carrierkit:v1:"+kind) {
			b.must(err)
			value, err := b.cfg.State.Get(b.Context(), key)
			b.must(err)
			all[key] = string(value)
		}
	}
	return all
}

func (b *bench) shops() (shops []carrierapp.Shop) {
	for shop, err := range b.app.Shops(b.Context()) {
		b.must(err)
		shops = append(shops, shop)
	}
	return shops
}
