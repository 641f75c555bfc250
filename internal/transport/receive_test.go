package transport

import (
	"errors"
	"net/http"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
)

type field = carrierkit.FieldError

func failure(t *testing.T, s step) *carrierkit.Error {
	t.Helper()
	opts := wiretest.Script(t, s)
	opts.MaxAttempts = 1
	got, err := fetch(t.Context(), mustNew(t, testConfig(opts)), http.MethodGet)
	if got != nil {
		t.Errorf("got %v beside the error", got)
	}
	return asError(t, err)
}

func TestStatusesHaveKinds(t *testing.T) {
	for status, want := range map[int]error{
		400: carrierkit.ErrInvalid, 401: carrierkit.ErrUnauthorized, 402: carrierkit.ErrPaymentRequired, 403: carrierkit.ErrForbidden,
		404: carrierkit.ErrNotFound, 409: carrierkit.ErrConflict, 422: carrierkit.ErrInvalid, 423: carrierkit.ErrForbidden,
		429: carrierkit.ErrRateLimited, 501: carrierkit.ErrUnsupported, 540: carrierkit.ErrUnavailable,
	} {
		e := failure(t, step{Status: status, ReplyHeader: http.Header{"X-Request-Id": {"r-1"}}})
		if !errors.Is(e, want) || e.Status != status || e.RequestID != "r-1" || e.Message == "" || e.Op != "do thing" {
			t.Errorf("%d is %#v, want %v", status, e, want)
		}
	}
}

func TestErrorBodies(t *testing.T) {
	type parts struct {
		Code, Message string
		Fields        []field
	}
	for body, want := range map[string]parts{
		`{"errors":"no good"}`: {Message: "no good"},
		`{"errors":["a","b"]}`: {Fields: []field{{Message: "a"}, {Message: "b"}}},
		`{"errors":{"base":["a"],"name":["b","c"],"query":"d"}}`:                 {Fields: []field{{Message: "a"}, {Field: "name", Message: "b"}, {Field: "name", Message: "c"}, {Field: "query", Message: "d"}}},
		`{"error":"invalid_grant","error_description":"old"}`:                    {Code: "invalid_grant", Message: "invalid_grant; old"},
		`{"code":400,"message":"Bad Request","description":"why","url":["bad"]}`: {Message: "why", Fields: []field{{Field: "url", Message: "bad"}}},
		`{"code":["taken"],"description":["blank"]}`:                             {Fields: []field{{Field: "code", Message: "taken"}, {Field: "description", Message: "blank"}}},
		`{"description":"Bad Request","messages":[{"a.b":["c"]}]}`:               {Fields: []field{{Field: "a.b", Message: "c"}}},
		`{"success":false,"error":{"code":"X","message":"y","details":{}}}`:      {Code: "X", Message: "y"},
		`<h1>Denied</h1>`: {},
	} {
		e := failure(t, step{Status: 400, Reply: body})
		if diff := cmp.Diff(want, parts{e.Code, e.Message, e.Fields}); diff != "" || e.Body != body {
			t.Errorf("%s kept %q\n%s", body, e.Body, diff)
		}
	}
}

func TestA2xxWithoutTheObjectIsAnError(t *testing.T) {
	for body, want := range map[string]string{
		``: "is empty", `<html>`: "not valid JSON", `{}`: "has no thing", `{"thing":null}`: "has no thing", `{"thing":{}}`: "has no id", `{"thing":[]}`: "wrong kind",
		`{"errors":"try later"}`: "try later", `{"status":404,"state":"error","message":"gone"}`: "not found: gone",
		`{"success":false,"thing":{"id":7}}`: "invalid", `{"code":500,"i18nCode":"BROKEN","thing":{"id":7}}`: "BROKEN",
	} {
		if e := failure(t, step{Reply: body}); e.Status != 200 || e.Body != body || !strings.Contains(e.Error(), want) {
			t.Errorf("%s gave %v, want %q in it", body, e, want)
		}
	}
	harmless := `{"errors":[],"error":null,"success":true,"thing":{"id":7,"error":"inner"}}`
	if _, err := fetch(t.Context(), scripted(t, step{Reply: harmless}), http.MethodGet); err != nil {
		t.Error(err)
	}
}

func TestErrorsAreBounded(t *testing.T) {
	long := strings.Repeat("é", 2000)
	for _, body := range []string{"x" + long, `{"errors":"x` + long + `"}`, `{"errors":[` + strings.Repeat(`"`+long[:100]+`",`, 1000) + `""]}`, strings.Repeat(`{"errors":`, 20000)} {
		e := failure(t, step{Status: 400, Reply: body})
		if len(e.Body) > maxBodyInError || len(e.Error()) > 8000 || !utf8.ValidString(e.Body+e.Error()) {
			t.Errorf("%.20s… gave a body of %d bytes and a text of %d", body, len(e.Body), len(e.Error()))
		}
	}
}

func TestAReplyOverTheLimitIsRefusedAndNotRepeated(t *testing.T) {
	_, err := fetch(t.Context(), scripted(t, step{Reply: strings.Repeat(" ", maxReplyBytes) + okThing}), http.MethodGet)
	if err == nil || !strings.Contains(err.Error(), "too large") {
		t.Errorf("got %v", err)
	}
}

func TestASecretReplyIsNeverQuoted(t *testing.T) {
	c := scripted(t, step{Reply: `{"new_token":"hush-new"}`}, step{Status: 400, Reply: `{"error":"bad hush-old"}`})
	for range 2 {
		_, err := One(t.Context(), c, Call{Method: http.MethodPost, Secrets: []string{"hush-old"}}, decodeThing)
		if e := asError(t, err); strings.Contains(e.Error()+e.Body, "hush") {
			t.Errorf("got %#v", e)
		}
	}
}

func FuzzErrorBody(f *testing.F) {
	for _, seed := range []string{`{"errors":{"a":["b"]}}`, `{"error":{"code":"X","details":{"a":1}}}`, `{"state":"error","status":"404"}`, "\xff"} {
		f.Add(400, []byte(seed))
	}
	f.Fuzz(func(t *testing.T, status int, body []byte) {
		x := &exchange{client: &Client{Config: testConfig(carrierkit.HTTPOptions{})}, token: testToken}
		x.reply.Response = carrierkit.Response{Status: status, Body: body}
		failedInside(body)
		text := x.complete(refusal(&x.reply.Response)).Error()
		if !utf8.ValidString(text) || strings.ContainsAny(text, "\r\n") || strings.Contains(text, testToken) || len(text) > 64<<10 {
			t.Errorf("%q gave %q", body, text)
		}
	})
}

func TestAnEmptyListOfErrorsIsNoFailureHoweverItIsSpaced(t *testing.T) {
	for _, none := range []string{"[ ]", "{\n}", `""`, "false"} {
		if _, err := fetch(t.Context(), scripted(t, step{Reply: `{"errors" : ` + none + `,"thing":{"id":7}}`}), http.MethodPost); err != nil {
			t.Errorf("%q: %v", none, err)
		}
	}
}
