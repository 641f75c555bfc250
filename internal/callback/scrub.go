package callback

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/carrierkit/carrierkit/quote"
)

func personalData(req *quote.Request) [20]string {
	to := &req.Destination
	var customer quote.Customer
	if req.Customer != nil {
		customer = *req.Customer
	}
	return [...]string{
		to.Name, to.Company, to.TaxID, to.Address1, to.Address2, to.Address3, to.Number, to.Floor, to.Reference, to.BetweenStreets,
		to.StoreName, to.Neighborhood, to.Locality, to.City, to.PostalCode, to.Phone, to.Fax, to.Email, customer.Email, customer.Phone,
	}
}

// scrubber removes the buyer's details from a Quoter's error, which often quotes
// them: plainly, in capitals, in the URL of a carrier's API or in its JSON. It holds
// the details, folded.
type scrubber []string

func newScrubber(details []string) (s scrubber) {
	for _, detail := range details {
		if detail = strings.TrimSpace(detail); len(detail) >= 3 {
			s = append(s, fold(detail, func(int, int) {}))
		}
	}
	return slices.DeleteFunc(s, func(folded string) bool { return folded == "" })
}

func (s scrubber) from(text string) string {
	if len(s) == 0 {
		return text
	}
	source := make([]int, 0, len(text)+1) // where in text each folded byte comes from
	folded := fold(text, func(at, size int) {
		for range size {
			source = append(source, at)
		}
	})
	source = append(source, len(text))
	var spans [][2]int
	for _, detail := range s {
		for end := 0; ; {
			i := strings.Index(folded[end:], detail)
			if i < 0 {
				break
			}
			end += i + len(detail)
			spans = append(spans, [2]int{source[end-len(detail)], source[end]})
		}
	}
	slices.SortFunc(spans, func(a, b [2]int) int { return cmp.Compare(a[0], b[0]) })
	var out strings.Builder
	done := 0
	for _, span := range spans {
		if span[0] >= done {
			out.WriteString(text[done:span[0]] + "[personal]")
		}
		done = max(done, span[1])
	}
	return out.String() + text[done:]
}

// fold returns text without its escapes, in lower case, and with one space for each
// run of white space. It tells wrote where each piece was and how long it became.
func fold(text string, wrote func(at, size int)) string {
	out := make([]byte, 0, len(text))
	for at := 0; at < len(text); {
		r, size := unescape(text[at:])
		before := len(out)
		switch r = unicode.ToLower(unicode.ToUpper(r)); {
		case r == 'ß': // its capital is SS
			out = append(out, "ss"...)
		case r == '+' || unicode.IsSpace(r):
			if before == 0 || out[before-1] != ' ' {
				out = append(out, ' ')
			}
		case r != '\\':
			out = utf8.AppendRune(out, r)
		}
		wrote(at, len(out)-before)
		at += size
	}
	return string(out)
}

// unescape reads one character, which may be escaped as in a URL, or any number of
// times as in JSON.
func unescape(text string) (r rune, size int) {
	if text[0] == '%' {
		var encoded []byte
		for rest := text; !utf8.FullRune(encoded); rest = rest[3:] {
			b, ok := hexAfter(rest, "%", 2)
			if !ok {
				return '%', 1
			}
			encoded = append(encoded, byte(b))
		}
		r, size = utf8.DecodeRune(encoded)
		return r, 3 * size
	}
	rest := strings.TrimLeft(text, `\`)
	if len(rest) == len(text) {
		return utf8.DecodeRuneInString(text)
	}
	if r, ok := hexAfter(rest, "u", 4); ok {
		rest = rest[5:]
		if next := strings.TrimLeft(rest, `\`); utf16.IsSurrogate(r) {
			if low, ok := hexAfter(next, "u", 4); ok {
				r, rest = utf16.DecodeRune(r, low), next[5:]
			}
		}
		return r, len(text) - len(rest)
	}
	if rest != "" && strings.IndexByte("nrt", rest[0]) >= 0 {
		return ' ', len(text) - len(rest) + 1
	}
	return '\\', len(text) - len(rest)
}

func hexAfter(text, prefix string, digits int) (rune, bool) {
	text, ok := strings.CutPrefix(text, prefix)
	if !ok || len(text) < digits {
		return 0, false
	}
	n, err := strconv.ParseUint(text[:digits], 16, 16)
	return rune(n), err == nil
}
