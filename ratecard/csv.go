package ratecard

import (
	"bytes"
	"encoding/binary"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/carrierkit/carrierkit/internal/placename"
)

const (
	maxBytes   = 64 << 20
	maxLines   = 1_000_000
	maxColumns = 1_000
	maxCells   = 20_000_000
	headLines  = 100 // within which the header must be
)

// Table is the cells of one file or sheet. Rows[0] is line 1.
type Table struct {
	Name string // for messages
	Rows [][]string
}

// ReadCSV reads a table whose cells are separated by commas, semicolons, tabs or bars, in
// UTF-8, UTF-16 or Windows-1252, of at most 64 MiB. Empty lines are kept as empty rows.
func ReadCSV(name string, r io.Reader) (Table, error) {
	refuse := func(line int, format string, args ...any) (Table, error) {
		return Table{}, Fault(position{table: name, line: line}.note(format, args...))
	}
	data, err := io.ReadAll(io.LimitReader(r, maxBytes+1))
	if err != nil {
		return Table{}, fmt.Errorf("ratecard: reading %s: %w", name, err)
	}
	if len(data) > maxBytes {
		return refuse(0, "the file is longer than %d MiB; split it", maxBytes>>20)
	}
	text := strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(decode(data))
	text = strings.TrimRight(strings.TrimLeft(text, "\uFEFF"), "\x1a") // DOS ends a file with ^Z
	if strings.HasPrefix(text, "PK\x03\x04") || strings.Contains(text, "\x00") {
		return refuse(0, "this is a workbook, or not text; save the sheet as CSV in UTF-8")
	}
	if strings.Contains(text, `="`) {
		text = textFormula.ReplaceAllString(text, "$1$2")
	}
	comma := separator(text)
	if strings.Count(text, "\n") > maxLines || strings.Count(text, string(comma)) > maxCells {
		return refuse(0, "the file has more than %d lines or %d cells; split it", maxLines, maxCells)
	}
	rows, err := split(text, comma)
	bad, malformed := errors.AsType[*csv.ParseError](err)
	if malformed {
		return refuse(bad.StartLine, "a quotation mark is not closed, or is inside a cell; put the cell in quotes, and double those within it")
	}
	return Table{name, rows}, err
}

// textFormula is how some exports keep leading zeros. It is not valid CSV.
var textFormula = regexp.MustCompile(`(?m)(^|[,;\t|])=("[^"\n]*")`)

// split returns a row for each line, up to the first error.
func split(text string, comma rune) (rows [][]string, _ error) {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.TrimLeadingSpace = comma, -1, comma != '\t'
	for {
		row, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return rows, nil
		} else if err != nil {
			return rows, err
		}
		line, _ := reader.FieldPos(0)
		rows = append(append(rows, make([][]string, line-1-len(rows))...), row)
	}
}

// separator prefers the one that yields a header of ours. Otherwise a comma comes last,
// since it may be a decimal mark. A wrong choice yields no header, and so no price.
func separator(text string) rune {
	head := text[:min(len(text), 64<<10)]
	best, bestScore := ',', 0
	for _, comma := range "\t;|," {
		rows, _ := split(head, comma) // a stray quote is reported when the whole is read
		var headers, parted, whole int
		for _, row := range rows[:min(len(rows), headLines)] {
			if len(row) == 1 {
				whole++
			} else if len(row) > 1 {
				parted++
				headers = max(headers, count(row, func(cell string) bool { return aliases[placename.Fold(cell)] != "" }))
			}
		}
		score := 2 * headers
		if parted > 0 && parted >= whole {
			score++
		}
		if score > bestScore {
			best, bestScore = comma, score
		}
	}
	return best
}

// windows1252 has the characters from 0x80 to 0x9F. The others are Unicode's.
var windows1252 = []rune("€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ")

func decode(data []byte) string {
	var order binary.ByteOrder
	switch {
	case len(data) < 2 || len(data)%2 != 0:
	case data[0] == 0xFF && data[1] == 0xFE, data[1] == 0:
		order = binary.LittleEndian
	case data[0] == 0xFE && data[1] == 0xFF, data[0] == 0:
		order = binary.BigEndian
	}
	if order != nil {
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		return string(utf16.Decode(units))
	}
	if utf8.Valid(data) {
		return string(data)
	}
	var text strings.Builder
	for _, b := range bytes.TrimPrefix(data, []byte("\uFEFF")) {
		if b >= 0x80 && b <= 0x9F {
			text.WriteRune(windows1252[b-0x80])
		} else {
			text.WriteRune(rune(b))
		}
	}
	return text.String()
}
