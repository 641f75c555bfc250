package tokens

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/kv"
)

const (
	leaseTTL       = 10 * time.Second
	refreshEarly   = 5 * time.Minute
	refreshTimeout = time.Minute      // for the platform to answer
	patience       = 2 * time.Second  // how long a caller whose token still works waits for a refresh
	earlyRetry     = 10 * time.Second // between early refreshes that fail
	refusedRetry   = 10 * time.Minute // a wrong client secret looks like a dead grant, so none is given up
	saveRetry      = time.Second
	forgottenTTL   = 24 * time.Hour // how long a mark keeps late saves from bringing a shop back
	maxCached      = 100_000
)

// MaxQueue bounds the wait in [Config.Pace].
const MaxQueue = 5 * time.Minute

// errUnsaved is in the error of a Save, Import, Forget or Migrate that has taken effect
// in this process but not yet in the store. The write is repeated until it works.
var errUnsaved = errors.New("the change is kept in this process, and saving it is retried")

// Config is what an App tells its [Keeper] on every call.
type Config struct {
	Platform carrierkit.Platform
	ClientID string // as configured, untrimmed; part of the key, so that apps can share a State
	State    kv.Store
	Logger   *slog.Logger // nil is silent
	// Refresh asks the platform for the token that follows old. An error that
	// matches carrierkit.ErrReauthorize says that the grant is dead. A refresh
	// token or scopes missing from its result are carried over from old. Nil
	// means that tokens cannot be refreshed.
	Refresh func(ctx context.Context, old carrierkit.Token) (carrierkit.Token, error)
	// Migrate asks for an expiring token in place of old, which never expires. It
	// must be safe to repeat. It is nil where there is no such request.
	Migrate func(ctx context.Context, old carrierkit.Token) (carrierkit.Token, error)
	// Try makes a harmless call with the shop's token, so that a dead grant is found
	// out. It may be nil.
	Try func(ctx context.Context, shop string) error
	// Pace waits until the platform will take a refresh. It may be nil.
	Pace func(context.Context) error
	// Lifetime is assumed when a refreshed token has no expiry. Zero is an hour.
	Lifetime time.Duration
}

// Keeper keeps one app's tokens. The zero value is ready, and it is safe for
// concurrent use. Shops must be given in their normal form.
//
// Secrets lie two pointers deep, where fmt never looks.
type Keeper struct {
	mu      sync.Mutex // guards the entries' fields too; never held during I/O
	entries map[entryID]*entry
	sweepAt int
}

// Save stores a new grant for token.Shop, even if ctx has ended. See errUnsaved.
func (k *Keeper) Save(ctx context.Context, cfg Config, token carrierkit.Token) error {
	const op = "save token"
	if err := cfg.check(op, token.Shop); err != nil {
		return err
	}
	if token.Access == "" {
		return cfg.invalid(op, "the access token is empty")
	}
	return k.put(ctx, cfg, op, token.Shop, newRecord(token, stamp(), 0))
}

// Forget drops a shop's token, even if ctx has ended. Other replicas drop theirs
// when it is next rejected or due. See errUnsaved.
func (k *Keeper) Forget(ctx context.Context, cfg Config, shop string) error {
	const op = "forget token"
	if err := cfg.check(op, shop); err != nil {
		return err
	}
	return k.put(ctx, cfg, op, shop, record{Granted: stamp(), Forgotten: true})
}

// Migrate swaps a stored token that never expires for what [Config.Migrate] gives,
// under the same lease and rules as a refresh, and returns the shop's token. If ctx
// ends it returns, but the work goes on. With errUnsaved the token is returned too.
func (k *Keeper) Migrate(ctx context.Context, cfg Config, shop string) (carrierkit.Token, error) {
	if err := errors.Join(cfg.check(opMigrate, shop), ctx.Err()); err != nil {
		return carrierkit.Token{}, err
	}
	var (
		token carrierkit.Token
		err   error
	)
	s, done := k.open(cfg, shop), make(chan struct{})
	go func() {
		defer close(done)
		defer s.close()
		token, err = s.migrate(context.WithoutCancel(ctx))
	}()
	select {
	case <-done:
		return token, err
	case <-ctx.Done():
		return carrierkit.Token{}, ctx.Err()
	}
}
