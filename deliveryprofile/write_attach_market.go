package deliveryprofile

import (
	"cmp"
	"context"

	"github.com/carrierkit/carrierkit"
)

func (a *attachment) planMarket(ctx context.Context, m *market) (step, error) {
	options, err := m.options(ctx, m.carrierOptions)
	if err != nil {
		return step{}, err
	}
	in := a.inMarket(options, m.currency)
	next := step{size: in.size(), change: carrierkit.Updated}
	if len(in.Create) > 0 {
		next.change = carrierkit.Created
	}
	// What is left over is sent after the next read.
	in.Update, in.Delete = in.Update[:min(len(in.Update), maxList)], in.Delete[:min(len(in.Delete), maxList)]
	next.write = func() error { return m.send(ctx, in) }
	return next, nil
}

// inMarket leaves other carriers' rate groups in an option that they share.
func (a *attachment) inMarket(options []optionNode, currency string) (in shippingInput) {
	inactive, active := "", false
	for _, option := range options {
		var own []string
		for _, group := range option.Groups.Nodes {
			if group.Carrier.ID == a.id {
				own = append(own, group.ID)
			}
		}
		switch {
		case len(own) == 0:
		case a.rate != nil:
			inactive, active = cmp.Or(inactive, option.ID), active || option.Active
		case len(own) == len(option.Groups.Nodes):
			in.Delete = append(in.Delete, option.ID)
		default:
			in.Update = append(in.Update, optionInput{carrierCalculated: {ID: option.ID, DeleteGroups: own}})
		}
	}
	switch {
	case a.rate == nil || active:
	case inactive == "":
		in.Create = []optionInput{newOption(&MethodCreate{Carrier: a.rate}, currency)}
	case a.reactivate:
		in.Update = []optionInput{{carrierCalculated: {ID: inactive, Active: new(true)}}}
	}
	return in
}
