// Package shipping is a shop's shipping setup: carriers, locations, delivery
// profiles and markets. It prices a package, and serves the same state to
// GraphQL in the legacy view and the tiered one.
//
// Nothing here is safe for concurrent use: the shop's lock guards it.
package shipping

import (
	"cmp"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/schema"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
)

// Merchant is the owner of what no app owns.
const Merchant = 0

// Store is the state.
type Store struct {
	Currency     string
	MarketDriven bool
	// Ineligible says that the plan has no carrier-calculated shipping.
	Ineligible bool
	// AllowLoopback accepts a callback URL on this machine.
	AllowLoopback bool

	Carriers  []*Carrier
	Locations []*Location // the first is the main one
	Profiles  []*Profile  // the first is the default one
	Markets   []*Market   // the first is the primary one
	// Products gives each variant's product. While it is empty, every variant
	// exists and is a product of its own.
	Products map[int64]int64

	lastID int64
	items  map[[2]int64]int64 // the id of each profile and product
	jobs   map[string]*job
}

// Location is a place that ships.
type Location struct {
	ID                           int64
	Name                         string
	Address                      quote.Address
	Inactive, FulfillmentService bool
}

// New returns the setup of a new shop in the United States.
func New(currency string, marketDriven bool) *Store {
	s := &Store{
		Currency: currency, MarketDriven: marketDriven,
		Products: map[int64]int64{}, items: map[[2]int64]int64{}, jobs: map[string]*job{},
		lastID: 5_000_000_000, // Shopify's ids do not fit in 32 bits
	}
	general := &Profile{ID: s.NextID(), Name: "General profile", Default: true, Version: 1}
	general.Groups = []*Group{{ID: s.NextID(), Zones: []*Zone{
		{ID: s.NextID(), Name: "Domestic", Countries: []Country{s.WholeCountry("US")}},
		{ID: s.NextID(), Name: "International", Countries: []Country{s.WholeCountry(RestOfWorld)}},
	}}}
	s.Profiles = []*Profile{general}
	s.AddLocation(Location{Name: "Main warehouse", Address: quote.Address{
		Country: "US", ProvinceCode: "OR", City: "Portland", PostalCode: "97209", Address1: "12 Dock Street",
	}})

	abroad := slices.DeleteFunc(schema.Enum(schema.Latest, "CountryCode"), func(code string) bool { return code == "US" })
	s.AddMarket("United States", []string{"US"}, marketDriven)
	s.AddMarket("International", abroad, marketDriven)
	return s
}

// NextID returns an id that nothing in the shop has.
func (s *Store) NextID() int64 {
	s.lastID++
	return s.lastID
}

// AddLocation adds a location, which ships under the default profile.
func (s *Store) AddLocation(l Location) *Location {
	l.ID = s.NextID()
	s.Locations = append(s.Locations, &l)
	group := s.FirstGroup(s.Profiles[0])
	group.Locations = changed(group.Locations, []int64{l.ID}, nil)
	return &l
}

// FirstGroup returns a profile's first location group. If there is none, it adds
// one with every location.
func (s *Store) FirstGroup(p *Profile) *Group {
	if len(p.Groups) == 0 {
		p.Groups = []*Group{{ID: s.NextID(), Locations: sim.Map(s.Locations, func(l *Location) int64 { return l.ID })}}
	}
	return p.Groups[0]
}

// Location returns the location with an id, or nil.
func (s *Store) Location(id int64) *Location {
	return sim.First(s.Locations, func(l *Location) bool { return l.ID == id })
}

// Profile returns the profile with an id, or nil.
func (s *Store) Profile(id int64) *Profile {
	return sim.First(s.Profiles, func(p *Profile) bool { return p.ID == id })
}

// Associate moves variants into a profile. Unknown ones are passed over in silence.
func (s *Store) Associate(p *Profile, variants []int64) {
	for _, variant := range variants {
		if variant == 0 || len(s.Products) > 0 && s.Products[variant] == 0 {
			continue
		}
		for _, other := range s.Profiles {
			delete(other.Variants, variant)
		}
		if p.Variants == nil {
			p.Variants = map[int64]bool{}
		}
		p.Variants[variant] = true
	}
}

// ProfileOf returns the profile that a variant ships under.
func (s *Store) ProfileOf(variant int64) *Profile {
	return cmp.Or(sim.First(s.Profiles, func(p *Profile) bool { return p.Variants[variant] }), s.Profiles[0])
}

// job is the removal of a profile. It ends after a second or, so that a test in
// real time need not wait that long, when it is polled for the second time.
type job struct {
	profile int64
	due     time.Time
	polls   int
	removed func()
}

func (j *job) done() bool { return j.polls > 1 || !time.Now().Before(j.due) }

// Settle carries out the jobs that have ended.
func (s *Store) Settle() {
	for _, j := range s.jobs {
		if p := s.Profile(j.profile); p != nil && j.done() {
			s.Profiles = sim.Without(s.Profiles, p)
			j.removed()
		}
	}
}
