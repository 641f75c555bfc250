package booking

import (
	"testing"

	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

func TestLabel(t *testing.T) { run(t, labelRows) }

var changed = voids("A", Changed, "mug:2")

var labelRows = table([]row{
	{"another street is a change", given{booked, newAddress}, then{changed}},
	{"another floor is a change", given{booked, to(func(a *quote.Address) { a.Floor = "3" })}, then{changed}},
	{"another recipient is a change", given{booked, to(func(a *quote.Address) { a.Name = "Bo Ray" })}, then{changed}},
	{"another company is a change", given{booked, to(func(a *quote.Address) { a.Company = "Tea Ltd" })}, then{changed}},
	{"another phone is a change", given{booked, to(func(a *quote.Address) { a.Phone = "555 0199" })}, then{changed}},
	{"another service is a change", given{booked, parcel("A", func(p *ship.Parcel) { p.Route.Code = "acme-fast" })}, then{changed}},
	{"another location is a change", given{booked, parcel("A", func(p *ship.Parcel) { p.From.LocationID = "shop" })}, then{changed}},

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
