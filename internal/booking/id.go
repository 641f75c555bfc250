package booking

import (
	"encoding/base32"
	"fmt"
	"maps"
	"strconv"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/ship"
)

const (
	nonceLength   = 12
	nonceAlphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567"
)

// ID names a booking. Users store its text.
type ID struct {
	Key   ship.Key
	Nonce string
}

// String returns the parcel's key, a colon and the nonce. That of the zero ID is empty.
func (id ID) String() string {
	if id.Nonce == "" {
		return ""
	}
	return id.Key.String() + ":" + id.Nonce
}

// ParseID reads what [ID.String] wrote, with or without white space around it.
func ParseID(text string) (_ ID, ok bool) {
	text = pasted.Trim(text)
	cut := strings.LastIndexByte(text, ':')
	nonce := text[cut+1:]
	key, err := ship.ParseKey(text[:max(cut, 0)])
	if err != nil || len(nonce) != nonceLength || strings.Trim(nonce, nonceAlphabet) != "" {
		return ID{}, false
	}
	return ID{key, nonce}, true
}

// LastID returns the ID of the newest booking of one of an order's parcels, or the zero ID.
func (r Record) LastID(order ship.Key, part carrierkit.ID) ID {
	b := r.lastBooking(part)
	if b == nil {
		return ID{}
	}
	order.PartID = part
	return ID{order, b.Nonce}
}

func (d *decision) id(b *Booking) ID {
	key := d.in.Key
	key.PartID = b.Part
	return ID{key, b.Nonce}
}

// newNonce derives a nonce from what is booked, so that a store that has lost a booking
// comes to the same ID again. It is never that of another booking: those in the record are
// passed over, and a record is kept for so long that the order's age then counts differently.
func (d *decision) newNonce(p *ship.Parcel, b *Booking) string {
	age := d.in.Now.Unix() - d.order.CreatedAt.Unix()
	lines := maps.Clone(b.Lines)
	for _, s := range p.Shipments {
		if !s.Cancelled {
			lines.add(quantitiesOf(s.Lines)) // so that a box that has left since makes no difference
		}
	}
	label := labelOf(p, "")
	plain := label.Plain
	what := digest(d.in.Policy.App, d.id(b).Key.String(), strconv.FormatInt(age/int64(keepFinished.Seconds()), 10),
		plain.Place, plain.Name, plain.Phone, string(label.From), label.Code, fmt.Sprint(lines.list()), b.Cash.String())
	for repeat := 0; ; repeat++ {
		nonce := base32.StdEncoding.EncodeToString(hash(what, strconv.Itoa(repeat)))[:nonceLength]
		if d.record.booking(nonce) == nil {
			return nonce
		}
	}
}
