package carrierapp

import (
	"context"
	"errors"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
)

// placesPerVisit bounds the calls for a page, on a shop with many profiles or markets.
const placesPerVisit = 5

// review is what the merchant's page knows of a shop.
type review struct {
	err      error // why the set-up is not finished
	findings []Finding
	carrier  carrierStanding
}

type carrierStanding int

const (
	carrierNotLookedAt carrierStanding = iota
	carrierWorks                       // it is there and calls the app, or the platform needs none
	carrierInDoubt                     // it does not, or the shop did not say
)

// review looks at what stands between the app and the checkout. With the merchant here, a
// change of the carrier does not wait for the daily check.
func (l *shopLife) review(ctx context.Context, s *shopSession, setUpErr error) review {
	r := review{err: setUpErr, carrier: carrierInDoubt}
	d := l.diagnoseRates(ctx, s)
	switch {
	case setUpErr != nil:
	case d.has(FindingNoCarrier):
		r.err = l.checkCarrier(ctx, s)
		d = l.diagnoseRates(ctx, s)
	case d.answered && d.has(FindingCarrierOff) != s.record.CarrierOff:
		r.err = l.checkCarrier(ctx, s)
	}
	r.findings = d.findings
	if (d.answered || s.adapter.Traits.RatesInManifest) && !d.has(FindingNoCarrier, FindingCarrierOff, FindingCarrierURL) {
		r.carrier = carrierWorks
	}
	return r
}

func (l *shopLife) diagnoseRates(ctx context.Context, s *shopSession) *diagnosis {
	limited, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	d := &diagnosis{life: l, shop: s, maxPlaces: placesPerVisit}
	if err := d.run(limited, d.checkRates); err != nil {
		l.reporter.log(s.Shop).WarnContext(ctx, "carrierapp: the shop could not be checked for its merchant's page", "error", err)
	}
	return d
}

// todo returns what the merchant must do. It is never empty while something is wrong.
func (r review) todo() (todo []string) {
	switch {
	case errors.Is(r.err, errHook):
	case errors.Is(r.err, carrierkit.ErrPaymentRequired):
		todo = []string{findingTexts[FindingPlan].remedy}
	case errors.Is(r.err, carrierservice.ErrProtectedData):
		todo = []string{"The app is not yet approved to read your orders. Please contact its developer."}
	}
	for _, finding := range r.findings {
		if finding.Merchant && !slices.Contains(todo, finding.Remedy) {
			todo = append(todo, finding.Remedy)
		}
	}
	if len(todo) == 0 && (r.err != nil || r.carrier == carrierInDoubt) {
		return []string{"Nothing yet: the set-up is tried again by itself. If this page says the same in an hour, please contact the app's developer."}
	}
	return todo
}
