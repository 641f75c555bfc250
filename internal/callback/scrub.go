package callback

import (
	"iter"
	"strings"

	"github.com/carrierkit/carrierkit/quote"
)

const (
	// shortestDetail is the least that is removed. Less says nothing about a person, and
	// is part of too many words.
	shortestDetail = 3
	// distinctiveDetail is the length from which a detail is removed inside a word too.
	distinctiveDetail = 6
	// maxScrubbed bounds the work. A longer text is cut off.
	maxScrubbed = 64 << 10
)

// personalData is what is removed from a Quoter's error, which often quotes the buyer's details.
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

// scrub replaces each of the details in text by [personal]. Other programs change
// what they echo, so it compares only letters and digits, without regard to case,
// accents, or the escapes of JSON, Go, URLs and HTML.
func scrub(text string, details []string) string {
	var (
		cut     = len(text) > maxScrubbed
		hidden  = make([]bool, min(len(text), maxScrubbed))
		letters = fold(text[:min(len(text), 2*maxScrubbed)]) // a detail may lie across the cut
	)
	hide := func(from, to int) {
		for i := from; i < min(to, len(hidden)); i++ {
			hidden[i] = true
		}
	}
	for _, detail := range details {
		if detail = strings.TrimSpace(detail); len(detail) < shortestDetail || len(detail) > maxScrubbed {
			continue
		}
		for i := range occurrences(text, detail) {
			hide(i, i+len(detail))
		}
		want := string(fold(detail).text)
		for i := range occurrences(string(letters.text), want) {
			first, last := letters.from[i], letters.from[i+len(want)-1]
			wholeWords := first.startsWord && (i+len(want) == len(letters.from) || letters.from[i+len(want)].startsWord)
			if len(want) >= distinctiveDetail || wholeWords && len(want) > 1 {
				hide(first.start, last.end)
			}
		}
	}
	var b strings.Builder
	for i, hide := range hidden {
		if !hide {
			b.WriteByte(text[i])
		} else if i == 0 || !hidden[i-1] {
			b.WriteString("[personal]")
		}
	}
	if cut {
		return strings.ToValidUTF8(b.String(), "") + "…"
	}
	return b.String()
}

// occurrences yields where part starts in text, without overlaps.
func occurrences(text, part string) iter.Seq[int] {
	return func(yield func(int) bool) {
		for at := 0; part != ""; at += len(part) {
			i := strings.Index(text[at:], part)
			if at += i; i < 0 || !yield(at) {
				return
			}
		}
	}
}
