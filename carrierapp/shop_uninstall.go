package carrierapp

import (
	"context"
	"errors"
	"fmt"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/internal/tokens"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/workqueue"
	"github.com/carrierkit/carrierkit/webhook"
)

// notice is a webhook's word that a shop has left. It may be late, or replayed, so it
// is acted on only once the token is proven dead.
type notice string

const (
	noticeUninstall notice = "uninstall"
	noticeErase     notice = "erase"
)

func (l *shopLife) onUninstall(ctx context.Context, e *webhook.Event) error {
	if _, err := e.Uninstall(); err != nil {
		return err
	}
	_, err := l.takeNotice(ctx, Shop{e.Platform, e.Shop}, noticeUninstall, nil)
	if errors.Is(err, errNotInstalled) {
		return l.leaveUnknown(ctx, Shop{e.Platform, e.Shop}, nil)
	}
	return err
}

// leaveUnknown sees off a shop of which there is no record, and erases it if it is asked to.
func (l *shopLife) leaveUnknown(ctx context.Context, shop Shop, erase *webhook.Privacy) error {
	s, err := l.locate(shop)
	if err != nil {
		return err
	}
	sentOrders, err := l.endUnknown(ctx, s)
	if err == nil && (sentOrders || erase == nil) && !l.erased.has(s.Shop) {
		err = l.noteFarewell(ctx, s)
	}
	if err != nil || erase == nil {
		return err
	}
	if err := l.eraseData(ctx, s, erase); err != nil {
		return unlessBack(err)
	}
	return l.unlist(ctx, s)
}

func (l *shopLife) onPrivacy(ctx context.Context, e *webhook.Event) error {
	request, err := e.Privacy()
	if err != nil {
		return err
	}
	shop := Shop{e.Platform, e.Shop}
	l.reporter.log(shop).InfoContext(ctx, "carrierapp: privacy request", "topic", request.Topic, "orders", request.Orders)
	if request.Topic == webhook.TopicShopRedact {
		return l.startErasure(ctx, shop, request.ShopID)
	}
	return l.passOnPrivacy(ctx, shop, request)
}

func (l *shopLife) passOnPrivacy(ctx context.Context, shop Shop, request *webhook.Privacy) error {
	if l.hooks.onPrivacy == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, workqueue.RunTimeout)
	defer cancel()
	return hookError("OnPrivacy", recoverPanic(func() error { return l.hooks.onPrivacy(ctx, shop, request) }))
}

// takeNotice saves a notice first, so that Sync acts on it if that fails here.
func (l *shopLife) takeNotice(ctx context.Context, shop Shop, n notice, request *webhook.Privacy) (left bool, _ error) {
	s, err := l.open(ctx, shop)
	if err != nil {
		return false, err
	}
	err = l.update(ctx, s, func(rec *shopRecord) {
		if rec.Notice != noticeErase {
			rec.Notice = n
		}
		n = rec.Notice
	})
	if err != nil {
		return false, err
	}
	s.record.Notice = n
	return l.actOnNotice(ctx, s, n, request)
}

// resumeNotice acts on a notice that its webhook left unfinished, if there is one.
func (l *shopLife) resumeNotice(ctx context.Context, s *shopSession) (left bool, _ error) {
	if !s.record.state().hasNotice() {
		return false, nil
	}
	if s.record.Notice != noticeErase {
		return l.actOnNotice(ctx, s, s.record.Notice, nil)
	}
	err := l.startErasure(ctx, s.Shop, "")
	rec, loadErr := l.load(ctx, s)
	left = errors.Is(err, errHook) || loadErr != nil || rec.state() == shopUnknown || rec.state().hasLeft()
	return left, errors.Join(err, loadErr)
}

// actOnNotice checks the shop's token, and reports whether the shop has left.
func (l *shopLife) actOnNotice(ctx context.Context, s *shopSession, n notice, request *webhook.Privacy) (left bool, _ error) {
	if s.grant.Present {
		err := s.api.Probe(ctx)
		if err == nil {
			return false, l.dropNotice(ctx, s)
		}
		closed := errors.Is(err, carrierkit.ErrNotFound) || errors.Is(err, transport.ErrShopClosed)
		if !closed && !errors.Is(err, carrierkit.ErrReauthorize) {
			return false, fmt.Errorf("check whether the app is uninstalled: %w", err)
		}
		// The merchant may have installed again meanwhile.
		grant, err := l.peekGrant(ctx, s.Shop)
		if err != nil || grant.Present && !grant.Granted.Equal(s.grant.Granted) {
			return false, err
		}
	}
	return true, unlessBack(l.leave(ctx, s, n, request))
}

func (l *shopLife) dropNotice(ctx context.Context, s *shopSession) error {
	return l.update(ctx, s, func(rec *shopRecord) {
		rec.Notice = ""
		rec.Grants.First = rec.Grants.Last // a late notice may be of an uninstall between them
	})
}

// leave forgets the token last: while it is there, Sync finishes what failed here.
func (l *shopLife) leave(ctx context.Context, s *shopSession, n notice, request *webhook.Privacy) error {
	sentOrders, err := l.endUnknown(ctx, s)
	if err != nil {
		return err
	}
	isNews := !s.record.state().hasLeft()
	// A shop that was only refused for long has not said that it left, and may open again.
	if s.record.Notice != "" && (isNews || sentOrders) {
		if err := l.noteFarewell(ctx, s); err != nil {
			return err
		}
	}
	if isNews {
		if err := l.uninstall(ctx, s, n); err != nil {
			return err
		}
	}
	if n == noticeErase {
		if err := l.eraseData(ctx, s, request); err != nil {
			return err
		}
	}
	if s.grant.Present {
		forgotten, err := tokens.ForgetGrant(ctx, l.state, s.Platform, s.Name, s.adapter.RawClientID, s.grant.Granted)
		if err != nil || !forgotten {
			return err
		}
	}
	if n == noticeErase {
		err := stored.EraseIf(ctx, l.state, s.key("shop"), func() error { return l.checkStillGone(ctx, s) })
		if err != nil {
			return err
		}
		return l.unlist(ctx, s)
	}
	return l.dropNotice(ctx, s)
}

func (l *shopLife) uninstall(ctx context.Context, s *shopSession, n notice) error {
	if err := callShopHook(ctx, "OnUninstall", l.hooks.onUninstall, s.Shop); err != nil {
		return err
	}
	err := l.update(ctx, s, func(rec *shopRecord) { rec.leave(n, stored.Now()) })
	if err != nil {
		return err
	}
	l.reporter.log(s.Shop).InfoContext(ctx, "carrierapp: uninstalled")
	return nil
}

// eraseData erases all of a shop but its token and its record. request is nil if the
// webhook of an uninstall found an erasure unfinished.
func (l *shopLife) eraseData(ctx context.Context, s *shopSession, request *webhook.Privacy) error {
	if err := l.orders.awaitOrders(ctx, s); err != nil {
		return err
	}
	if request == nil {
		request = &webhook.Privacy{Topic: webhook.TopicShopRedact}
	}
	stillGone := func() error { return l.checkStillGone(ctx, s) }
	if err := stillGone(); err != nil {
		return err
	}
	if err := l.passOnPrivacy(ctx, s.Shop, request); err != nil {
		return err
	}
	if err := l.orders.eraseOrders(ctx, s, stillGone); err != nil {
		return err
	}
	l.erased.add(s.Shop)
	return l.forgetLackedScopes(ctx, s)
}

// errBack ends an erasure, which would take with it the records of the new install's bookings.
var errBack = errors.New("the merchant has installed the app again")

func (l *shopLife) checkStillGone(ctx context.Context, s *shopSession) error {
	grant, err := l.peekGrant(ctx, s.Shop)
	if grant.Present && (!s.grant.Present || !grant.Granted.Equal(s.grant.Granted)) {
		return errBack
	}
	return err
}

func unlessBack(err error) error {
	if errors.Is(err, errBack) {
		return nil
	}
	return err
}
