package carrierapp

import "strings"

// Finding is one reason why a shop shows no rates or gets no bookings.
type Finding struct {
	Kind FindingKind
	// Remedy says in English what is wrong and what to do. It may hold names that the
	// merchant chose, so escape it in a page.
	Remedy string
	// Merchant says that only the merchant can mend it, and Remedy is then written to them.
	Merchant bool
}

// String returns the kind and the remedy in one line.
func (f Finding) String() string { return string(f.Kind) + ": " + f.Remedy }

// FindingKind says what a [Finding] is. Its values suit a metric's label, and later
// releases may add some.
type FindingKind string

// The kinds of finding.
const (
	FindingNoToken       FindingKind = "no_token"        // the app is not installed, or State has lost its token
	FindingRevoked       FindingKind = "revoked"         // the platform refuses the token
	FindingClosed        FindingKind = "closed"          // the shop is closed, frozen, locked or unpaid
	FindingScope         FindingKind = "scope"           // the token lacks a scope
	FindingPlan          FindingKind = "plan"            // the shop's plan refused the carrier
	FindingNoCarrier     FindingKind = "no_carrier"      // the carrier was deleted, or never made
	FindingCarrierOff    FindingKind = "carrier_off"     // the carrier is switched off, by a person or a change of plan
	FindingCarrierURL    FindingKind = "carrier_url"     // the carrier calls another URL
	FindingOldCarrier    FindingKind = "old_carrier"     // a second carrier has a name that the app's once had
	FindingNoZone        FindingKind = "no_zone"         // no zone or market of Shopify's has the carrier
	FindingProfile       FindingKind = "profile"         // the products of a Shopify profile get none of its rates
	FindingNoOption      FindingKind = "no_option"       // a service has no option on Nuvemshop
	FindingOptionOff     FindingKind = "option_off"      // a service's option is switched off on Nuvemshop
	FindingSubscription  FindingKind = "no_subscription" // the shop does not send some webhooks
	FindingProtectedData FindingKind = "protected_data"  // Shopify keeps orders or addresses from the app
	FindingNoSync        FindingKind = "no_sync"         // nothing has synced the shop lately
	FindingSyncFailing   FindingKind = "sync_failing"    // its Sync has failed for an hour, for none of these reasons
)

// findingTexts has each kind's remedy, in which {} stands for what the finding is about.
var findingTexts = map[FindingKind]struct {
	merchant bool
	remedy   string
}{
	FindingNoToken:    {true, "The app is not connected to your shop. Install it, or open it from your shop's admin."},
	FindingRevoked:    {true, "The app's access to your shop has ended. Open it from your shop's admin, or install it again."},
	FindingClosed:     {true, "Your shop is closed, frozen or locked. Pay any bill that is due, or ask your platform's support to open it again."},
	FindingScope:      {true, "The app lacks a permission ({}). Open it from your shop's admin and approve it, or install it again. If you are not asked, tell the app's developer."},
	FindingPlan:       {true, "Your shop's plan or an unpaid bill does not allow rates from an app. Once it does, the set-up finishes by itself."},
	FindingCarrierOff: {true, "{} is switched off. Switch it on in your shipping settings."},
	FindingNoZone:     {true, "{} is in none of your shipping zones or markets. In your shipping settings, add it wherever buyers should see its rates."},
	FindingProfile:    {true, "The products in the shipping profile {} get none of this app's rates. If they should, add the app to that profile's zones."},
	FindingOptionOff:  {true, "The shipping option {} is switched off. To offer it, switch it on in your shipping settings."},

	FindingNoCarrier:     {false, "The shop has no carrier of the app's. Sync registers it within a day, or at once when the merchant opens the app; if it stays away, see Sync's error."},
	FindingCarrierURL:    {false, "The carrier {} does not call Config.URL. Delete it with the client's Carriers.Delete, and the app registers a new one; if it is another app's, choose another Config.Name."},
	FindingOldCarrier:    {false, "The carrier {} has a former name of the app's, beside the present one. If it is yours, delete it with the client's Carriers.Delete."},
	FindingNoOption:      {false, "The service {} has no option, so its rates are hidden. Make one with the client's CarrierOptions.Ensure, or have the merchant open the app."},
	FindingSubscription:  {false, "The shop does not send these webhooks: {}. Sync subscribes again within a day; see that Config.URL answers them."},
	FindingProtectedData: {false, "The app may not read the shop's orders or their addresses. Have it approved for protected customer data (name and address) in Shopify's Dev Dashboard."},
	FindingNoSync:        {false, "Nothing has synced the shop lately, so a lost webhook loses its order. Call App.Run, or App.Sync for each shop."},
	FindingSyncFailing:   {false, "The shop's Sync keeps failing. Call App.Sync, and mend what its error names."},
}

// offByPlan stands in for the remedy of FindingCarrierOff where the merchant has no switch.
const offByPlan = "{} is switched off, as happens when a shop changes to a plan without carrier-calculated shipping. " +
	"Once your plan has that, install the app again, or ask its developer to switch it on."

func newFinding(kind FindingKind, about string) Finding {
	text := findingTexts[kind]
	return Finding{Kind: kind, Remedy: strings.Replace(text.remedy, "{}", about, 1), Merchant: text.merchant}
}
