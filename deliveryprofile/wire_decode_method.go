package deliveryprofile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// storedMethod is a method with what only a write needs to know of it.
type storedMethod struct {
	Method
	group, zone carrierkit.ID
	sources     []wire.Raw

	rateGroup   carrierkit.ID   // tiered view
	ownCurrency string          // tiered view; Shopify may have none for it
	conditions  []conditionNode // legacy view; of the first tier
}

func newStoredMethod(n *methodNode, raw wire.Raw) *storedMethod {
	return &storedMethod{
		Method:      Method{ID: n.ID, Name: n.Name, Description: n.Description, Active: n.Active},
		sources:     []wire.Raw{raw},
		ownCurrency: n.Currency,
		conditions:  n.Conditions,
	}
}

// foldRows turns the legacy view's rows into methods. That view shows each further
// tier, and the free threshold, as a method whose id is the real one and a suffix.
func foldRows(rows []wire.Raw) ([]*storedMethod, error) {
	var methods []*storedMethod
	nodes := make([]methodNode, len(rows))
	byID := map[string]*storedMethod{}
	for i, raw := range rows {
		if err := wire.Unmarshal(raw, &nodes[i]); err != nil {
			return nil, err
		}
		if id := string(nodes[i].ID); !strings.Contains(id, "?") {
			byID[id] = newStoredMethod(&nodes[i], raw)
			methods = append(methods, byID[id])
		}
	}
	for i, n := range nodes {
		id, suffix, synthetic := strings.Cut(string(n.ID), "?")
		m := byID[id]
		if m == nil {
			return nil, fmt.Errorf("row %.150q has no method", n.ID)
		}
		if synthetic {
			m.sources = append(m.sources, rows[i])
		}
		if err := m.addRow(&n, suffix); err != nil {
			return nil, fmt.Errorf("method %.150q: %w", n.ID, err)
		}
	}
	return methods, nil
}

func (m *storedMethod) addRow(n *methodNode, suffix string) error {
	ranges, err := pairBounds(n.Conditions)
	if err != nil {
		return err
	}
	params := strings.Split(suffix, "&")
	switch {
	case slices.Contains(params, "source=RateRangeCondition"):
		return m.setFree(ranges)
	case suffix != "" && !slices.Contains(params, "source=RateDefinition"):
		return errors.New("it is a row of an unknown kind")
	}
	n.Provider.Ranges = ranges
	return m.addProvider(n.Provider)
}

// pairBounds joins the legacy view's conditions into ranges.
func pairBounds(conditions []conditionNode) ([]rangeNode, error) {
	var ranges []rangeNode
	for _, c := range conditions {
		subject := cmp.Or(map[string]string{fieldWeight: subjectWeight, fieldValue: subjectValue}[c.Field], c.Field)
		i := slices.IndexFunc(ranges, func(r rangeNode) bool { return r.Subject == subject })
		if i < 0 {
			i, ranges = len(ranges), append(ranges, rangeNode{Subject: subject})
		}
		switch r := &ranges[i]; {
		case c.Criteria != nil && c.Operator == atLeast && r.Min == nil:
			r.Min = c.Criteria
		case c.Criteria != nil && c.Operator == atMost && r.Max == nil:
			r.Max = c.Criteria
		default:
			return nil, fmt.Errorf("condition %.150q is empty, repeated or of an unknown kind", c.ID)
		}
	}
	return ranges, nil
}

func (m *storedMethod) setFree(ranges []rangeNode) (err error) {
	if len(ranges) != 1 || ranges[0].Subject != subjectValue || ranges[0].Min == nil || ranges[0].Max != nil {
		return errors.New("its condition for free shipping is not a minimum cart value")
	}
	m.FreeFrom, err = ranges[0].Min.money()
	return err
}

func (m *storedMethod) addProvider(n providerNode) error {
	if n.Carrier == nil {
		tier, err := n.tier()
		m.Tiers = append(m.Tiers, tier)
		return err
	}
	if m.Carrier != nil {
		return errors.New("it has several carriers")
	}
	fee, err := n.FixedFee.money()
	m.Carrier = &CarrierRate{
		ID: n.ID, CarrierID: shopify.Bare(n.Carrier.ID), CarrierName: n.Carrier.Name,
		FixedFee: fee, PercentFee: n.PercentFee, HideNewServices: !n.Adapt,
		Services: mapped(n.Services, func(s serviceJSON) Service { return Service(s) }),
	}
	return err
}

// finish fills in what depends on all of a method's rows or pages.
func (m *storedMethod) finish() {
	slices.SortStableFunc(m.Tiers, byLowerBound)
	m.Currency = m.ownCurrency
	for _, amount := range m.amounts() {
		m.Currency = cmp.Or(m.Currency, amount.Currency)
	}
	m.Raw = []byte{'['}
	for _, source := range m.sources {
		m.Raw = append(append(m.Raw, source...), ',')
	}
	m.Raw[len(m.Raw)-1], m.sources = ']', nil
}

// amounts returns the method's prices, fee and threshold.
func (m *Method) amounts() []carrierkit.Money {
	all := mapped(m.Tiers, func(t Tier) carrierkit.Money { return t.Price })
	if m.Carrier != nil {
		all = append(all, m.Carrier.FixedFee)
	}
	return slices.DeleteFunc(append(all, m.FreeFrom), carrierkit.Money.IsZero)
}

func (n providerNode) tier() (t Tier, err error) {
	if n.Price == nil {
		return t, errors.New("a rate has neither a price nor a carrier")
	}
	t = Tier{ID: n.ID, MinTransit: time.Duration(n.MinTransit) * time.Second, MaxTransit: time.Duration(n.MaxTransit) * time.Second}
	if t.Price, err = n.Price.money(); err != nil {
		return t, err
	}
	for _, r := range n.Ranges {
		switch {
		case r.Min == nil && r.Max == nil:
			err = errors.New("a range has no bound")
		case r.Subject == subjectWeight && t.Weight == nil:
			t.Weight, err = r.weights()
		case r.Subject == subjectValue && t.CartValue == nil:
			t.CartValue, err = r.values()
		default:
			err = fmt.Errorf("a range over %.40q is repeated or of an unknown kind", r.Subject)
		}
		if err != nil {
			break
		}
	}
	return t, err
}

// money is the zero Money for null, but never for an object that lacks a member.
func (q *quantityNode) money() (carrierkit.Money, error) {
	switch {
	case q == nil:
		return carrierkit.Money{}, nil
	case q.Amount == nil:
		return carrierkit.Money{}, errors.New("an amount of money is missing")
	}
	currency, err := carrierkit.ParseCurrency(q.Currency)
	return carrierkit.Money{Amount: *q.Amount, Currency: currency}, err
}

func (r rangeNode) values() (*ValueRange, error) {
	low, lowErr := r.Min.money()
	high, highErr := r.Max.money()
	low.Currency = cmp.Or(low.Currency, high.Currency)
	return &ValueRange{Min: low, Max: high}, cmp.Or(lowErr, highErr)
}

func (r rangeNode) weights() (*WeightRange, error) {
	low := cmp.Or(r.Min, &quantityNode{Value: new(carrierkit.Decimal), Unit: cmp.Or(r.Max, r.Min).Unit})
	switch {
	case low.Value == nil || low.Unit == "" || r.Max != nil && r.Max.Value == nil:
		return nil, errors.New("a weight is missing")
	case r.Max == nil:
		return &WeightRange{Min: *low.Value, Unit: low.Unit}, nil
	case r.Max.Unit == low.Unit:
		return &WeightRange{Min: *low.Value, Max: r.Max.Value, Unit: low.Unit}, nil
	}
	// Each legacy bound has a unit of its own.
	least, lowErr := low.grams()
	most, highErr := r.Max.grams()
	return &WeightRange{Min: least, Max: &most, Unit: Grams}, cmp.Or(lowErr, highErr)
}

func (q *quantityNode) grams() (carrierkit.Decimal, error) {
	unit, known := weightUnits[q.Unit]
	if !known {
		return carrierkit.Decimal{}, fmt.Errorf("a range mixes the unknown unit %.20q with another", q.Unit)
	}
	return q.Value.Mul(unit.grams)
}
