package carrierapp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// sampleAge is how far back Diagnose looks for an order to try the app's access on.
const sampleAge = 30 * day

// Diagnose says why a shop shows no rates or gets no bookings. A healthy shop has no findings,
// and one on which the app is not installed has [FindingNoToken]. It reads the shop and changes
// nothing, though like any call it may refresh the token.
//
// An error means that it could not look at everything, and comes with what it did find. It does
// not call the Quoter, and SHOPLINE does not tell which zones have a carrier.
func (a *App) Diagnose(ctx context.Context, shop Shop) ([]Finding, error) {
	s, err := a.shops.inspect(ctx, shop)
	if errors.Is(err, errNotInstalled) || err == nil && s.record.state().hasLeft() {
		return []Finding{newFinding(FindingNoToken, "")}, nil
	}
	if err != nil {
		return nil, err
	}
	d := &diagnosis{life: a.shops, shop: s}
	checks := []check{d.checkRates, d.checkSubscriptions}
	if a.cfg.Book != nil {
		checks = append(checks, d.checkOrders)
	}
	err = d.run(ctx, checks...)
	switch {
	case a.watchdog.isOverdue(s):
		d.add(FindingNoSync, "")
	case len(d.findings) == 0 && !s.record.Failing.IsZero() && s.record.Tried.Sub(s.record.Failing) >= shopFailingFor:
		d.add(FindingSyncFailing, "")
	}
	if err != nil {
		err = fmt.Errorf("carrierapp: diagnose %v: %w", s.Shop, err)
	}
	return d.findings, err
}

// diagnosis is one look at a shop. It only reads.
type diagnosis struct {
	life      *shopLife
	shop      *shopSession
	maxPlaces int // how many profiles and markets to read; zero is all

	findings []Finding
	answered bool // the shop has answered a call, so it is not closed
}

// check adds its findings, and leaves its error to be explained.
type check func(context.Context) error

func (d *diagnosis) add(kind FindingKind, about string) {
	if finding := newFinding(kind, about); !slices.Contains(d.findings, finding) {
		d.findings = append(d.findings, finding)
	}
}

func (d *diagnosis) has(kinds ...FindingKind) bool {
	return slices.ContainsFunc(d.findings, func(f Finding) bool { return slices.Contains(kinds, f.Kind) })
}

// run returns the first error that no finding explains.
func (d *diagnosis) run(ctx context.Context, checks ...check) (unexplained error) {
	s := d.shop
	lacked := slices.DeleteFunc(slices.Clone(s.adapter.Scopes), func(scope string) bool {
		return !s.lacksScope(scope) || slices.Contains(s.adapter.UnlistedScopes, scope)
	})
	if len(lacked) > 0 {
		d.add(FindingScope, strings.Join(lacked, ", "))
	}
	for _, check := range checks {
		err := check(ctx)
		if err != nil && !d.explain(err) {
			unexplained = cmp.Or(unexplained, err)
		}
		if d.has(FindingRevoked, FindingClosed) {
			break // every call would fail alike
		}
	}
	return unexplained
}

// explain turns a refusal into a finding, and reports whether it could.
func (d *diagnosis) explain(err error) bool {
	status := statusOf(err)
	unlisted := d.shop.unlistedScopes()
	hasEveryScope := len(d.shop.grant.Scopes) > 0 && !slices.ContainsFunc(unlisted, func(scope string) bool {
		return !slices.Contains(d.shop.adapter.UnlistedScopes, scope)
	})
	switch {
	case errors.Is(err, carrierkit.ErrUnauthorized):
		d.add(FindingRevoked, "")
	case errors.Is(err, carrierservice.ErrProtectedData):
		d.add(FindingProtectedData, "")
	case errors.Is(err, carrierkit.ErrPaymentRequired), errors.Is(err, transport.ErrShopClosed), status == http.StatusLocked,
		!d.answered && (status == http.StatusNotFound || status == http.StatusForbidden && hasEveryScope):
		d.add(FindingClosed, "")
	case errors.Is(err, carrierkit.ErrForbidden):
		if !d.has(FindingScope) {
			d.add(FindingScope, cmp.Or(strings.Join(unlisted, ", "), "the shop does not say which"))
		}
	default:
		return false
	}
	return true
}

// statusOf returns the HTTP status of a failed call, or of the token's refresh before it.
func statusOf(err error) int {
	for {
		e, ok := errors.AsType[*carrierkit.Error](err)
		if !ok {
			return 0
		}
		if e.Status != 0 {
			return e.Status
		}
		err = e.Err
	}
}

// checkRates looks at the carrier, and at what stands between it and the checkout.
func (d *diagnosis) checkRates(ctx context.Context) error {
	s := d.shop
	registry, ok := s.api.(adapter.CarrierRegistry)
	if !ok {
		return nil
	}
	all, err := registry.Carriers(ctx)
	if err != nil {
		return err
	}
	d.answered = true
	own := d.life.ownCarrier(s, all)
	if own.ID == "" {
		if s.record.NoPlan {
			d.add(FindingPlan, "")
		}
		d.add(FindingNoCarrier, "")
		return nil
	}
	if !own.CallsApp {
		d.add(FindingCarrierURL, string(own.ID))
	}
	if !own.Active {
		d.findings = append(d.findings, d.carrierOff())
	}
	for _, c := range all {
		wasOurs := func(name string) bool { return ensure.SameName(c.Name, name) && !s.record.Taken[name].Stands() }
		if c.ID != own.ID && c.Active && !ensure.SameName(c.Name, d.life.carrierName) && slices.ContainsFunc(s.record.Names, wasOurs) {
			d.add(FindingOldCarrier, string(c.ID))
		}
	}
	return cmp.Or(d.checkZones(ctx, own.ID), d.checkOptions(ctx, own.ID))
}

func (d *diagnosis) carrierOff() Finding {
	finding := newFinding(FindingCarrierOff, d.life.carrierName)
	if d.shop.adapter.Traits.PlanSwitchesCarrierOff {
		finding.Remedy = strings.Replace(offByPlan, "{}", d.life.carrierName, 1)
	}
	return finding
}

func (d *diagnosis) checkZones(ctx context.Context, carrier carrierkit.ID) error {
	attacher, ok := d.shop.api.(adapter.Attacher)
	if !ok {
		return nil
	}
	reach, err := attacher.Reach(ctx, carrier, d.maxPlaces)
	if err != nil {
		return err
	}
	if !reach.Offered && !reach.Partial {
		d.add(FindingNoZone, d.life.carrierName)
		return nil
	}
	for _, profile := range reach.Without {
		d.add(FindingProfile, "“"+profile+"”")
	}
	return nil
}

func (d *diagnosis) checkOptions(ctx context.Context, carrier carrierkit.ID) error {
	keeper, ok := d.shop.api.(adapter.OptionKeeper)
	if !ok {
		return nil
	}
	options, err := keeper.Options(ctx, carrier)
	if err != nil {
		return err
	}
	for _, service := range d.shop.adapter.Options {
		i := slices.IndexFunc(options, func(o adapter.Option) bool { return o.Code == service.Code })
		switch {
		case i < 0:
			d.add(FindingNoOption, service.Code)
		case !options[i].Active:
			d.add(FindingOptionOff, "“"+service.Name+"”")
		}
	}
	return nil
}

func (d *diagnosis) checkSubscriptions(ctx context.Context) error {
	needed, _, err := d.shop.missingTopics(ctx)
	if len(needed) > 0 {
		d.add(FindingSubscription, strings.Join(needed, ", "))
	}
	return err
}

// checkOrders reads one recent order, since only that shows what is kept from the app.
func (d *diagnosis) checkOrders(ctx context.Context) error {
	for order, err := range d.shop.api.ChangedOrders(ctx, time.Now().Add(-sampleAge)) {
		if order.ID == "" {
			return err
		}
		d.answered = true
		if err != nil {
			continue // that order's own fault
		}
		parcels, err := d.shop.api.ListParcels(ctx, order.ID)
		if len(parcels) > 0 && (parcels[0].Order.Withheld.Name || parcels[0].Order.Withheld.Address) {
			d.add(FindingProtectedData, "")
		}
		if errors.Is(err, carrierkit.ErrNotFound) {
			return nil
		}
		return err
	}
	return nil
}
