package carrierapp

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/internal/topics"
)

// firstSetUpRetry is how soon Run goes back to an install whose set-up failed.
const firstSetUpRetry = 2 * time.Second

// setUpOrRetry is setUp for a merchant who is waiting. It leaves a failure to Run.
func (l *shopLife) setUpOrRetry(ctx context.Context, s *shopSession) error {
	err := l.setUp(ctx, s)
	if err == nil {
		return nil
	}
	l.reporter.log(s.Shop).WarnContext(ctx, "carrierapp: a set-up failed, and will be tried again", "error", err)
	if kind, ok := shopTroubleKind(err); ok {
		l.reportTrouble(ctx, s, kind, err)
	}
	l.orders.wake(ctx, s.Shop, stored.Now().Add(firstSetUpRetry))
	return err
}

// setUp does whichever steps of an install are not done for the shop's grant and the
// app's settings. Each step is saved as it succeeds, and a failing one does not hold
// up the others.
func (l *shopLife) setUp(ctx context.Context, s *shopSession) error {
	// Webhooks come first, so that no buyer can choose a rate unheard.
	subscribeErr := l.subscribe(ctx, s)
	registerErr := l.register(ctx, s)
	if err := errors.Join(subscribeErr, registerErr); err != nil {
		return fmt.Errorf("set up: %w", err)
	}
	return l.welcome(ctx, s)
}

// welcome calls OnInstall, unless that has returned nil.
func (l *shopLife) welcome(ctx context.Context, s *shopSession) error {
	rec, err := l.load(ctx, s)
	if err != nil || rec.Welcomed || rec.state() == shopUnknown {
		return err
	}
	if err := callShopHook(ctx, "OnInstall", l.hooks.onInstall, s.Shop); err != nil {
		return err
	}
	l.reporter.log(s.Shop).InfoContext(ctx, "carrierapp: installed")
	return l.update(ctx, s, func(rec *shopRecord) { rec.Welcomed = true })
}

func callShopHook(ctx context.Context, name string, hook func(context.Context, Shop) error, shop Shop) error {
	if hook == nil {
		return nil
	}
	return hookError(name, recoverPanic(func() error { return hook(ctx, shop) }))
}

// forGrant hashes settings with the grant: a new grant may be a new install, in which
// the platform has deleted all that the app made.
func (s *shopSession) forGrant(settings ...string) string {
	return digest(append([]string{s.grant.Granted.UTC().Format(time.RFC3339Nano)}, settings...)...)
}

// digest's results are stored, so it cannot change.
func digest(texts ...string) string {
	h := sha256.New()
	for _, text := range texts {
		_, _ = fmt.Fprintf(h, "%d:%s", len(text), text)
	}
	return fmt.Sprintf("%x", h.Sum(nil)[:8])
}

// subscribe makes the subscriptions, and is also the daily check, which restores those that
// the platform has deleted. Its call keeps the token of an app that only quotes alive.
func (l *shopLife) subscribe(ctx context.Context, s *shopSession) error {
	address := s.adapter.URL("/webhooks")
	wanted := s.forGrant(append([]string{address}, s.adapter.Topics.Subscribed...)...)
	if s.record.Subscribed == wanted && time.Since(s.record.Checked) < day {
		return nil
	}
	if err := l.resumeUnknown(ctx, s); err != nil {
		return err
	}
	if err := s.restoreSubscriptions(ctx, address); err != nil {
		return err
	}
	return l.update(ctx, s, func(rec *shopRecord) {
		rec.Subscribed = wanted
		rec.Checked = stored.Now()
	})
}

// restoreSubscriptions tries every missing topic, and returns the first failure of one that is needed.
func (s *shopSession) restoreSubscriptions(ctx context.Context, address string) (failed error) {
	subscriber, ok := s.api.(adapter.Subscriber)
	if !ok {
		return s.api.Probe(ctx)
	}
	existing, err := subscriber.Subscriptions(ctx)
	if err != nil {
		return err
	}
	has := map[string]bool{}
	for _, sub := range existing {
		if sub.URL == address {
			has[topics.Common(s.Platform, sub.Topic)] = true
		}
	}
	for _, topic := range slices.Concat(s.adapter.Topics.Subscribed, s.adapter.Topics.Optional) {
		if has[topics.Common(s.Platform, topic)] {
			continue
		}
		err := subscriber.Subscribe(ctx, adapter.Subscription{Topic: topic, URL: address})
		if err != nil && failed == nil && !slices.Contains(s.adapter.Topics.Optional, topic) {
			failed = fmt.Errorf("subscribe to %s: %w", topic, err)
		}
	}
	return failed
}

func (l *shopLife) register(ctx context.Context, s *shopSession) error {
	wanted := s.forGrant(s.adapter.Registration...)
	// Another app can take a name that the carrier has given up, so those are checked daily.
	hasFormerNames := len(s.record.Names) > 1
	if s.record.Registered == wanted {
		if hasFormerNames && time.Since(s.record.Checked) >= day {
			l.checkNames(ctx, s)
		}
		return nil
	}
	if hasFormerNames {
		l.checkNames(ctx, s)
	}
	if carriers, ok := s.api.(adapter.CarrierRegistry); ok {
		if err := l.adoptCarrier(ctx, s, carriers); err != nil {
			return err
		}
		if err := l.registerCarrier(ctx, s, carriers); err != nil {
			if errors.Is(err, carrierkit.ErrConflict) {
				l.checkNames(ctx, s)
			}
			return err
		}
	}
	return l.update(ctx, s, func(rec *shopRecord) {
		rec.Registered = wanted
		rec.Gone = false
	})
}

// adoptCarrier looks once for a carrier that is there already, which is from an install
// that this package did not make.
func (l *shopLife) adoptCarrier(ctx context.Context, s *shopSession, carriers adapter.CarrierRegistry) error {
	if s.record.Met {
		return nil
	}
	id, err := carriers.FindCarrier(ctx)
	if err != nil {
		return err
	}
	return l.update(ctx, s, func(rec *shopRecord) {
		if !rec.Met && id != "" {
			rec.Carrier = id
			rec.Attached = true
			rec.Welcomed = true
		}
		rec.Met = true
	})
}

// registerCarrier makes the carrier, and attaches each carrier only once: what the merchant
// does with it afterwards is their choice.
func (l *shopLife) registerCarrier(ctx context.Context, s *shopSession, carriers adapter.CarrierRegistry) error {
	id, err := carriers.RegisterCarrier(ctx)
	if err != nil {
		return err
	}
	attached := true // a shop that was erased is owed nothing
	err = l.update(ctx, s, func(rec *shopRecord) {
		if rec.Carrier != id {
			rec.Carrier = id
			rec.Attached = false
			rec.Welcomed = false
		}
		rec.noteOwned(l.carrierName)
		attached = rec.Attached
	})
	attacher, canAttach := s.api.(adapter.Attacher)
	if err != nil || attached || !canAttach {
		return err
	}
	if err := attacher.Attach(ctx, id); err != nil {
		return err
	}
	return l.update(ctx, s, func(rec *shopRecord) {
		if rec.Carrier == id {
			rec.Attached = true
		}
	})
}
