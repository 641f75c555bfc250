package fakeshopline

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

const (
	timeLayout = "2006-01-02T15:04:05-07:00"

	readFulfillments  = "read_assigned_fulfillment_orders"
	writeFulfillments = "write_assigned_fulfillment_orders"

	listParts = "GET fulfillment_orders/*/fulfillment_orders.json" // its scope is not known
)

var apiPath = regexp.MustCompile(`^/admin/openapi/v20\d\d(?:03|06|09|12)01/(.+)$`)

// call is an authorized API call. Its handler runs under the store's lock.
type call struct {
	*http.Request
	ids  []carrierkit.ID // from the path
	body sim.Fields
}

var routes = []sim.Route[func(*Shop, call) sim.Reply]{
	{Pattern: "POST carrier_services.json", Scope: "write_shipping", Handle: (*Shop).createCarrier},
	{Pattern: "GET carrier_services.json", Scope: "read_shipping", Handle: (*Shop).listCarriers},
	{Pattern: "GET carrier_services/*.json", Scope: "read_shipping", Handle: onCarrier((*Shop).getCarrier)},
	{Pattern: "PUT carrier_services/*.json", Scope: "write_shipping", Handle: onCarrier((*Shop).updateCarrier)},
	{Pattern: "DELETE carrier_services/*.json", Scope: "write_shipping", Handle: onCarrier((*Shop).deleteCarrier)},

	{Pattern: "GET orders.json", Scope: "read_orders", Handle: (*Shop).listOrders},
	{Pattern: listParts, Handle: onOrder((*Shop).listFulfillmentOrders)},
	{Pattern: "GET locations/*.json", Scope: "read_location", Handle: (*Shop).getLocation},

	{Pattern: "POST orders/*/fulfillments.json", Scope: "write_orders", Handle: onOrder((*Shop).fulfillByOrder)},
	{Pattern: "POST fulfillments/fulfillments.json", Scope: writeFulfillments, Handle: (*Shop).fulfillByFulfillmentOrder},
	{Pattern: "GET orders/*/fulfillments.json", Scope: readFulfillments, Handle: onOrder((*Shop).listFulfillments)},
	{Pattern: "POST orders/*/fulfillments/*/update_tracking.json", Scope: "write_orders", Handle: onFulfillment((*Shop).updateTracking)},
	{Pattern: "POST fulfillments/*/*/update_tracking.json", Scope: writeFulfillments, Handle: onFulfillment((*Shop).overwriteTracking)},
	{Pattern: "POST orders/*/fulfillments/*/cancel.json", Scope: "write_orders", Handle: onFulfillment((*Shop).cancelFulfillment)},

	{Pattern: "POST fulfillments/*/*/events/create.json", Scope: writeFulfillments, Handle: onFulfillment((*Shop).createEvent)},
	{Pattern: "GET fulfillments/*/*/events/search.json", Scope: readFulfillments, Handle: onFulfillment((*Shop).listEvents)},
	{Pattern: "DELETE fulfillments/*/*/events/*.json", Scope: writeFulfillments, Handle: onFulfillment((*Shop).deleteEvent)},

	{Pattern: "POST webhooks.json", Handle: (*Shop).subscribe},
	{Pattern: "GET webhooks.json", Handle: (*Shop).listSubscriptions},
	{Pattern: "GET webhooks/count.json", Handle: (*Shop).countSubscriptions},
	{Pattern: "GET */webhooks.json", Handle: onSubscription((*Shop).getSubscription)},
	{Pattern: "PUT */webhooks.json", Handle: onSubscription((*Shop).updateSubscription)},
	{Pattern: "DELETE */webhooks.json", Handle: onSubscription((*Shop).unsubscribe)},
}

func (s *Shop) serve(r *http.Request, body []byte) sim.Reply {
	if action, ok := strings.CutPrefix(r.URL.Path, "/admin/oauth/token/"); ok {
		return traced(s.serveToken(r, action, body))
	}
	if r.Method == http.MethodGet && r.URL.Path == authorizePath {
		return s.serveAuthorize(r)
	}
	return traced(s.serveAdmin(r, body))
}

func (s *Shop) serveAdmin(r *http.Request, body []byte) sim.Reply {
	path := apiPath.FindStringSubmatch(r.URL.EscapedPath())
	if path == nil {
		return notFound("API")
	}
	grant, ok := s.grants.Check(sim.Bearer(r))
	if !ok {
		return failure(http.StatusUnauthorized, "The access token is missing, invalid or expired")
	}
	if _, fits := s.bucket.Take(1); !fits && !s.opts.Enterprise {
		return refuse(r, http.StatusTooManyRequests, 0)
	}
	route, ids, ok := sim.Find(routes, r.Method, path[1])
	if s.opts.StrictScopes && route.Pattern == listParts {
		route.Scope = readFulfillments
	}
	switch {
	case !ok:
		return notFound("API")
	case !sim.SendsJSON(r):
		return failure(http.StatusBadRequest, "Content-Type must be application/json")
	case !s.allows(grant.Scopes, route.Scope):
		return failure(http.StatusForbidden, "The app lacks the scope "+route.Scope)
	}
	fields, err := sim.ParseFields(body)
	if err != nil && len(body) > 0 {
		return failure(http.StatusBadRequest, err.Error())
	}
	s.store.mu.Lock()
	defer s.store.mu.Unlock()
	return route.Handle(s, call{r, ids, fields})
}

func (s *Shop) allows(granted []string, scope string) bool {
	if s.opts.ExactScopes && granted != nil && scope != "" {
		return slices.Contains(granted, scope)
	}
	return sim.HasScope(granted, scope)
}

// refuse ignores the wait, because SHOPLINE names none.
func refuse(_ *http.Request, status int, _ time.Duration) sim.Reply {
	if status == http.StatusTooManyRequests {
		return traced(failure(status, "Too many request"))
	}
	return traced(failure(status, http.StatusText(status)))
}

func traced(reply sim.Reply) sim.Reply { return reply.With("traceId", sim.RandomHex(16)) }

func success(key string, v any) sim.Reply { return sim.JSON(http.StatusOK, sim.Object{key: v}) }

func deleted() sim.Reply { return sim.Reply{Status: http.StatusOK} }

func failure(status int, message string) sim.Reply {
	return sim.JSON(status, sim.Object{"errors": message})
}

func notFound(what string) sim.Reply { return failure(http.StatusNotFound, what+" not found") }

func unprocessable(message string) sim.Reply { return failure(http.StatusUnprocessableEntity, message) }

// invalid returns the answer to a body in which problems were noted.
func (c call) invalid() (sim.Reply, bool) {
	if c.body.Mistyped() {
		return failure(http.StatusBadRequest, c.body.Summary()), true
	}
	return unprocessable(c.body.Summary()), len(c.body.Problems()) > 0
}

// wrapped returns the object that a body must be wrapped around.
func (c call) wrapped(key string) sim.Fields {
	c.body.Require(key)
	return c.body.Object(key)
}
