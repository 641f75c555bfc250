package launchmystore_test

import (
	"encoding/json"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/ship"
)

var lostReplies = map[string]fake.Fault{
	"lost before": {Method: http.MethodPost, Lose: true},
	"lost after":  {Method: http.MethodPost, Lose: true, AfterWrite: true},
	"502 after":   {Method: http.MethodPost, Status: 502, AfterWrite: true},
	"cut off":     {Method: http.MethodPost, CutBody: true},
}

func (s store) progress(id carrierkit.ID) []any {
	order, _ := s.Order(id)
	return []any{order.Status, len(order.Shipments)}
}

func TestPackagesShipOnceDespiteLostReplies(t *testing.T) {
	for name, fault := range lostReplies {
		onEachRevision(t, name, func(t *testing.T, s store) {
			must.Get(s.PlaceOrder(ctx, cart(), "acme-1"))
			order := s.lastOrder()
			var last *launchmystore.Fulfillment
			for i, status := range []fake.OrderStatus{fake.Partial, fake.Shipped} {
				in := launchmystore.FulfillmentCreate{
					OrderID: order.ID, Lines: []ship.Quantity{{LineID: order.Lines[i].ID, Quantity: order.Lines[i].Quantity}},
					Tracking: []ship.Tracking{{Number: "AC" + strconv.Itoa(i)}},
				}
				s.Inject(fault)
				last = must.Get(s.Fulfillments.Create(ctx, in))
				equal(t, []any{last.Tracking, s.progress(order.ID)}, []any{in.Tracking, []any{status, i + 1}})
			}
			s.Inject(fault)
			cancelled := must.Get(s.Fulfillments.Cancel(ctx, last.Ref()))
			equal(t, []any{cancelled.Ref(), cancelled.Status, s.progress(order.ID)}, []any{last.Ref(), launchmystore.FulfillmentCancelled, []any{fake.Partial, 2}})
			fails(t, errOf(s.Fulfillments.Cancel(ctx, last.Ref())), carrierkit.ErrInvalid, "already cancelled")
		})
	}
}

func TestAnUntrackedPackageIsNotRepeated(t *testing.T) {
	onEachRevision(t, "", func(t *testing.T, s store) {
		id := must.Get(s.PlaceOrder(ctx, cart(), "acme-1")).ID
		s.Inject(lostReplies["lost after"])
		fails(t, errOf(s.Fulfillments.Create(ctx, launchmystore.FulfillmentCreate{OrderID: id})), carrierkit.ErrOutcomeUnknown, "check in the shop before you retry")
		equal(t, []any{len(s.Requests()), s.progress(id)}, []any{1, []any{fake.Shipped, 1}})
	})
}

func TestARepeatIsConfirmedByListing(t *testing.T) {
	listed := func(fulfillments string) step {
		return step{Request: "GET " + root + "orders/o-1/fulfillments.json", Reply: older(`{"fulfillments":[` + fulfillments + `]}`)}
	}
	const found, others = `{"id":"f-1","tracking_number":"AC1"}`, `{"id":"f-2","tracking_number":"AC1","status":"cancelled"},{"id":"f-3","tracking_number":"AC2"}`
	accepted, refused := step{Reply: `{"success":true}`}, step{Status: 409, Reply: `{"state":"error","message":"Duplicate"}`}
	for name, tc := range map[string]struct {
		repeat, list step
		kind         error
	}{
		"accepted and there":    {accepted, listed(found + "," + others), nil},
		"refused and there":     {refused, listed(found), nil},
		"refused and not there": {refused, listed(others), carrierkit.ErrConflict},
		"accepted, not there":   {accepted, listed(others), carrierkit.ErrOutcomeUnknown},
		"no list":               {refused, step{Status: 403}, carrierkit.ErrOutcomeUnknown},
	} {
		run(t, name, func(t *testing.T) {
			got, err := scripted(t, step{Err: wiretest.ErrLost}, tc.repeat, tc.list).Fulfillments.Create(ctx, launchmystore.FulfillmentCreate{OrderID: "o-1", Tracking: tracking})
			if fails(t, err, tc.kind); err == nil {
				equal(t, got.ID, carrierkit.ID("f-1"))
			}
		})
	}
}

func TestEnsureService(t *testing.T) {
	in := launchmystore.FulfillmentServiceCreate{Name: "Acme", CallbackURL: "https://app.example/f"}
	for name, fault := range lostReplies {
		onEachRevision(t, name, func(t *testing.T, s store) {
			s.Inject(fault)
			var wg sync.WaitGroup
			changes := make([]carrierkit.Change, 4)
			for i := range changes {
				wg.Go(func() {
					var err error
					if _, changes[i], err = must.Get(launchmystore.New(s.Config())).FulfillmentServices.Ensure(ctx, in); err != nil {
						t.Error(err)
					}
				})
			}
			wg.Wait()
			slices.Sort(changes)
			equal(t, changes, []carrierkit.Change{carrierkit.Unchanged, carrierkit.Unchanged, carrierkit.Unchanged, carrierkit.Created})
			equal(t, len(must.Get(s.FulfillmentServices.List(ctx))), 1)
		})
	}
	onEachRevision(t, "another URL on a later page", func(t *testing.T, s store) {
		for i := range 50 {
			must.Get(s.FulfillmentServices.Create(ctx, launchmystore.FulfillmentServiceCreate{Name: strconv.Itoa(i), CallbackURL: in.CallbackURL}))
		}
		must.Get(s.FulfillmentServices.Create(ctx, launchmystore.FulfillmentServiceCreate{Name: in.Name, CallbackURL: "https://old.example"}))
		_, _, err := s.FulfillmentServices.Ensure(ctx, in)
		fails(t, err, carrierkit.ErrConflict, "keep the URL or choose another name")
	})
}

func TestMetafields(t *testing.T) {
	onEachRevision(t, "", func(t *testing.T, s store) {
		key := launchmystore.MetafieldKey{Namespace: "app_acme", Key: "auto_push_enabled"}
		fails(t, errOf(s.Metafields.Get(ctx, key)), carrierkit.ErrNotFound, `no metafield "auto_push_enabled"`)
		for _, value := range []string{"true", "false"} {
			s.Inject(lostReplies["lost after"])
			set := must.Get(s.Metafields.Set(ctx, launchmystore.MetafieldSet{MetafieldKey: key, Type: "boolean", Value: json.RawMessage(value)}))
			equal(t, must.Get(s.Metafields.Get(ctx, key)), set)
			equal(t, string(set.Value), value)
		}
		for i := range 250 {
			key.Key = strconv.Itoa(i)
			must.Get(s.Metafields.Set(ctx, launchmystore.MetafieldSet{MetafieldKey: key, Type: "json", Value: json.RawMessage(`{"error":"a value, not a failure"}`)}))
		}
		keys := map[string]bool{}
		for m, err := range s.Metafields.All(ctx, launchmystore.MetafieldFilter{Namespace: key.Namespace}) {
			keys[must.Get(m, err).Key] = true
		}
		equal(t, len(keys), 251)
	})
}

func TestSubscribe(t *testing.T) {
	onEachRevision(t, "", func(t *testing.T, s store) {
		in := launchmystore.SubscriptionCreate{Topic: "orders/fulfilled", URL: "https://app.example/orders"}
		got := must.Get(s.client.Subscriptions.Create(ctx, in))
		equal(t, s.Shop.Subscriptions()[1:], []fake.Subscription{{ID: got.ID, Topic: in.Topic, URL: in.URL}})
		s.Inject(lostReplies["lost before"])
		fails(t, errOf(s.client.Subscriptions.Create(ctx, in)), carrierkit.ErrOutcomeUnknown)
	})
}

func TestOwnerTypeInAnyCase(t *testing.T) {
	onEachRevision(t, "", func(t *testing.T, s store) {
		key := launchmystore.MetafieldKey{Namespace: "n", Key: "k", OwnerType: "order", OwnerID: "o-1"}
		want := must.Get(s.Metafields.Set(ctx, launchmystore.MetafieldSet{MetafieldKey: key, Type: "boolean", Value: json.RawMessage("true")}))
		key.OwnerType = "Order"
		got, err := s.Metafields.Get(ctx, key)
		fails(t, err, nil)
		found := []launchmystore.Metafield{*got}
		for m, err := range s.Metafields.All(ctx, launchmystore.MetafieldFilter{OwnerType: "ORDER"}) {
			found = append(found, must.Get(m, err))
		}
		equal(t, found, []launchmystore.Metafield{*want, *want})
	})
}
