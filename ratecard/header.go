package ratecard

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit/internal/placename"
)

// columns has our columns, each with the folded headers that mean it.
var columns = map[string]string{
	"service":       "service servicecode",
	"service_name":  "servicename",
	"zone":          "zone",
	"country":       "country countries countrycode countrycodes",
	"province":      "province provincecode state region regionstate",
	"postal":        "postal postalcode postcode zip zipcode zippostalcode postalrange cep",
	"postal_prefix": "postalprefix",
	"postal_from":   "postalfrom zipfrom zipcodestart",
	"postal_to":     "postalto zipto zipcodeend",
	"weight_from":   "weightfrom weightstart minweight weightandabove",
	"weight_to":     "weightto weightend maxweight weightnottoexceed",
	"subtotal_from": "subtotalfrom ordersubtotalandabove",
	"subtotal_to":   "subtotalto",
	"price":         "price rate shippingprice absolutemoneycost",
	"price_cents":   "pricecents",
	"extra_price":   "extraprice pricebyextraweight",
	"extra_step":    "extrastep",
	"slab":          "slab",
	"value_percent": "valuepercent pricepercent",
	"value_min":     "valuemin minimumvalueinsurance",
	"currency":      "currency",
	"days":          "days transitdays timecost",
}

var (
	aliases     = byWord(columns)
	columnNames = strings.Join(slices.Sorted(maps.Keys(columns)), ", ")

	placeColumns  = []string{"country", "province", "postal", "postal_prefix", "postal_from", "postal_to"}
	weightColumns = []string{"weight_from", "weight_to", "extra_step", "slab"}
	moneyColumns  = []string{"price", "price_cents", "extra_price", "value_min", "subtotal_from", "subtotal_to"}

	// remarks cannot change a price. sizeLimits could, and are ignored with a warning.
	remarks    = strings.Fields("id note notes remark remarks comment comments description zonelabel operationtype")
	sizeLimits = strings.Fields("maxvolume maxlength maxwidth maxheight")

	totals = strings.Fields("total totals grandtotal subtotal sum")
	cents  = strings.Fields("¢ cent cents centavo centavos centimes centimos céntimos centesimi pence paise")
)

// sheet is a table whose header has been understood.
type sheet struct {
	*loader
	name    string
	rows    [][]string     // cleaned; nil for those that hold no data
	line    int            // the header's, or 0 if there is none
	headers []string       // as the file has them
	index   map[string]int // of each of our columns
	zones   []int          // a grid's columns of prices
	marks   map[string]marks
	// longestCode is the most digits that a postal code has.
	longestCode int
	// keptZeros says that a code which is a number has a leading zero, so none were lost.
	keptZeros bool
	// placedUpTo is where the band of the row last read ends, if that row has a place.
	placedUpTo int64
}

func (s *sheet) has(names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool { _, ok := s.index[name]; return ok })
}

func (s *sheet) at(line, column int) position {
	if column < len(s.headers) && s.headers[column] != "" {
		return position{s.name, line, s.headers[column]}
	}
	return position{s.name, line, fmt.Sprintf("#%d", column+1)}
}

func (s *sheet) isZoneList() bool { return s.has("zone") && !s.has("price", "price_cents") }

// open returns nil if the table's rows cannot be read.
func (l *loader) open(t Table) *sheet {
	if len(t.Rows) > maxLines || slices.ContainsFunc(t.Rows, func(row []string) bool { return len(row) > maxColumns }) {
		l.fault(position{table: t.Name}, "the table has more than %d lines or %d columns; split it", maxLines, maxColumns)
		return nil
	}
	s := &sheet{loader: l, name: t.Name, rows: make([][]string, len(t.Rows)), index: map[string]int{}}
	for i, row := range t.Rows {
		cells := make([]string, len(row))
		for j, cell := range row {
			cells[j] = clean(cell)
		}
		if slices.ContainsFunc(cells, filled) {
			s.rows[i] = cells
		}
	}
	if !s.findHeader() {
		l.fault(position{table: t.Name},
			`no header is in the first %d lines; add one with price, or name the columns in Config.Columns, by header or as "#1", "#2"`, headLines)
		return nil
	}
	s.dropNotes()
	if !s.nameColumns() {
		return nil
	}
	return s
}

// meaning returns our name for a header. A unit or a currency in it is left to checkUnits.
func (l *loader) meaning(header string) (ours string, known bool) {
	ours, known = l.renamed[cmp.Or(placename.Fold(header), header)]
	if known {
		return ours, true
	}
	weight := placename.Fold(strings.Join(slices.DeleteFunc(words(header), func(word string) bool { return unitNames[word] != "" }), ""))
	money := placename.Fold(strings.Join(slices.DeleteFunc(words(header), l.namesCurrency), ""))
	switch {
	case aliases[placename.Fold(header)] != "":
		return aliases[placename.Fold(header)], true
	case slices.Contains(weightColumns, aliases[weight]):
		return aliases[weight], true
	case slices.Contains(moneyColumns, aliases[money]):
		return aliases[money], true
	case weight == "weight":
		return "weight", true // which end of a band it is depends on the table
	}
	return "", false
}

// wordPattern parts numbers, Latin letters and other scripts, as in 500gごと. Chinese has no
// spaces, so there it takes the units and currencies, and each other sign alone.
var wordPattern = regexp.MustCompile(`千克|公斤|[美欧歐日港澳加新韩韓]元|\p{Han}|\pN+|[\p{Latin}\p{Sc}]+|[^\PL\p{Han}\p{Latin}]+`)

func words(text string) []string { return wordPattern.FindAllString(strings.ToLower(text), -1) }

// findHeader takes the row that has the most known headers. What is above it is a title.
func (s *sheet) findHeader() bool {
	best := 0
	for i, row := range s.rows[:min(len(s.rows), headLines)] {
		known := count(row, func(cell string) bool { _, ok := s.meaning(cell); return ok && cell != "" })
		score := known*(maxColumns+1) + count(row, filled)
		if known > 0 && score > best {
			best, s.line, s.headers = score, i+1, row
		}
	}
	for i := range maxColumns {
		_, numbered := s.renamed[fmt.Sprintf("#%d", i+1)]
		if numbered && s.line == 0 {
			s.headers = make([]string, i+1)
		}
	}
	return s.headers != nil
}

// dropNotes leaves only rows of data: no title, repeated header, comment or footnote.
func (s *sheet) dropNotes() {
	inNote, lastFilled := false, 0
	for i, row := range s.rows {
		if row == nil {
			continue
		}
		// A footnote is prose after an empty row. It may go on with a list far wider than the table.
		prose := count(row, filled) == 1 && strings.Count(row[0], " ") >= 3
		goesOn := inNote && (prose || count(row, filled) > 2*len(s.headers))
		inNote = goesOn || prose && i > lastFilled+1 || strings.HasPrefix(row[0], "# ")
		lastFilled = i
		switch {
		case i+1 < s.line:
			s.checkTitle(i+1, row)
		case i < s.line || slices.Equal(row, s.headers):
		case inNote:
			s.warn(s.at(i+1, 0), "this line is taken for a note, and ignored")
		case slices.Contains(totals, placename.Fold(row[0])):
			s.fault(s.at(i+1, 0), "this is a row of totals; delete it")
		default:
			continue
		}
		s.rows[i] = nil
	}
}

// checkTitle looks at a row above the header, which is otherwise ignored.
func (s *sheet) checkTitle(line int, row []string) {
	at := position{table: s.name, line: line}
	var columns []string
	for _, cell := range row {
		ours, _ := s.meaning(cell)
		if ours != "" {
			columns = append(columns, ours)
		}
	}
	isHeader := len(columns) > 1 && len(columns) == count(row, filled)
	switch {
	case isHeader && (slices.Contains(columns, "price") || slices.Contains(columns, "zone")):
		s.fault(at, "this is a header, and line %d is another; give each table a file of its own", s.line)
	case s.looksLikeData(row):
		s.fault(at, "this row of data is above the header; move it below")
	}
	title := strings.Join(row, " ")
	isZoneList := s.hasHeader("zone") && !s.hasHeader("price")
	for _, word := range words(strings.ReplaceAll(strings.ToLower(title), "per cent", "%")) {
		code := strings.ToUpper(word) // TRY is a currency, and "try" is not
		switch {
		case unitNames[word] != "" && unitNames[word] != s.cfg.WeightUnit:
			s.warn(at, "the title says %s, and the weights are read in %s; check Config.WeightUnit", word, s.cfg.WeightUnit)
		case s.namesCurrency(word) && !s.isOurCurrency(word) && strings.Contains(title, code):
			s.warn(at, "the title says %s, and the prices are read in %s; check Config.Currency", code, s.cfg.Currency)
		case slices.Contains(cents, word) && !s.hasHeader("price_cents") && !isZoneList:
			s.warn(at, "the title says %s, and the prices are read in whole units; if they are not, call the column price_cents", word)
		}
	}
}

// hasHeader is has, for before the columns are named.
func (s *sheet) hasHeader(column string) bool {
	return slices.ContainsFunc(s.headers, func(header string) bool { ours, _ := s.meaning(header); return ours == column })
}

// looksLikeData reports whether a row has numbers and blanks where the first below the header has.
func (s *sheet) looksLikeData(row []string) bool {
	first := slices.IndexFunc(s.rows[s.line:], func(row []string) bool { return row != nil })
	sameKind := func(a, b string) bool { return filled(a) == filled(b) && startsNumber(a) == startsNumber(b) }
	return first >= 0 && slices.ContainsFunc(row, startsNumber) && slices.EqualFunc(row, s.rows[s.line+first], sameKind)
}

// nameColumns reports whether the columns that were understood make a table.
func (s *sheet) nameColumns() bool {
	var unknown []int
	for i, header := range s.headers {
		at := s.at(s.line, i)
		ours, known := s.meaning(at.column)
		used := slices.ContainsFunc(s.rows, func(row []string) bool { return i < len(row) && row[i] != "" })
		// A header that was merged over both ends of a range leaves the second without one.
		if !known && used && header == "" && s.has("postal") && s.index["postal"] == i-1 {
			delete(s.index, "postal")
			s.index["postal_from"], ours = i-1, "postal_to"
		}
		switch {
		case s.has(ours):
			s.fault(at, `this and column %.60q both mean %s; delete one, or map it to "" in Config.Columns`, s.at(0, s.index[ours]).column, ours)
		case ours != "":
			s.index[ours] = i
		case known || !used || slices.Contains(remarks, placename.Fold(header)):
		case slices.Contains(sizeLimits, placename.Fold(header)):
			s.warn(at, "limits on size are not applied")
		default:
			unknown = append(unknown, i)
		}
	}
	if !s.has("price", "price_cents", "zone") && s.has("weight", "weight_to", "weight_from") && !s.has(placeColumns...) {
		s.zones, unknown = unknown, nil
	}
	if s.has("weight") && s.zones != nil && !s.has("weight_to", "weight_from") {
		s.index["weight_to"] = s.index["weight"]
	} else if s.has("weight") {
		s.fault(s.at(s.line, s.index["weight"]), "this may be either end of a band; call it weight_from or weight_to")
	}
	for _, i := range unknown {
		s.fault(s.at(s.line, i), `this column is not known; in Config.Columns, map it to "" to ignore it, or to one of %s`, columnNames)
	}
	s.checkUnits()
	return s.checkShape()
}

func (s *sheet) checkShape() bool {
	at := position{table: s.name, line: s.line}
	switch {
	case !s.has("price", "price_cents") && s.zones == nil && (!s.has("zone") || !s.has(placeColumns...)):
		s.fault(at, "there is no price column; call one price, or map it in Config.Columns")
	case s.has("price") && s.has("price_cents"):
		s.fault(at, "there are both price and price_cents; keep one")
	case count([]string{"postal", "postal_prefix", "postal_from"}, func(name string) bool { return s.has(name) }) > 1:
		s.fault(at, "there are several of postal, postal_prefix and postal_from; keep one")
	case s.isZoneList() && (s.has(weightColumns...) || s.has(moneyColumns...) || s.has("value_percent", "days")):
		s.fault(at, "with no price column this is a zone list, which takes only zone, service and places; move the other columns to the prices")
	case !slices.ContainsFunc(s.rows, func(row []string) bool { return row != nil }):
		s.fault(at, "there are no rows below the header; add some, or leave the table out")
	default:
		return true
	}
	return false
}
