package carrierapp

import (
	"context"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/internal/pasted"
)

const (
	visitLifetime = time.Hour
	maxVisitToken = 1024 // bytes; a real one has under half of that
)

// visitClaim is what a [Visit.Token] says. The token is its JSON, a dot and the signature of
// that, both in base64. Replicas of later releases must read it.
type visitClaim struct {
	Shop     Shop      `json:"shop"`
	Embedded bool      `json:"embedded,omitzero"`
	Granted  time.Time `json:"granted"` // names the shop's grant when the token was issued
	Expires  time.Time `json:"expires"`

	anyInstall bool // the platform's own session token names no grant, and lasts a minute
}

func issueVisitToken(s *shopSession, embedded bool) string {
	claim := visitClaim{Shop: s.Shop, Embedded: embedded, Granted: s.grant.Granted, Expires: time.Now().Add(visitLifetime).UTC()}
	text, _ := json.Marshal(claim) // it has nothing that can fail
	payload := base64.RawURLEncoding.EncodeToString(text)
	return payload + "." + signVisit(s.adapter, s.adapter.Secrets[0], payload)
}

// verifyVisitToken checks a token's signature, under each of the app's secrets, and its age.
func verifyVisitToken(adapters map[carrierkit.Platform]*adapter.Adapter, token string) (visitClaim, error) {
	if len(token) > maxVisitToken {
		return visitClaim{}, errUnproven
	}
	payload, signature, _ := strings.Cut(token, ".")
	var claim visitClaim
	text, err := base64.RawURLEncoding.DecodeString(payload)
	if err == nil {
		err = json.Unmarshal(text, &claim)
	}
	platform := adapters[claim.Shop.Platform]
	if err != nil || platform == nil || !time.Now().Before(claim.Expires) {
		return visitClaim{}, errUnproven
	}
	for _, secret := range platform.Secrets {
		if hmac.Equal([]byte(signature), []byte(signVisit(platform, secret, payload))) {
			return claim, nil
		}
	}
	return visitClaim{}, errUnproven
}

// signVisit derives a key for this use, platform and app alone. HKDF never uses the secret as
// an HMAC's key, so nothing that the platform or the app signs with it can be, or reveal, this key.
func signVisit(platform *adapter.Adapter, secret, payload string) string {
	app := string(platform.Platform) + " " + platform.ClientID
	key, err := hkdf.Key(sha256.New, []byte(pasted.Trim(secret)), []byte("carrierkit visit token"), app, sha256.Size)
	if err != nil {
		panic(err) // only for a short secret under GODEBUG=fips140=only, where hmac.New panics too
	}
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(payload))
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil))
}

// grantRun is the first and the last of the grants that are known to be of one install. There
// are several because, on some platforms, each opening of the app is a new authorization.
type grantRun struct {
	First time.Time `json:"first"`
	Last  time.Time `json:"last"`
}

// isOfThisInstall reports whether no uninstall has come after a grant. In doubt it is false.
func (s *shopSession) isOfThisInstall(granted time.Time) bool {
	run := s.record.Grants
	current := s.grant.Granted
	return granted.Equal(current) || run.Last.Equal(current) && !granted.Before(run.First) && granted.Before(current)
}

func (r shopRecord) mayHaveLeft() bool { return r.Gone || r.Notice != "" || !r.Dead.IsZero() }

// noteGrant adds the session's grant to the shop's run, or starts a new run with it. mayContinue
// says that the grant was just made and set up, and not by what is known to be a new install.
func (l *shopLife) noteGrant(ctx context.Context, s *shopSession, mayContinue bool) error {
	granted := s.grant.Granted
	if s.record.Grants.Last.Equal(granted) {
		return nil
	}
	return l.update(ctx, s, func(rec *shopRecord) {
		if !granted.After(rec.Grants.Last) {
			return
		}
		// An uninstall deletes the carrier, so a new one shows an uninstall that was not heard of.
		continues := mayContinue && !s.record.mayHaveLeft() && rec.Carrier == s.record.Carrier
		if !continues || rec.Grants.First.IsZero() {
			rec.Grants.First = granted
		}
		rec.Grants.Last = granted
	})
}
