package fakeshopify

import (
	"fmt"
	"net/http"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/shipping"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

// Carriers returns the carriers of every app on the shop, oldest first.
func (s *Shop) Carriers() []fake.Carrier {
	defer s.store.lock()()
	var list []fake.Carrier
	for _, c := range s.store.shipping.Carriers {
		list = append(list, fake.Carrier{ID: idOf(c.ID), Name: c.Name, CallbackURL: c.CallbackURL, Active: c.Active})
	}
	return list
}

// DeleteCarrier acts as the merchant, and deletes a carrier with the methods that use it.
// No webhook says so.
func (s *Shop) DeleteCarrier(id carrierkit.ID) error {
	defer s.store.lock()()
	c := s.store.shipping.Carrier(numberOf(id))
	if c == nil {
		return fmt.Errorf("fakeshopify: the shop has no carrier %q", id)
	}
	s.store.shipping.DeleteCarrier(c)
	return nil
}

// SetCarrierShipping acts as the merchant, who changes to a plan with or without
// carrier-calculated shipping. Losing it switches every carrier off, and gaining it
// switches none on. No webhook says so.
func (s *Shop) SetCarrierShipping(included bool) {
	defer s.store.lock()()
	s.store.shipping.Ineligible = !included
	for _, c := range s.store.shipping.Carriers {
		c.Active = c.Active && included
	}
}

func carrierWire(c *shipping.Carrier) sim.Object {
	return sim.Object{
		"id": c.ID, "admin_graphql_api_id": graphql.GID("DeliveryCarrierService", c.ID),
		"name": c.Name, "callback_url": c.CallbackURL, "active": c.Active, "service_discovery": c.Discovery,
		"carrier_service_type": "api", "format": "json",
	}
}

func (s *Shop) listCarriers(call) sim.Reply {
	active := sim.Keep(s.store.shipping.Carriers, func(c *shipping.Carrier) bool { return c.Active })
	return success("carrier_services", sim.Map(active, carrierWire))
}

func (s *Shop) carrierAt(c call) *shipping.Carrier {
	return sim.First(s.store.shipping.Carriers, func(carrier *shipping.Carrier) bool { return idOf(carrier.ID) == c.ids[0] })
}

func (s *Shop) getCarrier(c call) sim.Reply {
	if carrier := s.carrierAt(c); carrier != nil {
		return success("carrier_service", carrierWire(carrier))
	}
	return notFound()
}

func (s *Shop) createCarrier(c call) sim.Reply {
	return s.saveCarrier(c, shipping.Carrier{Owner: s.id, Active: true}, http.StatusCreated)
}

func (s *Shop) updateCarrier(c call) sim.Reply {
	if carrier := s.carrierAt(c); carrier != nil && carrier.Owner == s.id {
		return s.saveCarrier(c, *carrier, http.StatusOK)
	}
	return notFound()
}

func (s *Shop) deleteCarrier(c call) sim.Reply {
	if carrier := s.carrierAt(c); carrier != nil && carrier.Owner == s.id {
		s.store.shipping.DeleteCarrier(carrier)
		return deleted()
	}
	return notFound()
}

func (s *Shop) saveCarrier(c call, carrier shipping.Carrier, status int) sim.Reply {
	f, ok := c.root("carrier_service")
	if !ok {
		return missing("carrier_service")
	}
	if f.Mentions("name") {
		carrier.Name = f.String("name")
	}
	if f.Mentions("callback_url") {
		carrier.CallbackURL = f.String("callback_url")
	}
	carrier.Active = f.Bool("active", carrier.Active)
	carrier.Discovery = f.Bool("service_discovery", carrier.Discovery)
	f.Check(!f.Has("format") || f.String("format") == "json", "format", "is not included in the list")
	if problems := f.Problems(); len(problems) > 0 {
		return invalid(problems...)
	}
	saved, err := s.store.shipping.SaveCarrier(carrier, c.version)
	if err != nil {
		return invalid(sim.Problem{Path: "base", Message: err.Error()})
	}
	return sim.JSON(status, sim.Object{"carrier_service": carrierWire(saved)})
}
