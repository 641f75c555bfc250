package launchmystore

import (
	"context"
	"fmt"
	"net/http"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/valid"
)

// FulfillmentService is an app registered as a provider of tracking.
type FulfillmentService struct {
	ID                  carrierkit.ID
	Name, CallbackURL   string
	TrackingSupport     bool
	InventoryManagement bool
	Raw                 []byte // the JSON that LaunchMyStore sent
}

// FulfillmentServiceCreate describes a fulfillment service.
type FulfillmentServiceCreate struct {
	Name                string
	CallbackURL         string // must be https
	TrackingSupport     *bool  // nil is true
	InventoryManagement bool
}

// FulfillmentServices manages a store's fulfillment services, which are optional.
// No call to update or delete one is known. It needs the write_orders scope.
type FulfillmentServices struct{ api *transport.Client }

const servicesPath = "fulfillment_services.json"

// serviceFields mix cases as LaunchMyStore does.
type serviceFields struct {
	Name                string `json:"name"`
	CallbackURL         string `json:"callbackUrl,case:ignore"`
	TrackingSupport     bool   `json:"tracking_support,case:ignore"`
	InventoryManagement bool   `json:"inventory_management,case:ignore"`
}

func decodeService(raw []byte) (FulfillmentService, error) {
	var w struct {
		ID        carrierkit.ID `json:"id"`
		ServiceID carrierkit.ID `json:"serviceId,case:ignore"`
		LongID    carrierkit.ID `json:"fulfillmentServiceId,case:ignore"`
		serviceFields
	}
	err := transport.Identified(raw, &w, &w.ID, &w.ServiceID, &w.LongID)
	return FulfillmentService{w.ID, w.Name, w.CallbackURL, w.TrackingSupport, w.InventoryManagement, raw}, err
}

// Create registers a fulfillment service. Prefer [FulfillmentServices.Ensure].
func (s FulfillmentServices) Create(ctx context.Context, in FulfillmentServiceCreate) (*FulfillmentService, error) {
	pasted.Fields(&in.Name, &in.CallbackURL)
	call := transport.Call{Op: "create fulfillment service", Method: http.MethodPost, Path: servicesPath}
	call.Invalid = valid.Carrier(s.api, &in.Name, &in.CallbackURL, true)
	call.Body = serviceFields{in.Name, in.CallbackURL, in.TrackingSupport == nil || *in.TrackingSupport, in.InventoryManagement}
	return transport.One(ctx, s.api, call, named(decodeService, "fulfillment_service", "fulfillmentService", "service"), "data")
}

// List returns the store's fulfillment services.
func (s FulfillmentServices) List(ctx context.Context) ([]FulfillmentService, error) {
	call := transport.Call{Op: "list fulfillment services", Method: http.MethodGet, Path: servicesPath}
	return transport.Collect(all(ctx, s.api, call, decodeService, "fulfillment_services", "fulfillmentServices", "services"))
}

// Ensure creates the service unless one has its name. It is safe to run again. One
// with the name and another CallbackURL is [carrierkit.ErrConflict].
func (s FulfillmentServices) Ensure(ctx context.Context, in FulfillmentServiceCreate) (*FulfillmentService, carrierkit.Change, error) {
	pasted.Fields(&in.Name, &in.CallbackURL)
	const op = "ensure fulfillment service"
	if err := valid.Carrier(s.api, &in.Name, &in.CallbackURL, true); err != nil {
		return nil, carrierkit.Unchanged, s.api.Invalid(op, "%w", err)
	}
	return ensure.Run(ctx, s.api, ensure.Plan[FulfillmentService]{
		Op: op, Resource: "fulfillment-service", Subject: in.Name,
		Find: func(ctx context.Context) (*FulfillmentService, error) {
			all, err := s.List(ctx)
			if err != nil {
				return nil, err
			}
			return ensure.Only(s.api, op, fmt.Sprintf("services are named %.80q", in.Name), all,
				func(f *FulfillmentService) carrierkit.ID { return f.ID }, func(f *FulfillmentService) bool { return ensure.SameName(f.Name, in.Name) })
		},
		Create: func(ctx context.Context) (*FulfillmentService, error) { return s.Create(ctx, in) },
		Update: func(_ context.Context, found *FulfillmentService) (*FulfillmentService, error) {
			if found.CallbackURL == "" || ensure.SameURL(found.CallbackURL, in.CallbackURL) {
				return nil, nil
			}
			return nil, s.api.Fail(op, carrierkit.ErrConflict, "service %s has this name and another CallbackURL, and no call to update it is known; keep the URL or choose another name", found.ID)
		},
	})
}
