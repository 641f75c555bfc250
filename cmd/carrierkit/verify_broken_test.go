package main

import (
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/shopline"
)

// How far a developer gets on a shop.
const (
	reachesOrder = iota
	reachesCheckout
	reachesInstall
)

// rigBreak is a shop on which something that carrierkit assumes is untrue.
type rigBreak struct {
	name, on string
	setup    rigSetup
	reaches  int
	broken   string // the checks that must be broken; no other may be
	unproven string // the checks that must not be held
	remedy   string // what the first broken check's remedy must have
}

func rigEdits(edits ...rigEdit) rigSetup { return rigSetup{edits: edits} }

func rigRefusing(method, match string, status int) rigSetup {
	return rigSetup{faults: []fake.Fault{{Method: method, Match: match, Status: status, Times: -1}}}
}

const (
	rigSigning     = "shopify shopline launchmystore"
	rigRegistering = "shopify shopline nuvemshop"
	rigAfterQuote  = "charged owner lines ship track"
	rigAfterSetUp  = "signature members price_unit weight_unit per_unit " + rigAfterQuote
)

var rigImpatient = []string{"-webhook-wait", "1s"}

var rigBreaks = []rigBreak{
	{name: "another secret", reaches: reachesInstall, broken: "install", unproven: rigAfterSetUp, remedy: secretVariable, setup: rigSetup{options: fakeapp.Options{
		Shopify: fakeshopify.Options{Secret: "other"}, Shopline: fakeshopline.Options{Secret: "other"},
		Nuvemshop: fakenuvemshop.Options{Secret: "other"}, LaunchMyStore: fakelaunchmystore.Options{Secret: "other"},
	}}},
	{name: "no token", reaches: reachesInstall, broken: "install", unproven: rigAfterSetUp, setup: rigRefusing("POST", "token", 400)},
	{name: "a plan without carriers", on: "shopify", reaches: reachesInstall, broken: "install", unproven: rigAfterSetUp, remedy: "plan",
		setup: rigSetup{options: fakeapp.Options{Shopify: fakeshopify.Options{NoCarrierShipping: true}}}},
	{name: "no shipping API", on: "shopline nuvemshop", reaches: reachesInstall, broken: "install", unproven: rigAfterSetUp, setup: rigRefusing("POST", "carrier", 403)},

	{name: "unsigned rates", on: rigSigning, reaches: reachesCheckout, broken: "signature", unproven: rigAfterQuote, remedy: "Callback.InsecureSkipVerify",
		setup: rigSetup{unsigned: []rigLeg{legRateRequest}}},

	{name: "unsigned, and with other names", on: "launchmystore", reaches: reachesCheckout, broken: "signature members", unproven: "price_unit weight_unit per_unit",
		setup: rigSetup{unsigned: []rigLeg{legRateRequest}, edits: []rigEdit{{legRateRequest, `"items"`, `"products"`}, {legRateRequest, `"sku"`, `"code"`}}}},
	{name: "items renamed", reaches: reachesCheckout, broken: "members", unproven: "price_unit weight_unit per_unit " + rigAfterQuote,
		setup: rigEdits(rigEdit{legRateRequest, `"items"`, `"products"`})},
	{name: "destination renamed", reaches: reachesCheckout, broken: "members", setup: rigEdits(rigEdit{legRateRequest, `"destination"`, `"shipTo"`})},
	{name: "weight renamed", reaches: reachesCheckout, broken: "members", unproven: "weight_unit", setup: rigEdits(rigEdit{legRateRequest, `"grams"`, `"mass"`})},

	{name: "prices in thousandths", on: "shopify launchmystore", broken: "price_unit", remedy: "Callback.PricePlaces",
		setup: rigEdits(rigEdit{legRateRequest, `"price":1234\b`, `"price":12340`})},
	{name: "prices in hundredths", on: "shopline nuvemshop", broken: "price_unit", setup: rigEdits(rigEdit{legRateRequest, `12\.34`, `1234`})},
	{name: "prices with a point", on: "launchmystore", reaches: reachesCheckout, broken: "price_unit", remedy: "LaunchMyStore.Callback.MajorUnitPrices",
		setup: rigEdits(rigEdit{legRateRequest, `"price":1234\b`, `"price":12.34`})},
	{name: "whole prices in major units", on: "launchmystore", broken: "price_unit", remedy: "LaunchMyStore.Callback.MajorUnitPrices",
		setup: rigSetup{args: []string{"-price", "499"}, edits: []rigEdit{{legRateRequest, `"price":49900\b`, `"price":499`}}}},
	{name: "yen without hundredths", on: "shopify launchmystore", broken: "price_unit", remedy: "Callback.",
		setup: rigSetup{currency: "JPY", args: []string{"-price", "1200"}, edits: []rigEdit{{legRateRequest, `"price":120000\b`, `"price":1200`}}}},

	{name: "kilograms", on: "launchmystore", broken: "weight_unit", remedy: "LaunchMyStore.Callback.WeightUnit", setup: rigEdits(rigEdit{legRateRequest, `"grams":567`, `"grams":0.567`})},
	{name: "ounces", broken: "weight_unit", setup: rigEdits(rigEdit{legRateRequest, `"grams":567`, `"grams":20`})},

	{name: "the line's weight", broken: "per_unit", setup: rigEdits(rigEdit{legRateRequest, `"grams":567`, `"grams":1701`})},
	{name: "the line's price", on: "shopify launchmystore", broken: "per_unit", setup: rigEdits(rigEdit{legRateRequest, `"price":1234\b`, `"price":3702`})},
	{name: "the line's price", on: "shopline nuvemshop", broken: "per_unit", setup: rigEdits(rigEdit{legRateRequest, `12\.34`, `37.02`})},
	{name: "the line's price in thousandths", on: "shopify launchmystore", broken: "price_unit per_unit", setup: rigEdits(rigEdit{legRateRequest, `"price":1234\b`, `"price":37020`})},

	{name: "a rate read in major units", on: "shopify shopline", broken: "charged", remedy: "Callback.PricePlaces", setup: rigEdits(rigEdit{legRateReply, `("total_price":"?\d+)`, `${1}00`})},
	{name: "a rate read 100 times too high", on: "nuvemshop launchmystore", broken: "charged", setup: rigEdits(rigEdit{legRateReply, `(price":"?\d+)\.(\d\d)`, `$1$2`})},
	{name: "a rate that costs nothing", on: "shopify shopline", broken: "charged", setup: rigEdits(rigEdit{legRateReply, `("total_price":"?)\d+`, `${1}0`})},

	{name: "no webhooks", on: rigRegistering, broken: "webhooks", remedy: "Config.SyncEvery", setup: rigSetup{args: rigImpatient, silent: true}},
	{name: "no webhooks", on: "launchmystore", broken: "webhooks", unproven: "owner", remedy: "manifest", setup: rigSetup{args: rigImpatient, silent: true}},
	{name: "unsigned webhooks", broken: "webhooks", remedy: "proxy", setup: rigSetup{args: rigImpatient, unsigned: []rigLeg{legWebhook}}},
	{name: "a refused topic", on: "shopline", broken: "webhooks", setup: rigSetup{options: fakeapp.Options{Shopline: fakeshopline.Options{RefusedTopics: []string{"fulfillment_order/on_hold"}}}}},
	{name: "a topic refused at the set-up's second try", on: "shopline", broken: "webhooks", setup: rigSetup{
		options: fakeapp.Options{Shopline: fakeshopline.Options{RefusedTopics: []string{"fulfillment_order/on_hold"}}},
		faults:  []fake.Fault{{Method: "POST", Match: "orders/create", Status: 400}},
	}},

	{name: "another source", on: "shopify", broken: "owner", setup: rigEdits(
		rigEdit{legWebhook, `"source":"[^"]*"`, `"source":"app-77"`}, rigEdit{legAPIReply, `"source":"[^"]*"`, `"source":"app-77"`})},
	{name: "no service code", on: "shopline", broken: "owner", setup: rigEdits(rigEdit{legAPIReply, `"service_code":"[^"]*"`, `"service_code":null`})},
	{name: "another app id", on: "nuvemshop", broken: "owner", setup: rigEdits(rigEdit{legAPIReply, `"app_id":"4001","carrier_id":"\d+"`, `"app_id":"77","carrier_id":"78"`})},
	{name: "no app id", on: "nuvemshop", broken: "owner", remedy: "Config.Claim", setup: rigSetup{options: fakeapp.Options{Nuvemshop: fakenuvemshop.Options{AnyCarrierKind: true}}}},
	{name: "another handle", on: "launchmystore", broken: "owner", setup: rigEdits(rigEdit{legWebhook, `"(source|appHandle)":"[^"]*"`, `"$1":"app-77"`})},

	{name: "an order with the line's weight", on: "shopify", broken: "lines", setup: rigEdits(rigEdit{legAPIReply, `"value":567\b`, `"value":1701`})},
	{name: "an order with the line's weight", on: "shopline", broken: "lines", setup: rigEdits(rigEdit{legAPIReply, `"grams":567`, `"grams":1701`})},
	{name: "an order in grams", on: "nuvemshop", broken: "lines", setup: rigEdits(rigEdit{legAPIReply, `0\.567`, `567`})},
	{name: "an order with the line's price", on: rigRegistering, broken: "lines", setup: rigEdits(rigEdit{legAPIReply, `12\.34`, `37.02`})},
	{name: "an order with the line's price", on: "launchmystore", broken: "lines", setup: rigEdits(rigEdit{legAPIReply, `"price":1234\b`, `"price":3702`})},

	{name: "no shipping", on: "shopify", broken: "ship", unproven: "track", setup: rigRefusing("POST", "fulfillmentCreate", 403)},
	{name: "no shipping", on: "shopline", broken: "ship", unproven: "track", setup: rigRefusing("POST", "fulfillments.json", 403)},
	{name: "no shipping", on: "nuvemshop", broken: "ship", unproven: "track", setup: rigRefusing("PATCH", "fulfillment-orders", 403)},
	{name: "no shipping", on: "launchmystore", broken: "ship", unproven: "track", remedy: "Credentials.Scopes", setup: rigRefusing("POST", "fulfillments.json", 403)},
	{name: "a shipment that stays pending", on: "launchmystore", broken: "ship", setup: rigSetup{options: fakeapp.Options{LaunchMyStore: fakelaunchmystore.Options{PendingFulfillments: true}}}},

	{name: "no tracking", on: "shopify", broken: "track", setup: rigRefusing("POST", "fulfillmentEventCreate", 403)},
	{name: "no tracking", on: "shopline nuvemshop", broken: "track", setup: rigRefusing("POST", "events", 403)},
}

func verifyFindsWhatIsBroken(cases *rigCases) {
	for _, tc := range rigBreaks {
		cases.on(tc.on, tc.name, func(t *testing.T, p platform) {
			r := newRig(t, p, tc.setup).start()
			switch tc.reaches {
			case reachesInstall:
				_ = r.tryInstall() // its last page may be an error
				r.interrupt()
			case reachesCheckout:
				r.install().offered(r.cart())
				r.interrupt()
			default:
				r.install().buy(r.cart(), fake.OrderOptions{})
			}
			report := r.report()
			r.wantClean(report)
			if got := strings.Join(report.with("broken"), " "); got != tc.broken {
				t.Fatalf("broken: got %q, want %q", got, tc.broken)
			}
			lacks(t, strings.Join(report.with("held"), " "), strings.Fields(tc.unproven)...)
			first := slices.IndexFunc(report.Checks, func(c rigCheck) bool { return c.Status == "broken" })
			has(t, report.Checks[first].Remedy, tc.remedy)
			if want := tc.reaches == reachesOrder && tc.broken != "ship"; report.Shipped != want {
				t.Errorf("shipped is %v", report.Shipped)
			}
		})
	}
}

func TestVerifyHasNoCheckThatCannotFail(t *testing.T) {
	for id := range strings.FieldsSeq(rigCheckIDs) {
		if !slices.ContainsFunc(rigBreaks, func(b rigBreak) bool { return b.broken == id }) {
			t.Errorf("no shop breaks %s alone", id)
		}
	}
}

var rigSetting = regexp.MustCompile(`\b[A-Z]\w+(\.[A-Z]\w+)+`)

// remedyNamesRealSettings checks each name like Shopify.Callback.PricePlaces against the API.
func remedyNamesRealSettings(t *testing.T, p platform, remedy string) {
	t.Helper()
	roots := map[string]any{
		"Config": carrierapp.Config{}, "Credentials": carrierapp.Credentials{}, "App": &carrierapp.App{}, "Booking": carrierapp.Booking{},
		"Request": quote.Request{}, "Rate": quote.Rate{}, "Quote": quote.Options{}, "Order": ship.Order{}, "Parcel": ship.Parcel{},
	}
	own := map[carrierkit.Platform]map[string]any{
		carrierkit.Shopify:       {"Shopify": carrierapp.ShopifyOptions{}},
		carrierkit.Shopline:      {"Shopline": carrierapp.ShoplineOptions{}, "ItemDetails": shopline.ItemDetails{}},
		carrierkit.Nuvemshop:     {"Nuvemshop": carrierapp.NuvemshopOptions{}},
		carrierkit.LaunchMyStore: {"LaunchMyStore": carrierapp.LaunchMyStoreOptions{}, "Manifest": launchmystore.Manifest{}},
	}
	for name, root := range own[p.Name] {
		roots[name] = root
	}
	for _, setting := range rigSetting.FindAllString(remedy, -1) {
		names := strings.Split(setting, ".")
		if !rigHasMember(reflect.TypeOf(roots[names[0]]), names[1:]) {
			t.Errorf("there is no %s on %s: %s", setting, p.Title, remedy)
		}
	}
}

func rigHasMember(owner reflect.Type, path []string) bool {
	if owner == nil || len(path) == 0 {
		return owner != nil
	}
	if _, ok := owner.MethodByName(path[0]); ok {
		return len(path) == 1
	}
	if owner.Kind() != reflect.Struct {
		return false
	}
	field, _ := owner.FieldByName(path[0])
	return rigHasMember(field.Type, path[1:])
}
