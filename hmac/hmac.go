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
)

// The causes of a failure, for [errors.Is].
var (
	// ErrNoSecret means that there is no secret, or an empty one, with which
	// anyone could sign.
	ErrNoSecret = errors.New("hmac: a secret is required, and none may be empty")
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

// Sign returns the HMAC-SHA256 of body under secret.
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
func NewVerifier(secrets ...string) (*Verifier, error) {
	if len(secrets) == 0 || slices.Contains(secrets, "") {
		return nil, ErrNoSecret
	}
	secrets = slices.Clone(secrets)
	return &Verifier{&sync.Pool{New: func() any {
		s := new(state)
		for _, secret := range secrets {
			s.macs = append(s.macs, hmac.New(sha256.New, []byte(secret)))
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
	digest, err := decode(strings.TrimSpace(signature))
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

func decode(signature string) (digest []byte, err error) {
	switch len(signature) {
	case 0:
		return nil, ErrMissing
	case hex.EncodedLen(sha256.Size):
		digest, err = hex.DecodeString(signature)
	case strictBase64.EncodedLen(sha256.Size):
		digest, err = strictBase64.DecodeString(signature)
	}
	if err != nil || len(digest) != sha256.Size {
		return nil, ErrMalformed
	}
	return digest, nil
}
