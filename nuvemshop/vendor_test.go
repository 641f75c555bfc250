package nuvemshop_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/quote"
)

type object = map[string]any

// leaves returns every value of a JSON text by its path, with numbers and dates in
// one form. The vendor's samples are compared so, and never repeated here.
func leaves(text []byte) map[string]string {
	found := map[string]string{}
	var walk func(string, any)
	walk = func(path string, value any) {
		switch v := value.(type) {
		case object:
			for name, member := range v {
				walk(path+"."+name, member)
			}
		case []any:
			for i, element := range v {
				walk(path+"."+strconv.Itoa(i), element)
			}
		case nil:
			found[path] = ""
		default:
			found[path] = fmt.Sprint(v)
			if n, err := strconv.ParseFloat(found[path], 64); err == nil {
				found[path] = strconv.FormatFloat(n, 'f', -1, 64)
			} else if date, err := time.Parse(time.RFC3339, found[path]); err == nil {
				found[path] = date.UTC().String()
			}
		}
	}
	var value any
	must.Get(0, json.NewDecoder(bytes.NewReader(text)).Decode(&value))
	walk("", value)
	return found
}

// holdsAll fails unless decoded, named as the vendor names it, has all of the sample.
func holdsAll(t *testing.T, sample []byte, decoded any) {
	t.Helper()
	got, want := leaves(must.Get(json.Marshal(decoded))), leaves(sample)
	maps.DeleteFunc(got, func(path, _ string) bool { _, sent := want[path]; return !sent })
	equal(t, got, want)
}

func each[T any](list []T, name func(T) object) (named []object) {
	for _, element := range list {
		named = append(named, name(element))
	}
	return named
}

func TestVendorRequestDecodesWhole(t *testing.T) {
	sample := wiretest.VendorSample(t, page, "POST /your_callback_url")
	req := must.Get(callback.Decode(sample))
	address := func(a quote.Address) object {
		return object{
			"name": a.Name, "location_id": a.LocationID, "address": a.Address1, "number": a.Number, "floor": a.Floor, "locality": a.Locality,
			"city": a.City, "province": a.Province, "country": a.Country, "postal_code": a.PostalCode, "phone": a.Phone,
		}
	}
	details := nuvemshop.DetailsOf(req)
	holdsAll(t, sample, object{
		"store_id": req.Shop, "currency": req.Currency, "language": req.Locale, "origin": address(req.Origin), "destination": address(req.Destination),
		"items": each(req.Items, func(i quote.Item) object {
			return object{
				"id": i.VariantID, "product_id": i.ProductID, "name": i.Name, "sku": i.SKU, "quantity": i.Quantity, "free_shipping": i.FreeShipping,
				"grams": i.Grams, "price": i.Price.Amount, "dimensions": object{"width": i.Dimensions.Width, "height": i.Dimensions.Height, "depth": i.Dimensions.Depth},
			}
		}),
		"carrier": object{"id": details.CarrierID, "name": details.CarrierName, "options": each(details.Options, func(o nuvemshop.OptionDetails) object {
			return object{
				"id": o.ID, "name": o.Name, "code": o.Code, "allow_free_shipping": o.AllowFreeShipping, "additional_days": o.AdditionalDays,
				"additional_cost": object{"amount": o.AdditionalCost.Amount, "currency": o.AdditionalCost.Currency},
			}
		})},
	})
}

func TestEveryFieldOfTheVendorAnswerCanBeSent(t *testing.T) {
	names := func(body []byte) []string {
		set := map[string]bool{}
		for path := range leaves(body) {
			set[strings.Join(strings.FieldsFunc(path, func(r rune) bool { return r == '.' || r >= '0' && r <= '9' }), ".")] = true
		}
		return slices.Sorted(maps.Keys(set))
	}
	sample := wiretest.VendorSample(t, page, "HTTP/1.1 200 OK")
	rate := locker()
	rate.MerchantPrice, rate.Earliest, rate.Latest, rate.Reference = brl("6"), created, updated, "q"
	rate.PhoneRequired, rate.IDRequired, rate.NoCashOnDelivery = true, true, true
	body, _ := callback.Encode([]quote.Rate{rate})
	equal(t, names(body), names(sample))
}

func TestVendorRepliesDecodeWhole(t *testing.T) {
	carriers := func(c *client) any {
		return each(must.Get(c.Carriers.List(ctx)), func(c nuvemshop.Carrier) object {
			types := strings.ReplaceAll(strings.Trim(fmt.Sprint(c.Types), "[]"), " ", ",")
			return object{"id": c.ID, "name": c.Name, "active": c.Active, "callback_url": c.CallbackURL, "types": types, "created_at": c.CreatedAt, "updated_at": c.UpdatedAt}
		})
	}
	options := func(c *client) any {
		return each(must.Get(c.CarrierOptions.List(ctx, "1")), func(o nuvemshop.CarrierOption) object {
			return object{
				"id": o.ID, "code": o.Code, "name": o.Name, "additional_days": o.AdditionalDays, "additional_cost": o.AdditionalCost,
				"allow_free_shipping": o.AllowFreeShipping, "active": o.Active, "created_at": o.CreatedAt, "updated_at": o.UpdatedAt,
			}
		})
	}
	events := func(c *client) any {
		return each(must.Get(c.FulfillmentEvents.List(ctx, "1")), func(e nuvemshop.FulfillmentEvent) object {
			return object{
				"id": e.ID, "order_id": e.OrderID, "status": e.Status, "description": e.Message, "city": e.City, "province": e.Province, "country": e.Country,
				"created_at": e.CreatedAt, "updated_at": e.UpdatedAt, "happened_at": e.HappenedAt, "estimated_delivery_at": e.EstimatedDeliveryAt,
			}
		})
	}
	for marker, list := range map[string]func(*client) any{
		"201 Created":                           carriers,
		"GET /shipping_carriers\nHTTP":          carriers,
		"GET /shipping_carriers/1234/options":   options,
		"GET /shipping_carrier/1234/options/":   options,
		"GET /orders/{order_id}/fulfillments\n": events,
	} {
		t.Run(marker, func(t *testing.T) {
			sample := wiretest.VendorSample(t, page, marker)
			if sample[0] == '{' {
				sample = fmt.Appendf(nil, "[%s]", sample)
			}
			holdsAll(t, sample, list(scripted(t, step{Reply: string(sample)})))
		})
	}
	t.Run("a refusal", func(t *testing.T) {
		c := scripted(t, step{Status: 422, Reply: string(wiretest.VendorSample(t, page, "HTTP/1.1 422"))})
		fails(t, errOf(c.FulfillmentEvents.Create(ctx, "1", nuvemshop.FulfillmentEventCreate{Status: "lost"})), carrierkit.ErrInvalid, "happened_at: ", "estimated_delivery_at: ")
	})
}
