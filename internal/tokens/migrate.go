package tokens

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/carrierkit/carrierkit"
)

func (s *session) migrate(ctx context.Context) (carrierkit.Token, error) {
	turn, err := s.takeTurn(ctx, opMigrate)
	if err != nil {
		return carrierkit.Token{}, err
	}
	defer turn.end(ctx)
	rec, err := s.beginMigration(ctx)
	if err != nil {
		return carrierkit.Token{}, s.cfg.storeError(opMigrate, err)
	}
	if rec.hasToken() && rec.Migrating {
		next, askErr := s.ask(ctx, s.cfg.Migrate, rec)
		if askErr != nil {
			return carrierkit.Token{}, askErr
		}
		rec, err = turn.commit(ctx, next)
	}
	switch {
	case !rec.hasToken():
		return carrierkit.Token{}, s.cfg.noToken(opMigrate, s.id.shop)
	case err != nil:
		err = s.cfg.unsavedError(opMigrate, err)
	}
	return rec.token(s.id.shop), err
}

// beginMigration marks a token that never expires before the platform is asked. If
// the answer is then lost, whoever next meets a 401 knows to ask again.
func (s *session) beginMigration(ctx context.Context) (*record, error) {
	rec, err := s.sync(ctx)
	if err != nil || !rec.hasToken() || !rec.Expires.IsZero() || rec.Migrating {
		return rec, err
	}
	s.amend(rec, func(r *record) {
		r.Serial++
		r.Migrating = true
		r.Issued = time.Now().UTC()
		r.Refused = time.Time{}
		s.e.markUnsaved()
	})
	return s.save(ctx)
}

// resumeMigration stands in for the refresh of a token that was rejected after its
// migration had begun.
func (s *session) resumeMigration(begun time.Time) refreshFunc {
	return func(ctx context.Context, old carrierkit.Token) (carrierkit.Token, error) {
		token, err := s.cfg.Migrate(ctx, old)
		switch {
		case errors.Is(err, carrierkit.ErrInvalid):
			err = s.cfg.reauthorize(opToken, fmt.Sprintf("the token of %q was rejected and cannot be migrated (%v)", s.id.shop, err))
		case err == nil && token.Refresh != "" && time.Since(begun) > time.Until(token.Expires)-refreshEarly:
			// The platform repeats its first answer, whose access token has run out.
			return s.cfg.Refresh(ctx, token)
		}
		return token, err
	}
}
