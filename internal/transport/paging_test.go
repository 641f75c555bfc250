package transport

import (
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
		"no readable query": {next("https://acme.example/v1/things")},
		"circle":            {append(next("?p=2"), page("?p=2", `[]`, `<?p=2>; rel="next"`))},
		"not found":         {append(next("?p=2"), step{Status: 404})},
		"element 0":         {{page("", `[{}]`, "")}},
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
