package carrierapp

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/carrierkit/carrierkit/internal/topics"
)

// setUp does whichever steps of an install are not done for the shop's grant and the
// app's settings. Each step is saved as it succeeds, and a failing one does not hold
// up the others.
func (a *App) setUp(ctx context.Context, s *shopSession) error {
	// Webhooks come first, so that no buyer can choose a rate unheard.
	err := errors.Join(a.subscribe(ctx, s), a.register(ctx, s))
	if err != nil {
		return fmt.Errorf("set up: %w", err)
	}
	rec, err := load[shopRecord](ctx, a.cfg.State, s.key("shop"))
	if err != nil || rec.Welcomed || rec.Start.IsZero() {
		return err
	}
	if a.cfg.OnInstall != nil {
		if err := contain(func() error { return a.cfg.OnInstall(ctx, s.Shop) }); err != nil {
			return usersError("OnInstall", err)
		}
	}
	a.log(s.Shop).InfoContext(ctx, "carrierapp: installed")
	return a.updateShop(ctx, s, func(rec *shopRecord) { rec.Welcomed = true })
}

// forGrant hashes settings with the grant: a new grant may be a new install, in which
// the platform has deleted all that the app made.
func (s *shopSession) forGrant(settings ...string) string {
	return digest(append([]string{s.grant.Granted.UTC().Format(time.RFC3339Nano)}, settings...)...)
}

// subscribe makes the subscriptions, and once a day restores those that the platform
// has deleted. That call also keeps the token of an app that only quotes alive.
func (a *App) subscribe(ctx context.Context, s *shopSession) error {
	address := s.site.url("/webhooks")
	wanted := s.forGrant(append([]string{address}, s.site.topics...)...)
	if s.record.Subscribed == wanted && time.Since(s.record.Checked) < day {
		return nil
	}
	if s.api.subscribe == nil {
		if err := s.api.probe(ctx); err != nil {
			return err
		}
	} else if err := s.subscribeAll(ctx, address); err != nil {
		return err
	}
	return a.updateShop(ctx, s, func(rec *shopRecord) { rec.Subscribed, rec.Checked = wanted, now() })
}

func (s *shopSession) subscribeAll(ctx context.Context, address string) (failed error) {
	existing, err := s.api.subscriptions(ctx)
	if err != nil {
		return err
	}
	has := map[string]bool{}
	for _, sub := range existing {
		if sub.url == address {
			has[topics.Common(s.Platform, sub.topic)] = true
		}
	}
	for _, topic := range s.site.topics {
		if has[topics.Common(s.Platform, topic)] {
			continue
		}
		if err := s.api.subscribe(ctx, topic, address); err != nil && failed == nil {
			failed = fmt.Errorf("subscribe to %s: %w", topic, err)
		}
	}
	return failed
}

// register makes the carrier, and attaches each carrier only once: what the merchant
// does with it afterwards is their choice.
func (a *App) register(ctx context.Context, s *shopSession) error {
	wanted := s.forGrant(s.site.registration...)
	if s.record.Registered == wanted {
		return nil
	}
	if s.site.hasCarriers {
		if err := a.registerCarrier(ctx, s); err != nil {
			return err
		}
	}
	return a.updateShop(ctx, s, func(rec *shopRecord) { rec.Registered, rec.Gone = wanted, false })
}

func (a *App) registerCarrier(ctx context.Context, s *shopSession) error {
	if !s.record.Met {
		// A carrier that is there already is from an install that this package did not make.
		id, err := s.api.findCarrier(ctx)
		if err == nil {
			err = a.updateShop(ctx, s, func(rec *shopRecord) {
				if !rec.Met && id != "" {
					rec.Carrier, rec.Attached, rec.Welcomed = id, true, true
				}
				rec.Met = true
			})
		}
		if err != nil {
			return err
		}
	}
	id, err := s.api.register(ctx)
	if err != nil {
		return err
	}
	attached := true
	err = a.updateShop(ctx, s, func(rec *shopRecord) {
		if rec.Carrier != id {
			rec.Carrier, rec.Attached, rec.Welcomed = id, false, false
		}
		attached = rec.Attached
	})
	if err != nil || attached || s.api.attach == nil {
		return err
	}
	if err := s.api.attach(ctx, id); err != nil {
		return err
	}
	return a.updateShop(ctx, s, func(rec *shopRecord) { rec.Attached = rec.Attached || rec.Carrier == id })
}
