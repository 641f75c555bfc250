package oauth

import (
	"cmp"
	"crypto/subtle"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/hmac"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/shopname"
)

// Signed says how a platform signs the requests that it sends a browser to.
type Signed struct {
	Signature, Shop, State string // parameter names
	// ClientState is a parameter that may hold the app's state, while State holds
	// one of the platform's own that the exchange must echo.
	ClientState string
	Unsigned    string // another parameter that the signature leaves out
	MaxAge      time.Duration
}

// Refuse returns the error for a request that is not proven to be the platform's.
func (a App) Refuse(op string, cause error) error {
	return &carrierkit.Error{Platform: a.Platform.Name, Op: op, Kind: carrierkit.ErrUnauthorized, Err: cause}
}

// Verifier accepts what was signed with the secret or an old one. An empty old
// secret, as an unset variable gives, is left out.
func (a App) Verifier(op string) (*hmac.Verifier, error) {
	secrets := []string{a.Secret}
	for _, old := range a.OldSecrets {
		if old = pasted.Trim(old); old != "" {
			secrets = append(secrets, old)
		}
	}
	verifier, err := hmac.NewVerifier(secrets...)
	if err != nil {
		return nil, a.Invalid(op, errors.New("App.Secret is required"))
	}
	return verifier, nil
}

// VerifyInstall checks the signature, the time and the shop's name.
func (a App) VerifyInstall(op string, scheme Signed, query url.Values) (string, error) {
	verifier, err := a.Verifier(op)
	if err != nil {
		return "", err
	}
	if err := scheme.verify(verifier, query); err != nil {
		return "", a.Refuse(op, err)
	}
	named := query.Get(scheme.Shop)
	shop, err := shopname.Parse(a.Platform.Name, named)
	if err == nil && strings.Contains(named, "/") {
		err = fmt.Errorf("shop %.80q is a URL", named)
	}
	if err != nil {
		return "", a.Refuse(op, err)
	}
	return shop, nil
}

// VerifyRedirect is VerifyInstall, and checks the state and the code too.
func (a App) VerifyRedirect(scheme Signed, query url.Values, state string) (carrierkit.Redirect, error) {
	const op = "verify redirect"
	var (
		shop string
		err  error
	)
	if scheme.Signature != "" {
		if shop, err = a.VerifyInstall(op, scheme, query); err != nil {
			return carrierkit.Redirect{}, err
		}
	}
	state = pasted.Trim(state)
	holdsState := func(name string) bool {
		return name != "" && subtle.ConstantTimeCompare([]byte(pasted.Trim(query.Get(name))), []byte(state)) == 1
	}
	switch {
	case state == "":
		err = errors.New("the expected state is empty; pass the one that was given to AuthorizeURL in this browser")
	case !holdsState(scheme.State) && !holdsState(scheme.ClientState):
		err = errors.New("the state is not the one that was given to AuthorizeURL")
	case query.Get("code") == "":
		err = errors.New("the request has no code")
	default:
		redirect := carrierkit.Redirect{Shop: shop, Code: query.Get("code")}
		if scheme.ClientState != "" {
			redirect.State = cmp.Or(query.Get(scheme.State), state)
		}
		return redirect, nil
	}
	return carrierkit.Redirect{}, a.Refuse(op, err)
}

func (s Signed) verify(verifier *hmac.Verifier, query url.Values) error {
	var escaped, plain []string
	ambiguous := false
	for _, name := range slices.Sorted(maps.Keys(query)) {
		if len(query[name]) != 1 {
			return fmt.Errorf("parameter %.40q is repeated", name)
		}
		if value := query.Get(name); name != s.Signature && (name != s.Unsigned || name == "") {
			escaped, plain = append(escaped, escape(name)+"="+escape(value)), append(plain, name+"="+value)
			ambiguous = ambiguous || strings.ContainsAny(name, "&=") || strings.Contains(value, "&")
		}
	}
	// The platforms' own libraries disagree on whether values are escaped first.
	// The plain form is taken only where it can be read in just one way.
	signature := query.Get(s.Signature)
	err := verifier.Verify([]byte(strings.Join(escaped, "&")), signature)
	if err != nil && (ambiguous || verifier.Verify([]byte(strings.Join(plain, "&")), signature) != nil) {
		return err
	}
	return checkAge(query.Get("timestamp"), s.MaxAge)
}

func escape(text string) string { return strings.ReplaceAll(url.QueryEscape(text), "+", "%20") }

// checkAge takes seconds or milliseconds, which cannot be confused in this century.
func checkAge(timestamp string, maxAge time.Duration) error {
	n, err := strconv.ParseInt(timestamp, 10, 48)
	if err != nil {
		return fmt.Errorf("timestamp %.40q is not a Unix time", timestamp)
	}
	sent := time.Unix(n, 0)
	if n > 1e11 {
		sent = time.UnixMilli(n)
	}
	if age := time.Since(sent).Abs(); age > maxAge {
		return fmt.Errorf("the timestamp is %v off, and at most %v is allowed; the link has expired, or this server's clock is wrong", age.Round(time.Second), maxAge)
	}
	return nil
}
