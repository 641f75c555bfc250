package nuvemshop

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/valid"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// CarrierOption is one of a carrier's services. A rate shows only if its code is an
// active option's, and Nuvemshop itself adds the option's days and cost to it.
type CarrierOption struct {
	ID                   carrierkit.ID
	Code, Name           string
	AdditionalDays       int
	AdditionalCost       carrierkit.Decimal // in major units of the store's currency
	AllowFreeShipping    bool
	Active               bool
	CreatedAt, UpdatedAt time.Time
	Raw                  []byte // the JSON that Nuvemshop sent
}

// CarrierOptionCreate describes an option. The fields that can be nil are the
// merchant's settings: Ensure overwrites those that are set, so leave them nil.
type CarrierOptionCreate struct {
	Code              string // a rate's Code, letter for letter
	Name              string
	AdditionalDays    *int
	AdditionalCost    *carrierkit.Decimal
	AllowFreeShipping *bool // nil creates it false
	Active            *bool // nil creates it true
}

// CarrierOptionUpdate changes the fields that are not nil.
type CarrierOptionUpdate struct {
	Code, Name                *string
	AdditionalDays            *int
	AdditionalCost            *carrierkit.Decimal
	AllowFreeShipping, Active *bool
}

// CarrierOptions manages a carrier's options. It needs the write_shipping scope.
type CarrierOptions struct{ api *transport.Client }

const (
	optionsPath = "shipping_carriers/{}/options"
	optionPath  = "shipping_carriers/{}/options/{}"
)

func decodeOption(raw []byte) (CarrierOption, error) {
	var w struct {
		ID                carrierkit.ID      `json:"id"`
		Code              string             `json:"code"`
		Name              string             `json:"name"`
		AdditionalDays    int                `json:"additional_days"`
		AdditionalCost    carrierkit.Decimal `json:"additional_cost"`
		AllowFreeShipping bool               `json:"allow_free_shipping"`
		Active            bool               `json:"active"`
		CreatedAt         time.Time          `json:"created_at"`
		UpdatedAt         time.Time          `json:"updated_at"`
		Raw               []byte             `json:"-"`
	}
	w.Raw = raw
	err := transport.Identified(raw, &w, &w.ID)
	return CarrierOption(w), err
}

type optionInput struct {
	Code              *string  `json:"code,omitzero"`
	Name              *string  `json:"name,omitzero"`
	AdditionalDays    *int     `json:"additional_days,omitzero"`
	AdditionalCost    wire.Raw `json:"additional_cost,omitzero"`
	AllowFreeShipping *bool    `json:"allow_free_shipping,omitzero"`
	Active            *bool    `json:"active,omitzero"`
}

func (in CarrierOptionUpdate) input() (w optionInput, err error) {
	w = optionInput{pasted.Optional(in.Code), pasted.Optional(in.Name), in.AdditionalDays, nil, in.AllowFreeShipping, in.Active}
	if in.AdditionalCost != nil {
		w.AdditionalCost = wire.Number(*in.AdditionalCost)
	}
	if in.Code != nil {
		err = valid.Text("Code", *in.Code)
	}
	if in.Name != nil {
		err = errors.Join(err, valid.Text("Name", *in.Name))
	}
	return w, err
}

func (in CarrierOptionCreate) input() (optionInput, error) {
	return CarrierOptionUpdate{&in.Code, &in.Name, in.AdditionalDays, in.AdditionalCost, cmp.Or(in.AllowFreeShipping, new(false)), in.Active}.input()
}

// Create adds an option to a carrier. Prefer [CarrierOptions.Ensure].
func (s CarrierOptions) Create(ctx context.Context, carrierID carrierkit.ID, in CarrierOptionCreate) (*CarrierOption, error) {
	call := transport.Call{Op: "create carrier option", Method: http.MethodPost, Path: optionsPath, IDs: []carrierkit.ID{carrierID}}
	call.Body, call.Invalid = in.input()
	return transport.One(ctx, s.api, call, decodeOption)
}

// Get returns one option.
func (s CarrierOptions) Get(ctx context.Context, carrierID, id carrierkit.ID) (*CarrierOption, error) {
	call := transport.Call{Op: "get carrier option", Method: http.MethodGet, Path: optionPath, IDs: []carrierkit.ID{carrierID, id}}
	return transport.One(ctx, s.api, call, decodeOption)
}

// List returns a carrier's options.
func (s CarrierOptions) List(ctx context.Context, carrierID carrierkit.ID) ([]CarrierOption, error) {
	call := transport.Call{Op: "list carrier options", Method: http.MethodGet, Path: optionsPath, IDs: []carrierkit.ID{carrierID}}
	return transport.List(ctx, s.api, call, decodeOption)
}

// Update changes an option.
func (s CarrierOptions) Update(ctx context.Context, carrierID, id carrierkit.ID, in CarrierOptionUpdate) (*CarrierOption, error) {
	call := transport.Call{Op: "update carrier option", Method: http.MethodPut, Path: optionPath, IDs: []carrierkit.ID{carrierID, id}}
	call.Body, call.Invalid = in.input()
	return transport.One(ctx, s.api, call, decodeOption)
}

// Delete removes an option, and with it the merchant's settings.
func (s CarrierOptions) Delete(ctx context.Context, carrierID, id carrierkit.ID) error {
	return s.api.Send(ctx, transport.Call{Op: "delete carrier option", Method: http.MethodDelete, Path: optionPath, IDs: []carrierkit.ID{carrierID, id}})
}

// Ensure creates the option, or updates the one with the same code. It is safe to
// run again, and leaves the merchant's settings alone unless in sets them.
func (s CarrierOptions) Ensure(ctx context.Context, carrierID carrierkit.ID, in CarrierOptionCreate) (*CarrierOption, carrierkit.Change, error) {
	const op = "ensure carrier option"
	if _, err := in.input(); err != nil {
		return nil, carrierkit.Unchanged, s.api.Invalid(op, "%w", err)
	}
	return ensure.Run(ctx, s.api, ensure.Plan[CarrierOption]{
		Op: op, Resource: "option", Subject: string(carrierID) + " " + in.Code,
		Find: func(ctx context.Context) (*CarrierOption, error) {
			all, err := s.List(ctx, carrierID)
			if err != nil {
				return nil, err
			}
			code := in.Code // an option that has it with its spaces serves rates that have them too
			if !slices.ContainsFunc(all, func(o CarrierOption) bool { return o.Code == code }) {
				code = pasted.Trim(code)
			}
			return ensure.Only(s.api, op, fmt.Sprintf("options have the code %.80q", code), all,
				func(o *CarrierOption) carrierkit.ID { return o.ID }, func(o *CarrierOption) bool { return o.Code == code })
		},
		Create: func(ctx context.Context) (*CarrierOption, error) { return s.Create(ctx, carrierID, in) },
		Update: func(ctx context.Context, found *CarrierOption) (*CarrierOption, error) {
			update := CarrierOptionUpdate{
				Name:              ensure.Differs(found.Name, in.Name, ensure.SameName),
				AdditionalDays:    ensure.Asked(found.AdditionalDays, in.AdditionalDays),
				AllowFreeShipping: ensure.Asked(found.AllowFreeShipping, in.AllowFreeShipping),
				Active:            ensure.Asked(found.Active, in.Active),
			}
			if in.AdditionalCost != nil {
				update.AdditionalCost = ensure.Differs(found.AdditionalCost, *in.AdditionalCost, carrierkit.Decimal.Equal)
			}
			if update == (CarrierOptionUpdate{}) {
				return nil, nil
			}
			return s.Update(ctx, carrierID, found.ID, update)
		},
	})
}
