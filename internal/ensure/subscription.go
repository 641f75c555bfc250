package ensure

import (
	"context"
	"fmt"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// Subscription is what a webhook subscription is matched by.
type Subscription struct {
	ID         carrierkit.ID
	Topic, URL string
}

// Subscriptions is one platform's means of ensuring a subscription.
type Subscriptions[T any] struct {
	Key    func(*T) Subscription
	List   func(context.Context) ([]T, error)
	Create func(context.Context) (*T, error)
	SetURL func(context.Context, carrierkit.ID) (*T, error)
}

// Run finds the topic's subscription to url, or else moves the topic's only one
// there, or else creates it.
func (s Subscriptions[T]) Run(ctx context.Context, c *transport.Client, topic, url string) (*T, carrierkit.Change, error) {
	const op = "ensure subscription"
	return Run(ctx, c, Plan[T]{
		Op: op, Resource: "subscription/" + topic, Subject: url, Create: s.Create,
		Find: func(ctx context.Context) (*T, error) {
			all, err := s.List(ctx)
			for _, same := range urlMatches {
				found, err := Last(all, err, func(t *T) bool { return s.Key(t).Topic == topic && same(s.Key(t).URL, url) })
				if found != nil || err != nil {
					return found, err
				}
			}
			return Only(c, op, fmt.Sprintf("subscriptions to %.80q have other URLs", topic), all,
				func(t *T) carrierkit.ID { return s.Key(t).ID }, func(t *T) bool { return s.Key(t).Topic == topic })
		},
		Update: func(ctx context.Context, found *T) (*T, error) {
			if have := s.Key(found); !SameURL(have.URL, url) {
				return s.SetURL(ctx, have.ID)
			}
			return nil, nil
		},
	})
}
