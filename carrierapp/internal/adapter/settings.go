package adapter

import (
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/shopline"
)

// Settings describe the app to one platform's adapter.
type Settings struct {
	Name, Handle, URL string
	Services          []Service
	// ReadsOrders is false for an app that only quotes, and needs no access to orders.
	ReadsOrders bool
	// HooksSeeParcels says that the user's code decides from parcels, so that every reading must be whole.
	HooksSeeParcels bool
	State           kv.Store

	ClientID, Secret string
	OldSecrets       []string
	ExtraScopes      []string
	Version          string // of the API
	HTTP             carrierkit.HTTPOptions

	Shopify       ShopifySettings
	Shopline      ShoplineSettings
	Nuvemshop     NuvemshopSettings
	LaunchMyStore LaunchMyStoreSettings
}

// Service is one of the carrier's rates. Its printed form is part of [Adapter.Registration].
type Service struct {
	Code, Name string
	Pickup     bool
}

// ShopifySettings are those that only Shopify has.
type ShopifySettings struct {
	Embedded bool
	Attach   deliveryprofile.AttachOptions
	Callback carrierservice.Callback
}

// ShoplineSettings are those that only SHOPLINE has.
type ShoplineSettings struct {
	Metafields []shopline.MetafieldKey
	Callback   shopline.Callback
}

// NuvemshopSettings are those that only Nuvemshop has.
type NuvemshopSettings struct {
	Site nuvemshop.Site
}

// LaunchMyStoreSettings are those that only LaunchMyStore has.
type LaunchMyStoreSettings struct {
	Callback launchmystore.Callback
}

// scopes returns those for quoting, those for orders if the app reads them, and the user's.
func (s Settings) scopes(forRates, forOrders []string) (scopes []string) {
	if !s.ReadsOrders {
		forOrders = nil
	}
	for _, scope := range slices.Concat(forRates, forOrders, s.ExtraScopes) {
		if !slices.Contains(scopes, scope) {
			scopes = append(scopes, scope)
		}
	}
	return scopes
}

func (s Settings) secrets() []string { return append([]string{s.Secret}, s.OldSecrets...) }
