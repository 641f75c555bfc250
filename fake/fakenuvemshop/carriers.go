package fakenuvemshop

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

type carrier struct {
	id                           carrierkit.ID
	app                          *Shop
	name, callbackURL, labelsURL string
	types                        []string
	active                       bool
	options                      []option
	breaker                      *breaker
	created, updated             time.Time
}

// Carriers returns the carriers of every app on the store.
func (s *Shop) Carriers() []fake.Carrier {
	s.store.mu.Lock()
	defer s.store.mu.Unlock()
	var list []fake.Carrier
	for _, c := range s.store.carriers {
		entry := fake.Carrier{ID: c.id, Name: c.name, CallbackURL: c.callbackURL, Active: c.active}
		for _, o := range c.options {
			entry.Options = append(entry.Options, o.code)
		}
		list = append(list, entry)
	}
	return list
}

// SetActive acts as the merchant, and switches a carrier on or off.
func (s *Shop) SetActive(carrierID carrierkit.ID, active bool) error {
	return s.store.withCarrier(carrierID, func(c *carrier) error {
		c.active, c.updated = active, time.Now()
		return nil
	})
}

// DeleteCarrier acts as the merchant, and deletes a carrier with its options. No webhook says so.
func (s *Shop) DeleteCarrier(carrierID carrierkit.ID) error {
	return s.store.withCarrier(carrierID, func(c *carrier) error {
		s.store.carriers = sim.Without(s.store.carriers, c)
		return nil
	})
}

func (st *store) withCarrier(id carrierkit.ID, use func(*carrier) error) error {
	st.mu.Lock()
	defer st.mu.Unlock()
	if c := st.carrier(id); c != nil {
		return use(c)
	}
	return fmt.Errorf("fakenuvemshop: the store has no carrier %q", id)
}

func (st *store) carrier(id carrierkit.ID) *carrier {
	return sim.First(st.carriers, func(c *carrier) bool { return c.id == id })
}

// read is the carrier as a GET gives it, which is without its types.
func (c *carrier) read() sim.Object {
	return sim.Object{
		"id": sim.NumberID(c.id), "name": c.name, "active": c.active,
		"callback_url": c.callbackURL, "callback_labels_url": sim.OrNull(c.labelsURL),
		"created_at": localTime(c.created), "updated_at": localTime(c.updated),
	}
}

func (c *carrier) written(status int) sim.Reply {
	wire := c.read()
	wire["types"] = strings.Join(c.types, ",")
	return sim.JSON(status, wire)
}

// with returns the carrier with the members that a body has.
func (c *carrier) with(f sim.Fields) carrier {
	next := *c
	if f.Mentions("name") {
		f.Require("name")
		next.name = f.String("name")
	}
	if f.Mentions("callback_url") {
		next.callbackURL = f.String("callback_url")
		f.Check(sim.IsAppURL(next.callbackURL), "callback_url", "must be an HTTPS URL")
	}
	if f.Mentions("callback_labels_url") {
		next.labelsURL = f.String("callback_labels_url")
		f.Check(sim.IsAppURL(next.labelsURL) || !f.Has("callback_labels_url"), "callback_labels_url", "must be an HTTPS URL")
	}
	if f.Mentions("types") {
		next.types = strings.Split(f.String("types"), ",")
		for _, kind := range next.types {
			f.Check(kind == "ship" || kind == "pickup", "types", "must be ship, pickup or both")
		}
	}
	next.active, next.updated = f.Bool("active", c.active), time.Now()
	return next
}

// snapshot returns a copy that can be read without the store's lock.
func (c *carrier) snapshot() *carrier {
	copied := *c
	copied.options = slices.Clone(c.options)
	return &copied
}

func onCarrier(handle func(*Shop, call, *carrier) sim.Reply) func(*Shop, call) sim.Reply {
	return func(s *Shop, c call) sim.Reply {
		found := s.store.carrier(c.ids[0])
		if found == nil || found.app != s {
			return notFound()
		}
		return handle(s, c, found)
	}
}

func (s *Shop) createCarrier(c call) sim.Reply {
	c.body.Require("name", "callback_url", "types")
	created := (&carrier{app: s, active: true, breaker: new(breaker), created: time.Now()}).with(c.body)
	if reply, bad := c.invalid(); bad {
		return reply
	}
	created.id = s.store.newID()
	s.store.carriers = append(s.store.carriers, &created)
	return created.written(http.StatusCreated)
}

func (s *Shop) listCarriers(call) sim.Reply {
	own := sim.Keep(s.store.carriers, func(c *carrier) bool { return c.app == s })
	return sim.JSON(http.StatusOK, sim.Map(own, (*carrier).read))
}

func (*Shop) getCarrier(_ call, found *carrier) sim.Reply {
	return sim.JSON(http.StatusOK, found.read())
}

func (*Shop) updateCarrier(c call, found *carrier) sim.Reply {
	next := found.with(c.body)
	if reply, bad := c.invalid(); bad {
		return reply
	}
	*found = next
	return found.written(http.StatusOK)
}

func (s *Shop) deleteCarrier(_ call, found *carrier) sim.Reply {
	s.store.carriers = sim.Without(s.store.carriers, found)
	return deleted()
}
