// Package hmac signs and verifies bodies with HMAC-SHA256, as the platforms do
// for rate callbacks and webhooks.
package hmac

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"slices"
	"strings"
	"sync"
	"unicode"
)

// The causes of a failure, for [errors.Is].
var (
	// ErrNoSecret means that there is no secret, or one that is empty or only
	// white space, with which anyone could sign.
	ErrNoSecret = errors.New("hmac: a secret is required, and none may be empty or only white space")
	// ErrMissing means that the signature is empty.
	ErrMissing = errors.New("hmac: the signature is missing")
	// ErrMalformed means that the signature is not a digest at all.
	ErrMalformed = errors.New("hmac: the signature is not a SHA-256 digest in hex or base64")
	// ErrMismatch means that none of the secrets signed this body.
	ErrMismatch = errors.New("hmac: the signature does not match; check the secret, and that the body is unchanged")
)

// Encoding is how a signature is written.
type Encoding int

// The encodings of a signature.
const (
	Hex    Encoding = iota // lower case
	Base64                 // the standard alphabet, padded
)

// Sign returns the HMAC-SHA256 of body under secret, which is used byte for byte.
func Sign(secret string, body []byte, enc Encoding) string {
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write(body)
	if enc == Base64 {
		return base64.StdEncoding.EncodeToString(mac.Sum(nil))
	}
	return hex.EncodeToString(mac.Sum(nil))
}

// Verifier checks signatures. It is safe for concurrent use, and printing it
// shows no secret.
type Verifier struct {
	states *sync.Pool // of *state
}

// state is keyed once and reused, because keying costs more than hashing a
// small body.
type state struct {
	macs []hash.Hash
	sum  [sha256.Size]byte
}

// NewVerifier returns a Verifier that accepts a signature made with any of the
// secrets. Pass the new and the old one while rotating.
//
// A secret with white space or invisible characters around it, as from a file or
// a clipboard, counts both without them and as it is.
func NewVerifier(secrets ...string) (*Verifier, error) {
	keys := make([]string, len(secrets))
	for i, secret := range secrets {
		keys[i] = strings.TrimFunc(secret, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
		if keys[i] != secret {
			keys = append(keys, secret)
		}
	}
	if len(keys) == 0 || slices.Contains(keys, "") {
		return nil, ErrNoSecret
	}
	return &Verifier{&sync.Pool{New: func() any {
		s := new(state)
		for _, key := range keys {
			s.macs = append(s.macs, hmac.New(sha256.New, []byte(key)))
		}
		return s
	}}}, nil
}

// Verify checks a signature, in hex or base64, against the exact bytes of body.
// The comparison takes constant time.
func (v *Verifier) Verify(body []byte, signature string) error {
	if v == nil || v.states == nil {
		return fmt.Errorf("%w: use NewVerifier", ErrNoSecret)
	}
	digest, err := decode(make([]byte, 0, 2*sha256.Size), strings.TrimSpace(signature))
	if err != nil {
		return err
	}
	s := v.states.Get().(*state)
	defer v.states.Put(s)
	for _, mac := range s.macs {
		mac.Reset()
		mac.Write(body)
		if hmac.Equal(mac.Sum(s.sum[:0]), digest) {
			return nil
		}
	}
	return ErrMismatch
}

var strictBase64 = base64.StdEncoding.Strict()

func decode(buf []byte, signature string) (digest []byte, err error) {
	switch len(signature) {
	case 0:
		return nil, ErrMissing
	case hex.EncodedLen(sha256.Size):
		digest, err = hex.AppendDecode(buf, []byte(signature))
	case strictBase64.EncodedLen(sha256.Size):
		digest, err = strictBase64.AppendDecode(buf, []byte(signature))
	}
	if err != nil || len(digest) != sha256.Size {
		return nil, ErrMalformed
	}
	return digest, nil
}
