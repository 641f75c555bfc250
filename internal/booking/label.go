package booking

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"
	"unicode"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

// Label stands for what a shipping label says. A member is empty if it is not known, so
// that a detail that is withheld one day and given the next is not a change.
type Label struct {
	// Hashes are of the texts as they are spelt. They are all that the second release stores
	// or compares.
	Hashes
	From carrierkit.ID `json:"from,omitempty"`
	Code string        `json:"code,omitempty"`
	// Plain are of the same texts without their capitals and spacing.
	Plain Hashes `json:"plain,omitzero"`
	Point string `json:"point,omitempty"` // a hash of the rate's reference

	Unknown jsontext.Value `json:",embed"`
}

// Hashes are of a recipient's details, under a booking's nonce. They are stored, so what goes
// into them cannot change: a new detail needs a new member of [Label].
type Hashes struct {
	Place string `json:"place,omitempty"`
	Name  string `json:"name,omitempty"`
	Phone string `json:"phone,omitempty"`
}

func labelOf(p *ship.Parcel, nonce string) Label {
	l := Label{From: p.From.LocationID, Code: p.Route.Code}
	if p.Route.Reference != "" {
		l.Point = digest(nonce, p.Route.Reference)
	}
	to, withheld := &p.To, p.Order.Withheld
	if withheld.Address {
		return l
	}
	l.Place = digest(nonce, to.Country, to.PostalCode, to.Province, to.ProvinceCode, to.City, to.Locality, to.Neighborhood,
		to.Address1, to.Address2, to.Address3, to.Number, to.Floor, to.Reference, to.BetweenStreets, to.StoreCode)
	l.Plain.Place = digest(nonce, plain(to.Country), unspaced(to.PostalCode), plain(to.Province), plain(to.ProvinceCode),
		plain(to.City), plain(to.Locality), plain(to.Neighborhood), plain(to.Address1), plain(to.Address2), plain(to.Address3),
		plain(to.Number), plain(to.Floor), plain(to.Reference), plain(to.BetweenStreets), plain(to.StoreCode))
	if !withheld.Name {
		l.Name = digest(nonce, to.Name, to.Company)
		l.Plain.Name = digest(nonce, plain(to.Name), plain(to.Company))
	}
	if !withheld.Phone {
		l.Phone = digest(nonce, to.Phone)
		l.Plain.Phone = digest(nonce, unspaced(to.Phone))
	}
	return l
}

// plain returns the texts' words in lower case, with one space between each two.
func plain(texts ...string) string {
	text := strings.ToLower(strings.ToUpper(strings.Join(texts, " "))) // so that ς is σ
	isGap := func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) }
	return strings.Join(strings.FieldsFunc(text, isGap), " ")
}

// unspaced keeps only the letters and digits of a code or a number.
func unspaced(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return r
		}
		return -1
	}, plain(text))
}

// differs reports whether a stored label says something else than a parcel's does now.
func (l Label) differs(now Label) bool {
	was, is := l.Plain, now.Plain
	if was == (Hashes{}) {
		was, is = l.Hashes, now.Hashes
	}
	return differ(was.Place, is.Place) || differ(was.Name, is.Name) || differ(was.Phone, is.Phone) ||
		differ(l.From, now.From) || differ(l.Code, now.Code) || differ(l.Point, now.Point)
}

// differ reports whether two values are both known, and not the same.
func differ[T ~string](a, b T) bool { return a != "" && b != "" && a != b }

// respell takes over the spelling of a label that does not differ. That gives plain hashes to
// a booking of the second release, and keeps a replica of that release from seeing a change.
func (l *Label) respell(now Label) {
	if l.Place == "" || now.Place == "" || now.Name == "" && l.Name != "" || now.Phone == "" && l.Phone != "" {
		return // some of it is withheld now
	}
	l.Hashes = now.Hashes
	l.Plain = now.Plain
	l.Point = cmp.Or(l.Point, now.Point)
}

func digest(texts ...string) string { return hex.EncodeToString(hash(texts...)) }

func hash(texts ...string) []byte {
	h := sha256.New()
	for _, text := range texts {
		_, _ = fmt.Fprintf(h, "%d:%s", len(text), text)
	}
	return h.Sum(nil)[:8]
}
