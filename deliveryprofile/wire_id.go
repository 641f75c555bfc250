package deliveryprofile

import (
	"fmt"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/shopify"
)

// The GraphQL types of ids.
const (
	kindProfile     = "DeliveryProfile"
	kindGroup       = "DeliveryLocationGroup"
	kindZone        = "DeliveryZone"
	kindMethod      = "DeliveryMethodDefinition"
	kindTier        = "DeliveryRateDefinition"
	kindCarrier     = "DeliveryCarrierService"
	kindLocation    = "Location"
	kindVariant     = "ProductVariant"
	kindSellingPlan = "SellingPlanGroup"
	kindMarket      = "Market"
)

// gid returns a caller's id in full. It refuses a synthetic one, which without
// its suffix would name the whole method.
func gid(kind string, id carrierkit.ID) (string, error) {
	if strings.Contains(string(id), "?source=") {
		return "", refusal(carrierkit.ErrUnsupported,
			`do not strip the suffix, which would name every tier; use the ids that Get returns, with Config.Version "unstable" to change one tier`,
			"id %.150q is a synthetic id, which dated API versions give to one tier of a method, and cannot be written", id)
	}
	full, err := shopify.GID(kind, id)
	if err != nil {
		return "", invalid(err)
	}
	if strings.Contains(full, "/0") { // ids are compared as text with those in replies
		return "", invalid(fmt.Errorf("id %.100q starts with a zero, which none of Shopify's does", id))
	}
	return full, nil
}
