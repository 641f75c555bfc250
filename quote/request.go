package quote

import "github.com/carrierkit/carrierkit"

// Request is a platform's question: what does it cost to ship these items from
// here to there? A field that the platform did not send has its zero value.
type Request struct {
	Platform carrierkit.Platform
	// Shop is the same string as in a client's Config. Shopify and SHOPLINE send
	// it in a header that their signature does not cover.
	Shop string
	// Currency is the shop's base currency on Shopify, and the checkout's on
	// SHOPLINE. Each price carries its own, which may differ.
	Currency string
	Locale   string // "en" or "en-CA"

	Origin, Destination Address
	// Items are the lines that leave from Origin. A cart with several origins
	// comes as several requests.
	Items []Item
	// Prices says whether the items' prices are before or after discounts.
	Prices PriceBasis
	// Totals are of the whole cart, which may be more than Items.
	Totals   Totals
	Customer *Customer // nil for a guest, or if not sent
	Express  bool      // an express checkout, as SHOPLINE reports it

	// Raw is the body as it came. The caller may keep it.
	Raw []byte
	// Details holds what only one platform sends. Read it, typed, with that
	// platform package's DetailsOf.
	Details any
}

// PriceBasis says what an [Item.Price] includes.
type PriceBasis int

// The bases of a price.
const (
	BasisUnknown    PriceBasis = iota // Nuvemshop and LaunchMyStore do not say
	BeforeDiscounts                   // Shopify
	AfterDiscounts                    // SHOPLINE
)

// Totals are the platform's sums for the whole cart. One that was not sent is
// the zero Money.
type Totals struct {
	Subtotal carrierkit.Money // before discounts, with lines that need no shipping
	Discount carrierkit.Money
	Total    carrierkit.Money // on Shopify, after discounts and taxes
}

// Address is a place. Before checkout, and in a wallet's, it may be little more
// than Country and PostalCode.
type Address struct {
	Country      string // a code of two capitals, such as "CA"; empty when not sent
	CountryName  string // what was sent in place of a code, or beside it
	PostalCode   string
	Province     string // a name, such as "Ontario"; empty when not sent
	ProvinceCode string // a code, such as "ON"; empty when not sent
	City         string
	Locality     string // a district within City
	Neighborhood string // where sent beside Locality, as by SHOPLINE

	Address1, Address2, Address3 string
	Number, Floor                string // where sent apart from Address1, as by Nuvemshop

	// Reference and BetweenStreets help a driver to find the door, on Nuvemshop.
	Reference, BetweenStreets string
	// StoreCode and StoreName name the convenience store that takes the parcel.
	StoreCode, StoreName string

	Name, Company     string
	TaxID             string // the recipient's CPF, DNI or the like, on Nuvemshop
	Phone, Fax, Email string
	Type              string        // Shopify's address_type
	LocationID        carrierkit.ID // the merchant's location, on an origin
	Coordinates       *Coordinates
}

// Coordinates are a position in degrees.
type Coordinates struct{ Latitude, Longitude float64 }

// Item is one line of a cart. Weight, price and dimensions are per unit.
type Item struct {
	Name, SKU, Vendor    string
	ProductID, VariantID carrierkit.ID
	Quantity             int
	Grams                float64
	Price                carrierkit.Money
	// GramsUnknown and PriceUnknown say that the platform sent null or nothing,
	// so the zero in Grams or Price is not a fact.
	GramsUnknown, PriceUnknown bool

	NoShipping   bool // the line needs no shipping, like a gift card
	FreeShipping bool // the merchant pays for this line's shipping
	Taxable      bool

	Dimensions         Dimensions
	FulfillmentService string
	// Properties are the line's custom fields. A value that was not a JSON
	// string is kept as JSON text.
	Properties map[string]string
	Metafields []Metafield // the variant's, as configured on the carrier
}

// Dimensions are a size in centimetres. A side that is not known is 0.
type Dimensions struct{ Width, Height, Depth float64 }

// Customer is the buyer, as far as the platform tells.
type Customer struct {
	ID           carrierkit.ID
	Email, Phone string
	Tags         []string
	Metafields   []Metafield // a key may repeat
}

// Metafield is a custom value. On a [Rate] all four fields are required; in a
// request SHOPLINE sends only Key and Value.
type Metafield struct{ Namespace, Key, Type, Value string }
