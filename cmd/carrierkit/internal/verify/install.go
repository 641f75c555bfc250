package verify

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/carrierservice"
)

// installEvidence is what the install has shown so far.
type installEvidence struct {
	granted bool  // the shop has given a token
	done    bool  // and is set up
	failure error // the latest
	// refusedTopic is why the shop would not send a webhook that the app can do without.
	refusedTopic error
}

// installLog gathers the errors that the app logs while it serves a merchant. It tells them to
// nobody else.
type installLog struct{ failure, refusedTopic error }

type installLogKey struct{}

// installLogger is the app's log. It fills the installLog of a request that has one.
// No hook tells why an install failed, so it goes by the app's messages. The command's tests of a
// wrong secret, a refused carrier and a refused topic fail if one of those is reworded.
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
		case strings.Contains(record.Message, "optional webhook") && isRefusal(err):
			log.refusedTopic = err
		case strings.Contains(record.Message, "install failed"), strings.Contains(record.Message, "set-up failed"):
			log.failure = err
		}
	}
	return nil
}

// isRefusal tells a shop that says no from one that is slow or down, which breaks no assumption.
func isRefusal(err error) bool {
	return errors.Is(err, carrierkit.ErrForbidden) || errors.Is(err, carrierkit.ErrInvalid)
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
		s.install.refusedTopic = cmp.Or(log.refusedTopic, s.install.refusedTopic)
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
			log := new(installLog)
			_ = s.app.Sync(context.WithValue(ctx, installLogKey{}, log), s.shop) // OnInstall tells whether it worked
			s.note(func() { s.install.refusedTopic = cmp.Or(log.refusedTopic, s.install.refusedTopic) })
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
