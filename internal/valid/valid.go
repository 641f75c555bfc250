// Package valid refuses text and URLs that a platform could not store or call, before they are sent.
package valid

import (
	"errors"
	"net/url"
	"reflect"
	"strings"
	"unicode/utf8"

	"github.com/carrierkit/carrierkit/internal/loopback"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// URL refuses a URL that a platform could not call. Its errors do not quote
// the URL, which may hold a secret.
func URL(field, text string, httpsOnly bool) error {
	u, err := url.Parse(text)
	switch {
	case text == "":
		return errors.New(field + " is required")
	case !utf8.ValidString(text):
		return UTF8(field, text)
	case err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https" || strings.ContainsFunc(text, invisible):
		return errors.New(field + " must be an absolute URL, such as https://app.example/rates")
	case httpsOnly && u.Scheme != "https":
		return errors.New(field + " must use https; the platform refuses http")
	}
	return nil
}

func invisible(r rune) bool { return pasted.Trim(string(r)) == "" }

// Endpoint is [URL] for a URL that c registers. A client with a BaseURL
// talks to a stand-in for the platform, which can call http on loopback.
func Endpoint(c *transport.Client, field, text string, httpsOnly bool) error {
	return URL(field, text, httpsOnly && (c.HTTP.BaseURL == "" || !loopback.URL(text)))
}

// Text refuses a value of a required field that is blank, or fails [UTF8].
func Text(field, text string) error {
	if pasted.Trim(text) == "" {
		return errors.New(field + " is required")
	}
	return UTF8(field, text)
}

// UTF8 refuses text that JSON cannot carry. The platform would store other text,
// and a later look for this one would not find it.
func UTF8(field, text string) error {
	if !utf8.ValidString(text) {
		return errors.New(field + " is not UTF-8; convert it from the encoding that it came in, such as Latin-1")
	}
	return nil
}

// FieldsUTF8 is [UTF8] for each of a struct's own string fields.
func FieldsUTF8[T any](prefix string, fields T) error {
	for field, value := range reflect.ValueOf(fields).Fields() {
		if value.Kind() == reflect.String && !utf8.ValidString(value.String()) {
			return UTF8(prefix+field.Name, value.String())
		}
	}
	return nil
}

// Carrier refuses a blank name or an unusable callback URL. Nil is not checked.
func Carrier(c *transport.Client, name, callbackURL *string, httpsOnly bool) error {
	if name != nil {
		if err := Text("Name", *name); err != nil {
			return err
		}
	}
	if callbackURL != nil {
		return Endpoint(c, "CallbackURL", *callbackURL, httpsOnly)
	}
	return nil
}

// Subscription refuses a blank topic or an unusable URL.
func Subscription(c *transport.Client, topic, url string, httpsOnly bool) error {
	if err := Text("Topic", topic); err != nil {
		return err
	}
	return Endpoint(c, "URL", url, httpsOnly)
}
