package fakelaunchmystore

import (
	"cmp"
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

const (
	timeLayout = "2006-01-02T15:04:05.000Z"
	notJSON    = "The body must be a JSON object, sent as application/json"
)

func stamp(t time.Time) any { return sim.Stamp(t.UTC(), timeLayout) }

// call is an authorized API call. Its handler runs under the store's lock.
type call struct {
	*http.Request
	style
	ids  []carrierkit.ID // from the path
	body sim.Fields
}

// endpoint is a handler, and the revision that its page is written in.
type endpoint struct {
	revision Revision
	serve    func(*Shop, call) sim.Reply
}

var routes = []sim.Route[endpoint]{
	{Pattern: "GET shop.json", Handle: endpoint{OlderRevision, (*Shop).getShop}},
	{Pattern: "GET orders.json", Scope: "read_orders", Handle: endpoint{OlderRevision, (*Shop).listOrders}},
	{Pattern: "GET orders/*.json", Scope: "read_orders", Handle: endpoint{OlderRevision, onOrder((*Shop).getOrder)}},

	{Pattern: "POST orders/*/fulfillments.json", Scope: "write_orders", Handle: endpoint{NewerRevision, onOrder((*Shop).createFulfillment)}},
	{Pattern: "GET orders/*/fulfillments.json", Scope: "read_orders", Handle: endpoint{OlderRevision, onOrder((*Shop).listFulfillments)}},
	{Pattern: "POST fulfillments/*/cancel.json", Scope: "write_orders", Handle: endpoint{OlderRevision, (*Shop).cancelFulfillment}},

	{Pattern: "POST fulfillment_services.json", Scope: "write_orders", Handle: endpoint{NewerRevision, (*Shop).createService}},
	{Pattern: "GET fulfillment_services.json", Scope: "read_orders", Handle: endpoint{NewerRevision, (*Shop).listServices}},

	{Pattern: "POST metafields.json", Scope: "write_metafields", Handle: endpoint{NewerRevision, (*Shop).setMetafield}},
	{Pattern: "GET metafields.json", Scope: "read_metafields", Handle: endpoint{NewerRevision, (*Shop).listMetafields}},

	{Pattern: "POST webhooks.json", Handle: endpoint{NewerRevision, (*Shop).subscribe}},
	{Pattern: "GET webhooks/topics.json", Handle: endpoint{NewerRevision, (*Shop).listTopics}},
}

func (s *Shop) serve(r *http.Request, body []byte) sim.Reply {
	path, isAPI := strings.CutPrefix(r.URL.EscapedPath(), "/api/v1/")
	if !isAPI {
		return s.serveOAuth(r, body)
	}
	route, ids, found := sim.Find(routes, r.Method, path)
	if s.opts.StrictScopes && path == "shop.json" {
		route.Scope = "read_shop"
	}
	c := call{Request: r, style: s.style(route.Handle.revision), ids: ids}
	grant, ok := s.grants.Check(sim.Bearer(r))
	if !ok {
		return c.failure(http.StatusUnauthorized, "The access token is missing, expired or revoked")
	}
	remaining, reset, fits := s.apiCalls.Take()
	if !fits {
		return s.refuse(r, http.StatusTooManyRequests, 0)
	}
	var err error
	var reply sim.Reply
	c.body, err = sim.ParseFields(body)
	switch {
	case !found:
		reply = c.notFound("Route")
	case !sim.HasScope(grant.Scopes, route.Scope):
		reply = c.failure(http.StatusForbidden, "The app lacks the scope "+route.Scope)
	case len(body) > 0 && (err != nil || !sim.SendsJSON(r)):
		reply = c.failure(http.StatusBadRequest, notJSON)
	default:
		s.store.mu.Lock()
		defer s.store.mu.Unlock()
		reply = route.Handle.serve(s, c)
	}
	return s.metered(reply, remaining, reset)
}

func (s *Shop) metered(reply sim.Reply, remaining int, reset time.Time) sim.Reply {
	return reply.
		With("X-RateLimit-Limit", strconv.Itoa(s.apiCalls.Limit)).
		With("X-RateLimit-Remaining", strconv.Itoa(remaining)).
		With("X-RateLimit-Reset", strconv.FormatInt(reset.Add(time.Second-1).Unix(), 10))
}

func (s *Shop) refuse(r *http.Request, status int, retryAfter time.Duration) sim.Reply {
	path, isAPI := strings.CutPrefix(r.URL.EscapedPath(), "/api/v1/")
	route, _, _ := sim.Find(routes, r.Method, path)
	reply := s.style(route.Handle.revision).failure(status, http.StatusText(status))
	if status != http.StatusTooManyRequests {
		return reply
	}
	wait := cmp.Or(retryAfter, s.apiCalls.Span)
	if isAPI {
		reply = s.metered(reply, 0, time.Now().Add(wait))
	}
	return reply.With("Retry-After", strconv.Itoa(int(math.Ceil(wait.Seconds()))))
}

// style writes replies in one of the two envelopes.
type style struct{ older bool }

func (s *Shop) style(documented Revision) style {
	return style{cmp.Or(s.opts.Revision, documented) == OlderRevision}
}

func (s style) success(status int, data sim.Object) sim.Reply {
	if s.older {
		return sim.JSON(status, sim.Object{"success": true, "data": data})
	}
	return sim.JSON(status, sim.Object{"status": status, "state": "success", "data": data})
}

// one answers with a resource, which only the newer envelope names.
func (s style) one(status int, name string, resource sim.Object) sim.Reply {
	if s.older {
		return s.success(status, resource)
	}
	return s.success(status, sim.Object{name: resource})
}

func (s style) failure(status int, message string) sim.Reply {
	if !s.older {
		return sim.JSON(status, sim.Object{"status": status, "state": "error", "message": message})
	}
	code := strings.ToUpper(strings.ReplaceAll(http.StatusText(status), " ", "_"))
	if status == http.StatusNotFound {
		code = "RESOURCE_NOT_FOUND"
	}
	return sim.JSON(status, sim.Object{"success": false, "error": sim.Object{"code": code, "message": message, "details": sim.Object{}}})
}

func (s style) notFound(what string) sim.Reply {
	return s.failure(http.StatusNotFound, what+" not found")
}

// invalid returns the answer to a body in which problems were noted.
func (c call) invalid() (sim.Reply, bool) {
	return c.failure(http.StatusBadRequest, c.body.Summary()), len(c.body.Problems()) > 0
}

func paged[T any](c call, name string, list []T, wire func(T) sim.Object) sim.Reply {
	page, pageErr := sim.Count(c.URL.Query(), "page", 1, math.MaxInt32)
	limit, limitErr := sim.Count(c.URL.Query(), "limit", 50, 250)
	if err := cmp.Or(pageErr, limitErr); err != nil {
		return c.failure(http.StatusBadRequest, err.Error())
	}
	items, counts := sim.Map(sim.Page(list, page, limit), wire), sim.Object{"page": page, "limit": limit, "total": len(list)}
	if c.older {
		counts["hasMore"] = len(sim.Page(list, page+1, limit)) > 0
		return c.success(http.StatusOK, sim.Object{"items": items, "pagination": counts})
	}
	counts[name] = items
	return c.success(http.StatusOK, counts)
}

func (s *Shop) getShop(c call) sim.Reply {
	return c.one(http.StatusOK, "shop", sim.Object{
		"id": storeID, "name": s.store.slug, "domain": s.store.slug + ".example", "mylaunchmystore_domain": s.store.domain(),
		"currency": s.store.currency, "weight_unit": "kg",
	})
}
