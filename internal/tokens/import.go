package tokens

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
)

// Import is [Keeper.Save] for a token that was granted earlier and elsewhere. It
// changes nothing if the shop has that token or a newer one, so it may be repeated.
func (k *Keeper) Import(ctx context.Context, cfg Config, token carrierkit.Token) error {
	const op = "import token"
	if err := cfg.check(op, token.Shop); err != nil {
		return err
	}
	caller, ctx := ctx, context.WithoutCancel(ctx)
	imported := newRecord(token, stamp(), 0)
	imported.Imported = fingerprint(token.Access)
	s := k.open(cfg, token.Shop)
	defer s.close()

	held, err := s.sync(ctx)
	if err == nil && cfg.Try != nil && held.mayPredate(&imported) {
		// Any other failure is an answer: a dead grant is marked as refused by then.
		tried := cfg.Try(caller, token.Shop)
		passing := errors.Is(tried, carrierkit.ErrUnavailable) || errors.Is(tried, carrierkit.ErrRateLimited)
		if passing || tried != nil && caller.Err() != nil {
			return fmt.Errorf("%s: check whether the stored token still works: %w", op, tried)
		}
		held, err = s.sync(ctx)
	}
	if err == nil && held.hasToken() && !held.outranks(&imported) {
		// A refresh that is under way may be spending this very token.
		defer k.Exclude(ctx, cfg, token.Shop)()
		_, err = s.sync(ctx)
	}
	k.mu.Lock()
	stays := s.e.rec.outranks(&imported)
	restore := stays && s.e.wasLost()
	if restore {
		s.e.markUnsaved()
	}
	k.mu.Unlock()
	switch {
	case !stays:
		return k.put(ctx, cfg, op, token.Shop, imported)
	case restore:
		_, err = s.save(ctx)
	}
	if err != nil {
		return cfg.storeError(op, err)
	}
	return nil
}

// fingerprint lets a token be recognized after it has been replaced.
func fingerprint(access string) string {
	sum := sha256.Sum256([]byte("carrierkit:import:" + access))
	return hex.EncodeToString(sum[:8])
}

// asImported reports whether r is as Import made it.
func (r *record) asImported() bool {
	return r.hasToken() && r.Serial == 0 && r.Refused.IsZero() && r.Imported == fingerprint(r.Access)
}

// cameAfter reports whether r is known to have taken the place of an imported token.
func (r *record) cameAfter(imported *record) bool {
	return r.hasToken() && r.Imported == fingerprint(imported.Access) && r.Access != imported.Access
}

// mayPredate reports whether r would stay although it came of another import, so that
// the shop may have installed the app again in between.
func (r *record) mayPredate(imported *record) bool {
	return r.outranks(imported) && r.Imported != "" && r.Imported != imported.Imported && !r.asImported() &&
		r.Access != imported.Access && imported.Expires.IsZero()
}

// outranks reports whether r stays when another token is imported. An import's
// place in time is not known, so it is judged by what the two hold.
func (r *record) outranks(imported *record) bool {
	switch {
	case !r.hasToken():
		return false
	case r.Access == imported.Access && r.Refresh == imported.Refresh: // only its details can be corrected
		return r.Migrating || r.Imported == imported.Imported && r.Expires.Equal(imported.Expires) &&
			r.RefreshExpires.Equal(imported.RefreshExpires) && slices.Equal(r.Scopes, imported.Scopes)
	case r.cameAfter(imported):
		return true
	case !r.Refused.IsZero(), !r.RefreshExpires.IsZero() && time.Now().After(r.RefreshExpires):
		return false
	case r.Refresh != "" && imported.Refresh == "":
		return true
	case r.asImported() || r.Expires.IsZero():
		return false
	case imported.Expires.IsZero(): // the first release refreshed imports without noting them
		return r.Serial > 0 && r.Imported == ""
	}
	return imported.Expires.Before(r.Expires)
}
