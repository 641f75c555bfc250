package fakenuvemshop

import (
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

// parcelFailure is an error of the fulfillment order API, which has no code and
// swaps the roles of message and description.
func parcelFailure(status int, detail string) sim.Reply {
	return sim.JSON(status, sim.Object{"description": http.StatusText(status), "message": detail})
}

func (c call) invalidForParcel() (sim.Reply, bool) {
	return sim.JSON(http.StatusBadRequest, sim.Object{"description": "Bad Request", "messages": c.problems()}), len(c.body.Problems()) > 0
}

func onParcel(handle func(*Shop, call, *parcel) sim.Reply) func(*Shop, call) sim.Reply {
	return onOrder(func(s *Shop, c call, o *order) sim.Reply {
		p := sim.First(o.present(), func(p *parcel) bool { return p.ID == c.ids[1] })
		if p == nil {
			return parcelFailure(http.StatusNotFound, "The fulfillment order was not found")
		}
		return handle(s, c, p)
	})
}

func (*Shop) listParcels(_ call, o *order) sim.Reply {
	return sim.JSON(http.StatusOK, sim.Map(o.listed(), (*parcel).wire))
}

func (*Shop) getParcel(_ call, p *parcel) sim.Reply { return sim.JSON(http.StatusOK, p.wire()) }

func (s *Shop) patchParcel(c call, p *parcel) sim.Reply {
	to, info, next := p.stage, c.body.Object("tracking_info"), p.tracking
	if c.body.Has("status") {
		to = stage(slices.Index(stageNames, c.body.String("status")))
		c.body.Check(to >= 0, "status", "is not a known status")
	}
	if c.body.Has("tracking_info") {
		next = tracking{info.String("code"), info.String("url")}
		info.Bool("notify_customer", false)
	}
	for name, frozen := range frozenFrom {
		if c.body.Object(name).Values != nil && p.stage >= frozen {
			return parcelFailure(http.StatusBadRequest, "The "+name+" cannot change once the fulfillment order is "+frozen.String())
		}
	}
	if c.body.Has("destination") {
		c.body.Object("destination").Require("street")
	}
	if reply, bad := c.invalidForParcel(); bad {
		return reply
	}
	if reason := p.refusal(to); reason != "" {
		return parcelFailure(http.StatusBadRequest, reason)
	}
	for name, section := range p.sections {
		maps.Copy(section, c.body.Object(name).Values)
	}
	p.Updated = time.Now()
	p.track(s.opts.ClientID, next)
	p.move(to, p.Updated)
	return sim.JSON(http.StatusOK, p.wire())
}

func (*Shop) deleteParcel(_ call, p *parcel) sim.Reply {
	if p.shipment != nil {
		p.shipment.Cancelled = true
	}
	p.Closed = true
	return sim.Reply{Status: http.StatusNoContent}
}
