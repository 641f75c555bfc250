package verify

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/kv"
)

const (
	surveyTimeout = 30 * time.Second
	// removalTimeout bounds the removal of the carrier, and again that of the subscriptions.
	removalTimeout = 45 * time.Second
)

var (
	errOtherShop = errors.New("the install is for another shop")
	errURLTaken  = errors.New("the shop already has a carrier that calls this URL")
	errAppInUse  = errors.New("the app already sends this shop's webhooks to another URL")
)

// installEvidence is what the install has shown so far.
type installEvidence struct {
	granted bool  // the shop has given a token
	done    bool  // and is set up
	failure error // the latest
	// refusedTopic is why the shop would not send a webhook that the app can do without.
	refusedTopic error
}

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

// installLog gathers the errors that the app logs while it serves a merchant. It tells them to
// nobody else.
type installLog struct{ failure, refusedTopic error }

type installLogKey struct{}

// installLogger is the app's log. It fills the installLog of a request that has one.
type installLogger struct{}

func (l installLogger) WithAttrs([]slog.Attr) slog.Handler { return l }
func (l installLogger) WithGroup(string) slog.Handler      { return l }

func (installLogger) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelInfo && ctx.Value(installLogKey{}) != nil
}

func (installLogger) Handle(ctx context.Context, record slog.Record) error {
	log := ctx.Value(installLogKey{}).(*installLog)
	for attr := range record.Attrs {
		err, isError := attr.Value.Any().(error)
		switch {
		case !isError:
		case strings.Contains(record.Message, "optional webhook"):
			log.refusedTopic = err
		case strings.Contains(record.Message, "install failed"), strings.Contains(record.Message, "set-up failed"):
			log.failure = err
		}
	}
	return nil
}

// serveInstall serves the app's pages, and notes why an install fails.
func (s *Session) serveInstall(w http.ResponseWriter, r *http.Request) {
	s.installing.RLock()
	defer s.installing.RUnlock()
	if s.closed {
		http.Error(w, "carrierkit verify has ended.", http.StatusServiceUnavailable)
		return
	}
	log := new(installLog)
	s.app.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), installLogKey{}, log)))
	failed := log.failure != nil && !errors.Is(log.failure, errOtherShop) && s.mayBeInstall(r)
	if failed {
		s.notice("An install failed: %s", s.explainInstall(log.failure).Detail)
	}
	s.note(func() {
		if failed {
			s.install.failure = log.failure
		}
		if log.refusedTopic != nil {
			s.install.refusedTopic = log.refusedTopic
		}
	})
}

// mayBeInstall tells the developer's browser from a scanner: it names the shop, or comes back
// with a code and the app's cookie.
func (s *Session) mayBeInstall(r *http.Request) bool {
	query := r.URL.Query()
	label, _, _ := strings.Cut(s.cfg.Shop, ".")
	named, _, _ := strings.Cut(query.Get("shop")+query.Get("handle"), ".")
	isSigned := query.Has("hmac") || query.Has("sign")
	return named == label && isSigned || query.Has("code") && len(r.Cookies()) > 0
}

func (s *Session) onInstall(context.Context, carrierapp.Shop) error {
	s.note(func() { s.install.done = true })
	return nil
}

func (s *Session) installSoFar() installEvidence {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.install
}

// awaitInstall reports whether the shop is set up. Until the shop gives a token, the developer
// may try again. A set-up that fails gets one more try.
func (s *Session) awaitInstall(ctx context.Context) bool {
	for {
		install := s.installSoFar()
		if install.done {
			return true
		}
		if install.granted && install.failure != nil {
			_ = s.app.Sync(ctx, s.shop) // OnInstall tells whether it worked
			return s.installSoFar().done
		}
		if !s.pause(ctx, time.Minute) {
			return false
		}
	}
}

// endInstalls waits for any set-up that is under way, so that nothing is made after the removal.
func (s *Session) endInstalls() {
	s.installing.Lock()
	defer s.installing.Unlock()
	s.closed = true
}

func (s *Session) judgeInstall(r *Report) {
	switch install := s.installSoFar(); {
	case install.done:
		r.set("install", held("the shop gave a token, and the app was set up"))
	case install.failure != nil:
		r.set("install", s.explainInstall(install.failure))
	}
}

func (s *Session) explainInstall(err error) Check {
	_, isCall := errors.AsType[*carrierkit.Error](err)
	switch {
	case errors.Is(err, errURLTaken):
		return broken("Use another -url. If that carrier is left from an earlier run, delete it or uninstall the app.", "%v", errURLTaken)
	case errors.Is(err, errAppInUse):
		return broken("Use the credentials of an app that runs nowhere else, and install the running one again. If the webhooks are left from an earlier run, uninstall the app.", "%v", errAppInUse)
	case errors.Is(err, carrierservice.ErrPlanIneligible):
		return broken("Use a shop whose plan includes carrier-calculated shipping.", "%s", describe(err))
	case s.installSoFar().granted:
		return broken(s.platform.setUpRemedy, "the shop gave a token, but %s", describe(err))
	}
	const remedy = "Check CARRIERKIT_SECRET, -client-id and the redirect URL, and finish the install in the browser that began it."
	if !isCall {
		return broken(remedy, "the request did not prove its shop")
	}
	return broken(remedy, "%s", describe(err))
}

// removeAll removes what this run made, and returns what it could not. It goes by what the shop
// lists, so that it also finds what was made by a call whose reply was lost.
func (s *Session) removeAll(ctx context.Context) (left []string) {
	s.survey.Lock()
	defer s.survey.Unlock()
	if s.survey.taken {
		s.say("Removing the carrier and the webhook subscriptions.")
		left = slices.Concat(
			s.api.carriers.removeWhere(ctx, fmt.Sprintf("the carrier %q", s.name), s.madeCarrier),
			s.api.subscriptions.removeWhere(ctx, "subscriptions to "+s.url("/webhooks"), s.madeSubscription),
		)
	}
	install := s.installSoFar()
	if !install.done && errors.Is(install.failure, carrierkit.ErrOutcomeUnknown) {
		s.say("A write got no reply, and the shop may yet apply it. An uninstall removes whatever it made.")
	}
	if install.granted {
		s.say("%s", s.platform.lastStep)
	}
	return left
}

// rememberCarrier lets the carrier be removed even if the merchant renames it.
func (s *Session) rememberCarrier(ctx context.Context) {
	if s.api.carriers.list == nil {
		return
	}
	s.survey.Lock()
	defer s.survey.Unlock()
	carriers, _ := s.api.carriers.list(ctx) // failing that, its name finds it
	if i := slices.IndexFunc(carriers, s.madeCarrier); i >= 0 {
		s.survey.carrier = carriers[i].id
	}
}

func (s *Session) madeCarrier(c object) bool {
	return ensure.SameName(c.name, s.name) || c.id != "" && c.id == s.survey.carrier
}

func (s *Session) madeSubscription(sub object) bool {
	wasThere := slices.ContainsFunc(s.survey.subscriptions, func(old object) bool { return old.id == sub.id })
	return !wasThere && ensure.SameURL(sub.url, s.url("/webhooks"))
}

// removeWhere goes on when ctx has ended, with a time limit of its own.
func (c collection) removeWhere(ctx context.Context, what string, made func(object) bool) (left []string) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), removalTimeout)
	defer cancel()
	all, err := c.list(ctx)
	if err != nil {
		return []string{fmt.Sprintf("perhaps %s: %s", what, describe(err))}
	}
	for _, o := range all {
		if !made(o) {
			continue
		}
		if err := c.remove(ctx, o.id); err != nil && !errors.Is(err, carrierkit.ErrNotFound) {
			left = append(left, fmt.Sprintf("the %s %.80q, with the id %.80s: %s", c.noun, o.name, o.id, describe(err)))
		}
	}
	return left
}
