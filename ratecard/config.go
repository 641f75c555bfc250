package ratecard

import (
	"cmp"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/placename"
)

// Config says what the tables do not. Currency and WeightUnit are required.
type Config struct {
	Currency   string // of every amount in the tables, such as "BRL"
	WeightUnit Unit   // of every weight in the tables
	Country    string // for tables that have no such column, such as "BR"
	// Services are quoted in this order. With one, no service column is needed. With
	// more, a table without that column must have a service's code as its Name. With
	// none, the service column names them, or else there is one, "standard".
	Services []Service
	// Columns maps a file's header to one of ours, such as "Valor" to "price", or to ""
	// to ignore that column. The key "#3" is the third column, if it has no header.
	Columns map[string]string
	// DecimalMark is '.' or ','. Zero works it out for each table, and refuses a number
	// that could still be read in two ways, such as 7.200.
	DecimalMark rune
	// NarrowestWins lets a postal range override a wider one that it lies within.
	NarrowestWins bool
	// DefaultGrams is the weight of a unit whose own is unknown or 0. Zero refuses to guess.
	DefaultGrams float64
	Calendar     *Calendar // nil gives no delivery dates
	// Logger hears why a cart got the backup rates, without personal data. Nil is
	// [slog.Default].
	Logger *slog.Logger
}

// Unit is a unit of weight.
type Unit string

// The units that a table's weights may have.
const (
	Grams     Unit = "g"
	Kilograms Unit = "kg"
	Pounds    Unit = "lb"
)

var gramsPer = map[Unit]float64{Grams: 1, Kilograms: 1000, Pounds: 453.59237}

// Service is one way to ship, which becomes one rate.
type Service struct {
	Code, Name       string             // the rate's; the service column may have either
	FreeOver         carrierkit.Money   // goods worth this or more ship free; the zero Money is never
	SurchargePercent carrierkit.Decimal // added to the sum of the charges, as for fuel; 10 is 10%
}

// configure checks cfg, and keeps a tidy copy that shares nothing with it.
func (l *loader) configure(cfg Config) {
	check := func(ok bool, format string, args ...any) {
		if !ok {
			l.fault(position{}, "Config."+format, args...)
		}
	}
	currency, err := carrierkit.ParseCurrency(clean(cfg.Currency))
	country, known := placename.Country(cfg.Country)
	check(err == nil, "Currency is %.20q; give a code of three letters, such as USD", cfg.Currency)
	check(known || cfg.Country == "", "Country is %.20q; give a code of two letters, such as US", cfg.Country)
	check(gramsPer[cfg.WeightUnit] != 0, "WeightUnit is %.20q; give Grams, Kilograms or Pounds", cfg.WeightUnit)
	check(slices.Contains([]rune{0, '.', ','}, cfg.DecimalMark), "DecimalMark is %q; give '.' or ','", cfg.DecimalMark)
	check(cfg.DefaultGrams >= 0 && cfg.DefaultGrams <= maxGrams, "DefaultGrams is %v; give a weight, or 0", cfg.DefaultGrams)
	if cfg.Calendar != nil {
		cfg.Calendar = new(*cfg.Calendar)
		cutoff := cfg.Calendar.Cutoff
		check(cutoff >= 0 && cutoff <= 24*time.Hour, "Calendar.Cutoff is %v; give a time of day, such as 14 * time.Hour", cutoff)
	}
	for i, s := range cfg.Services {
		s.Code, s.Name = clean(s.Code), clean(s.Name)
		free := s.FreeOver
		check(s.Code != "" && s.Name != "", "Services[%d] needs a Code and a Name", i)
		check(l.services[strings.ToLower(s.Code)] == nil, "Services[%d].Code %.40q is also an earlier service's", i, s.Code)
		check(free.IsZero() || free.Currency == currency && free.Amount.Sign() >= 0, "Services[%d].FreeOver is %v; give an amount of %s", i, free, currency)
		check(s.SurchargePercent.Sign() >= 0, "Services[%d].SurchargePercent is negative; for a discount, wrap the card", i)
		l.addService(s)
	}
	for _, header := range slices.Sorted(maps.Keys(cfg.Columns)) {
		ours, key := cfg.Columns[header], cmp.Or(placename.Fold(header), header)
		earlier, repeated := l.renamed[key]
		_, known := columns[ours]
		check(known || ours == "", "Columns[%.40q] is %.40q; give one of %s", header, ours, columnNames)
		check(!repeated || earlier == ours, "Columns has %.40q twice, in different spellings; keep one", header)
		l.renamed[key] = ours
	}
	cfg.Currency, cfg.Country, cfg.Services, cfg.Columns = currency, country, nil, nil
	l.cfg, l.listed = cfg, len(l.card.services)
}
