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

// costs remembers what requests cost, so that a client made for one call still
// paces it rightly. Each slot holds a key's upper bits, a refund and a cost. A collision
// only spoils an estimate.
var (
	costs    [4096]atomic.Uint64
	costSeed = maphash.MakeSeed()
)

const (
	costBits = 16
	costMask = 1<<(2*costBits) - 1
)

// costKey is the same for requests that cost about the same.
type costKey uint64

// keyOf hashes the shop, the document, and what can change a cost in the JSON of
// the request: page sizes, switches and the lengths of lists. It leaves out the
// variables' strings and long numbers, which are cursors and ids.
func keyOf(shop, query string, body []byte) costKey {
	var h maphash.Hash
	h.SetSeed(costSeed)
	_, _ = h.WriteString(shop)
	_, _ = h.WriteString(query)
	for i := 0; i < len(body); i++ {
		start := i
		switch c := body[i]; {
		case c == '"':
			for i++; body[i] != '"'; i++ {
				if body[i] == '\\' {
					i++
				}
			}
			continue
		case '0' <= c && c <= '9':
			for '0' <= body[i+1] && body[i+1] <= '9' {
				i++
			}
		}
		if i-start < len("250") {
			_, _ = h.Write(body[start : i+1])
		}
	}
	return costKey(h.Sum64())
}

func (k costKey) slot() (slot *atomic.Uint64, tag uint64) {
	return &costs[uint64(k)%uint64(len(costs))], uint64(k) &^ costMask
}

func (k costKey) last() pace.Cost {
	slot, tag := k.slot()
	if held := slot.Load(); held&^costMask == tag {
		return pace.Cost{Room: float64(uint16(held)), Refund: float64(uint16(held >> costBits))}
	}
	return pace.Cost{Room: unknownCost}
}

func (k costKey) remember(cost pace.Cost) {
	slot, tag := k.slot()
	slot.Store(tag | uint64(cost.Refund)<<costBits | uint64(max(cost.Room, 1)))
}
