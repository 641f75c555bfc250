package booking

import (
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/ship"
)

// RespeltNumber returns the number under which the shop now has a box that left with another,
// or "" if it has no such box. It goes by the shipment's id while the record has that, and
// otherwise by the number's letters and digits.
func (r Record) RespeltNumber(id ID, number string, parcels []ship.Parcel) string {
	var box *Box
	if b := r.booking(id.Nonce); b != nil {
		box = b.box(number)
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
			if box != nil && box.ID != "" && box.ID == s.ID {
				return pasted.Trim(s.Tracking[0].Number)
			}
		}
	}
	for spelling := range alike {
		if len(alike) == 1 {
			return spelling
		}
	}
	return ""
}
