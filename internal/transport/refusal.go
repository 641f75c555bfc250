package transport

import (
	"bytes"
	"cmp"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// kindOf maps an HTTP status to a kind of error.
func kindOf(status int) error {
	switch status {
	case http.StatusBadRequest, http.StatusNotAcceptable, http.StatusPreconditionFailed,
		http.StatusRequestEntityTooLarge, http.StatusUnsupportedMediaType, http.StatusUnprocessableEntity:
		return carrierkit.ErrInvalid
	case http.StatusUnauthorized:
		return carrierkit.ErrUnauthorized
	case http.StatusPaymentRequired:
		return carrierkit.ErrPaymentRequired
	case http.StatusForbidden, http.StatusLocked:
		return carrierkit.ErrForbidden
	case http.StatusNotFound, http.StatusGone:
		return carrierkit.ErrNotFound
	case http.StatusConflict:
		return carrierkit.ErrConflict
	case http.StatusTooManyRequests:
		return carrierkit.ErrRateLimited
	case http.StatusMethodNotAllowed, http.StatusNotImplemented:
		return carrierkit.ErrUnsupported
	}
	if status == http.StatusRequestTimeout || status/100 == 5 {
		return carrierkit.ErrUnavailable
	}
	return nil
}

// failedInside finds a failure inside a 2xx, in any platform's form.
func failedInside(body []byte) (failed bool) {
	// Nearly every reply has none of these, and is spared a parse.
	if len(body) > maxErrorBody || !slices.ContainsFunc(failureMarks, func(mark []byte) bool { return bytes.Contains(body, mark) }) {
		return false
	}
	var code, name string
	_ = wire.Read(body, func(r *wire.Reader, member string) { // a broken body fails when it is decoded
		switch member {
		case "error", "errors":
			failed = failed || !isNone(r.TextOrJSON())
		case "state":
			failed = failed || r.Text() == "error"
		case "success":
			failed = failed || !r.Bool(true)
		case "code":
			code = r.Text()
		case "i18nCode":
			name = r.Text()
		}
	})
	return failed || name != "" && code != "200"
}

// isNone reports whether a member for errors holds none.
func isNone(text string) bool { return text == "false" || strings.Trim(text, "[]{} \t\r\n") == "" }

// failureMarks are in "error", "success" and "i18nCode". They leave out the quote,
// since a search is slow when its first byte is everywhere.
var failureMarks = [][]byte{[]byte("rror"), []byte("uccess"), []byte("Code")}

// maxErrorBody is the largest error body that is parsed. It bounds the work on
// one that is nested or repeats itself.
const maxErrorBody = 256 << 10

// refusal reads a failure. The platforms use a dozen shapes between them, with
// few names that clash, so one reader goes through the body key by key.
func refusal(resp *carrierkit.Response) *carrierkit.Error {
	var body errorBody
	if len(resp.Body) <= maxErrorBody {
		_ = wire.Read(resp.Body, body.member) // what was read before a fault still helps
	}
	// The status text repeats the status, unless it is all there is.
	texts := slices.DeleteFunc(body.texts, func(text string) bool { return text == "" || text == http.StatusText(resp.Status) })
	e := &carrierkit.Error{Kind: kindOf(resp.Status), Code: body.code, Message: strings.Join(slices.Compact(texts), "; "), Fields: body.fields, RequestID: body.requestID}
	if resp.Status/100 == 2 {
		e.Kind = cmp.Or(kindOf(body.status), carrierkit.ErrInvalid)
	}
	if e.Message == "" && len(e.Fields) == 0 && (len(texts) < len(body.texts) || len(resp.Body) == 0) {
		e.Message = cmp.Or(http.StatusText(resp.Status), "the reply has no body")
	}
	return e
}

type errorBody struct {
	status          int // as the body gives it
	code, requestID string
	texts           []string
	fields          []carrierkit.FieldError
}

func (b *errorBody) member(r *wire.Reader, name string) {
	if kind := r.Kind(); kind == '[' || kind == '{' {
		switch {
		case name == "error" && kind == '{':
			for name := range r.Members() {
				if name != "error" {
					b.member(r, name)
				}
			}
		case name == "errors" || name == "messages" || name == "details" || name == "error" || name == "message":
			b.readFields(r, "", 0)
		case kind == '[':
			b.readFields(r, name, 0)
		}
		return
	}
	text := r.Text()
	switch name {
	case "errors", "message", "description", "error_description":
		b.texts = append(b.texts, text)
	case "error":
		// OAuth puts a code here, the others a sentence.
		if strings.Contains(text, "_") && !strings.Contains(text, " ") {
			b.code = text
		}
		b.texts = append(b.texts, text)
	case "code", "status":
		if status, err := strconv.Atoi(text); err == nil && status >= 100 && status < 600 {
			b.status = status
		} else if name == "code" {
			b.code = cmp.Or(b.code, text)
		}
	case "i18nCode":
		b.code = text
	case "traceId":
		b.requestID = text
	}
}

// readFields collects every text in a value, under the path that leads to it.
func (b *errorBody) readFields(r *wire.Reader, path string, depth int) {
	switch kind := r.Kind(); {
	case depth > 8 || len(b.fields) >= MaxFieldErrors:
	case kind == '[':
		for range r.Elements() {
			b.readFields(r, path, depth+1)
		}
	case kind == '{':
		for name := range r.Members() {
			if name == "base" || name == "message" && depth > 0 { // these speak of the whole record
				name = ""
			}
			b.readFields(r, strings.Trim(path+"."+name[:min(len(name), 100)], "."), depth+1)
		}
	default:
		if text := r.Text(); text != "" {
			b.fields = append(b.fields, carrierkit.FieldError{Field: path, Message: text})
		}
	}
}

// Says reports whether the platform's message, or one of its field messages,
// contains phrase, which is in lower case. Many causes have no code of their own.
func Says(e *carrierkit.Error, phrase string) bool {
	has := func(text string) bool { return strings.Contains(strings.ToLower(text), phrase) }
	return has(e.Message) || slices.ContainsFunc(e.Fields, func(f carrierkit.FieldError) bool { return has(f.Message) })
}
