package booking

import (
	"maps"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/ship"
)

// RespeltNumber returns the number under which the shop now has a box that left with another,
// or "" if it has no such box. It goes by the shipment's id while the record has that, and
// otherwise by the number's letters and digits.
func (r Record) RespeltNumber(id ID, number string, parcels []ship.Parcel) string {
	var shipment carrierkit.ID
	if b := r.booking(id.Nonce); b != nil && b.hasSent(number) {
		shipment = b.box(number).ID
		if s := r.renumbered(b, b.box(number), parcels); s != nil {
			shipment = s.ID
		}
	}
	alike := map[string]bool{}
	for i := range parcels {
		for _, s := range parcels[i].Shipments {
			if s.Cancelled || len(s.Tracking) == 0 {
				continue
			}
			for _, t := range s.Tracking {
				if unspaced(t.Number) == unspaced(number) {
					alike[pasted.Trim(t.Number)] = true
				}
			}
			if shipment != "" && shipment == s.ID {
				return pasted.Trim(s.Tracking[0].Number)
			}
		}
	}
	if len(alike) != 1 {
		return ""
	}
	return slices.Collect(maps.Keys(alike))[0]
}

// renumbered finds a box whose number the merchant replaced before any reading had noted its
// shipment's id. That is the parcel's one shipment of the same lines that is nobody else's.
func (r Record) renumbered(b *Booking, box *Box, parcels []ship.Parcel) (found *ship.Shipment) {
	i := slices.IndexFunc(parcels, func(p ship.Parcel) bool { return p.Key.PartID == b.Part })
	if i < 0 || box.ID != "" || !box.hasLeft() {
		return nil
	}
	for j, s := range parcels[i].Shipments {
		switch {
		case box.is(s):
			return nil
		case r.owns(s), slices.Contains(b.Earlier, s.ID), !maps.Equal(quantitiesOf(s.Lines), box.Lines):
		case found != nil:
			return nil
		default:
			found = &parcels[i].Shipments[j]
		}
	}
	return found
}
