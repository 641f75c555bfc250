package deliveryprofile

import "slices"

// What one request may hold.
const (
	maxList   = 250 // Shopify's limit on every input list
	maxGroups = 5   // Shopify's advice
	maxZones  = 5   // likewise
	// maxMethodUpdates keeps their legacy conditions, four each, within maxList.
	maxMethodUpdates = 60
)

// room is what is left of one request.
type room struct{ groups, zones, methodUpdates int }

// take moves up to n elements off the front of a list.
func take[T any](list *[]T, n int) []T {
	head := *list
	if len(head) <= n {
		*list = nil
		return head
	}
	if *list = head[n:]; n == 0 {
		return nil
	}
	return slices.Clip(head[:n])
}

func (u *ProfileUpdate) empty() bool {
	return u.Name == nil && u.CoversAllItems == nil &&
		len(u.CreateLocationGroups)+len(u.UpdateLocationGroups)+len(u.DeleteLocationGroups)+len(u.DeleteZones)+len(u.DeleteMethods)+
			len(u.AddVariants)+len(u.RemoveVariants)+len(u.AddSellingPlanGroups)+len(u.RemoveSellingPlanGroups) == 0
}

// cut returns what fits in one request, and the rest. New rates go first, then the
// products that use them, and deletions last, so that a failure on the way leaves
// no buyer without the old rates.
//
// overflow is what did not fit of the one group that part creates. It can be sent
// once that group has an id.
func (u ProfileUpdate) cut() (part, rest ProfileUpdate, overflow *LocationGroupUpdate) {
	rest = u
	part.Name, rest.Name = u.Name, nil
	left := room{maxGroups, maxZones, maxMethodUpdates}

	for ; len(rest.CreateLocationGroups) > 0; left.groups-- {
		g := rest.CreateLocationGroups[0]
		fits := len(g.Zones) <= left.zones && len(g.Locations) <= maxList
		if left.groups == 0 || !fits && len(part.CreateLocationGroups) > 0 {
			return part, rest, nil
		}
		take(&rest.CreateLocationGroups, 1)
		head := LocationGroupCreate{Locations: take(&g.Locations, maxList), Zones: take(&g.Zones, left.zones)}
		part.CreateLocationGroups = append(part.CreateLocationGroups, head)
		if left.zones -= len(head.Zones); !fits {
			return part, rest, &LocationGroupUpdate{AddLocations: g.Locations, CreateZones: g.Zones}
		}
	}

	for ; len(rest.UpdateLocationGroups) > 0; left.groups-- {
		if left.groups == 0 || left.zones == 0 || left.methodUpdates == 0 {
			return part, rest, nil
		}
		head, tail := take(&rest.UpdateLocationGroups, 1)[0].cut(&left)
		part.UpdateLocationGroups = append(part.UpdateLocationGroups, head)
		if tail != nil {
			rest.UpdateLocationGroups = slices.Concat([]LocationGroupUpdate{*tail}, rest.UpdateLocationGroups)
			return part, rest, nil
		}
	}

	part.CoversAllItems, rest.CoversAllItems = u.CoversAllItems, nil
	part.AddVariants = take(&rest.AddVariants, maxList)
	part.RemoveVariants = take(&rest.RemoveVariants, maxList)
	part.AddSellingPlanGroups = take(&rest.AddSellingPlanGroups, maxList)
	part.RemoveSellingPlanGroups = take(&rest.RemoveSellingPlanGroups, maxList)
	if len(rest.AddVariants)+len(rest.RemoveVariants)+len(rest.AddSellingPlanGroups)+len(rest.RemoveSellingPlanGroups) > 0 {
		return part, rest, nil
	}
	// From the inside out, so that nothing is gone before its own turn.
	if part.DeleteMethods = take(&rest.DeleteMethods, maxList); len(rest.DeleteMethods) == 0 {
		if part.DeleteZones = take(&rest.DeleteZones, maxList); len(rest.DeleteZones) == 0 {
			part.DeleteLocationGroups = take(&rest.DeleteLocationGroups, maxList)
		}
	}
	return part, rest, nil
}

func (g LocationGroupUpdate) cut(left *room) (head LocationGroupUpdate, tail *LocationGroupUpdate) {
	head = LocationGroupUpdate{ID: g.ID, AddLocations: take(&g.AddLocations, maxList), CreateZones: take(&g.CreateZones, left.zones)}
	left.zones -= len(head.CreateZones)
	for ; len(g.UpdateZones) > 0 && left.zones > 0 && left.methodUpdates > 0; left.zones-- {
		zone := take(&g.UpdateZones, 1)[0]
		later := zone.UpdateMethods
		zone.UpdateMethods = take(&later, left.methodUpdates)
		left.methodUpdates -= len(zone.UpdateMethods)
		head.UpdateZones = append(head.UpdateZones, zone)
		if len(later) > 0 {
			g.UpdateZones = slices.Concat([]ZoneUpdate{{ID: zone.ID, UpdateMethods: later}}, g.UpdateZones)
		}
	}
	if len(g.AddLocations)+len(g.CreateZones)+len(g.UpdateZones) == 0 {
		if head.RemoveLocations = take(&g.RemoveLocations, maxList); len(g.RemoveLocations) == 0 {
			return head, nil
		}
	}
	return head, &g
}
