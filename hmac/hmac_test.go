package hmac_test

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/carrierkit/carrierkit/hmac"
)

// The signatures were computed with openssl dgst -sha256 -hmac.
const (
	secret   = "s3cret"
	body     = `{"order":7}`
	inHex    = "c589114ccabef4aa495c00c73cf4624a74dd62c0eaa8b42559bd16c26c391fd6"
	inBase64 = "xYkRTMq+9KpJXADHPPRiSnTdYsDqqLQlWb0Wwmw5H9Y="
)

func verifier(t *testing.T, secrets ...string) *hmac.Verifier {
	t.Helper()
	v, err := hmac.NewVerifier(secrets...)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func TestSign(t *testing.T) {
	for enc, want := range map[hmac.Encoding]string{hmac.Hex: inHex, hmac.Base64: inBase64} {
		if got := hmac.Sign(secret, []byte(body), enc); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestVerify(t *testing.T) {
	secrets := []string{"newer", secret}
	v := verifier(t, secrets...)
	secrets[1] = "changed afterwards"
	var wg sync.WaitGroup
	for signature, want := range map[string]error{
		inHex:                  nil,
		inBase64:               nil,
		strings.ToUpper(inHex): nil,
		" " + inBase64 + "\n":  nil,
		hmac.Sign("newer", []byte(body), hmac.Hex):    nil,
		hmac.Sign("other", []byte(body), hmac.Hex):    hmac.ErrMismatch,
		hmac.Sign("", []byte(body), hmac.Hex):         hmac.ErrMismatch,
		hmac.Sign(secret, []byte(body+" "), hmac.Hex): hmac.ErrMismatch,
		"":                  hmac.ErrMissing,
		" ":                 hmac.ErrMissing,
		inHex[:62]:          hmac.ErrMalformed,
		inHex[:44]:          hmac.ErrMalformed,
		inHex + "00":        hmac.ErrMalformed,
		"z" + inHex[1:]:     hmac.ErrMalformed,
		"sha256=" + inHex:   hmac.ErrMalformed,
		inBase64[:43]:       hmac.ErrMalformed,
		inBase64[:43] + "A": hmac.ErrMalformed,
	} {
		wg.Go(func() {
			for range 20 {
				if err := v.Verify([]byte(body), signature); !errors.Is(err, want) {
					t.Errorf("%q: got %v, want %v", signature, err, want)
					return
				}
			}
		})
	}
	wg.Wait()
}

func TestNoSecret(t *testing.T) {
	for _, secrets := range [][]string{nil, {""}, {secret, ""}, {"\n"}, {secret, "\ufeff "}} {
		if v, err := hmac.NewVerifier(secrets...); v != nil || !errors.Is(err, hmac.ErrNoSecret) {
			t.Errorf("%q: %v", secrets, err)
		}
	}
	for _, v := range []*hmac.Verifier{nil, {}} {
		if err := v.Verify(nil, hmac.Sign("", nil, hmac.Hex)); !errors.Is(err, hmac.ErrNoSecret) {
			t.Error(err)
		}
	}
}

func TestNothingPrintsASecret(t *testing.T) {
	v := verifier(t, secret)
	err := v.Verify([]byte(body), strings.Repeat("0", 64))
	for _, verb := range []string{"%v", "%+v", "%#v", "%s"} {
		text := fmt.Sprintf(verb+verb+verb, v, *v, err)
		if strings.Contains(text, secret) || strings.Contains(text, inHex) || strings.Contains(text, inBase64) {
			t.Error(text)
		}
	}
}

// A verifier accepts what Sign wrote and nothing else, but for space around it
// and the case of hex.
func FuzzVerify(f *testing.F) {
	for _, signature := range []string{inHex, inBase64, inBase64[:20] + "\n" + inBase64[21:], inBase64[:42] + "B=", ""} {
		f.Add(secret, []byte(body), signature)
	}
	f.Fuzz(func(t *testing.T, secret string, body []byte, signature string) {
		secret = "k" + secret
		v := verifier(t, secret)
		hex, base64 := hmac.Sign(secret, body, hmac.Hex), hmac.Sign(secret, body, hmac.Base64)
		if err := errors.Join(v.Verify(body, hex), v.Verify(body, base64)); err != nil {
			t.Error(err)
		}
		trimmed := strings.TrimSpace(signature)
		if err := v.Verify(body, signature); (err == nil) != (trimmed == base64 || strings.ToLower(trimmed) == hex) {
			t.Errorf("%q gave %v", signature, err)
		}
	})
}

func TestAPastedSecretCountsCleanAndAsItIs(t *testing.T) {
	for _, pasted := range []string{secret + "\n", " " + secret + "\r\n", "\ufeff" + secret + "\u200b"} {
		for _, signature := range []string{inHex, hmac.Sign(pasted, []byte(body), hmac.Hex)} {
			if err := verifier(t, "newer", pasted).Verify([]byte(body), signature); err != nil {
				t.Errorf("%q: %v", pasted, err)
			}
		}
	}
}
