package carrierapp

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/webhook"
)

const (
	// webhookPatience leaves time to note the order before Nuvemshop's three seconds end.
	webhookPatience = 2 * time.Second
	// webhookTimeout bounds a webhook's own work, so that a shutdown can wait for it.
	webhookTimeout = 20 * time.Second
)

// webhookHandler keeps deliveries' ids only briefly and in memory, since handling one
// twice is harmless. topic is for deliveries that name none.
func (a *App) webhookHandler(platform *adapter.Adapter, topic string) (http.Handler, error) {
	router := webhook.Router{
		webhook.TopicAppUninstalled:      a.shops.onUninstall,
		webhook.TopicShopRedact:          a.shops.onPrivacy,
		webhook.TopicCustomerRedact:      a.shops.onPrivacy,
		webhook.TopicCustomerDataRequest: a.shops.onPrivacy,
		webhook.TopicAppResumed:          a.shops.onResumed,
	}
	for _, topic := range platform.Topics.Order {
		router[topic] = a.onOrder
	}
	handler, err := webhook.NewHandler(webhook.Config{
		Platform: platform.Platform, Secrets: platform.Secrets, Topic: topic,
		Timeout: webhookTimeout, Retention: time.Minute, Logger: a.cfg.Logger, Report: a.cfg.ReportWebhook,
	}, func(ctx context.Context, e *webhook.Event) error {
		if e.Shop == "" {
			return nil // LaunchMyStore's test delivery
		}
		err := router.Handle(ctx, e)
		if (errors.Is(err, carrierkit.ErrInvalid) || errors.Is(err, webhook.ErrOtherTopic)) && !errors.Is(err, errHook) {
			// A subscription that keeps failing is deleted, and no repeat would mend this.
			a.reporter.log(Shop{e.Platform, e.Shop}).WarnContext(ctx, "carrierapp: a webhook could not be read", "topic", e.Topic, "error", err)
			return nil
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return a.reporter.observed(TaskWebhook, platform.Platform, handler), nil
}

func (a *App) onOrder(ctx context.Context, e *webhook.Event) error {
	if a.cfg.Book == nil {
		return nil
	}
	answerBy := time.Now().Add(webhookPatience)
	key, err := subjectOf(e)
	if err == nil {
		err = checkSubject(a.adapters[e.Platform], key)
	}
	if err != nil {
		return err
	}
	named, err := a.shops.locate(Shop{e.Platform, e.Shop})
	if err != nil || a.orders.of(named).isOldNews(ctx, e, key) {
		return err
	}
	s, err := a.shops.open(ctx, named.Shop)
	if errors.Is(err, errNotInstalled) {
		s, err = a.shops.connect(Shop{e.Platform, e.Shop})
	}
	if err != nil {
		return err
	}
	if !s.grant.Present {
		return a.onOrderWithoutToken(ctx, s, e, key)
	}
	a.watchdog.check(ctx, s)
	return a.orders.of(s).onWebhook(ctx, e, key, answerBy)
}

// onOrderWithoutToken keeps an order that may be the app's due until the merchant opens the app.
func (a *App) onOrderWithoutToken(ctx context.Context, s *shopSession, e *webhook.Event, key string) error {
	late, err := a.shops.hasJustLeft(ctx, s)
	if err != nil || late {
		return err
	}
	r := a.orders.of(s)
	mayBeOurs, err := r.webhookNeedsReading(ctx, e, key)
	if err != nil || !mayBeOurs {
		return err
	}
	if err := r.queue.Enqueue(ctx, r.item(key)); err != nil {
		return err
	}
	return a.shops.heardOfOrder(ctx, s, key)
}
