package ensure

import (
	"errors"
	"net/url"
	"strings"
)

// CheckURL refuses a URL that a platform could not call. Its errors do not quote
// the URL, which may hold a secret.
func CheckURL(field, text string, httpsOnly bool) error {
	u, err := url.Parse(text)
	switch {
	case text == "":
		return errors.New(field + " is required")
	case err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https" || strings.Contains(text, " "):
		return errors.New(field + " must be an absolute URL, such as https://app.example/rates")
	case httpsOnly && u.Scheme != "https":
		return errors.New(field + " must use https; the platform refuses http")
	}
	return nil
}

// CheckText refuses a blank value of a required field.
func CheckText(field, text string) error {
	if strings.TrimSpace(text) == "" {
		return errors.New(field + " is required")
	}
	return nil
}

// CheckCarrier refuses a blank name or an unusable callback URL. Nil is not checked.
func CheckCarrier(name, callbackURL *string, httpsOnly bool) error {
	if name != nil {
		if err := CheckText("Name", *name); err != nil {
			return err
		}
	}
	if callbackURL != nil {
		return CheckURL("CallbackURL", *callbackURL, httpsOnly)
	}
	return nil
}
