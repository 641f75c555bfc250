package systemtest

import (
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/shopline"
)

func TestNoOddMemberReachesALabel(t *testing.T) {
	for platform, decode := range map[carrierkit.Platform]func([]byte) (*ship.Order, error){
		carrierkit.Shopify: carrierservice.DecodeOrder, carrierkit.Shopline: shopline.DecodeOrder, carrierkit.LaunchMyStore: launchmystore.DecodeOrder,
	} {
		for _, odd := range []string{`false`, `true`, `null`, `[]`, `{"a":1}`} {
			order, err := decode([]byte(`{"id":7,"order_number":1,"phone":"555-0100","cancelled_at":false,"line_items":[{"id":1,"quantity":2,"taxable":"yes","sku":` + odd + `}],
				"shipping_address":{"address1":"1 Elm St","zip":97201,"address2":` + odd + `,"phone":` + odd + `,"country":` + odd + `,"location_id":` + odd + `}}`))
			check(t, err)
			wantSame(t, string(platform)+" with "+odd, []any{order.Destination, order.Cancelled, order.Lines[0].SKU, order.Lines[0].Quantity},
				[]any{quote.Address{Address1: "1 Elm St", PostalCode: "97201", Phone: "555-0100"}, false, "", 2})
		}
	}
}
