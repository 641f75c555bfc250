package booking

import (
	"testing"

	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

func TestLabel(t *testing.T) { run(t, labelRows) }

var changed = voids("A", Changed, "mug:2")

var respelt = to(func(a *quote.Address) {
	a.Name, a.Address1, a.PostalCode, a.Phone = "ANN\u00a0 LEE", "1 main st\u200b ", "k1a0a1", "(555) 01-00"
})

func point(reference string) step {
	return parcel("A", func(p *ship.Parcel) { p.Route.Reference = reference })
}

// ofSecondRelease drops from the bookings what that release does not store.
func ofSecondRelease(w *world) {
	for _, b := range w.Record.Bookings {
		b.Label.Plain, b.Label.Point, b.Priced, b.Cash = Hashes{}, "", false, Cash{}
	}
}

var labelRows = table([]row{
	{"another street is a change", given{booked, newAddress}, then{changed}},
	{"another floor is a change", given{booked, to(func(a *quote.Address) { a.Floor = "3" })}, then{changed}},
	{"another recipient is a change", given{booked, to(func(a *quote.Address) { a.Name = "Bo Ray" })}, then{changed}},
	{"another company is a change", given{booked, to(func(a *quote.Address) { a.Company = "Tea Ltd" })}, then{changed}},
	{"another phone is a change", given{booked, to(func(a *quote.Address) { a.Phone = "555 0199" })}, then{changed}},
	{"another service is a change", given{booked, parcel("A", func(p *ship.Parcel) { p.Route.Code = "acme-fast" })}, then{changed}},
	{"another location is a change", given{booked, parcel("A", func(p *ship.Parcel) { p.From.LocationID = "shop" })}, then{changed}},

	{"another pickup point is a change", given{point("301"), booked, point("302")}, then{changed}},
	{"a cleared address is a change", given{booked, blankAddress}, then{changed}},
	{"a moved space is a change of street", given{booked, to(func(a *quote.Address) { a.Address1 = "1M ain St" })}, then{changed}},

	{"capitals and spacing are no change", given{booked, respelt}, then{is("A", WhyBooked)}},
	{"a booking of the second release stands", given{booked, ofSecondRelease}, then{is("A", WhyBooked)}},
	{"it is voided by a change", given{booked, ofSecondRelease, newAddress}, then{changed}},
	{"once it has been read, it too may be respelt", given{booked, ofSecondRelease, planned, respelt}, then{is("A", WhyBooked)}},
	{"and its pickup point is watched", given{point("301"), booked, ofSecondRelease, planned, point("302")}, then{changed}},
	{"that release finds a respelt label as it is now", given{booked, respelt, planned, ofSecondRelease}, then{is("A", WhyBooked)}},
	{"a code that is lost is no change", given{booked, rate(ship.MineCodeLost)}, then{is("A", WhyBooked)}},
	{"an address that is now withheld is no change", given{booked, withheld(ship.Withheld{Address: true}), newAddress}, then{is("A", WhyBooked)}},
	{"a name that is now withheld is no change",
		given{booked, withheld(ship.Withheld{Name: true}), to(func(a *quote.Address) { a.Name = "" })}, then{is("A", WhyBooked)}},
	{"a phone that was withheld and is now given is no change",
		given{withheld(ship.Withheld{Phone: true}), booked, withheld(ship.Withheld{}), to(func(a *quote.Address) { a.Phone = "555 0199" })},
		then{is("A", WhyBooked)}},
})

// The hashes are stored. These are the second release's: the first 8 bytes of the SHA-256 of
// the nonce and the fields, each after its length and a colon.
func TestALabelIsHashedAsItWasStored(t *testing.T) {
	p := newWorld(t).parcel("A")
	p.To = quote.Address{
		Country: "a", PostalCode: "b", Province: "c", ProvinceCode: "d", City: "e", Locality: "f", Neighborhood: "g", Address1: "h",
		Address2: "i", Address3: "j", Number: "k", Floor: "l", Reference: "m", BetweenStreets: "n", StoreCode: "o", Name: "p", Company: "q", Phone: "r",
	}
	want := Label{Hashes: Hashes{Place: "2aecb9a51fd8e09d", Name: "dc10520b0c091ae7", Phone: "31d89808470c3040"}, From: "depot", Code: "acme-std"}
	got := labelOf(p, "N")
	want.Plain = Hashes{Place: want.Place, Name: want.Name, Phone: want.Phone} // the texts are plain already
	if dump(got) != dump(want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
