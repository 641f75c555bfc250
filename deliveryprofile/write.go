package deliveryprofile

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/shopify"
)

const (
	writeResult    = ` { profile { id profileLocationGroups { locationGroup { id } } } userErrors { field message } } }`
	createMutation = `mutation($profile: DeliveryProfileInput!) { deliveryProfileCreate(profile: $profile)` + writeResult
	updateMutation = `mutation($id: ID!, $profile: DeliveryProfileInput!) { deliveryProfileUpdate(id: $id, profile: $profile)` + writeResult
)

// Create makes a profile that belongs to the app, and returns it as Shopify has it.
// Keep its id: nothing else marks it as yours. Such a profile also works on a shop
// with market-driven shipping.
//
// A large profile takes several requests, and a failure after the first has a
// [PartialError]. After [carrierkit.ErrOutcomeUnknown] without one, look for the
// profile with [Client.All] before creating it again.
func (c *Client) Create(ctx context.Context, in ProfileCreate) (*Profile, error) {
	const op = "create profile"
	u := ProfileUpdate{Name: &in.Name, CreateLocationGroups: in.LocationGroups, AddVariants: in.Variants, AddSellingPlanGroups: in.SellingPlanGroups}
	if in.CoversAllItems {
		u.CoversAllItems = &in.CoversAllItems
	}
	return c.write(ctx, op, &snapshot{Profile: &Profile{}, groups: map[carrierkit.ID]bool{}}, u)
}

// Update changes what u names, and returns the profile as Shopify then has it. It
// reads the profile first, and checks all of u against it before it writes.
//
// A large change takes several requests, and a failure after the first has a
// [PartialError]. Deletions go last, except that a zone gives up a country or
// province just before another gets it. To leave one in two zones of a location
// group is [carrierkit.ErrInvalid].
func (c *Client) Update(ctx context.Context, id carrierkit.ID, u ProfileUpdate) (*Profile, error) {
	const op = "update profile"
	full, err := gid(kindProfile, id)
	if err = cmp.Or(err, c.check(u, nil)); err != nil {
		return nil, during(op, err)
	}
	r := c.reader(op, true)
	if err := c.checkWritable(ctx, r, full); err != nil {
		return nil, err
	}
	ctx, unlock, err := ensure.Lock(ctx, c.api.Client, op, full) // Shopify has no compare-and-set
	if err != nil {
		return nil, err
	}
	defer unlock()
	current, err := r.read(ctx, full)
	if err != nil {
		return nil, err
	}
	return c.write(ctx, op, current, u)
}

// write applies u and reads the result.
func (c *Client) write(ctx context.Context, op string, current *snapshot, u ProfileUpdate) (*Profile, error) {
	progress, err := c.apply(ctx, op, current, u)
	if err != nil {
		return nil, progress.wrap(err, sendTheRest)
	}
	p, err := c.reader(op, c.ratesOnly).get(ctx, string(progress.ProfileID))
	return p, progress.wrap(err, sendTheRest)
}

// apply checks u and sends it part by part, and always returns how far it got. A
// current with no id is created.
func (c *Client) apply(ctx context.Context, op string, current *snapshot, u ProfileUpdate) (*PartialError, error) {
	progress := &PartialError{ProfileID: current.ID, Remaining: u}
	if err := c.check(u, current); err != nil {
		return progress, during(op, err)
	}
	regions, err := newHandover(current, u)
	if err != nil {
		return progress, during(op, err)
	}
	for !progress.Remaining.empty() {
		b := regions.next(progress.Remaining)
		part, rest, overflow := b.part, b.rest, b.overflow
		newGroups, err := c.send(ctx, op, current, part)
		if err != nil && regions.retriesApart(b, err) {
			continue
		}
		if err != nil {
			if errors.Is(err, carrierkit.ErrOutcomeUnknown) || errors.Is(err, carrierkit.ErrUnavailable) {
				progress.Uncertain = &part
			}
			progress.Unzoned = regions.explain(err, progress.Uncertain)
			return progress, err
		}
		regions.applied(part)
		if overflow != nil {
			if len(newGroups) == 1 {
				overflow.ID = newGroups[0]
			}
			rest.UpdateLocationGroups = slices.Concat([]LocationGroupUpdate{*overflow}, rest.UpdateLocationGroups)
		}
		progress.ProfileID, progress.Applied, progress.Remaining = current.ID, append(progress.Applied, part), rest
		if overflow != nil && overflow.ID == "" {
			return progress, during(op, refusal(carrierkit.ErrConflict, "find the group with Get, and put its id in PartialError.Remaining",
				"the profile has %d new location groups, so the one that was just created cannot be identified", len(newGroups)))
		}
	}
	return progress, nil
}

// send makes one request. It notes the profile's id and groups in current, and
// returns the groups that are new.
func (c *Client) send(ctx context.Context, op string, current *snapshot, part ProfileUpdate) (newGroups []carrierkit.ID, _ error) {
	e := c.encoder(current)
	variables := shopify.Variables{"profile": e.profile(part)}
	if e.err != nil {
		return nil, during(op, e.err)
	}
	call, field := shopify.Operation{Op: op, Query: createMutation, Variables: variables}, "deliveryProfileCreate"
	var refused *carrierkit.Error // a repeat, perhaps because the lost request worked
	if current.ID != "" {
		variables["id"], call.Query, field = current.ID, updateMutation, "deliveryProfileUpdate"
		call.Idempotent = !e.adds && !current.sendOnce
		call.AlreadyDone = func(refusal *carrierkit.Error) bool {
			if len(e.deleted) > 0 && (errors.Is(refusal, carrierkit.ErrNotFound) || errors.Is(refusal, carrierkit.ErrInvalid)) {
				refused = refusal
			}
			return refused != nil
		}
	}
	n, err := shopify.One(ctx, c.api, call, decodeWritten, field, "profile")
	if refused != nil {
		return nil, c.confirmDeleted(ctx, string(current.ID), e.deleted, refused)
	}
	if err != nil {
		return nil, explainRefusal(c.api, err)
	}
	current.ID = n.ID
	for _, g := range n.Groups {
		if id := g.Group.ID; !current.groups[id] {
			current.groups[id], newGroups = true, append(newGroups, id)
		}
	}
	return newGroups, nil
}

// confirmDeleted returns nil if the profile has none of ids, and else refused.
func (c *Client) confirmDeleted(ctx context.Context, profile string, ids []string, refused *carrierkit.Error) error {
	s, err := c.reader(refused.Op, true).read(ctx, profile)
	if err != nil {
		// err is not wrapped, since its kind is not the write's.
		return during(refused.Op, refusal(carrierkit.ErrOutcomeUnknown, "check the profile with Get before you retry", "a reply was lost, and then %v", err))
	}
	parts := map[carrierkit.ID]bool{}
	for _, m := range s.methods {
		for _, t := range m.Tiers {
			parts[t.ID] = true
		}
		for _, bound := range m.conditions {
			parts[carrierkit.ID(bound.ID)] = true
		}
	}
	for _, text := range ids {
		if id := carrierkit.ID(text); s.hasGroup(id) || s.hasZone(id) || s.hasMethod(id) || parts[id] {
			return explainRefusal(c.api, refused)
		}
	}
	return nil
}

func decodeWritten(raw []byte) (profileNode, error) {
	n, err := decode[profileNode](raw)
	if err == nil && n.ID == "" {
		err = errors.New("the profile has no id")
	}
	return n, err
}
