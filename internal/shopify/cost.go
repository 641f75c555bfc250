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

// usage settles a call that was expected to cost so much.
func (c *queryCost) usage(expected pace.Cost) transport.Usage {
	u := transport.Usage{Remaining: -1}
	if c == nil {
		return u
	}
	u.Refund = expected.Room
	kept := expected.Room - expected.Refund
	if c.Actual != nil {
		kept = min(max(*c.Actual, 0), costLimit.Capacity)
		u.Refund -= kept
	}
	if requested := min(c.Requested, costLimit.Capacity); requested > 0 {
		u.Cost = pace.Cost{Room: requested, Refund: max(requested-kept, 0)}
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
// paces it rightly. Each slot holds a hash's upper bits, a refund and a cost. A collision
// only spoils an estimate.
var (
	costs    [512]atomic.Uint64
	costSeed = maphash.MakeSeed()
)

const (
	costBits = 16
	costMask = 1<<(2*costBits) - 1
)

func costSlot(query string) (slot *atomic.Uint64, tag uint64) {
	hash := maphash.String(costSeed, query)
	return &costs[hash%uint64(len(costs))], hash &^ costMask
}

func lastCost(query string) pace.Cost {
	slot, tag := costSlot(query)
	if held := slot.Load(); held&^costMask == tag {
		return pace.Cost{Room: float64(uint16(held)), Refund: float64(uint16(held >> costBits))}
	}
	return pace.Cost{Room: unknownCost}
}

func rememberCost(query string, cost pace.Cost) {
	slot, tag := costSlot(query)
	slot.Store(tag | uint64(cost.Refund)<<costBits | uint64(max(cost.Room, 1)))
}
