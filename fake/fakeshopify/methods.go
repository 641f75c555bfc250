package fakeshopify

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/schema"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/shipping"
)

var (
	errNoName         = errors.New("it has no name")
	errTooManyMethods = fmt.Errorf("it can hold %d methods and no more", shipping.MaxMethods)
)

func checkArea(name string, countries []string) error {
	if strings.TrimSpace(name) == "" {
		return errNoName
	}
	known := schema.Enum(schema.Latest, "CountryCode")
	for _, code := range countries {
		if !slices.Contains(known, code) {
			return fmt.Errorf("%q is not a country code such as CA", code)
		}
	}
	return nil
}

func (st *store) methods(given []Method) ([]*shipping.Method, error) {
	if len(given) > shipping.MaxMethods {
		return nil, errTooManyMethods
	}
	var methods []*shipping.Method
	for _, m := range given {
		method, err := st.method(m)
		if err != nil {
			return nil, fmt.Errorf("method %q: %w", m.Name, err)
		}
		methods = append(methods, method)
	}
	return methods, nil
}

func (st *store) method(m Method) (*shipping.Method, error) {
	if strings.TrimSpace(m.Name) == "" {
		return nil, errNoName
	}
	method := st.shipping.NewMethod()
	method.Name, method.Description, method.Active = m.Name, m.Description, !m.Inactive
	for i, tier := range m.Tiers {
		rate, err := st.rate(tier)
		if err != nil {
			return nil, fmt.Errorf("tier %d: %w", i, err)
		}
		method.Rates = append(method.Rates, rate)
	}
	if m.Carrier != "" {
		method.Participant = &shipping.Participant{
			ID: st.shipping.NextID(), Carrier: numberOf(m.Carrier), FixedFee: m.FixedFee, PercentFee: m.PercentFee, AdaptToNew: true,
		}
	}
	if !m.FreeFrom.IsZero() {
		method.Free = &shipping.Range{ID: st.shipping.NextID(), Unit: m.FreeFrom.Currency, Min: &m.FreeFrom.Amount}
	}
	return method, st.shipping.Check(&method.Terms, &method.RateGroup)
}

func (st *store) rate(t Tier) (*shipping.Rate, error) {
	seconds := func(d time.Duration) *int {
		if d == 0 {
			return nil
		}
		return new(int(d / time.Second))
	}
	rate := &shipping.Rate{ID: st.shipping.NextID(), Price: t.Price, MinTransit: seconds(t.MinTransit), MaxTransit: seconds(t.MaxTransit)}
	switch {
	case t.Price.Currency == "":
		return nil, errors.New("its price has no currency")
	case t.Unit == "" && t.Min == "" && t.Max == "":
		return rate, nil
	case shipping.WeightUnits[t.Unit] == "" && t.Unit != t.Price.Currency:
		return nil, fmt.Errorf("its unit is %q, not g, kg, oz, lb or %s", t.Unit, t.Price.Currency)
	}
	low, err := carrierkit.ParseDecimal(cmp.Or(t.Min, "0"))
	bounds := shipping.Range{ID: st.shipping.NextID(), Unit: cmp.Or(shipping.WeightUnits[t.Unit], t.Unit), Min: &low}
	if err == nil && t.Max != "" {
		bounds.Max = new(carrierkit.Decimal)
		*bounds.Max, err = carrierkit.ParseDecimal(t.Max)
	}
	rate.Conditions = []shipping.Range{bounds}
	return rate, err
}
