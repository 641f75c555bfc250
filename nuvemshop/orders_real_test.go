package nuvemshop_test

import (
	"errors"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/ship"
)

func onlyParcel(t *testing.T, order, part string) ship.Parcel {
	c := scripted(t, step{Reply: `{"id":31,` + order + `}`}, step{Reply: `[{"id":"F1","status":"UNPACKED",` + part + `}]`})
	return must.Get(c.Parcels.List(ctx, nuvemshop.Identity{ClientID: "77"}, "31"))[0]
}

func TestWhatAnOrderOwes(t *testing.T) {
	for _, tc := range []struct {
		status, method, sent, total, owed string
		terms                             ship.Terms
	}{
		{"pending", "Pagamento na entrega", `"43.00"`, "43.00 BRL", "43.00 BRL", ship.CashOnDelivery},
		{"pending", "Transferência bancária", `43`, "43.00 BRL", "43.00 BRL", ""},
		{"partially_paid", "EFECTIVO", `"43.00"`, "43.00 BRL", "0", ship.CashOnDelivery},
		{"paid", "Dinheiro", `"43.00"`, "43.00 BRL", "0.00 BRL", ""},
		{"authorized", "Card", `null`, "0", "0.00 BRL", ""},
		{"voided", "Card", `"43.00"`, "43.00 BRL", "0", ""},
		{"pending", "Dinheiro", `"1.043,00"`, "0", "0", ship.CashOnDelivery},
	} {
		body := `{"id":31,"currency":"BRL","gateway":"offline","note":"side door","payment_status":"` + tc.status + `","gateway_name":"` + tc.method + `","total":` + tc.sent + `}`
		o := must.Get(scripted(t, step{Reply: body}).Orders.Get(ctx, "31"))
		equal(t, []any{body, o.Total.String(), o.Outstanding.String(), o.Terms, o.Note}, []any{body, tc.total, tc.owed, tc.terms, "side door"})
	}
}

func TestTheReferenceTellsPickupPointsApart(t *testing.T) {
	route := onlyParcel(t, `"number":1`, `"shipping":{"type":"pickup","carrier":{"code":"api","app_id":"77"},"option":{"code":"point","reference":302}}`).Route
	equal(t, []any{route.Outcome, route.Code, route.Reference}, []any{ship.Mine, "point", "302"})
}

func TestAPartWithNoRate(t *testing.T) {
	for shipping, want := range map[string]ship.Outcome{
		`{"type":"ship","carrier":null,"option":null}`:                  ship.NoRate,
		`{"type":"non-shippable"}`:                                      ship.NoRate,
		`{"type":"ship","carrier":{"code":"draft"}}`:                    ship.Merchant,
		`{"type":"ship","carrier":null,"option":{"name":"Acme, fast"}}`: ship.CannotTell,
		`null`: ship.CannotTell,
	} {
		equal(t, []any{shipping, onlyParcel(t, `"number":1`, `"shipping":`+shipping).Route.Outcome}, []any{shipping, want})
	}
}

func TestAnOrderEditedDownToNothing(t *testing.T) {
	p := onlyParcel(t, `"products":[{"id":5,"quantity":"0"}]`, `"line_items":[{"external_id":"5","quantity":0}]`)
	equal(t, []any{p.State, len(p.Lines)}, []any{ship.Cancelled, 0})
}

func TestAClosedStoreIsNotAMissingOrder(t *testing.T) {
	run(t, "", func(t *testing.T) {
		gone := step{Status: 404, Reply: `{"code":404,"message":"Not Found","description":null}`}
		for _, probe := range []step{{Reply: `[{"id":30}]`}, {Status: 404, Reply: `{"code":404,"description":"Last page is 0"}`}} {
			probe.Request = "GET " + root + "orders?fields=id&per_page=1"
			wiretest.WantError(t, errOf(scripted(t, gone, probe).Orders.Get(ctx, "31")), carrierkit.ErrNotFound)
		}
		key := ship.Key{Platform: carrierkit.Nuvemshop, Shop: "4242", OrderID: "31", PartID: "F1"}
		failures := []error{errOf(scripted(t, gone, gone).Parcels.Ship(ctx, key, ship.Dispatch{Tracking: ship.Tracking{Number: "A1"}}))}
		for _, err := range scripted(t, gone).Orders.All(ctx, ship.OrderFilter{}) {
			failures = append(failures, err)
		}
		for _, err := range failures {
			wiretest.WantError(t, err, carrierkit.ErrUnavailable, "closed", "call again")
			equal(t, errors.Is(err, carrierkit.ErrNotFound), false)
		}
	})
}

func TestTextThatIsLookedForMustBeUTF8(t *testing.T) {
	c, ref := scripted(t), ship.Ref{OrderID: "31", FulfillmentID: "F1"}
	for _, err := range []error{
		errOf(c.FulfillmentOrders.Update(ctx, ref, nuvemshop.FulfillmentOrderUpdate{Tracking: &ship.Tracking{Number: "KP123\xa0"}})),
		errOf(c.TrackingEvents.Create(ctx, ref, nuvemshop.TrackingEventCreate{Status: nuvemshop.EventInTransit, Message: "Saiu", Address: "S\xe3o Paulo"})),
		errOf(c.FulfillmentEvents.Create(ctx, "31", nuvemshop.FulfillmentEventCreate{Status: nuvemshop.EventInTransit, Message: "Em tr\xe2nsito"})),
		errOf(c.CarrierOptions.Create(ctx, "5", nuvemshop.CarrierOptionCreate{Code: "r\xe1pido", Name: "Fast"})),
	} {
		wiretest.WantError(t, err, carrierkit.ErrInvalid, "is not UTF-8")
	}
}
