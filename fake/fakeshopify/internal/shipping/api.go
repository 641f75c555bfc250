package shipping

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
)

type (
	object = graphql.Object
	fields = graphql.Fields
	args   = graphql.Args
)

// API serves the store to one GraphQL operation.
type API struct {
	*Store
	App     int64
	Version string
	// Tiered shows each method whole, and not as a row for each rate.
	Tiered bool
	// Notify is told of a change to a profile, with the topic of its webhook.
	Notify func(topic string, profile int64)
}

// Root returns the queries and mutations about shipping.
func (a API) Root() graphql.Fields {
	root := fields{
		"location": func(in args) any {
			if !in.Has("id") {
				return LocationNode(a.Locations[0])
			}
			return graphql.ByID("Location", a.Node)(in)
		},
		"locations": func(in args) any { return locationNodes(a.Locations, in) },
		"locationsAvailableForDeliveryProfilesConnection": graphql.Lazy(a.Locations, LocationNode),
	}
	maps.Copy(root, a.carrierRoot())
	maps.Copy(root, a.profileRoot())
	maps.Copy(root, a.marketRoot())
	return root
}

// Node returns the object with an id, or nil.
func (a API) Node(id graphql.ID) *graphql.Object {
	switch id.Type {
	case "DeliveryCarrierService":
		return carrierNode(a.Carrier(id.Number))
	case "Location":
		return LocationNode(a.Location(id.Number))
	case "Market":
		return a.marketNode(a.market(id.Number))
	}
	for _, p := range a.Profiles {
		if node := a.nodeIn(p, id); node != nil {
			return node
		}
	}
	return nil
}

// LocationNode returns a Location, or nil for none.
func LocationNode(l *Location) *graphql.Object {
	if l == nil {
		return nil
	}
	return graphql.Node("Location", l.ID, fields{
		"legacyResourceId": l.ID, "name": l.Name, "address": graphql.New("LocationAddress", AddressFields(l.Address)),
		"isActive": !l.Inactive, "isFulfillmentService": l.FulfillmentService,
		"fulfillmentService": sim.NullIf(!l.FulfillmentService, graphql.Node("FulfillmentService", l.ID, fields{
			"handle": "other-service", "serviceName": l.Name, "type": "THIRD_PARTY",
		})),
		"fulfillsOnlineOrders": !l.Inactive, "shipsInventory": !l.Inactive,
	})
}

// AddressFields returns the fields of any of the schema's address types.
func AddressFields(a quote.Address) graphql.Fields {
	first, last, _ := strings.Cut(a.Name, " ")
	f := fields{
		"name": a.Name, "firstName": first, "lastName": last, "company": a.Company, "phone": a.Phone, "email": a.Email,
		"address1": a.Address1, "address2": a.Address2, "city": a.City, "zip": a.PostalCode,
		"province": provinceName(a), "provinceCode": ProvinceCode(a),
		"country": countryName(a.Country), "countryCode": a.Country, "countryCodeV2": a.Country,
		"latitude": nil, "longitude": nil, "coordinatesValidated": a.Coordinates != nil, "timeZone": nil, "validationResultSummary": nil,
		"formattedArea": func() any {
			return strings.Join(filled(strings.Join(filled(a.City, ProvinceCode(a)), " "), countryName(a.Country)), ", ")
		},
		"formatted": func(in args) any {
			lines := filled(a.Address1, a.Address2, strings.Join(filled(a.City, ProvinceCode(a), a.PostalCode), " "), countryName(a.Country))
			if in.Bool("withCompany") {
				lines = append(filled(a.Company), lines...)
			}
			if in.Bool("withName") {
				lines = append(filled(a.Name), lines...)
			}
			return lines
		},
	}
	if c := a.Coordinates; c != nil {
		f["latitude"], f["longitude"] = c.Latitude, c.Longitude
	}
	return f
}

func filled(texts ...string) []string {
	return slices.DeleteFunc(texts, func(text string) bool { return text == "" })
}

func locationNodes(locations []*Location, in args) []*object {
	var nodes []*object
	for _, l := range locations {
		if (!l.Inactive || in.Bool("includeInactive")) && (!l.FulfillmentService || in.Bool("includeLegacy")) {
			nodes = append(nodes, sortedByName(LocationNode(l), in))
		}
	}
	return nodes
}

func sortedByName(node *object, in args) *object {
	if in.String("sortKey") == "NAME" {
		node.Key = strings.ToLower(node.Fields["name"].(string)) + "\x00" + node.Key
	}
	return node
}

func (a API) locations(ids []int64) []*Location { return sim.Map(ids, a.Location) }

// Variant is a product's variant, whose inventory item has the same number.
type Variant struct {
	Product, ID           int64
	Title, SKU            string
	HSCode, OriginCountry string
	Weight                *graphql.Object
	NoShipping            bool
}

// Node returns the ProductVariant.
func (v Variant) Node() *graphql.Object {
	return graphql.Node("ProductVariant", v.ID, fields{
		"legacyResourceId": v.ID, "title": "Default Title", "sku": v.SKU, "product": ProductNode(v.Product, v.Title),
		"inventoryItem": graphql.Node("InventoryItem", v.ID, fields{
			"legacyResourceId": v.ID, "sku": v.SKU, "requiresShipping": !v.NoShipping,
			"harmonizedSystemCode": v.HSCode, "countryCodeOfOrigin": v.OriginCountry, "provinceCodeOfOrigin": nil,
			"countryHarmonizedSystemCodes": []*object{},
			"measurement":                  graphql.Node("InventoryItemMeasurement", v.ID, fields{"weight": v.Weight}),
		}),
	})
}

// ProductNode returns a Product.
func ProductNode(id int64, title string) *graphql.Object {
	return graphql.Node("Product", id, fields{"legacyResourceId": id, "title": cmp.Or(title, "Product "+strconv.FormatInt(id, 10))})
}

func (a API) carrierRoot() fields {
	return fields{
		"carrierService":  graphql.ByID("DeliveryCarrierService", a.Node),
		"carrierServices": a.searchCarriers,
		"availableCarrierServices": func() any {
			active := slices.DeleteFunc(slices.Clone(a.Carriers), func(c *Carrier) bool { return !c.Active })
			return sim.Map(active, func(c *Carrier) *object {
				return graphql.New("", fields{"carrierService": carrierNode(c), "locations": locationNodes(a.Locations, nil)})
			})
		},
		"carrierServiceCreate": graphql.Mutation("carrierService", "CARRIER_SERVICE_CREATE_FAILED", func(in args) (any, error) {
			return a.saveCarrier(Carrier{Owner: a.App}, in.Object("input"))
		}),
		"carrierServiceUpdate": graphql.Mutation("carrierService", "CARRIER_SERVICE_UPDATE_FAILED", func(in args) (any, error) {
			c, err := a.ownCarrier(in.Object("input").String("id"))
			if err != nil {
				return nil, err
			}
			return a.saveCarrier(*c, in.Object("input"))
		}),
		"carrierServiceDelete": graphql.Mutation("deletedId", "CARRIER_SERVICE_DELETE_FAILED", func(in args) (any, error) {
			c, err := a.ownCarrier(in.String("id"), "id")
			if err == nil {
				a.DeleteCarrier(c)
			}
			return in.String("id"), err
		}),
	}
}

func (a API) ownCarrier(gid string, field ...string) (*Carrier, error) {
	id, err := graphql.Number("DeliveryCarrierService", gid)
	if err != nil {
		return nil, err
	}
	if c := a.Carrier(id); c != nil && c.Owner == a.App {
		return c, nil
	}
	return nil, graphql.RefuseField("The carrier or app could not be found.", field...)
}

func (a API) saveCarrier(c Carrier, in args) (any, error) {
	graphql.Set(&c.Name, in, "name")
	graphql.Set(&c.CallbackURL, in, "callbackUrl")
	graphql.Set(&c.Active, in, "active")
	graphql.Set(&c.Discovery, in, "supportsServiceDiscovery")
	saved, err := a.SaveCarrier(c, a.Version)
	return carrierNode(saved), err
}

func (a API) searchCarriers(in args) any {
	unsupported := graphql.Errorf("BAD_REQUEST", "Query not supported.")
	if in.Has("sortKey") && in.String("sortKey") != "ID" {
		return unsupported
	}
	found := slices.Clone(a.Carriers)
	for term := range strings.FieldsSeq(in.String("query")) {
		switch key, value, _ := strings.Cut(term, ":"); key {
		case "AND":
		case "active":
			found = slices.DeleteFunc(found, func(c *Carrier) bool { return strconv.FormatBool(c.Active) != value })
		case "id":
			found = slices.DeleteFunc(found, func(c *Carrier) bool { return strconv.FormatInt(c.ID, 10) != value })
		default:
			return unsupported
		}
	}
	return sim.Map(found, carrierNode)
}

func carrierNode(c *Carrier) *object {
	if c == nil {
		return nil
	}
	return graphql.Node("DeliveryCarrierService", c.ID, fields{
		"name": c.Name, "formattedName": c.Name + " (Rates provided by app)", "callbackUrl": c.CallbackURL,
		"active": c.Active, "supportsServiceDiscovery": c.Discovery,
	})
}
