package fakeshopify_test

import (
	"fmt"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
)

// profileIDs are the ids that an update of a profile's first group needs.
type profileIDs struct {
	id, group string
	zones     []value
}

func generalProfile(a admin) profileIDs {
	p := a.query(`{ deliveryProfiles(first: 1) { nodes { id profileLocationGroups {
		locationGroup { id } locationGroupZones(first: 9) { nodes { zone { id } } } } } } }`).at("deliveryProfiles.nodes.0")
	group := p.at("profileLocationGroups.0")
	return profileIDs{p.text("id"), group.text("locationGroup.id"), group.list("locationGroupZones.nodes.*.zone.id")}
}

func (p profileIDs) update(input string) string {
	return fmt.Sprintf(`deliveryProfileUpdate(id: %q, profile: {%s})`, p.id, input)
}

func (p profileIDs) inGroup(input string) string {
	return p.update(fmt.Sprintf(`locationGroupsToUpdate: [{id: %q, %s}]`, p.group, input))
}

func (p profileIDs) inZone(zone int, input string) string {
	return p.inGroup(fmt.Sprintf(`zonesToUpdate: [{id: %q, %s}]`, p.zones[zone].text(""), input))
}

func (p profileIDs) inMethod(method carrierkit.ID, input string) string {
	return p.inZone(0, fmt.Sprintf(`methodDefinitionsToUpdate: [{id: %q, %s}]`, method, input))
}

func updateShipping(market carrierkit.ID, input string) string {
	return fmt.Sprintf(`marketUpdate(id: %q, input: {delivery: {shipping: {%s}}})`, market, input)
}

func subscribe(topic, url string) string {
	return fmt.Sprintf(`webhookSubscriptionCreate(topic: %s, webhookSubscription: {uri: %q})`, topic, url)
}

func fulfillmentOrders(a admin, order carrierkit.ID) []value {
	a.t.Helper()
	return a.query(`query($id: ID!) { order(id: $id) { fulfillmentOrders(first: 9) { nodes {
		id status supportedActions { action } assignedLocation { name location { id } }
		deliveryMethod { methodType serviceCode presentedName }
		lineItems(first: 9) { nodes { id sku remainingQuantity } } } } } }`, "id", "gid://shopify/Order/"+order).list("order.fulfillmentOrders.nodes")
}

func fulfil(fulfillmentOrder, lines, more string) string {
	if lines != "" {
		lines = "fulfillmentOrderLineItems: [" + lines + "]"
	}
	return fmt.Sprintf(`fulfillmentCreate(fulfillment: {lineItemsByFulfillmentOrder: [{fulfillmentOrderId: %q, %s}], %s})`, fulfillmentOrder, lines, more)
}

// happens makes a change that must succeed.
func (a admin) happens(order carrierkit.ID, change fake.OrderChange) {
	a.t.Helper()
	if err := a.Change(a.t.Context(), order, change); err != nil {
		a.t.Fatal(err)
	}
}
