package fakenuvemshop

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

// OptionSettings are what a merchant chooses for one of a carrier's options. The
// zero value is a new option's.
type OptionSettings struct {
	AdditionalCost    carrierkit.Decimal // added to the buyer's price, in major units
	AdditionalDays    int                // added to the delivery dates
	AllowFreeShipping bool
	Inactive          bool // its rates are hidden
}

type option struct {
	OptionSettings
	id               carrierkit.ID
	code, name       string
	created, updated time.Time
}

// SetOption acts as the merchant, and replaces the settings of a carrier's option.
func (s *Shop) SetOption(carrierID carrierkit.ID, code string, settings OptionSettings) error {
	if settings.AdditionalCost.Sign() < 0 || settings.AdditionalDays < 0 {
		return fmt.Errorf("fakenuvemshop: the additional cost %v or days %d are negative", settings.AdditionalCost, settings.AdditionalDays)
	}
	return s.store.withCarrier(carrierID, func(c *carrier) error {
		o := c.option(code)
		if o == nil {
			return fmt.Errorf("fakenuvemshop: carrier %s has no option with the code %q", carrierID, code)
		}
		o.OptionSettings, o.updated = settings, time.Now()
		return nil
	})
}

func (c *carrier) option(code string) *option {
	if i := slices.IndexFunc(c.options, func(o option) bool { return o.code == code }); i >= 0 {
		return &c.options[i]
	}
	return nil
}

func (o option) wire() sim.Object {
	return sim.Object{
		"id": sim.NumberID(o.id), "code": o.code, "name": o.name, "active": !o.Inactive,
		"additional_days": o.AdditionalDays, "allow_free_shipping": o.AllowFreeShipping,
		"additional_cost": json.Number(o.AdditionalCost.Round(max(1, o.AdditionalCost.Places()), carrierkit.RoundDown).String()),
		"created_at":      localTime(o.created), "updated_at": localTime(o.updated),
	}
}

// with returns the option with the members that a body has.
func (o option) with(f sim.Fields, owner *carrier) option {
	if f.Mentions("code") {
		f.Require("code")
		o.code = f.String("code")
		other := owner.option(o.code)
		f.Check(other == nil || other.id == o.id, "code", "has already been taken")
	}
	if f.Mentions("name") {
		f.Require("name")
		o.name = f.String("name")
	}
	if f.Has("additional_cost") {
		o.AdditionalCost = readPrice(f, "additional_cost")
	}
	if f.Has("additional_days") {
		o.AdditionalDays = f.Int("additional_days")
		f.Check(o.AdditionalDays >= 0, "additional_days", "must be 0 or more")
	}
	o.AllowFreeShipping = f.Bool("allow_free_shipping", o.AllowFreeShipping)
	o.Inactive, o.updated = !f.Bool("active", !o.Inactive), time.Now()
	return o
}

// readPrice reads an amount, which must be a JSON number.
func readPrice(f sim.Fields, key string) carrierkit.Decimal {
	f.Number(key)
	return f.Amount(key)
}

func (s *Shop) createOption(c call, owner *carrier) sim.Reply {
	c.body.Require("code", "name")
	created := option{created: time.Now()}.with(c.body, owner)
	if reply, bad := c.invalid(); bad {
		return reply
	}
	created.id = s.store.newID()
	owner.options = append(owner.options, created)
	return sim.JSON(http.StatusCreated, created.wire())
}

func (*Shop) listOptions(_ call, owner *carrier) sim.Reply {
	return sim.JSON(http.StatusOK, sim.Map(owner.options, option.wire))
}

func (s *Shop) listAllOptions(call) sim.Reply {
	var all []option
	for _, c := range s.store.carriers {
		all = append(all, c.options...)
	}
	return sim.JSON(http.StatusOK, sim.Map(all, option.wire))
}

func onOption(handle func(c call, owner *carrier, index int) sim.Reply) func(*Shop, call) sim.Reply {
	return onCarrier(func(_ *Shop, c call, owner *carrier) sim.Reply {
		i := slices.IndexFunc(owner.options, func(o option) bool { return o.id == c.ids[1] })
		if i < 0 {
			return notFound()
		}
		return handle(c, owner, i)
	})
}

func getOption(_ call, owner *carrier, i int) sim.Reply {
	return sim.JSON(http.StatusOK, owner.options[i].wire())
}

func updateOption(c call, owner *carrier, i int) sim.Reply {
	next := owner.options[i].with(c.body, owner)
	if reply, bad := c.invalid(); bad {
		return reply
	}
	owner.options[i] = next
	return sim.JSON(http.StatusOK, next.wire())
}

func deleteOption(_ call, owner *carrier, i int) sim.Reply {
	owner.options = slices.Delete(owner.options, i, i+1)
	return deleted()
}
