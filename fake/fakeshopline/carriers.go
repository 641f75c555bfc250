package fakeshopline

import (
	"fmt"
	"net/http"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

const maxMetafields = 50

type carrier struct {
	id                carrierkit.ID
	app               *Shop
	name, callbackURL string
	active, discovery bool
	metafields        []metafieldKey // replaced whole, so that a copy can be read unlocked
	handlingFee       carrierkit.Decimal
}

type metafieldKey struct{ resource, namespace, key string }

// Carriers returns the carrier services of every app on the store.
func (s *Shop) Carriers() []fake.Carrier {
	s.store.mu.Lock()
	defer s.store.mu.Unlock()
	var list []fake.Carrier
	for _, c := range s.store.carriers {
		list = append(list, fake.Carrier{ID: c.id, Name: c.name, CallbackURL: c.callbackURL, Active: c.active})
	}
	return list
}

// SetHandlingFee acts as the merchant, and adds a fee to each of a carrier's
// rates after its discount. The fee is in major units of the rate's currency.
func (s *Shop) SetHandlingFee(carrierID carrierkit.ID, fee carrierkit.Decimal) error {
	if fee.Sign() < 0 {
		return fmt.Errorf("fakeshopline: the handling fee %v is negative", fee)
	}
	return s.store.withCarrier(carrierID, func(c *carrier) { c.handlingFee = fee })
}

// SetActive acts as the merchant, and switches a carrier on or off.
func (s *Shop) SetActive(carrierID carrierkit.ID, active bool) error {
	return s.store.withCarrier(carrierID, func(c *carrier) { c.active = active })
}

// DeleteCarrier acts as the merchant, and deletes a carrier. No webhook says so.
func (s *Shop) DeleteCarrier(carrierID carrierkit.ID) error {
	return s.store.withCarrier(carrierID, func(c *carrier) { s.store.carriers = sim.Without(s.store.carriers, c) })
}

func (st *store) withCarrier(id carrierkit.ID, use func(*carrier)) error {
	st.mu.Lock()
	defer st.mu.Unlock()
	c := st.carrier(id)
	if c == nil {
		return fmt.Errorf("fakeshopline: the store has no carrier %q", id)
	}
	use(c)
	return nil
}

func (st *store) carrier(id carrierkit.ID) *carrier {
	return sim.First(st.carriers, func(c *carrier) bool { return c.id == id })
}

func (c *carrier) wire() sim.Object {
	return sim.Object{
		"id": c.id, "name": c.name, "callback_url": c.callbackURL, "active": c.active,
		"service_discovery": c.discovery, "carrier_service_type": "api",
	}
}

func onCarrier(handle func(*Shop, call, *carrier) sim.Reply) func(*Shop, call) sim.Reply {
	return func(s *Shop, c call) sim.Reply {
		found := s.store.carrier(c.ids[0])
		switch {
		case found == nil:
			return notFound("Carrier service")
		case found.app != s && c.Method != http.MethodGet:
			return failure(http.StatusForbidden, "The carrier service belongs to another app")
		}
		return handle(s, c, found)
	}
}

func (s *Shop) createCarrier(c call) sim.Reply {
	c.body.Require("name", "callback_url", "service_discovery")
	created := &carrier{
		app: s, active: true, name: c.body.String("name"), callbackURL: c.body.String("callback_url"),
		discovery: c.body.Bool("service_discovery", false), metafields: readMetafieldKeys(c.body),
	}
	_, ok := sim.WebURL(created.callbackURL)
	c.body.Check(ok, "callback_url", "must be an http or https URL")
	if reply, bad := c.invalid(); bad {
		return reply
	}
	created.id = s.store.newID("73", 22)
	s.store.carriers = append(s.store.carriers, created)
	return success("carrier_service", created.wire())
}

func readMetafieldKeys(f sim.Fields) (keys []metafieldKey) {
	for _, group := range f.Objects("metafield") {
		resource := group.String("resource")
		group.Check(resource == "Customer" || resource == "ProductVariant", "resource", "must be Customer or ProductVariant")
		for _, id := range group.Objects("identifiers") {
			id.Require("namespace", "key")
			keys = append(keys, metafieldKey{resource, id.String("namespace"), id.String("key")})
		}
	}
	f.Check(len(keys) <= maxMetafields, "metafield", "must have at most 50 keys")
	return keys
}

func (s *Shop) listCarriers(call) sim.Reply {
	return success("carrier_services", sim.Map(s.store.carriers, (*carrier).wire))
}

func (*Shop) getCarrier(_ call, found *carrier) sim.Reply {
	return success("carrier_service", found.wire())
}

func (*Shop) updateCarrier(c call, found *carrier) sim.Reply {
	f, next := c.wrapped("carrier_service"), *found
	if f.Has("service_name") {
		f.Require("service_name")
		next.name = f.String("service_name")
	}
	if f.Has("metafield") {
		next.metafields = readMetafieldKeys(f)
	}
	next.active = f.Bool("active", next.active)
	if reply, bad := c.invalid(); bad {
		return reply
	}
	*found = next
	return success("carrier_service", found.wire())
}

func (s *Shop) deleteCarrier(_ call, found *carrier) sim.Reply {
	s.store.carriers = sim.Without(s.store.carriers, found)
	return deleted()
}
