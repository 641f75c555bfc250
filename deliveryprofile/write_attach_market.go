package deliveryprofile

import (
	"cmp"
	"context"
	"errors"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/shopify"
)

const marketMutation = `mutation($id: ID!, $shipping: ShippingConfigurationUpdateInput!) {
marketUpdate(id: $id, input: {delivery: {shipping: $shipping}}) { market { id } userErrors { field message code } } }`

// plan returns what is to do for a in the market.
func (m *market) plan(ctx context.Context, a *attachment) (step, error) {
	options, err := m.options(ctx)
	if err != nil {
		return step{}, err
	}
	in := a.inMarket(options, m.currency)
	next := step{size: len(in.Create) + len(in.Update) + len(in.Delete), change: carrierkit.Updated}
	if len(in.Create) > 0 {
		next.change = carrierkit.Created
	}
	// What is left over is sent after the next read.
	in.Update, in.Delete = in.Update[:min(len(in.Update), maxList)], in.Delete[:min(len(in.Delete), maxList)]
	next.write = func() error {
		// Not even a deletion is repeated here: the next read tells what became of it.
		call := shopify.Operation{Op: m.op, Query: marketMutation, Variables: shopify.Variables{"id": m.id, "shipping": in}}
		_, err := shopify.One(ctx, m.api, call, decode[idNode], "marketUpdate", "market")
		if e, ok := errors.AsType[*carrierkit.Error](err); ok && e.Code == "MARKET_UPDATE_CONCURRENT_MODIFICATION" {
			e.Kind, e.Hint = carrierkit.ErrConflict, runAgain
		}
		return explainRefusal(m.api, err)
	}
	return next, nil
}

// inMarket leaves other carriers' rate groups in an option that they share.
func (a *attachment) inMarket(options []optionNode, currency string) (in shippingInput) {
	inactive, active := "", false
	for _, option := range options {
		var own []string
		for _, group := range option.Groups.Nodes {
			if group.Carrier.ID == a.carrier {
				own = append(own, group.ID)
			}
		}
		switch {
		case len(own) == 0:
		case !a.detach:
			inactive, active = cmp.Or(inactive, option.ID), active || option.Active
		case len(own) == len(option.Groups.Nodes):
			in.Delete = append(in.Delete, option.ID)
		default:
			in.Update = append(in.Update, optionInput{carrierOptionInput{ID: option.ID, DeleteGroups: own}})
		}
	}
	switch {
	case a.detach || active:
	case inactive == "":
		in.Create = []optionInput{a.newOption(currency)}
	case a.reactivate:
		in.Update = []optionInput{{carrierOptionInput{ID: inactive, Active: true}}}
	}
	return in
}

func (a *attachment) newOption(currency string) optionInput {
	percent, _ := a.rate.PercentFee.Scaled(0) // chooseMarkets has checked it
	group := optionGroupInput{CarrierID: a.carrier, IncludeNew: !a.rate.HideNewServices, FixedFee: money(a.rate.FixedFee), PercentFee: percent}
	for _, s := range a.rate.Services {
		status := "EXCLUDED"
		if s.Active {
			status = "INCLUDED"
		}
		group.Services = append(group.Services, optionServiceInput{Name: pasted.Trim(s.Name), Status: status})
	}
	return optionInput{carrierOptionInput{Currency: cmp.Or(a.rate.FixedFee.Currency, currency), Active: true, Groups: []optionGroupInput{group}}}
}
