package carrierapp_test

import (
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
)

func TestAClosedShopProvesAnUninstall(t *testing.T) {
	on(t, only(carrierkit.Shopify), func(b *bench) {
		b.Inject(fake.Fault{Status: 404, Times: -1})
		b.must(b.Uninstall(b.Context()))
		if shops := b.shops(); len(shops) != 0 {
			b.Errorf("Shops has %v", shops)
		}
	})
}
