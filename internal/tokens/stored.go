package tokens

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/kv"
)

// Info is what a store holds of a shop's token, without the secrets.
type Info struct {
	Present bool // false, like all the rest, if the token is absent or forgotten
	// Granted names the grant. It changes with each new authorization, and not
	// with a refresh.
	Granted time.Time
	Scopes  []string
	Refused bool // the platform called the grant dead at the last refresh
}

// Peek reads what state holds for a shop, which is given in its normal form. It
// makes no request to the platform.
func Peek(ctx context.Context, state kv.Store, platform carrierkit.Platform, shop, clientID string) (Info, error) {
	const op = "look at token"
	cfg := Config{Platform: platform, ClientID: clientID, State: state}
	if err := cfg.check(op, shop); err != nil {
		return Info{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, lease.StoreTimeout)
	defer cancel()
	_, rec, err := cfg.read(ctx, shop)
	switch {
	case err != nil:
		return Info{}, cfg.storeError(op, err)
	case !rec.hasToken():
		return Info{}, nil
	}
	return Info{Present: true, Granted: rec.Granted, Scopes: rec.Scopes, Refused: !rec.Refused.IsZero()}, nil
}

// ForgetGrant drops a shop's token only if it is still of the grant that [Peek]
// named, so that a new install is never lost. It reports whether that grant is
// forgotten, by this call or an earlier one, and so may be repeated after an error.
// Every process drops its copy when that is next rejected or due.
func ForgetGrant(ctx context.Context, state kv.Store, platform carrierkit.Platform, shop, clientID string, granted time.Time) (forgotten bool, err error) {
	const op = "forget token"
	cfg := Config{Platform: platform, ClientID: clientID, State: state}
	if err := cfg.check(op, shop); err != nil {
		return false, err
	}
	ctx, cancel := context.WithTimeout(ctx, lease.StoreTimeout)
	defer cancel()
	for ctx.Err() == nil {
		key, rec, err := cfg.read(ctx, shop)
		switch {
		case err != nil:
			return false, cfg.storeError(op, err)
		case rec == nil || !rec.Granted.Equal(granted):
			return false, nil
		case rec.Forgotten:
			return true, nil
		}
		// The mark comes after every refresh of this grant and before any later
		// grant, even one that some process has yet to save.
		mark, _ := record{Granted: rec.Granted, Serial: math.MaxInt32, Forgotten: true, Imported: rec.Imported}.sealed() // the time was sealed before
		swapped, err := state.Swap(ctx, key, rec.raw, mark.raw, forgottenTTL)
		if err != nil {
			return false, cfg.storeError(op, err)
		}
		if swapped {
			return true, nil
		}
	}
	return false, cfg.storeError(op, ctx.Err())
}

// read returns a shop's record, or nil, and the key to write its successor to.
func (c Config) read(ctx context.Context, shop string) (key string, rec *record, err error) {
	for _, key := range c.keys(shop) {
		raw, err := c.State.Get(ctx, key)
		if err != nil {
			return "", nil, err
		}
		rec, err := decode(key, raw)
		if rec != nil || err != nil {
			return key, rec, err
		}
	}
	return statekey.Key("token", c.Platform, shop, pasted.Trim(c.ClientID)), nil, nil
}

// keys returns the keys under which a shop's record may be.
//
// The first release did not trim the client id in a key. Such a record stays where
// it is, and is found under the id as configured or, once that has been corrected,
// under the id with the white space that a pasted value usually ends in.
func (c Config) keys(shop string) (keys []string) {
	clean := pasted.Trim(c.ClientID)
	ids := []string{c.ClientID, clean, clean + "\n", clean + "\r\n", clean + " "}
	for i, id := range ids {
		if !slices.Contains(ids[:i], id) {
			keys = append(keys, statekey.Key("token", c.Platform, shop, id))
		}
	}
	return keys
}
