package carrierapp

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/shopline"
	"github.com/carrierkit/carrierkit/webhook"
)

// Config describes an app. Its functions are called from many goroutines, and a
// panic in one counts as its error. Printing it, logging it or encoding it as JSON
// shows no secret.
type Config struct {
	// Name is the carrier's, as merchants and buyers see it.
	Name string
	// Handle starts every rate's code, before a hyphen: "acme" for "acme-std". It is
	// made of letters, digits, - and _. Orders are recognised by it, so never change it.
	Handle string
	// URL is where the app is served: https, or http on loopback. It may have a path.
	URL string
	// Contact is an email address, which goes into the User-Agent.
	Contact string
	// Services are the rates that the Quoter may return.
	Services []Service
	// Platforms has the app's credentials for each platform that it serves.
	Platforms map[carrierkit.Platform]Credentials
	// State keeps tokens and bookings, and all replicas must share it. It must also
	// be a [kv.Lister].
	State kv.Store

	Quoter quote.Quoter
	Quote  quote.Options

	// Book books a parcel in your own system. It is called until it returns nil, [Postpone]
	// or [Reject], or the booking has shipped, always with the same ID, and may call
	// [App.Ship]. Its context ends after five minutes, when [App.Run] stops, or if another
	// replica may have taken over the order. Nil makes an app that only quotes, and asks for no access to orders.
	Book func(context.Context, *Booking) error
	// Void cancels a booking, and is required with Book. It is called until it returns
	// nil or [ErrTooLate]. It may name a booking whose Book failed or never finished:
	// return nil then, and refuse to book that ID from then on.
	Void func(context.Context, *Withdrawal) error
	// ShouldBook says whether an open parcel of yours is to be booked, and voids a
	// booking if it turns false. Nil books what is paid, authorized or paid on delivery.
	// It is asked whenever the order is read, also by [App.Ship], so it should depend only on
	// the parcel. An order that is refunded in full is never booked.
	ShouldBook func(*ship.Parcel) bool
	// BookUnpaid is asked about an open parcel of yours whose order is [ship.Pending], whenever
	// the order is read. It returns the terms on which to book it, or "" to wait for the
	// payment. Most return p.Order.Terms. It cannot be set beside ShouldBook.
	BookUnpaid func(context.Context, *ship.Parcel) (ship.Terms, error)
	// Claim is asked about an open parcel that chose the merchant's rate or none, or whose
	// rate cannot be told. True makes it yours for good, with the outcome [ship.AutoPush], and it
	// is booked once it passes the test of payment. Without Claim, such orders cost no API call.
	//
	// An error of BookUnpaid or Claim changes nothing, and they are asked again.
	Claim func(context.Context, *ship.Parcel) (bool, error)
	// Since keeps orders that were placed before it from being booked. Set it when you
	// move to this package, or give Book to an app that only quoted, if you booked those
	// orders by other means. It is a fixed date: never set it to the time of a start.
	Since time.Time
	// SyncEvery is how often [App.Run] syncs each shop, or how often you do. Zero is
	// 15 minutes.
	SyncEvery time.Duration

	// OnTrouble hears of what needs a person. Its context ends after 30 seconds, and not
	// before. If it panics or takes that long, it is told again. Nil logs it as an error.
	OnTrouble func(context.Context, Trouble)
	// OnInstall is called once a shop is set up, and OnUninstall once its token is
	// proven dead. Each is called again until it returns nil.
	OnInstall, OnUninstall func(context.Context, Shop) error
	// OnPrivacy reports or erases what you hold of a customer or a shop. The app holds
	// nothing of customers, and erases the shop from State after this returns nil. A
	// request to erase a shop that has installed the app again is not passed on.
	OnPrivacy func(context.Context, Shop, *webhook.Privacy) error
	// Page is what a merchant sees after installing or opening the app. Nil is a plain
	// page that says what is set up and what they must still do. Its forms post to
	// handlers behind [App.RequireMerchant].
	Page func(http.ResponseWriter, *http.Request, Visit)

	// Logger hears of installs, bookings and failures. Nil is [slog.Default].
	Logger *slog.Logger
	// Observe is called as each [Task] starts. The task runs with the context that it
	// returns, and calls done when it ends. Package otelkit sets it.
	Observe func(context.Context, Task) (_ context.Context, done func(error))
	// ReportWebhook is [webhook.Config.Report] for every platform.
	ReportWebhook func(context.Context, webhook.Report)

	Shopify       ShopifyOptions
	Shopline      ShoplineOptions
	Nuvemshop     NuvemshopOptions
	LaunchMyStore LaunchMyStoreOptions
}

// Service is one of the carrier's rates.
type Service struct {
	Code   string // starts with [Config.Handle] and a hyphen
	Name   string
	Pickup bool // the buyer collects the parcel at one of your points, on Nuvemshop
}

// Credentials are what a platform gave the app.
type Credentials struct {
	ClientID, Secret string
	// OldSecrets are accepted too while the secret is being rotated.
	OldSecrets []string
	// Scopes are asked for besides those that the app needs, such as Shopify's
	// read_products for customs data.
	Scopes []string
	// Version is the API version, as in the Config of the platform's package. Empty is
	// that package's default.
	Version string
	// HTTP tunes the platform's clients. State, UserAgent and Logger default to the
	// Config's.
	HTTP carrierkit.HTTPOptions
}

// ShopifyOptions are the settings that only Shopify has.
type ShopifyOptions struct {
	// Embedded shows the merchant's page inside Shopify's admin, and lets Shopify
	// install the app without OAuth's redirects. The App Store expects it.
	Embedded bool
	// Attach says where the carrier is added at install.
	Attach deliveryprofile.AttachOptions
	// Callback tunes the rate callback. Its Secrets come from the Credentials.
	Callback carrierservice.Callback
}

// ShoplineOptions are the settings that only SHOPLINE has.
type ShoplineOptions struct {
	// Metafields are passed to the Quoter at checkout.
	Metafields []shopline.MetafieldKey
	// Callback tunes the rate callback. Its Secrets come from the Credentials.
	Callback shopline.Callback
}

// NuvemshopOptions are the settings that only Nuvemshop has.
type NuvemshopOptions struct {
	Site nuvemshop.Site
}

// LaunchMyStoreOptions are the settings that only LaunchMyStore has.
type LaunchMyStoreOptions struct {
	// AutoPush says whether a merchant has asked you to ship the orders that chose
	// their own rates too. It is asked as such an order arrives. Nil is no.
	AutoPush func(context.Context, Shop) (bool, error)
	// Callback tunes the rate callback. Its Secrets come from the Credentials.
	Callback launchmystore.Callback
}

// shownConfig is all that a Config shows of itself. A State may hold a password.
type shownConfig struct {
	Name, Handle, URL, Contact string
	Services                   []Service
	Platforms                  map[carrierkit.Platform]Credentials
}

func (c Config) shown() shownConfig {
	return shownConfig{c.Name, c.Handle, c.URL, c.Contact, c.Services, c.Platforms}
}

// Format prints c without its secrets, whatever the verb.
func (c Config) Format(f fmt.State, _ rune) { _, _ = fmt.Fprintf(f, "carrierapp.Config%+v", c.shown()) }

// LogValue logs c without its secrets.
func (c Config) LogValue() slog.Value { return slog.StringValue(fmt.Sprint(c)) }

// MarshalJSON encodes c without its secrets.
func (c Config) MarshalJSON() ([]byte, error) { return json.Marshal(c.shown()) }

// Format prints c without its secrets, whatever the verb.
func (c Credentials) Format(f fmt.State, _ rune) {
	_, _ = fmt.Fprintf(f, "carrierapp.Credentials{ClientID: %q, Secret: hidden}", c.ClientID)
}

// LogValue logs c without its secrets.
func (c Credentials) LogValue() slog.Value { return slog.StringValue(fmt.Sprint(c)) }

// MarshalJSON encodes c without its secrets.
func (c Credentials) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct{ ClientID string }{c.ClientID})
}
