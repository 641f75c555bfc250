package carrierapp_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/internal/statekey"
)

func (b *bench) put(key, value string) {
	b.Helper()
	old, err := b.cfg.State.Get(b.Context(), key)
	b.must(err)
	_, err = b.cfg.State.Swap(b.Context(), key, old, []byte(value), 0)
	b.must(err)
}

// A booking as version 1 stores it. Every later release must take it for the same booking.
const storedBooking = `{"v":1,"outcome":"mine","code":"acme-std","bookings":[{"nonce":"ABCDEFGH2345","lines":{"MUG":3,"TEA":1},` +
	`"label":{"place":"e65b32989456de58","name":"c147564c92760b6a","phone":"281c6e59d7e51ff6","code":"acme-std"},"booked":true}]}`

func TestAStoredBookingOpens(t *testing.T) {
	on(t, only(carrierkit.LaunchMyStore), func(b *bench) {
		b.deaf.Store(true)
		id := b.place(fake.OrderOptions{})
		order, _ := b.Order(id)
		key := "carrierkit:v1:order:launchmystore:example:4001:" + string(id)
		b.put(key, strings.NewReplacer("MUG", string(order.Lines[0].ID), "TEA", string(order.Lines[1].ID)).Replace(storedBooking))
		b.sync()
		b.wantCalls()

		booking := &carrierapp.Booking{ID: "launchmystore:example:" + string(id) + "::ABCDEFGH2345"}
		b.change(id, fake.OrderChange{Destination: &office})
		b.sync()
		b.wantCalls("void changed", "book 3×MUG 1×TEA to Salem")
		if got := b.withdrawals[0].ID; got != booking.ID {
			b.Errorf("voided %s, want %s", got, booking.ID)
		}
	})
}

func TestWhatIsStored(t *testing.T) {
	on(t, only(carrierkit.Nuvemshop), func(b *bench) {
		id, first := b.booked()
		b.change(id, fake.OrderChange{Destination: &office})
		b.mustShip(b.last(), "AP1")
		b.takeCalls()
		b.booked()
		b.sync()
		b.sync() // which takes the empty page out of the index
		random := regexp.MustCompile(`"([A-Z2-7]{12}|[0-9a-f]{16}|[0-9A-Z]{26}|20\d\d-[^"]+|\d{10})"`)
		got := map[string]string{}
		for key, value := range b.stored("shop", "order:nuvemshop:1001:4001:"+string(first.Key.OrderID), "due") {
			key = regexp.MustCompile(`4001:\d+$`).ReplaceAllString(key, "4001:N")
			got[key] = regexp.MustCompile(`"\d\d?":`).ReplaceAllString(random.ReplaceAllString(value, "_"), "_:")
		}
		label := `"lines":{_:3,_:1},"label":{"place":_,"name":_,"phone":_,"from":_,"code":"acme-std","plain":{"place":_,"name":_,"phone":_}}`
		want := map[string]string{
			"carrierkit:v1:shop:nuvemshop:1001:4001": `{"v":1,"start":_,"synced":_,"tried":_,"names":["Acme Post"],"met":true,"carrier":_,` +
				`"welcomed":true,"registered":_,"subscribed":_,"checked":_,"carrier_seen":_,"options":["acme-std"],"grants":{"first":_,"last":_}}`,
			"carrierkit:v1:order:nuvemshop:1001:4001:N": `{"v":1,"bookings":[{"nonce":_,"part":_,` + label + `,"booked":true,"reason":"changed","voided":true,"priced":true},` +
				`{"nonce":_,"part":_,` + label + `,"boxes":[{"number":"AP1","lines":{_:3,_:1},"sent":_}],"booked":true,"priced":true}],"ships":2,"name":"100","plain":"paid"}`,
			"carrierkit:v1:due:nuvemshop:1001:4001":   `{"v":1,"pages":{_:_}}`,
			"carrierkit:v1:due:nuvemshop:1001:4001:N": `{"v":1,"orders":{_:{"stamp":_,"next":_,"watched":true}}}`,
		}
		if diff := cmp.Diff(want, got); diff != "" {
			b.Errorf("(-want +got):\n%s", diff)
		}
	})
}

func TestAValueOfAnotherVersionIsLeftAlone(t *testing.T) {
	on(t, only(carrierkit.Nuvemshop), func(b *bench) {
		id, booking := b.booked()
		key, newer := "carrierkit:v1:order:nuvemshop:1001:4001:"+string(id), `{"v":2,"bookings":[]}`
		b.put(key, newer)
		b.wantErr(b.app.Sync(b.Context(), b.shop), statekey.ErrFormat)
		_, err := b.ship(booking, "AP1")
		b.wantErr(err, statekey.ErrFormat)
		b.wantCalls()
		if got := b.stored("order")[key]; got != newer {
			b.Errorf("it became %s", got)
		}
	})
}
