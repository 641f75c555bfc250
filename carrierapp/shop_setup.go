package carrierapp

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/internal/topics"
)

// firstSetUpRetry is how soon Run goes back to an install whose set-up failed.
const firstSetUpRetry = 2 * time.Second

// setUpOrRetry is finishInstall for a merchant who is waiting. It leaves a failure to Run.
func (l *shopLife) setUpOrRetry(ctx context.Context, s *shopSession) error {
	err := l.finishInstall(ctx, s)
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

// setUp finishes the install, and checks the carrier once a day. One that is switched off is
// checked every time, so that its trouble ends soon after its cause.
func (l *shopLife) setUp(ctx context.Context, s *shopSession) error {
	err := l.finishInstall(ctx, s)
	if s.record.CarrierOff || time.Since(s.record.CarrierSeen) >= day {
		err = errors.Join(err, l.checkCarrier(ctx, s))
	}
	return err
}

// finishInstall does whichever steps of an install are not done for the shop's grant and the
// app's settings. Each step is saved as it succeeds, and a failing one does not hold
// up the others.
func (l *shopLife) finishInstall(ctx context.Context, s *shopSession) error {
	// Webhooks come first, so that no buyer can choose a rate unheard.
	optional, subscribeErr := l.subscribe(ctx, s)
	defer l.subscribeIfAllowed(ctx, s, optional) // last, since a refusal may be slow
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

// subscribe makes the subscriptions, and once a day restores those that the platform has
// deleted. Its call keeps the token of an app that only quotes alive. It returns the optional
// topics that it found missing.
func (l *shopLife) subscribe(ctx context.Context, s *shopSession) (optional []string, _ error) {
	wanted := s.forGrant(append([]string{s.adapter.URL("/webhooks")}, s.adapter.Topics.Subscribed...)...)
	if s.record.Subscribed == wanted && time.Since(s.record.Checked) < day {
		return nil, nil
	}
	if err := l.resumeUnknown(ctx, s); err != nil {
		return nil, err
	}
	needed, optional, err := s.missingTopics(ctx)
	for _, topic := range needed {
		err = cmp.Or(err, s.subscribeTo(ctx, topic)) // a failure holds up no other topic
	}
	if err != nil {
		return nil, err
	}
	return optional, l.update(ctx, s, func(rec *shopRecord) {
		rec.Subscribed = wanted
		rec.Checked = stored.Now()
	})
}

// subscribeIfAllowed leaves what fails to the next day.
func (l *shopLife) subscribeIfAllowed(ctx context.Context, s *shopSession, optional []string) {
	for _, topic := range optional {
		if err := s.subscribeTo(ctx, topic); err != nil {
			l.reporter.log(s.Shop).InfoContext(ctx, "carrierapp: the app goes without an optional webhook", "error", err)
		}
	}
}

// missingTopics returns the topics whose webhooks the shop does not send to the app. It
// makes a call on every platform.
func (s *shopSession) missingTopics(ctx context.Context) (needed, optional []string, _ error) {
	subscriber, ok := s.api.(adapter.Subscriber)
	if !ok {
		return nil, nil, s.api.Probe(ctx)
	}
	existing, err := subscriber.Subscriptions(ctx)
	if err != nil {
		return nil, nil, err
	}
	has := map[string]bool{}
	for _, sub := range existing {
		if sub.URL == s.adapter.URL("/webhooks") {
			has[topics.Common(s.Platform, sub.Topic)] = true
		}
	}
	missing := func(wanted []string) []string {
		return slices.DeleteFunc(slices.Clone(wanted), func(topic string) bool { return has[topics.Common(s.Platform, topic)] })
	}
	return missing(s.adapter.Topics.Subscribed), missing(s.adapter.Topics.Optional), nil
}

// subscribeTo takes a topic from missingTopics.
func (s *shopSession) subscribeTo(ctx context.Context, topic string) error {
	err := s.api.(adapter.Subscriber).Subscribe(ctx, adapter.Subscription{Topic: topic, URL: s.adapter.URL("/webhooks")})
	if err != nil {
		return fmt.Errorf("subscribe to %s: %w", topic, err)
	}
	return nil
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
	if registry, ok := s.api.(adapter.CarrierRegistry); ok {
		all, err := registry.Carriers(ctx)
		if err != nil {
			return err
		}
		if err := l.establishCarrier(ctx, s, registry, l.ownCarrier(s, all)); err != nil {
			return err
		}
	}
	return l.update(ctx, s, func(rec *shopRecord) {
		rec.Registered = wanted
		rec.Gone = false
	})
}
