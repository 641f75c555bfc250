package fakenuvemshop

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

const legacyVersion = "v1"

var (
	versions  = []string{legacyVersion, "2025-03", "unstable"}
	storeZone = time.FixedZone("", -3*60*60)
)

// Nuvemshop writes times in three ways, depending on the resource.
func localTime(t time.Time) any   { return sim.Stamp(t.In(storeZone), time.RFC3339) }
func compactTime(t time.Time) any { return sim.Stamp(t.UTC(), "2006-01-02T15:04:05-0700") }
func preciseTime(t time.Time) any { return sim.Stamp(t.UTC(), "2006-01-02T15:04:05.000Z") }

// call is an authorized API call. Its handler runs under the store's lock.
type call struct {
	*http.Request
	version string
	ids     []carrierkit.ID // from the path
	body    sim.Fields
}

// The scopes for fulfillment orders come with those for orders.
var routes = []sim.Route[func(*Shop, call) sim.Reply]{
	{Pattern: "POST shipping_carriers", Scope: "write_shipping", Handle: (*Shop).createCarrier},
	{Pattern: "GET shipping_carriers", Scope: "read_shipping", Handle: (*Shop).listCarriers},
	{Pattern: "GET shipping_carriers/options", Scope: "read_shipping", Handle: (*Shop).listAllOptions},
	{Pattern: "GET shipping_carriers/*", Scope: "read_shipping", Handle: onCarrier((*Shop).getCarrier)},
	{Pattern: "PUT shipping_carriers/*", Scope: "write_shipping", Handle: onCarrier((*Shop).updateCarrier)},
	{Pattern: "DELETE shipping_carriers/*", Scope: "write_shipping", Handle: onCarrier((*Shop).deleteCarrier)},

	{Pattern: "POST shipping_carriers/*/options", Scope: "write_shipping", Handle: onCarrier((*Shop).createOption)},
	{Pattern: "GET shipping_carriers/*/options", Scope: "read_shipping", Handle: onCarrier((*Shop).listOptions)},
	{Pattern: "GET shipping_carriers/*/options/*", Scope: "read_shipping", Handle: onOption(getOption)},
	{Pattern: "PUT shipping_carriers/*/options/*", Scope: "write_shipping", Handle: onOption(updateOption)},
	{Pattern: "DELETE shipping_carriers/*/options/*", Scope: "write_shipping", Handle: onOption(deleteOption)},

	{Pattern: "GET orders", Scope: "read_orders", Handle: (*Shop).listOrders},
	{Pattern: "GET orders/*", Scope: "read_orders", Handle: onOrder((*Shop).getOrder)},

	{Pattern: "POST orders/*/pack", Scope: "write_orders", Handle: onFirstParcel((*Shop).pack)},
	{Pattern: "POST orders/*/fulfill", Scope: "write_orders", Handle: onFirstParcel((*Shop).fulfill)},
	{Pattern: "POST orders/*/fulfillments", Scope: "write_orders", Handle: onFirstParcel((*Shop).createLegacyEvent)},
	{Pattern: "GET orders/*/fulfillments", Scope: "read_orders", Handle: onFirstParcel((*Shop).listLegacyEvents)},
	{Pattern: "GET orders/*/fulfillments/*", Scope: "read_orders", Handle: onFirstParcel((*Shop).getLegacyEvent)},
	{Pattern: "DELETE orders/*/fulfillments/*", Scope: "write_orders", Handle: onFirstParcel((*Shop).deleteLegacyEvent)},

	{Pattern: "GET orders/*/fulfillment-orders", Scope: "read_orders", Handle: onOrder((*Shop).listParcels)},
	{Pattern: "GET orders/*/fulfillment-orders/*", Scope: "read_orders", Handle: onParcel((*Shop).getParcel)},
	{Pattern: "PATCH orders/*/fulfillment-orders/*", Scope: "write_orders", Handle: onParcel((*Shop).patchParcel)},
	{Pattern: "DELETE orders/*/fulfillment-orders/*", Scope: "write_orders", Handle: onParcel((*Shop).deleteParcel)},

	{Pattern: "POST orders/*/fulfillment-orders/*/tracking-events", Scope: "write_orders", Handle: onParcel((*Shop).createEvent)},
	{Pattern: "GET orders/*/fulfillment-orders/*/tracking-events", Scope: "read_orders", Handle: onParcel((*Shop).listEvents)},
	{Pattern: "GET orders/*/fulfillment-orders/*/tracking-events/*", Scope: "read_orders", Handle: onEvent((*Shop).getEvent)},
	{Pattern: "PUT orders/*/fulfillment-orders/*/tracking-events/*", Scope: "write_orders", Handle: onEvent((*Shop).updateEvent)},
	{Pattern: "DELETE orders/*/fulfillment-orders/*/tracking-events/*", Scope: "write_orders", Handle: onEvent((*Shop).deleteEvent)},

	{Pattern: "POST webhooks", Handle: (*Shop).subscribe},
	{Pattern: "GET webhooks", Handle: (*Shop).listSubscriptions},
	{Pattern: "GET webhooks/*", Handle: onSubscription((*Shop).getSubscription)},
	{Pattern: "PUT webhooks/*", Handle: onSubscription((*Shop).updateSubscription)},
	{Pattern: "DELETE webhooks/*", Handle: onSubscription((*Shop).unsubscribe)},
}

func (s *Shop) serve(r *http.Request, body []byte) sim.Reply {
	if r.Method == http.MethodPost && r.URL.Path == "/apps/authorize/token" {
		return s.serveToken(r, body)
	}
	if r.Method == http.MethodGet && isAuthorize(r.URL) {
		return sim.Approve(r, s.Authorize)
	}
	version, rest, _ := strings.Cut(strings.TrimPrefix(r.URL.EscapedPath(), "/"), "/")
	storeID, path, _ := strings.Cut(rest, "/")
	token := sim.Bearer(r)
	if older, ok := strings.CutPrefix(r.Header.Get("Authentication"), "bearer "); ok {
		token = cmp.Or(token, older)
	}
	_, valid := s.grants.Check(token)
	switch {
	case !slices.Contains(versions, version):
		return failure(http.StatusNotFound, "The API version must be one of "+strings.Join(versions, ", "))
	case token == "":
		return failure(http.StatusUnauthorized, "Required access token is missing")
	case !valid || storeID != string(s.store.id):
		return failure(http.StatusUnauthorized, "Invalid access token")
	case r.UserAgent() == "":
		return failure(http.StatusBadRequest, "The User-Agent header is required")
	case s.suspended.Load():
		return failure(http.StatusPaymentRequired, "The store or the app has not been paid for")
	}
	level, fits := s.bucket.Take(1)
	if !fits {
		return s.metered(failure(http.StatusTooManyRequests, ""), level)
	}
	return s.metered(s.dispatch(r, version, path, body), level)
}

func (s *Shop) dispatch(r *http.Request, version, path string, body []byte) sim.Reply {
	route, ids, ok := sim.Find(routes, r.Method, path)
	aboutParcel := strings.Contains(route.Pattern, "fulfillment-orders")
	needsType := r.Method == http.MethodPost || r.Method == http.MethodPut || aboutParcel
	if aboutParcel && s.opts.StrictScopes {
		route.Scope = strings.Replace(route.Scope, "_", "_fulfillment_", 1)
	}
	switch {
	case !ok:
		return notFound()
	case !sim.HasScope(s.opts.Scopes, route.Scope):
		return failure(http.StatusForbidden, "Missing required scope: "+route.Scope)
	case needsType && !sim.SendsJSON(r):
		return failure(http.StatusUnsupportedMediaType, "Content-Type must be application/json")
	}
	fields, err := sim.ParseFields(body)
	if err != nil && len(body) > 0 {
		return sim.JSON(http.StatusBadRequest, sim.Object{"error": "Problems parsing JSON"})
	}
	s.store.mu.Lock()
	defer s.store.mu.Unlock()
	return route.Handle(s, call{r, version, ids, fields})
}

// metered adds the rate limit's headers. The reset is the time until the bucket
// is empty, not until a call fits.
func (s *Shop) metered(reply sim.Reply, level sim.Level) sim.Reply {
	return reply.
		With("x-rate-limit-limit", strconv.Itoa(int(s.bucket.Size))).
		With("x-rate-limit-remaining", strconv.Itoa(int(level.Free))).
		With("x-rate-limit-reset", strconv.FormatInt(level.Empty.Round(time.Millisecond).Milliseconds(), 10))
}

// refuse tells of a wait through a bucket so full that one call fits after it.
func (s *Shop) refuse(_ *http.Request, status int, retryAfter time.Duration) sim.Reply {
	if status != http.StatusTooManyRequests {
		return failure(status, "")
	}
	slot := time.Duration(float64(time.Second) / s.bucket.PerSecond)
	return s.metered(failure(status, ""), sim.Level{Empty: time.Duration(s.bucket.Size-1)*slot + cmp.Or(retryAfter, slot)})
}

func envelope(status int, description string) sim.Object {
	return sim.Object{"code": status, "message": http.StatusText(status), "description": sim.OrNull(description)}
}

func failure(status int, description string) sim.Reply {
	return sim.JSON(status, envelope(status, description))
}

func notFound() sim.Reply { return failure(http.StatusNotFound, "") }

func deleted() sim.Reply { return sim.JSON(http.StatusOK, sim.Object{}) }

// problems returns the messages for each field of the body, or none.
func (c call) problems() sim.Object {
	fields := sim.Object{}
	for _, p := range c.body.Problems() {
		fields[p.Path] = []string{"The " + strings.ReplaceAll(p.Path, "_", " ") + " " + p.Message + "."}
	}
	return fields
}

// invalid returns the answer to a body with problems. Fields sit beside the
// envelope's keys, so one named code or description takes that key's place.
func (c call) invalid() (sim.Reply, bool) {
	body := envelope(http.StatusUnprocessableEntity, "Validation error")
	maps.Copy(body, c.problems())
	return sim.JSON(http.StatusUnprocessableEntity, body), len(c.body.Problems()) > 0
}

// paged answers with one page of a list. An empty list has no page at all.
func paged[T any](c call, list []T, wire func(T) sim.Object) sim.Reply {
	query := c.URL.Query()
	page, pageErr := sim.Count(query, "page", 1, math.MaxInt32)
	size, sizeErr := sim.Count(query, "per_page", 30, 200)
	if err := cmp.Or(pageErr, sizeErr); err != nil {
		return failure(http.StatusUnprocessableEntity, err.Error())
	}
	last := (len(list) + size - 1) / size
	if page > last {
		return failure(http.StatusNotFound, "Last page is "+strconv.Itoa(last))
	}
	objects := sim.Map(sim.Page(list, page, size), wire)
	if fields := strings.Split(query.Get("fields"), ","); fields[0] != "" {
		for _, object := range objects {
			maps.DeleteFunc(object, func(key string, _ any) bool { return !slices.Contains(fields, key) })
		}
	}
	var links []string
	link := func(rel string, page int) string {
		query.Set("page", strconv.Itoa(page))
		return fmt.Sprintf(`<%s%s?%s>; rel="%s"`, sim.Origin(c.Request), c.URL.Path, query.Encode(), rel)
	}
	if page > 1 {
		links = append(links, link("first", 1), link("prev", page-1))
	}
	if page < last {
		links = append(links, link("next", page+1), link("last", last))
	}
	reply := sim.JSON(http.StatusOK, objects).With("x-total-count", strconv.Itoa(len(list)))
	if links == nil {
		return reply
	}
	return reply.With("Link", strings.Join(links, ", "))
}

// filter reads since_id and the date bounds that every paged list takes. One that
// cannot be read is noted as a problem of the call.
func (c call) filter(search sim.Search) func(id carrierkit.ID, created, updated time.Time) bool {
	query := c.body
	query.Values = sim.Object{}
	for name, values := range c.URL.Query() {
		query.Values[name] = values[0]
	}
	since, err := strconv.ParseInt(cmp.Or(query.String("since_id"), "0"), 10, 64)
	query.Check(err == nil, "since_id", "must be a whole number")
	between := func(name string) sim.Span {
		return sim.Span{From: readDate(query, name+"_min"), To: readDate(query, name+"_max")}
	}
	createdIn, updatedIn := between("created_at"), between("updated_at")
	return func(id carrierkit.ID, created, updated time.Time) bool {
		n, _ := strconv.ParseInt(string(id), 10, 64)
		return n > since && search.Within(createdIn, created, time.Second) && search.Finds(updatedIn, updated, time.Second)
	}
}
