package carrierservice_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/carrierkit/carrierkit"
	cs "github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/ship"
)

const cashGateway = `"Cash on Delivery (COD)"`

type payment struct {
	Payment            ship.Payment
	Total, Outstanding carrierkit.Money
	Terms              ship.Terms
}

func paymentOf(o *ship.Order) payment { return payment{o.Payment, o.Total, o.Outstanding, o.Terms} }

func eur(amount string) carrierkit.Money { return carrierkit.MustMoney(amount, "EUR") }

// orderWith is a reply about order 7, which has these members besides one open part.
func orderWith(t *testing.T, members string) wiretest.Step {
	step := mugOrder(t, page(mugPart(4, "OPEN", 2, 2, "")))
	step.Reply = strings.Replace(step.Reply, `"currencyCode":"USD",`, `"currencyCode":"USD",`+members+`,`, 1)
	return step
}

func TestWhatIsOwedOverGraphQL(t *testing.T) {
	for name, tc := range map[string]struct {
		status, gateways, outstanding, capturable string
		want                                      ship.Payment
		owed                                      string
		terms                                     ship.Terms
	}{
		"cash":                      {"PENDING", cashGateway, "43.0", "0.0", ship.Pending, "43", ship.CashOnDelivery},
		"cash after a gift card":    {"PARTIALLY_PAID", `"gift_card","cash_on_delivery"`, "18.0", "0.0", ship.Pending, "18", ship.CashOnDelivery},
		"cash that is capturable":   {"PARTIALLY_PAID", `"gift_card",` + cashGateway, "18.0", "18.0", ship.Pending, "18", ship.CashOnDelivery},
		"cash that was collected":   {"PAID", cashGateway, "0.0", "0.0", ship.Paid, "0", ""},
		"a transfer":                {"PENDING", `"Bank Deposit"`, "43.0", "43.0", ship.Pending, "43", ""},
		"a deposit":                 {"PARTIALLY_PAID", `"card"`, "33.0", "0.0", ship.Pending, "33", ""},
		"authorized":                {"AUTHORIZED", `"card"`, "43.0", "43.0", ship.Authorized, "0", ""},
		"authorized, then added to": {"AUTHORIZED", `"card"`, "43.0", "40.0", ship.Authorized, "3", ""},
		"partly captured":           {"PARTIALLY_PAID", `"card"`, "20.0", "20.0", ship.Authorized, "0", ""},
		"the same, counted as paid": {"PARTIALLY_PAID", `"card"`, "0.0", "20.0", ship.Authorized, "0", ""},
		"captured, then added to":   {"PARTIALLY_PAID", `"card"`, "25.0", "20.0", ship.Pending, "5", ""},
		"a refund is owed":          {"PAID", `"card"`, "-5.0", "0.0", ship.Paid, "0", ""},
		"partly refunded":           {"PARTIALLY_REFUNDED", `"card"`, "5.0", "0.0", ship.Paid, "0", ""},
	} {
		t.Run(name, func(t *testing.T) {
			const bag = `{"shopMoney":{"amount":"99.0","currencyCode":"USD"},"presentmentMoney":{"amount":%q,"currencyCode":"EUR"}}`
			members := fmt.Sprintf(`"displayFinancialStatus":%q,"paymentGatewayNames":[%s],"currentTotalPriceSet":`+bag+`,"totalOutstandingSet":`+bag+`,"totalCapturableSet":`+bag,
				tc.status, tc.gateways, "43.0", tc.outstanding, tc.capturable)
			c := scripted(t, false, orderWith(t, members), orderWith(t, members))
			want := payment{tc.want, eur("43"), eur(tc.owed), tc.terms}
			wiretest.WantResult(t, paymentOf(must.Get(c.Orders.Get(t.Context(), "7"))), want)
			wiretest.WantResult(t, paymentOf(must.Get(c.Parcels.List(t.Context(), identity, "7"))[0].Order), want)
		})
	}
	odd := orderWith(t, `"totalOutstandingSet":{"presentmentMoney":{"amount":"18,5","currencyCode":"EUR"}}`)
	wiretest.WantError(t, errOf(scripted(t, false, odd).Orders.Get(t.Context(), "7")), carrierkit.ErrUnavailable, "totalOutstandingSet")
}

func TestWhatIsOwedInAWebhook(t *testing.T) {
	const (
		home   = `"current_total_price":"43.00",`
		abroad = home + `"presentment_currency":"EUR","current_total_price_set":{"presentment_money":{"amount":"40.00","currency_code":"EUR"}},`
		cash   = `,"payment_gateway_names":["gift_card",` + cashGateway + `]`
		net30  = `,"payment_terms":{"payment_terms_type":"net"}`
	)
	var unknown carrierkit.Money
	for members, want := range map[string]payment{
		home + `"financial_status":"pending","total_outstanding":"43.00"` + cash:               {ship.Pending, usd("43"), usd("43"), ship.CashOnDelivery},
		home + `"financial_status":"partially_paid","total_outstanding":"18.00"` + cash:        {ship.Pending, usd("43"), usd("18"), ship.CashOnDelivery},
		home + `"financial_status":"partially_paid","total_outstanding":"18,00"` + cash:        {ship.Pending, usd("43"), unknown, ship.CashOnDelivery},
		home + `"financial_status":"pending","total_outstanding":43` + net30:                   {ship.Pending, usd("43"), usd("43"), ship.Invoice},
		home + `"financial_status":"pending"` + net30 + cash:                                   {ship.Pending, usd("43"), unknown, ship.CashOnDelivery},
		home + `"financial_status":"pending","payment_terms":null`:                             {ship.Pending, usd("43"), unknown, ""},
		home + `"financial_status":"pending","total_outstanding":"0.00"` + cash:                {ship.Pending, usd("43"), unknown, ship.CashOnDelivery},
		abroad + `"financial_status":"pending","total_outstanding":"0.00"` + cash:              {ship.Pending, eur("40"), unknown, ship.CashOnDelivery},
		`"current_total_price":"0.00","financial_status":"pending","total_outstanding":"0.00"`: {ship.Pending, usd("0"), usd("0"), ""},
		home + `"financial_status":"paid"` + net30:                                             {ship.Paid, usd("43"), usd("0"), ""},
		home + `"financial_status":"authorized","total_outstanding":"43.00"`:                   {ship.Authorized, usd("43"), usd("0"), ""},
		home + `"financial_status":"partially_paid","total_outstanding":"0.00"`:                {ship.Authorized, usd("43"), usd("0"), ""},
		abroad + `"financial_status":"paid","total_outstanding":"0.00"`:                        {ship.Paid, eur("40"), eur("0"), ""},
		abroad + `"financial_status":"pending","total_outstanding":"43.00"` + cash:             {ship.Pending, eur("40"), eur("40"), ship.CashOnDelivery},
		abroad + `"financial_status":"pending","total_outstanding":"40.00"` + cash:             {ship.Pending, eur("40"), eur("40"), ship.CashOnDelivery},
		abroad + `"financial_status":"partially_paid","total_outstanding":"40.00"` + cash:      {ship.Pending, eur("40"), unknown, ship.CashOnDelivery},
		home + `"presentment_currency":"EUR","financial_status":"paid"`:                        {ship.Paid, unknown, eur("0"), ""},
		`"current_total_price":"-1","financial_status":"paid"`:                                 {ship.Paid, unknown, usd("0"), ""},
	} {
		t.Run(members, func(t *testing.T) {
			wiretest.WantResult(t, paymentOf(must.Get(cs.DecodeOrder([]byte(`{"id":7,"currency":"USD",`+members+`}`)))), want)
		})
	}
}

func TestPaymentTermsAreAskedForOnlyIfGranted(t *testing.T) {
	const (
		pending, paid = `"displayFinancialStatus":"PENDING"`, `"displayFinancialStatus":"PAID"`
		onTerms       = pending + `,"paymentTerms":{"paymentTermsType":"NET"}`
		scopes, terms = "accessScopes", "paymentTerms"
	)
	// asking expects a query with just that one of the two selections, or neither.
	asking := func(selection, members, granted string) wiretest.Step {
		step := orderWith(t, members)
		step.Check = func(body []byte) {
			for _, s := range []string{scopes, terms} {
				if strings.Contains(string(body), s) != (s == selection) {
					t.Errorf("want a query that asks for %q, got %s", selection, body)
				}
			}
		}
		if granted != "" {
			step.Reply = strings.TrimSuffix(step.Reply, "}}") + `,"currentAppInstallation":{"accessScopes":[{"handle":"` + granted + `"}]}}}`
		}
		return step
	}
	revoked := asking(terms, pending, "")
	revoked.Reply = `{"errors":[{"message":"Access denied for paymentTerms field.","path":["order","paymentTerms"],"extensions":{"code":"ACCESS_DENIED"}}]}`
	for name, tc := range map[string]struct {
		steps []wiretest.Step
		want  []ship.Terms
	}{
		"lacked":  {[]wiretest.Step{asking(scopes, pending, "read_orders"), asking("", pending, "")}, []ship.Terms{"", ""}},
		"granted": {[]wiretest.Step{asking(scopes, paid, "read_payment_terms"), asking(terms, onTerms, "")}, []ship.Terms{"", ship.Invoice}},
		"granted, and needed at once": {
			[]wiretest.Step{asking(scopes, pending, "write_payment_terms"), asking(terms, onTerms, ""), asking(terms, onTerms, "")},
			[]ship.Terms{ship.Invoice, ship.Invoice},
		},
		"revoked": {
			[]wiretest.Step{asking(scopes, paid, "read_payment_terms"), revoked, asking(scopes, pending, "read_orders"), asking("", pending, "")},
			[]ship.Terms{"", "", ""},
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				c := scripted(t, false, tc.steps...)
				for _, want := range tc.want {
					wiretest.WantResult(t, must.Get(c.Parcels.List(t.Context(), identity, "7"))[0].Order.Terms, want)
				}
			})
		})
	}
}
