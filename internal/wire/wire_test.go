package wire_test

import (
	"encoding/json"
	"errors"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/wire"
)

type record struct {
	ID     carrierkit.ID `json:"id"`
	Text   string        `json:"text"`
	Flag   bool          `json:"flag"`
	Count  int           `json:"count"`
	Weight *float64      `json:"weight"`
	At     time.Time     `json:"at"`
}

func TestUnmarshalIsLenientWhereTheMeaningIsCertain(t *testing.T) {
	for text, want := range map[string]record{
		`{"id":21000000000000000000000001,"text":1.50,"flag":"true","count":"3","weight":"2.5"}`: {ID: "21000000000000000000000001", Text: "1.50", Flag: true, Count: 3, Weight: new(2.5)},
		`{"id":null,"text":null,"flag":null,"count":null,"weight":null,"at":null}`:               {},
		`{"weight":"","at":"soon","other":[{}]}`:                                                 {},
		`{"at":{"date":"2026-03-04"}}`:                                                           {},
		"\xEF\xBB\xBF{\"id\":42.0,\"text\":\"a\xFF\",\"count\":1,\"count\":2.0,\"flag\":1}":      {ID: "42", Text: "a\uFFFD", Count: 2, Flag: true},
		`{"at":"2026-03-04T13:00:00+0000"}`:                                                      {At: time.Date(2026, 3, 4, 13, 0, 0, 0, time.UTC)},
	} {
		var got record
		if err := wire.Unmarshal([]byte(text), &got); err != nil || !cmp.Equal(want, got) {
			t.Errorf("%s: %v\n%s", text, err, cmp.Diff(want, got))
		}
	}
}

func TestUnmarshalNamesTheFieldAtFault(t *testing.T) {
	for text, want := range map[string]string{
		`[{},{"id":2.1e25}]`:    "[1].id: ",
		`[{"count":1.5}]`:       "[0].count: ",
		`[{"weight":"NaN"}]`:    "[0].weight: ",
		`[{"weight":1e999999}]`: "[0].weight: ",
		`[{"flag":"maybe"}]`:    "[0].flag: ",
		`[{"text":{}}]`:         "[0].text: is the wrong kind",
		"\xFF\xFE[\x00]\x00":    "UTF-16",
	} {
		if err := wire.Unmarshal([]byte(text), new([]record)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %q in it", text, err, want)
		}
	}
}

func TestMember(t *testing.T) {
	body := []byte(`{"a":{"x":[1],"b": {"c":1} },"n":null}`)
	for path, want := range map[string]string{"a.b": `{"c":1}`, "a.b.c": "1", "n": "null", "n.x": "", "a.x.y": "", "z.y": ""} {
		if got, err := wire.Member(body, strings.Split(path, ".")...); string(got) != want || err != nil {
			t.Errorf("%s is %q, %v; want %q", path, got, err, want)
		}
	}
	if _, err := wire.Member(body[:len(body)-1], "a"); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("a body cut after the member gave %v", err)
	}
}

// walk visits every value, as the decoders do.
func walk(r *wire.Reader, depth int) {
	switch kind := r.Kind(); {
	case depth > 5:
	case kind == '{':
		for range r.Members() {
			walk(r, depth+1)
		}
	case kind == '[':
		for range r.Elements() {
			walk(r, depth+1)
		}
	default:
		r.Text()
	}
}

func TestReadRefuses(t *testing.T) {
	for text, want := range map[string]string{
		``: "the body is empty", `[]`: "the body is not a JSON object", `{} x`: "goes on after", `{"a":[1,}`: "not valid JSON",
		`{"a":{"b":tru}}`: "a.b: is not valid JSON", `{"a\n":nul}`: `["a\n"]`,
		`{"a":` + strings.Repeat("[", 1<<20): "exceeded max depth",
	} {
		err := wire.Read([]byte(text), func(r *wire.Reader, _ string) { walk(r, 0) })
		if err == nil || !strings.Contains(err.Error(), want) || len(err.Error()) > 400 {
			t.Errorf("%.30q: %.500v, want %q in a short error", text, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{`{"a":[1,"\u00e9",{"b":null}],"c":"x"}`, `{"a":"\ud800"}`, "{\"a\":\"\xff\"}", `{"a":`, `{"a":1}{}`, `{"\u0061":1}`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		before := string(body)
		texts := map[string]string{}
		err := wire.Read(body, func(r *wire.Reader, name string) {
			if delete(texts, name); r.Kind() == '"' {
				texts[name] = r.Text()
			} else {
				walk(r, 0)
			}
		})
		var want map[string]json.RawMessage
		plain := []byte(strings.TrimPrefix(before, "\xEF\xBB\xBF"))
		if valid := json.Unmarshal(plain, &want) == nil && want != nil; valid != (err == nil) || string(body) != before {
			t.Fatalf("%q: %v, but encoding/json finds it valid: %t", body, err, valid)
		}
		if err != nil {
			return
		}
		for name, got := range texts {
			var text string
			if json.Unmarshal(want[name], &text) != nil || text != got {
				t.Fatalf("%q: member %q is %q, want %q", body, name, got, text)
			}
		}
		if got, err := wire.Member(body, "a"); err != nil || string(got) != string(want["a"]) {
			t.Fatalf("%q: Member gives %q, %v; want %q", body, got, err, want["a"])
		}
	})
}

func FuzzFloat(f *testing.F) {
	for _, seed := range []string{"250", "3.5", "0.1", ".5", "5.", "123456789.12345", "1e3", "1.2.3", "-0"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		quoted, _ := json.Marshal(text)
		_ = wire.ReadValue(quoted, func(r *wire.Reader) {
			if got, sent := r.Float(); sent {
				if want, err := strconv.ParseFloat(strings.TrimSpace(text), 64); err != nil || got != want || math.Abs(got) > 1e15 {
					t.Errorf("%q was read as %v", text, got)
				}
			}
		})
	})
}

func TestParseTime(t *testing.T) {
	for text, want := range map[string]string{
		"2026-03-04": "2026-03-04T00:00:00Z", "2026-03-04 10:30": "2026-03-04T10:30:00Z", "2026-03-04T13:00:00.250Z": "2026-03-04T13:00:00.25Z",
		"2026-03-04 10:30:15 -0400": "2026-03-04T10:30:15-04:00", "2026-03-04T10:30+05:30": "2026-03-04T10:30:00+05:30",
		"2026-02-29": "", "04-03-2026": "", "2026-03-04T25:00Z": "", "2026-03-04T10:30+24:00": "", "2026-03-04Z": "", "1772619000": "",
		"2026-03-04  9:30": "", "2026-03-04T9:30:00Z": "", "2026-03-04T10:30:5-03:00": "", "2026-03-04T10:30Z-03:00": "",
	} {
		got, err := wire.ParseTime(text)
		if (err == nil) != (want != "") || wire.FormatTime(got, time.RFC3339Nano) != want {
			t.Errorf("ParseTime(%q) = %v, %v; want %q", text, got, err, want)
		}
	}
	odd := time.Date(2026, 3, 4, 10, 0, 0, 0, time.FixedZone("", 90))
	if got := wire.RFC3339(odd); got != "2026-03-04T09:58:30Z" {
		t.Errorf("an offset with seconds was written as %s", got)
	}
}

func FuzzParseTime(f *testing.F) {
	f.Add("2026-03-04 10:30:15.5 -0400")
	f.Add("2026-03-04T10:30:15+05:30")
	grammar := regexp.MustCompile(`^\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)? *(Z|[+-]([01]\d|2[0-3]):?[0-5]\d)?)?$`)
	f.Fuzz(func(t *testing.T, text string) {
		got, err := wire.ParseTime(text)
		if err != nil {
			return
		}
		again, err := wire.ParseTime(got.Format(time.RFC3339Nano))
		if err != nil || !again.Equal(got) || !grammar.MatchString(strings.TrimSpace(text)) || !strings.HasPrefix(strings.TrimSpace(text), got.Format(time.DateOnly)) {
			t.Errorf("%q is %v, and then %v, %v", text, got, again, err)
		}
	})
}

func TestABooleanIsNeitherTextNorANumber(t *testing.T) {
	text := "unread"
	if err := wire.ReadValue([]byte(`false`), func(r *wire.Reader) { text = r.Text() }); err != nil || text != "" {
		t.Errorf("as text it is %q, with %v", text, err)
	}
	if err := wire.ReadValue([]byte(`false`), func(r *wire.Reader) { r.Float() }); err == nil {
		t.Error("as a number it is no error")
	}
}

func TestTheTwoDecodersDifferOnlyInWhatTheyForgive(t *testing.T) {
	for text, tc := range map[string]struct {
		want              record
		lenient, forgiven bool // whether each decodes it
	}{
		`{"count":" 3 ","weight":" 2.5","flag":" TRUE "}`: {record{Count: 3, Weight: new(2.5), Flag: true}, true, true},
		`{"count":" ","weight":" ","at":[1]}`:             {record{}, true, true},
		`{"id":2.1e25,"count":1}`:                         {record{Count: 1}, false, true},
		`{"id":true,"count":1}`:                           {record{Count: 1}, false, true},
		`{"flag":"maybe","count":1}`:                      {record{Count: 1}, false, true},
		`{"text":{"a":1},"count":1}`:                      {record{Count: 1}, false, true},
		`{"count":[]}`:                                    {},
		`{"weight":"2,5"}`:                                {},
		`{"weight":false}`:                                {},
		`{"text":"a`:                                      {},
	} {
		var lenient, forgiven record
		if err := wire.Unmarshal([]byte(text), &lenient); (err == nil) != tc.lenient || err == nil && !cmp.Equal(tc.want, lenient) {
			t.Errorf("Unmarshal of %s: %+v, %v", text, lenient, err)
		}
		if err := wire.UnmarshalForgiving([]byte(text), &forgiven); (err == nil) != tc.forgiven || err == nil && !cmp.Equal(tc.want, forgiven) {
			t.Errorf("UnmarshalForgiving of %s: %+v, %v", text, forgiven, err)
		}
	}
}
