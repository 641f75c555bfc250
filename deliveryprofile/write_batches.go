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
// locations and products that use them, and deletions last, so that a failure on
// the way leaves no buyer without the old rates. Only a new group takes its
// locations at once, since Shopify is not known to accept one without any.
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

	if part.UpdateLocationGroups, rest.UpdateLocationGroups = cutGroups(u.UpdateLocationGroups, &left); len(rest.UpdateLocationGroups) > 0 {
		return part, rest, nil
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

// groupStages are the changes to location groups, in the order in which they are
// sent. A location that moves in leaves its old rates behind, so the new ones come
// first, and it is removed from one group no sooner than it is added to another.
var groupStages = []struct {
	size func(g *LocationGroupUpdate) int
	move func(from, to *LocationGroupUpdate, left *room)
}{
	{func(g *LocationGroupUpdate) int { return len(g.CreateZones) + len(g.UpdateZones) }, moveZones},
	{
		func(g *LocationGroupUpdate) int { return len(g.AddLocations) },
		func(from, to *LocationGroupUpdate, _ *room) { to.AddLocations = take(&from.AddLocations, maxList) },
	},
	{
		func(g *LocationGroupUpdate) int { return len(g.RemoveLocations) },
		func(from, to *LocationGroupUpdate, _ *room) {
			to.RemoveLocations = take(&from.RemoveLocations, maxList)
		},
	},
}

func (g LocationGroupUpdate) empty() bool {
	return len(g.CreateZones)+len(g.UpdateZones)+len(g.AddLocations)+len(g.RemoveLocations) == 0
}

// cutGroups takes all groups through one stage before the next, until left is used up.
func cutGroups(groups []LocationGroupUpdate, left *room) (part, rest []LocationGroupUpdate) {
	part, rest = make([]LocationGroupUpdate, len(groups)), slices.Clone(groups)
stages:
	for _, stage := range groupStages {
		for i := range rest {
			from, to := &rest[i], &part[i]
			if stage.size(from) == 0 {
				continue
			}
			if to.empty() {
				if left.groups == 0 {
					break stages
				}
				to.ID, left.groups = from.ID, left.groups-1
			}
			if stage.move(from, to, left); stage.size(from) > 0 {
				break stages
			}
		}
	}
	return slices.DeleteFunc(part, LocationGroupUpdate.empty), slices.DeleteFunc(rest, LocationGroupUpdate.empty)
}

func moveZones(from, to *LocationGroupUpdate, left *room) {
	to.CreateZones = take(&from.CreateZones, left.zones)
	left.zones -= len(to.CreateZones)
	for ; len(from.UpdateZones) > 0 && left.zones > 0 && left.methodUpdates > 0; left.zones-- {
		zone := take(&from.UpdateZones, 1)[0]
		later := zone.UpdateMethods
		zone.UpdateMethods = take(&later, left.methodUpdates)
		left.methodUpdates -= len(zone.UpdateMethods)
		to.UpdateZones = append(to.UpdateZones, zone)
		if len(later) > 0 {
			from.UpdateZones = slices.Concat([]ZoneUpdate{{ID: zone.ID, UpdateMethods: later}}, from.UpdateZones)
		}
	}
}
