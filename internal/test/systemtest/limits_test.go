package systemtest

import (
	"errors"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/shopline"
)

func TestAnOrderHasAtMostAsManyLinesAsACart(t *testing.T) {
	const limit = 20_000
	lines := func(n int) string { return "[" + strings.Repeat(`{"quantity":1},`, n-1) + `{"quantity":1}]` }
	for form, decode := range map[string]func([]byte) (*ship.Order, error){
		`{"id":1,"line_items":LINES}`:                              carrierservice.DecodeOrder,
		`{"order":{"id":1,"line_items":LINES}}`:                    shopline.DecodeOrder,
		`{"data":{"order":{"orderId":"1","orderProducts":LINES}}}`: launchmystore.DecodeOrder,
	} {
		if order, err := decode([]byte(strings.Replace(form, "LINES", lines(limit), 1))); err != nil || len(order.Lines) != limit {
			t.Errorf("%s at the limit: %v", form, err)
		}
		if _, err := decode([]byte(strings.Replace(form, "LINES", lines(limit+1), 1))); !errors.Is(err, carrierkit.ErrInvalid) || !strings.Contains(err.Error(), "limit of 20000") {
			t.Errorf("%s past the limit: %v", form, err)
		}
	}
}
