package tokens

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/statekey"
)

const (
	opToken   = "get token"
	opReplace = "replace token"
)

func (c Config) check(op, shop string) error {
	switch {
	case c.State == nil:
		return c.invalid(op, "App.State is required, because a token lost on restart locks the app out of the shop")
	case shop == "":
		return c.invalid(op, "the shop is empty")
	}
	return nil
}

func (c Config) invalid(op, message string) error {
	return &carrierkit.Error{Platform: c.Platform, Op: op, Kind: carrierkit.ErrInvalid, Message: message}
}

func (c Config) reauthorize(op, message string) error {
	return &carrierkit.Error{Platform: c.Platform, Op: op, Kind: carrierkit.ErrUnauthorized, Message: message, Err: carrierkit.ErrReauthorize}
}

func (c Config) noToken(op, shop string) error {
	return c.reauthorize(op, fmt.Sprintf("no token is stored for %q", shop))
}

func (c Config) storeError(op string, err error) error {
	e := &carrierkit.Error{Platform: c.Platform, Op: op, Err: fmt.Errorf("App.State: %w", err)}
	if !errors.Is(err, statekey.ErrFormat) {
		e.Kind = carrierkit.ErrUnavailable
	}
	return e
}

func (c Config) unsavedError(op string, err error) error {
	return c.storeError(op, fmt.Errorf("%w; %w", err, ErrUnsaved))
}

// refreshError words a failed refresh for the API call that needed the token.
// That call has not run, so it must not seem to have found nothing, collided or
// had an unknown outcome.
func (c Config) refreshError(err error) error {
	if errors.Is(err, carrierkit.ErrReauthorize) && !errors.Is(err, carrierkit.ErrUnauthorized) {
		return &carrierkit.Error{Platform: c.Platform, Op: opToken, Kind: carrierkit.ErrUnauthorized, Err: err}
	}
	if e, ok := errors.AsType[*carrierkit.Error](err); ok &&
		(e.Is(carrierkit.ErrOutcomeUnknown) || e.Is(carrierkit.ErrNotFound) || e.Is(carrierkit.ErrConflict)) {
		reworded := *e
		reworded.Kind = carrierkit.ErrUnavailable
		return &reworded
	}
	return err
}

func (s *session) log(ctx context.Context, level slog.Level, message string, err error) {
	if s.cfg.Logger != nil {
		s.cfg.Logger.Log(ctx, level, "carrierkit: "+message, "platform", s.cfg.Platform, "shop", s.id.shop, "error", err)
	}
}
