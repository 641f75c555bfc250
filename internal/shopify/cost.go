package shopify

import (
	"hash/maphash"
	"sync/atomic"

	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// queryCost is a reply's extensions.cost.
type queryCost struct {
	Requested float64  `json:"requestedQueryCost"`
	Actual    *float64 `json:"actualQueryCost"` // nil if the query did not run
	Throttle  *struct {
		Maximum   float64 `json:"maximumAvailable"`
		Available float64 `json:"currentlyAvailable"`
		Restore   float64 `json:"restoreRate"`
	} `json:"throttleStatus"`
}

// usage settles a call for which reserved points were set aside.
func (c *queryCost) usage(reserved float64) transport.Usage {
	u := transport.Usage{Remaining: -1}
	if c == nil {
		return u
	}
	u.Cost, u.Refund = max(c.Requested, 0), reserved
	if c.Actual != nil {
		u.Refund -= min(max(*c.Actual, 0), costLimit.Capacity)
	}
	if t := c.Throttle; t != nil && t.Restore > 0 {
		u.Reading = pace.Reading{Used: t.Maximum - t.Available, Capacity: t.Maximum, Rate: t.Restore, Refund: u.Refund}
		u.Remaining = int(min(max(t.Available, 0), 1<<30))
		u.Wait = transport.Seconds((c.Requested - t.Available) / t.Restore)
		u.Exact = u.Wait > 0
	}
	return u
}

// unknownCost is set aside for a document that has not been seen. It is what a
// plain mutation costs.
const unknownCost = 10

// costs remembers what documents cost, so that a client made for one call still
// paces it rightly. Each slot holds a hash's upper bits and a cost. A collision
// only spoils an estimate.
var (
	costs    [512]atomic.Uint64
	costSeed = maphash.MakeSeed()
)

const costMask = 1<<16 - 1

func costSlot(query string) (slot *atomic.Uint64, tag uint64) {
	hash := maphash.String(costSeed, query)
	return &costs[hash%uint64(len(costs))], hash &^ costMask
}

func lastCost(query string) float64 {
	slot, tag := costSlot(query)
	if held := slot.Load(); held&^costMask == tag {
		return float64(held & costMask)
	}
	return unknownCost
}

func rememberCost(query string, cost float64) {
	slot, tag := costSlot(query)
	slot.Store(tag | uint64(min(max(cost, 1), costLimit.Capacity)))
}
