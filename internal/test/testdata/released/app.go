// Package released gives the last release's carrierapp the working tree's types, so that a
// test can run both. It builds only under scripts/released.
package released

import (
	"context"
	"errors"
	"fmt"

	oldkit "carrierkit.test/release"
	oldapp "carrierkit.test/release/carrierapp"
	oldquote "carrierkit.test/release/quote"
	oldship "carrierkit.test/release/ship"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/ship"
)

// App is the release's app. Of the kinds of error, its methods keep ErrConflict.
type App struct{ *oldapp.App }

// New makes the release's app from those of cfg's settings that the tests use. It quotes
// each service at 12.95 USD.
func New(cfg carrierapp.Config) (*App, error) {
	old := oldapp.Config{
		Name: cfg.Name, Handle: cfg.Handle, URL: cfg.URL, Contact: cfg.Contact,
		State: cfg.State, Logger: cfg.Logger, SyncEvery: cfg.SyncEvery,
		Platforms: map[oldkit.Platform]oldapp.Credentials{},
	}
	for platform, creds := range cfg.Platforms {
		old.Platforms[oldkit.Platform(platform)] = oldapp.Credentials{
			ClientID: creds.ClientID, Secret: creds.Secret, HTTP: oldkit.HTTPOptions{Client: creds.HTTP.Client},
		}
	}
	for _, service := range cfg.Services {
		old.Services = append(old.Services, oldapp.Service{Code: service.Code, Name: service.Name})
	}
	old.Quoter = oldquote.Func(func(context.Context, *oldquote.Request) (rates []oldquote.Rate, _ error) {
		for _, service := range cfg.Services {
			rates = append(rates, oldquote.Rate{Code: service.Code, Name: service.Name, Price: oldkit.MustMoney("12.95", "USD")})
		}
		return rates, nil
	})
	setHooks(&old, cfg)
	app, err := oldapp.New(old)
	return &App{app}, err
}

func setHooks(old *oldapp.Config, cfg carrierapp.Config) {
	old.Book = func(ctx context.Context, b *oldapp.Booking) error { return cfg.Book(ctx, booking(b)) }
	old.Void = func(ctx context.Context, w *oldapp.Withdrawal) error {
		err := cfg.Void(ctx, withdrawal(w))
		if errors.Is(err, carrierapp.ErrTooLate) {
			return oldapp.ErrTooLate
		}
		return err
	}
	old.OnTrouble = func(ctx context.Context, t oldapp.Trouble) {
		cfg.OnTrouble(ctx, carrierapp.Trouble{
			Kind: carrierapp.TroubleKind(t.Kind), Shop: shop(t.Shop), OrderID: carrierkit.ID(t.OrderID), BookingID: t.BookingID, Err: t.Err,
		})
	}
	if cfg.OnInstall != nil {
		old.OnInstall = func(ctx context.Context, s oldapp.Shop) error { return cfg.OnInstall(ctx, shop(s)) }
	}
	if cfg.OnUninstall != nil {
		old.OnUninstall = func(ctx context.Context, s oldapp.Shop) error { return cfg.OnUninstall(ctx, shop(s)) }
	}
	if autoPush := cfg.LaunchMyStore.AutoPush; autoPush != nil {
		old.LaunchMyStore.AutoPush = func(ctx context.Context, s oldapp.Shop) (bool, error) { return autoPush(ctx, shop(s)) }
	}
}

// Sync is the release's.
func (a *App) Sync(ctx context.Context, s carrierapp.Shop) error {
	return a.App.Sync(ctx, oldapp.Shop{Platform: oldkit.Platform(s.Platform), Name: s.Name})
}

// Ship is the release's.
func (a *App) Ship(ctx context.Context, id string, d ship.Dispatch) (carrierkit.Change, error) {
	old := oldship.Dispatch{Tracking: oldship.Tracking{Number: d.Tracking.Number}}
	for _, line := range d.Lines {
		old.Lines = append(old.Lines, oldship.Quantity{LineID: oldkit.ID(line.LineID), Quantity: line.Quantity})
	}
	return result(a.App.Ship(ctx, id, old))
}

// Track is the release's.
func (a *App) Track(ctx context.Context, id string, e ship.Event) (carrierkit.Change, error) {
	return result(a.App.Track(ctx, id, oldship.Event{TrackingNumber: e.TrackingNumber, Status: oldship.Status(e.Status), At: e.At}))
}

func result(change oldkit.Change, err error) (carrierkit.Change, error) {
	if errors.Is(err, oldkit.ErrConflict) {
		err = fmt.Errorf("%w: %w", carrierkit.ErrConflict, err)
	}
	return carrierkit.Change(change), err
}

func shop(s oldapp.Shop) carrierapp.Shop {
	return carrierapp.Shop{Platform: carrierkit.Platform(s.Platform), Name: s.Name}
}

func key(k oldship.Key) ship.Key {
	return ship.Key{Platform: carrierkit.Platform(k.Platform), Shop: k.Shop, OrderID: carrierkit.ID(k.OrderID), PartID: carrierkit.ID(k.PartID)}
}

func booking(old *oldapp.Booking) *carrierapp.Booking {
	b := &carrierapp.Booking{ID: old.ID}
	b.Key, b.To.City = key(old.Key), old.To.City
	for _, oldLine := range old.Lines {
		line := ship.Line{ID: carrierkit.ID(oldLine.ID)}
		line.SKU, line.Quantity = oldLine.SKU, oldLine.Quantity
		b.Lines = append(b.Lines, line)
	}
	return b
}

func withdrawal(old *oldapp.Withdrawal) *carrierapp.Withdrawal {
	w := &carrierapp.Withdrawal{ID: old.ID, Key: key(old.Key), Reason: carrierapp.Reason(old.Reason)}
	for _, line := range old.Lines {
		w.Lines = append(w.Lines, ship.Quantity{LineID: carrierkit.ID(line.LineID), Quantity: line.Quantity})
	}
	return w
}
