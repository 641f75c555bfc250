package callback

import (
	"encoding/json"
	"html"
	"net/url"
	"strconv"
	"strings"
	"testing"
)

func TestEchoesAreRemoved(t *testing.T) {
	inner := func(quoted string) string { return quoted[1 : len(quoted)-1] }
	asJSON := func(text string) string {
		quoted, _ := json.Marshal(text)
		return inner(string(quoted))
	}
	asASCII := func(text string) string { return inner(strconv.QuoteToASCII(text)) }
	echoes := map[string]func(string) string{
		"capitals": strings.ToUpper, "JSON": asJSON, "ASCII": asASCII, "query": url.QueryEscape, "path": url.PathEscape, "HTML": html.EscapeString,
		"slashes":    strings.NewReplacer("/", `\/`).Replace,
		"no spaces":  strings.NewReplacer(" ", "").Replace,
		"no accents": strings.NewReplacer("ã", "a", "ß", "ss").Replace,
		"decomposed": strings.NewReplacer("ã", "a\u0303").Replace,
		"surrogates": strings.NewReplacer("𠮷", `\ud842\udfb7`).Replace,
	}
	for _, detail := range []string{`12 O'Neil & "Sons" <rear>/B`, "Rua São João 7", "Quiet Straße\n4", "K1A 0B1", "𠮷田 花子", "ann+shop@mail.example", "Ipu"} {
		for first, a := range echoes {
			for _, second := range []string{"JSON", "ASCII", "query"} {
				if second == "query" && strings.Contains(a(detail), `\`) || second == "query" && first == "HTML" {
					continue // one kind of escape inside another
				}
				for _, echo := range []string{a(detail), echoes[second](a(detail))} {
					if got := scrub("no route to "+echo+": 404", []string{detail}); got != "no route to [personal]: 404" {
						t.Errorf("%s, %s: %q gave %q", first, second, echo, got)
					}
				}
			}
		}
	}
}

func TestOtherTextStays(t *testing.T) {
	const text = `an error in PRIOR step 12: 100% \ &x; %zz %C3`
	if got := scrub(text, []string{"", "12", "Rio", "Rin", "- - -", "personal"}); got != text {
		t.Errorf("got %q", got)
	}
}

func TestALongTextIsCutWithoutLeavingPartOfADetail(t *testing.T) {
	got := scrub(strings.Repeat(".", 64<<10-5)+"QUIET LANE"+strings.Repeat(".", 1<<20), []string{"Quiet Lane"})
	if got = strings.TrimLeft(got, "."); got != "[personal]…" {
		t.Errorf("got %.40q", got)
	}
}
