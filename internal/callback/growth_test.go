package callback_test

import (
	"log/slog"
	"runtime"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/shopline"
)

func allocated(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestMemoryGrowsLinearlyWithWhatIsRepeated(t *testing.T) {
	const item = `"items":[{"quantity":1,`
	for _, shape := range [][3]string{
		{``, `"items":[{"quantity":1}],`, `"a":0`},
		{``, `"items":null,"items":[],"quantity":1,`, `"a":0`},
		{``, `"customer":{},"carrier":{"options":[]},`, `"a":0`},
		{`"customer":{"tags":"`, `a,`, `"}`},
		{`"carrier":{"options":[`, `{"code":"a"},`, `0]}`},
		{item + `"properties":[`, `{"name":"a"},`, `0]}]`},
		{item, `"properties":{"a":[]},`, `"a":0}]`},
	} {
		for _, c := range []quote.Callback{shopify, shopline.Callback{}, nuvemshop.Callback{}, launchmystore.Callback{}} {
			body := "{" + shape[0] + strings.Repeat(shape[1], 1000) + shape[2] + "}"
			if _, wrapped := c.(carrierservice.Callback); wrapped {
				body = `{"rate":` + body + "}"
			}
			var err error
			if size := allocated(func() { _, err = c.Decode([]byte(body)) }); err != nil || size > 100*uint64(len(body)) {
				t.Errorf("%T took %d bytes for %d of %s: %v", c, size, len(body), shape[1], err)
			}
		}
	}
}

func TestAStrangersBodyIsNotDecoded(t *testing.T) {
	respond, err := nuvemshop.Callback{Secrets: []string{"s"}}.Responder(panicking, quote.Options{Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	options := `"carrier":{"options":[` + strings.Repeat(`{"code":"a"},`, 20_000) + `0]}`
	for _, body := range []string{`{"store_id":1,` + options + `}`, `{` + options + `,"store_id":1}`, `{` + options + `}`} {
		call := quote.Call{Path: "/" + strings.Repeat("0", 64), Body: []byte(body)}
		var reply quote.Reply
		if size := allocated(func() { reply = respond(t.Context(), call) }); reply.Status != 401 || size > 4*uint64(len(body)) {
			t.Errorf("%.20s: answered %d, and took %d bytes for %d", body, reply.Status, size, len(body))
		}
	}
}
