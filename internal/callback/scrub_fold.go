package callback

import (
	"html"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// folded is the letters and digits of a text, in lower case and without accents.
type folded struct {
	text []byte
	from []source // for each byte of text
}

// source is where a character was in the original.
type source struct {
	start, end int
	startsWord bool
}

func fold(text string) (f folded) {
	gap := true
	for at := 0; at < len(text); {
		r, size := unescape(text[at:])
		switch {
		case unicode.Is(unicode.Mn, r): // an accent of its own
			if !gap {
				f.from[len(f.from)-1].end = at + size
			}
		case unicode.IsLetter(r) || unicode.IsDigit(r):
			for f.text = appendPlain(f.text, r); len(f.from) < len(f.text); gap = false {
				f.from = append(f.from, source{at, at + size, gap})
			}
		default:
			gap = true
		}
		at += size
	}
	return f
}

// accented has the Latin letters that each plain one stands for.
var accented = [...]string{
	"aàáâãäåāăą", "cçćč", "dďđ", "eèéêëēėęě", "gğ", "iìíîïīį", "lł", "nñńň", "oòóôõöøōő", "rř", "sśşšș", "tťț", "uùúûüūůű", "yýÿ", "zźżž",
}

func appendPlain(b []byte, r rune) []byte {
	if r = unicode.ToLower(unicode.ToUpper(r)); r == 'ß' {
		return append(b, "ss"...)
	}
	for i := 0; r >= utf8.RuneSelf && i < len(accented); i++ {
		if strings.ContainsRune(accented[i], r) {
			return append(b, accented[i][0])
		}
	}
	return utf8.AppendRune(b, r)
}

// The escapes. A text that was escaped twice has more backslashes, or %25 for %.
var (
	byteEscape = regexp.MustCompile(`^(?:%(?:25){0,3}|\\{1,8}x)([[:xdigit:]]{2})`)
	runeEscape = regexp.MustCompile(`^\\{1,8}(?:U(00[01][[:xdigit:]]{5})|[uU]([[:xdigit:]]{4})|[nrt])`)
	entity     = regexp.MustCompile(`^(?:&|\\{1,8}u0026)(?:amp;)?(#?[[:alnum:]]{1,8};)`)
)

// unescape returns the first character of text, which may be escaped, and its size.
func unescape(text string) (rune, int) {
	if !strings.ContainsRune(`%\&`, rune(text[0])) {
		return utf8.DecodeRuneInString(text)
	}
	if m := entity.FindStringSubmatch(text); m != nil {
		if plain := []rune(html.UnescapeString("&" + m[1])); len(plain) == 1 {
			return plain[0], len(m[0])
		}
	}
	if r, size := escapedRune(text); size > 0 {
		if low, more := escapedRune(text[size:]); utf16.IsSurrogate(r) && more > 0 {
			return utf16.DecodeRune(r, low), size + more
		}
		return r, size
	}
	var (
		encoded []byte
		size    int
	)
	for !utf8.FullRune(encoded) {
		m := byteEscape.FindStringSubmatch(text[size:])
		if m == nil {
			return utf8.RuneError, max(size, 1)
		}
		n, _ := strconv.ParseUint(m[1], 16, 8)
		encoded, size = append(encoded, byte(n)), size+len(m[0])
	}
	r, _ := utf8.DecodeRune(encoded)
	return r, size
}

// escapedRune reads a backslash escape. One for white space is the character 0.
func escapedRune(text string) (r rune, size int) {
	m := runeEscape.FindStringSubmatch(text)
	if m == nil {
		return 0, 0
	}
	n, _ := strconv.ParseInt("0"+m[1]+m[2], 16, 32)
	return rune(n), len(m[0])
}
