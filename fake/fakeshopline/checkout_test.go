package fakeshopline_test

import (
	"encoding/base64"
	"encoding/hex"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/fake/internal/simtest"
	"github.com/carrierkit/carrierkit/quote"
)

func TestCallback(t *testing.T) {
	r := newRig(t, fakeshopline.Options{})
	r.Do(200, "PUT "+r.carrierPath(), `{"carrier_service":{"metafield":[
		{"resource":"ProductVariant","identifiers":[{"namespace":"size","key":"depth"}]},
		{"resource":"Customer","identifiers":[{"namespace":"club","key":"tier"}]}]}}`)
	cart := simtest.Cart("unknown weight")
	cart.Items[1].Properties = map[string]string{"wrap": "red"}
	cart.Items[1].Metafields = []quote.Metafield{{Namespace: "size", Key: "depth", Value: "15"}, {Namespace: "other", Key: "depth"}, {Key: "tier"}}
	cart.Customer = &quote.Customer{ID: "77", Metafields: []quote.Metafield{{Key: "tier", Value: "gold"}}}
	simtest.Sees(t, simtest.Checkout(t, r, cart), "std 12.50 USD")
	got := r.app.Last().Has(
		"destination.province_code", `"OR"`, "is_express_checkout", "false", "items.0.grams", "null", "items.1.grams", "900",
		"items.1.selling_price.presentment_money", `{"amount":"42.00","currency":"USD"}`, "items.1.properties.0.show", `"true"`,
		"items.1.variant_metafield", `[{"key":"depth","value":"15"}]`, "customer.metafield", `[{"key":"tier","value":"gold"}]`,
	)
	simtest.Equal(t, got.Header.Get("X-Shopline-Hmac-Sha256"), hex.EncodeToString(simtest.MAC("test-secret", got.Body)))
	simtest.Equal(t, got.Header.Get("X-Shopline-Shop-Domain"), "example.myshopline.com")
}

func TestRates(t *testing.T) {
	discount := func(kind, value string) string {
		return `"total_price":"1250","shipping_discount":{"type":"` + kind + `","value":"` + value + `"}`
	}
	for _, tt := range []struct {
		members, want, fee string
		major              bool
	}{
		{members: `"total_price":1250`, want: "a 12.50 USD"},
		{members: `"total_price":"80000","currency":"JPY"`, want: "a 800 JPY"},
		{members: discount("percentage", "15"), want: "a 10.62 USD"},
		{members: discount("percentage", "100"), fee: "2", want: "a 2.00 USD"},
		{members: discount("fixed", "10"), fee: "1", want: "a 13.40 USD"},
		{members: discount("fixed", "10"), major: true, want: "a 2.50 USD"},
		{members: discount("fixed", "9999"), want: "a 0.00 USD"},
		{members: discount("percentage", "101"), want: "hidden: at most 100"},
		{members: discount("half", "1"), want: "hidden: percentage or fixed"},
		{members: `"total_price":"12.50"`, want: "hidden: whole number of hundredths"},
		{members: `"total_price":null`, want: "hidden: total_price is required"},
		{members: `"total_price":"1","max_delivery_date":"soon"`, want: "hidden: max_delivery_date"},
		{members: `"total_price":"1","shipping_discount":{"type":"fixed","value":"0","description":"` + strings.Repeat("é", 101) + `"}`, want: "hidden: 100 characters"},
	} {
		r := newRig(t, fakeshopline.Options{FixedDiscountInMajorUnits: tt.major})
		if tt.fee != "" {
			simtest.OK(t, r.SetHandlingFee(r.carrier, carrierkit.MustDecimal(tt.fee)))
		}
		r.app.Body = `{"rates":[{"service_name":"A","service_code":"a","currency":"USD",` + tt.members + `}]}`
		simtest.Sees(t, simtest.Checkout(t, r, simtest.Cart("ordinary")), tt.want)
	}
}

func TestLongDescriptionAndRepeatedCode(t *testing.T) {
	r := newRig(t, fakeshopline.Options{})
	rate := `{"service_name":"A","service_code":"a","currency":"USD","total_price":"100","description":"` + strings.Repeat("é", 301) + `"}`
	r.app.Body = `{"rates":[` + rate + "," + rate + `]}`
	checkout := simtest.Checkout(t, r, simtest.Cart("ordinary"))
	simtest.Sees(t, checkout, "a 1.00 USD", "hidden: repeated")
	simtest.Equal(t, checkout.Shown[0].Description, strings.Repeat("é", 300))
}

func TestTimeoutAndCache(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, cart := newRig(t, fakeshopline.Options{}), simtest.Cart("ordinary")
		r.app.Delay = 1500 * time.Millisecond
		late := simtest.Checkout(t, r, cart)
		simtest.Sees(t, late, "hidden: within 1.5s")
		simtest.Equal(t, late.Backup, true)
		synctest.Wait()
		r.app.Delay = 0
		cached := func() bool { return simtest.Checkout(t, r, cart).Callbacks[0].Cached }
		simtest.Equal(t, cached(), false)
		time.Sleep(10*time.Minute - 1)
		simtest.Equal(t, cached(), true)
		time.Sleep(time.Nanosecond)
		simtest.Equal(t, cached(), false)
		cart.Items[0].Grams++
		simtest.Equal(t, cached(), false)
		simtest.OK(t, r.SetActive(r.carrier, false))
		simtest.Sees(t, simtest.Checkout(t, r, cart), "hidden: not active")
	})
}

func TestDiscover(t *testing.T) {
	r := newRig(t, fakeshopline.Options{Currency: "SGD", Base64Signatures: true})
	probes, err := r.Discover(t.Context(), r.carrier, "FR")
	simtest.OK(t, err)
	simtest.Sees(t, probes, "std 12.50 USD")
	got := r.app.Last()
	got.Has("items.0.product_id", `""`, "customer", "absent", "currency", `"SGD"`, "destination", got.JSON("origin"))
	simtest.Equal(t, got.Header.Get("X-Shopline-Hmac-Sha256"), base64.StdEncoding.EncodeToString(simtest.MAC("test-secret", got.Body)))

	id := r.Do(200, "POST carrier_services.json", strings.Replace(newCarrier, "false", "true", 1)).Text("carrier_service.id")
	probes, err = r.Discover(t.Context(), carrierkit.ID(id))
	simtest.OK(t, err)
	simtest.Equal(t, len(probes.Callbacks), 6)
	r.app.Last().Has("destination.country", `"ZA"`)
	_, err = r.Discover(t.Context(), "1")
	simtest.Fails(t, err, "no carrier")
}
