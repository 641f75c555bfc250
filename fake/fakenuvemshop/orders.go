package fakenuvemshop

import (
	"cmp"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
)

const (
	maxMatches = 10_000
	notGiven   = "No informado"
)

type order struct {
	*sim.Order[struct{}, eventData]
	store   *store
	number  int
	carrier *carrier  // nil for the merchant's own rate
	parcels []*parcel // one for each of Parts
}

// present returns the parcels that have been neither deleted nor emptied.
func (o *order) present() []*parcel {
	return sim.Keep(o.parcels, func(p *parcel) bool { return !p.Closed && len(p.Lines) > 0 })
}

// listed returns the parcels that the API lists.
func (o *order) listed() []*parcel {
	if o.PartsLate(o.store.opts.PartsDelay) {
		return nil
	}
	return o.present()
}

// announce queues an order's events, and then order/updated.
func (o *order) announce(topics ...string) (deliveries []*sim.Delivery) {
	o.Updated = time.Now()
	for _, topic := range slices.Concat(topics, []string{"order/updated"}) {
		deliveries = append(deliveries, o.store.publish(topic, sim.Object{"id": sim.NumberID(o.ID)})...)
	}
	return deliveries
}

func (o *order) status() string {
	if o.IsCancelled() {
		return "cancelled"
	}
	return "open"
}

// paymentStatus relies on the ledger's words being Nuvemshop's.
func (o *order) paymentStatus() string {
	if o.Voided() {
		return "voided"
	}
	return o.FinancialStatus()
}

var (
	shippingStatuses = map[fake.OrderStatus]string{
		fake.Unshipped: "unpacked", fake.Partial: "partially_fulfilled", fake.Shipped: "shipped", fake.Delivered: "delivered",
	}
	paymentStatuses = []string{"any", "authorized", "pending", "paid", "partially_paid", "abandoned", "refunded", "partially_refunded", "voided"}
)

func (o *order) wire(version string) sim.Object {
	to, total := o.Cart.Destination, o.Total()
	wire := sim.Object{
		"id": sim.NumberID(o.ID), "store_id": sim.NumberID(o.store.id), "number": o.number, "note": sim.OrNull(o.Options.Note),
		"status": o.status(), "payment_status": o.paymentStatus(), "shipping_status": shippingStatuses[o.Status()],
		"gateway": "card", "gateway_name": "Card", "currency": o.Cart.Currency, "total": sim.NullIf(total.IsZero(), sim.Major(total)),
		"contact_email": sim.OrNull(o.Email()), "contact_name": sim.OrNull(to.Name), "contact_phone": sim.OrNull(o.Phone()),
		"contact_identification": sim.OrNull(to.TaxID), "shipping_address": orderAddress(to),
		"created_at": compactTime(o.Created), "updated_at": compactTime(o.Updated),
		"paid_at": compactTime(o.PaidAt), "cancelled_at": compactTime(o.CancelledAt),
		"completed_at": sim.Object{"date": o.Created.UTC().Format("2006-01-02 15:04:05.000000"), "timezone_type": 3, "timezone": "UTC"},
		"products":     sim.Map(o.PresentLines(), product),
	}
	if o.Options.OnDelivery || o.Options.Gateway != "" {
		wire["gateway"], wire["gateway_name"] = "offline", cmp.Or(o.Options.Gateway, "Cash on delivery")
	}
	if parcels := o.present(); version == legacyVersion && len(parcels) > 0 {
		maps.Copy(wire, parcels[0].legacyFields())
	}
	return wire
}

func orderAddress(a quote.Address) sim.Object {
	address := callbackAddress(a)
	address["zipcode"] = address["postal_code"]
	delete(address, "postal_code")
	for _, key := range []string{"name", "phone", "number", "locality"} {
		address[key] = cmp.Or(address[key], notGiven)
	}
	return address
}

func product(line sim.Line) sim.Object {
	item, size := line.Item, line.Item.Dimensions
	text := func(n float64) string { return strconv.FormatFloat(n, 'f', -1, 64) }
	return sim.Object{
		"id": sim.NumberID(line.ID), "product_id": sim.NumberID(item.ProductID), "variant_id": sim.NumberID(item.VariantID),
		"name": item.Name, "sku": sim.OrNull(item.SKU), "quantity": item.Quantity, "free_shipping": item.FreeShipping,
		"price": sim.NullIf(item.PriceUnknown, sim.Major(item.Price)), "weight": sim.NullIf(item.GramsUnknown, text(item.Grams/1000)),
		"width": text(size.Width), "height": text(size.Height), "depth": text(size.Depth),
	}
}

func onOrder(handle func(*Shop, call, *order) sim.Reply) func(*Shop, call) sim.Reply {
	return func(s *Shop, c call) sim.Reply {
		o := s.store.byID[c.ids[0]]
		if o == nil {
			return notFound()
		}
		return handle(s, c, o)
	}
}

func (*Shop) getOrder(c call, o *order) sim.Reply {
	return sim.JSON(http.StatusOK, c.aggregated(o, (*parcel).wire))
}

// aggregated writes an order, with its parcels if the call asks for them.
func (c call) aggregated(o *order, write func(*parcel) sim.Object) sim.Object {
	wire := o.wire(c.version)
	if slices.Contains(strings.Split(c.URL.Query().Get("aggregates"), ","), "fulfillment_orders") {
		wire["fulfillment_orders"] = sim.Map(o.listed(), write)
	}
	return wire
}

func (s *Shop) listOrders(c call) sim.Reply {
	opts, query := s.store.opts, c.URL.Query()
	search := sim.Search{Lag: opts.SearchLag, ExcludeEnds: opts.ExcludeEnds, LastUpdatedFirst: opts.LastUpdatedFirst}
	matches := c.filter(search)
	if reply, bad := c.invalid(); bad {
		return reply
	}
	status, statusErr := sim.Choice(query, "status", "any", "open", "closed", "cancelled")
	payment, paymentErr := sim.Choice(query, "payment_status", paymentStatuses...)
	if err := cmp.Or(statusErr, paymentErr); err != nil {
		return failure(http.StatusUnprocessableEntity, err.Error())
	}
	progress, all := query.Get("shipping_status"), func(word string) bool { return word == "" || word == "any" }
	orders := sim.Keep(s.store.orders, func(o *order) bool {
		return matches(o.ID, o.Created, o.Updated) && (all(status) || status == o.status()) &&
			(all(payment) || payment == o.paymentStatus()) && (all(progress) || progress == shippingStatuses[o.Status()])
	})
	if len(orders) > maxMatches {
		return failure(http.StatusUnprocessableEntity, "The query matches more than 10000 orders")
	}
	sim.Sort(search, orders, func(o *order) time.Time { return o.Updated })
	return paged(c, orders, func(o *order) sim.Object { return c.aggregated(o, (*parcel).summary) })
}
