package booking

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

// Label stands for what a shipping label says. A member is empty if it is not known, so
// that a detail that is withheld one day and given the next is not a change.
type Label struct {
	Place string        `json:"place,omitempty"`
	Name  string        `json:"name,omitempty"`
	Phone string        `json:"phone,omitempty"`
	From  carrierkit.ID `json:"from,omitempty"`
	Code  string        `json:"code,omitempty"`

	Unknown jsontext.Value `json:",embed"`
}

// labelOf hashes a parcel's address under a booking's nonce. The hashes are stored, so what
// goes into them cannot change: a new detail needs a new member.
func labelOf(p *ship.Parcel, nonce string) Label {
	l := Label{From: p.From.LocationID, Code: p.Route.Code}
	if hasNoPlace(p) {
		return l
	}
	to, withheld := &p.To, p.Order.Withheld
	l.Place = digest(nonce, to.Country, to.PostalCode, to.Province, to.ProvinceCode, to.City, to.Locality, to.Neighborhood,
		to.Address1, to.Address2, to.Address3, to.Number, to.Floor, to.Reference, to.BetweenStreets, to.StoreCode)
	if !withheld.Name {
		l.Name = digest(nonce, to.Name, to.Company)
	}
	if !withheld.Phone {
		l.Phone = digest(nonce, to.Phone)
	}
	return l
}

func hasNoPlace(p *ship.Parcel) bool {
	return p.Order.Withheld.Address || p.To.Address1+p.To.PostalCode+p.To.City+p.To.StoreCode == ""
}

func (l Label) differs(other Label) bool {
	return differ(l.Place, other.Place) || differ(l.Name, other.Name) || differ(l.Phone, other.Phone) ||
		differ(l.From, other.From) || differ(l.Code, other.Code)
}

// differ reports whether two values are both known, and not the same.
func differ[T ~string](a, b T) bool { return a != "" && b != "" && a != b }

func digest(texts ...string) string { return hex.EncodeToString(hash(texts...)) }

func hash(texts ...string) []byte {
	h := sha256.New()
	for _, text := range texts {
		_, _ = fmt.Fprintf(h, "%d:%s", len(text), text)
	}
	return h.Sum(nil)[:8]
}
