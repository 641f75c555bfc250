package tokens

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/statekey"
)

// record is what the store holds for one shop and app. It is never changed once
// it has been sealed.
type record struct {
	Version int `json:"v"`
	// Granted is when the shop was authorized or forgotten, and Serial counts
	// the refreshes since. Together they say which of two records is newer.
	Granted        time.Time `json:"granted"`
	Serial         int       `json:"serial,omitzero"`
	Forgotten      bool      `json:"forgotten,omitzero"`
	Access         string    `json:"access,omitzero"`
	Issued         time.Time `json:"issued,omitzero"`
	Expires        time.Time `json:"expires,omitzero"`
	Refresh        string    `json:"refresh,omitzero"`
	RefreshExpires time.Time `json:"refresh_expires,omitzero"`
	Scopes         []string  `json:"scopes,omitempty"`
	Refused        time.Time `json:"refused,omitzero"` // when the platform last called the grant dead
	// Imported is the fingerprint of the shop's last imported token. It outlives
	// refreshes and new grants, and lasts as long as the mark of a Forget.
	Imported string `json:"imported,omitzero"`
	// Migrating says that a migration was begun at Issued, which may have revoked Access.
	Migrating bool `json:"migrating,omitzero"`

	raw []byte
}

func newRecord(t carrierkit.Token, granted time.Time, serial int) record {
	return record{
		Granted: granted, Serial: serial, Access: t.Access, Issued: time.Now().UTC(), Expires: t.Expires.UTC(),
		Refresh: t.Refresh, RefreshExpires: t.RefreshExpires.UTC(), Scopes: slices.Clone(t.Scopes),
	}
}

// sealed returns a copy that carries its own encoding.
func (r record) sealed() (_ *record, err error) {
	r.Version = 1
	r.raw, err = json.Marshal(&r)
	return &r, err
}

// decode returns nil for an absent value.
func decode(key string, raw []byte) (*record, error) {
	if raw == nil {
		return nil, nil
	}
	if err := statekey.CheckValue(key, raw); err != nil {
		return nil, err
	}
	r := &record{raw: raw}
	// The decoder's own error may quote a secret.
	if json.Unmarshal(raw, r) != nil || r.Access == "" && !r.Forgotten {
		return nil, statekey.FormatError(key)
	}
	return r, nil
}

func (r *record) token(shop string) carrierkit.Token {
	return carrierkit.Token{
		Shop: shop, Access: r.Access, Expires: r.Expires,
		Refresh: r.Refresh, RefreshExpires: r.RefreshExpires, Scopes: slices.Clone(r.Scopes),
	}
}

func (r *record) hasToken() bool { return r != nil && !r.Forgotten }

// usable reports whether r has an access token that is neither expired nor the
// rejected one.
func (r *record) usable(now time.Time, rejected *string) bool {
	return r.hasToken() && (r.Expires.IsZero() || now.Before(r.Expires)) && (rejected == nil || *rejected != r.Access)
}

// due reports whether the token is near its end: in the last five minutes, or
// the last quarter of a short life.
func (r *record) due(now time.Time) bool {
	return !r.Expires.IsZero() && r.Expires.Sub(now) <= min(refreshEarly, r.Expires.Sub(r.Issued)/4)
}

// supersedes reports whether r should take the place of other.
func (r *record) supersedes(other *record) bool {
	switch {
	case !r.Granted.Equal(other.Granted):
		return r.Granted.After(other.Granted)
	case r.Serial != other.Serial:
		return r.Serial > other.Serial
	}
	return r.Refused.After(other.Refused)
}

var lastStamp atomic.Int64

// stamp returns the time, but never the same or an earlier one than before, so
// that grants keep their order on a clock that stands still or steps back.
func stamp() time.Time {
	for {
		last := lastStamp.Load()
		next := max(time.Now().UnixNano(), last+1)
		if lastStamp.CompareAndSwap(last, next) {
			return time.Unix(0, next).UTC()
		}
	}
}
