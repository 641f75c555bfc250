package carrierapp

import (
	"bytes"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
)

// maxFormPeek is net/http's own limit for a form.
const maxFormPeek = 10 << 20

var errFormTooLarge = errors.New("its " + TokenField + " is not within the first 10 MB")

// peekFormField returns a field of the form in a request's body, or "". It leaves the body
// to be read again from its start.
func peekFormField(r *http.Request, name string) (value string, _ error) {
	if r.PostForm.Has(name) || r.Body == nil { // a middleware may have read the body
		return r.PostForm.Get(name), nil
	}
	var seen bytes.Buffer
	body := &io.LimitedReader{R: io.TeeReader(r.Body, &seen), N: maxFormPeek + 1}
	mediaType, params, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	switch mediaType {
	case "application/x-www-form-urlencoded":
		_, _ = io.Copy(io.Discard, body)         // the next reader meets the same error
		form, _ := url.ParseQuery(seen.String()) // it keeps the fields that are sound
		value = form.Get(name)
	case "multipart/form-data":
		value = findPart(multipart.NewReader(body, params["boundary"]), name)
	}
	r.Body = struct {
		io.Reader
		io.Closer
	}{io.MultiReader(&seen, r.Body), r.Body}
	if value == "" && body.N == 0 {
		return "", errFormTooLarge
	}
	return value, nil
}

// findPart reads no further than the field, so that a file after it may have any size.
func findPart(form *multipart.Reader, name string) string {
	for {
		part, err := form.NextPart()
		if err != nil {
			return ""
		}
		if part.FormName() == name {
			value, _ := io.ReadAll(part) // one that is cut short proves nothing
			return string(value)
		}
	}
}
