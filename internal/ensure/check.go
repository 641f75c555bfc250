package ensure

import (
	"errors"
	"net"
	"net/url"
	"strings"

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

// CheckText refuses a blank value of a required field.
func CheckText(field, text string) error {
	if pasted.Trim(text) == "" {
		return errors.New(field + " is required")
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
