package deliveryprofile

import (
	"maps"
	"slices"
	"strconv"
)

// Page sizes. Shopify prices a connection by the logarithm of its size, and these
// keep the first request for a profile near 850 of the 1000 points allowed.
const (
	fullPage      = 250
	itemsPage     = 54
	optionsPage   = 54
	legacyZones   = 20
	tieredZones   = 12
	tieredMethods = 20
	tiersPage     = 20
)

const (
	pageInfo       = ` pageInfo { hasNextPage endCursor } `
	moneyFields    = `{ amount currencyCode }`
	boundFields    = `{ ... on MoneyV2 ` + moneyFields + ` ... on Weight { value unit } }`
	rangeFields    = `{ subject min ` + boundFields + ` max ` + boundFields + ` }`
	locationFields = `{ id name isActive }`
	carrierFields  = ` ... on DeliveryParticipant { id carrierService { id name } fixedFee ` + moneyFields +
		` percentageOfRateFee adaptToNewServicesFlag participantServices { name active } } `
	zoneFields = ` zone { id name countries { name code { countryCode restOfWorld } provinces { code name } } } `

	// after continues a connection. at picks the edge after a cursor, which is the
	// only way into a zone's methods or an item's variants.
	after = `, after: $after`
	at    = `(first: 1, after: $at)`
)

// selector writes the parts of a query. Tiered and legacy fields never meet in
// one, because the selection decides which view Shopify gives.
type selector struct {
	tiered    bool
	coversAll bool
	ratesOnly bool
	halvings  int // of every page size, after queries that cost too much
}

// shrink halves the pages, and reports whether they were larger than one.
func (s *selector) shrink() bool {
	s.halvings++
	return fullPage>>s.halvings > 0
}

func (s *selector) page(field string, size int, args, body string) string {
	return " " + field + "(first: " + strconv.Itoa(max(size>>s.halvings, 1)) + args + ") { " + body + pageInfo + "} "
}

func (s *selector) profile() string {
	fields, group := " id name default ", "id"
	if s.coversAll {
		fields += "coversAllItems "
	}
	if !s.ratesOnly {
		fields += s.items("") + s.sellingPlans("") + s.unassigned("")
		group += s.locations("")
	}
	return fields + "profileLocationGroups { locationGroup { " + group + " }" + s.zones("") + "}"
}

func (s *selector) items(args string) string {
	return s.page("profileItems", itemsPage, args, "edges { cursor node { id product { id }"+s.variants("")+"} }")
}

func (s *selector) variants(args string) string {
	return s.page("variants", fullPage, args, "nodes { id }")
}

func (s *selector) sellingPlans(args string) string {
	return s.page("sellingPlanGroups", fullPage, args, "nodes { id }")
}

func (s *selector) unassigned(args string) string {
	return s.page("unassignedLocationsPaginated", fullPage, args, "nodes "+locationFields)
}

func (s *selector) locations(args string) string {
	return s.page("locations", fullPage, args+", includeInactive: true, includeLegacy: true", "nodes "+locationFields)
}

func (s *selector) zones(args string) string {
	zones, methods := legacyZones, fullPage
	if s.tiered {
		zones, methods = tieredZones, tieredMethods
	}
	return s.page("locationGroupZones", zones, args, "edges { cursor node {"+zoneFields+s.methods(methods, "")+"} }")
}

func (s *selector) methods(size int, args string) string {
	pricing := "rateProvider { ... on DeliveryRateDefinition { id price " + moneyFields + " }" + carrierFields + "}" +
		" methodConditions { id field operator conditionCriteria " + boundFields + " }"
	if s.tiered {
		pricing = "currencyCode freeConditions " + rangeFields + s.rateGroups(tiersPage, "")
	}
	return s.page("methodDefinitions", size, args, "nodes { id name description active "+pricing+" }")
}

// carrierOptions selects of a market's options only which carriers they have.
func (s *selector) carrierOptions() string {
	return "... on DeliveryCarrierCalculatedOptionDefinition { id isActive" + s.page("rateGroups", fullPage, "", "nodes { id carrierService { id } }") + "}"
}

// wholeOptions selects all that a method would have. Two rate groups tell that there
// are several, and the page of rates never shrinks, since there is no way to the next.
func (s *selector) wholeOptions() string {
	const (
		rate    = "id price " + moneyFields + " transitTimeMinSeconds transitTimeMaxSeconds "
		carrier = "carrierService { id name } absoluteAdjustment " + moneyFields +
			" percentageAdjustment autoIncludeNewServices serviceConfiguration { name status }"
	)
	named := func(kind, group string) string {
		return " ... on Delivery" + kind + "OptionDefinition { name rateGroups(first: 2) { nodes { id " + group + " } } }"
	}
	rates := func(bounds string) string {
		return new(selector).page("rates", maxList, "", "nodes { "+rate+bounds+" }")
	}
	return "__typename id description isActive currency freeDeliveryMinimumValue " + moneyFields +
		" ... on DeliveryCarrierCalculatedOptionDefinition {" + s.page("rateGroups", fullPage, "", "nodes { id "+carrier+" }") + "}" +
		named("FlatRate", "rate { "+rate+"}") +
		named("ValueBased", rates("minValue "+moneyFields+" maxValue "+moneyFields)) +
		named("WeightBased", rates("minWeight { value unit } maxWeight { value unit }"))
}

// optionLimits selects how many locations and collections each option is limited to.
func optionLimits() string {
	const group = "rateGroups(first: 1) { nodes { conditions { originLocationsCount { count } collectionsCount { count } } } }"
	fields := "id"
	for _, kind := range slices.Sorted(maps.Keys(optionKinds)) {
		fields += " ... on " + kind + " { " + group + " }"
	}
	return fields
}

func (s *selector) rateGroups(size int, args string) string {
	tier := "... on DeliveryRateDefinition { id price " + moneyFields + " minTransitTime maxTransitTime conditions " + rangeFields + " }"
	return s.page("rateGroups", 1, "", "nodes { id"+s.page("rateProviders", size, args, "nodes { "+tier+carrierFields+"}")+"}")
}
