package fakeshopify

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"net/http"
	"strconv"

	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/schema"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/shipping"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/internal/test/gqlaudit"
)

const merchantEmail = "merchant@example.com"

type (
	object = graphql.Object
	fields = graphql.Fields
	args   = graphql.Args
)

func (s *Shop) serveGraphQL(r *http.Request, c call, body []byte) sim.Reply {
	var req graphql.Request
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.UseNumber()
	if !sim.SendsJSON(r) || decoder.Decode(&req) != nil || req.Query == "" {
		return missing("query")
	}
	gqlaudit.Record(c.version, body)

	op, errs := graphql.Prepare(schema.For(c.version), req)
	if errs != nil {
		return success("errors", errs)
	}
	if limit := s.opts.MaxQueryCost; op.Cost > limit {
		err := graphql.Errorf("MAX_COST_EXCEEDED", "Query cost is %d, which exceeds the single query max cost limit (%d).", op.Cost, limit)
		err.Extensions["cost"], err.Extensions["maxCost"] = op.Cost, limit
		return success("errors", []*graphql.Error{err})
	}

	defer s.store.lock()()
	if level, ok := s.points.Take(float64(op.Cost)); !ok {
		reply := sim.JSON(http.StatusOK, sim.Object{
			"errors":     []*graphql.Error{graphql.Errorf("THROTTLED", "Throttled")},
			"extensions": s.costExtension(op.Cost, nil, level),
		})
		reply.Throttled = true
		return reply
	}
	result := op.Execute(s.resolver(c, op).root(), graphql.Access{Granted: c.granted, Withheld: s.withheld.covers})
	level := s.points.Refund(float64(op.Cost - result.Cost))
	reply := sim.Object{"data": result.Data, "extensions": s.costExtension(op.Cost, &result.Cost, level)}
	if result.Errors != nil {
		reply["errors"] = result.Errors
	}
	return sim.JSON(http.StatusOK, reply)
}

func (s *Shop) costExtension(requested int, actual *int, level sim.Level) sim.Object {
	float := func(f float64) json.Number { return json.Number(strconv.FormatFloat(f, 'f', 1, 64)) }
	return sim.Object{"cost": sim.Object{
		"requestedQueryCost": requested, "actualQueryCost": actual,
		"throttleStatus": sim.Object{
			"maximumAvailable": float(s.points.Size), "restoreRate": float(s.points.PerSecond),
			"currentlyAvailable": math.Floor(level.Free + slack),
		},
	}}
}

// resolver serves one operation, under the store's lock.
type resolver struct {
	*Shop
	call
	shipping shipping.API
}

func (s *Shop) resolver(c call, op *graphql.Operation) resolver {
	return resolver{s, c, shipping.API{
		Store: s.store.shipping, App: s.id, Version: c.version,
		Tiered: op.Selects("DeliveryMethodDefinition.rateGroups"),
		Notify: func(topic string, profile int64) {
			s.store.publish(topic, sim.Object{"id": profile, "admin_graphql_api_id": graphql.GID("DeliveryProfile", profile)})
		},
	}}
}

func (r resolver) root() fields {
	byGID := func(gid string) *object {
		id, _ := graphql.ParseID(gid)
		return r.node(id)
	}
	root := fields{
		"node":                   func(in args) any { return byGID(in.String("id")) },
		"nodes":                  func(in args) any { return sim.Map(in.Strings("ids"), byGID) },
		"shop":                   func() any { return r.shopNode() },
		"currentAppInstallation": func() any { return r.installationNode() },
		"publicApiVersions":      graphql.Lazy(schema.Versions, versionNode),
	}
	maps.Copy(root, r.shipping.Root())
	maps.Copy(root, r.orderRoot())
	maps.Copy(root, r.subscriptionRoot())
	return root
}

func (r resolver) node(id graphql.ID) *object {
	switch {
	case id.Type == "Shop" && id.Number == shopID:
		return r.shopNode()
	case id.Type == "AppInstallation" && id.Number == r.id:
		return r.installationNode()
	case id.Type == "WebhookSubscription":
		return r.subscription(id.Number).node()
	}
	if o := r.orderWith(r.call, idOf(id.Number)); o != nil {
		return r.nodeIn(o, id)
	}
	return r.shipping.Node(id)
}

func (r resolver) shopNode() *object {
	st := r.store
	plan, _ := st.opts.Plan.describe()
	return graphql.Node("Shop", shopID, fields{
		"name": st.handle(), "myshopifyDomain": st.domain, "url": "https://" + st.domain,
		"email": merchantEmail, "contactEmail": merchantEmail,
		"currencyCode": st.currency, "weightUnit": "KILOGRAMS", "ianaTimezone": "Etc/UTC",
		"plan": graphql.New("", fields{
			"publicDisplayName": plan, "displayName": plan, "shopifyPlus": st.opts.Plan == Plus, "partnerDevelopment": false,
		}),
		"features": graphql.New("", fields{"unifiedMarkets": true, "marketDrivenShipping": st.shipping.MarketDriven}),
	})
}

func (r resolver) installationNode() *object {
	return graphql.Node("AppInstallation", r.id, fields{"accessScopes": graphql.Lazy(scopeList(r.scopes), func(scope string) *object {
		return graphql.New("", fields{"handle": scope, "description": fmt.Sprintf("The %s scope", scope)})
	})})
}

func versionNode(version string) *object {
	return graphql.New("", fields{"handle": version, "displayName": version, "supported": version <= schema.Latest})
}
