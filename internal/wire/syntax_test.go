package wire_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/carrierkit/carrierkit/internal/wire"
)

// readings take different paths through the Reader, each of which must check all of a body.
var readings = map[string]func(*wire.Reader){
	"nothing":    func(*wire.Reader) {},
	"everything": func(r *wire.Reader) { each(r, func() { r.Text() }) },
	"no scalar":  func(r *wire.Reader) { each(r, func() {}) },
	"booleans":   func(r *wire.Reader) { each(r, func() { r.Bool(false) }) },
	"amounts":    func(r *wire.Reader) { each(r, func() { r.OptionalDecimal() }) },
	"counts":     func(r *wire.Reader) { each(r, func() { r.Int() }) },
	"members as JSON": func(r *wire.Reader) {
		for range r.Members() {
			r.TextOrJSON()
		}
	},
}

// each calls read at every scalar.
func each(r *wire.Reader, read func()) {
	switch r.Kind() {
	case '{':
		for range r.Names() {
			each(r, read)
		}
	case '[':
		for range r.Elements() {
			each(r, read)
		}
	default:
		read()
	}
}

func checkSyntax(t *testing.T, body []byte) {
	t.Helper()
	text := jsontext.Value(strings.TrimPrefix(string(body), "\xEF\xBB\xBF"))
	valid := text.IsValid(jsontext.AllowInvalidUTF8(true), jsontext.AllowDuplicateNames(true))
	for name, read := range readings {
		called := false
		want := wire.ReadValue(body, func(r *wire.Reader) {
			called = true
			read(r)
		})
		if called != valid || !valid && want == nil || valid && want != nil && name != "counts" {
			t.Fatalf("%.80q, reading %s: %v, but the library finds it valid: %t", body, name, want, valid)
		}
		if got := wire.ReadInOnePass(body, read); fmt.Sprint(got) != fmt.Sprint(want) {
			t.Fatalf("%.80q, reading %s: in one pass %v, want %v", body, name, got, want)
		}
	}
}

const everySyntax = ` {"a" : [0,-1.50e+3,true,false,null,{},[ ]],"a name of some length":{"\u00e9\n":"é \"and\" more"}} `

func TestABodyWithOneByteWrongGetsTheLibrarysVerdict(t *testing.T) {
	for i := range len(everySyntax) {
		before, after := everySyntax[:i], everySyntax[i+1:]
		checkSyntax(t, []byte(before))
		checkSyntax(t, []byte(before+after))
		for _, c := range []byte("\x00\t\x1F !\"#,-./09:E[\\]gu{}\x7F\xA2\xDC") {
			checkSyntax(t, []byte(before+string([]byte{c})+after))
		}
	}
}

func TestNestingHasTheLibrarysLimit(t *testing.T) {
	for _, depth := range []int{10_000, 10_001} {
		checkSyntax(t, []byte(strings.Repeat("[", depth)+strings.Repeat("]", depth)))
		checkSyntax(t, []byte(strings.Repeat(`{"a":`, depth)+"1"+strings.Repeat("}", depth)))
	}
}

func FuzzSyntax(f *testing.F) {
	for _, seed := range []string{everySyntax, `{"a":1,}`, `[1,]`, `"\ud800"`, `01`, `1 2`, "\xEF\xBB\xBF[]"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(checkSyntax)
}
