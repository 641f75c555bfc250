package deliveryprofile

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
)

func (g *methodGoal) planMarket(ctx context.Context, m *market) (step, error) {
	options, err := m.options(ctx, m.wholeOptions)
	if err != nil {
		return step{}, err
	}
	found, err := ensure.Only(m.api.Client, m.op, fmt.Sprintf("options of market %.100q are the method %.100q", m.name, g.name), options,
		func(o *optionNode) carrierkit.ID { return carrierkit.ID(o.ID) }, g.matches)
	if err != nil {
		return step{}, err
	}
	place := MethodChange{Place: m.name, MarketID: carrierkit.ID(m.id)}
	var in shippingInput
	switch {
	case found != nil:
		in, err = g.change(ctx, found, m)
		if err != nil {
			return step{}, err
		}
		if in.size() > 0 {
			place.Change = carrierkit.Updated
		}
		if len(in.Create) == 0 {
			place.MethodID = carrierkit.ID(found.ID)
		}
	case g.want != nil:
		in.Create, place.Change = []optionInput{newOption(g.want, m.currency)}, carrierkit.Created
	default:
		place.Note = carriersThatStay(options)
	}
	return step{write: func() error { return m.send(ctx, in) }}.in(place), nil
}

func carriersThatStay(options []optionNode) string {
	var names []string
	for _, o := range options {
		for _, group := range o.Groups.Nodes {
			if group.Carrier.ID != "" {
				names = append(names, strconv.Quote(group.Carrier.Name))
			}
		}
	}
	if names == nil {
		return ""
	}
	return "the rates of carrier " + strings.Join(names, " and ") + " stay, since a market knows them by no other name"
}

// matches goes by the carrier where an option has no name.
func (g *methodGoal) matches(o *optionNode) bool {
	if o.kind() != carrierCalculated {
		return ensure.SameName(o.Name, g.name)
	}
	return slices.ContainsFunc(o.Groups.Nodes, func(group optionGroupNode) bool {
		return ensure.SameName(group.Carrier.Name, g.name) || g.carrier() != nil && group.Carrier.ID == fullID(kindCarrier, g.carrier().CarrierID)
	})
}

// change returns what is to do for the option that was found.
func (g *methodGoal) change(ctx context.Context, found *optionNode, m *market) (in shippingInput, _ error) {
	// Its groups are other carriers' rates, or prices for other products or origins.
	if found.hasSeveralGroups() && (g.want != nil || found.kind() == carrierCalculated) {
		return in, refusal(carrierkit.ErrConflict, "have the merchant change it, or remove it first, a carrier with DetachCarrier",
			"option %s of market %.100q has several rate groups, and a method has one", found.ID, m.name)
	}
	if g.want == nil {
		return shippingInput{Delete: []string{found.ID}}, nil
	}
	if found.kind() != kindOf(g.want) || !found.readWhole() {
		return g.replace(ctx, found, m)
	}
	have, err := found.method()
	if err != nil {
		return in, unusable(fmt.Errorf("option %.150q: %w", found.ID, err))
	}
	switch u, differs := g.want.difference(have); {
	case u.DeleteCarrier: // it is another carrier's, found by its name
		return g.replace(ctx, found, m)
	case differs:
		in.Update = []optionInput{changedOption(found, u, g.want.currency())}
	}
	return in, nil
}

// replace is for an option that no update can change, as to another kind. It refuses
// one that the merchant has limited, since the new one would be offered for every cart.
func (g *methodGoal) replace(ctx context.Context, found *optionNode, m *market) (in shippingInput, _ error) {
	options, err := m.options(ctx, optionLimits)
	if err != nil {
		return in, err
	}
	limited := func(o optionNode) bool {
		return o.ID == found.ID && slices.ContainsFunc(o.Groups.Nodes, optionGroupNode.limited)
	}
	if slices.ContainsFunc(options, limited) {
		return in, refusal(carrierkit.ErrConflict, "have the merchant change it, or drop the limit by calling RemoveMethod first",
			"option %s of market %.100q is only for some products or locations, and would have to be replaced", found.ID, m.name)
	}
	return shippingInput{Delete: []string{found.ID}, Create: []optionInput{newOption(g.want, m.currency)}}, nil
}
