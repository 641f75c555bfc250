package verify

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
)

// removalTimeout bounds the removal of the carrier, and again that of the subscriptions.
const removalTimeout = 45 * time.Second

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
