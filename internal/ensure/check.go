package ensure

import (
	"errors"
	"net"
	"net/url"
	"reflect"
	"strings"
	"unicode/utf8"

	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// CheckURL refuses a URL that a platform could not call. Its errors do not quote
// the URL, which may hold a secret.
func CheckURL(field, text string, httpsOnly bool) error {
	u, err := url.Parse(text)
	switch {
	case text == "":
		return errors.New(field + " is required")
	case !utf8.ValidString(text):
		return CheckUTF8(field, text)
	case err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https" || strings.ContainsFunc(text, invisible):
		return errors.New(field + " must be an absolute URL, such as https://app.example/rates")
	case httpsOnly && u.Scheme != "https":
		return errors.New(field + " must use https; the platform refuses http")
	}
	return nil
}

func invisible(r rune) bool { return pasted.Trim(string(r)) == "" }

// CheckEndpoint is [CheckURL] for a URL that c registers. A client with a BaseURL
// talks to a stand-in for the platform, which can call http on loopback.
func CheckEndpoint(c *transport.Client, field, text string, httpsOnly bool) error {
	return CheckURL(field, text, httpsOnly && (c.HTTP.BaseURL == "" || !Loopback(text)))
}

// Loopback reports whether a URL's host is this machine.
func Loopback(text string) bool {
	u, err := url.Parse(text)
	if err != nil {
		return false
	}
	host := strings.ToLower(u.Hostname())
	return host == "localhost" || strings.HasSuffix(host, ".localhost") || net.ParseIP(host).IsLoopback()
}

// CheckText refuses a value of a required field that is blank, or fails [CheckUTF8].
func CheckText(field, text string) error {
	if pasted.Trim(text) == "" {
		return errors.New(field + " is required")
	}
	return CheckUTF8(field, text)
}

// CheckUTF8 refuses text that JSON cannot carry. The platform would store other text,
// and a later look for this one would not find it.
func CheckUTF8(field, text string) error {
	if !utf8.ValidString(text) {
		return errors.New(field + " is not UTF-8; convert it from the encoding that it came in, such as Latin-1")
	}
	return nil
}

// CheckFieldsUTF8 is [CheckUTF8] for each of a struct's own string fields.
func CheckFieldsUTF8[T any](prefix string, fields T) error {
	for field, value := range reflect.ValueOf(fields).Fields() {
		if value.Kind() == reflect.String && !utf8.ValidString(value.String()) {
			return CheckUTF8(prefix+field.Name, value.String())
		}
	}
	return nil
}

// CheckCarrier refuses a blank name or an unusable callback URL. Nil is not checked.
func CheckCarrier(c *transport.Client, name, callbackURL *string, httpsOnly bool) error {
	if name != nil {
		if err := CheckText("Name", *name); err != nil {
			return err
		}
	}
	if callbackURL != nil {
		return CheckEndpoint(c, "CallbackURL", *callbackURL, httpsOnly)
	}
	return nil
}
