package deliveryprofile

import (
	"context"
	"errors"
	"fmt"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// assemble reads a profile's first page, then follows every connection in it.
func (r *reader) assemble(ctx context.Context) (*snapshot, error) {
	n, _, err := r.fetch(ctx, map[string]string{}, r.profile, nil)
	if err != nil {
		return nil, err
	}
	if n.ID == "" || n.Groups == nil {
		return nil, errors.New("the profile has no id or no list of location groups")
	}
	s := &snapshot{
		Profile: &Profile{ID: n.ID, Name: n.Name, Default: n.Default, Version: n.Version, CoversAllItems: n.CoversAllItems},
		groups:  map[carrierkit.ID]bool{}, zones: map[carrierkit.ID]carrierkit.ID{}, methods: map[carrierkit.ID]*storedMethod{},
	}
	for i := range n.Groups {
		if err := r.addGroup(ctx, s, &n.Groups[i]); err != nil {
			return nil, err
		}
	}
	if !r.ratesOnly {
		if err := r.addContents(ctx, s.Profile, n); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// pagesOf returns a way to the further pages of a connection of the profile itself.
func pagesOf[T any](ctx context.Context, r *reader, fields func(args string) string, pick func(*profileNode) *connection[T]) func(string) (*connection[T], error) {
	return func(cursor string) (*connection[T], error) {
		n, _, err := r.fetch(ctx, map[string]string{"after": cursor}, func() string { return fields(after) }, nil)
		if err != nil {
			return nil, err
		}
		return pick(n), nil
	}
}

func (r *reader) addContents(ctx context.Context, p *Profile, n *profileNode) error {
	plans, err := follow(r, &n.SellingPlans, pagesOf(ctx, r, r.sellingPlans, func(n *profileNode) *connection[idNode] { return &n.SellingPlans }))
	if err != nil {
		return err
	}
	unassigned, err := follow(r, &n.Unassigned, pagesOf(ctx, r, r.unassigned, func(n *profileNode) *connection[locationNode] { return &n.Unassigned }))
	if err != nil {
		return err
	}
	items, err := follow(r, &n.Items, pagesOf(ctx, r, r.items, func(n *profileNode) *connection[edge[itemNode]] { return &n.Items }))
	if err != nil {
		return err
	}
	p.SellingPlanGroups, p.UnassignedLocations = mapped(plans, idNode.id), mapped(unassigned, locationNode.location)
	previous := ""
	for _, item := range items {
		variants, err := r.variantsOf(ctx, &item.Node, previous)
		if err != nil {
			return err
		}
		p.Items = append(p.Items, Item{ProductID: item.Node.Product.ID, Variants: mapped(variants, idNode.id)})
		previous = item.Cursor
	}
	return nil
}

func (r *reader) variantsOf(ctx context.Context, item *itemNode, previous string) ([]idNode, error) {
	return follow(r, &item.Variants, func(cursor string) (*connection[idNode], error) {
		n, _, err := r.fetch(ctx, map[string]string{"at": previous, "after": cursor}, func() string {
			return "profileItems" + at + " { edges { node { id" + r.variants(after) + "} } }"
		}, nil)
		if err != nil {
			return nil, err
		}
		if len(n.Items.Edges) != 1 || n.Items.Edges[0].Node.ID != item.ID {
			return nil, errChanged
		}
		return &n.Items.Edges[0].Node.Variants, nil
	})
}

// fetchGroup selects within one location group: inGroup on the group itself, and
// beside next to it.
func (r *reader) fetchGroup(ctx context.Context, id carrierkit.ID, variables map[string]string, fields func() (inGroup, beside string)) (*groupNode, error) {
	variables["group"] = string(id)
	n, _, err := r.fetch(ctx, variables, func() string {
		inGroup, beside := fields()
		return "profileLocationGroups(locationGroupId: $group) { locationGroup { id" + inGroup + " } " + beside + "}"
	}, nil)
	switch {
	case err != nil:
		return &groupNode{}, err
	case len(n.Groups) != 1 || n.Groups[0].Group.ID != id:
		return &groupNode{}, errChanged
	}
	return &n.Groups[0], nil
}

func (r *reader) addGroup(ctx context.Context, s *snapshot, n *groupNode) error {
	group := LocationGroup{ID: n.Group.ID}
	if !r.ratesOnly {
		locations, err := follow(r, &n.Group.Locations, func(cursor string) (*connection[locationNode], error) {
			n, err := r.fetchGroup(ctx, group.ID, map[string]string{"after": cursor}, func() (string, string) { return r.locations(after), "" })
			return &n.Group.Locations, err
		})
		if err != nil {
			return err
		}
		group.Locations = mapped(locations, locationNode.location)
	}
	zones, err := follow(r, &n.Zones, func(cursor string) (*connection[edge[zoneNode]], error) {
		n, err := r.fetchGroup(ctx, group.ID, map[string]string{"after": cursor}, func() (string, string) { return "", r.zones(after) })
		return &n.Zones, err
	})
	if err != nil {
		return err
	}
	previous := ""
	for _, z := range zones {
		methods, err := r.methodsOf(ctx, group.ID, &z.Node, previous)
		if err != nil {
			return err
		}
		zone := Zone{ID: z.Node.Zone.ID, Name: z.Node.Zone.Name, Countries: mapped(z.Node.Zone.Countries, countryNode.country)}
		for _, m := range methods {
			m.finish()
			m.group, m.zone, s.methods[m.ID] = group.ID, zone.ID, m
			zone.Methods = append(zone.Methods, m.Method)
		}
		group.Zones, s.zones[zone.ID], previous = append(group.Zones, zone), group.ID, z.Cursor
	}
	s.LocationGroups, s.groups[group.ID] = append(s.LocationGroups, group), true
	return nil
}

// methodsOf reads a zone's methods. previous is the cursor of the zone before it.
func (r *reader) methodsOf(ctx context.Context, group carrierkit.ID, zone *zoneNode, previous string) ([]*storedMethod, error) {
	rows, err := follow(r, &zone.Methods, func(cursor string) (*connection[wire.Raw], error) {
		n, err := r.fetchGroup(ctx, group, map[string]string{"at": previous, "after": cursor}, func() (string, string) {
			return "", "locationGroupZones" + at + " { edges { node { zone { id }" + r.methods(fullPage, after) + "} } }"
		})
		if err != nil {
			return nil, err
		}
		if len(n.Zones.Edges) != 1 || n.Zones.Edges[0].Node.Zone.ID != zone.Zone.ID {
			return nil, errChanged
		}
		return &n.Zones.Edges[0].Node.Methods, nil
	})
	if err != nil {
		return nil, err
	}
	if !r.tiered {
		return foldRows(rows)
	}
	methods := make([]*storedMethod, len(rows))
	for i, raw := range rows {
		n, err := decode[methodNode](raw)
		if err != nil {
			return nil, err
		}
		methods[i] = newStoredMethod(&n, raw)
		if err := r.addPricing(ctx, methods[i], &n); err != nil {
			return nil, err
		}
	}
	return methods, nil
}

// addPricing reads a method's rates in the tiered view.
func (r *reader) addPricing(ctx context.Context, m *storedMethod, n *methodNode) error {
	first, err := m.providers(n)
	if err != nil {
		return err
	}
	providers, err := follow(r, first, func(cursor string) (*connection[providerNode], error) {
		_, raw, err := r.fetch(ctx, map[string]string{"method": string(m.ID), "after": cursor}, func() string { return "" }, func() string {
			return "node(id: $method) { ... on DeliveryMethodDefinition {" + r.rateGroups(fullPage, after) + "} }"
		})
		if err != nil {
			return nil, err
		}
		if wire.IsNull(raw) {
			return nil, errChanged
		}
		page, err := decode[methodNode](raw)
		if err != nil {
			return nil, err
		}
		m.sources = append(m.sources, raw)
		return m.providers(&page)
	})
	if err != nil {
		return err
	}
	if len(n.Free) > 0 {
		err = m.setFree(n.Free)
	}
	for i := 0; i < len(providers) && err == nil; i++ {
		err = m.addProvider(providers[i])
	}
	if err != nil {
		return fmt.Errorf("method %.150q: %w", m.ID, err)
	}
	return nil
}

// providers returns a page of the one rate group that a method has.
func (m *storedMethod) providers(n *methodNode) (*connection[providerNode], error) {
	groups := n.RateGroups
	if groups == nil || len(groups.Nodes) != 1 || groups.PageInfo == nil || groups.PageInfo.HasNextPage || groups.Nodes[0].Providers == nil {
		return nil, fmt.Errorf("method %.150q does not have exactly one rate group", m.ID)
	}
	m.rateGroup = groups.Nodes[0].ID
	return groups.Nodes[0].Providers, nil
}
