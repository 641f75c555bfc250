package carrierapp

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/stored"
)

// ownCarrier picks the app's carrier among a shop's, or returns the zero one. The id finds
// it when its name and its URL have both changed.
func (l *shopLife) ownCarrier(s *shopSession, all []adapter.Carrier) adapter.Carrier {
	for _, matches := range []func(adapter.Carrier) bool{
		func(c adapter.Carrier) bool { return c.CallsApp },
		func(c adapter.Carrier) bool { return c.ID == s.record.Carrier },
		func(c adapter.Carrier) bool { return ensure.SameName(c.Name, l.carrierName) },
	} {
		if i := slices.IndexFunc(all, matches); i >= 0 {
			return all[i]
		}
	}
	return adapter.Carrier{}
}

// checkCarrier registers a carrier again that was deleted, and reports one that is switched
// off. It leaves the zones and options of one that is there as they are.
func (l *shopLife) checkCarrier(ctx context.Context, s *shopSession) error {
	registry, ok := s.api.(adapter.CarrierRegistry)
	if !ok || !s.isRegistered() {
		return nil // the install sees to it
	}
	all, err := registry.Carriers(ctx)
	if err != nil {
		return fmt.Errorf("check the carrier: %w", err)
	}
	found := l.ownCarrier(s, all)
	_, canAttach := s.api.(adapter.Attacher)
	if found.ID != "" && found.ID == s.record.Carrier && (s.record.Attached || !canAttach) {
		return l.noteCarrier(ctx, s, found)
	}
	l.reporter.log(s.Shop).WarnContext(ctx, "carrierapp: the carrier was deleted, and is being registered again", "todo", s.adapter.Todo)
	err = l.update(ctx, s, func(rec *shopRecord) { rec.CarrierSeen = time.Time{} }) // so every Sync tries until it is done
	if err == nil {
		err = l.establishCarrier(ctx, s, registry, found)
	}
	if err != nil {
		return fmt.Errorf("register the deleted carrier again: %w", err)
	}
	return nil
}

// noteCarrier records that the carrier is there, and starts or ends the trouble of its being
// off. The zero Carrier is one that has just been made.
func (l *shopLife) noteCarrier(ctx context.Context, s *shopSession, c adapter.Carrier) error {
	off := c.ID != "" && !c.Active
	err := l.update(ctx, s, func(rec *shopRecord) {
		rec.CarrierSeen = stored.Now()
		rec.CarrierOff = off
		rec.forgetTroubles(func(kind TroubleKind) bool { return kind == TroubleCarrierOff && !off })
	})
	if err == nil && off {
		l.reportTrouble(ctx, s, TroubleCarrierOff, nil)
	}
	return err
}

// establishCarrier leaves the shop with one carrier that is as the app's settings say.
func (l *shopLife) establishCarrier(ctx context.Context, s *shopSession, registry adapter.CarrierRegistry, found adapter.Carrier) error {
	if err := l.adoptCarrier(ctx, s, found.ID); err != nil {
		return err
	}
	var id carrierkit.ID
	found, err := l.followRename(ctx, registry, found)
	if err == nil {
		id, err = registry.RegisterCarrier(ctx, found)
	}
	switch {
	case errors.Is(err, carrierkit.ErrConflict):
		l.checkNames(ctx, s)
	case errors.Is(err, carrierservice.ErrPlanIneligible):
		_ = l.update(ctx, s, func(rec *shopRecord) { rec.NoPlan = true }) // failing that, the next try notes it
	}
	if err != nil {
		return err
	}
	if err := l.attachOnce(ctx, s, id); err != nil {
		return err
	}
	if err := l.retireOptions(ctx, s, id); err != nil {
		return err
	}
	return l.noteCarrier(ctx, s, found)
}

// adoptCarrier takes a carrier that is there when the app first looks as being from an install
// that this package did not make.
func (l *shopLife) adoptCarrier(ctx context.Context, s *shopSession, id carrierkit.ID) error {
	if s.record.Met {
		return nil
	}
	return l.update(ctx, s, func(rec *shopRecord) {
		if !rec.Met && id != "" {
			rec.Carrier = id
			rec.Attached = true
			rec.Welcomed = true
		}
		rec.Met = true
	})
}

// followRename renames a carrier that has neither the app's name nor its URL, so that
// registering finds it. It returns the zero Carrier for one that proves to be another app's.
func (l *shopLife) followRename(ctx context.Context, registry adapter.CarrierRegistry, found adapter.Carrier) (adapter.Carrier, error) {
	if found.ID == "" || found.CallsApp || ensure.SameName(found.Name, l.carrierName) {
		return found, nil
	}
	err := registry.RenameCarrier(ctx, found.ID)
	if errors.Is(err, carrierkit.ErrNotFound) || errors.Is(err, carrierkit.ErrForbidden) {
		return adapter.Carrier{}, nil
	}
	return found, err
}

// attachOnce records the carrier, and attaches each carrier only once: what the merchant
// does with it afterwards is their choice.
func (l *shopLife) attachOnce(ctx context.Context, s *shopSession, id carrierkit.ID) error {
	attached := true // a shop that was erased is owed nothing
	err := l.update(ctx, s, func(rec *shopRecord) {
		if rec.Carrier != id {
			rec.Carrier = id
			rec.Attached = false
			rec.Retired = nil
			rec.Welcomed = rec.Welcomed && s.isRegistered() // under the same grant, it is no new install
		}
		rec.NoPlan = false
		rec.noteOwned(l.carrierName)
		attached = rec.Attached
	})
	attacher, canAttach := s.api.(adapter.Attacher)
	if err != nil || attached || !canAttach {
		return err
	}
	if err := attacher.Attach(ctx, id); err != nil {
		return err
	}
	return l.update(ctx, s, func(rec *shopRecord) {
		if rec.Carrier == id {
			rec.Attached = true
		}
	})
}

// retireOptions switches off the option of each service that was dropped, and on again if the
// service comes back. It leaves those that the app did not make, or did not switch off.
func (l *shopLife) retireOptions(ctx context.Context, s *shopSession, carrier carrierkit.ID) error {
	keeper, ok := s.api.(adapter.OptionKeeper)
	if !ok {
		return nil
	}
	options, err := keeper.Options(ctx, carrier)
	if err != nil {
		return err
	}
	before, err := l.load(ctx, s)
	if err != nil {
		return err
	}
	var codes []string
	for _, service := range s.adapter.Options {
		codes = append(codes, service.Code)
	}
	isOffered := func(code string) bool { return slices.Contains(codes, code) }
	for _, o := range options {
		switch {
		case isOffered(o.Code) && !o.Active && slices.Contains(before.Retired, o.Code):
			err = keeper.SwitchOption(ctx, carrier, o.ID, true)
		case !isOffered(o.Code) && o.Active && before.made(o):
			// It is noted first, or after a crash it would seem to be the merchant's choice.
			err = l.update(ctx, s, func(rec *shopRecord) { rec.noteRetired(o.Code) })
			if err == nil {
				err = keeper.SwitchOption(ctx, carrier, o.ID, false)
			}
		}
		if err != nil {
			return err
		}
	}
	return l.update(ctx, s, func(rec *shopRecord) {
		rec.Options = codes
		rec.Retired = slices.DeleteFunc(rec.Retired, isOffered)
	})
}

// made goes by the handle if the second release registered the carrier, since that noted no codes.
func (r shopRecord) made(o adapter.Option) bool {
	if r.Options == nil && r.Registered != "" {
		return o.HasHandle
	}
	return slices.Contains(r.Options, o.Code)
}

func (r *shopRecord) noteRetired(code string) {
	if !slices.Contains(r.Retired, code) {
		r.Retired = append(r.Retired, code)
	}
}
