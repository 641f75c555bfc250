package tokens

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/internal/transport"
)

const (
	opToken   = "get token"
	opMigrate = "migrate token"
)

func (c Config) check(op, shop string) error {
	switch {
	case c.State == nil:
		return c.invalid(op, "App.State is required, because a token lost on restart locks the app out of the shop")
	case shop == "":
		return c.invalid(op, "the shop's name is empty")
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
	return c.storeError(op, fmt.Errorf("%w; %w", err, errUnsaved))
}

// refreshError words a failed refresh for the API call that needed the token.
func (c Config) refreshError(err error) error {
	e := transport.TokenFailure(err)
	if own, ok := errors.AsType[*carrierkit.Error](err); ok && own.Is(e.Kind) && own.RetryAfter == e.RetryAfter {
		return err
	}
	e.Platform, e.Op = c.Platform, opToken
	return e
}

func (s *session) log(ctx context.Context, level slog.Level, message string, err error) {
	if s.cfg.Logger != nil {
		s.cfg.Logger.Log(ctx, level, "carrierkit: "+message, "platform", s.cfg.Platform, "shop", s.id.shop, "error", err)
	}
}
