package shipping

import (
	"cmp"
	"maps"
	"slices"
	"strconv"

	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/schema"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
)

// maxVariantsCounted is where productVariantsCount stops counting.
const maxVariantsCounted = 500

func (a API) profileRoot() fields {
	return fields{
		"deliveryProfile": graphql.ByID("DeliveryProfile", a.Node),
		"deliveryProfiles": func(in args) any {
			return sim.Map(slices.DeleteFunc(slices.Clone(a.Profiles), func(p *Profile) bool {
				return in.Bool("merchantOwnedOnly") && p.Owner != Merchant
			}), a.profileNode)
		},
		"job":                   a.pollJob,
		"deliveryProfileCreate": graphql.Mutation("profile", "", a.createProfile),
		"deliveryProfileUpdate": graphql.Mutation("profile", "", a.updateProfile),
		"deliveryProfileRemove": graphql.Mutation("job", "", a.removeProfile),
	}
}

func (a API) nodeIn(p *Profile, id graphql.ID) *object {
	var candidates []*object
	switch id.Type {
	case "DeliveryProfile":
		if p.ID == id.Number {
			return a.profileNode(p)
		}
	case "DeliveryProfileItem":
		candidates = a.itemNodes(p)
	case "DeliveryLocationGroup":
		candidates = sim.Map(p.Groups, a.groupNode)
	case "DeliveryZone":
		candidates = sim.Map(p.Zones(), zoneNode)
	case "DeliveryMethodDefinition":
		if m := sim.First(p.Methods(), func(m *Method) bool { return m.ID == id.Number }); m != nil {
			candidates = a.rows(m)
		}
	case "DeliveryRateDefinition", "DeliveryParticipant":
		for _, m := range p.Methods() {
			candidates = append(candidates, a.providerNodes(&m.RateGroup)...)
		}
	}
	gid := graphql.GID(id.Type, id.Number)
	if id.Suffix != "" {
		gid += "?" + id.Suffix
	}
	return sim.First(candidates, func(node *object) bool { return node.Fields["id"] == gid })
}

func (a API) profileNode(p *Profile) *object {
	var assigned, withRates []int64
	countries := map[string]bool{}
	for _, g := range p.Groups {
		assigned = append(assigned, g.Locations...)
		if slices.ContainsFunc(g.Zones, func(z *Zone) bool { return len(z.Methods) > 0 }) {
			withRates = append(withRates, g.Locations...)
		}
	}
	for _, zone := range p.Zones() {
		for _, c := range zone.Countries {
			if len(zone.Methods) > 0 {
				countries[c.Code] = true
			}
		}
	}
	unassigned := slices.DeleteFunc(slices.Clone(a.Locations), func(l *Location) bool { return slices.Contains(assigned, l.ID) })
	return graphql.Node("DeliveryProfile", p.ID, fields{
		"name": p.Name, "default": p.Default, "version": p.Version, "legacyMode": false, "coversAllItems": p.CoversAll,
		"profileLocationGroups": func(in args) any { return a.profileGroups(p, in) },
		"profileItems":          func() any { return a.itemNodes(p) },
		"sellingPlanGroups": graphql.Lazy(p.SellingPlanGroups, func(id int64) *object {
			return graphql.Node("SellingPlanGroup", id, fields{"name": "Plan " + strconv.FormatInt(id, 10)})
		}),
		"unassignedLocations":          graphql.Lazy(unassigned, LocationNode),
		"unassignedLocationsPaginated": graphql.Lazy(unassigned, LocationNode),
		"activeMethodDefinitionsCount": func() any {
			rates, participants := a.countRows(slices.DeleteFunc(p.Methods(), func(m *Method) bool { return !m.Active }))
			return rates + participants
		},
		"originLocationCount":        len(withRates),
		"locationsWithoutRatesCount": len(a.Locations) - len(withRates),
		"zoneCountryCount":           len(countries),
		"productVariantsCount": func() any {
			if n := len(a.variantsOf(p)); n <= maxVariantsCounted {
				return graphql.Count(n)
			}
			return graphql.New("Count", fields{"count": maxVariantsCounted, "precision": "AT_LEAST"})
		},
	})
}

func (a API) variantsOf(p *Profile) []int64 {
	variants := slices.Collect(maps.Keys(p.Variants))
	for variant := range a.Products {
		if p.Default && !p.Variants[variant] && a.ProfileOf(variant) == p {
			variants = append(variants, variant)
		}
	}
	slices.Sort(variants)
	return variants
}

func (a API) itemNodes(p *Profile) []*object {
	byProduct := map[int64][]int64{}
	for _, variant := range a.variantsOf(p) {
		product := cmp.Or(a.Products[variant], variant)
		byProduct[product] = append(byProduct[product], variant)
	}
	return sim.Map(slices.Sorted(maps.Keys(byProduct)), func(product int64) *object {
		key := [2]int64{p.ID, product}
		if a.items[key] == 0 {
			a.items[key] = a.NextID()
		}
		return graphql.Node("DeliveryProfileItem", a.items[key], fields{
			"product":  ProductNode(product, ""),
			"variants": graphql.Lazy(byProduct[product], func(id int64) *object { return Variant{Product: product, ID: id}.Node() }),
		})
	})
}

func (a API) profileGroups(p *Profile, in args) any {
	groups := p.Groups
	if in.Has("locationGroupId") {
		id, err := graphql.Number("DeliveryLocationGroup", in.String("locationGroupId"))
		if err != nil {
			return err
		}
		groups = slices.DeleteFunc(slices.Clone(groups), func(g *Group) bool { return g.ID != id })
	}
	return sim.Map(groups, func(g *Group) *object {
		return graphql.New("DeliveryProfileLocationGroup", fields{
			"locationGroup":      a.groupNode(g),
			"locationGroupZones": graphql.Lazy(g.Zones, a.groupZoneNode),
			"countriesInAnyZone": func() any {
				var all []*object
				for _, zone := range g.Zones {
					for _, c := range zone.Countries {
						all = append(all, &object{Key: c.Code, Fields: fields{"zone": zone.Name, "country": countryNode(c)}})
					}
				}
				slices.SortStableFunc(all, func(a, b *object) int { return cmp.Compare(a.Key, b.Key) })
				return all
			},
		})
	})
}

func (a API) groupNode(g *Group) *object {
	var count any = graphql.Count(len(g.Locations))
	if a.Version == schema.Unstable {
		count = len(g.Locations)
	}
	return graphql.Node("DeliveryLocationGroup", g.ID, fields{
		"locations":      func(in args) any { return locationNodes(a.locations(g.Locations), in) },
		"locationsCount": count,
	})
}

func (a API) groupZoneNode(z *Zone) *object {
	return &object{Key: graphql.Key(z.ID), Fields: fields{
		"zone":              zoneNode(z),
		"methodDefinitions": func(in args) any { return a.methodNodes(z, in) },
		"methodDefinitionCounts": func() any {
			rates, participants := a.countRows(z.Methods)
			return graphql.New("", fields{"rateDefinitionsCount": rates, "participantDefinitionsCount": participants})
		},
	}}
}

func zoneNode(z *Zone) *object {
	return graphql.Node("DeliveryZone", z.ID, fields{"name": z.Name, "countries": func() any {
		// Shopify does not keep the order in which they were given.
		byCode := func(a, b Country) int { return cmp.Compare(a.Code, b.Code) }
		return sim.Map(slices.SortedFunc(slices.Values(z.Countries), byCode), countryNode)
	}})
}

func countryNode(c Country) *object {
	code := fields{"countryCode": c.Code, "restOfWorld": false}
	if c.Code == RestOfWorld {
		code = fields{"countryCode": nil, "restOfWorld": true}
	}
	return graphql.Node("DeliveryCountry", c.ID, fields{
		"name": countryName(c.Code), "translatedName": countryName(c.Code), "code": graphql.New("", code),
		"provinces": graphql.Lazy(c.Provinces, func(p Province) *object {
			name := provinceName(quote.Address{Country: c.Code, ProvinceCode: p.Code})
			return graphql.Node("DeliveryProvince", p.ID, fields{"code": p.Code, "name": name, "translatedName": name})
		}),
	})
}
