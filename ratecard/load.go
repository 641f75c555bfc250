package ratecard

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

const (
	maxPrices   = 2_000_000 // counting each place of a list, and each cell of a grid
	maxServices = 100
)

// loader holds what is needed only while a card is built.
type loader struct {
	cfg              Config
	card             *Card
	renamed          map[string]string   // Config.Columns, by folded header
	services         map[string]*service // by code in lower case
	listed           int                 // how many services the Config has
	listings         []listing
	zoned, priced    map[string]bool // the zones that listings have, and those that have prices
	tariffs          map[tariff]*tariff
	size             int // counts towards maxPrices
	faults, warnings notes
}

// listing is a row of a zone list.
type listing struct {
	at      position
	service *service // nil is all
	zone    string
	places  []place
}

// target is what a row prices: a zone of the lists, or a place.
type target struct {
	byZone bool
	zone   string
	place
}

// New builds a card from tables of prices and lists of zones, in any order. Its error joins
// every [Fault] that was found, one to a line.
// Later changes to cfg or the tables do not reach the card.
func New(cfg Config, tables ...Table) (*Card, error) {
	l := &loader{
		card: &Card{}, renamed: map[string]string{}, services: map[string]*service{},
		zoned: map[string]bool{}, priced: map[string]bool{}, tariffs: map[tariff]*tariff{}, faults: notes{}, warnings: notes{},
	}
	l.configure(cfg)
	if len(l.faults) == 0 {
		l.read(tables)
		l.assemble()
	}
	var faults []error
	for _, note := range l.faults.sorted() {
		faults = append(faults, Fault(note))
	}
	if faults != nil {
		return nil, errors.Join(faults...)
	}
	l.card.cfg, l.card.warnings = l.cfg, l.warnings.sorted()
	return l.card, nil
}

func (l *loader) addService(s Service) *service {
	added := &service{Service: s, ladders: map[target]ladder{}, regions: map[string]*region{}}
	l.services[strings.ToLower(s.Code)] = added
	l.card.services = append(l.card.services, added)
	return added
}

// read takes the zone lists first, since prices refer to them.
func (l *loader) read(tables []Table) {
	var prices []*sheet
	for i, t := range tables {
		t.Name = cmp.Or(t.Name, fmt.Sprintf("table %d", i+1))
		s := l.open(t)
		switch {
		case s == nil:
		case s.isZoneList():
			s.read()
		default:
			prices = append(prices, s)
		}
	}
	for _, s := range prices {
		if s.zones != nil && len(l.zoned) == 0 {
			l.fault(s.at(s.line, s.zones[0]), "there is no price column; call one price, or if this is a grid of zones, add their list")
			continue
		}
		s.read()
	}
	if len(prices) == 0 && len(l.faults) == 0 {
		l.fault(position{}, "there is no table of prices; give New at least one")
	}
	if l.listed == 0 {
		slices.SortFunc(l.card.services, func(a, b *service) int { return strings.Compare(a.Code, b.Code) })
	}
}

func (l *loader) assemble() {
	rowsAreWhole := len(l.faults) == 0 && l.size <= maxPrices
	for _, entry := range l.listings {
		if rowsAreWhole && entry.zone != "" && !l.priced[entry.zone] {
			l.fault(entry.at, "the zone %.40q has no prices; add them, or write - for a place that is not served", entry.zone)
		}
	}
	for _, s := range l.card.services {
		if len(s.ladders) == 0 && rowsAreWhole {
			l.fault(position{}, "the service %.40q has no prices; add rows for it, or take it out", s.Code)
		}
		if l.size <= maxPrices {
			l.index(s, l.areas(s))
		}
		s.ladders = nil
	}
	if l.size > maxPrices {
		l.fault(position{}, "the card has more than %d prices and places; split it", maxPrices)
	}
}

// areas gives each place of a service its bands.
func (l *loader) areas(s *service) (areas []*area) {
	zones := map[string]ladder{}
	for to, bands := range s.ladders {
		arranged := l.arrange(s, bands)
		switch {
		case !to.byZone:
			areas = append(areas, &area{place: to.place, bands: arranged})
		case len(l.zoned) == 0:
			l.fault(*arranged[0].at, "this price is for a zone, and there is no zone list; add a table with zone and places")
		case !l.zoned[to.zone]:
			l.warn(*arranged[0].at, "no zone list has the zone %.40q, so its prices are not used", to.zone)
			fallthrough
		default:
			zones[to.zone] = arranged
		}
	}
	seen := map[target]bool{}
	for _, entry := range l.listings {
		if entry.service != s && (entry.service != nil || len(zones) == 0) {
			continue
		}
		bands := zones[entry.zone]
		if bands == nil {
			bands = ladder{{to: unbounded, tariff: l.share(&tariff{closed: true}), at: &entry.at}}
		}
		for _, p := range entry.places {
			key := target{true, entry.zone, p}
			if !seen[key] {
				seen[key] = true
				areas = append(areas, &area{p, bands, entry.at})
				l.size++
			}
		}
	}
	return areas
}
