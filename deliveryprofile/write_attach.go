package deliveryprofile

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/shopify"
)

// AttachOptions says where [Client.AttachCarrier] puts a carrier, and how. The zero
// value is every zone of the default profile, or on a shop with market-driven
// shipping every market that has shipping of its own.
type AttachOptions struct {
	// Profiles stand in for the default one.
	Profiles []carrierkit.ID
	// AllProfiles chooses every profile of the merchant's that has a zone, beside
	// Profiles. A product gets only its own profile's rates. On a shop with
	// market-driven shipping, the markets stand in for them all.
	AllProfiles bool
	// Zones narrow the choice to these zones of the profiles.
	Zones []carrierkit.ID
	// Markets narrow the choice on a shop with market-driven shipping. They cannot
	// go with Profiles or Zones.
	Markets []carrierkit.ID

	// Reactivate switches the carrier on again where the merchant switched it off.
	Reactivate bool

	// The rest applies only where the carrier is added, as in [CarrierRate]. Name is
	// the method's, and by default the carrier's; a market has no use for it. A
	// market takes only a whole PercentFee. HideNewServices needs an active service.
	Name            string
	FixedFee        carrierkit.Money
	PercentFee      carrierkit.Decimal
	Services        []Service
	HideNewServices bool
}

// DetachOptions says where [Client.DetachCarrier] removes a carrier. Its fields and
// its zero value mean what they do in [AttachOptions].
type DetachOptions struct {
	Profiles, Zones, Markets []carrierkit.ID
	AllProfiles              bool
}

// AttachCarrier makes a carrier service's rates show at checkout. It adds the
// carrier wherever it is missing, and leaves the merchant's fees and choices alone
// wherever it is not. It returns Created if it added the carrier anywhere, and
// Updated if it only reactivated it. It is safe to run again, also after an error.
//
// On a shop with market-driven shipping the markets stand in for the default
// profile, which needs the scopes read_markets and write_markets. A market that
// inherits its shipping is left to inherit the carrier too. If the merchant has
// switched shipping off in a market of opts.Markets, or in every market, no buyer
// there would see the rates, and that is [carrierkit.ErrConflict]. The app's own
// profiles work as elsewhere, and the merchant's other profiles and zones are
// [ErrMarketDriven].
func (c *Client) AttachCarrier(ctx context.Context, carrier carrierkit.ID, opts AttachOptions) (carrierkit.Change, error) {
	const op = "attach carrier"
	rate := CarrierRateCreate{CarrierID: carrier, FixedFee: opts.FixedFee, PercentFee: opts.PercentFee, Services: opts.Services, HideNewServices: opts.HideNewServices}
	e := c.encoder(nil)
	e.createCarrier(rate)
	if opts.Name != "" {
		e.name(&opts.Name)
	}
	where := e.scope(DetachOptions{opts.Profiles, opts.Zones, opts.Markets, opts.AllProfiles})
	if e.err != nil {
		return carrierkit.Unchanged, during(op, e.err)
	}
	a := &attachment{id: fullID(kindCarrier, carrier), rate: &rate, reactivate: opts.Reactivate}
	name, err := c.carrierName(ctx, op, a.id)
	if err != nil {
		return carrierkit.Unchanged, err
	}
	a.name = cmp.Or(opts.Name, name, "Carrier rates")
	return c.visit(ctx, op, where, a)
}

// carrierName also finds an unknown carrier, before anything is written.
func (c *Client) carrierName(ctx context.Context, op string, id carrierkit.ID) (string, error) {
	lookup := shopify.Operation{Op: op, Query: `query($id: ID!) { carrierService(id: $id) { name } }`, Variables: shopify.Variables{"id": id}}
	service, err := shopify.One(ctx, c.api, lookup, decode[serviceJSON], "carrierService")
	if e, ok := errors.AsType[*carrierkit.Error](err); ok && errors.Is(e, carrierkit.ErrNotFound) {
		e.Hint = joinHints(e.Hint, "register the carrier first, with Carriers.Ensure of package carrierservice")
	}
	if err != nil {
		return "", err
	}
	return service.Name, nil
}

// DetachCarrier removes a carrier service's methods, with the fees that were set on
// them, and nothing else. It returns Updated if it removed any. It is safe to run
// again, and treats markets as [Client.AttachCarrier] does.
func (c *Client) DetachCarrier(ctx context.Context, carrier carrierkit.ID, opts DetachOptions) (carrierkit.Change, error) {
	const op = "detach carrier"
	e := c.encoder(nil)
	a, where := &attachment{id: carrierkit.ID(e.id(kindCarrier, carrier))}, e.scope(opts)
	if e.err != nil {
		return carrierkit.Unchanged, during(op, e.err)
	}
	where.removing = true
	return c.visit(ctx, op, where, a)
}

// attachment is what should become of a carrier.
type attachment struct {
	id         carrierkit.ID      // in full
	rate       *CarrierRateCreate // nil detaches it
	reactivate bool
	name       string
}

func (a *attachment) carrier() *CarrierRateCreate { return a.rate }

func (a *attachment) planProfile(ctx context.Context, c *Client, op string, current *snapshot, where *scope) (step, error) {
	var u ProfileUpdate
	size, change := 0, carrierkit.Updated
	for _, group := range current.LocationGroups {
		var zones []ZoneUpdate
		for _, zone := range where.zonesIn(group) {
			own := slices.DeleteFunc(slices.Clone(zone.Methods), func(m Method) bool {
				return m.Carrier == nil || m.Carrier.CarrierID != shopify.Bare(a.id)
			})
			switch {
			case a.rate == nil:
				u.DeleteMethods = append(u.DeleteMethods, mapped(own, func(m Method) carrierkit.ID { return m.ID })...)
			case len(own) == 0:
				zones = append(zones, ZoneUpdate{ID: zone.ID, CreateMethods: []MethodCreate{{Name: a.name, Carrier: a.rate}}})
				change = carrierkit.Created
			case a.reactivate && !slices.ContainsFunc(own, func(m Method) bool { return m.Active }):
				zones = append(zones, ZoneUpdate{ID: zone.ID, UpdateMethods: []MethodUpdate{{ID: own[0].ID, Active: new(true)}}})
			}
		}
		if size += len(zones); len(zones) > 0 {
			u.UpdateLocationGroups = append(u.UpdateLocationGroups, LocationGroupUpdate{ID: group.ID, UpdateZones: zones})
		}
	}
	return c.profileStep(ctx, op, current, u, size+len(u.DeleteMethods), change), nil
}

// visit carries out a in every profile and market of the scope.
func (c *Client) visit(ctx context.Context, op string, where *scope, a *attachment) (carrierkit.Change, error) {
	targets, err := c.targets(ctx, op, where, a)
	if err != nil {
		return carrierkit.Unchanged, err
	}
	return c.convergeAll(ctx, op, targets)
}
