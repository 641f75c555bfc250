package transport

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
)

func page(query, body, link string) step {
	return step{Request: "GET https://acme.example/v1/things" + query, Reply: body, ReplyHeader: http.Header{"Link": {link}}}
}

var listThings = Call{Method: http.MethodGet, Path: "things"}

func TestListFollowsLinks(t *testing.T) {
	c := scripted(t,
		page("", `[{"id":1}]`, `<https://acme.example/v1/things?p=0>; rel="previous",<https://acme.example/v1/things?p=a,b>; rel="next"`),
		page("?p=a%2Cb", `[]`, `<https://TWIN.example/elsewhere?p=3>; title="x"; REL=next`),
		page("?p=3", `null`, `</v1/things?p=4>; rel="last next"`),
		page("?p=4", `[{"id":2}]`, `<https://acme.example/v1/things?p=3>; rel="prev"`),
	)
	got, err := List(t.Context(), c, listThings, decodeThing)
	if diff := cmp.Diff([]thing{{"1"}, {"2"}}, got); diff != "" || err != nil {
		t.Errorf("%v\n%s", err, diff)
	}
}

func TestAllFetchesOnlyWhatIsRead(t *testing.T) {
	for got, err := range All(t.Context(), scripted(t, page("", `[{"id":1}]`, `<?p=2>; rel="next"`)), listThings, decodeThing) {
		if got.ID != "1" || err != nil {
			t.Errorf("got %v, %v", got, err)
		}
		break
	}
}

func TestListIsNeverCutShortSilently(t *testing.T) {
	next := func(link string) []step { return []step{page("", `[{"id":1}]`, "<"+link+`>; rel="next"`)} }
	for want, scripts := range map[string][][]step{
		"another origin": {
			next("https://other.example/v1/things?p=2"), next("http://acme.example/v1/things?p=2"), next("//other.example/things?p=2"),
			next("https://acme.example:8443/v1/things?p=2"), next("https://acme.example@other.example/things?p=2"),
		},
		"no readable query":       {next("https://acme.example/v1/things")},
		"repeats an earlier page": {append(next("?p=2"), page("?p=2", `[]`, `<?p=2>; rel="next"`))},
		"not found":               {append(next("?p=2"), step{Status: 404})},
		"element 0":               {{page("", `[{}]`, "")}},
	} {
		for _, script := range scripts {
			if got, err := List(t.Context(), scripted(t, script...), listThings, decodeThing); got != nil || err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%v gave %v, %v; want an error that says %q", script[0].ReplyHeader, got, err, want)
			}
		}
	}
}

func FuzzLink(f *testing.F) {
	f.Add(`<https://acme.example/x?a=1,2>; rel="prev", <https://acme.example/x?a=3>; rel="next"`)
	c, _ := New(testConfig(carrierkit.HTTPOptions{}))
	f.Fuzz(func(t *testing.T, header string) {
		query, err := c.nextQuery(http.Header{"Link": {header}})
		if values, parseErr := url.ParseQuery(query); query != "" && (err != nil || parseErr != nil || len(values) == 0 || !strings.Contains(header, query)) {
			t.Errorf("%q gave %q, %v", header, query, err)
		}
	})
}

func TestPagesThatDoNotAdvanceAreStopped(t *testing.T) {
	type stamped struct {
		ID string
		At int
	}
	c := scripted(t)
	for name, tc := range map[string]struct {
		page     func(n int) []stamped
		requests int
	}{
		"the same":             {func(n int) []stamped { return []stamped{{"a", n}, {"b", n}} }, 2},
		"in another order":     {func(n int) []stamped { return []stamped{{fmt.Sprint(n % 2), 0}, {fmt.Sprint(1 - n%2), 0}} }, 2},
		"three in turn":        {func(n int) []stamped { return []stamped{{fmt.Sprint(n % 3), n}} }, 4},
		"empty":                {func(int) []stamped { return nil }, maxIdlePages},
		"the same, with no id": {func(int) []stamped { return []stamped{{"", 1}} }, maxIdlePages + 1},
	} {
		requests := 0
		_, err := Collect(Paged(c, "list", func(string) ([]stamped, string, error) {
			requests++
			return tc.page(requests), fmt.Sprint("cursor ", requests), nil
		}))
		if !errors.Is(err, carrierkit.ErrUnavailable) || requests != tc.requests {
			t.Errorf("%s: %d requests gave %v", name, requests, err)
		}
	}
}

func TestAReplyOfTinyElementsIsRefused(t *testing.T) {
	list := func(n int, element string) string { return "[" + strings.Repeat(element+",", n-1) + element + "]" }
	order := func(lines int) string {
		return `{"id":1,"note":"[,\",]","lines":` + list(lines, `{"id":123456789,"title":"A mug, blue","quantity":1,"price":"12.50","sku":"MUG-B","grams":300,"tags":["a"]}`) + `}`
	}
	// A delivery profile lists the world's provinces once for each group of locations.
	world := list(240, `{"name":"Argentina","code":{"countryCode":"AR","restOfWorld":false},"provinces":`+list(6, `{"code":"CT","name":"Catamarca"}`)+`}`)
	for name, tc := range map[string]struct {
		body    string
		refused bool
	}{
		"tiny objects":          {list(330_000, `{"id":1}`), true},
		"tiny objects inside":   {`[{"id":1,"lines":` + list(100, list(1000, `{}`)) + `}]`, true},
		"an order of 500 lines": {list(1, order(500)), false},
		"60 warehouses":         {list(60, `{"id":1,"countries":`+world+`}`), false},
		"250 orders":            {list(250, order(50)), false},
	} {
		_, err := List(t.Context(), scripted(t, page("", tc.body, "")), listThings, decodeThing)
		if (err != nil) != tc.refused || tc.refused && !strings.Contains(err.Error(), "the limit for a reply") {
			t.Errorf("%s: %v", name, err)
		}
	}
	var own []int
	if _, err := scripted(t, page("", list(50_000, "1"), "")).Custom(t.Context(), carrierkit.Request{Path: "things"}, &own); err != nil || len(own) != 50_000 {
		t.Errorf("the caller's own call gave %d, %v", len(own), err)
	}
}
