package deliveryprofile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pasted"
)

// EnsureOptions says where [Client.EnsureMethod] and [Client.RemoveMethod] act. The
// zero value is every zone of the default profile, or on a shop with market-driven
// shipping every market that has shipping of its own.
type EnsureOptions struct {
	// These four mean what they do in [AttachOptions].
	Profiles, Zones, Markets []carrierkit.ID
	AllProfiles              bool
	// Countries narrow the choice to the zones or markets that have some or all of
	// one of these, such as "CA". Unlike ids, they are the same on every shop. A zone
	// for the rest of the world has those that no other zone of its group names. The
	// method is for the whole zone or market, with its other countries. A code that
	// Shopify lacks, such as "UK", is [carrierkit.ErrInvalid].
	Countries []string
	// DryRun returns the list and the refusals that the call would, and writes nothing.
	DryRun bool
}

// MethodChange is what became of a method in one zone or market.
type MethodChange struct {
	Place       string // the name of the zone or market
	ProfileName string // of a zone's profile
	// A zone has ProfileID and ZoneID, and a market has MarketID.
	ProfileID, ZoneID, MarketID carrierkit.ID
	// MethodID is the method's, or that of a market's option. It is empty if there
	// was none to remove, or if a new one was not read back: in a dry run, or just
	// before an error.
	MethodID carrierkit.ID
	// Change is Updated for a method that was removed.
	Change carrierkit.Change
	// Note is for people. Where a market had no method to remove, it names the carriers
	// whose rates stay, since one of them may have been meant.
	Note string
}

// String returns a line such as: market "Canada": created.
func (c MethodChange) String() string {
	line := fmt.Sprintf("zone %q of %q: %v", c.Place, c.ProfileName, c.Change)
	if c.MarketID != "" {
		line = fmt.Sprintf("market %q: %v", c.Place, c.Change)
	}
	if c.Note != "" {
		line += " (" + c.Note + ")"
	}
	return line
}

// EnsureMethod gives each chosen zone, or on a shop with market-driven shipping each
// chosen market, one method that is as in says: its prices or carrier, its free
// threshold, its description and whether it is active. It finds the method by its
// name, sends only what differs, and touches no other. It returns one MethodChange
// for each place. It is safe to run again, also after an error, when the list has
// the places that are known to be done.
//
// It looks at every place before it writes to any. A place that has two methods of
// that name is [carrierkit.ErrConflict], and a choice of no place at all is
// [carrierkit.ErrNotFound]. In a profile, what only the version "unstable" can write
// is [carrierkit.ErrUnsupported] on another. A market takes any method on any
// version, and is otherwise treated as by [Client.AttachCarrier].
//
// A market keeps no name for a carrier's method. There, such a method is found by
// its carrier, and goes by the carrier's name, so it is best given that name.
func (c *Client) EnsureMethod(ctx context.Context, in MethodCreate, opts EnsureOptions) ([]MethodChange, error) {
	const op = "ensure method"
	e := c.encoder(nil)
	e.tiered = true // whether the version matters depends on the shop
	e.createMethod(in)
	where := e.ensureScope(opts)
	if e.err != nil {
		return nil, during(op, e.err)
	}
	if in.Carrier != nil {
		if _, err := c.carrierName(ctx, op, fullID(kindCarrier, in.Carrier.CarrierID)); err != nil {
			return nil, err
		}
	}
	return c.ensure(ctx, op, where, &methodGoal{name: pasted.Trim(in.Name), want: &in}, opts.DryRun)
}

// RemoveMethod removes the method with the given name from each chosen zone or
// market, with all of its tiers, on any API version. It finds methods, and reports,
// as [Client.EnsureMethod] does. So in a market, give a carrier's method by the
// carrier's name, or use [Client.DetachCarrier].
func (c *Client) RemoveMethod(ctx context.Context, name string, opts EnsureOptions) ([]MethodChange, error) {
	const op = "remove method"
	e := c.encoder(nil)
	goal, where := &methodGoal{name: *e.name(&name)}, e.ensureScope(opts)
	if e.err != nil {
		return nil, during(op, e.err)
	}
	where.removing = true
	return c.ensure(ctx, op, where, goal, opts.DryRun)
}

func (e *encoder) ensureScope(opts EnsureOptions) *scope {
	where := e.scope(DetachOptions{opts.Profiles, opts.Zones, opts.Markets, opts.AllProfiles})
	e.limit("countries", len(opts.Countries))
	where.countries = mapped(opts.Countries, func(code string) string { return e.country(Country{Code: code}).Code })
	for _, code := range where.countries {
		// Shopify never sees these codes, and a wrong one would choose the rest of the world.
		if !slices.Contains(countryCodes, code) {
			e.fail(fmt.Errorf("there is no country %.20q on Shopify, where the United Kingdom is GB and Puerto Rico a part of US", code))
		}
	}
	return where
}

// methodGoal is what should become of the method with a name.
type methodGoal struct {
	name string
	want *MethodCreate // nil removes it
}

func (g *methodGoal) carrier() *CarrierRateCreate {
	if g.want == nil {
		return nil
	}
	return g.want.Carrier
}

// ensure plans every place, so that a refusal comes before any write, and then
// brings each about from fresh plans.
func (c *Client) ensure(ctx context.Context, op string, where *scope, goal *methodGoal, dryRun bool) ([]MethodChange, error) {
	targets, err := c.targets(ctx, op, where, goal)
	if err != nil {
		return nil, err
	}
	var planned []MethodChange
	for _, t := range targets {
		next, err := t.plan(ctx)
		if err != nil {
			return nil, during(op, err)
		}
		planned = append(planned, next.places...)
	}
	if len(planned) == 0 && !where.removing {
		return nil, during(op, nowhere("zone", where.countries))
	}
	if dryRun {
		return planned, nil
	}

	ledgers := make([]ledger, len(targets))
	for i := range targets {
		targets[i].plan = ledgers[i].watch(targets[i].plan)
	}
	_, err = c.convergeAll(ctx, op, targets)
	var done []MethodChange
	for _, l := range ledgers {
		done = append(done, l.done()...)
	}
	return done, err
}

func nowhere(kind string, countries []string) error {
	return refusal(carrierkit.ErrNotFound, "check Countries, or have the merchant ship there; nothing was changed",
		"no chosen %s has %s", kind, strings.Join(countries, " or "))
}

// ledger keeps what has become of the places of one profile or market.
type ledger struct {
	// places are from the latest plan. One is Unchanged when nothing is left to do there.
	places []MethodChange
	// sent has what was written, perhaps with a lost reply, by zone. A market has no zone.
	sent map[carrierkit.ID]MethodChange
}

func (l *ledger) watch(plan planner) planner {
	l.sent = map[carrierkit.ID]MethodChange{}
	return func(ctx context.Context) (step, error) {
		next, err := plan(ctx)
		if err != nil {
			return next, err
		}
		l.places = next.places
		write := next.write
		next.write = func() error {
			err := write()
			l.note(err)
			return err
		}
		return next, nil
	}
}

// note records the write of the latest plan, which ended in err.
func (l *ledger) note(err error) {
	for i, place := range l.places {
		if place.Change == carrierkit.Unchanged {
			continue
		}
		place.Change = stronger(l.sent[place.ZoneID].Change, place.Change)
		l.sent[place.ZoneID] = place
		if err == nil || appliedBefore(err, place) {
			l.places[i].Change = carrierkit.Unchanged
		}
	}
}

func (l *ledger) done() []MethodChange {
	done := slices.DeleteFunc(slices.Clone(l.places), func(place MethodChange) bool { return place.Change != carrierkit.Unchanged })
	for i, place := range done {
		sent, written := l.sent[place.ZoneID]
		if written {
			done[i].Change, done[i].Note = sent.Change, sent.Note
			done[i].MethodID = cmp.Or(place.MethodID, sent.MethodID)
		}
	}
	return done
}

// appliedBefore reports whether a split write had dealt with a zone when it failed.
func appliedBefore(err error, place MethodChange) bool {
	partial, ok := errors.AsType[*PartialError](err)
	return ok && slices.ContainsFunc(partial.Applied, func(u ProfileUpdate) bool {
		return slices.Contains(u.DeleteMethods, place.MethodID) || slices.ContainsFunc(u.UpdateLocationGroups, func(g LocationGroupUpdate) bool {
			return slices.ContainsFunc(g.UpdateZones, func(z ZoneUpdate) bool { return z.ID == place.ZoneID })
		})
	})
}
