package verify

import (
	"context"
	"errors"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/kv"
)

const surveyTimeout = 30 * time.Second

var (
	errOtherShop = errors.New("the install is for another shop")
	errURLTaken  = errors.New("the shop already has a carrier that calls this URL")
	errAppInUse  = errors.New("the app already sends this shop's webhooks to another URL")
)

// gatedStore asks admit before it stores a shop's record. The app does that after it has the
// token and before it changes anything in the shop, and has no hook at that point.
type gatedStore struct {
	*kv.Memory
	admit func(ctx context.Context, shop string) error
}

func (g *gatedStore) Swap(ctx context.Context, key string, prev, next []byte, ttl time.Duration) (bool, error) {
	if strings.HasPrefix(key, statekey.Prefix("shop")) && prev == nil {
		ctx = context.WithoutCancel(ctx) // admit may outlast a store's time limit
		if err := g.admit(ctx, statekey.Parts(key)[1]); err != nil {
			return false, err
		}
	}
	return g.Memory.Swap(ctx, key, prev, next, ttl)
}

// survey tells what is this run's in the shop from what is not.
type survey struct {
	sync.Mutex
	taken         bool
	subscriptions []object      // that were there before the app changed anything
	carrier       carrierkit.ID // this run's, if it has been seen
}

// admit lets the app set up the one shop, once that can take nothing over.
func (s *Session) admit(ctx context.Context, shop string) error {
	if shop != s.cfg.Shop {
		s.notice("Ignored an install on %s, which is not the -shop.", shop)
		return errOtherShop
	}
	ctx, cancel := context.WithTimeout(ctx, surveyTimeout)
	defer cancel()
	err := s.makeRoom(ctx)
	s.note(func() {
		s.install.granted = true
		s.install.failure = err
	})
	return err
}

// appTopic matches every topic to which the app subscribes, as any platform spells it.
var appTopic = regexp.MustCompile(`(?i)^(app|order|fulfillment|refund)`)

// makeRoom keeps the app's set-up from adopting a carrier that has its URL, and from moving a
// subscription that goes elsewhere. The set-up leaves a topic alone that it finds at its own URL.
func (s *Session) makeRoom(ctx context.Context) error {
	if s.api.carriers.list == nil {
		return nil
	}
	s.survey.Lock()
	defer s.survey.Unlock()
	carriers, err := s.api.carriers.list(ctx)
	if err != nil {
		return err
	}
	for _, c := range carriers {
		if c.name != s.name && ensure.SameURL(strings.TrimRight(c.url, "/ "), s.ratesURL) {
			return errURLTaken
		}
	}
	subscriptions, err := s.api.subscriptions.list(ctx)
	if err != nil {
		return err
	}
	if !s.survey.taken {
		s.survey.taken = true
		s.survey.subscriptions = subscriptions
	}
	covered := map[string]bool{}
	for _, sub := range subscriptions {
		covered[sub.name] = covered[sub.name] || sub.url == s.url("/webhooks")
	}
	for _, sub := range subscriptions {
		if covered[sub.name] || !appTopic.MatchString(sub.name) {
			continue
		}
		if s.api.subscribe == nil {
			return errAppInUse
		}
		s.notice("This app already has webhooks in the shop, which stay as they are. If it runs elsewhere, install it there again afterwards.")
		covered[sub.name] = true
		if err := s.api.subscribe(ctx, sub.name, s.url("/webhooks")); err != nil {
			return err
		}
	}
	return nil
}
