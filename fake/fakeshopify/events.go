package fakeshopify

import (
	"cmp"
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/schema"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

type event = sim.Event[eventData]

type eventData struct {
	created, happened, estimated time.Time
	// details are the texts and coordinates, which REST and GraphQL name alike.
	details sim.Object
}

// readDetails reads an event's details through either API's accessors.
func readDetails(text func(string) string, coordinate func(string) json.Number) sim.Object {
	details := sim.Object{}
	for _, name := range []string{"message", "address1", "city", "zip", "province", "country"} {
		details[name] = sim.OrNull(text(name))
	}
	for _, name := range []string{"latitude", "longitude"} {
		details[name] = sim.OrNull(coordinate(name))
	}
	return details
}

func (st *store) addEvent(o *order, s *shipment, status string, data eventData) *event {
	data.created = time.Now()
	data.happened = cmp.Or(data.happened, data.created)
	e := &event{ID: st.idIn(o), Status: status, Data: data}
	s.Events = append(s.Events, e)
	st.touch(o, s)
	st.publish("fulfillment_events/create", o.eventWire(s, e))
	return e
}

func (r resolver) createEvent(in args) (any, error) {
	in = in.Object("fulfillmentEvent")
	o, s, err := r.shipmentNamed(in.String("fulfillmentId"), "Fulfillment does not exist.", "fulfillmentEvent", "fulfillmentId")
	if err != nil {
		return nil, err
	}
	details := readDetails(in.String, func(name string) json.Number {
		if d := graphql.Optional[carrierkit.Decimal](in, name); d != nil {
			return json.Number(d.String())
		}
		return ""
	})
	data := eventData{happened: in.Time("happenedAt"), estimated: in.Time("estimatedDeliveryAt"), details: details}
	return eventNode(r.store.addEvent(o, s, in.String("status"), data)), nil
}

func eventNode(e *event) *object {
	f := fields{"status": e.Status, "createdAt": e.Data.created, "happenedAt": e.Data.happened, "estimatedDeliveryAt": e.Data.estimated}
	maps.Copy(f, e.Data.details)
	return graphql.Node("FulfillmentEvent", numberOf(e.ID), f)
}

func (o *order) eventWire(s *shipment, e *event) sim.Object {
	wire := sim.Object{
		"id": sim.NumberID(e.ID), "admin_graphql_api_id": gid("FulfillmentEvent", numberOf(e.ID)),
		"fulfillment_id": sim.NumberID(s.ID), "order_id": sim.NumberID(o.ID), "shop_id": shopID,
		"status": strings.ToLower(e.Status), "happened_at": stamp(e.Data.happened), "estimated_delivery_at": stamp(e.Data.estimated),
		"created_at": stamp(e.Data.created), "updated_at": stamp(e.Data.created),
	}
	maps.Copy(wire, e.Data.details)
	for _, name := range []string{"address1", "city", "zip", "latitude", "longitude"} {
		wire[name] = personal{CustomerAddress, wire[name]}
	}
	return wire
}

func onShipment(handle func(*Shop, call, *order, *shipment) sim.Reply) handler {
	return func(s *Shop, c call) sim.Reply {
		if o := s.orderWith(c, c.ids[0]); o != nil && o.ID == c.ids[0] && o.Shipment(c.ids[1]) != nil {
			return handle(s, c, o, o.Shipment(c.ids[1]))
		}
		return notFound()
	}
}

func (s *Shop) listEvents(_ call, o *order, sh *shipment) sim.Reply {
	return success("fulfillment_events", s.withheld.redact(sim.Map(sh.Events, func(e *event) sim.Object { return o.eventWire(sh, e) })))
}

func (s *Shop) getEvent(c call, o *order, sh *shipment) sim.Reply {
	if e := sh.Event(c.ids[2]); e != nil {
		return success("fulfillment_event", s.withheld.redact(o.eventWire(sh, e)))
	}
	return notFound()
}

func (s *Shop) deleteEvent(c call, o *order, sh *shipment) sim.Reply {
	e := sh.Event(c.ids[2])
	if e == nil {
		return notFound()
	}
	sh.Events = sim.Without(sh.Events, e)
	s.store.publish("fulfillment_events/delete", o.eventWire(sh, e))
	return deleted()
}

func (s *Shop) createEvent(c call, o *order, sh *shipment) sim.Reply {
	f, ok := c.root("event")
	if !ok {
		return missing("event")
	}
	status := f.String("status")
	known := sim.Map(schema.Enum(c.version, "FulfillmentEventStatus"), strings.ToLower)
	f.Check(slices.Contains(known, status), "status", "is not included in the list")
	data := eventData{happened: f.Time("happened_at"), estimated: f.Time("estimated_delivery_at"), details: readDetails(f.String, f.Number)}
	if problems := f.Problems(); len(problems) > 0 {
		return invalid(problems...)
	}
	e := s.store.addEvent(o, sh, strings.ToUpper(status), data)
	return sim.JSON(http.StatusCreated, sim.Object{"fulfillment_event": s.withheld.redact(o.eventWire(sh, e))})
}
