package fakeshopify

import (
	"cmp"
	"fmt"
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/schema"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

const (
	restTime = "2006-01-02T15:04:05-07:00"
	// slack keeps float error out of the whole numbers that describe a bucket.
	slack = 1e-6
)

// call is an authenticated API call.
type call struct {
	version string
	scopes  []string
	ids     []carrierkit.ID // from a REST path
	body    sim.Fields      // of a REST write
}

func (c call) granted(scope string) bool { return sim.HasScope(c.scopes, scope) }

type handler = func(*Shop, call) sim.Reply

var routes = []sim.Route[handler]{
	{Pattern: "GET shop.json", Handle: (*Shop).getShop},
	{Pattern: "GET carrier_services.json", Scope: "read_shipping", Handle: (*Shop).listCarriers},
	{Pattern: "POST carrier_services.json", Scope: "write_shipping", Handle: (*Shop).createCarrier},
	{Pattern: "GET carrier_services/*.json", Scope: "read_shipping", Handle: (*Shop).getCarrier},
	{Pattern: "PUT carrier_services/*.json", Scope: "write_shipping", Handle: (*Shop).updateCarrier},
	{Pattern: "DELETE carrier_services/*.json", Scope: "write_shipping", Handle: (*Shop).deleteCarrier},
	{Pattern: "GET orders/*.json", Scope: "read_orders", Handle: (*Shop).getOrder},
	{Pattern: "GET orders/*/fulfillments/*/events.json", Scope: "read_fulfillments", Handle: onShipment((*Shop).listEvents)},
	{Pattern: "POST orders/*/fulfillments/*/events.json", Scope: "write_fulfillments", Handle: onShipment((*Shop).createEvent)},
	{Pattern: "GET orders/*/fulfillments/*/events/*.json", Scope: "read_fulfillments", Handle: onShipment((*Shop).getEvent)},
	{Pattern: "DELETE orders/*/fulfillments/*/events/*.json", Scope: "write_fulfillments", Handle: onShipment((*Shop).deleteEvent)},
}

func (s *Shop) serve(r *http.Request, body []byte) sim.Reply {
	if r.Method == http.MethodPost && r.URL.Path == "/admin/oauth/access_token" {
		return identified(s.serveToken(r, body))
	}
	if r.Method == http.MethodGet && r.URL.Path == authorizePath {
		return sim.Approve(r, s.Authorize)
	}
	rest, isAPI := strings.CutPrefix(r.URL.EscapedPath(), "/admin/api/")
	asked, path, _ := strings.Cut(rest, "/")
	version, known := schema.Served(asked)
	if !isAPI || !known {
		return identified(notFound())
	}
	return identified(s.serveAPI(r, version, path, body)).With("X-Shopify-API-Version", version)
}

func (s *Shop) serveAPI(r *http.Request, version, path string, body []byte) sim.Reply {
	grant, ok := s.authenticate(r.Header.Get("X-Shopify-Access-Token"))
	if !ok {
		return failure(http.StatusUnauthorized, "")
	}
	c := call{version: version, scopes: grant.Scopes}
	if r.Method == http.MethodPost && path == "graphql.json" {
		return s.serveGraphQL(r, c, body)
	}
	level, ok := s.calls.Take(1)
	var reply sim.Reply
	if ok {
		reply = s.serveREST(r, c, path, body)
	} else {
		reply = throttled(s.calls.PerSecond, level.Wait)
	}
	return reply.With("X-Shopify-Shop-Api-Call-Limit", fmt.Sprintf("%.0f/%.0f", math.Ceil(level.Used-slack), s.calls.Size))
}

func (s *Shop) serveREST(r *http.Request, c call, path string, body []byte) sim.Reply {
	route, ids, ok := sim.Find(routes, r.Method, path)
	if !ok {
		return notFound()
	}
	if !c.granted(route.Scope) {
		return failure(http.StatusForbidden, "[API] This action requires merchant approval for "+route.Scope+" scope.")
	}
	if r.Method == http.MethodPost || r.Method == http.MethodPut {
		if !sim.SendsJSON(r) {
			return failure(http.StatusUnsupportedMediaType, "")
		}
		var err error
		if c.body, err = sim.ParseFields(body); err != nil {
			return sim.JSON(http.StatusBadRequest, sim.Object{"error": err.Error()})
		}
	}
	c.ids = ids
	defer s.store.lock()()
	if s.withheld.bars(path) {
		return failure(http.StatusForbidden, unapprovedREST)
	}
	return route.Handle(s, c)
}

func identified(reply sim.Reply) sim.Reply {
	return reply.With("X-Request-Id", sim.UUID()+"-"+strconv.FormatInt(time.Now().Unix(), 10))
}

var statusTexts = map[int]string{
	http.StatusUnauthorized:    "[API] Invalid API key or access token (unrecognized login or wrong password)",
	http.StatusPaymentRequired: "Unavailable Shop",
	http.StatusLocked:          "This shop is unavailable",
}

func failure(status int, message string) sim.Reply {
	return sim.JSON(status, sim.Object{"errors": cmp.Or(message, statusTexts[status], http.StatusText(status), "Error")})
}

func notFound() sim.Reply { return failure(http.StatusNotFound, "") }

func missing(parameter string) sim.Reply {
	return sim.JSON(http.StatusBadRequest, sim.Object{"errors": sim.Object{parameter: "Required parameter missing or invalid"}})
}

func invalid(problems ...sim.Problem) sim.Reply {
	byField := map[string][]string{}
	for _, p := range problems {
		byField[p.Path] = append(byField[p.Path], p.Message)
	}
	return sim.JSON(http.StatusUnprocessableEntity, sim.Object{"errors": byField})
}

func success(root string, value any) sim.Reply {
	return sim.JSON(http.StatusOK, sim.Object{root: value})
}

func deleted() sim.Reply { return sim.JSON(http.StatusOK, sim.Object{}) }

func throttled(perSecond float64, wait time.Duration) sim.Reply {
	message := fmt.Sprintf("Exceeded %.0f calls per second for api client. Reduce request rates to resume uninterrupted service.", perSecond)
	tenths := math.Ceil(wait.Seconds()*10 - slack)
	return failure(http.StatusTooManyRequests, message).With("Retry-After", strconv.FormatFloat(max(tenths, 1)/10, 'f', 1, 64))
}

func refuse(_ *http.Request, status int, retryAfter time.Duration) sim.Reply {
	if status == http.StatusTooManyRequests {
		return identified(throttled(2, cmp.Or(retryAfter, time.Second)))
	}
	return identified(failure(status, ""))
}

// root returns the object that a REST write wraps in its root member.
func (c call) root(name string) (sim.Fields, bool) {
	f := c.body.Object(name)
	return f.Alone(), len(f.Values) > 0
}

func (s *Shop) getShop(call) sim.Reply { return success("shop", s.store.wire()) }

func (st *store) wire() sim.Object {
	plan, _ := st.opts.Plan.describe()
	return sim.Object{
		"id": shopID, "name": st.handle(), "email": merchantEmail, "domain": st.domain, "myshopify_domain": st.domain,
		"currency": st.currency, "country_code": "US", "iana_timezone": "Etc/UTC", "weight_unit": "kg", "plan_display_name": plan,
	}
}
